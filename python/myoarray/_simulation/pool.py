"""Recruitment and rate coding, after Fuglevand, Winter and Patla (1993)."""

import math

import numpy as np

from myoarray._model.arrays import FloatArray
from myoarray._simulation.protocol import Protocol

_POOL_UNITS = 100  # within reach of the electrodes; a small muscle has about as many in all
_FIRST_PCT, _LAST_PCT = 2.0, 75.0  # thresholds; a large limb muscle recruits up to about this force
_FEWEST_FIBRES, _MOST_FIBRES = 50, 300  # the territories, 1.8 to 4.4 mm across, fit a thin muscle
_LOWEST_HZ, _HIGHEST_HZ = 8.0, 35.0  # discharge rates at recruitment and at most, as in that paper
_HZ_PER_PCT = 0.3  # the first unit then reaches the highest rate just below maximal force
_UNSTEADINESS = 0.015  # SD over mean of the drive; a steady force varies by 1 to 3 %
_KNOTS_HZ = 50.0  # at which the drive is computed; it wanders at a few hertz only
_SHORTEST_SHARE = 0.4  # of the mean interval; the after-hyperpolarisation forbids shorter ones


def thresholds_pct(peak_pct: float, units: int | None) -> FloatArray:
    """The recruitment thresholds of the active units: many low ones, and few high ones."""
    if peak_pct == 0:
        return np.empty(0)
    last = min(0.9 * peak_pct, _LAST_PCT)
    if units is None:
        units = max(round(_POOL_UNITS * float(_rank(np.asarray(last)))), 1)
    return np.geomspace(min(_FIRST_PCT, last / 2), last, units)


def fibre_counts(thresholds: FloatArray) -> FloatArray:
    """The size principle: later units are larger."""
    return np.round(_FEWEST_FIBRES * (_MOST_FIBRES / _FEWEST_FIBRES) ** _rank(thresholds))


def velocities_m_s(rng: np.random.Generator, units: int, mean: float, sd: float) -> FloatArray:
    """Bell-shaped about exactly this mean, within 2.5 SD of it, and faster for later units."""
    if units < 2:
        return np.full(units, mean)
    from statistics import NormalDist

    shares = np.linspace(0.01, 0.99, 2 * units + 1)[1::2]
    scores = np.array([NormalDist().inv_cdf(share) for share in shares])
    rank = np.argsort(np.argsort(scores + rng.normal(0, 0.5, units)))
    return np.asarray(mean + sd * scores[rank] / scores.std())


def common_drive(
    rng: np.random.Generator, levels_pct: FloatArray, protocol: Protocol
) -> tuple[FloatArray, FloatArray]:
    """Times, and the drive at each: the target levels, with a slow wander about them."""
    time_s = np.linspace(0, protocol.duration_s, math.ceil(protocol.duration_s * _KNOTS_HZ) + 1)
    target = protocol.target_pct(levels_pct, time_s)
    window = np.hanning(_KNOTS_HZ / 2)
    white = rng.standard_normal(len(time_s) + len(window) - 1)
    wander = np.convolve(white, window / np.linalg.norm(window), "valid")
    return time_s, target * (1 + _UNSTEADINESS * wander)


def rates_hz(drive_pct: FloatArray, threshold_pct: float) -> FloatArray:
    excess = drive_pct - threshold_pct
    return np.where(excess >= 0, np.minimum(_LOWEST_HZ + _HZ_PER_PCT * excess, _HIGHEST_HZ), 0.0)


def discharges_s(
    rng: np.random.Generator, time_s: FloatArray, rate_hz: FloatArray, cov: float
) -> FloatArray:
    """When a unit fires: whenever its rate has added up to the next random interval."""
    cycles = np.r_[0, np.cumsum(rate_hz[:-1] * np.diff(time_s))]
    most = math.ceil(cycles[-1] / _SHORTEST_SHARE) + 1
    intervals = np.maximum(rng.normal(1, cov, most), _SHORTEST_SHARE)
    due = np.cumsum(intervals) - rng.uniform() * intervals[0]
    return np.asarray(np.interp(due[due < cycles[-1]], cycles, time_s))


def _rank(threshold_pct: FloatArray) -> FloatArray:
    """The share of the pool that is recruited up to a level."""
    return np.clip(np.log(threshold_pct / _FIRST_PCT) / math.log(_LAST_PCT / _FIRST_PCT), 0, 1)
