"""Writes a recording as BDF, with the sidecars of EMG-BIDS."""

import json
import math
import os
import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from myoarray._io.formats.bids import OWN_KEY, OWN_VERSION, harmed_by_sidecars, is_ours, stem_of
from myoarray._io.layouts import grid_fields
from myoarray._model.arrays import Float32Array
from myoarray._model.errors import InputError, RecordingWarning
from myoarray._model.grid import Grid
from myoarray._model.recording import Recording
from myoarray._output.files import check_writable, whole_file

_FIELD_WIDTH = 8
_LARGEST_VALUE = 9_999_999  # that fits a field of the header
_DIGITAL_PEAK = 2**23 - 1
_SHORTEST_RECORD = 16
_OPTIONAL_SIDECARS = ("electrodes.tsv", "coordsystem.json")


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
    with_gaps = [label for label, x in signals.items() if not np.isfinite(x).all()]
    texts = {
        "emg.json": _json(_settings(stem_of(target), recording, aux_names)),
        "channels.tsv": _tsv(_channel_rows(recording, list(signals), with_gaps)),
    }
    if recording.grid:
        texts["electrodes.tsv"] = _tsv(_electrode_rows(recording.grid, recording.montage))
        texts["coordsystem.json"] = _json(_coordinate_system(recording.grid))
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
    if not is_ours(sidecars[0]):
        return []
    old = (target.with_name(f"{stem_of(target)}_{end}") for end in _OPTIONAL_SIDECARS)
    stale = [file for file in old if file.is_file() and file not in sidecars]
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


def _settings(stem: str, recording: Recording, aux_names: dict[str, str]) -> dict[str, Any]:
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
            "AuxNames": aux_names,
        },
    }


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
