"""Map files: channel numbers from 1, laid out as on the skin."""

import math
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TypeAlias

from myoarray._io.dialect import is_comment
from myoarray._io.sheets import Row, Sheet, number_of, read_sheet
from myoarray._model.errors import InputError, RecordingWarning
from myoarray._model.grid import Grid
from myoarray._model.numbering import as_ranges

_Table: TypeAlias = list[list[int | None]]
_GAP_MARKS = ("x", "X", "_")  # beside what marks a missing value in any table


def grid_from_map_file(path: Path, ied_mm: float, numbers: Sequence[int], stored: int) -> Grid:
    """The grid for the channels with these ``numbers``, of ``stored`` in their group.

    A map of 1 to n counts the channels that are read, or those of the whole group. Any other
    holds the file's own channel numbers. An empty cell, 0, a dash or NaN is a gap.
    """
    if not path.is_file():
        raise InputError(f"There is no map file {path}. Correct --grid.")
    try:
        table = _table(read_sheet(path, _numbers_in), {len(numbers), stored}, path)
        return Grid.from_map(_channels(table, numbers, stored), ied_mm=ied_mm)
    except InputError as error:
        raise InputError(f"The map {path}: {error}") from None


def _numbers_in(sheet: Sheet) -> float:
    values = (number_of(cell) for row in sheet.rows for cell in row.cells)
    return sum(value is not None and value.is_integer() for value in values)


def _table(sheet: Sheet, counts: set[int], path: Path) -> _Table:
    """Without titles, notes, and the headings of rows and columns."""
    rows = [row for row in sheet.rows if not is_comment(row.cells[0])]
    inside = [i for i, row in enumerate(rows) if _is_of_map(row)]
    if not inside:
        raise InputError("It has no rows of channel numbers. Lay them out as on the skin, from 1.")
    while len(inside) > 1 and _is_setting(rows[inside[0]], rows[inside[-1]]):
        del inside[0]
    rows = rows[inside[0] : inside[-1] + 1]
    filled = [i for row in rows for i, cell in enumerate(row.cells) if cell]
    first, width = min(filled), max(filled) + 1
    is_named = all(_is_text(row.cells[first]) for row in rows[1:] if any(row.cells[first:]))
    first += is_named and len(rows) > 1
    table = [_entries(row, first, width) for row in rows]
    if blank := next((row for row in rows if not any(row.cells)), None):
        warnings.warn(
            f"{path.name}: Line {blank.number} has only empty cells, and is taken as a row without "
            "electrodes. Delete it, or write dashes in it.",
            RecordingWarning,
            stacklevel=2,
        )
    if not _twice(table):
        return table
    bare = (each for each in _without_headings(table) if not _twice(each))
    return next((each for each in bare if len(_wired(each)) in counts), table)


def _is_text(cell: str) -> bool:
    return number_of(cell) is None and cell not in _GAP_MARKS


def _is_of_map(row: Row) -> bool:
    """Mostly channels and gaps: a slip in such a row is reported, not passed over as a title."""
    cells = [cell for cell in row.cells if cell]
    texts = sum(_is_text(cell) for cell in cells)
    return bool(cells) and 2 * texts <= len(cells)


def _is_setting(row: Row, last: Row) -> bool:
    """Such as ``Spacing, 5`` above the map."""
    cells, below = ([cell for cell in each.cells if cell] for each in (row, last))
    return (
        _is_text(cells[0])
        and len(cells) != len(below)
        and (len(cells) == 2 or not _is_text(below[0]))
    )


def _entries(row: Row, first: int, width: int) -> list[int | None]:
    if len(row.cells) < width and any(row.cells):
        raise InputError(
            f"Line {row.number} has {len(row.cells)} cells where others have {width}. "
            "Write a dash for each gap."
        )
    entries: list[int | None] = []
    for cell in (row.cells + [""] * width)[first:width]:
        value = math.nan if cell in _GAP_MARKS else number_of(cell)
        if value is None or not (math.isnan(value) or (value.is_integer() and value >= -1)):
            raise InputError(f"Line {row.number} has {cell[:24]!r} where a channel belongs.")
        entries.append(int(value) if value >= 0 else None)
    return entries


def _without_headings(table: _Table) -> Iterator[_Table]:
    """The table without a first row or column that only counts, as pandas writes."""

    def counts(cells: Sequence[int | None]) -> bool:
        return any(list(cells) == list(range(n, n + len(cells))) for n in (0, 1)) and len(cells) > 0

    if len(table) > 1 and counts(table[0]):
        yield table[1:]
    if len(table[0]) > 1 and counts([row[0] for row in table]):
        yield [row[1:] for row in table]
    if len(table) > 1 and counts(table[0][1:]) and counts([row[0] for row in table[1:]]):
        yield [row[1:] for row in table[1:]]


def _wired(table: _Table) -> list[int]:
    return [entry for row in table for entry in row if entry]


def _twice(table: _Table) -> list[int]:
    return sorted(number for number, count in Counter(_wired(table)).items() if count > 1)


def _channels(table: _Table, numbers: Sequence[int], stored: int) -> _Table:
    wired = sorted(_wired(table))
    if twice := _twice(table):
        lacking = sorted(set(range(1, len(wired) + 1)) - set(wired))
        raise InputError(
            f"Channel {as_ranges(twice)} stands more than once"
            f"{f', and {as_ranges(lacking)} nowhere' * (len(lacking) == len(twice))}. Correct it."
        )
    is_counted = wired == list(range(1, len(wired) + 1))
    if is_counted and len(wired) in (len(numbers), stored):
        return [[entry - 1 if entry else None for entry in row] for row in table]
    has_zero = sum(row.count(0) for row in table) == 1
    if is_counted and has_zero and len(wired) + 1 in (len(numbers), stored):
        raise InputError(
            "It seems to count from 0, but a map file counts from 1. Add 1 to each number; or, "
            f"if the 0 is a gap, give --channels 1-{len(wired)}."
        )
    if absent := sorted(set(numbers) - set(wired)):
        raise InputError(
            f"It has no place for channel {as_ranges(absent)}. Add that, or read only the "
            f"channels that it has, with --channels {as_ranges(wired)}."
        )
    if len(numbers) == stored < len(wired):
        raise InputError(
            f"It has {len(wired)} channels, but the signal has {stored}. Choose the matching map."
        )
    channel_of = {number: channel for channel, number in enumerate(numbers)}
    return [[channel_of.get(entry or 0) for entry in row] for row in table]
