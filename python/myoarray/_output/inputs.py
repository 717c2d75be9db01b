"""The guard against writing over an input.

Whatever reads a file calls `note_input`, and `files.check_writable` calls `note_output`. Within
`watching_files`, which spans every command, the second of two such calls for one file is refused,
in whichever order they come. A `save` method has no command around it, so what is read from files
remembers them (`Recording._inputs`) and hands them to `files.whole_file`.
"""

import os
from collections.abc import Hashable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path

from myoarray._model.errors import InputError


@dataclass
class _Ledger:
    """Files by each of their identities."""

    inputs: dict[Hashable, Path] = field(default_factory=dict)
    outputs: dict[Hashable, Path] = field(default_factory=dict)


_OPEN_LEDGERS: ContextVar[tuple[_Ledger, ...]] = ContextVar("ledgers", default=())


@contextmanager
def watching_files() -> Iterator[None]:
    """Keep what is read apart from what is written, until the block ends. Blocks may nest."""
    token = _OPEN_LEDGERS.set((*_OPEN_LEDGERS.get(), _Ledger()))
    try:
        yield
    finally:
        _OPEN_LEDGERS.reset(token)


def inputs_read() -> tuple[Path, ...]:
    """The inputs of the innermost block so far, as absolute paths."""
    ledgers = _OPEN_LEDGERS.get()
    return tuple(dict.fromkeys(ledgers[-1].inputs.values())) if ledgers else ()


def note_input(path: str | os.PathLike[str]) -> None:
    """Protect a file that is or will be read: a recording, a sidecar, a map, a manifest."""
    source = Path(path).absolute()
    for identity in _identities(source) if os.path.isfile(source) else ():  # noqa: PTH113
        for ledger in _OPEN_LEDGERS.get():
            if identity in ledger.outputs:
                raise _refusal(ledger.outputs[identity], source)
            ledger.inputs.setdefault(identity, source)


def note_output(target: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse a target that is a noted input or one of ``inputs``, under whatever name."""
    if not os.path.isfile(target):  # noqa: PTH113  (Path.is_file raises on an overlong name)
        return
    given = _Ledger({identity: path for path in inputs for identity in _identities(path)})
    for identity in _identities(target):
        for ledger in (given, *_OPEN_LEDGERS.get()):
            if identity in ledger.inputs:
                raise _refusal(target, ledger.inputs[identity])
            ledger.outputs[identity] = target


def _identities(path: Path) -> list[Hashable]:
    """The path without symbolic links, and the number that hard links share."""
    found: list[Hashable] = [os.path.normcase(os.path.realpath(path))]
    with suppress(OSError):
        status = path.stat()
        if status.st_ino:  # some network drives number no files
            found.append((status.st_dev, status.st_ino))
    return found


def _refusal(target: Path, source: Path) -> InputError:
    alias = "" if target.absolute() == source else f" (the same file as {source})"
    return InputError(
        f"{target} is an input{alias}, and an input is never written over. "
        "Choose another name for the output."
    )
