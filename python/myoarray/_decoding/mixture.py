"""A signal as a sum of waveforms, each placed at one unit's discharges, and what that leaves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myoarray._model.arrays import BoolArray, Float32Array, FloatArray, IntArray

_ITERATIONS = 8  # units seldom coincide, so the normal equations are nearly diagonal
_PIECE = 2048  # frames; bounds the working memory
_NOISE_FLOOR = 1e-4  # of a channel's power; bounds the whitener's gain on a noiseless signal


@dataclass(frozen=True, eq=False)
class Train:
    starts: FloatArray
    """In frames: where the waveform begins at each discharge."""
    sizes: FloatArray


def fit_waveforms(
    signal: Float32Array, usable: BoolArray, trains: Sequence[Train], width: int
) -> tuple[Float32Array, Float32Array]:
    """The least-squares waveforms (units, width, channels), and the residual (frames, channels).

    Between frames a waveform is interpolated quadratically, as in the core.
    """
    from scipy.sparse import coo_array, hstack

    def placements(train: Train) -> "coo_array[np.float32, tuple[int, int]]":
        whole = np.rint(train.starts).astype(np.int32)
        d = train.starts - whole
        weights = train.sizes * np.array([d * (d - 1) / 2, 1 - d * d, d * (d + 1) / 2])
        taps = np.arange(width, dtype=np.int32)
        rows = (whole + np.arange(-1, 2, dtype=np.int32)[:, None])[..., None] + taps
        values, rows, columns = np.broadcast_arrays(weights.astype("f4")[..., None], rows, taps)
        keep = (values != 0) & (rows >= 0) & (rows < len(signal))
        keep &= usable.take(rows, mode="clip")
        return coo_array((values[keep], (rows[keep], columns[keep])), (len(signal), width))

    design = hstack([placements(train) for train in trains], format="csr")
    scale = np.repeat([1 / (1 + t.sizes @ t.sizes) for t in trains], width).astype("f4")[:, None]
    waveforms = np.zeros((design.shape[1], signal.shape[1]), np.float32)
    residual, direction = signal * usable[:, None], np.zeros_like(waveforms)
    before, tiny = np.ones(signal.shape[1], np.float32), np.float32(1e-20)
    for _ in range(_ITERATIONS):  # conjugate gradients, for all channels at once
        gradient = design.T @ residual
        now = (scale * gradient**2).sum(axis=0)
        direction = scale * gradient + now / (before + tiny) * direction
        change = design @ direction
        step = now / (np.einsum("tc,tc->c", change, change) + tiny)
        waveforms += step * direction
        residual -= step * change
        before = now
    return waveforms.reshape(len(trains), width, -1), residual


def refit(train: Train, waveform: Float32Array, residual: Float32Array) -> Train:
    """Each discharge's size, and its time between frames, from the whitened residual."""
    basis = np.stack([waveform.ravel(), -np.gradient(waveform, axis=0).ravel()])
    rows = np.rint(train.starts).astype(int)[:, None] + np.arange(len(waveform))
    windows = residual.take(rows, axis=0, mode="clip").reshape(len(rows), waveform.size)
    larger, later = basis @ windows.T / (1 + (basis**2).sum(axis=1, keepdims=True))
    # The model is linear in both, which holds only so far.
    return Train(train.starts + np.clip(later, -1, 1), train.sizes + np.clip(larger, -0.5, 0.5))


def lagged_covariance(signal: Float32Array, ends: IntArray, taps: int) -> FloatArray:
    """Of the ``taps`` frames up to each of ``ends``, laid end to end, the oldest first."""
    size = taps * signal.shape[1]
    windows = sliding_window_view(signal.ravel(), size)[:: signal.shape[1]]
    total = np.zeros((size, size))
    for first in range(0, len(ends), _PIECE):
        piece = windows[ends[first : first + _PIECE] - (taps - 1)].astype(np.float64)
        total += piece.T @ piece
    return total / len(ends)


def with_floor(covariance: FloatArray) -> FloatArray:
    return covariance + np.diag(_NOISE_FLOOR * np.diag(covariance))


def whitener_of(covariance: FloatArray, channels: int) -> FloatArray:
    """(taps, channels, axes): gives the error of linear prediction, with unit covariance."""
    from scipy.linalg import cholesky, solve_triangular

    last = np.eye(len(covariance), channels, channels - len(covariance))
    whitener: FloatArray = solve_triangular(cholesky(covariance), last)
    return whitener.reshape(-1, channels, channels)


def whiten(signal: Float32Array, whitener: FloatArray) -> Float32Array:
    """Filter (..., frames, channels) causally, to (..., frames, axes)."""
    out: Float32Array = signal @ whitener[-1].astype(np.float32)
    for lag in range(1, len(whitener)):
        out[..., lag:, :] += signal[..., :-lag, :] @ whitener[-1 - lag].astype(np.float32)
    return out
