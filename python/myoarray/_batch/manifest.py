"""A table that lists the recordings of a study, one in each row."""

import filecmp
import os
import re
from collections import Counter
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from unicodedata import normalize

from myoarray._io.dialect import is_comment, is_missing
from myoarray._io.sheets import TEXT_SUFFIXES, Sheet, number_of, read_sheet
from myoarray._io.signatures import BINARY_SUFFIXES
from myoarray._model.errors import InputError

_FILE_HEADINGS = ("file", "filename", "filepath", "path")  # the first that it has counts
_ROW_NAMES = "\0"  # a heading that no file has
_TOP_LINES = 40  # a title, the headings, and some rows
_UNITS = re.compile(r"\W*(hz|mm|s|kg|n|deg)?\W*", re.I)  # in a row below the headings
_FILE_NAME = re.compile(r".*[^\s.]\.[a-z][a-z\d+]{0,5}", re.I)


def is_manifest(path: Path) -> bool:
    """Whether this is a table of files and not of samples. Refuses one that lacks the heading."""
    if path.suffix.lower() not in TEXT_SUFFIXES or not path.is_file():
        return False
    try:
        sheet = read_sheet(path, _fit, most_lines=_TOP_LINES)
    except InputError:
        return False
    if _heading(sheet):
        return True
    endings = BINARY_SUFFIXES + TEXT_SUFFIXES
    listing = [any(cell.lower().endswith(endings) for cell in row.cells) for row in sheet.rows]
    if any(listing) and listing[-1] and 2 * sum(listing) >= len(listing):
        raise InputError(f"{path} looks like a manifest, but has no column 'file'. Name it so.")
    return False


def rows_of(path: Path) -> Iterator[tuple[str, Path, dict[str, str]]]:
    """For each recording: its name, its path, and the other cells by their headings."""
    try:
        sheet = read_sheet(path, _fit)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    top, file_column = _heading(sheet) or (0, 0)
    header = sheet.rows[top].cells
    columns = ["name" if name.lower() == "name" else name for name in header]
    columns[file_column] = "file"
    if twice := [name for name, count in Counter(columns).items() if name and count > 1]:
        raise InputError(f"{path} has two columns {twice[0]!r}. Remove one.")
    if not columns[0]:
        columns[0] = _ROW_NAMES  # as pandas and R write them

    names = set()
    for number, values in sheet.rows[top + 1 :]:
        is_note = is_comment(values[0]) and not _beside(path, values[0]).exists()
        if (
            not any(values)
            or values == header
            or (is_note and (file_column == 0 or not any(values[1:])))
        ):
            continue
        where = f"{path}, row {number}"
        if any(value and not name for name, value in zip_longest(columns, values)):
            raise InputError(
                f"{where}: a cell has no column name. Put lists of channels in double quotes."
            )
        padded = values + [""] * len(columns)
        cells = {n: v for n, v in zip(columns, padded, strict=False) if n not in ("", _ROW_NAMES)}
        file, name = cells.pop("file"), cells.pop("name", "")
        if not file and number == sheet.rows[top + 1].number and all(map(_UNITS.fullmatch, values)):
            continue
        if not file:
            raise InputError(f"{where}: the column file is empty. Fill it, or remove the row.")
        if (name := name or file) in names:
            raise InputError(f"{where}: {name} stands twice. Tell them apart in a column 'name'.")
        names.add(name)
        for column in cells:
            option = re.sub("[- ]", "_", column.lower().lstrip("-"))
            if option == "grid":
                cells[column] = _map_beside(path, cells[column], where)
            elif option == "placement_from" and not is_missing(cells[column]):
                cells[column] = str(_beside(path, cells[column]))
        yield name, _beside(path, file), cells
    if not names:
        raise InputError(f"{path} lists no recording. Add one row for each.")


def _heading(sheet: Sheet) -> tuple[int, int] | None:
    """The row and column of the heading ``file``, above names of files and not above samples."""
    for index, row in enumerate(sheet.rows[:_TOP_LINES]):
        keys = [re.sub(r"[\s_.-]", "", cell).lower() for cell in row.cells]
        for column in (keys.index(heading) for heading in _FILE_HEADINGS if heading in keys):
            below = sheet.rows[index + 1 : _TOP_LINES]
            cells = [cell for each in below for cell in each.cells[column : column + 1] if cell]
            is_setting = any(map(_FILE_NAME.fullmatch, row.cells))  # "File, trial.acq" in a title
            has_samples = any(number_of(cell) is not None for cell in cells[-1:])
            is_evident = any(map(_FILE_NAME.fullmatch, cells[:2])) or (index, keys[column]) == (
                0,
                "file",
            )
            if is_evident and not (is_setting or has_samples):
                return index, column
    return None


def _fit(sheet: Sheet) -> float:
    """Spaces part no columns here, since names of files have them."""
    found = _heading(sheet) if sheet.separator else None
    if found:
        return _TOP_LINES + len(sheet.rows[found[0]].cells)
    return sum(len(row.cells) > 1 for row in sheet.rows[:_TOP_LINES]) if sheet.separator else -1


def _beside(manifest: Path, name: str) -> Path:
    """A path from the manifest's folder, as Windows or macOS may have spelled it.

    macOS stores an accent apart from its letter, and other systems take that for another name.
    """
    slashed = name.replace("\\", "/")
    spellings = (name, slashed, normalize("NFC", slashed), normalize("NFD", slashed))
    paths = [manifest.parent / spelling for spelling in spellings]
    return next(filter(os.path.lexists, paths), paths[1])


def _map_beside(manifest: Path, grid: str, where: str) -> str:
    """A map is sought beside the manifest, as recordings are, and then in the working folder."""
    beside, here = _beside(manifest, grid), Path(grid)
    if not (grid and os.path.isfile(beside)):  # noqa: PTH113  (Path raises on an overlong name)
        return grid
    if here.is_file() and not filecmp.cmp(beside, here, shallow=False):
        raise InputError(
            f"{where}: the maps {beside} and {here.absolute()} differ. Give the full path of one."
        )
    return str(beside)
