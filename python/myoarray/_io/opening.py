"""Opens a file, recognises its format, and turns whatever goes wrong into one message."""

import os
import re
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
from myoarray._io.contents import Group, Source, damaged, no_emg
from myoarray._model.errors import InputError
from myoarray._output.inputs import note_input, watching_files

_SIGNATURES = (
    (0, b"\x93NUMPY", "npy"),
    (0, b"PK\x03\x04", "npz"),
    (0, b"PK\x05\x06", "npz"),
    (124, b"\x00\x01IM", "matlab"),
    (124, b"\x01\x00MI", "matlab"),
    (124, b"\x00\x02IM", "matlab"),
    (512, b"\x89HDF\r\n", "matlab"),
    (0, b"\x89HDF\r\n", "matlab"),
    (257, b"ustar", "otb"),
    (0, b"\xffBIOSEMI", "edf"),
    (0, b"XDF:", "xdf"),
    (0, b"POLY SAMPLE FILE", "poly5"),
    (0, b"\x1f\x8b", "openhdemg"),
)
_PATTERNS = (
    (re.compile(rb"0 {7}.{160}.{16}[ \d]{8}.{44}[-\d ]{8}.{8}[ \d]{4}", re.S), "edf"),
    (re.compile(rb"[^\0]+\0.*(?<=^.{124})[0-7 ]{11}[ \0][0-7 ]{11}[ \0][0-7 ]{6}\0", re.S), "otb"),
    (re.compile(rb"\s*\{"), "openhdemg"),
)
BINARY_SUFFIXES = (".mat", ".npy", ".npz", ".otb+", ".otb4", ".edf", ".bdf", ".xdf", ".poly5")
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
    name = Path(path)
    try:
        with ExitStack() as resources, watching_files(), np.errstate(all="ignore"):
            if not name.is_file():
                kind = "It is not a file" if name.exists() else "There is no such file"
                raise InputError(f"{kind}. Give the path of a recording.")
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
    name, suffix = _format(source), source.path.suffix.lower()
    try:
        return list(import_module(f"myoarray._io.formats.{name}").groups(source))
    except InputError:
        if name == "text" and suffix in BINARY_SUFFIXES:
            raise damaged(f"it does not begin as a {suffix} file does") from None
        raise


def _format(source: Source) -> str:
    head = source.file.read(1024)
    source.file.seek(0)
    if not head:
        raise InputError("It is empty. Copy or export it again.")
    for offset, signature, name in _SIGNATURES:
        if head.startswith(signature, offset):
            return name
    for pattern, name in _PATTERNS:
        if pattern.match(head):
            return name
    return "text"


def _numbered(groups: list[Group]) -> list[Group]:
    groups = [group for group in groups if len(group.rows) and group.samples]
    if not groups:
        raise no_emg("there are no samples")
    numbered, first = [], 1
    for group in groups:
        count = len(group.rows)
        limits.check_shape(count, group.samples)
        if group.grid and group.grid.channels != count:
            raise damaged(f"its map has {group.grid.channels} channels and its signal {count}")
        numbered.append(replace(group, numbers=group.numbers or range(first, first + count)))
        first += count
    return numbered
