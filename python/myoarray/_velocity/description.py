"""A velocity track as plain data and as words, with channels numbered as on the amplifier."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import asdict

from myoarray._model.numbering import as_ranges
from myoarray._prepare.description import quality_data
from myoarray._velocity.track import EPOCH_COLUMNS, VelocityTrack
from myoarray._velocity.trend import Trend

MEASURE_NAMES = {
    "cv_m_s": ("Conduction velocity", "m/s"),
    "rms_uv": ("RMS", "uV"),
    "arv_uv": ("Average rectified value", "uV"),
    "mean_frequency_hz": ("Mean frequency", "Hz"),
    "median_frequency_hz": ("Median frequency", "Hz"),
}


def track_data(track: VelocityTrack, numbers: Sequence[int]) -> dict[str, object]:
    """Every attribute by its name; ``numbers`` are the recording's ``channel_numbers``."""
    return {
        **vars(track),
        "trends": {name: asdict(trend) for name, trend in track.trends.items()},
        "contractions": [asdict(contraction) for contraction in track.contractions],
        "channels": [numbers[channel] for channel in track.channels],
        "runs": [
            {
                "channels": [None if c is None else numbers[c] for c in run.channels],
                "direction": run.direction,
            }
            for run in track.runs
        ],
        "quality": quality_data(track.quality, numbers),
    }


def epoch_rows(track: VelocityTrack) -> Iterable[tuple[object, ...]]:
    """One row of `EPOCH_COLUMNS` for each epoch."""
    return zip(*(getattr(track, column) for column in EPOCH_COLUMNS), strict=True)


def track_facts(track: VelocityTrack, numbers: Sequence[int]) -> dict[str, str]:
    """The answer in a few lines, by name."""
    refusals = Counter(why for why in track.reason if why)
    why = "; ".join(f"{count}: {reason}" for reason, count in refusals.most_common())
    facts = {"Valid epochs": f"{track.valid.sum()} of {len(track.valid)}" + f" ({why})" * bool(why)}
    low, high = track.median_interval_m_s
    median = f"{track.median_m_s:.2f} m/s, 95 % interval {low:.2f} to {high:.2f}"
    facts["Median"] = median if track.valid.any() else "none"
    if math.isfinite(track.slope_m_s_per_s):
        facts["Slope"] = _slope(track.trends["cv_m_s"])
    if track.axis is not None:
        first = "row" if track.axis == "column" else "column"
        zone_mm = track.innervation_zone_mm
        facts["Fibres"] = fibres_in_words(track)
        facts["Innervation zone"] = (
            "not under the array" if zone_mm is None else f"{zone_mm:.0f} mm from the first {first}"
        )
    if track.runs:
        runs = (
            as_ranges(numbers[c] for c in run.channels[:: run.direction] if c is not None)
            for run in track.runs
        )
        facts["Channels"] = "; ".join(runs) + " (in the direction of travel)"
    if track.quality.mains_hz:
        facts["Mains"] = f"{track.quality.mains_hz:g} Hz, removed"
    return facts


def fibres_in_words(track: VelocityTrack) -> str:
    """Of a track that has an axis."""
    if track.fibre_angle_deg is None:
        return f"along the {track.axis}s"
    angle = f"{track.fibre_angle_deg:+z.1f} degrees from the columns"
    return f"{angle} (SE {track.fibre_angle_se_deg:.1f})"


def _slope(trend: Trend) -> str:
    low, high = trend.slope_interval_per_s
    interval = f", 95 % interval {low:+.4f} to {high:+.4f}" if math.isfinite(low) else ""
    return f"{trend.slope_per_s:+.4f} m/s per s{interval}"
