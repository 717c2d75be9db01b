"""Files that are written whole or not at all."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from myoarray._model.errors import InputError
from myoarray._output.inputs import note_output

_NOT_TEXT = re.compile(r"\.(xls[xmb]?|ods|numbers|mat|np[yz]|h5|hdf5|parquet|pdf)", re.I)


def check_writable(
    path: str | os.PathLike[str], *, overwrite: bool, inputs: Iterable[Path] = ()
) -> None:
    """Refuse a target now, before any long work that would be lost.

    What a command reads is protected by itself. A ``save`` method passes its result's ``inputs``.
    """
    target = Path(path)
    note_output(target, inputs)
    if target.is_dir():
        raise InputError(f"{target} is a folder. Give the name of a file.")
    if target.exists() and not overwrite:
        raise InputError(
            f"{target} exists. Choose another name, or pass --overwrite (overwrite=True)."
        )
    if not target.parent.is_dir():
        raise InputError(f"The folder {target.parent} does not exist. Create it first.")


def check_csv_target(path: Path, *, overwrite: bool) -> None:
    """As `check_writable`, and refuse a name under which no program would open CSV text."""
    check_writable(path, overwrite=overwrite)
    if _NOT_TEXT.fullmatch(path.suffix):
        raise InputError(
            f"The table is written as CSV, which does not open as {path.suffix}. "
            f"Name it {path.with_suffix('.csv')}: spreadsheets open that too."
        )


@contextmanager
def whole_file(
    path: str | os.PathLike[str], *, overwrite: bool, inputs: Iterable[Path] = ()
) -> Iterator[Path]:
    """Yield a scratch path with the target's suffix; it becomes the target if the block ends well.

    Close the scratch file inside the block: Windows cannot rename an open file.
    """
    target = Path(path)
    check_writable(target, overwrite=overwrite, inputs=inputs)
    scratch = target.with_name(f".partial-{os.urandom(6).hex()}{target.suffix}")
    try:
        yield scratch
        check_writable(target, overwrite=overwrite)
        scratch.replace(target)
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror or error}.") from error
    finally:
        scratch.unlink(missing_ok=True)
