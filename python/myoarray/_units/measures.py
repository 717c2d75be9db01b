"""Measures of one discharge train and of its source."""

import math
from typing import NamedTuple

import numpy as np

from myoarray._model.arrays import BoolArray, Float32Array, IntArray

PAUSE_S = 0.25
"""An interval this long is a pause in firing, not part of it."""
SLOWEST_S = 0.4
"""As a unit starts or stops, an interval can be this long. A real one ends at 3 to 4 Hz."""
DOUBLET_S = 0.015
"""An interval this short is a doublet, not part of the rhythm."""
_PULSE_HALF_WIDTH_S = 0.0015  # a source this near a discharge is still its pulse, and no noise


class Firing(NamedTuple):
    intervals: int
    """How many there are, pauses and doublets left out."""
    mean_rate_hz: float
    interval_cov: float


def firing(discharges: IntArray, fs_hz: float) -> Firing:
    intervals = np.diff(discharges)
    intervals = intervals[(intervals > DOUBLET_S * fs_hz) & (intervals < PAUSE_S * fs_hz)]
    mean = float(intervals.mean()) if len(intervals) else math.nan
    sd = float(intervals.std(ddof=1)) if len(intervals) > 1 else math.nan
    return Firing(len(intervals), fs_hz / mean, sd / mean)


def sustained_span(discharges: IntArray, fs_hz: float) -> tuple[int, int] | None:
    """The first and last discharge of firing: three in a row without a pause, and slow ones beside.

    One stray detection during rest would otherwise set the recruitment force.
    """
    brief = np.diff(discharges) < PAUSE_S * fs_hz
    starts = np.flatnonzero(brief[:-1] & brief[1:])
    if not len(starts):
        return None
    bouts = np.r_[0, np.cumsum(np.diff(discharges) >= SLOWEST_S * fs_hz)]
    own = discharges[(bouts >= bouts[starts[0]]) & (bouts <= bouts[starts[-1]])]
    return int(own[0]), int(own[-1])


def pulse_train(filter_output: Float32Array) -> Float32Array:
    """The signed square, on which SIL and PNR are defined."""
    return filter_output * np.abs(filter_output)


def silhouette(source: Float32Array, discharges: IntArray, fs_hz: float) -> float:
    """SIL of Negro et al. 2016: (b - w) / max(b, w), from the pulse train ``source``.

    w and b are the summed squared distances of the heights at the discharges from their own mean
    and from the mean of all other peaks.
    """
    if len(discharges) < 2:
        return math.nan
    middle = source[1:-1]
    is_peak = (middle > source[:-2]) & (middle >= source[2:])
    others = middle[is_peak & _between_pulses(len(source), discharges, fs_hz)[1:-1]]
    heights = source[discharges].astype(np.float64)
    floor = others.mean(dtype=np.float64) if len(others) else 0.0
    within = float(np.square(heights - heights.mean()).sum())
    between = float(np.square(heights - floor).sum())
    return 1 - within / between if between > 0 else math.nan


def pulse_to_noise_db(source: Float32Array, discharges: IntArray, fs_hz: float) -> float:
    """PNR of Holobar et al. 2014: mean square at the discharges over that between them.

    The noise is the source's positive part from the first discharge to the last.
    """
    if len(discharges) < 2:
        return math.nan
    active = slice(discharges[0], discharges[-1])
    noise = source[active][_between_pulses(len(source), discharges, fs_hz)[active]]
    noise = noise[noise > 0]
    pulse_power = np.square(source[discharges], dtype=np.float64).mean()
    if not len(noise) or pulse_power == 0:
        return math.nan
    return 10 * math.log10(pulse_power / np.square(noise, dtype=np.float64).mean())


def _between_pulses(samples: int, discharges: IntArray, fs_hz: float) -> BoolArray:
    reach = max(1, round(_PULSE_HALF_WIDTH_S * fs_hz))
    between = np.ones(samples, dtype=np.bool_)
    between[np.clip(discharges[:, None] + np.arange(-reach, reach + 1), 0, samples - 1)] = False
    return between
