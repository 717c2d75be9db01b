"""Opens a file, recognises its format, and turns whatever goes wrong into one message."""

import os
import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path

import numpy as np

from myoarray._io import limits
from myoarray._io.contents import Group, NotUnderstoodError, Source, damaged, no_emg
from myoarray._io.facts import likeliest
from myoarray._io.signatures import BINARY_SUFFIXES, entry_of, format_of
from myoarray._io.strangers import dangling, stranger
from myoarray._model.errors import InputError
from myoarray._output.inputs import note_input, watching_files

_CONTAINER_ERRORS = (EOFError, struct.error, zlib.error, zipfile.BadZipFile, NotImplementedError)
UNFORESEEN_ERRORS = (ValueError, TypeError, LookupError, ArithmeticError, RuntimeError)
"""How libraries report a damaged file. The fuzz tests check that our parsers raise none."""


@dataclass(frozen=True)
class OpenFile:
    source: Source
    groups: list[Group]


@contextmanager
def open_file(path: str | os.PathLike[str], *, allow_truncated: bool = False) -> Iterator[OpenFile]:
    """The groups of a file; they can be loaded until the block ends."""
    with open_source(path, allow_truncated=allow_truncated) as source:
        yield OpenFile(source, _numbered(_groups(source)))


@contextmanager
def open_source(path: str | os.PathLike[str], *, allow_truncated: bool = False) -> Iterator[Source]:
    """An open file. What goes wrong in the block becomes an InputError that names the file."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path must be the name of a file, got {type(path).__name__}.")
    name = entry_of(Path(path))
    try:
        with ExitStack() as resources, watching_files(), np.errstate(all="ignore"):
            if not name.is_file():
                kind = "It is not a file" if name.exists() else "There is no such file"
                raise InputError(dangling(name) or f"{kind}. Give the path of a recording.")
            note_input(name)
            file = resources.enter_context(name.open("rb"))
            yield Source(name, file, name.stat().st_size, resources, allow_truncated)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except MemoryError:
        raise InputError(
            f"{name}: It does not fit in memory. Read a part: --start-s, --stop-s or --channels."
        ) from None
    except OSError as error:
        raise InputError(
            f"{name}: It cannot be read ({error.strerror or error}). Check that it is whole, that "
            "you may read it, and that no other program holds it."
        ) from error
    except _CONTAINER_ERRORS + UNFORESEEN_ERRORS as error:
        raise InputError(f"{name}: {damaged('it is cut short or garbled')}") from error


def _groups(source: Source) -> list[Group]:
    head, suffix = source.file.read(1024), source.path.suffix.lower()
    source.file.seek(0)
    if not head:
        raise InputError("It is empty. Copy or export it again.")
    name = format_of(source.path, head)
    try:
        return list(import_module(f"myoarray._io.formats.{name}").groups(source))
    except InputError as error:
        if name == "text" and (named := stranger(source.path, head)):
            raise InputError(named) from None
        if isinstance(error, NotUnderstoodError) and suffix in BINARY_SUFFIXES:
            raise InputError(f"It does not begin as a {suffix} file does. {error}") from None
        raise


def _numbered(groups: list[Group]) -> list[Group]:
    groups = [group for group in groups if len(group.rows) and group.samples]
    if not groups:
        raise no_emg("there are no samples")
    numbered, last = [], 0
    for group in sorted(groups, key=lambda group: bool(group.spare)):
        count, grid = len(group.rows), likeliest(group.grid)
        limits.check_shape(count, group.samples)
        if grid and grid.channels != count:
            raise damaged(f"its map has {grid.channels} channels and its signal {count}")
        numbers = group.numbers or range(last + 1, last + 1 + count)
        numbered.append(replace(group, numbers=numbers))
        last = max(last, *numbers)
    return numbered
