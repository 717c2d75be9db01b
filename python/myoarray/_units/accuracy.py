"""The rate of agreement with the truth that a train can expect, and where it may be wrong.

Each discharge, and each peak of the source that is none, gets odds from two witnesses: its height,
against the tail of the source's other peaks, and its place in the unit's rhythm. Each discharge
also competes with the unit that would explain it next best. Errors that look like no error in the
source show in the rhythm alone, and their rates are fitted for each unit. The expected counts of
false, missed and mistimed discharges give the accuracy. Times are in seconds.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from myoarray._model.arrays import BoolArray, FloatArray
from myoarray._units.comparison import TOLERANCE_S
from myoarray._units.measures import PAUSE_S
from myoarray._units.rhythm import Rhythm
from myoarray._units.rhythm import rhythms as find_rhythms
from myoarray._units.search.evidence import Evidence, Spares

LEAST_DOUBT = 0.01
"""The chance of an error from which a moment is listed. The list then holds most errors."""

_TAIL_SHARE = 0.25  # as many spare peaks as this share of the discharges shape the tail
_LEAST_HEIGHT_SD = 0.04  # of the usual height; no real potential repeats more exactly
_MISFIT = 2.0  # by which margins overstate the evidence, as waveforms are not quite constant
_HIDDEN_SHARE = 0.002  # of discharges that are false or missed with no sign in the source,
_HIDDEN_WEIGHT = 50  # before the rhythm is seen; and the discharges that this belief is worth
_STEPS = 6  # of fitting those shares
_MURKY_FLOOR = 0.25  # of other peaks; the cleaner a source is, the less can hide in it
_STRANGERS_PER_SHORT = 1.3  # one that lands mid-way, or beside another stranger, leaves none
_SHARED_ERROR = 4.5  # timing variance over what the halves show: an overlap drags both alike
_DAMPED_SHARE = 0.03  # of discharges in a murky source that an unknown potential pulls far down
_TONIC_HZ = 10.0  # units stop of themselves at 5 to 8 Hz, and seldom from above this rate
_TONIC_SPREAD_HZ = 1.0  # of the logistic step round that rate
_LEAST_TRACE = 0.35  # of the usual height: a lower peak in a pause is some other unit
_SAME_EFFORT = 0.8  # of the power at which a unit fired before a pause


class Setting(NamedTuple):
    """What all trains of a recording share."""

    fs_hz: float
    block_s: float
    activity: FloatArray
    """The signal's power in each block; 0 in rests that were cut out."""
    lost: BoolArray

    @classmethod
    def of(cls, fs_hz: float, block_s: float, power: FloatArray, lost: BoolArray) -> "Setting":
        """Bridges the lost blocks, and smooths the power over half a second."""
        heard = np.flatnonzero(~lost)
        power = np.interp(np.arange(len(power)), heard, power[heard])
        activity = np.convolve(np.pad(power, 4, "edge"), np.ones(9) / 9, "valid")
        return cls(fs_hz, block_s, activity, lost)


class Judgement(NamedTuple):
    accuracy: float
    doubtful_s: FloatArray
    doubt: FloatArray
    """The chance of an error at each of ``doubtful_s``."""


def judge(evidence: Sequence[Evidence], setting: Setting) -> list[Judgement]:
    """One for each train. A train with too few discharges has NaN for its accuracy."""
    rhythms = find_rhythms([e.discharges.times for e in evidence])
    expected = [_expected(e.discharges.times, r) for e, r in zip(evidence, rhythms, strict=True)]
    usual_short = float(np.median([r.is_short.mean() for r in rhythms if r] or 0))
    trades = _trades(evidence, rhythms, expected)
    unknown = Judgement(math.nan, np.empty(0), np.empty(0))
    return [
        _judge(train, rhythm, own, trade, usual_short, setting) if rhythm else unknown
        for train, rhythm, own, trade in zip(evidence, rhythms, expected, trades, strict=True)
    ]


class _Trades(NamedTuple):
    losing: FloatArray
    """For each discharge, the odds that it is its rival's."""
    offered_s: FloatArray
    """The discharges of other trains whose rival this one is."""
    winning: FloatArray


def _expected(at_s: FloatArray, rhythm: Rhythm | None) -> FloatArray:
    return np.ones(len(at_s)) if rhythm is None else rhythm.expectation(at_s)


def _trades(
    evidence: Sequence[Evidence], rhythms: list[Rhythm | None], expected: list[FloatArray]
) -> list[_Trades]:
    if not evidence:
        return []
    every = [e.discharges for e in evidence]
    rivals = np.concatenate([d.rivals for d in every])
    at_s = np.concatenate([d.times + d.rival_lags for d in every])
    margins = np.concatenate([d.margins for d in every]) / _MISFIT
    odds = np.exp(-np.maximum(margins, -20)) / np.concatenate(expected)
    for unit, rhythm in enumerate(rhythms):
        odds[rivals == unit] *= _expected(at_s[rivals == unit], rhythm)
    losing = np.split(odds, np.cumsum([len(d.times) for d in every[:-1]], dtype=np.int64))
    return [_Trades(own, at_s[rivals == u], odds[rivals == u]) for u, own in enumerate(losing)]


class _Heights:
    """The heights of true discharges, against the tail of the source's other peaks."""

    def __init__(self, evidence: Evidence, rhythm: Rhythm) -> None:
        heights, spares = evidence.discharges.heights, evidence.spares
        self._usual = float(np.median(heights))
        # The upper half alone, as the threshold cuts the lower and false discharges swell it.
        self.sd = max(float(np.quantile(heights, 0.84)) - self._usual, _LEAST_HEIGHT_SD)
        while_firing = np.sort(spares.heights[rhythm.is_firing(spares.times)])[::-1]
        tail = np.r_[while_firing, 0][: 1 + max(round(_TAIL_SHARE * len(heights)), 10)]
        self.floor = float(tail[-1])
        self._decay = max(float((tail - self.floor).mean()), 0.01)
        firing_s = np.minimum(np.diff(rhythm.times_s), 2 * PAUSE_S).sum()
        self.rate_hz = len(tail) / firing_s
        """Of spare peaks above ``floor``."""
        self.murk = min((self.floor / _MURKY_FLOOR) ** 3, 1)
        """The largest share of errors that can hide in this source."""

    def rate_above_hz(self, height: float) -> float:
        return float(self.rate_hz * math.exp((self.floor - height) / self._decay))

    def noise_hz(self, heights: FloatArray) -> FloatArray:
        """The rate of other peaks of each height, over the density of true ones there."""
        heights = np.clip(heights, -1, max(self._usual, self.floor))
        scale = 0.55 * self.sd  # of a logistic density with that SD
        true = 1 / (4 * scale * np.cosh((heights - self._usual) / (2 * scale)) ** 2)
        noise = self.rate_hz / self._decay * np.exp((self.floor - heights) / self._decay)
        return np.asarray(noise / (true + _DAMPED_SHARE * self.murk) + 1e-100)


def _judge(
    evidence: Evidence,
    rhythm: Rhythm,
    expected: FloatArray,
    trades: _Trades,
    usual_short: float,
    setting: Setting,
) -> Judgement:
    discharges, spares = evidence.discharges, evidence.spares
    times_s, count = discharges.times, len(discharges.times)
    heights = _Heights(evidence, rhythm)
    spare_odds = rhythm.expectation(spares.times) / heights.noise_hz(spares.heights)
    offered_s, offered = np.r_[spares.times, trades.offered_s], np.r_[spare_odds, trades.winning]

    visible = heights.noise_hz(discharges.heights) / expected + trades.losing
    false = _with_hidden(visible, 1 / (rhythm.usual_s(times_s) * expected), heights.murk)
    false = _with_strangers(false, times_s, rhythm, usual_short)
    missed_s, missed = _missed(rhythm, offered_s, offered, heights.murk)
    least = max(heights.floor, _LEAST_TRACE)
    high_s = spares.times[spares.heights > least]
    paused_s, paused = _paused(rhythm, high_s, heights.rate_above_hz(least), setting)
    listed = paused >= LEAST_DOUBT
    paused_s[listed] = _at_traces(paused_s[listed], spares, rhythm)
    mistimed = (1 - false) * _mistimed(discharges.stretches, setting.fs_hz)

    common = count - false.sum() - mistimed.sum()
    accuracy = common / (count + missed.sum() + paused.sum() + mistimed.sum())
    at_s, doubt = np.r_[times_s, missed_s, paused_s], np.r_[false + mistimed, missed, paused]
    order = np.argsort(at_s)
    order = order[doubt[order] >= LEAST_DOUBT]
    return Judgement(float(accuracy), at_s[order], np.minimum(doubt[order], 1))


def _with_hidden(visible: FloatArray, hidden: FloatArray, most: float) -> FloatArray:
    """Chances of errors whose odds are ``visible + share * hidden``, with the share fitted."""
    share = min(10 * _HIDDEN_SHARE, most)
    for _ in range(_STEPS):
        explained = (share * hidden / (1 + visible + share * hidden)).sum()
        fitted = (explained + _HIDDEN_SHARE * _HIDDEN_WEIGHT) / (len(hidden) + _HIDDEN_WEIGHT)
        share = min(fitted, most)
    return 1 - 1 / (1 + visible + share * hidden)


def _with_strangers(
    false: FloatArray, times_s: FloatArray, rhythm: Rhythm, usual_short: float
) -> FloatArray:
    """Raise the chances beside short intervals, if those are commoner than in the other trains.

    A train that holds two units can have a clean source, and a rhythm too loose to object to
    anything. But each stranger leaves a short interval.
    """
    usual = usual_short * len(rhythm.is_short)
    strangers = _STRANGERS_PER_SHORT * (rhythm.is_short.sum() - usual - 2 * usual**0.5)
    ends_s = np.r_[rhythm.times_s[:-1][rhythm.is_short], rhythm.times_s[1:][rhythm.is_short]]
    room = np.isin(times_s, ends_s) * (1 - false)
    share = float(np.clip((strangers - false.sum()) / max(room.sum(), 1), 0, 0.9))
    return np.asarray(false + room * share)


def _missed(
    rhythm: Rhythm, offered_s: FloatArray, odds: FloatArray, most_hidden: float
) -> tuple[FloatArray, FloatArray]:
    """Where a discharge may be missing from an interval that is no pause."""
    gap = np.searchsorted(rhythm.times_s, offered_s)
    inside = ~np.r_[True, rhythm.is_pause, True][gap]
    gap, offered_s, odds = gap[inside] - 1, offered_s[inside], odds[inside]
    visible = np.bincount(gap, odds, len(rhythm.intervals)).astype(np.float64)
    chance = _with_hidden(visible, rhythm.double_odds() * ~rhythm.is_pause, most_hidden)
    seen = odds * (1 - chance[gap])
    unseen = np.maximum(chance - np.bincount(gap, seen, len(visible)), 0)
    # Even an unseen discharge leaves a trace, so the best offer in the gap stands for it.
    by_odds = np.argsort(odds)
    traces_s = rhythm.middles_s.copy()
    traces_s[gap[by_odds]] = offered_s[by_odds]
    moments_s, which = np.unique(np.r_[offered_s, traces_s], return_inverse=True)
    return moments_s, np.bincount(which, np.r_[seen, unseen]).astype(np.float64)


def _paused(
    rhythm: Rhythm, spare_s: FloatArray, spare_hz: float, setting: Setting
) -> tuple[FloatArray, FloatArray]:
    """Where a unit may have gone on firing unseen: in pauses, and before and after its train.

    It did if the signal is lost there. It probably did if it falls silent at a brisk rate while
    the effort stays, or if its source has more high peaks than while its discharges are taken out.
    """
    blocks = len(setting.activity)
    edges_s = np.r_[0, rhythm.times_s, blocks * setting.block_s]
    moments, chances = [np.empty(0)], [np.empty(0)]
    for index in np.flatnonzero(np.r_[True, rhythm.is_pause, True]).tolist():
        ends_s = edges_s[index : index + 2]
        usual_s = rhythm.usual_s(ends_s)
        steps = round(float((ends_s[1] - ends_s[0]) / usual_s.mean()))
        if steps < 2:
            continue
        at_s = np.linspace(ends_s[0], ends_s[1], steps + 1)[1:-1]
        block = np.minimum((at_s / setting.block_s).astype(np.int64), blocks - 1)
        chance = np.zeros(len(at_s))
        for side, step in ((0, 1), (1, -1)):
            if (index, side) in ((0, 0), (len(rhythm.times_s), 1)):
                continue
            effort = np.interp(
                ends_s[side] / setting.block_s - 0.5, range(blocks), setting.activity
            )
            stays = np.minimum.accumulate((setting.activity[block] > _SAME_EFFORT * effort)[::step])
            brisk = 1 / (1 + math.exp((_TONIC_HZ - 1 / usual_s[side]) / _TONIC_SPREAD_HZ))
            lost = np.minimum.accumulate(setting.lost[block][::step])
            beside_lost = setting.lost[block].any() and (~setting.lost[block]).sum() <= 2
            chance = np.maximum(chance, np.where(lost | beside_lost, 1, brisk * stays)[::step])
        usual_count = spare_hz * (ends_s[1] - ends_s[0])
        excess = np.diff(np.searchsorted(spare_s, ends_s))[0] - usual_count - usual_count**0.5
        moments.append(at_s)
        chances.append(np.maximum(chance, min(excess / steps, 1)))
    return np.concatenate(moments), np.concatenate(chances)


def _at_traces(at_s: FloatArray, spares: Spares, rhythm: Rhythm) -> FloatArray:
    """Each moment of a pause, moved to the source's highest peak within half an interval."""
    reach_s = rhythm.usual_s(at_s) / 2
    firsts, stops = np.searchsorted(spares.times, [at_s - reach_s, at_s + reach_s])
    moved_s = at_s.copy()
    for index in np.flatnonzero(stops > firsts):
        near = slice(firsts[index], stops[index])
        moved_s[index] = spares.times[near][spares.heights[near].argmax()]
    return moved_s


def _mistimed(stretches_s: FloatArray, fs_hz: float) -> FloatArray:
    """The chance that each falls outside the tolerance, once both it and the truth are rounded.

    The two halves of a potential each time it, and the more they disagree the more both err.
    """
    from scipy.special import erfc

    variance = _SHARED_ERROR * (np.square(stretches_s) + 2 * np.square(stretches_s).mean()) / 3
    variance = variance * fs_hz**2 + 1 / 6
    return np.asarray(erfc((max(1, round(TOLERANCE_S * fs_hz)) + 0.5) / np.sqrt(2 * variance)))
