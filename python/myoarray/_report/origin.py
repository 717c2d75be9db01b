"""Where a recording came from."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from myoarray._model.errors import InputError


@dataclass(frozen=True)
class Origin:
    name: str
    """The page's title, such as the name of the file."""
    sha256: str = ""
    options: Mapping[str, object] = field(default_factory=dict)
    """The reading options as typed, by name (``fs_hz``); None and False mean not given."""
    warnings: tuple[str, ...] = ()
    """The RecordingWarnings of reading."""


def file_sha256(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError as error:
        raise InputError(f"{path}: It cannot be read ({error.strerror or error}).") from error
