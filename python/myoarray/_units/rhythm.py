"""What a unit's rhythm says about where it discharges. Times are in seconds."""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myoarray._model.arrays import BoolArray, FloatArray, IntArray
from myoarray._units.measures import DOUBLET_S, PAUSE_S

_FEWEST = 8  # discharges that a rhythm needs
_NEIGHBOURS = 5  # intervals on either side, whose median is the usual one at that time
_LEAST_SPREAD = 0.08  # of the log interval; no unit is steadier
_STEADY_SPREAD = 0.3  # nor does one that fires steadily go beyond this
_FREEDOM = 6  # of Student's t, whose tails cover ramps and the long intervals at low rates
_T_PEAK = 0.3827  # its density at 0
_ODD_SHARE = 0.01  # of intervals that follow no rhythm
_ODD_RANGE = np.log(2.0 / DOUBLET_S)  # they spread evenly in log time, from a doublet to 2 s
_MAD_TO_SD = 1.4826  # for a normal distribution
_SHORT = 0.4  # of the upper quartile: 2.4 SDs below the mean for the least steady of units
_BURST_STEP_S = 0.005  # fine beside a burst
_BURST_BINS = 13  # of a Hann window, 30 ms wide at half its height: a burst of tremor
_SLOW_BINS = 201  # a second: slower changes are the usual interval's
_FEWEST_FOR_BURSTS = 4  # trains; fewer do not outline the bursts


class Rhythm:
    """Intervals that are log-normal, with heavy tails, about a usual one that drifts.

    They are measured on a clock that may run faster during bursts: ``clock_s`` is its reading
    at every 5 ms. The second discharges of doublets stand outside the rhythm.
    """

    def __init__(self, times_s: FloatArray, clock_s: FloatArray | None = None) -> None:
        self._clock_s = clock_s
        self.times_s = _firsts(times_s)
        self._doublet_share = (len(times_s) - len(self.times_s) + 0.1) / len(self.times_s)
        self._readings = self._read(self.times_s)
        self.intervals = np.maximum(np.diff(self._readings), 1e-3)
        self.middles_s = self._time_s(self._readings[:-1] + self.intervals / 2)
        is_steady = self.intervals < max(PAUSE_S, 1.01 * float(np.median(self.intervals)))
        logs = np.log(self.intervals[is_steady])
        windows = sliding_window_view(np.pad(logs, _NEIGHBOURS, "reflect"), 2 * _NEIGHBOURS + 1)
        ordered = np.sort(np.delete(windows, _NEIGHBOURS, axis=1), axis=1)
        self._usual = ordered[:, _NEIGHBOURS - 1 : _NEIGHBOURS + 1].mean(axis=1)
        self._usual_at_s = self.middles_s[is_steady]
        self.spread = max(_MAD_TO_SD * float(np.median(abs(logs - self._usual))), _LEAST_SPREAD)
        upper = np.exp(np.interp(self.middles_s, self._usual_at_s, ordered[:, -3]))
        self.is_short: BoolArray = self.intervals < _SHORT * upper
        """For each interval. A false discharge nearly always makes one."""
        longest = 2.5 * np.exp(2 * max(self.spread - 0.2, 0))
        self.is_pause: BoolArray = self.intervals > longest * self.usual_s(self.middles_s)
        """For each interval: whether two discharges or more would fit in it."""

    def usual_s(self, at_s: FloatArray) -> FloatArray:
        return np.asarray(np.exp(np.interp(at_s, self._usual_at_s, self._usual)))

    def double_odds(self) -> FloatArray:
        """For each interval, how much likelier its length is for two than for one."""
        usual_s = self.usual_s(self.middles_s)
        return self._density(self.intervals, usual_s, 2) / self._density(self.intervals, usual_s)

    def expectation(self, at_s: FloatArray) -> FloatArray:
        """Per second, the odds of a discharge at each time, given those before and after it."""
        after = np.searchsorted(self.times_s, at_s, side="right") + 1
        before = np.searchsorted(self.times_s, at_s)
        readings, now = np.r_[-np.inf, self._readings, np.inf], self._read(at_s)
        usual_s = self.usual_s(at_s)
        # Beyond a pause, only the nearer neighbour has a say.
        pause = 4 * usual_s
        first = np.minimum(now - readings[before], pause)
        second = np.minimum(readings[after] - now, pause)
        odds = self._density(first, usual_s) * self._density(second, usual_s)
        odds /= self._density(np.minimum(first + second, pause), usual_s)
        times_s = np.r_[-np.inf, self.times_s, np.inf]
        is_doublet = np.minimum(at_s - times_s[before], times_s[after] - at_s) <= DOUBLET_S
        is_doublet &= after - before == 1
        return np.where(is_doublet, self._doublet_share / DOUBLET_S, odds)

    def is_firing(self, at_s: FloatArray) -> BoolArray:
        gaps_s = np.diff(self.times_s, prepend=-np.inf, append=np.inf)
        return np.asarray(gaps_s[np.searchsorted(self.times_s, at_s)] < 2 * PAUSE_S)

    def _density(self, intervals: FloatArray, usual_s: FloatArray, steps: int = 1) -> FloatArray:
        """Per second, of the time that ``steps`` intervals in a row take."""
        intervals = np.maximum(intervals, 1e-3)
        spread = self.spread / steps**0.5
        z = np.log(intervals / (steps * usual_s)) / spread
        regular = _T_PEAK / spread * (1 + z * z / _FREEDOM) ** (-(_FREEDOM + 1) / 2)
        odd = _ODD_SHARE / _ODD_RANGE if steps == 1 else 0.0
        return np.asarray((regular + odd) / intervals)

    def _read(self, times_s: FloatArray) -> FloatArray:
        if self._clock_s is None:
            return times_s
        return np.interp(times_s / _BURST_STEP_S, np.arange(len(self._clock_s)), self._clock_s)

    def _time_s(self, readings: FloatArray) -> FloatArray:
        if self._clock_s is None:
            return readings
        steps = np.interp(readings, self._clock_s, np.arange(len(self._clock_s)))
        return np.asarray(steps * _BURST_STEP_S)


def rhythms(trains_s: Sequence[FloatArray]) -> list[Rhythm | None]:
    """Of each train that has enough discharges.

    In a tremor all units fire in the same bursts. On a clock that runs with the other units'
    discharges each is steady again, and such clocks are taken if they make the units steadier.
    """
    long = [index for index, times_s in enumerate(trains_s) if len(_firsts(times_s)) >= _FEWEST]
    found = {index: Rhythm(trains_s[index]) for index in long}
    if len(long) >= _FEWEST_FOR_BURSTS and _usual_spread(found) > _STEADY_SPREAD:
        bins = [np.maximum(trains_s[i] / _BURST_STEP_S, 0).astype(np.int64) for i in long]
        pooled = np.bincount(np.concatenate(bins), minlength=_SLOW_BINS)
        others = (pooled - np.bincount(own, minlength=len(pooled)) for own in bins)
        clocked = {i: Rhythm(trains_s[i], _clock_s(c)) for i, c in zip(long, others, strict=True)}
        found = min(found, clocked, key=_usual_spread)
    return [found.get(index) for index in range(len(trains_s))]


def _usual_spread(found: dict[int, Rhythm]) -> float:
    return float(np.median([rhythm.spread for rhythm in found.values()]))


def _clock_s(counts: IntArray) -> FloatArray:
    quick, slow = (np.hanning(n) / np.hanning(n).sum() for n in (_BURST_BINS, _SLOW_BINS))
    rate, mean = np.convolve(counts, quick, "same"), np.convolve(counts, slow, "same")
    floor = 0.02 * mean + 1e-6  # so that the clock never stops
    return np.append(0, np.cumsum((rate + floor) / (mean + floor)) * _BURST_STEP_S)


def _firsts(times_s: FloatArray) -> FloatArray:
    return times_s[np.diff(times_s, prepend=-np.inf) > DOUBLET_S]
