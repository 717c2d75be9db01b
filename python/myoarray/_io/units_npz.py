"""Our own file of motor units: an ``.npz`` archive of plain arrays, and one JSON text."""

import json
import math
from collections.abc import Mapping
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

from myoarray._io import limits
from myoarray._io.archives import Member
from myoarray._io.binary import read_at
from myoarray._io.contents import damaged
from myoarray._io.formats.npy import stored_array, stored_bytes
from myoarray._model.arrays import IntArray, read_only
from myoarray._model.checks import require_choice, require_integer, require_positive
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.recording import MONTAGES
from myoarray._units.summary import EVIDENCE, MEASURES
from myoarray._units.values import Edit, MotorUnit, UnitSet, muap_half_width

VERSION_KEY = "myoarray_units_version"
VERSION = 2
"""Version 2 adds the evidence: accuracy, threshold, doubtful moments, cautions and whitening.
It may also hold the log of edits."""

_Scalar = TypeVar("_Scalar", bound=np.generic)
_Kind = TypeVar("_Kind")


def write_units(path: Path, units: UnitSet) -> None:
    description = {
        "method": units.method,
        "rejected": dict(units.rejected),
        "fs_hz": units.fs_hz,
        "samples": units.samples,
        "start_s": units.start_s,
        "grid": units.grid and asdict(units.grid),
        "montage": units.montage,
        "channel_numbers": units.channel_numbers,
        "bad_channels": list(units.bad_channels.items()),
        "cautions": units.cautions,
        "edits": units.edits,
        "whitening": None if units.whitening is None else units.whitening.shape[:2],
        "units": [
            {
                "discharges": len(unit.discharges),
                "doubtful": len(unit.doubtful),
                "has_source": unit.source is not None,
                "cv_reason": unit.cv_reason,
                "cv_channels": unit.cv_channels,
            }
            for unit in units
        ],
    }
    arrays: dict[str, Any] = {
        VERSION_KEY: np.int64(VERSION),
        "description": np.frombuffer(json.dumps(description).encode(), np.uint8),
        "discharges": np.concatenate([np.empty(0, np.int64), *(u.discharges for u in units)]),
        "doubtful": np.concatenate([np.empty(0, np.int64), *(u.doubtful for u in units)]),
        "doubt": np.concatenate([np.empty(0), *(u.doubt for u in units)]),
        "sources": np.array([u.source for u in units if u.source is not None], np.float32),
        "muap_uv": np.array([unit.muap_uv for unit in units], np.float32),
    }
    for name in MEASURES + EVIDENCE:
        arrays[name] = np.array([getattr(unit, name) for unit in units], np.float64)
    if units.whitening is not None:
        arrays["whitening"] = np.ascontiguousarray(units.whitening)
    with path.open("wb") as file:
        np.savez(file, **arrays)


def read_units(members: Mapping[str, Member]) -> UnitSet:
    (version,) = _array(members, VERSION_KEY, np.int64, 1)
    if not 1 <= version <= VERSION:
        raise InputError(f"It has format version {version}; this is {VERSION}. Upgrade myoarray.")
    try:
        text = _array(members, "description", np.uint8).tobytes()
        limits.check_header_size("Its description", len(text))
        description = json.loads(text)
        units = _units(description, members)
        return units if version == 1 else _with_evidence(units, description, members)
    except InputError:
        raise
    except (ValueError, TypeError, LookupError, OverflowError, RecursionError):
        raise damaged("its description is incomplete") from None


def _units(description: Any, members: Mapping[str, Member]) -> UnitSet:
    fs_hz, samples = description["fs_hz"], description["samples"]
    require_positive(fs_hz=fs_hz)
    require_integer(samples=samples, at_least=1)
    require_choice("montage", description["montage"], MONTAGES)
    numbers = tuple(_typed(number, int) for number in description["channel_numbers"])
    limits.check_shape(max(len(numbers), 1), samples)
    start_s = _typed(description["start_s"], float)
    grid = None if description["grid"] is None else _grid(description["grid"])
    if not numbers or not math.isfinite(start_s) or (grid and grid.channels != len(numbers)):
        raise damaged("its channels, grid or start time make no sense")

    def channel(index: object) -> int:
        return range(len(numbers)).index(_typed(index, int))

    entries = _typed(description["units"], list)
    limits.check_entries(len(entries))
    trains = _trains(members, "discharges", entries, samples)
    with_source = sum(_typed(entry["has_source"], bool) for entry in entries)
    sources = iter(_array(members, "sources", np.float32, with_source, samples))
    width = 2 * muap_half_width(fs_hz) + 1
    muaps = _array(members, "muap_uv", np.float32, len(entries), len(numbers), width)
    if not np.isfinite(muaps).all():
        raise damaged("a waveform is not finite")
    measures: dict[str, Any] = {
        name: _array(members, name, np.float64, len(entries)) for name in MEASURES
    }
    return UnitSet(
        _units=tuple(
            MotorUnit(
                discharges=trains[index],
                source=next(sources) if entry["has_source"] else None,
                muap_uv=muaps[index],
                cv_reason=_typed(entry["cv_reason"], str),
                cv_channels=tuple(tuple(map(channel, run)) for run in entry["cv_channels"]),
                **{name: values[index].item() for name, values in measures.items()},
            )
            for index, entry in enumerate(entries)
        ),
        method=_typed(description["method"], str),
        rejected={why: _typed(n, int) for why, n in _typed(description["rejected"], dict).items()},
        fs_hz=float(fs_hz),
        samples=samples,
        start_s=start_s,
        grid=grid,
        montage=description["montage"],
        channel_numbers=numbers,
        bad_channels={channel(c): _typed(why, str) for c, why in description["bad_channels"]},
    )


def _with_evidence(units: UnitSet, description: Any, members: Mapping[str, Member]) -> UnitSet:
    doubtful = _trains(members, "doubtful", description["units"], units.samples)
    ends = np.cumsum([0, *map(len, doubtful)])
    doubt = _array(members, "doubt", np.float64, int(ends[-1]))
    accuracy, threshold = (_array(members, name, np.float64, len(units)) for name in EVIDENCE)
    if not ((doubt >= 0) & (doubt <= 1)).all() or ((accuracy < 0) | (accuracy > 1)).any():
        raise damaged("an accuracy or a doubt is not from 0 to 1")
    whitening = None
    if description["whitening"] is not None:
        outputs, taps = (_typed(size, int) for size in description["whitening"])
        shape = outputs, taps, len(units.channel_numbers)
        whitening = _array(members, "whitening", np.float32, *shape)
    return replace(
        units,
        _units=tuple(
            replace(
                unit,
                accuracy=float(accuracy[index]),
                threshold=float(threshold[index]),
                doubtful=doubtful[index],
                doubt=doubt[ends[index] : ends[index + 1]],
            )
            for index, unit in enumerate(units)
        ),
        cautions=tuple(_typed(text, str) for text in _typed(description["cautions"], list)),
        whitening=whitening,
        edits=tuple(map(_edit, _typed(description.get("edits", []), list))),
    )


def _edit(entry: Any) -> Edit:
    def numbers(values: object) -> list[int]:
        return [_typed(value, int) for value in _typed(values, list)]

    add, remove = (
        {int(unit): numbers(samples) for unit, samples in _typed(entry[name], dict).items()}
        for name in ("add", "remove")
    )
    join = [numbers(group) for group in _typed(entry["join"], list)]
    return Edit(add=add, remove=remove, drop=numbers(entry["drop"]), join=join)


def _typed(value: object, kind: type[_Kind]) -> _Kind:
    if not isinstance(value, kind):
        raise TypeError
    return value


def _grid(fields: Any) -> Grid:
    code = None if fields["code"] is None else _typed(fields["code"], str)
    return Grid(fields["channel_map"], fields["ied_mm"], _typed(fields["closed"], bool), code)


def _trains(members: Mapping[str, Member], name: str, entries: Any, samples: int) -> list[IntArray]:
    counts = [_typed(entry[name], int) for entry in entries]
    joined = _array(members, name, np.int64, sum(counts))
    trains = np.split(joined, np.cumsum(counts[:-1], dtype=np.int64))
    inside = ((joined >= 0) & (joined < samples)).all()
    if min(counts, default=0) < 0 or not inside or any((np.diff(t) <= 0).any() for t in trains):
        raise damaged("discharges are out of order, or outside the recording")
    return trains


def _array(
    members: Mapping[str, Member], name: str, dtype: type[_Scalar], *shape: int
) -> NDArray[_Scalar]:
    """The member's values in the given shape, or flat. Nothing is read until the sizes agree."""
    member = members.get(f"{name}.npy")
    if member is None:
        raise damaged(f"{name} is missing")
    array = stored_array(member.open())
    size = stored_bytes(array)
    if (
        array.dtype.newbyteorder("=") != dtype
        or array.column_major
        or array.offset + size > member.size
        or (shape and math.prod(shape) != math.prod(array.shape))
    ):
        raise damaged(f"{name} has the wrong type or size")
    values = np.frombuffer(read_at(array.stream, array.offset, size), array.dtype)
    return read_only(values.astype(dtype, copy=False).reshape(shape or -1))
