"""How a text file is spelled: encoding, separator, decimal mark and missing values."""

import codecs
import csv
import io
import math
import re
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from typing import IO, NamedTuple
from unicodedata import normalize

from myoarray._io import limits
from myoarray._io.contents import NotUnderstoodError
from myoarray._model.errors import InputError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
SEPARATORS = ("\t", ";", "|", ",", None)  # None is any white space
_DECISIVE_VOTES = 100  # cells; titles and stray text do not have so many
_MISSING = re.compile(r"|-{1,2}|\.|\?|[+-]?nan|n/?a|null|none|#[a-z/0]{2,8}[!?]?", re.I)
_NUMBER = re.compile(r"[+-]?(?:(?:\d[\d.,' ]*|[.,]\d+)(?:e[+-]?\d+)?|inf(?:inity)?)", re.I | re.A)
_COMMENT = re.compile(r"""\s*"?(#(?![A-Z/0]{2,8}[!?]|N/A|NV\b)|%|//)""")
_GROUPED = {
    point: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{other}' ]\d{{3}})+(\{point}\d*)?")
    for point, other in (".,", ",.")
}
_TIME_OF_DAY = re.compile(  # after a date, which is passed over
    r"(?:.{1,24}[ T_])?(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)(?::(\d{3}))?"
    r" ?([AP]M)?(?:Z|[+-]\d\d:?\d\d)?"
)
_LOOKALIKES = str.maketrans("\u2212\u2013\u2019", "--'", "\ufeff\u200b\x1a\0")


class TextLine(NamedTuple):
    number: int
    text: str
    """With its line break, if it has one."""


def read_lines(file: IO[bytes], *, as_written: bool = False) -> Generator[TextLine, None, None]:
    """Code pages differ only in letters, so a wrong guess can spoil a label but no number.

    Typographic signs and digits become plain ones, unless the lines are wanted ``as_written``.
    """
    text = io.TextIOWrapper(file, _encoding(file), errors="replace")
    try:
        for number, line in enumerate(iter(lambda: text.readline(limits.MOST_LINE + 1), ""), 1):
            if len(line) > limits.MOST_LINE:
                raise InputError(f"Line {number} is over the limit of {limits.MOST_LINE} letters.")
            yield TextLine(
                number, line.strip("\ufeff\x1a\0") if as_written else spelled_plainly(line)
            )
    finally:
        if not file.closed:
            text.detach()


def spelled_plainly(text: str) -> str:
    is_plain = text.isascii() and "\x1a" not in text and "\0" not in text
    return text if is_plain else normalize("NFKC", text).translate(_LOOKALIKES)


def _encoding(file: IO[bytes]) -> str:
    head = file.read(2**16)
    file.seek(0)
    for mark, name in _BYTE_ORDER_MARKS:
        if head.startswith(mark):
            return name
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > 0.9 * len(high_bytes) and head.count(0) < 0.6 * len(head):
            return name
    if b"\0" in head.rstrip(b"\0") or (head and not head.strip(b"\0")):
        raise NotUnderstoodError(
            "It is binary data of an unknown format. Export the recording as MAT, EDF or CSV."
        )
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8-sig"


def is_filled(text: str) -> bool:
    return bool(text.strip(' \t\n,;|"'))


def is_comment(text: str) -> bool:
    return bool(_COMMENT.match(text))


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def is_number(cell: str) -> bool:
    """In any spelling, so also when it is not a valid one in this file."""
    return bool(_NUMBER.fullmatch(cell))


def seconds_of_day(cell: str) -> float:
    """From ``10:04:59.25``, ``04:59,25`` or a date and time; NaN for anything else."""
    found = _TIME_OF_DAY.fullmatch(cell.strip()) if len(cell) < 64 else None
    if found is None:
        return math.nan
    hours, minutes, seconds, milliseconds, half = found.groups("0")
    hour = int(hours) if half == "0" else int(hours) % 12 + 12 * (half == "PM")
    fraction = float(seconds.replace(",", ".")) + int(milliseconds) / 1000
    return 3600 * hour + 60 * int(minutes) + fraction


@dataclass(frozen=True)
class Dialect:
    separator: str | None
    point: str = "."
    is_sure: bool = True
    """False until a number with a point or a comma has been seen."""

    def cells(self, text: str) -> list[str]:
        if '"' not in text:
            cells = text.split(self.separator)
        elif self.separator is None:
            cells = re.findall(r'"[^"]*"|\S+', text)
        else:
            try:
                reader = csv.reader(
                    [text.strip("\n")], delimiter=self.separator, skipinitialspace=True
                )
                cells = next(reader)
            except csv.Error:
                cells = [text]
        return [cell.strip().removeprefix("=").strip("\"' ") for cell in cells]

    def value(self, cell: str) -> float | None:
        """NaN for a missing value, and None for what is no number in this dialect."""
        if not is_number(cell):
            return math.nan if is_missing(cell) else None
        other = "," if self.point == "." else "."
        if _GROUPED[self.point].fullmatch(cell):
            cell = re.sub(f"[{other}' ]", "", cell)
        try:
            return None if other in cell else float(cell.replace(",", "."))
        except ValueError:
            return None


def dialect_of(lines: Sequence[TextLine]) -> Dialect:
    """From the first lines of a file, without its comments and empty lines."""
    sample = [TextLine(line.number, line.text[:4096]) for line in lines]
    separator = max(SEPARATORS, key=lambda s: _fit(Dialect(s), sample[len(sample) // 2 :][:30]))
    if separator == "," and _is_one_column_with_commas(sample):
        separator = ";"
    return with_decimal_point(separator, sample[len(sample) // 4 :])


def _fit(dialect: Dialect, lines: Sequence[TextLine]) -> tuple[bool, float]:
    """Whether a separator splits the lines into numbers, and the share of cells that are."""
    rows = [dialect.cells(line.text) for line in lines]
    cells = [cell for row in rows for cell in row]
    numbers = sum(
        is_number(c) and any(Dialect(None, p).value(c) is not None for p in ".,") for c in cells
    )
    splits = 2 * sum(len(row) > 1 for row in rows) > len(rows) and numbers > 0
    return splits, round(numbers / max(1, sum(not is_missing(cell) for cell in cells)), 1)


def _is_one_column_with_commas(lines: Sequence[TextLine]) -> bool:
    """``-0,25`` and ``3,07`` are one number each, though ``3,7`` could be two."""
    body = [line.text.strip() for line in lines[len(lines) // 2 :]]
    return all(re.fullmatch(r"-?\d+(,\d+([eE][+-]?\d+)?)?", text) for text in body) and any(
        re.match(r"-0,|-?\d+,0\d", text) for text in body
    )


def with_decimal_point(separator: str | None, lines: Sequence[TextLine]) -> Dialect:
    """The mark with which more cells are numbers.

    ``1,234`` is one with either. In a column that also has many whole numbers, and none of them
    over 999, its mark parts thousands: decimals would be written on all, or be of any length.
    """
    point, comma = Dialect(separator, "."), Dialect(separator, ",")
    votes = 0
    unsure: dict[int, tuple[int, str]] = {}
    for line in lines:
        if "." not in line.text and (
            "," not in line.text or (separator == "," and '"' not in line.text)
        ):
            continue
        for column, cell in enumerate(point.cells(line.text)):
            with_point, with_comma = point.value(cell), comma.value(cell)
            votes += (with_comma is None) - (with_point is None)
            if (
                with_point is not None
                and with_comma is not None
                and abs(with_point - with_comma) > 0
            ):
                unsure.setdefault(column, (line.number, cell))
        if abs(votes) > _DECISIVE_VOTES:
            break
    if votes or not unsure:
        return Dialect(separator, "," if votes < 0 else ".", is_sure=bool(votes))
    rows = [point.cells(line.text) for line in lines]
    for column, (_, cell) in unsure.items():
        whole = [c for row in rows for c in row[column : column + 1] if c.lstrip("+-").isdecimal()]
        if len(whole) > 2 + len(rows) / 20 and all(len(c.lstrip("+-")) < 4 for c in whole):
            return point if "," in cell else comma
    for number, cell in unsure.values():
        if "," in cell:
            raise InputError(
                f"In line {number}, the comma of {cell} may mark decimals or thousands. "
                "Save the numbers with decimal points and without thousands separators."
            )
    return point
