"""The rows of numbers in a text file. A value never moves to another channel or sample."""

import re
from collections.abc import Collection, Iterable, Iterator, Sequence

import numpy as np

from myoarray._io import limits
from myoarray._io.contents import Source
from myoarray._io.dialect import (
    Dialect,
    TextLine,
    is_comment,
    is_filled,
    is_missing,
    is_number,
    seconds_of_day,
    with_decimal_point,
)
from myoarray._model.arrays import FloatArray
from myoarray._model.errors import InputError

_LONGEST_FOOTER = 8  # lines, such as the mean of each column


def ragged(number: int, cells: int, width: int) -> str:
    return (
        f"Line {number} has {cells} cells where {width} are expected, so values would shift "
        "between channels. Correct that line."
    )


class Body:
    """Reads the rows: in bulk where they are plain, else one by one."""

    def __init__(
        self,
        source: Source,
        dialect: Dialect,
        width: int,
        columns: list[int],
        pads: bool,
        times_of_day: Collection[int] = (),
    ) -> None:
        self._source, self._dialect, self._width = source, dialect, width
        self._columns, self._pads = columns, pads
        self._times_of_day = times_of_day
        self._numeric = [i for i in columns if i not in times_of_day]
        self.empty_rows: list[int] = []
        self._blanks: list[TextLine] = []
        self._stray: str | None = None  # what is wrong with a line, unless it proves a footer
        self._footer_lines = 0

    def blocks(self, lines: Iterable[TextLine]) -> Iterator[FloatArray]:
        batch: list[TextLine] = []
        size = 0
        for line in lines:
            batch.append(line)
            size += len(line.text)
            if size > limits.BUFFER_BYTES // 4:
                yield self._block(batch)
                batch, size = [], 0
        if batch:
            yield self._block(batch)

    def _block(self, lines: Sequence[TextLine]) -> FloatArray:
        if not self._dialect.is_sure and self._has_marks(lines):
            self._dialect = with_decimal_point(self._dialect.separator, lines)
        if not (self._blanks or self._stray) and (values := self._in_bulk(lines)) is not None:
            return values
        rows = [row for line in lines if (row := self._row(line))]
        return np.array(rows, np.float64).reshape(-1, len(self._columns))

    def _has_marks(self, lines: Sequence[TextLine]) -> bool:
        """Whether a number has a point or a comma; a time of day is none."""
        whole, marks = (
            "".join(x.text for x in lines),
            "." if self._dialect.separator == "," else ".,",
        )
        is_there = any(mark in whole for mark in marks)
        return is_there and bool(re.search(rf"(?<![:\d])\d*[{marks}]\d", whole))

    def _in_bulk(self, lines: Sequence[TextLine]) -> FloatArray | None:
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
                texts,
                delimiter=separator,
                usecols=self._columns,
                comments=None,
                ndmin=2,
                converters=dict.fromkeys(self._times_of_day, seconds_of_day),
                encoding=None,
            )
        except ValueError:
            return None
        return values if len(values) == len(lines) else None

    def _row(self, line: TextLine) -> list[float | None] | None:
        if is_comment(line.text):
            return None
        if not is_filled(line.text):
            self._blanks.append(line)
            return None
        cells = self._dialect.cells(line.text)
        padded = cells + [""] * (self._width - len(cells))
        values = [
            seconds_of_day(padded[i]) if i in self._times_of_day else self._dialect.value(padded[i])
            for i in self._columns
        ]
        is_short = len(cells) <= self._numeric[-1] and not self._pads
        if self._dialect.separator is None:
            is_short = len(cells) < self._width
        begins_well = is_number(cells[0]) or seconds_of_day(cells[0]) >= 0
        if not line.text.endswith("\n") and begins_well and (is_short or None in values):
            self._source.accept_cut(f"its last line, {line.number}, is not whole")
            return None
        if None in values or (
            0 in self._times_of_day and not (begins_well or is_missing(cells[0]))
        ):
            cell = cells[self._columns[values.index(None)] if None in values else 0]
            problem = f"Line {line.number} has {cell[:24]!r} where a number belongs. Correct it."
            if begins_well or is_number(padded[self._columns[0]]):
                raise InputError(self._stray or problem)
            self._stray = self._stray or problem
            self._footer_lines += 1
            if self._footer_lines > _LONGEST_FOOTER:
                raise InputError(self._stray)
            return None
        if self._stray:
            raise InputError(self._stray)
        # A note beside the table moves no value; a number there may be one that was moved.
        beyond = next((cell for cell in cells[self._width :] if cell), "")
        if is_short or is_number(beyond):
            raise InputError(ragged(line.number, len(cells), self._width))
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
