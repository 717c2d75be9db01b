"""Trains that are not one unit each: duplicates, fragments of one unit, and blends of several."""

from collections.abc import Sequence

import numpy as np

from myoarray._core import separation
from myoarray._model.arrays import BoolArray, Float32Array, IntArray
from myoarray._units.search.residual import TICKS, Train
from myoarray._units.search.resolving import REFRACTORY, TEMPLATE, Templates
from myoarray._units.search.whitening import Whitened

FEWEST_DISCHARGES = 12

_PAUSE = 512
_LONGEST_LAG = 128
_CHANCE_COINCIDENCES = 4
_FRAGMENT_SIMILARITY = 0.85
_FRAGMENT_CROWDING = 0.35
_SHORT_INTERVAL = 0.55  # of the upper quartile
_LONGEST_SHORT_INTERVAL = 120
_FEWEST_SHORT_INTERVALS = 6
_SPLIT_FRAMES = 32
_SPLIT_COMPONENTS = 32
_MOST_WINDOWS = 800


def distinct(
    trains: Sequence[IntArray], known: Sequence[IntArray] = (), share: float = 0.3
) -> BoolArray:
    """Which trains share less than ``share`` of their discharges with any before them that stays.

    The share is of the shorter train, to within a sample, after the best shift.
    """
    every = [*known, *trains]
    common = separation.count_coincidences(trains, every, _LONGEST_LAG, 3)
    lengths = np.array([len(train) for train in every])
    shorter = np.minimum(lengths[len(known) :, None], lengths)
    same = common > np.maximum(share * shorter, _CHANCE_COINCIDENCES)
    kept = np.arange(len(every)) < len(known)
    for row, rivals in enumerate(same):
        kept[len(known) + row] = not (rivals & kept).any()
    return kept[len(known) :]


def fragments(trains: list[Train], templates: Templates) -> list[tuple[Train, Train, IntArray]]:
    """Pairs that look alike and take turns, which two units would not.

    Gives the longer train, the shorter, and the ticks of both on the clock of the longer.
    """
    scale = templates.energies[:, None] + templates.energies
    similarity = np.triu(2 * templates.overlaps.max(axis=1) / scale, 1)
    pairs = np.argwhere(similarity > _FRAGMENT_SIMILARITY)
    found: list[tuple[Train, Train, IntArray]] = []
    for pair in sorted(pairs.tolist(), key=lambda pair: -similarity[tuple(pair)]):
        minor, major = sorted(pair, key=lambda unit: len(trains[unit].ticks))
        whole, part = trains[major], trains[minor]
        taken = any(train in joined[:2] for joined in found for train in (whole, part))
        if taken or len(part.ticks) < 2:
            continue
        lag = int(templates.overlaps[minor, :, major].argmax()) - (TEMPLATE - 1)
        ticks = part.ticks + lag * TICKS
        after = np.clip(np.searchsorted(whole.ticks, ticks), 1, len(whole.ticks) - 1)
        gaps = np.minimum(abs(whole.ticks[after] - ticks), abs(whole.ticks[after - 1] - ticks))
        reach = min(np.quantile(np.diff(whole.ticks), 0.25), _PAUSE * TICKS) / 2
        if np.mean(gaps < reach) < _FRAGMENT_CROWDING:
            extra = ticks[gaps > max(reach, REFRACTORY * TICKS)]
            found.append((whole, part, np.union1d(whole.ticks, extra)))
    return found


def blend_sides(train: Train, whitened: Whitened, least_sds: float) -> BoolArray | None:
    """If a train holds several units, a division of its discharges by shape.

    Two discharges in quick succession come from different units. A division counts only if it
    parts such pairs more often than chance, by ``least_sds``, so one unit that fires irregularly
    stays whole.
    """
    samples = train.samples
    intervals = np.diff(samples)
    firing = intervals[intervals < _PAUSE]
    if len(firing) < 2 * FEWEST_DISCHARGES:
        return None
    quick = min(_SHORT_INTERVAL * float(np.quantile(firing, 0.75)), _LONGEST_SHORT_INTERVAL)
    short = np.flatnonzero(intervals < quick)
    if len(short) < max(_FEWEST_SHORT_INTERVALS, 0.02 * len(firing)):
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
