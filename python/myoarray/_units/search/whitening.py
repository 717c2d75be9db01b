"""Whitening in space and time, by the errors of a multichannel linear predictor.

This equals whitening the signal extended with its delayed copies, but the extension is never
formed: its covariance is block Toeplitz, and a separation filter is an FIR filter.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myoarray._core import separation
from myoarray._model.arrays import Float32Array, FloatArray, IntArray
from myoarray._runtime.workers import Workers, pieces
from myoarray._units.search.residual import PIECE, Residual

ORDER = 8
"""Earlier frames that predict each one. The cost grows with the cube, and more gain little."""
ECHO_LAGS = np.arange(-3, 4)
"""Frames over which whitened noise still resembles itself."""


class Whitened:
    """The prediction errors of a residual as it stands now.

    ``frames[t]`` depends on the residual's frames from ``t - ORDER / 2`` to ``t + ORDER / 2``.
    """

    def __init__(
        self, residual: Residual, workers: Workers, filters: Float32Array | None = None
    ) -> None:
        signal = residual.frames
        spans = pieces(0, len(signal) - ORDER, PIECE)
        if filters is None:
            lagged = sum(workers.map(lambda span: _lagged_products(signal, span), spans))
            heard = max(len(signal) - len(residual.blank), 1)
            filters = _error_filters(np.asarray(lagged) / heard, residual.loading)
        self.filters = filters
        """(components, taps * components)."""
        self.frames = np.zeros_like(signal)
        energy = np.zeros(len(signal))

        def whiten(span: slice) -> None:
            spectra = separation.SignalSpectra(signal[span.start : span.stop + ORDER], ORDER + 1)
            errors = spectra.filter(self.filters)[:, :-ORDER]
            centred = slice(span.start + ORDER // 2, span.stop + ORDER // 2)
            self.frames[centred] = errors.T
            energy[centred] = np.einsum("ct,ct->t", errors, errors)

        workers.map(whiten, spans)
        self.frames[residual.blank] = energy[residual.blank] = 0
        self._running_energy: FloatArray = np.concatenate([[0], np.cumsum(energy)])
        some = np.arange(ORDER, len(signal) - ORDER, 1 + len(signal) // 2048)
        products = np.array([np.vdot(self.frames[some], self.frames[some + k]) for k in ECHO_LAGS])
        self.echo: Float32Array = products / (products.max() + np.float32(1e-30))
        """A window's match with itself at ECHO_LAGS, for unit energy.

        A window that went into an average matches it by its own noise. Unless that is taken out,
        any few instants of pure noise live on as a unit, and a wrong discharge stays wrong.
        """

    def energy(self, starts: IntArray, length: int) -> FloatArray:
        """Of each window: the activity index."""
        return self._running_energy[starts + length] - self._running_energy[starts]

    def template(self, waveform: Float32Array, length: int) -> Float32Array:
        """The middle ``length`` frames of a waveform, or of each of a stack, whitened."""
        *stack, frames, components = waveform.shape
        first = frames // 2 - length // 2 - ORDER // 2
        values = waveform[..., first : first + length + ORDER, :].reshape(*stack, -1)
        windows = sliding_window_view(values, self.filters.shape[1], axis=-1)[..., ::components, :]
        return np.ascontiguousarray(windows) @ self.filters.T


def _lagged_products(signal: Float32Array, span: slice) -> FloatArray:
    products = [signal[span].T @ signal[span.start + k : span.stop + k] for k in range(ORDER + 1)]
    return np.stack(products, dtype=np.float64)


def _error_filters(lagged: FloatArray, loading: float) -> Float32Array:
    """(components, taps * components): what the earlier frames leave of the last, made white."""
    taps, components = lagged.shape[:2]
    both_ways = np.concatenate([lagged[:0:-1].transpose(0, 2, 1), lagged])
    lags = np.arange(taps) - np.arange(taps)[:, None] + taps - 1
    covariance = both_ways[lags].transpose(0, 2, 1, 3).reshape(taps * components, -1)
    identity = np.eye(len(covariance))
    last_rows = np.linalg.solve(covariance + loading * identity, identity[:, -components:]).T
    scale = np.linalg.cholesky(last_rows[:, -components:])
    return np.linalg.solve(scale, last_rows).astype(np.float32)
