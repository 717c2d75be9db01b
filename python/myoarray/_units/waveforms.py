"""Spike-triggered averages."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myoarray._model.arrays import Float32Array, IntArray
from myoarray._prepare.prepared import Prepared
from myoarray._runtime.workers import pieces

_PARTS = 16  # enough for a jackknife
_WINDOWS_AT_ONCE = 32  # they fit the cache
_PIECE_VALUES = 2_500_000  # bounds the working memory


class TriggeredSums(NamedTuple):
    """Sums over disjoint parts of a train. Their scatter shows the noise of the average."""

    sums_uv: Float32Array
    """(parts, channels, window)."""
    counts: IntArray
    """The discharges in each part."""

    @property
    def average_uv(self) -> Float32Array:
        total: Float32Array = self.sums_uv.sum(axis=0)
        return total / np.float32(max(self.counts.sum(), 1))

    @property
    def leave_one_out_uv(self) -> Float32Array:
        """(parts, channels, window): the average without each part, for a jackknife."""
        rest = (self.counts.sum() - self.counts).astype(np.float32)
        averages: Float32Array = (self.sums_uv.sum(axis=0) - self.sums_uv) / rest[:, None, None]
        return averages


def triggered_sums(emg_uv: Float32Array, discharges: IntArray, half_width: int) -> TriggeredSums:
    """Sum the windows round the discharges; those that reach past an end are left out."""
    starts = _starts(discharges, half_width, emg_uv.shape[1])
    sums = _empty(starts, len(emg_uv), half_width)
    _add(sums, starts, emg_uv, 0)
    return sums


def prepared_sums(
    prepared: Prepared, trains: Sequence[IntArray], half_width: int
) -> list[TriggeredSums]:
    """`triggered_sums` of each train, from a piece of the cleaned signal at a time."""
    channels, samples = prepared.recording.emg_uv.shape
    starts = [_starts(train, half_width, samples) for train in trains]
    every = [_empty(own, channels, half_width) for own in starts]
    for piece in pieces(0, samples, _PIECE_VALUES // channels):
        if any(np.diff(np.searchsorted(own, [piece.start, piece.stop])) for own in starts):
            stop = min(piece.stop + 2 * half_width, samples)
            emg_uv = prepared.span(range(channels), piece.start, stop)
            for sums, own in zip(every, starts, strict=True):
                _add(sums, own, emg_uv, piece.start)
    return every


def _starts(discharges: IntArray, half_width: int, samples: int) -> IntArray:
    return discharges[(discharges >= half_width) & (discharges < samples - half_width)] - half_width


def _empty(starts: IntArray, channels: int, half_width: int) -> TriggeredSums:
    parts = min(_PARTS, len(starts))
    sums_uv = np.zeros((parts, channels, 2 * half_width + 1), dtype=np.float32)
    return TriggeredSums(sums_uv, np.zeros(parts, dtype=np.int64))


def _add(sums: TriggeredSums, starts: IntArray, emg_uv: Float32Array, first: int) -> None:
    """Add the windows that lie wholly in ``emg_uv``, which begins at sample ``first``."""
    width = sums.sums_uv.shape[2]
    if not len(starts) or emg_uv.shape[1] < width:
        return
    windows = sliding_window_view(emg_uv, width, axis=1)
    for index, part in enumerate(np.array_split(starts - first, len(sums.counts))):
        here = part[(part >= 0) & (part < windows.shape[1])]
        sums.counts[index] += len(here)
        for at in range(0, len(here), _WINDOWS_AT_ONCE):
            sums.sums_uv[index] += windows[:, here[at : at + _WINDOWS_AT_ONCE]].sum(axis=1)
