"""New trains from the whitened residual.

A filter starts as the signal round one active instant, and is replaced again and again by the
average round the highest peaks of its own output, ever more of them.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myoarray._core import separation
from myoarray._model.arrays import Float32Array, FloatArray, IntArray
from myoarray._runtime.workers import Workers
from myoarray._units.search.curation import distinct
from myoarray._units.search.residual import MARGIN, TICKS
from myoarray._units.search.templates import TEMPLATE
from myoarray._units.search.whitening import ECHO_LAGS, Whitened

TAPS = 24
"""Frames of a searching filter: 12 ms hold the sharpest part of a potential."""
_BATCHES = 2  # one for each of two threads; more starts find the same units again
_STARTS = 32  # in each batch
_PEAK_COUNTS = (6, 10, 17, 29, 50, 85, 145, 246, 418, 2000, 2000)
"""The most peaks that are averaged, step by step. A filter that grows faster takes in strangers."""
_CENTRING_STEPS = (4, 9)  # once a filter has a shape, and before the last steps
_FIRST_PRUNING_STEP = 4  # earlier, too few peaks tell whether two filters are on one way
_PEAK_FLOOR = 2.0  # SDs; lower peaks are noise
_PEAK_DISTANCE = 40  # frames: 20 ms, beyond a filter's side lobes and under any steady interval
_PEAK_SHARE = 0.65  # of the median discharge; those of a similar unit mostly stay below it
_LEAST_HEIGHT = 3.3  # SDs; pure noise reaches 2.8
_EXCERPT = 40_000  # frames: 20 s, in which a unit discharges often enough to be found


class Candidate(NamedTuple):
    ticks: IntArray
    height: float


class _Peaks(NamedTuple):
    """For each filter of a batch, highest first. Rows are padded with zeros."""

    starts: IntArray
    offsets: FloatArray
    weights: Float32Array
    height: Float32Array

    def take(self, rows: IntArray | np.int64) -> "_Peaks":
        return _Peaks(self.starts[rows], self.offsets[rows], self.weights[rows], self.height[rows])


def excerpts(whitened: Whitened, rng: np.random.Generator) -> Iterator[slice]:
    """The frames to search, round after round: all, or 20 s of a longer signal at a time."""
    length = len(whitened.frames)
    if length <= 1.25 * _EXCERPT:
        return itertools.repeat(slice(0, length))
    starts = np.linspace(0, length - _EXCERPT, 4 * length // _EXCERPT).astype(np.int64)
    return (slice(start, start + _EXCERPT) for start in itertools.cycle(rng.permutation(starts)))


class Search:
    def __init__(self, whitened: Whitened, excerpt: slice, rng: np.random.Generator) -> None:
        self._frames = whitened.frames[excerpt]
        self._first = excerpt.start
        self._echo = whitened.echo
        self._rng = rng
        energy = np.einsum("tc,tc->t", self._frames, self._frames)
        self._activity = np.convolve(energy, np.ones(TAPS, dtype=np.float32))[TAPS - 1 :]
        """The energy of the window that starts at each frame."""

    def run(self, workers: Workers) -> list[Candidate]:
        """Highest first."""
        activity = self._activity[None, MARGIN:-MARGIN]
        instants = separation.find_peaks(activity, 0, TAPS // 2)[0]
        busier = instants[np.argsort(-activity[0, instants], kind="stable")][: len(instants) // 2]
        if len(busier) < _STARTS:
            return []
        spectra = separation.SignalSpectra(self._frames, TAPS)
        starts = self._rng.choice(busier + MARGIN, (_BATCHES, _STARTS))
        batches = workers.map(lambda batch: self._converge(spectra, batch, workers), starts)
        return sorted((c for batch in batches for c in batch), key=lambda c: -c.height)

    def _converge(
        self, spectra: separation.SignalSpectra, instants: IntArray, workers: Workers
    ) -> list[Candidate]:
        starts, weights = instants[:, None], np.ones((len(instants), 1), dtype=np.float32)
        for step, count in enumerate(_PEAK_COUNTS):
            workers.check()
            if step in _CENTRING_STEPS:
                shifts = _recentring(self._frames, starts, weights, TAPS)
                starts = np.where(weights > 0, starts + shifts[:, None], 0)
            peaks = _highest_peaks(self._sources(spectra, starts, weights), count)
            if step >= _FIRST_PRUNING_STEP:
                peaks = _prune(peaks, _LEAST_HEIGHT - 0.2 if step >= _CENTRING_STEPS[-1] - 1 else 0)
            if not len(peaks.height):
                return []
            starts, weights = peaks.starts, peaks.weights
        rows = np.flatnonzero(peaks.height >= _LEAST_HEIGHT)
        return [self._candidate(peaks.take(row)) for row in rows]

    def _sources(
        self, spectra: separation.SignalSpectra, starts: IntArray, weights: Float32Array
    ) -> Float32Array:
        """Each filter's output in SDs, with every peak judged by the other peaks alone."""
        filters = separation.sum_windows(self._frames, starts, weights, TAPS)
        sources = spectra.filter(filters.reshape(len(starts), -1))
        rows, peaks = np.nonzero(weights)
        own = weights[rows, peaks, None] * self._activity[starts[rows, peaks, None]]
        sources[rows[:, None], starts[rows, peaks, None] + ECHO_LAGS] -= own * self._echo
        sources[:, : MARGIN - TAPS] = sources[:, -MARGIN:] = 0
        sources *= 1 / np.maximum(sources[:, ::17].std(axis=1, keepdims=True), 1e-20)
        return sources

    def _candidate(self, peaks: _Peaks) -> Candidate:
        used = peaks.weights > 0
        starts = peaks.starts[used] + TAPS // 2 - TEMPLATE // 2
        shift = _recentring(self._frames, starts[None], peaks.weights[None, used], TEMPLATE)[0]
        middles = self._first + starts + shift + TEMPLATE // 2
        ticks = np.round((middles + peaks.offsets[used]) * TICKS).astype(np.int64)
        return Candidate(np.unique(ticks), float(peaks.height))


def _highest_peaks(sources: Float32Array, most: int) -> _Peaks:
    """Up to ``most`` peaks of each source, down to a share of their own median height."""
    rows = np.arange(len(sources))
    starts = separation.find_peaks(sources, _PEAK_FLOOR, _PEAK_DISTANCE)
    order = np.argsort(-sources[rows[:, None], starts], axis=1)[:, :most]
    starts = starts[rows[:, None], order]
    heights = sources[rows[:, None], starts]
    counts = np.minimum((starts > 0).sum(axis=1), 20)
    for _ in range(8):
        counts = (heights > _PEAK_SHARE * heights[rows, counts // 2, None]).sum(axis=1)
    median = heights[rows, counts // 2]
    width = max(int(counts.max()), 1)
    starts = np.where(np.arange(width) < counts[:, None], starts[:, :width], 0)
    before, top, after = (sources[rows[:, None], starts + lag] for lag in (-1, 0, 1))
    offsets = (after - before) / np.maximum(2 * top - before - after, 1e-9, dtype=float) / 2
    # Clipped, so that one artefact cannot take over the filter.
    weights = np.minimum(top / np.maximum(median, 1)[:, None], 1.2)
    return _Peaks(starts, offsets, weights, median)


def _prune(peaks: _Peaks, least_height: float) -> _Peaks:
    """Drop the filters that are too weak, or on their way to the same unit as a better one."""
    rows = np.argsort(-peaks.height, kind="stable")[: np.sum(peaks.height > least_height)]
    trains = [np.sort(peaks.starts[row][peaks.weights[row] > 0]) for row in rows]
    return peaks.take(rows[distinct(trains, share=0.5)])


def _recentring(
    frames: Float32Array, starts: IntArray, weights: Float32Array, length: int
) -> IntArray:
    """How far to move each row of windows, for it to hold most of its average's energy."""
    averages = separation.sum_windows(frames, starts - length // 2, weights, 2 * length)
    return best_shifts(averages, length)


def best_shifts(averages: Float32Array, length: int) -> IntArray:
    """How far from the middle of each average lie the ``length`` frames with most energy."""
    reach = (averages.shape[1] - length) // 2
    energy = np.square(averages).sum(axis=2)
    energy = np.maximum(energy - np.quantile(energy, 0.25, axis=1, keepdims=True), 0)
    dome = np.sqrt(np.sin(np.pi * (np.arange(length) + 0.5) / length))
    shifts: IntArray = (sliding_window_view(energy, length, axis=1) @ dome).argmax(axis=1) - reach
    return shifts
