"""The discharges that a calibration learns from, as samples of its recording."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from myoarray._model.arrays import IntArray
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording
from myoarray._units.results import MotorUnits


def trains_in(recording: Recording, units: Iterable[Any]) -> list[IntArray]:
    """Each unit's discharges within the recording. MotorUnits may come from a longer stretch."""
    problem = "units must be motor units, or a list of trains in whole samples (not seconds)."
    try:
        trains = [np.asarray(getattr(unit, "discharges", unit), dtype=float) for unit in units]
    except (TypeError, ValueError) as error:
        raise InputError(problem) from error
    if any(train.ndim != 1 or (train != np.round(train)).any() for train in trains):
        raise InputError(problem)
    if isinstance(units, MotorUnits):
        theirs = len(units.channel_numbers), units.fs_hz
        if theirs != (recording.channels, recording.fs_hz):
            raise InputError(
                f"The units come from {theirs[0]} channels at {theirs[1]:g} Hz, but the recording "
                f"has {recording.channels} at {recording.fs_hz:g} Hz. Give the recording that they "
                "were found in, or find them in this one with units.apply."
            )
        offset = round((units.start_s - recording.start_s) * recording.fs_hz)
        trains = [train + offset for train in trains]
    return [np.unique(t[(t >= 0) & (t < recording.samples)]).astype(np.int64) for t in trains]
