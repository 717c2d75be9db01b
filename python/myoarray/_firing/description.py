"""Firing measures as the terminal and the report show them, without columns that are empty."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from myoarray._firing.results import ContractionFiring, FiringMeasures, UnitFiring
from myoarray._output.wording import MISSING, number


class _Column(NamedTuple):
    title: str
    names: tuple[str, ...]
    """One measure, or the same at recruitment and at derecruitment."""
    decimals: int | None
    """None for a force, whose unit is unknown."""
    scale: float = 1


class Table(NamedTuple):
    title: str
    header: list[str]
    rows: list[list[str]]

    @property
    def minor(self) -> list[int]:
        """The columns, from 1, that a narrow screen can do without."""
        return [count for count, title in enumerate(self.header, 1) if title in _MINOR]


_OF_UNITS = (
    _Column("Force on, off", ("recruitment_force", "derecruitment_force"), None),
    _Column("% of max on, off", ("recruitment_pct", "derecruitment_pct"), 1),
    _Column("Rate on, off (Hz)", ("recruitment_rate_hz", "derecruitment_rate_hz"), 1),
    _Column("Plateau (Hz)", ("steady_rate_hz",), 1),
    _Column("CoV (%)", ("steady_interval_cov",), 1, 100),
    _Column("Delta F (Hz)", ("delta_f_hz",), 1),
)
_OF_CONTRACTIONS = (
    _Column("Force CoV (%)", ("force_cov",), 2, 100),
    _Column("Coherence 1-5 Hz", ("coherence_delta",), 2),
    _Column("5-15 Hz", ("coherence_alpha",), 2),
    _Column("15-35 Hz", ("coherence_beta",), 2),
    _Column("By chance", ("coherence_limit",), 2),
    _Column("Common input", ("common_input",), 2),
)
_MINOR = (
    *("Rate on, off (Hz)", "CoV (%)", "Plateau (s)", "Units in each group", "Force CoV (%)"),
    *("5-15 Hz", "15-35 Hz", "By chance"),
)
_EXPLAINED = {
    "recruitment_force": "thresholds",
    "steady_rate_hz": "steady rates",
    "delta_f_hz": "delta F",
    "coherence_limit": "coherence",
    "common_input": "common input",
}


def firing_tables(firing: FiringMeasures) -> list[Table]:
    """The units in the longest contraction, and then all contractions."""
    if not firing.contractions:
        return []
    count, longest = _longest(firing)
    firing_here = {n: u for n, u in enumerate(longest.units, 1) if n - 1 not in firing.left_out}
    span = f"{longest.start_s:.1f} to {longest.stop_s:.1f} s"
    which = (
        f"contraction {count}, the longest" if len(firing.contractions) > 1 else "the contraction"
    )
    units = _table(f"Firing in {which} ({span})", "Unit", firing_here, _OF_UNITS)
    whole = _table(
        "Plateaus", "Contraction", dict(enumerate(firing.contractions, 1)), _OF_CONTRACTIONS
    )
    tables = [table for table in (units, whole) if len(table.header) > 1]
    whole.header[1:1] = ["Plateau (s)", "Units in each group"]
    for row, part in zip(whole.rows, firing.contractions, strict=True):
        plateau = "{:.1f} to {:.1f}".format(*part.steady_s) if part.steady_s else MISSING
        row[1:1] = [plateau, str(part.group_size or MISSING)]
    return tables


def firing_notes(firing: FiringMeasures) -> list[str]:
    """Which units are left out, and why the longest contraction lacks a measure altogether."""
    notes = list(firing.cautions)
    for why in dict.fromkeys(firing.left_out.values()):
        numbers = ", ".join(str(unit + 1) for unit, own in firing.left_out.items() if own == why)
        notes.append(f"Unit {numbers}: no firing measures, as {why}.")
    if not firing.contractions:
        return notes
    _, longest = _longest(firing)
    kept = [unit for index, unit in enumerate(longest.units) if index not in firing.left_out]
    lacking: dict[str, list[str]] = {}
    for name, words in _EXPLAINED.items():
        reasons = [
            each.reasons.get(name) for each in (kept if hasattr(UnitFiring, name) else [longest])
        ]
        if reasons and all(reasons):
            lacking.setdefault(str(max(reasons, key=reasons.count)), []).append(words)
    return notes + [f"No {' or '.join(words)}: {why}." for why, words in lacking.items()]


def _longest(firing: FiringMeasures) -> tuple[int, ContractionFiring]:
    return max(enumerate(firing.contractions, 1), key=lambda pair: pair[1].stop_s - pair[1].start_s)


def _table(
    title: str, first: str, items: Mapping[int, object], columns: Sequence[_Column]
) -> Table:
    table = Table(title, [first], [[str(count)] for count in items])
    for column in columns:
        values = [
            [column.scale * getattr(item, n) for n in column.names] for item in items.values()
        ]
        if known := [abs(value) for pair in values for value in pair if math.isfinite(value)]:
            three_digits = max(0, 2 - math.floor(math.log10(max(known) or 1)))
            decimals = three_digits if column.decimals is None else column.decimals
            table.header.append(column.title)
            for row, pair in zip(table.rows, values, strict=True):
                row.append(", ".join(number(value, decimals) for value in pair))
    return table
