"""Finds the table in a text file, below whatever titles and headers, and reads its numbers."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice, zip_longest

import numpy as np

from myoarray._io import limits
from myoarray._io.contents import Source, no_emg
from myoarray._io.formats.text_dialect import (
    Dialect,
    Line,
    dialect_of,
    is_comment,
    is_missing,
    is_number,
    read_lines,
)
from myoarray._model.arrays import FloatArray
from myoarray._model.errors import InputError

_HEAD_LINES = 2000  # a Delsys export has a line above the table for each signal
_HEADER_ROWS = 6
_SHORTEST_ROW_OF_SAMPLES = 100


@dataclass(frozen=True)
class Table:
    preamble: str
    """All the text above the numbers."""
    headers: Sequence[Sequence[str]]
    """For each column of numbers, the cells above it that are not empty."""
    blocks: Iterator[FloatArray]
    """Shape (rows, columns), with NaN for an empty cell."""
    empty_rows: Sequence[int]
    """Lines of nothing but separators that the blocks have left out so far."""


def table_of(source: Source) -> Table:
    lines: Iterator[Line] = source.resources.enter_context(closing(read_lines(source.file)))
    head = list(islice(lines, _HEAD_LINES))
    filled = [line for line in head if _is_filled(line.text) and not is_comment(line.text)]
    dialect = dialect_of(filled)
    numeric = _numeric_columns(dialect, filled)
    if len(head) < _HEAD_LINES and len(numeric) > max(len(filled), _SHORTEST_ROW_OF_SAMPLES):
        head, dialect = _transposed(head, filled, dialect), Dialect("\t", dialect.point)
        filled = [line for line in head[:_HEAD_LINES] if not is_comment(line.text)]
        numeric = _numeric_columns(dialect, filled)
    if not any(numeric):
        raise no_emg("it is text without a table of numbers")
    limits.check_shape(len(numeric), 0)

    start = _first_row(dialect, filled, numeric).number - 1
    headers = _headers(dialect, head[:start], len(numeric))
    columns = [i for i, is_numeric in enumerate(numeric) if is_numeric]
    empty = [i for i, is_numeric in enumerate(numeric) if is_numeric is None]
    has_header = any(headers)
    inside = range(columns[0], columns[-1])
    columns = sorted(columns + [i for i in empty if (headers[i] if has_header else i in inside)])
    # Excel drops the empty cells that end a row, and Delsys tables have many.
    pads = sum(cells[:1] == ["X[s]"] or "Time Series" in "".join(cells) for cells in headers) > 1
    body = _Body(source, dialect, len(numeric), columns, pads)
    return Table(
        "".join(line.text[:4096] for line in head[:start]),
        [headers[i] for i in columns],
        body.blocks(chain(head[start:], lines)),
        body.empty_rows,
    )


def _is_filled(text: str) -> bool:
    return bool(text.strip(' \t\n,;|"'))


def _numeric_columns(dialect: Dialect, lines: Sequence[Line]) -> list[bool | None]:
    """For each column, whether it holds numbers or text; None if it holds nothing."""
    rows = [dialect.cells(line.text) for line in lines[:: max(1, len(lines) // 100)]]
    rows = [row for row in rows if any(map(is_number, row))]
    if not rows or (len(lines) < 2 and len(rows[0]) <= _SHORTEST_ROW_OF_SAMPLES):
        return []
    width = Counter(len(row) for row in reversed(rows)).most_common(1)[0][0]
    if width > max(len(lines), _SHORTEST_ROW_OF_SAMPLES) and len(lines) < _HEAD_LINES // 2:
        rows = rows[-2:]  # the channels may be rows, and those are long
    columns = zip_longest(*(row[:width] for row in rows), fillvalue="")
    filled = ([_is_amount(cell) for cell in column if not is_missing(cell)] for column in columns)
    return [2 * sum(cells) >= len(cells) if cells else None for cells in filled]


def _is_amount(cell: str) -> bool:
    """Also ``12.5 uV``: a column of those must be reported, not passed over as text."""
    return is_number(cell) or bool(re.fullmatch(r"[+-]?[\d.,]+ ?[^\W\d]{0,2}[Vs]", cell))


def _transposed(head: Sequence[Line], filled: Sequence[Line], dialect: Dialect) -> list[Line]:
    """The lines of a file that has a channel in each row, as if it had one in each column."""
    rows = [
        dialect.cells(line.text.replace("\t", " ") if dialect.separator != "\t" else line.text)
        for line in filled
    ]
    first = next(i for i, row in enumerate(rows) if sum(map(is_number, row)) > 20)
    for line, row in zip(filled[first:], rows[first:], strict=True):
        if len(row) != len(rows[first]):
            raise InputError(_ragged(line.number, len(row), len(rows[first])))
    above = [f"# {line.text}" for line in head[: filled[first].number - 1]]
    texts = above + ["\t".join(cells) + "\n" for cells in zip(*rows[first:], strict=True)]
    return [Line(number, text) for number, text in enumerate(texts, 1)]


def _first_row(dialect: Dialect, lines: Sequence[Line], numeric: Sequence[bool | None]) -> Line:
    """The first row of numbers, unless it just counts the columns or stands above a header."""
    rows = [dialect.cells(line.text) for line in lines[: _HEAD_LINES // 2 + 3]]
    wanted = sum(map(bool, numeric))
    kinds = [[c for c, is_numeric in zip(row, numeric, strict=False) if is_numeric] for row in rows]

    def is_data(index: int) -> bool:
        cells = kinds[index]
        return any(map(is_number, cells)) and all(is_number(c) or is_missing(c) for c in cells)

    for index, row in enumerate(rows):
        count = sum((_is_amount(c) and not c.endswith("s")) or is_number(c) for c in kinds[index])
        if _counts_columns(row) and not any(map(_counts_columns, rows[index + 1 : index + 2])):
            continue
        is_full = count >= max(wanted - 1, 3)  # a fault in such a row is reported, not skipped
        following = range(index, min(index + 3, len(rows)))
        if is_full or (len(kinds[index]) == wanted and all(map(is_data, following))):
            return lines[index]
    raise no_emg("it is text without a table of numbers")


def _counts_columns(row: Sequence[str]) -> bool:
    """As in a header ``1,2,3,4`` or ``time,0,1,2``."""
    names = [cell for cell in (row if is_number(row[0]) else row[1:]) if cell]
    return len(names) > 1 and any(
        names == [str(number) for number in range(first, first + len(names))] for first in (0, 1)
    )


def _headers(dialect: Dialect, above: Sequence[Line], width: int) -> list[list[str]]:
    """From the rows just above the numbers that are as wide as the table."""
    rows: list[list[str]] = []
    for line in [line for line in reversed(above) if _is_filled(line.text)][:_HEADER_ROWS]:
        commented = is_comment(line.text) and not re.match(rf"#\s*{dialect.separator}", line.text)
        text = line.text.lstrip("#%/ ") if commented else line.text
        if dialect.separator is None:
            text = re.sub(r"\s+(?=[(\[])", "", text)
        cells = dialect.cells(text)
        named = sum(map(bool, cells))
        is_setting = named == 2 < width and is_number(cells[1].split(" ")[0])
        if dialect.separator is None and len(cells) == width - 1 and '"' in text:
            cells.insert(0, "")  # R writes no name above its row names
        if width <= len(cells) and not any(cells[width:]) and 2 * named >= width - 1:
            if not is_setting and not (commented and rows) and not (rows and named == 1 < width):
                rows.insert(0, cells[:width])
        elif not commented and not rows and named > width > 1 and not is_comment(line.text):
            if dialect.separator is not None:
                raise InputError(_ragged(line.number + 1, width, len(cells)))
        elif not commented and not rows and 1 < named == len(cells) < width and not is_setting:
            if dialect.separator == "," and 2 * named - 1 <= width <= 2 * named and named > 2:
                raise InputError(
                    f"Line {line.number} names {named} columns, but the rows have {width}: commas "
                    "may mark both columns and decimals. Save it with semicolons or points."
                )
    return [[row[i] for row in rows if row[i]] for i in range(width)]


def _ragged(number: int, cells: int, width: int) -> str:
    return (
        f"Line {number} has {cells} cells where {width} are expected, so values would shift "
        "between channels. Correct that line."
    )


class _Body:
    """Reads the rows: in bulk where they are plain, else one by one."""

    def __init__(
        self, source: Source, dialect: Dialect, width: int, columns: list[int], pads: bool
    ) -> None:
        self._source, self._dialect, self._width = source, dialect, width
        self._columns, self._pads = columns, pads
        self.empty_rows: list[int] = []
        self._blanks: list[Line] = []
        self._stray: str | None = None  # what is wrong with a line, unless it proves a footer

    def blocks(self, lines: Iterable[Line]) -> Iterator[FloatArray]:
        batch: list[Line] = []
        size = 0
        for line in lines:
            batch.append(line)
            size += len(line.text)
            if size > limits.BUFFER_BYTES // 4:
                yield self._block(batch)
                batch, size = [], 0
        if batch:
            yield self._block(batch)

    def _block(self, lines: Sequence[Line]) -> FloatArray:
        if not (self._blanks or self._stray) and (values := self._in_bulk(lines)) is not None:
            return values
        rows = [row for line in lines if (row := self._row(line))]
        return np.array(rows, np.float64).reshape(-1, len(self._columns))

    def _in_bulk(self, lines: Sequence[Line]) -> FloatArray | None:
        texts = [line.text for line in lines]
        separator, whole = self._dialect.separator, "".join(texts)
        widths = (t.count(separator) + 1 if separator else len(t.split()) for t in texts)
        if set(widths) != {self._width} or '"' in whole or not all(map(str.strip, texts)):
            return None
        if self._dialect.point == ",":
            if "." in whole:
                return None
            texts = [text.replace(",", ".") for text in texts]
        try:
            values = np.loadtxt(
                texts, delimiter=separator, usecols=self._columns, comments=None, ndmin=2
            )
        except ValueError:
            return None
        return values if len(values) == len(lines) else None

    def _row(self, line: Line) -> list[float | None] | None:
        if is_comment(line.text):
            return None
        if not _is_filled(line.text):
            self._blanks.append(line)
            return None
        cells = self._dialect.cells(line.text)
        values = [
            self._dialect.value(cells[i]) if i < len(cells) else np.nan for i in self._columns
        ]
        is_short = len(cells) <= self._columns[-1] and not self._pads
        if self._dialect.separator is None:
            is_short = len(cells) < self._width
        if not line.text.endswith("\n") and is_number(cells[0]) and (is_short or None in values):
            self._source.accept_cut(f"its last line, {line.number}, is not whole")
            return None
        if None in values:
            cell = cells[self._columns[values.index(None)]]
            problem = f"Line {line.number} has {cell[:24]!r} where a number belongs. Correct it."
            if is_number(cells[self._columns[0]]):
                raise InputError(self._stray or problem)
            self._stray = self._stray or problem
            return None
        if self._stray:
            raise InputError(self._stray)
        if is_short or any(cells[self._width :]):
            raise InputError(_ragged(line.number, len(cells), self._width))
        self._pass_blanks()
        return values

    def _pass_blanks(self) -> None:
        """Empty rows between rows of numbers are no samples, unless there is just one column."""
        blanks, self._blanks = self._blanks, []
        if self._width == 1 and blanks:
            raise InputError(
                f"Line {blanks[0].number} is empty, and may or may not stand for a missing "
                "sample. Delete it, or write NaN in it."
            )
        self.empty_rows += [line.number for line in blanks if line.text.strip(" \n")]
