"""Finds the table in a text file, below whatever titles and headers, and reads its numbers."""

import re
from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain, islice, zip_longest

from myoarray._io import limits
from myoarray._io.contents import NotUnderstoodError, Source
from myoarray._io.dialect import (
    Dialect,
    TextLine,
    dialect_of,
    is_comment,
    is_filled,
    is_missing,
    is_number,
    read_lines,
    seconds_of_day,
)
from myoarray._io.formats.text_body import Body, ragged
from myoarray._model.arrays import FloatArray
from myoarray._model.errors import InputError

_HEAD_LINES = 2000  # a Delsys export has a line above the table for each signal
_HEADER_ROWS = 6  # such as device, name, unit, rate and range
_SHORTEST_ROW_OF_SAMPLES = 100  # cells; a wider table with fewer lines has its channels in rows
_ARRIVAL = re.compile(r"^\[?\d\d:\d\d:\d\d[.:]\d+(?: ?-> ?|\] ?)")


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
    separator: str | None
    times_of_day: Sequence[int]
    """The columns that were written as such; the blocks have them in seconds."""
    text_columns: Sequence[tuple[str, int]]
    """Those without numbers, which are left out: the heading, and how many columns come before."""


def no_table() -> InputError:
    return NotUnderstoodError(
        "It is text without a table of numbers. Give the file that holds the samples."
    )


def lines_of(source: Source) -> Iterator[TextLine]:
    """Without the time of arrival that a serial monitor puts before each."""
    lines = source.resources.enter_context(closing(read_lines(source.file)))
    head = list(islice(lines, _HEADER_ROWS))
    if not any(_ARRIVAL.match(line.text) for line in head):
        return chain(head, lines)
    return (TextLine(number, _ARRIVAL.sub("", text)) for number, text in chain(head, lines))


def table_of(source: Source, lines: Iterator[TextLine]) -> Table:
    """The table in these lines, which may be a part of the file."""
    head = list(islice(lines, _HEAD_LINES))
    filled = [line for line in head if is_filled(line.text) and not is_comment(line.text)]
    dialect = dialect_of(filled)
    numeric = _numeric_columns(dialect, filled)
    if len(head) < _HEAD_LINES and len(numeric) > max(len(filled), _SHORTEST_ROW_OF_SAMPLES):
        head, dialect = _transposed(head, filled, dialect), Dialect("\t", dialect.point)
        filled = [line for line in head[:_HEAD_LINES] if not is_comment(line.text)]
        numeric = _numeric_columns(dialect, filled)
    if not any(numeric):
        raise no_table()
    limits.check_shape(len(numeric), 0)

    if _begins_midway(dialect, filled, numeric):
        source.warn(f"Line {filled[0].number} is incomplete, and is left out.")
        head.remove(filled.pop(0))
    start = head.index(_first_row(dialect, filled, numeric))
    headers = _headers(dialect, head[:start], numeric)
    last = dialect.cells(filled[(filled.index(head[start]) + len(filled)) // 2].text)
    texts = [i for i, is_numeric in enumerate(numeric) if is_numeric is False]
    times_of_day = [i for i in texts if i < len(last) and seconds_of_day(last[i]) >= 0]
    columns = [i for i, is_numeric in enumerate(numeric) if is_numeric]
    empty = [i for i, is_numeric in enumerate(numeric) if is_numeric is None]
    has_header = any(headers)
    inside = range(columns[0], columns[-1])
    columns += [i for i in empty if (headers[i] if has_header else i in inside)]
    columns = sorted(columns + times_of_day)
    # Excel drops the empty cells that end a row, and Delsys tables have many.
    pads = sum(cells[:1] == ["X[s]"] or "Time Series" in "".join(cells) for cells in headers) > 1
    body = Body(source, dialect, len(numeric), columns, pads, times_of_day)
    return Table(
        "".join(line.text[:4096] for line in head[:start]),
        [headers[i] for i in columns],
        body.blocks(chain(head[start:], lines)),
        body.empty_rows,
        dialect.separator,
        [columns.index(i) for i in times_of_day],
        [
            (headers[i][-1][:32] if headers[i] else f"column {i + 1}", bisect(columns, i))
            for i in texts
            if i not in columns
        ],
    )


def _numeric_columns(dialect: Dialect, lines: Sequence[TextLine]) -> list[bool | None]:
    """For each column, whether it holds numbers or text; None if it holds nothing."""
    rows = [dialect.cells(line.text) for line in lines[:: max(1, len(lines) // 100)]]
    rows = [row for row in rows if any(map(is_number, row))]
    if not rows or (len(rows) < 2 and len(rows[0]) <= _SHORTEST_ROW_OF_SAMPLES):
        return []
    width = Counter(len(row) for row in reversed(rows)).most_common(1)[0][0]
    if width > max(len(lines), _SHORTEST_ROW_OF_SAMPLES) and len(lines) < _HEAD_LINES // 2:
        rows = rows[-2:]  # the channels may be rows, and those are long
    columns = zip_longest(*(row[:width] for row in rows), fillvalue="")
    filled = ([_is_amount(cell) for cell in column if not is_missing(cell)] for column in columns)
    return [5 * sum(cells) >= len(cells) if cells else None for cells in filled]


def _is_amount(cell: str) -> bool:
    """Also ``12.5 uV``: a column of those must be reported, not passed over as text."""
    return is_number(cell) or bool(re.fullmatch(r"[+-]?[\d.,]+ ?[^\W\d]{0,2}[Vs]", cell))


def _transposed(
    head: Sequence[TextLine], filled: Sequence[TextLine], dialect: Dialect
) -> list[TextLine]:
    """The lines of a file that has a channel in each row, as if it had one in each column."""
    rows = [
        dialect.cells(line.text.replace("\t", " ") if dialect.separator != "\t" else line.text)
        for line in filled
    ]
    first = next(i for i, row in enumerate(rows) if sum(map(is_number, row)) > 20)
    for line, row in zip(filled[first:], rows[first:], strict=True):
        if len(row) != len(rows[first]):
            raise InputError(ragged(line.number, len(row), len(rows[first])))
    above = [f"# {line.text}" for line in head[: head.index(filled[first])]]
    texts = above + ["\t".join(cells) + "\n" for cells in zip(*rows[first:], strict=True)]
    return [TextLine(number, text) for number, text in enumerate(texts, 1)]


def _begins_midway(
    dialect: Dialect, lines: Sequence[TextLine], numeric: Sequence[bool | None]
) -> bool:
    """Whether the file begins with the end of a row, as a capture from a serial port does."""
    first, second = (dialect.cells(line.text) for line in [*lines, *lines][:2])
    is_numbers = all(is_number(cell) or not cell for cell in first + second)
    is_short = 1 < len(first) < len(second) == len(numeric) and any(second[len(first) :])
    return lines[0].number == 1 and is_numbers and is_short and not _counts_columns(first)


def _first_row(
    dialect: Dialect, lines: Sequence[TextLine], numeric: Sequence[bool | None]
) -> TextLine:
    """The first row of numbers, unless it just counts the columns or stands above a header."""
    rows = [dialect.cells(line.text) for line in lines[: _HEAD_LINES // 2 + 3]]
    wanted = sum(map(bool, numeric))
    kinds = [[c for c, is_numeric in zip(row, numeric, strict=False) if is_numeric] for row in rows]

    def is_data(index: int) -> bool:
        cells = kinds[index]
        return any(map(is_number, cells)) and all(is_number(c) or is_missing(c) for c in cells)

    for index, row in enumerate(rows):
        count = sum(map(is_number, kinds[index]))
        if _counts_columns(row) and not any(map(_counts_columns, rows[index + 1 : index + 2])):
            continue
        # A fault in or just below a row that is mostly numbers is reported, not skipped.
        is_full = count >= max(wanted - 1, 3) or count == wanted > 1
        following = [is_data(i) for i in range(index + 1, min(index + 3, len(rows)))]
        could_begin = is_data(index) or count >= max(wanted - 1, 2)
        if is_full or (len(kinds[index]) == wanted and could_begin and all(following)):
            return lines[index]
    for line, cells in zip(lines, kinds, strict=False):
        if cells and all(map(_is_amount, cells)):
            return line
    raise no_table()


def _counts_columns(row: Sequence[str]) -> bool:
    """As in a header ``1,2,3,4`` or ``time,33,34,35``."""
    has_corner = not is_number(row[0])
    names = [cell for cell in row[has_corner:] if cell]
    if len(names) < 2 or not re.fullmatch("[0-9]{1,4}", names[0]):
        return False
    first = int(names[0])
    is_run = names == [str(number) for number in range(first, first + len(names))]
    return is_run and (first < 2 or has_corner or len(names) > 7)


def _headers(
    dialect: Dialect, above: Sequence[TextLine], numeric: Sequence[bool | None]
) -> list[list[str]]:
    """From the rows just above the numbers that are as wide as the table."""
    width = len(numeric)
    used = (
        max(i for i, kind in enumerate(numeric) if kind is not None) + 1
    )  # rows may end in a comma
    rows: list[list[str]] = []
    for line in [line for line in reversed(above) if is_filled(line.text)][:_HEADER_ROWS]:
        commented = is_comment(line.text)
        cells = _header_cells(dialect, line.text, used)
        named = sum(map(bool, cells))
        is_setting = named == 2 < width and is_number(cells[1].split(" ")[0])
        is_title = named == 1 < width and bool(rows)
        if is_setting or is_title or (commented and rows):
            continue
        if used <= len(cells) and not any(cells[width:]) and 2 * named >= used - 1:
            rows.insert(0, (cells + [""] * width)[:width])
        elif dialect.separator and not (commented or rows) and 2 * named >= width and named > 2:
            commas = " Commas may mark both columns and decimals." * (
                dialect.separator == "," and named < width
            )
            raise InputError(
                f"Line {line.number} names {named} columns, but the rows below have {width} "
                f"cells.{commas} Save it with one cell in each row for each name."
            )
    return [[row[i] for row in rows if row[i]] for i in range(width)]


def _header_cells(dialect: Dialect, text: str, width: int) -> list[str]:
    if dialect.separator is None:
        text = re.sub(r"(?<=\S)\s+(?=[(\[])", "", text)  # a unit stays with its name
    if not (dialect.separator and text.startswith(f"#{dialect.separator}")):
        text = text.lstrip("#%/ ")  # NumPy writes the header as a comment
    cells = dialect.cells(text)
    lacks_corner = len(cells) == width - 1 > 1 and text.startswith('"')  # as R writes row names
    return ["", *cells] if lacks_corner else cells
