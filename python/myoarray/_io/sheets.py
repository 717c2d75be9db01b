"""Small tables of text, such as maps, manifests and sidecars, in any dialect of a recording."""

import csv
from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from myoarray._io import limits
from myoarray._io.contents import NotUnderstoodError
from myoarray._io.dialect import SEPARATORS, Dialect, TextLine, read_lines, spelled_plainly
from myoarray._io.strangers import stranger
from myoarray._model.errors import InputError
from myoarray._output.inputs import note_input

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_TRIAL_LINES = 100  # enough to reach below any title


class Row(NamedTuple):
    number: int
    """Of its first line in the file, from 1."""
    cells: list[str]
    """As written, but for quotes and the space round them."""


@dataclass(frozen=True)
class Sheet:
    separator: str | None
    rows: list[Row]
    """Those with a separator or a filled cell, titles and comments among them."""


def number_of(cell: str) -> float | None:
    """NaN for a missing value; None for text, and for ``2,048``, which is in doubt."""
    text = spelled_plainly(cell).strip().removeprefix("=").strip("\"' ")
    values = [v for point in ".," if (v := Dialect(None, point).value(text)) is not None]
    return None if not values or ("," in text and len(values) > 1) else values[0]


def read_sheet(
    path: Path, fit: Callable[[Sheet], float] | None = None, *, most_lines: int | None = None
) -> Sheet:
    """The table, split by the separator with the best ``fit``, and among equals the first.

    ``fit`` sees the first rows. Without it, the best is what makes the first row widest.
    """
    note_input(path)
    try:
        if most_lines is None:
            limits.check_header_size(path.name, path.stat().st_size)
        with path.open("rb") as file, closing(read_lines(file, as_written=True)) as read:
            lines = list(islice(read, most_lines))
    except NotUnderstoodError:
        with path.open("rb") as file:
            named = stranger(path, file.read(1024))
        raise InputError(named or "It is not text. Save it as CSV.") from None
    except OSError as error:
        raise InputError(f"It cannot be read ({error.strerror or error}).") from error
    separators = SEPARATORS if fit else SEPARATORS[:-1]
    trials = [_split(lines[:_TRIAL_LINES], separator) for separator in separators]
    best = max(trials, key=fit or (lambda sheet: len(sheet.rows[0].cells) if sheet.rows else 0))
    return _split(lines, best.separator)


def _split(lines: Sequence[TextLine], separator: str | None) -> Sheet:
    if separator is None:
        rows = [Row(line.number, Dialect(None).cells(line.text)) for line in lines]
        return Sheet(None, [row for row in rows if row.cells])
    reader = csv.reader((line.text for line in lines), delimiter=separator, skipinitialspace=True)
    rows, number = [], 1
    try:
        for cells in reader:
            rows.append(Row(number, [cell.strip() for cell in cells]))
            number = reader.line_num + 1
    except csv.Error:
        raise InputError(f"Line {number} opens a quote that never closes. Correct it.") from None
    return Sheet(separator, [row for row in rows if len(row.cells) > 1 or any(row.cells)])
