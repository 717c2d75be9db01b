"""The states of a sliding muscle in which a train is at home.

After a slide of a few millimetres a unit looks more like its neighbour did than like itself. A
filter that knows nothing of the state therefore joins one unit in some states to another in the
rest. So a new train keeps only the states in which it is densest, and spreads from there, step by
step, as its waveform is learnt. Two trains of one unit that meet on the way are stitched together.
"""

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
            best, most = (ticks, beats(ticks)) if beats(ticks) > most else (best, most)
    return best
