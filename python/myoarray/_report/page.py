"""The report: one HTML file with no script, which needs no other file."""

import math
import os
from collections import Counter
from collections.abc import Callable, Mapping
from functools import cache
from pathlib import Path

import numpy as np

from myoarray._analysis import unit_verdict, verdict
from myoarray._analysis.analysis import Analysis
from myoarray._firing.description import firing_notes, firing_tables
from myoarray._model.errors import InputError
from myoarray._output.files import check_writable, whole_file
from myoarray._output.wording import counted, interval, number
from myoarray._prepare.description import quality_warnings
from myoarray._report import methods
from myoarray._report.headlines import headlines
from myoarray._report.origin import Origin
from myoarray._report.truth import beside_truth
from myoarray._simulation import Simulation
from myoarray._units.results import MotorUnits
from myoarray._velocity import description
from myoarray._velocity.contraction_tables import contraction_cells, fatigue_trends
from myoarray._velocity.trend import Trend


def check_target(path: Path, *, overwrite: bool) -> None:
    """Refuse now what `write_report` would refuse, and any name that could be a recording's."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"The report must end in .html, got {path}. For a PDF, print the page.")
    check_writable(path, overwrite=overwrite)


def write_report(
    analysis: Analysis,
    path: str | os.PathLike[str],
    origin: Origin,
    *,
    truth: Simulation | None = None,
    overwrite: bool = False,
) -> None:
    """With ``truth``, the simulation behind the recording, the page sets it beside the answer."""
    with whole_file(path, overwrite=overwrite) as scratch:
        # A file name that is not valid Unicode must not cost the report.
        scratch.write_bytes(_render(analysis, origin, truth).encode(errors="backslashreplace"))


@cache
def _template() -> Callable[..., str]:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(number=number, interval=interval, counted=counted)
    return environment.get_template("page.html").render


def _render(analysis: Analysis, origin: Origin, truth: Simulation | None) -> str:
    from myoarray._report.figures import draw_figures

    rec, track, units = analysis.recording, analysis.track, analysis.units
    measured = analysis.valid_track
    shown = fatigue_trends(measured) if measured else None
    return _template()(
        analysis=analysis,
        name=origin.name,
        electrodes=methods.electrodes(rec),
        verdict=verdict.judge(analysis, origin.warnings),
        headlines=headlines(analysis),
        beside_truth=[pair.cells() for pair in beside_truth(analysis, truth)] if truth else [],
        figures=draw_figures(analysis, truth),
        quality_facts=_quality_facts(analysis),
        track=measured,
        no_velocity="" if measured else verdict.why_no_velocity(analysis),
        trends_title=shown[0] if shown else "",
        trends=_trend_rows(shown[1]) if shown else [],
        contractions=contraction_cells(measured.contractions) if measured else [],
        rejected_epochs=_tally(Counter(why for why in track.reason if why)) if track else "",
        unit_facts=_unit_facts(units) if units is not None else {},
        unit_verdict=None if units is None else unit_verdict.judge_units(units),
        unit_groups=_unit_groups(units) if units else {},
        least_sure=unit_verdict.least_sure(units) if units else None,
        force_decimals=_force_decimals(units),
        firing_tables=firing_tables(analysis.firing) if analysis.firing else [],
        firing_notes=firing_notes(analysis.firing) if analysis.firing else [],
        methods=methods.methods_paragraph(analysis),
        provenance=methods.provenance(analysis, origin),
    )


def _quality_facts(analysis: Analysis) -> dict[str, str]:
    quality, track, numbers = analysis.quality, analysis.track, analysis.recording.channel_numbers
    if quality is None:
        return {}
    facts = {
        "Faults": " ".join(quality_warnings(quality, numbers)) or "none found",
        "Mains": f"{quality.mains_hz:g} Hz, removed" if quality.mains_hz else "none found",
    }
    if len(quality.bad_channels) == len(numbers):
        del facts["Mains"]  # it is sought only on good channels
    of_track = description.track_facts(track, numbers) if track else {}
    names = {"Fibres": "Fibres", "Innervation zone": "Innervation zone", "Channels": "Chosen runs"}
    return facts | {shown: of_track[name] for name, shown in names.items() if name in of_track}


def _trend_rows(trends: Mapping[str, Trend]) -> list[dict[str, object]]:
    if not math.isfinite(trends["cv_m_s"].slope_per_s):
        return []
    return [
        {
            "name": name,
            "unit": unit.replace("uV", "\N{MICRO SIGN}V"),
            "trend": trends[key],
            "decimals": 2 if key == "cv_m_s" else 1,
        }
        for key, (name, unit) in description.MEASURE_NAMES.items()
    ]


def _unit_groups(units: MotorUnits) -> dict[str, list[int]]:
    sure = unit_verdict.sure_units(units)
    groups = {"Sure": sure, "Doubtful": [i for i in range(len(units)) if i not in sure]}
    return {title: indices for title, indices in groups.items() if indices}


def _unit_facts(units: MotorUnits) -> dict[str, str]:
    def spread(values: list[float], decimals: int, unit: str = "") -> str:
        low, middle, high = (number(v, decimals) for v in np.quantile(values, [0, 0.5, 1]))
        return f"{middle}{unit}" + f" (median; {low} to {high})" * (len(values) > 1)

    facts = {}
    if units:
        facts["Discharge rate"] = spread([unit.mean_rate_hz for unit in units], 1, " Hz")
        facts["Accuracy"] = spread([unit.accuracy for unit in units], 2)
        facts["Silhouette"] = spread([unit.sil for unit in units], 2)
    if speeds := verdict.unit_velocities(units):
        facts["Velocity"] = f"{spread(speeds, 2, ' m/s')}, from {counted(len(speeds), 'unit')}"
    if rejected := _tally(Counter(units.rejected)):
        facts["Rejected trains"] = rejected
    return facts


def _force_decimals(units: MotorUnits | None) -> int | None:
    """Enough for three digits, whatever the trace's unit; None if there is no force."""
    forces = [abs(u.recruitment_force) for u in units or () if math.isfinite(u.recruitment_force)]
    return max(0, 2 - math.floor(math.log10(max(forces) or 1))) if forces else None


def _tally(counts: Counter[str]) -> str:
    return "; ".join(f"{reason} ({count})" for reason, count in counts.most_common() if count)
