"""A user's corrections to motor units. The discharges are theirs; all else is measured anew."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from myoarray._model.arrays import IntArray
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording
from myoarray._units.comparison import agreement, is_same_unit
from myoarray._units.reassessment import describe_changed
from myoarray._units.values import Edit, MotorUnit, UnitSet, require_source

_SAME_DISCHARGE_S = 0.002  # below any doublet, and above the error of two trains' timing


def edit_units(units: UnitSet, recording: Recording, edit: Edit) -> UnitSet:
    """``edit`` comes from `checked_edit`. Units that it does not concern stay as they are."""
    require_source(units, recording)
    trains = {index: unit.discharges for index, unit in enumerate(units)}
    for index, samples in edit["remove"].items():
        trains[index] = np.setdiff1d(trains[index], samples)
    for index, samples in edit["add"].items():
        trains[index] = np.union1d(trains[index], samples)
    for kept, *others in edit["join"]:
        for other in others:
            later = trains.pop(other) + _lag(units[kept], units[other], units.fs_hz)
            inside = later[(later >= 0) & (later < units.samples)]
            trains[kept] = _merged(trains[kept], inside, _SAME_DISCHARGE_S * units.fs_hz)
    dropped = [trains.pop(index) for index in edit["drop"]]

    def is_stale(index: int) -> bool:
        """A duplicate competed for this unit's discharges, so its going changes the accuracy."""
        own, unit = trains[index], units[index]
        lost_twin = any(is_same_unit(own, other, units.fs_hz) for other in dropped)
        return lost_twin or math.isnan(unit.accuracy) or not np.array_equal(own, unit.discharges)

    result = {index: units[index] for index in trains}
    if stale := list(filter(is_stale, trains)):
        beside = [unit for index, unit in result.items() if index not in stale]
        anew = describe_changed(units, recording, [trains[index] for index in stale], beside)
        result |= zip(stale, anew, strict=True)
    return replace(
        units,
        _units=tuple(result.values()),
        _inputs=(*units._inputs, *(p for p in recording._inputs if p not in units._inputs)),
        edits=(*units.edits, edit),
    )


def _lag(kept: MotorUnit, other: MotorUnit, fs_hz: float) -> int:
    """The samples that bring the other's discharges to the same instant of the potential."""
    if is_same_unit(kept.discharges, other.discharges, fs_hz):
        return -agreement(kept.discharges, other.discharges, fs_hz).shift
    if not (kept.muap_uv.any() and other.muap_uv.any()):
        return 0
    # The sharp part: the slow one is much the same at any lag, and holds more of other units.
    first, second = (np.diff(unit.muap_uv.astype(np.float64), 2) for unit in (kept, other))
    overlap = sum(np.correlate(b, a, "full") for a, b in zip(first, second, strict=True))
    return int(np.argmax(overlap) - (first.shape[1] - 1))


def _merged(kept: IntArray, other: IntArray, reach: float) -> IntArray:
    is_new = np.searchsorted(kept, other - reach) == np.searchsorted(kept, other + reach, "right")
    return np.union1d(kept, other[is_new])


def checked_edit(units: UnitSet, add: Any, remove: Any, drop: Any, join: Any) -> Edit:
    """The arguments of ``MotorUnits.edit`` in plain types, as the log holds them."""
    example = "join must be groups of two or more units, such as [(1, 2)]."
    edit = Edit(
        add=_samples_by_unit("add", add, units),
        remove=_samples_by_unit("remove", remove, units),
        drop=sorted({_index("drop", index, units) for index in _listed(drop, "drop is a list.")}),
        join=[
            [_index("join", index, units) for index in _listed(group, example)]
            for group in _listed(join, example)
        ],
    )
    if any(len(group) < 2 for group in edit["join"]):
        raise InputError(example)
    named = edit["drop"] + [index for group in edit["join"] for index in group]
    if twice := [index for index in named if named.count(index) > 1]:
        raise InputError(f"Unit {twice[0]} stands twice in drop and join. Name it once.")
    for index, samples in edit["remove"].items():
        own = units[index].discharges
        if len(absent := np.setdiff1d(samples, own)):
            nearest = f" The nearest is {own[abs(own - absent[0]).argmin()]}." if len(own) else ""
            raise InputError(f"Unit {index} has no discharge at sample {absent[0]}.{nearest}")
        if both := set(samples) & set(edit["add"].get(index, ())):
            raise InputError(f"Sample {min(both)} of unit {index} is both added and removed.")
    return edit


def _samples_by_unit(name: str, given: Any, units: UnitSet) -> dict[int, list[int]]:
    problem = f"{name} must map units to whole samples (not seconds), such as {{0: [4096]}}."
    if not isinstance(given, Mapping | None):
        raise InputError(problem)
    found = {}
    for index, values in (given or {}).items():
        try:
            samples = np.atleast_1d(np.asarray(values if np.isscalar(values) else list(values)))
        except (TypeError, ValueError):
            raise InputError(problem) from None
        if (
            samples.ndim > 1
            or samples.dtype.kind not in "iuf"
            or (samples != samples.round()).any()
        ):
            raise InputError(problem)
        if len(outside := samples[(samples < 0) | (samples >= units.samples)]):
            raise InputError(
                f"{name}: sample {outside[0]:.0f} is outside the recording, whose samples run from "
                f"0 to {units.samples - 1}."
            )
        index = _index(name, index, units)
        if len(samples):
            found[index] = np.unique(samples).astype(np.int64).tolist()
    return found


def _index(name: str, index: object, units: UnitSet) -> int:
    if isinstance(index, bool) or not (
        isinstance(index, Integral) and 0 <= int(index) < len(units)
    ):
        raise InputError(f"{name} must name some of the {len(units)} units, from 0; got {index!r}.")
    return int(index)


def _listed(values: object, problem: str) -> list[object]:
    if values is not None and not isinstance(values, Iterable):
        raise InputError(problem)
    return [] if values is None else list(values)
