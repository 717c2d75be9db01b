"""Which EMG-BIDS sidecars belong to a recording, and their contents."""

import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypeAlias

from myoarray._io import limits
from myoarray._io.sheets import read_sheet
from myoarray._model.errors import InputError

OWN_KEY = "Myoarray"
"""In ``_emg.json``: what BIDS has no field for, such as the length before padding."""
OWN_VERSION = 1
UNIT_COLUMNS = ("unit_id", "source_id")
"""An events table with one of these lists the discharges of motor units."""

Row: TypeAlias = Mapping[str, str]

_MOST_LEVELS = 4  # emg, session, subject, data set


def sidecar_files(path: Path) -> list[Path]:
    """Every file that reading an EDF or BDF file may consult."""
    suffixes = ("emg.json", "channels.tsv", "electrodes.tsv", "coordsystem.json", "events.tsv")
    return [file for suffix in suffixes for file in applicable(path, suffix)]


def harmed_by_sidecars(target: Path, names: Sequence[str]) -> Path | None:
    """Another recording whose reading would change if these sidecars were written for ``target``.

    Our sidecars are for a BDF file, so they do no harm to a plain EDF file of the same stem.
    """
    for other in sorted(target.parent.iterdir()):
        suffix = other.suffix.lower()
        if suffix not in (".edf", ".bdf") or not any(_applies(name, other) for name in names):
            continue
        if other.name == target.name or (target.exists() and _is_same_name(other, target)):
            continue
        if suffix == ".bdf" or _is_bids(other) or sidecar_files(other):
            return other
    return None


def _is_same_name(a: Path, b: Path) -> bool:
    """On a file system that ignores case."""
    return a.name.lower() == b.name.lower() and a.exists() and a.samefile(b)


def stem_of(path: Path) -> str:
    """What the names of a recording's sidecars begin with."""
    return path.stem.removesuffix("_emg")


def applicable(path: Path, suffix: str) -> list[Path]:
    """The sidecars that apply to a recording, the most specific last.

    One applies if its entities are among the recording's. Only files that are named as BIDS
    asks inherit from the folders above.
    """
    path = path.absolute()
    found: list[Path] = []
    for folder in path.parents[: _MOST_LEVELS if _is_bids(path) else 1]:
        here = [
            file
            for file in folder.glob(f"*{suffix}")
            if file.name.rpartition("_")[2] == suffix
            and _applies(file.name, path)
            and file.is_file()
            and not (_is_for_a_copy(file, path) or lists_discharges(file))
        ]
        found += sorted(here, key=lambda file: (-file.name.count("_"), file.name))
        if (folder / "dataset_description.json").exists():
            break
    return found[::-1]


def _is_bids(path: Path) -> bool:
    return path.name.startswith("sub-")


def _applies(name: str, recording: Path) -> bool:
    stem, own_stem = name.rpartition("_")[0], stem_of(recording)
    entities = [part for part in name.split("_")[:-1] if not part.startswith("space-")]
    if _is_bids(recording):
        return set(own_stem.split("_")).issuperset(entities) or stem == own_stem
    return own_stem in (stem, "_".join(entities))


def _is_for_a_copy(sidecar: Path, recording: Path) -> bool:
    """Whether ``convert`` wrote this sidecar for a BDF file beside an EDF file of the same stem."""
    settings = sidecar.with_name(f"{sidecar.name.rpartition('_')[0]}_emg.json")
    return recording.suffix.lower() == ".edf" and is_ours(settings)


def is_ours(settings: Path) -> bool:
    """Whether this ``_emg.json`` exists, and ``convert`` wrote it."""
    if not settings.is_file():
        return False
    with settings.open("rb") as file:
        return f'"{OWN_KEY}":'.encode() in file.read(limits.BUFFER_BYTES)


def lists_discharges(file: Path) -> bool:
    """Such a table is a result, whatever its name, and says nothing about the recording."""
    if not file.name.endswith("events.tsv"):
        return False
    with file.open(encoding="utf-8-sig", errors="replace") as text:
        return not set(text.readline(limits.BUFFER_BYTES).split()).isdisjoint(UNIT_COLUMNS)


def read_json(file: Path) -> dict[str, Any]:
    limits.check_header_size(file.name, file.stat().st_size)
    try:
        fields = json.loads(file.read_text(encoding="utf-8-sig", errors="replace"))
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise InputError(f"{file.name} is not a JSON object. Correct it, or move it away.")
    return fields


def read_table(file: Path) -> list[Row]:
    """The rows, without the cells that are empty or ``n/a``."""
    try:
        header, *lines = [row.cells for row in read_sheet(file).rows] or [[]]
    except InputError as error:
        raise InputError(f"{file.name}: {error}") from None
    cells = (zip(header, line, strict=False) for line in lines)
    rows = ({name: cell for name, cell in row if cell not in ("", "n/a")} for row in cells)
    return [row for row in rows if row]
