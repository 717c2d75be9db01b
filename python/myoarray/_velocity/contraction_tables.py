"""Contractions as rows: for CSV files, and as text for the terminal and the report."""

import math
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from myoarray._velocity.contractions import Contraction
from myoarray._velocity.fatigue import MEASURES
from myoarray._velocity.track import VelocityTrack
from myoarray._velocity.trend import Trend

_OWN = ("found_from", "stimulation_hz", "valid_epochs", "median_m_s", "slope_m_s_per_s")
TREND_COLUMNS = {
    f"{measure}_{field}": (measure, field)
    for measure in ("cv_m_s", *MEASURES)
    for field in ("initial", "slope_pct_per_s")
}
CONTRACTION_COLUMNS = (
    *("contraction", "start_s", "stop_s", "steady_start_s", "steady_stop_s"),
    *_OWN,
    *("slope_low_m_s_per_s", "slope_high_m_s_per_s"),
    *TREND_COLUMNS,
)
CONTRACTION_HEADER = (
    *("Contraction", "Time s", "Steady s", "Epochs", "Median m/s"),
    *("Slope m/s per s", "RMS % per s", "MNF % per s"),
)


def contraction_rows(contractions: Iterable[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    """`CONTRACTION_COLUMNS` by name, from contractions as the JSON holds them."""
    for number, each in enumerate(contractions, 1):
        values = (
            *(number, each["start_s"], each["stop_s"], *(each["steady_s"] or (None, None))),
            *(each[name] for name in _OWN),
            *each["trends"]["cv_m_s"]["slope_interval_per_s"],
            *(each["trends"][measure][field] for measure, field in TREND_COLUMNS.values()),
        )
        yield dict(zip(CONTRACTION_COLUMNS, values, strict=True))


def contraction_cells(contractions: Iterable[Contraction]) -> list[tuple[str, ...]]:
    """The text under `CONTRACTION_HEADER`."""

    def shown(value: float, style: str) -> str:
        return format(value, style) if math.isfinite(value) else "-"

    return [
        (
            f"{number} (stimuli, {hz:.3g} Hz)" if (hz := each.stimulation_hz) else f"{number}",
            _span_text((each.start_s, each.stop_s)),
            _span_text(each.steady_s) if each.steady_s else "none",
            str(each.valid_epochs),
            shown(each.median_m_s, ".2f"),
            shown(each.slope_m_s_per_s, "+.4f"),
            shown(each.trends["rms_uv"].slope_pct_per_s, "+.2f"),
            shown(each.trends["mean_frequency_hz"].slope_pct_per_s, "+.2f"),
        )
        for number, each in enumerate(contractions, 1)
    ]


def measured(track: VelocityTrack) -> list[Contraction]:
    """The contractions that have a velocity."""
    return [contraction for contraction in track.contractions if contraction.valid_epochs]


def fatigue_trends(track: VelocityTrack) -> tuple[str, Mapping[str, Trend]] | None:
    """The one set of trends to show in full, and what it covers. None with several contractions."""
    each = measured(track)
    if len(each) > 1:
        return None
    if each and each[0].steady_s:
        return f"Steady part, {_span_text(each[0].steady_s)} s", each[0].trends
    return ("Whole contraction", each[0].trends) if each else ("All valid epochs", track.trends)


def _span_text(span_s: tuple[float, float]) -> str:
    return f"{span_s[0]:.1f} to {span_s[1]:.1f}"
