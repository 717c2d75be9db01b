"""The output folder: what stands where, and whether it is ours to write in."""

import hashlib
import json
import re
from pathlib import Path
from typing import Any

from myoarray._model.errors import InputError
from myoarray._output.files import whole_file
from myoarray._output.tables import to_json

VERSION = 1  # of the format of RESULTS
MARKER = ".myoarray-batch"  # an empty file that says that a batch wrote the folder
SUMMARY, EPOCHS, UNITS = "summary.csv", "epochs.csv", "units.csv"
CONTRACTIONS, FIRING, MATCHES = "contractions.csv", "firing.csv", "matches.csv"
TABLES = (SUMMARY, CONTRACTIONS, EPOCHS, UNITS, FIRING, MATCHES)
RESULTS, REPORT, UNITS_FILE = "results.json", "report.html", "units.npz"

_RECORDINGS = "recordings"
_VERSION_KEY = "myoarray_batch_version"
_LONGEST_NAME = 48  # Windows allows 260 characters in a whole path


def claim(output: Path, *, overwrite: bool) -> None:
    """Make ``output`` a batch folder, unless that could replace files that no batch wrote."""
    try:
        if not (overwrite or (output / MARKER).is_file()):
            for name in (*TABLES, _RECORDINGS):
                if (output / name).exists():
                    raise InputError(
                        f"{output / name} exists, and no batch wrote it. "
                        "Choose another folder, or pass --overwrite."
                    )
        output.mkdir(parents=True, exist_ok=True)
        (output / MARKER).touch()
        remove_scratch(output)
    except OSError as error:
        raise InputError(
            f"Cannot write in {output}: {error.strerror or error}. Give the name of a folder."
        ) from error


def is_result(path: Path) -> bool:
    """Whether a batch wrote this file, so that it is no recording."""
    if path.name in TABLES:
        return (path.parent / MARKER).exists()
    return (
        path.name in (RESULTS, REPORT, UNITS_FILE) and (path.parent.parent.parent / MARKER).exists()
    )


def remove_scratch(folder: Path) -> None:
    """Remove the half-written files of a run that was killed."""
    for scratch in folder.glob(".partial-*"):
        scratch.unlink(missing_ok=True)


def place_of(name: str) -> str:
    """A recording's own folder, within the output folder.

    The digest keeps apart names that differ only in case, or in what file names cannot hold.
    """
    readable = re.sub(r"[^\w-]+", "_", name)[-_LONGEST_NAME:].strip("_-")
    digest = hashlib.sha256(name.encode("utf-8", "backslashreplace")).hexdigest()
    return f"{_RECORDINGS}/{readable}-{digest[:10]}"


def write_results(folder: Path, results: dict[str, Any]) -> None:
    with whole_file(folder / RESULTS, overwrite=True) as scratch:
        scratch.write_text(to_json({_VERSION_KEY: VERSION} | results), encoding="utf-8")


def read_results(folder: Path) -> dict[str, Any] | None:
    """None if they are missing, damaged or of another format."""
    try:
        results = json.loads((folder / RESULTS).read_bytes())
    except (OSError, ValueError):
        return None
    return results if isinstance(results, dict) and results.get(_VERSION_KEY) == VERSION else None
