"""Writes a recording as BDF, with the sidecars of EMG-BIDS."""

import functools
import json
import math
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoarray._io.formats.bids_files import (
    OWN_KEY,
    OWN_VERSION,
    harmed_by_sidecars,
    is_ours,
    lists_discharges,
    read_json,
    stem_of,
)
from myoarray._io.layouts import grid_fields
from myoarray._io.npz import LONGEST_LABEL
from myoarray._model.arrays import Float32Array
from myoarray._model.errors import InputError, RecordingWarning
from myoarray._model.grid import Grid
from myoarray._model.markers import NOT_RECORDED, Marker, in_order
from myoarray._model.recording import Recording
from myoarray._output.files import check_writable, whole_file
from myoarray._output.tables import csv_cell

_FIELD_WIDTH = 8  # letters for a number in the header
_LARGEST_VALUE = 9_999_999  # that fits a field of the header
_DIGITAL_PEAK = 2**23 - 1  # of 24 bits, the same either way so that 0 stays 0
_SHORTEST_RECORD = 16  # samples; shorter records are slow to read in other programs
_OPTIONAL_SIDECARS = {
    "electrodes.tsv": "Grid",
    "coordsystem.json": "Grid",
    "events.tsv": "EventNames",
}
"""Each with the field of ours that shows that it was written."""


def write_bdf(
    path: str | os.PathLike[str], recording: Recording, *, overwrite: bool = False
) -> list[Path]:
    """Write all the files or none, and return their paths."""
    target = Path(path)
    aux_names = {
        "force" if name == "force" else f"AUX{number}": name
        for number, name in enumerate(recording.aux, 1)
    }
    signals = {
        f"EMG{n}": x for n, x in zip(recording.channel_numbers, recording.emg_uv, strict=True)
    }
    if len(signals) < recording.channels:
        raise InputError("Two channels have the same number, so BDF cannot name them. Use .npz.")
    signals |= {label: recording.aux[name] for label, name in aux_names.items()}
    is_lost = functools.reduce(np.logical_and, map(np.isnan, recording.emg_uv))
    with_gaps = [label for label, x in signals.items() if not (np.isfinite(x) | is_lost).all()]
    markers = in_order([*recording.markers, *_pauses(recording, is_lost)])
    event_names = _event_names(markers)
    names = {
        "AuxNames": aux_names,
        "EventNames": {cell: label for label, cell in event_names.items()},
    }
    texts = {
        "emg.json": _json(_settings(stem_of(target), recording, names)),
        "channels.tsv": _tsv(_channel_rows(recording, list(signals), with_gaps)),
    }
    if recording.grid:
        texts["electrodes.tsv"] = _tsv(_electrode_rows(recording.grid, recording.montage))
        texts["coordsystem.json"] = _json(_coordinate_system(recording.grid))
    if markers:
        texts["events.tsv"] = _tsv(_event_rows(markers, recording.start_s, event_names))
    sidecars = {target.with_name(f"{stem_of(target)}_{end}"): text for end, text in texts.items()}
    stale = _checked_place(target, list(sidecars), recording)
    with ExitStack() as files:
        scratch = {
            p: files.enter_context(whole_file(p, overwrite=overwrite)) for p in (target, *sidecars)
        }
        _bdf(recording, signals).write(scratch[target])
        for sidecar, text in sidecars.items():
            scratch[sidecar].write_bytes(text.encode())
    for file in stale:
        file.unlink()
    if with_gaps:
        warnings.warn(
            f"BDF cannot hold NaN, so it is written as 0 and marked bad in {', '.join(with_gaps)}. "
            "An .npz file keeps it.",
            RecordingWarning,
            stacklevel=2,
        )
    return [target, *sidecars]


def _checked_place(target: Path, sidecars: Sequence[Path], recording: Recording) -> list[Path]:
    """Refuse to harm an input or a neighbour. Returns our old sidecars that would be left over."""
    for file in (target, *sidecars):
        check_writable(file, overwrite=True, inputs=recording._inputs)
    if other := harmed_by_sidecars(target, [file.name for file in sidecars]):
        raise InputError(
            f"The sidecars of {target} would be taken for those of {other.name} too. "
            "Choose another name or another folder for the output."
        )
    if taken := next(
        (file for file in sidecars if file.is_file() and lists_discharges(file)), None
    ):
        raise InputError(
            f"The markers would replace the motor units in {taken}. Choose another name."
        )
    own = None
    with suppress(InputError):
        own = read_json(sidecars[0]).get(OWN_KEY) if is_ours(sidecars[0]) else None
    ends = [
        end for end, key in _OPTIONAL_SIDECARS.items() if isinstance(own, dict) and own.get(key)
    ]
    old = (target.with_name(f"{stem_of(target)}_{end}") for end in ends)
    stale = [f for f in old if f.is_file() and f not in sidecars and not lists_discharges(f)]
    for file in stale:
        check_writable(file, overwrite=True, inputs=recording._inputs)
    return stale


def _record(samples: int, fs_hz: float) -> tuple[int, float]:
    """Samples and seconds in a record: if possible such that the last needs no padding."""
    exact = math.gcd(samples, round(fs_hz))
    fits = len(str(exact / fs_hz)) <= _FIELD_WIDTH
    length = exact if fits and exact >= _SHORTEST_RECORD else max(1, round(fs_hz))
    return length, float(f"{length / fs_hz:.6f}"[:_FIELD_WIDTH])


def _bdf(recording: Recording, signals: dict[str, Float32Array]) -> Any:
    import edfio

    length, seconds = _record(recording.samples, recording.fs_hz)
    encoded = []
    for index, (label, x) in enumerate(signals.items()):
        values = np.where(np.isfinite(x), x, 0).astype(np.float64)
        peak = max(1, math.ceil(np.abs(values).max()))
        if peak > _LARGEST_VALUE:
            raise InputError(f"{label} reaches {peak:.3g}, too much for BDF. Check --unit.")
        encoded.append(
            edfio.BdfSignal(
                np.pad(values, (0, -len(values) % length), mode="edge"),
                length / seconds,
                label=label,
                physical_dimension="uV" if index < recording.channels else "",
                physical_range=(-peak, peak),
                digital_range=(-_DIGITAL_PEAK, _DIGITAL_PEAK),
            )
        )
    return edfio.Bdf(encoded, data_record_duration=seconds)


def _settings(stem: str, recording: Recording, names: dict[str, dict[str, str]]) -> dict[str, Any]:
    task, grid = re.search(r"(?:^|_)task-([^_]+)", stem), recording.grid
    is_differential = recording.montage != "monopolar"
    spacing = {"InterelectrodeDistance": grid.ied_mm} if grid else {}
    return {
        "TaskName": task[1] if task else "n/a",
        "SamplingFrequency": recording.fs_hz,
        "PowerLineFrequency": "n/a",
        "RecordingType": "continuous",
        "RecordingDuration": recording.duration_s,
        "SoftwareFilters": "n/a",
        "EMGChannelCount": recording.channels,
        "EMGReference": "n/a" if not is_differential else "ChannelSpecific" if grid else "Bipolar",
        "EMGPlacementScheme": "Other",
        "EMGPlacementSchemeDescription": "An electrode array; its place on the body is not known.",
        **spacing,
        OWN_KEY: {
            "Version": OWN_VERSION,
            "Samples": recording.samples,
            "StartTime": recording.start_s,
            "ChannelNumbers": recording.channel_numbers,
            "Differential": is_differential,
            "Grid": grid and grid_fields(grid),
            **names,
        },
    }


def _pauses(recording: Recording, is_lost: NDArray[np.bool_]) -> list[Marker]:
    """Where all channels are missing, an event says so, and no channel has to be marked bad."""
    spans = np.flatnonzero(np.diff(is_lost, prepend=False, append=False)).reshape(-1, 2)
    return [
        Marker(recording.start_s + first_s, NOT_RECORDED, stop_s - first_s)
        for first_s, stop_s in (spans / recording.fs_hz).tolist()
    ]


def _event_names(markers: Sequence[Marker]) -> dict[str, str]:
    """For each label, a cell of its own that is one line, is not empty, and is no formula."""
    cells: dict[str, str] = {}
    taken = {"n/a"}
    for label in dict.fromkeys(marker.label for marker in markers):
        text = "".join(c if c.isprintable() else " " for c in label).replace('"', "'")
        cell = str(csv_cell(text.strip()[:LONGEST_LABEL] or "event"))
        while cell in taken:
            cell += f" ({len(taken)})"
        cells[label] = cell
        taken.add(cell)
    return cells


def _event_rows(
    markers: Sequence[Marker], start_s: float, names: dict[str, str]
) -> Iterable[Sequence[object]]:
    yield "onset", "duration", "trial_type"
    for marker in markers:
        onset_s = round(marker.time_s - start_s, 9)
        yield onset_s, round(marker.duration_s, 9), names[marker.label]


def _places(grid: Grid, montage: str) -> list[list[tuple[int, int]]]:
    """For each channel, the row and column of its electrode, and of its reference if near."""
    places = np.rint(grid.positions_mm / grid.ied_mm).astype(int).tolist()
    ring = grid.rows if grid.closed else grid.rows + 1
    steps = (0,) if montage == "monopolar" else (0, 1)
    return [[((row + step) % ring, column) for step in steps] for row, column in places]


def _electrode_name(place: tuple[int, int]) -> str:
    return f"R{place[0]}C{place[1]}"


def _channel_rows(
    recording: Recording, labels: Sequence[str], with_gaps: Sequence[str]
) -> Iterable[Sequence[object]]:
    yield "name", "type", "units", "signal_electrode", "reference", "status"
    places = _places(recording.grid, recording.montage) if recording.grid else []
    for index, label in enumerate(labels):
        ends = [*map(_electrode_name, places[index] if index < len(places) else ()), "n/a", "n/a"]
        kind = ("EMG", "uV") if index < recording.channels else ("MISC", "n/a")
        is_bad = label in with_gaps or index in recording.marked_bad
        yield label, *kind, *ends[:2], "bad" if is_bad else "good"


def _electrode_rows(grid: Grid, montage: str) -> Iterable[Sequence[object]]:
    yield "name", "x", "y", "z"
    radius_mm = grid.rows * grid.ied_mm / (2 * math.pi)
    for row, column in sorted({place for ends in _places(grid, montage) for place in ends}):
        along_mm, across_mm = row * grid.ied_mm, column * grid.ied_mm
        angle = along_mm / radius_mm
        on_ring = (radius_mm * math.cos(angle), radius_mm * math.sin(angle), across_mm)
        point = on_ring if grid.closed else (across_mm, along_mm, 0.0)
        yield _electrode_name((row, column)), *(round(value, 6) for value in point)


def _coordinate_system(grid: Grid) -> dict[str, str]:
    return {
        "EMGCoordinateSystem": "Other",
        "EMGCoordinateUnits": "mm",
        "EMGCoordinateSystemDescription": "z: along the probe; x, y: from its axis."
        if grid.closed
        else "x: across the columns, from column 0; y: along them, from row 0.",
    }


def _json(fields: object) -> str:
    return json.dumps(fields, indent=2, allow_nan=False) + "\n"


def _tsv(rows: Iterable[Sequence[object]]) -> str:
    return "".join("\t".join(map(str, row)) + "\n" for row in rows)
