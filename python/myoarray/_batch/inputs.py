"""From folders, patterns, files or a manifest to a list of named recordings."""

import glob
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from myoarray._batch.folder import is_result
from myoarray._batch.manifest import is_manifest, rows_of
from myoarray._io.sheets import TEXT_SUFFIXES
from myoarray._io.signatures import BINARY_SUFFIXES, entry_of
from myoarray._model.errors import InputError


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
    if len(inputs) == 1 and is_manifest(Path(inputs[0])):
        rows = rows_of(Path(inputs[0]))
        return Study([Entry(name, entry_of(_absolute(path)), cells) for name, path, cells in rows])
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
                elif file.suffix.lower() in TEXT_SUFFIXES:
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
