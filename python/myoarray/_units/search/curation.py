"""Trains that are not one unit each: duplicates, fragments of one unit, and blends of several."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np

from myoarray._core import separation
from myoarray._model.arrays import BoolArray, Float32Array, FloatArray, IntArray
from myoarray._units.measures import PAUSE_S, firing
from myoarray._units.resampling import NOMINAL_HZ
from myoarray._units.search.residual import TICKS, Train
from myoarray._units.search.resolving import DOUBLET, apart
from myoarray._units.search.templates import Model, Templates
from myoarray._units.search.territory import broken_sides, stitched
from myoarray._units.search.whitening import Whitened

FEWEST_DISCHARGES = 12
"""The average of fewer is mostly noise."""
ALIKE = 0.85
"""The similarity at which one waveform can stand for two."""
AKIN = 0.5
"""The similarity that two stages of a unit keep while fatigue or a change of force reshapes it."""
MEETING = 0.4
"""The similarity of two parts of a sliding unit, each barely known where they meet."""

_PAUSE_FRAMES = round(PAUSE_S * NOMINAL_HZ)
_LONGEST_LAG = 128  # frames: two trains of one unit may mark any part of its waveform
_CHANCE_COINCIDENCES = 4  # any two short trains have as many at some lag
_LOOSE_WIDTH = 15  # frames: 7 ms, by which the length of a potential may drift
_LOOSE_SHARE = 0.4  # beyond chance; synchronised units reach about 0.1
_MOST_CROWDED_TURNS = 0.15  # independent units crowd nearly half
_RANDOM_INTERVAL_COV = 0.5  # one unit stays under 0.35; random picks of several approach 1
_REGULAR_INTERVAL_COV = 0.35  # the most that one steady unit has
_SELDOM = 1 / 3  # of chance; with a unit fewer, only errors and doublets come so close
_SHORT_INTERVAL = 0.55  # of the upper quartile; one unit hardly ever fires so soon
_LONGEST_SHORT_INTERVAL = 120  # frames: at 17 Hz and less, no interval proves a second unit
_FEWEST_SHORT_INTERVALS = 6  # fewer cannot show that a division parts them
_SPLIT_FRAMES = 32  # with _SPLIT_COMPONENTS, the part of a window that holds most of a potential
_SPLIT_COMPONENTS = 32
_MOST_WINDOWS = 800  # more do not change the principal axes, and cost time


def distinct(
    trains: Sequence[IntArray], known: Sequence[IntArray] = (), share: float = 0.3
) -> BoolArray:
    """Which trains share less than ``share`` of their discharges with any before them that stays.

    The share is of the shorter train, to within a sample, after the best shift. A train that
    follows another more loosely, but far beyond chance, is no unit either: it is the tail of a
    potential whose length drifts.
    """
    every = [*known, *trains]
    common = separation.count_coincidences(trains, every, _LONGEST_LAG, 3)
    lengths = np.array([len(train) for train in every])
    shorter = np.minimum(lengths[len(known) :, None], lengths)
    same = common > np.maximum(share * shorter, _CHANCE_COINCIDENCES)
    rates = np.array([_usual_rate(train) for train in every])
    chance = _LOOSE_WIDTH * np.maximum(rates[len(known) :, None], rates)
    loosely = separation.count_coincidences(trains, every, _LONGEST_LAG, _LOOSE_WIDTH)
    same |= loosely > np.maximum((_LOOSE_SHARE + chance) * shorter, 2 * _CHANCE_COINCIDENCES)
    kept = np.arange(len(every)) < len(known)
    for row, rivals in enumerate(same):
        kept[len(known) + row] = not (rivals & kept).any()
    return kept[len(known) :]


def _usual_rate(samples: IntArray) -> float:
    intervals = np.sort(samples[1:] - samples[:-1])
    return 1 / max(int(intervals[len(intervals) // 2]), 1) if len(intervals) else 0.0


class Family(NamedTuple):
    """Trains that are parts of one unit."""

    lags: dict[int, int]
    """For each member's index, the samples that bring it on to the clock of the first."""
    ticks: IntArray


def families(
    trains: list[Train],
    templates: Model | Templates,
    least_similarity: float,
    states: FloatArray | None = None,
) -> list[Family]:
    """Group the trains that look alike and take turns, which two units would not.

    With the ``states`` of a sliding muscle, also those that carry on where the other ends.
    """
    similarity = np.triu(templates.similarity, 1)
    home = [Family({index: 0}, train.ticks) for index, train in enumerate(trains)]
    pairs = np.argwhere(similarity > (least_similarity if states is None else MEETING)).tolist()
    for pair in sorted(pairs, key=lambda pair: -similarity[tuple(pair)]):
        minor, major = sorted(pair, key=lambda index: len(home[index].ticks))
        whole, part = home[major], home[minor]
        if whole is part or len(part.ticks) < 2:
            continue
        lag = int(templates.lags[minor, major])
        lag += whole.lags[major] - part.lags[minor]
        moved, alike = part.ticks + lag * TICKS, similarity[tuple(pair)]
        ticks = _in_turns(whole.ticks, moved, alike > ALIKE) if alike > least_similarity else None
        if states is not None and (ticks is None or broken_sides(ticks, states) is not None):
            ticks = stitched(whole.ticks, moved, states)
        if ticks is not None:
            joined = Family(
                whole.lags | {i: own + lag for i, own in part.lags.items()}, apart(ticks)
            )
            home = [joined if index in joined.lags else old for index, old in enumerate(home)]
    return [family for index, family in enumerate(home) if index == next(iter(family.lags))]


def _in_turns(whole: IntArray, part: IntArray, are_alike: bool) -> IntArray | None:
    """Both trains as one, if where one follows the other the interval is seldom too short."""
    ticks = np.concatenate([whole, part])
    order = np.argsort(ticks, kind="stable")
    intervals = np.diff(ticks[order])
    turns = intervals[np.diff(order < len(whole)) & (intervals < _PAUSE_FRAMES * TICKS)]
    too_short = min(float(np.quantile(np.diff(whole), 0.25)), _PAUSE_FRAMES * TICKS) / 2
    if np.sum(turns < too_short) > _MOST_CROWDED_TURNS * len(turns) or not (
        are_alike or len(turns)
    ):
        return None
    return np.asarray(ticks[order])


def scavengers(trains: list[Train], templates: Model | Templates, fs_hz: float) -> list[Train]:
    """Trains that still fire at random beside a longer look-alike: they live off other units."""
    lengths = np.array([len(train.ticks) for train in trains])
    has_host = ((templates.similarity > ALIKE) & (lengths > 1.5 * lengths[:, None])).any(axis=1)
    return [
        train
        for train in compress(trains, has_host)
        if train.passes >= 2 and firing(train.samples, fs_hz).interval_cov > _RANDOM_INTERVAL_COV
    ]


def surplus(trains: list[Train], templates: Model | Templates, fs_hz: float) -> list[Train]:
    """The shortest of look-alikes that hold fewer units than they are trains, if it is irregular.

    Twins that are still trading discharges look like blends, and may get split once too often.
    """
    found = []
    for train, alike in zip(trains, templates.similarity > ALIKE, strict=True):
        group = list(compress(trains, alike))
        if (
            len(group) > 2
            and train is min(group, key=lambda other: len(other.ticks))
            and firing(train.samples, fs_hz).interval_cov > _REGULAR_INTERVAL_COV
            and _holds_fewer(group)
        ):
            found.append(train)
    return found


def _holds_fewer(group: list[Train]) -> bool:
    """Whether k trains seldom hold k discharges in quick succession, as k units would."""
    samples, steps = np.sort(np.concatenate([train.samples for train in group])), len(group) - 1
    spans = samples[steps:] - samples[:-steps]
    chance = _SHORT_INTERVAL**steps / 2
    return bool(np.mean(spans < _SHORT_INTERVAL * np.median(spans)) < _SELDOM * chance)


def blend_sides(train: Train, whitened: Whitened, least_sds: float) -> BoolArray | None:
    """If a train holds several units, a division of its discharges by shape.

    Two discharges in quick succession come from different units. A division counts only if it
    parts such pairs more often than chance, by ``least_sds``, so one unit that fires irregularly
    stays whole.
    """
    samples = train.samples
    intervals = np.diff(samples)
    steady = intervals[intervals < _PAUSE_FRAMES]
    if len(steady) < 2 * FEWEST_DISCHARGES:
        return None
    quick = min(_SHORT_INTERVAL * float(np.quantile(steady, 0.75)), _LONGEST_SHORT_INTERVAL)
    short = np.flatnonzero((intervals > DOUBLET) & (intervals < quick))
    if len(short) < max(_FEWEST_SHORT_INTERVALS, 0.02 * len(steady)):
        return None
    frames = samples[:, None] + np.arange(_SPLIT_FRAMES) - _SPLIT_FRAMES // 2
    windows = whitened.frames[frames, :_SPLIT_COMPONENTS].reshape(len(samples), -1)
    best, sides = least_sds, None
    for scores in _principal_scores(windows):
        side = _two_means(scores)
        if min(side.sum(), (~side).sum()) < FEWEST_DISCHARGES:
            continue
        chance = 2 * side.mean() * (1 - side.mean())
        parted = np.mean(side[short] != side[short + 1])
        significance = (parted - chance) * np.sqrt(len(short) / (chance * (1 - chance)))
        if significance > best:
            best, sides = significance, side
    return sides


def _principal_scores(windows: Float32Array) -> Float32Array:
    """(4, windows): the leading principal components, by subspace iteration."""
    windows -= windows.mean(axis=0)
    windows /= np.sqrt(np.einsum("ij,ij->i", windows, windows))[:, None] + 1e-20
    some = windows[:: 1 + len(windows) // _MOST_WINDOWS]
    scores = np.random.default_rng(0).standard_normal((len(some), 8), dtype=np.float32)
    for _ in range(5):
        scores = np.linalg.qr(some @ (scores.T @ some).T).Q
    axes = scores.T @ some
    leading: Float32Array = np.linalg.eigh(axes @ axes.T).eigenvectors[:, -4:].T @ axes
    return leading @ windows.T


def _two_means(values: Float32Array) -> BoolArray:
    side = values > 0
    for _ in range(8):
        if side.any() and not side.all():
            side = values > (values[side].mean() + values[~side].mean()) / 2
    return side
