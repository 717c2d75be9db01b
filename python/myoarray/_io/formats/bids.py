"""The EMG-BIDS sidecars of an EDF or BDF file: channel types, groups, geometry, bad channels."""

import csv
import io
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from myoarray._io import limits
from myoarray._io.contents import Group, Source, count_in, number_in, positive
from myoarray._io.facts import Fact, stated
from myoarray._io.layouts import grid_from_fields, grid_from_positions
from myoarray._model.arrays import FloatArray
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._output.inputs import note_input

OWN_KEY = "Myoarray"
"""In ``_emg.json``: what BIDS has no field for, such as the length before padding."""
OWN_VERSION = 1

_Row = Mapping[str, str]
_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0}
_MOST_LEVELS = 4  # emg, session, subject, data set


@dataclass(frozen=True)
class Sidecars:
    source: Source
    settings: Mapping[str, Any] = field(default_factory=dict)
    channels: Mapping[int, _Row] = field(default_factory=dict)
    """By the signal's place in the file."""

    def _cell(self, signal: int, column: str) -> str:
        return self.channels.get(signal, {}).get(column, "")

    def name(self, signal: int) -> str:
        """An auxiliary trace's full name, in a file of ours."""
        own = self.settings.get(OWN_KEY)
        names = own.get("AuxNames") if isinstance(own, dict) else None
        return str(names.get(self._cell(signal, "name"), "")) if isinstance(names, dict) else ""

    def unit(self, signal: int) -> str:
        return self._cell(signal, "units")

    def group(self, signal: int) -> str:
        return self._cell(signal, "group")

    def is_emg(self, signal: int) -> Fact[bool] | None:
        is_emg = self._cell(signal, "type").upper() == "EMG"
        return Fact(is_emg, "its channels.tsv") if self.channels else None

    def completed(self, group: Group, *, only_rate: bool) -> Group:
        """The group, with what the sidecars say about it."""
        stated_hz = self.settings.get("SamplingFrequency")
        if only_rate and isinstance(stated_hz, int | float):
            rate = stated(positive("SamplingFrequency", stated_hz), "its sidecar")
            group = replace(group, rate=group.rate + rate)
        rows = [self.channels.get(signal, {}) for signal in group.rows]
        bad = [i for i, row in enumerate(rows) if row.get("status", "").lower() == "bad"]
        group = replace(group, bad_channels=bad)
        own = self.settings.get(OWN_KEY)
        if isinstance(own, dict) and own.get("Version") == OWN_VERSION:
            numbers = own.get("ChannelNumbers")
            if isinstance(numbers, list) and len(numbers) == len(rows) and group.fs_hz:
                return self._as_written(group, own, numbers)
        grid, is_differential = self._geometry(rows)
        spacing = rows[0].get("interelectrode_distance") or self.settings.get(
            "InterelectrodeDistance"
        )
        has_spacing = len(rows) > 1 and spacing not in (None, "n/a")
        is_bipolar = str(self.settings.get("EMGReference")).lower() == "bipolar"
        return replace(
            group,
            grid=stated(grid, "its electrodes.tsv"),
            spacing=stated(
                positive("the distance between electrodes", spacing) if has_spacing else None,
                "its sidecar",
            ),
            montage=stated(
                "single_differential" if is_differential or is_bipolar else None, "its sidecar"
            ),
        )

    def _as_written(self, group: Group, own: Mapping[str, Any], numbers: list[Any]) -> Group:
        fs_hz = positive("SamplingFrequency", self.settings.get("SamplingFrequency"))
        return replace(
            group,
            rate=stated(fs_hz, "its sidecar"),
            samples=min(group.samples, count_in("Samples", own.get("Samples"), 1)),
            start_s=number_in("StartTime", own.get("StartTime")),
            numbers=[count_in("a channel number", number, -(2**31)) for number in numbers],
            montage=stated(
                "single_differential" if own.get("Differential") else "monopolar", "its sidecar"
            ),
            grid=stated(
                grid_from_fields(own["Grid"]) if isinstance(own.get("Grid"), dict) else None,
                "its sidecar",
            ),
            aux=[replace(traces, fs_hz=None) for traces in group.aux],
        )

    def _geometry(self, rows: Sequence[_Row]) -> tuple[Grid | None, bool]:
        """The grid, and whether each channel is referred to its neighbour."""
        files = _applicable(self.source.path, "electrodes.tsv")
        table = _table(files[-1]) if files else []
        electrodes = {(e.get("name"), e.get("group", "")): e for e in table}

        def electrode(row: _Row, name: str | None) -> _Row | None:
            return electrodes.get((name, row.get("group", ""))) or electrodes.get((name, ""))

        found = [electrode(row, row.get("signal_electrode") or row.get("name")) for row in rows]
        places = [e for e in found if e and e.get("x") and e.get("y")]
        if len(places) < max(2, len(rows)):
            return None, False
        system = places[0].get("coordinate_system", "")
        millimetres = self._millimetres(system)
        if not millimetres or any(e.get("coordinate_system", "") != system for e in places):
            return None, False
        positions = millimetres * _coordinates(places)
        references = [electrode(row, row.get("reference")) for row in rows]
        steps = None
        if len({row.get("reference") for row in rows}) == len(rows):
            ends = [e for e in references if e and e.get("x") and e.get("y")]
            steps = millimetres * _coordinates(ends) - positions if len(ends) == len(rows) else None
        grid = grid_from_positions(positions, None if steps is None else steps[0])
        if grid is None:
            self.source.warn("Its electrodes are not on a square lattice, so it has no grid.")
        return grid, steps is not None

    def _millimetres(self, system: str) -> float | None:
        files = _applicable(self.source.path, "coordsystem.json")
        named = [file for file in files if f"space-{system}_" in file.name]
        chosen = named or [file for file in files if "space-" not in file.name or len(files) == 1]
        return (
            _MILLIMETRES.get(str(_json(chosen[-1]).get("EMGCoordinateUnits"))) if chosen else None
        )


def sidecars(source: Source, labels: Mapping[int, str]) -> Sidecars:
    for file in sidecar_files(source.path):
        note_input(file)
    settings: dict[str, Any] = {}
    for file in _applicable(source.path, "emg.json"):
        settings |= _json(file)
    files = _applicable(source.path, "channels.tsv")
    if not files:
        return Sidecars(source, settings)
    rows = _table(files[-1])
    by_name = {row.get("name"): row for row in rows}
    if len(by_name) == len(rows) and all(label in by_name for label in labels.values()):
        rows = [by_name[label] for label in labels.values()]
    if len(rows) != len(labels) or not all("type" in row for row in rows):
        raise InputError(
            f"{files[-1].name} does not give a name and type for each of its {len(labels)} "
            "signals. Correct the sidecar, or move it away."
        )
    return Sidecars(source, settings, dict(zip(labels, rows, strict=True)))


def sidecar_files(path: Path) -> list[Path]:
    """Every file that reading an EDF or BDF file may consult."""
    suffixes = ("emg.json", "channels.tsv", "electrodes.tsv", "coordsystem.json")
    return [file for suffix in suffixes for file in _applicable(path, suffix)]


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


def _applicable(path: Path, suffix: str) -> list[Path]:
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
            and not _is_for_a_copy(file, path)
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


def _text(file: Path) -> str:
    limits.check_header_size(file.name, file.stat().st_size)
    return file.read_text(encoding="utf-8-sig", errors="replace")


def _json(file: Path) -> dict[str, Any]:
    text = _text(file)
    try:
        fields = json.loads(text)
    except (ValueError, RecursionError):
        fields = None
    if not isinstance(fields, dict):
        raise InputError(f"{file.name} is not a JSON object. Correct it, or move it away.")
    return fields


def _table(file: Path) -> list[_Row]:
    """The rows, without the cells that are empty or ``n/a``."""
    try:
        lines = list(csv.reader(io.StringIO(_text(file)), delimiter="\t"))
    except csv.Error:
        raise InputError(f"{file.name} is not a table. Correct it, or move it away.") from None
    header = [name.strip() for name in lines[0]] if lines else []
    cells = (zip(header, map(str.strip, line), strict=False) for line in lines[1:])
    rows = ({name: cell for name, cell in row if cell not in ("", "n/a")} for row in cells)
    return [row for row in rows if row]


def _coordinates(electrodes: Sequence[_Row]) -> FloatArray:
    return np.array([[number_in("a coordinate", e.get(a, 0)) for a in "xyz"] for e in electrodes])
