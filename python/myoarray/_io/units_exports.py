"""Motor units in the files of other programs. Channels keep the recording's order."""

import gzip
import json
import math
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoarray._model.errors import InputError, RecordingWarning
from myoarray._model.recording import Recording
from myoarray._units.values import MotorUnit, UnitSet

_VALUES_AT_ONCE = 2**16  # made into text at a time, which bounds the memory
_DECIMALS = 5  # far below any noise; all 17 digits would double the file
_MAT5_MOST_BYTES = 2**31 - 2**24  # of one variable, less room for the small fields


def write_openhdemg(path: Path, units: UnitSet, recording: Recording, name: str) -> None:
    """A gzipped JSON object, each of whose values is a string that holds more JSON."""
    force = recording.aux.get("force")
    values = {
        "SOURCE": "CUSTOMCSV",
        "FILENAME": name,
        "MUPULSES": [unit.discharges.tolist() for unit in units],
        "FSAMP": recording.fs_hz,
        "IED": recording.grid.ied_mm if recording.grid else math.nan,
        "EMG_LENGTH": recording.samples,
        "NUMBER_OF_MUS": len(units),
        "EXTRAS": {
            "columns": ["myoarray_accuracy"],
            "index": list(range(len(units))),
            "data": [[None if math.isnan(unit.accuracy) else unit.accuracy] for unit in units],
        },
    }
    tables: dict[str, Sequence[NDArray[Any]]] = {
        "RAW_SIGNAL": list(recording.emg_uv),
        "REF_SIGNAL": [] if force is None else [force],
        "ACCURACY": [np.array([unit.sil for unit in units])] if units else [],
        "IPTS": [_pulse_train(unit, units.samples) for unit in units],
        "BINARY_MUS_FIRING": [_binary_train(unit, units.samples) for unit in units],
    }
    with gzip.open(path, "wt", encoding="utf-8", compresslevel=1) as file:
        file.write(json.dumps({key: json.dumps(value) for key, value in values.items()})[:-1])
        for key, columns in tables.items():
            file.write(f', "{key}": "')
            file.writelines(piece.replace('"', '\\"') for piece in _split_table(columns))
            file.write('"')
        file.write("}")


def _split_table(columns: Sequence[NDArray[Any]]) -> Iterator[str]:
    """The text of a table in pandas' "split" form, piece by piece."""
    rows, width = len(columns[0]) if columns else 0, max(len(columns), 1)
    step = max(1, _VALUES_AT_ONCE // width)
    yield f'{{"columns":{_compact(list(range(width)))},"index":{_compact(list(range(rows)))},'
    yield '"data":['
    for first in range(0, rows, step):
        block = np.stack([column[first : first + step] for column in columns], axis=1)
        if block.dtype.kind == "f":
            block = np.where(np.isfinite(block), block, np.nan).astype(float).round(_DECIMALS)
        yield "," * bool(first) + _compact(block.tolist())[1:-1].replace("NaN", "null")
    yield "]}"


def _compact(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def write_muedit(path: Path, units: UnitSet, recording: Recording) -> None:
    """The two variables that MUedit's editing panel loads, as MAT version 5."""
    from scipy.io import savemat

    if 8 * (recording.channels + len(units) + 2) * recording.samples > _MAT5_MOST_BYTES:
        raise InputError("A MUedit file holds at most 2 GB. Decompose a shorter span.")
    if not units or len(units[0].discharges) < 3:
        message = "MUedit cannot show a file whose first unit has fewer than three discharges."
        warnings.warn(message, RecordingWarning, stacklevel=4)
    force = np.nan_to_num(recording.aux.get("force", np.zeros(units.samples))).astype(float)
    target = force if force.max() > 0 else np.ones(units.samples)  # it is divided by its maximum
    pulse_trains = np.array([_pulse_train(unit, units.samples) for unit in units], dtype=float)
    discarded = np.isin(np.arange(recording.channels), list(units.bad_channels))
    signal: dict[str, object] = {
        "data": np.nan_to_num(recording.emg_uv.astype(float), copy=False, posinf=0, neginf=0),
        "fsamp": recording.fs_hz,
        "nChan": float(recording.channels),
        "ngrid": 1.0,
        "gridname": _cells([(recording.grid and recording.grid.code) or ""]),
        "emgtype": 1.0,
        "EMGmask": _cells([discarded.astype(float)[:, None]]),
        "Pulsetrain": _cells([pulse_trains.reshape(len(units), units.samples)]),
        "Dischargetimes": _cells([unit.discharges[None, :] + 1.0 for unit in units]),
        "target": target,
    }
    if "force" in recording.aux:
        signal["path"] = force
    if recording.grid:
        signal["IED"] = recording.grid.ied_mm
    parameters = {
        "software": "myoarray",
        "accuracy": np.array([unit.accuracy for unit in units]),
        "doubtful": _cells([unit.doubtful[None, :] + 1.0 for unit in units]),
    }
    variables: dict[str, Any] = {"signal": signal, "parameters": parameters}
    savemat(str(path), variables, appendmat=False, oned_as="row")


def _cells(items: Sequence[object]) -> NDArray[np.object_]:
    cells = np.empty((1, len(items)), dtype=object)
    for index, item in enumerate(items):
        cells[0, index] = item
    return cells


def write_events(table: Path, sidecar: Path, units: UnitSet) -> None:
    """A BIDS events table, one row a discharge, with the columns that MUniverse reads."""
    events = sorted((n, index) for index, u in enumerate(units) for n in u.discharges.tolist())
    accuracies = ["n/a" if math.isnan(u.accuracy) else f"{u.accuracy:.3f}" for u in units]
    doubts = [dict(zip(u.doubtful.tolist(), u.doubt.tolist(), strict=True)) for u in units]
    with table.open("w", encoding="utf-8", newline="\n") as file:
        file.write("onset\tduration\tsample\tunit_id\tevent_type\taccuracy\tdoubt\n")
        for n, index in events:
            doubt = "n/a" if accuracies[index] == "n/a" else f"{doubts[index].get(n, 0):.2f}"
            row = n / units.fs_hz, 0, n, index, "motor-unit-spike", accuracies[index], doubt
            file.write("\t".join(map(str, row)) + "\n")
    origin = f"the first analysed sample, which lies at {units.start_s!r} s of the source file"
    columns = {
        "onset": {"Description": f"Time of the discharge, from {origin}.", "Units": "s"},
        "duration": {"Description": "A discharge is an instant.", "Units": "s"},
        "sample": {"Description": f"Sample of the discharge at {units.fs_hz:g} Hz, from 0."},
        "unit_id": {"Description": f"The motor unit, from 0. There are {len(units)}."},
        "event_type": {"Levels": {"motor-unit-spike": "A discharge of a motor unit."}},
        "accuracy": {"Description": "The unit's expected rate of agreement with the truth."},
        "doubt": {"Description": "The chance that this discharge is false or mistimed."},
    }
    sidecar.write_text(json.dumps(columns, indent=2) + "\n", encoding="utf-8")


def _binary_train(unit: MotorUnit, samples: int) -> NDArray[np.int8]:
    train = np.zeros(samples, dtype=np.int8)
    train[unit.discharges] = 1
    return train


def _pulse_train(unit: MotorUnit, samples: int) -> NDArray[Any]:
    return _binary_train(unit, samples) if unit.source is None else unit.source
