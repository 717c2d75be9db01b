"""The peer of UnitStream: a fixed linear filter and a threshold for each unit, in NumPy.

This is the method of the open live decoders, which themselves need MATLAB or PyTorch.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d
from scipy.signal import butter, sosfilt, sosfilt_zi

import myoarray as ma

Signals = NDArray[np.float32]

_TAPS = 16
_APART_S = 0.02  # the least distance between two peaks
_REACH_S = 0.025  # how far from a discharge the best place for its filter is looked for


class FixedFilters:
    def __init__(self, recording: ma.Recording, trains: Sequence[NDArray[np.int64]]) -> None:
        self.unit_count = len(trains)
        self._sos = butter(2, (20, 500), "bandpass", fs=recording.fs_hz, output="sos")
        self._apart = round(_APART_S * recording.fs_hz)
        self._channels = recording.channels
        self.reset()
        extended = self._extended(recording.emg_uv)
        covariance = (extended @ extended.T).astype(float) / recording.samples
        values, vectors = np.linalg.eigh(covariance)
        inverse = vectors / (values + values[: len(values) // 2].mean()) @ vectors.T

        reach = round(_REACH_S * recording.fs_hz)
        rows = np.ascontiguousarray(extended.T)
        filters, thresholds = [], []
        for train in trains:
            inside = train[(train >= reach) & (train < recording.samples - reach)]
            means = sum((rows[t - reach : t + reach] for t in inside), 0 * rows[: 2 * reach])
            lag = np.argmax((means @ inverse * means).sum(axis=1))
            filters.append((means[lag] @ inverse).astype(np.float32))
            source = filters[-1] @ extended
            source *= abs(source)
            peaks = source[source == maximum_filter1d(source, 2 * self._apart + 1)]
            thresholds.append([_between_two_means(peaks)])
        self._filters, self._thresholds = np.array(filters), np.array(thresholds)
        self.reset()

    def reset(self) -> None:
        self._state: NDArray[np.float64] | None = None
        self._past = np.zeros((self._channels, _TAPS - 1), np.float32)
        self._sources = np.zeros((self.unit_count, 2 * self._apart), np.float32)
        self._pushed = 0

    def push(self, block_uv: Signals) -> list[tuple[int, int]]:
        """Each discharge's unit and sample, which has a constant delay."""
        new = self._filters @ self._extended(np.nan_to_num(block_uv))
        sources = np.concatenate([self._sources, new * abs(new)], axis=1)
        self._sources = sources[:, -2 * self._apart :]
        peaks = sources == maximum_filter1d(sources, 2 * self._apart + 1, axis=1)
        units, at = np.nonzero(
            (peaks & (sources > self._thresholds))[:, self._apart : -self._apart]
        )
        at += self._pushed - self._apart
        self._pushed += block_uv.shape[1]
        return list(zip(units.tolist(), at.tolist(), strict=True))

    def _extended(self, block_uv: Signals) -> Signals:
        if self._state is None:
            self._state = sosfilt_zi(self._sos)[:, None] * block_uv[:, :1]
        filtered, self._state = sosfilt(self._sos, block_uv, zi=self._state)
        signal = np.concatenate([self._past, filtered], axis=1, dtype=np.float32)
        self._past = signal[:, 1 - _TAPS :]
        return sliding_window_view(signal, block_uv.shape[1], axis=1).reshape(-1, block_uv.shape[1])


def _between_two_means(values: Signals) -> float:
    threshold = float(np.quantile(values, 0.99)) / 2
    for _ in range(20):
        high = values > threshold
        if high.all() or not high.any():
            break
        threshold = float(values[high].mean() + values[~high].mean()) / 2
    return threshold
