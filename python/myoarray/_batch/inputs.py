"""From folders, patterns, files or a manifest to a list of named recordings."""

import csv
import glob
import io
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from pathlib import Path

from myoarray._batch.folder import is_result
from myoarray._io.signatures import BINARY_SUFFIXES
from myoarray._model.errors import InputError

_TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_LONGEST_HEADER = 1 << 16


@dataclass(frozen=True)
class Entry:
    name: str
    """Unique within the study."""
    path: Path
    """Absolute."""
    cells: Mapping[str, str] = field(default_factory=dict)
    """The other columns of its row in a manifest."""


@dataclass(frozen=True)
class Study:
    entries: list[Entry]
    passed_over: int = 0
    """Text files in the folders, which may be notes as well as recordings."""


def find_study(inputs: Sequence[str]) -> Study:
    """Recordings are named by their path from the folder that holds all the inputs."""
    if len(inputs) == 1 and (delimiter := _manifest_delimiter(Path(inputs[0]))):
        return Study(_read_manifest(Path(inputs[0]), delimiter))
    roots: list[Path] = []
    files: set[Path] = set()
    text_files: set[Path] = set()
    for given in inputs:
        root, matches = _expand(given)
        roots.append(root)
        for match in matches:
            if not match.is_dir():
                files.add(match)
                continue
            for file in _walk(match):
                if file.suffix.lower() in BINARY_SUFFIXES:
                    files.add(file)
                elif file.suffix.lower() in _TEXT_SUFFIXES:
                    text_files.add(file)
    if not files:
        raise InputError(
            f"There is no recording ({', '.join(BINARY_SUFFIXES)}) in {', '.join(inputs)}. "
            'For other files give a pattern, such as "study/**/*.csv", or a manifest.'
        )
    try:
        base = Path(os.path.commonpath(roots))
        names = {file.relative_to(base).as_posix(): file for file in files}
    except ValueError:  # on different drives
        names = {file.as_posix(): file for file in files}
    return Study([Entry(name, names[name]) for name in sorted(names)], len(text_files - files))


def _absolute(path: str | Path) -> Path:
    """Links are not followed: in annexed data sets their targets are named by checksum."""
    return Path(os.path.abspath(path))  # noqa: PTH100


def _expand(given: str) -> tuple[Path, list[Path]]:
    """The folder that an input starts from, and what it names."""
    path = _absolute(given)
    if os.path.lexists(path):
        return path if path.is_dir() else path.parent, [path]
    pattern = Path(given)
    found = map(_absolute, glob.glob(str(pattern), recursive=True))  # noqa: PTH207
    matches = [match for match in found if not is_result(match)]
    if not matches:
        raise InputError(f"Nothing is found at {given}. Give a folder, a pattern or a manifest.")
    fixed = next(folder for folder in pattern.parents if not glob.has_magic(str(folder)))
    return _absolute(os.path.commonpath([_absolute(fixed), *(m.parent for m in matches)])), matches


def _walk(top: Path) -> Iterator[Path]:
    """Every file below ``top`` that is neither hidden nor a result. Links are followed once."""

    def refuse(error: OSError) -> None:
        raise InputError(f"Cannot look into {error.filename}: {error.strerror}.")

    seen = set()
    for folder, folders, files in os.walk(top, onerror=refuse, followlinks=True):
        if (real := Path(folder).resolve()) in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        visible = (Path(folder, name) for name in files if not name.startswith("."))
        yield from (file for file in visible if not is_result(file))


def _manifest_delimiter(path: Path) -> str | None:
    """None unless this is a table with a column ``file``."""
    if path.suffix.lower() not in _TEXT_SUFFIXES:
        return None
    try:
        with path.open(encoding="utf-8-sig", errors="replace") as file:
            header = file.readline(_LONGEST_HEADER)
    except OSError:
        return None
    for delimiter in ",;\t":
        if "file" in (cell.strip('" \n').lower() for cell in header.split(delimiter)):
            return delimiter
    return None


def _read_manifest(path: Path, delimiter: str) -> list[Entry]:
    try:
        text = path.read_text(encoding="utf-8-sig")
        header, *rows = csv.reader(io.StringIO(text), delimiter=delimiter)
    except (UnicodeDecodeError, csv.Error) as error:
        raise InputError(f"Cannot read {path} ({error}). Save it as CSV in UTF-8.") from error
    columns = [name.strip() for name in header]
    columns = [name.lower() if name.lower() in ("file", "name") else name for name in columns]
    if twice := [name for name, count in Counter(columns).items() if name and count > 1]:
        raise InputError(f"{path} has two columns {twice[0]!r}. Remove one.")

    entries: dict[str, Entry] = {}
    for number, row in enumerate(rows, start=2):
        values = [value.strip() for value in row] + [""] * (len(columns) - len(row))
        if not any(values):
            continue
        where = f"{path}, row {number}"
        if any(value and not name for name, value in zip_longest(columns, values)):
            raise InputError(
                f"{where}: a cell has no column name. Put lists of channels in double quotes."
            )
        cells = {name: value for name, value in zip(columns, values, strict=False) if name}
        file, name = cells.pop("file"), cells.pop("name", "")
        if not file:
            raise InputError(f"{where}: the column file is empty. Fill it, or remove the row.")
        if (name := name or file) in entries:
            raise InputError(f"{where}: {name} stands twice. Tell them apart in a column 'name'.")
        entries[name] = Entry(name, _absolute(path.parent / Path(file)), cells)
    if not entries:
        raise InputError(f"{path} lists no recording. Add one row for each.")
    return list(entries.values())
