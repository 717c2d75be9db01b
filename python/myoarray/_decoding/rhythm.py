"""How each unit fired during calibration: what the core later expects of it."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from myoarray._model.arrays import FloatArray

# As in cpp/src/unit_health.cpp.
_PAUSE_S = 0.5
_REGULAR_RATIO = 1.6

_STEP_S = 0.05  # at which the drive is sampled
_SHORT = 0.7  # of the median interval: two SDs below it, for a steadily firing unit
_LONGEST_SHORT_S = 0.07  # a slow unit fires faster than this once the force rises
_DRIVE_MARGIN = 0.9  # the unit's own discharges are missing from the drive when it is lost
_LEAST_DRIVE_HZ = 5.0  # one other unit must fire, or rest would lose every unit


class Rhythm(NamedTuple):
    short_interval_s: float
    irregularity: float
    firing_drive_hz: float


def rhythms(trains_s: Sequence[FloatArray], duration_s: float) -> list[Rhythm]:
    """From each unit's discharge times in seconds."""
    from scipy.signal import lfilter

    edges = np.arange(0, duration_s + _STEP_S, _STEP_S)
    counts = np.array([np.histogram(train, edges)[0] for train in trains_s])
    keep = 1 - _STEP_S / _PAUSE_S
    rates_hz = lfilter([1 / _PAUSE_S], [1, -keep], counts)
    drive_hz = rates_hz.sum(axis=0)
    return [
        _rhythm(train, edges[1:], drive_hz - own_hz)
        for train, own_hz in zip(trains_s, rates_hz, strict=True)
    ]


def _rhythm(train_s: FloatArray, time_s: FloatArray, drive_hz: FloatArray) -> Rhythm:
    if len(train_s) < 3:
        return Rhythm(_LONGEST_SHORT_S, 0, _LEAST_DRIVE_HZ)
    intervals = np.diff(train_s)
    regular = abs(np.diff(np.log(intervals))) < np.log(_REGULAR_RATIO)
    regular &= intervals[1:] < _PAUSE_S
    firing = np.searchsorted(train_s, time_s) > np.searchsorted(train_s, time_s - _PAUSE_S)
    needed_hz = _DRIVE_MARGIN * np.median(drive_hz[firing])
    if not firing.all():
        needed_hz = max(needed_hz, np.quantile(drive_hz[~firing], 0.9))
    return Rhythm(
        min(_SHORT * float(np.median(intervals)), _LONGEST_SHORT_S),
        1 - float(regular.mean()),
        max(float(needed_hz), _LEAST_DRIVE_HZ),
    )
