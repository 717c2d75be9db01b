"""Recordings of several files: a header, and what it names beside it."""

from dataclasses import replace
from pathlib import Path, PureWindowsPath

from myoarray._io import limits
from myoarray._io.contents import Source
from myoarray._model.errors import InputError
from myoarray._output.inputs import note_input


def beside(path: Path, name: str) -> Path | None:
    """The file that a header names, in any case of letters. It is sought only in its folder."""
    wanted = PureWindowsPath(name).name
    files = [file for file in path.parent.iterdir() if file.name.lower() == wanted.lower()]
    files.sort(key=lambda file: file.name != wanted)
    return next((file for file in files if file.is_file()), None)


def opened(source: Source, path: Path) -> Source:
    """Another file of the recording, open for as long as ``source`` is."""
    note_input(path)
    file = source.resources.enter_context(path.open("rb"))
    return replace(source, path=path, file=file, size=path.stat().st_size)


def samples_beside(source: Source, name: str) -> Source:
    if (path := beside(source.path, name)) is None:
        raise InputError(
            f"It is a header, and its samples are in {PureWindowsPath(name).name[:80]!r}, which is "
            "not beside it. Copy that file too, under that name."
        )
    return opened(source, path)


def header_text(source: Source) -> str:
    """Headers are UTF-8, or from Windows in a western code page."""
    limits.check_header_size(source.path.name, source.size)
    source.file.seek(0)
    data = source.file.read()
    try:
        return data.decode("utf-8-sig")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")
