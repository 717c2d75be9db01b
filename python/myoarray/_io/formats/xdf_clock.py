"""The rate and the lost samples behind time stamps that jitter.

A stamp is usually the time at which a packet reached the computer. A late packet is followed by
ones that catch up, so lateness that passes is jitter, and lateness that stays is a loss.
"""

from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import FloatArray, IntArray

_CATCHING_UP_S = 2.0  # a wireless link that has stalled is level again within this
_BASELINE_S = 0.125  # for the first guess of the rate: several packets, but seldom a loss
_LEAST_AFTER_S = 0.25  # of signal after a step, to show that it stays
_RESET_S = 0.5  # no jitter takes a stamp back this far
_JITTER_FACTOR = 2.0  # times the lateness that 95 % of stamps stay within
_CRYSTAL = 2e-3  # relative; a smaller error of the rate is under 0.01 m/s
_ROUNDS = 3  # losses and rate each need the other


@dataclass(frozen=True)
class StampedClock:
    fs_hz: float
    tolerance: float
    """Relative: how far a true rate may be from ``fs_hz``."""
    lost: dict[int, int]
    """Before each of these stored samples, so many are missing."""
    breaks: list[int]
    """Stored samples before which the time jumps back, or too far on to be filled."""


def stamped_clock(samples: IntArray, times_s: FloatArray) -> StampedClock | None:
    """None if the stamps are too few, or do not rise."""
    if len(samples) < 2:
        return None
    counts, steps_s = np.diff(samples), np.diff(times_s)
    is_reset = steps_s < -_RESET_S
    usual_s = float(np.median(steps_s / counts))
    rising_s = np.cumsum(np.r_[0.0, np.where(is_reset, usual_s * counts, steps_s)])
    period_s, is_exact = usual_s, _is_exact(steps_s, counts, usual_s)
    if not is_exact:
        period_s = _first_guess_s(samples, rising_s)
    for _ in range(1 if is_exact else _ROUNDS):
        if not 1e-9 < period_s < 1e9:
            return None
        starts, jitter_s = _steps(samples, rising_s - period_s * samples, period_s, is_exact)
        parts = np.split(np.arange(len(samples)), starts)
        period_s, longest_s = _common_period_s(samples, rising_s, parts, period_s)
    if not 1e-9 < period_s < 1e9:
        return None
    levels_s = [np.median(rising_s[part] - period_s * samples[part]) for part in parts]
    sizes = np.maximum(np.rint(np.diff(levels_s) / period_s), 1)
    # The largest are left unfilled until no more than ten times the signal is missing.
    order = np.argsort(sizes)
    is_filled = np.zeros(len(sizes), bool)
    is_filled[order] = np.cumsum(sizes[order]) <= 10 * (samples[-1] + 1)
    after = samples[starts]
    return StampedClock(
        1 / period_s,
        _CRYSTAL + 2 * jitter_s / max(longest_s, period_s),
        dict(zip(after[is_filled].tolist(), map(int, sizes[is_filled]), strict=True)),
        sorted([*after[~is_filled].tolist(), *samples[1:][is_reset].tolist()]),
    )


def _is_exact(steps_s: FloatArray, counts: IntArray, period_s: float) -> bool:
    """Whether the stamps come from the amplifier's own counter, so are whole periods apart."""
    periods = steps_s / period_s if period_s > 0 else np.full(len(counts), np.nan)
    return bool(
        (np.abs(periods - np.rint(periods)) < 0.02).all() and (periods > counts - 0.5).all()
    )


def _first_guess_s(samples: IntArray, times_s: FloatArray) -> float:
    stamps_in_baseline = _BASELINE_S * len(samples) / max(times_s[-1], _BASELINE_S)
    lag = int(np.clip(stamps_in_baseline, 1, len(samples) // 2))
    slopes = (times_s[lag:] - times_s[:-lag]) / (samples[lag:] - samples[:-lag])
    low, high = np.percentile(slopes, [25, 75])
    # Stamps that come in bursts have no usual slope, and only their mean says anything.
    is_steady = high - low < 0.5 * high
    return float(np.median(slopes) if is_steady else times_s[-1] / (samples[-1] - samples[0]))


def _steps(
    samples: IntArray, late_s: FloatArray, period_s: float, is_exact: bool
) -> tuple[IntArray, float]:
    """The stamps from which the lateness stays higher, and the size of the jitter."""
    if is_exact:
        return np.flatnonzero(np.diff(late_s) > period_s / 2) + 1, 0.0
    from scipy.ndimage import minimum_filter1d

    per_stamp_s = period_s * float(np.diff(samples).mean())
    ahead = int(np.clip(_CATCHING_UP_S / per_stamp_s, 4, max(4, len(samples))))
    floor_s = minimum_filter1d(late_s, ahead, mode="nearest", origin=-(ahead // 2))
    jitter_s = float(np.percentile(late_s - floor_s, 95))
    is_step = np.diff(floor_s) > max(period_s / 2, _JITTER_FACTOR * jitter_s)
    is_step &= (samples[-1] - samples[1:]) * period_s >= _LEAST_AFTER_S
    return np.flatnonzero(is_step) + 1, jitter_s


def _common_period_s(
    samples: IntArray, times_s: FloatArray, parts: list[IntArray], fallback_s: float
) -> tuple[float, float]:
    """The slope that fits all unbroken parts, and the duration of the longest."""
    centred = [(samples[p] - samples[p].mean(), times_s[p] - times_s[p].mean()) for p in parts]
    spread = sum(float(x @ x) for x, _ in centred)
    period_s = sum(float(x @ y) for x, y in centred) / spread if spread else fallback_s
    return period_s, period_s * max(float(np.ptp(x)) for x, _ in centred)
