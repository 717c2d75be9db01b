"""Files that are written whole or not at all."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from myoarray._model.errors import InputError


def check_writable(path: str | os.PathLike[str], *, overwrite: bool) -> None:
    """Refuse a target now, before any long work that would be lost."""
    target = Path(path)
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    if target.exists() and not overwrite:
        raise InputError(
            f"{target} exists. Choose another name, or pass --overwrite (overwrite=True)."
        )
    if not target.parent.is_dir():
        raise InputError(f"The folder {target.parent} does not exist. Create it first.")


@contextmanager
def whole_file(path: str | os.PathLike[str], *, overwrite: bool) -> Iterator[Path]:
    """Yield a scratch path with the target's suffix; it becomes the target if the block ends well.

    Close the scratch file inside the block: Windows cannot rename an open file.
    """
    target = Path(path)
    check_writable(target, overwrite=overwrite)
    scratch = target.with_name(f".partial-{secrets.token_hex(6)}{target.suffix}")
    try:
        yield scratch
        check_writable(target, overwrite=overwrite)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error
    finally:
        scratch.unlink(missing_ok=True)
