"""Motor units as a table and as a short page."""

from collections.abc import Iterator, Mapping
from typing import Any

from myoarray._model.views import html_view
from myoarray._output.wording import counted, number
from myoarray._units.summary import MEASURES
from myoarray._units.values import UnitSet

UNIT_COLUMNS = ("motor_unit", "discharges", *MEASURES, "cv_reason", "accuracy")
_SHOWN = {
    "Accuracy": ("accuracy", 2),
    "Rate (Hz)": ("mean_rate_hz", 1),
    "CoV": ("interval_cov", 2),
    "SIL": ("sil", 3),
    "CV (m/s)": ("cv_m_s", 2),
}


def unit_rows(units: list[Mapping[str, Any]]) -> Iterator[dict[str, Any]]:
    """`UNIT_COLUMNS` by name, from each unit's attributes. Units count from 1."""
    for count, unit in enumerate(units, 1):
        yield {**unit, "motor_unit": count, "discharges": len(unit["discharges"])}


def units_html(units: UnitSet) -> str:
    numbers = units.channel_numbers
    facts = {
        "Method": units.method,
        "Edits": str(len(units.edits) or ""),
        "Rejected": ", ".join(f"{count} {why}" for why, count in units.rejected.items()),
        "Bad channels": ", ".join(f"{numbers[c]} ({why})" for c, why in units.bad_channels.items()),
    }
    rows = [
        [str(index + 1), str(index), str(len(unit.discharges))]
        + [number(getattr(unit, name), decimals) for name, decimals in _SHOWN.values()]
        + [unit.cv_reason]
        for index, unit in enumerate(units)
    ]
    title = f"{counted(len(units), 'motor unit')} in {units.samples / units.fs_hz:.4g} s"
    header = ["Unit", "Index", "Discharges", *_SHOWN, ""]
    return html_view(title, facts, header, rows, units.cautions)
