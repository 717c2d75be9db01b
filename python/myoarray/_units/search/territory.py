"""The states of a sliding muscle in which a train is at home.

After a slide of a few millimetres a unit looks more like its neighbour did than like itself. A
filter that knows nothing of the state therefore joins one unit in some states to another in the
rest. So a new train keeps only the states in which it is densest, and spreads from there, step by
step, as its waveform is learnt. Two trains of one unit that meet on the way are stitched together.
A train whose rhythm breaks whenever the muscle passes one state is two units, and is cut there.
"""

import math

import numpy as np

from myoarray._model.arrays import BoolArray, FloatArray, IntArray
from myoarray._units.search.residual import TICKS

_HOME_STAGES = 2  # steps over which one waveform still matches
_REACH = 2  # levels, or one stage, by which a train may spread in one pass
_PRESENT = 0.4  # of its rate at home; less is strays
_SAME_RATE = 0.2  # in log interval: a unit's rate changes less with the state
_LEAST_GAIN = 1.1  # in regular intervals, of a stitched train over the better part
_LEAST_KEPT = 0.55  # of each part; two whole units would each lose half
_REGULAR = (0.65, 1.45)  # of the usual interval: two and a half SDs of a steady unit
_CROWDED = 0.5  # of the usual interval
_STEADIEST = 0.12  # SD of a unit's intervals over the usual one
_ODD = 0.1  # share of intervals that keep no rhythm, through errors
_BROKEN = -4.0  # log odds of one unit against two; over all seams, one unit seldom falls under 0
_PRIOR_ONE = 3.0  # the same odds beforehand: a tenth of trains are two, less for the choice of seam
_LEAST_SIDE = 0.15  # of a train, on either side of a seam
_PARTIAL = 0.75  # of the regular intervals that the time has room for
_BETTER = 1.5  # log odds by which a train must carry on better than the one that it takes from
_MOSTLY = 0.75  # of its discharges, which a train keeps when it takes over from another
_SEAMS = np.linspace(0.05, 0.95, 19)


def homeland(ticks: IntArray, states: FloatArray, stages: int) -> IntArray:
    """The ticks in the range of states that holds most of them."""
    if not len(ticks):
        return ticks
    own = states[ticks // TICKS] * (stages - 1)
    ordered = np.sort(own)
    low = ordered[np.argmax(np.searchsorted(ordered, ordered + _HOME_STAGES) - np.arange(len(own)))]
    return np.asarray(ticks[(own >= low) & (own < low + _HOME_STAGES)])


def reachable(counts: IntArray, frames: IntArray) -> BoolArray:
    """The levels open to a train that has ``counts`` discharges in the ``frames`` of each."""
    near, levels = np.ones(3), np.arange(len(counts))
    around = np.convolve(counts, near, "same")
    rates = around / np.maximum(np.convolve(frames, near, "same"), 1)
    home = int(np.argmax(around))
    absent = levels[rates < _PRESENT * rates[home]]
    below = absent[absent < home].max(initial=-1)
    above = absent[absent > home].min(initial=len(levels))
    return np.asarray((levels > below - _REACH) & (levels < above + _REACH))


def stitched(first: IntArray, second: IntArray, states: FloatArray) -> IntArray | None:
    """One train below some state and the other above it, if together they keep one rhythm."""
    usual = np.median(np.diff(first))
    if abs(np.log(np.median(np.diff(second)) / usual)) > _SAME_RATE:
        return None

    def beats(ticks: IntArray) -> int:
        ratios = np.diff(ticks) / usual
        regular = (ratios > _REGULAR[0]) & (ratios < _REGULAR[1])
        return int(regular.sum() - np.sum(ratios < _CROWDED))

    low, high = sorted((first, second), key=lambda ticks: np.median(states[ticks // TICKS]))
    best, most = None, _LEAST_GAIN * max(beats(low), beats(high))
    for seam in _SEAMS:
        below, above = low[states[low // TICKS] < seam], high[states[high // TICKS] >= seam]
        if len(below) > _LEAST_KEPT * len(low) and len(above) > _LEAST_KEPT * len(high):
            ticks = np.sort(np.r_[below, above])
            if beats(ticks) > most:
                best, most = ticks, beats(ticks)
    return best if best is None or broken_sides(best, states) is None else None


def claimed(
    own: IntArray, other: IntArray, states: FloatArray
) -> tuple[IntArray, BoolArray] | None:
    """If a train ends at some state where another carries its rhythm on: the whole of it, and
    which ticks of the other that takes."""
    usual = np.median(np.diff(own))
    if len(own) * usual > _PARTIAL * len(states) * TICKS:
        return None
    mine, theirs = states[own // TICKS], states[other // TICKS]
    sign = 1 if np.median(mine) < np.median(theirs) else -1
    best, most = None, _BETTER
    for seam in _SEAMS:
        kept, taken = sign * (mine - seam) < 0, sign * (theirs - seam) >= 0
        if kept.mean() > _MOSTLY and taken.sum() > _LEAST_SIDE * len(other):
            ticks = np.sort(np.r_[own[kept], other[taken]])
            odds = _continuity(ticks, states[ticks // TICKS] < seam)
            if odds > most and odds > _continuity(other, taken) + _BETTER:
                best, most = (ticks, taken), odds
    return best


def broken_sides(ticks: IntArray, states: FloatArray) -> BoolArray | None:
    """If the rhythm starts afresh at some state, which ticks lie below it."""
    odds, side = _weakest_seam(ticks, states)
    return side if odds < _BROKEN else None


def intact_share(ticks: IntArray, states: FloatArray) -> float:
    """The agreement that a train can expect to keep, given that it may be two units."""
    odds, side = _weakest_seam(ticks, states)
    if side is None:
        return 1.0
    is_two = 1 / (1 + math.exp(min(odds + _PRIOR_ONE, 50)))
    major = max(side.mean(), 1 - side.mean())
    return float(1 - is_two * (1 - major / (2 - major)))


def _weakest_seam(ticks: IntArray, states: FloatArray) -> tuple[float, BoolArray | None]:
    sides = [states[ticks // TICKS] < seam for seam in _SEAMS]
    sides = [s for s in sides if _LEAST_SIDE * len(s) < s.sum() < (1 - _LEAST_SIDE) * len(s)]
    seams = ((_continuity(ticks, side), side) for side in sides)
    return min(seams, key=lambda seam: seam[0], default=(math.inf, None))


def _continuity(ticks: IntArray, side: BoolArray) -> float:
    """The log odds that the intervals from one side to the other are those of one unit.

    Between two units such an interval is the sum of two random parts of an interval, whose
    density is a triangle. Long ones say nothing, since a discharge may be missing.
    """
    intervals = np.diff(ticks)
    ratios = intervals / np.median(intervals)
    sd = max(1.4826 * float(np.median(abs(ratios - 1))), _STEADIEST)
    across = ratios[np.diff(side) & (ratios < 1.6)]
    one = np.exp(-0.5 * ((across - 1) / sd) ** 2) / (sd * (2 * np.pi) ** 0.5)
    return float(np.log(_ODD + (1 - _ODD) * one / np.maximum(1 - abs(across - 1), 0.2)).sum())
