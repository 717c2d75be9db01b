"""The rate and the lost samples behind time stamps that jitter.

A stamp is usually the time at which a packet reached the computer. A late packet is followed by
ones that catch up, so lateness that passes is jitter, and lateness that stays is a loss.
"""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from myoarray._model.arrays import FloatArray, IntArray

_CATCHING_UP_S = 2.0  # a wireless link that has stalled is level again within this
_BASELINE_S = 0.125  # for the first guess of the rate: several packets, but seldom a loss
_LEAST_AFTER_S = 0.25  # of signal after a step, to show that it stays
_RESET_S = 0.5  # no jitter takes a stamp back this far
_JITTER_FACTOR = 2.5  # SDs; the difference of two means of three stamps has 0.8 of one
_MISFIT_FACTOR = 4.0  # times the mean misfit, which is about 3 SDs
_LONGEST_PACKET_S = 0.02  # whole packets are lost, but a writer may stamp only some of them
_SD_PER_MAD = 1.4826  # of a normal distribution
_CRYSTAL = 2e-3  # relative; a smaller error of the rate is under 0.01 m/s
_STALL_FACTOR = 8.0  # SDs above the least lateness ahead; plain jitter spans about six
_SHORTEST_RUN = 3  # stamps between losses, on average; a loss after every packet is a wrong rate
_FEWEST_FOR_JITTER = 12  # measured stamps; with fewer, a plain pause is all that can be told
_NO_STARTS = np.empty(0, np.int64)


@dataclass(frozen=True)
class StampedClock:
    fs_hz: float
    tolerance: float
    """Relative: how far a true rate may be from ``fs_hz``."""
    lost: dict[int, int]
    """Before each of these stored samples, so many are missing."""
    breaks: list[int]
    """Stored samples before which the time jumps back, or too far on to be filled."""


@dataclass(frozen=True)
class _Fit:
    """Straight lines of one slope through the stamps, with a step between each and the next."""

    period_s: float
    starts: IntArray
    """The stamps at which a line begins, but for the first."""
    steps_s: FloatArray
    misfit_s: float
    tolerance: float


def stamped_clock(samples: IntArray, times_s: FloatArray, nominal_hz: float) -> StampedClock | None:
    """None if the stamps are too few, or do not rise. ``nominal_hz`` is 0 if none is stated."""
    if len(samples) < 2:
        return None
    counts, steps_s = np.diff(samples), np.diff(times_s)
    is_reset, usual_s = steps_s < -_RESET_S, float(np.median(steps_s / counts))
    resets, stored = samples[1:][is_reset].tolist(), samples[-1] + 1
    steps_s = np.where(is_reset, usual_s * counts, steps_s)
    times_s = np.cumsum(np.r_[0.0, steps_s])
    # Within a packet, stamps are only counted on from the first at the nominal rate.
    extra_s = steps_s - counts / nominal_hz if nominal_hz else steps_s
    is_measured = np.r_[True, np.abs(extra_s) > 1e-3 * abs(usual_s)]
    pauses = np.flatnonzero(extra_s > _LONGEST_PACKET_S - 3 * min(extra_s.min(), 0)) + 1
    if is_exact := _is_exact(steps_s, counts, usual_s):
        starts = np.flatnonzero(steps_s > (counts + 0.5) * usual_s) + 1
        fit = _fitted(samples, times_s, starts, usual_s, 0.0)
    elif is_measured.sum() < min(_FEWEST_FOR_JITTER, len(samples) / 2) and len(pauses):
        fit = _fitted(samples, times_s, pauses, usual_s, 0.0)
    else:
        samples, times_s = samples[is_measured], times_s[is_measured]
        if not (guesses_s := _guesses_s(samples, times_s, nominal_hz)):
            return None
        is_prompt = _is_prompt(samples, times_s, guesses_s[0])
        samples, times_s = samples[is_prompt], times_s[is_prompt]
        fit = _best_fit(samples, times_s, guesses_s)
    if fit is None:
        return None
    after, sizes = samples[fit.starts], np.maximum(np.rint(fit.steps_s / fit.period_s), 1)
    is_late = ((stored - after) * fit.period_s < _LEAST_AFTER_S) & (fit.steps_s < _CATCHING_UP_S)
    if is_late.all() and not is_exact:
        after, sizes = after[:0], sizes[:0]  # the link may only have stalled
    # The largest are left unfilled until no more than ten times the signal is missing.
    order = np.argsort(sizes)
    is_filled = np.zeros(len(sizes), bool)
    is_filled[order] = np.cumsum(sizes[order]) <= 10 * stored
    return StampedClock(
        1 / fit.period_s,
        fit.tolerance,
        dict(zip(after[is_filled].tolist(), map(int, sizes[is_filled]), strict=True)),
        sorted([*after[~is_filled].tolist(), *resets]),
    )


def _is_exact(steps_s: FloatArray, counts: IntArray, period_s: float) -> bool:
    """Whether the stamps come from the amplifier's own counter, so are whole periods apart."""
    periods = steps_s / period_s if period_s > 0 else np.full(len(counts), np.nan)
    return bool(
        (np.abs(periods - np.rint(periods)) < 0.02).all() and (periods > counts - 0.5).all()
    )


def _guesses_s(samples: IntArray, times_s: FloatArray, nominal_hz: float) -> list[float]:
    """Periods to start from. Losses show only at about the right rate, and the reverse."""
    if len(samples) < _SHORTEST_RUN:
        return []
    mean_s = float((times_s[-1] - times_s[0]) / (samples[-1] - samples[0]))
    stamps_in_baseline = _BASELINE_S * len(samples) / max(times_s[-1], 1e-9)
    guesses_s = [mean_s, 1 / nominal_hz if nominal_hz else mean_s]
    for lag in {1, int(np.clip(stamps_in_baseline, 1, len(samples) // 2))}:
        slopes = (times_s[lag:] - times_s[:-lag]) / (samples[lag:] - samples[:-lag])
        guesses_s.append(float(np.median(slopes)))
    # Stamps that come in bursts have a usual slope near zero, which is no period.
    shortest_s = max(min(guesses_s[:2]) / 3, 1e-9)
    return sorted({guess for guess in guesses_s if shortest_s < guess < 1e9})


def _jitter_s(late_s: FloatArray) -> float:
    """Its SD, from neighbouring stamps, so that neither steps nor a slope count."""
    jumps_s = np.diff(late_s)
    return _SD_PER_MAD * float(np.median(np.abs(jumps_s - np.median(jumps_s)))) / 2**0.5


def _is_prompt(samples: IntArray, times_s: FloatArray, period_s: float) -> NDArray[np.bool_]:
    """False for the stamps of a stall, which later ones make up for."""
    from scipy.ndimage import minimum_filter1d

    late_s, per_stamp_s = times_s - period_s * samples, period_s * float(np.diff(samples).mean())
    ahead = int(np.clip(_CATCHING_UP_S / per_stamp_s, _SHORTEST_RUN, len(samples)))
    floor_s = minimum_filter1d(late_s, ahead, mode="nearest", origin=-(ahead // 2))
    return np.asarray(late_s - floor_s <= period_s + _STALL_FACTOR * _jitter_s(late_s))


def _best_fit(samples: IntArray, times_s: FloatArray, guesses_s: list[float]) -> _Fit | None:
    if len(samples) < _SHORTEST_RUN or not (
        best := _fitted(samples, times_s, _NO_STARTS, 1.0, 0.0)
    ):
        return None
    plain_s = best.misfit_s
    for period_s in guesses_s:
        fit = _with_losses(samples, times_s, period_s)
        fit = fit and _with_losses(samples, times_s, fit.period_s)
        if fit and len(fit.starts) * _SHORTEST_RUN <= len(samples):
            # By Schwarz's criterion, with a place and a size for each step.
            allowed_s = plain_s * len(samples) ** (-len(fit.starts) / len(samples))
            best = fit if fit.misfit_s < min(allowed_s, best.misfit_s) else best
    return best


def _with_losses(samples: IntArray, times_s: FloatArray, period_s: float) -> _Fit | None:
    """A step lies where the lateness of a few stamps exceeds that of the few before."""
    from scipy.ndimage import maximum_filter1d

    late_s = times_s - period_s * samples
    packet_s = min(period_s * float(np.median(np.diff(samples))), _LONGEST_PACKET_S)
    least_s = max(packet_s / 2, _JITTER_FACTOR * _jitter_s(late_s))
    padded_s = np.pad(late_s, _SHORTEST_RUN - 1, "edge")
    means_s = sliding_window_view(padded_s, _SHORTEST_RUN).mean(axis=1)
    rises_s = means_s[_SHORTEST_RUN:] - means_s[:-_SHORTEST_RUN]
    is_step = (rises_s > least_s) & (rises_s == maximum_filter1d(rises_s, 2 * _SHORTEST_RUN - 1))
    fit = _fitted(samples, times_s, np.flatnonzero(is_step) + 1, period_s, least_s)
    # A clock that wanders leaves a misfit as large as its steps.
    while fit and (is_small := fit.steps_s < _MISFIT_FACTOR * fit.misfit_s).any():
        fit = _fitted(samples, times_s, fit.starts[~is_small], fit.period_s, least_s)
    return fit


def _fitted(
    samples: IntArray, times_s: FloatArray, starts: IntArray, period_s: float, least_s: float
) -> _Fit | None:
    """Without those ``starts`` at which the lines, at ``period_s``, rise by under ``least_s``."""

    def steps_s(period_s: float) -> FloatArray:
        return np.diff([np.median(p) for p in np.split(times_s - period_s * samples, starts)])

    while (is_small := steps_s(period_s) < least_s).any():
        starts = starts[~is_small]
    x, y = (
        np.concatenate([part - part.mean() for part in np.split(values, starts)])
        for values in (samples, times_s)
    )
    period_s = float(x @ y / (x @ x)) if x.any() else period_s
    if not 1e-9 < period_s < 1e9:
        return None
    misfit_s = float(np.abs(y - period_s * x).mean())
    # Lateness is correlated from stamp to stamp, so more stamps do not make the slope surer.
    tolerance = _CRYSTAL + 4 * misfit_s / (period_s * max(float(np.ptp(x)), 1.0))
    return _Fit(period_s, starts, steps_s(period_s), misfit_s, tolerance)
