"""The conduction velocity of one unit, from its spike-triggered average."""

import math
from typing import NamedTuple

import numpy as np

from myoarray._model.arrays import IntArray
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.recording import Recording
from myoarray._units.waveforms import TriggeredSums
from myoarray._velocity.estimate import MIN_CV_M_S, check_sampling, estimate_velocity

_RUN_LENGTHS = (5, 4, 3)  # double differentials; a shorter one only where no longer run is clean
_FEWEST_DISCHARGES = 8
_LEAST_SNR = 3.0  # the average of unrelated instants is the other units' EMG, and propagates too
_LEAST_FIT = 0.7
_MOST_UNEVENNESS = 0.25  # SD over mean of the delays between neighbours
_LEAST_WEIGHT = 0.25  # of the best run's
_MOST_RELATIVE_SE = 0.12


class UnitVelocity(NamedTuple):
    cv_m_s: float = math.nan
    se_m_s: float = math.nan
    reason: str = ""
    channels: tuple[tuple[int, ...], ...] = ()


def unit_velocity(
    sums: TriggeredSums, recording: Recording, grid: Grid | None, bad: set[int]
) -> UnitVelocity:
    """Pool the runs, in the columns of ``grid``, where the potential travels and keeps its shape.

    The standard error joins a jackknife over the discharges with the scatter between the runs.
    """
    if grid is None:
        return UnitVelocity(reason="no grid")
    if sums.counts.sum() < _FEWEST_DISCHARGES:
        return UnitVelocity(reason="too few discharges")
    try:
        check_sampling(sums.sums_uv.shape[-1], recording.fs_hz, grid.ied_mm, MIN_CV_M_S)
    except InputError:
        return UnitVelocity(reason="the sampling rate does not suit the spacing")
    order = 2 if recording.montage == "monopolar" else 1
    columns = [grid.column(index) for index in range(grid.columns)]
    result = UnitVelocity(reason="too few good channels in a line")
    for length in _RUN_LENGTHS:
        runs = [
            run
            for column in columns
            for first in range(grid.rows - length - order + 1)
            if None not in (run := column[first : first + length + order]) and bad.isdisjoint(run)
        ]
        if runs:
            result = _pool(sums, np.array(runs), order, recording.fs_hz, grid.ied_mm)
        if not result.reason:
            break
    return result


def _pool(
    sums: TriggeredSums, runs: IntArray, order: int, fs_hz: float, ied_mm: float
) -> UnitVelocity:
    average = np.diff(sums.average_uv[runs], n=order, axis=-2)
    partial = np.diff(sums.leave_one_out_uv[:, runs], n=order, axis=-2)
    jackknife_gain = len(partial) - 1
    noise = jackknife_gain * partial.var(axis=0).sum(axis=(1, 2))
    power = np.square(average).sum(axis=(1, 2))
    audible = power > _LEAST_SNR * noise
    if not audible.any():
        return UnitVelocity(reason="waveform lost in noise")

    estimate = estimate_velocity(average, fs_hz=fs_hz, ied_mm=ied_mm)
    with np.errstate(all="ignore"):
        unevenness = (estimate.cv_m_s[:, None] / estimate.local_cv_m_s).std(axis=1, ddof=1)
        clean = audible & (estimate.fit >= _LEAST_FIT) & (unevenness <= _MOST_UNEVENNESS)
        # Strong runs lie over the unit, where the ends of the fibres distort the least.
        misfit = 1.01 - estimate.fit + (2 * unevenness) ** 2
        weights = np.where(clean, power / misfit, 0)
    if not clean.any():
        return UnitVelocity(reason="no clean propagation")
    chosen = weights >= _LEAST_WEIGHT * weights.max()
    runs, cv_m_s, weights = runs[chosen], estimate.cv_m_s[chosen], weights[chosen]
    weights /= weights.sum()
    mean_m_s = float(weights @ cv_m_s)

    without_part = estimate_velocity(partial[:, chosen], fs_hz=fs_hz, ied_mm=ied_mm)
    if not without_part.valid.all():
        return UnitVelocity(reason="no clean propagation")
    # One run alone has no scatter, but the unevenness along it shows the same distortions:
    # it gives the variance of a slope through the arrival times.
    between = weights @ np.square(cv_m_s - mean_m_s)
    length = average.shape[1]
    along = weights @ np.square(cv_m_s * unevenness[chosen]) * 6 / (length**3 - length)
    sampling = jackknife_gain * (without_part.cv_m_s @ weights).var()
    se_m_s = math.sqrt(sampling + max(between, along))
    if se_m_s > _MOST_RELATIVE_SE * mean_m_s:
        return UnitVelocity(reason="no clean propagation")
    return UnitVelocity(mean_m_s, se_m_s, "", tuple(map(tuple, runs.tolist())))
