"""The impulse response between two channels (Hassan, McIntosh, Gabriel and Clancy 2013)."""

import math
from dataclasses import dataclass
from numbers import Real
from typing import Literal

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from myoarray._model.arrays import FloatArray, read_only
from myoarray._model.checks import (
    as_float32,
    require_choice,
    require_finite,
    require_integer,
    require_positive,
)
from myoarray._model.errors import InputError
from myoarray.linalg._svd import pinv

# Table 1 of the paper, in ms before and after zero lag: the window and the extraction window.
SCENARIOS = {
    1: ((5.0, 10.0), (4.0, 5.0)),
    2: ((20.0, 20.0), (9.0, 5.0)),
    3: ((16.0, 20.0), (9.0, 5.0)),
    4: ((12.0, 10.0), (5.6, 5.0)),
    5: ((8.0, 12.0), (4.0, 5.0)),
    6: ((20.0, 20.0), (10.0, 5.0)),
    7: ((0.0, 5.0), (0.0, 5.0)),
}
_DEFAULT_WINDOW_MS = (20.0, 20.0)  # the paper's best, as is the cut-off
_DEFAULT_CUTOFF_HZ = 250.0
_STOP_BAND = 1e-3  # what a filter left 60 dB down gives huge taps, which no low-pass can remove
_LONGEST_DELAY_S = 0.010  # the range of the paper's densities, as is the next
_FASTEST_M_S = 10.0
_MOST_TAPS = 4096  # the work grows as their cube


@dataclass(frozen=True, repr=False, eq=False)
class ImpulseResponse:
    """What `impulse_response` returns: the filter that turns one channel into another.

    With the means removed, ``downstream(t)`` is the sum of ``taps[i] * upstream(t - lag_s[i])``.

    Attributes
    ----------
    lag_s : ndarray
        The lag of each tap.
    taps : ndarray
        The filter's weights.
    fs_hz : float
        The sampling rate.
    peak_delay_s : float
        The lag of the highest peak, between samples; NaN if ``reason`` is not empty.
    reason : str
        Why the peak cannot be trusted; empty if it can.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=4000)
    >>> response = ma.impulse_response(x[5:], x[:-5], fs_hz=2000)  # the second trails by 5 samples
    >>> speeds, density = response.velocity_density(distance_mm=10)
    >>> round(float(speeds[density.argmax()]), 1)
    4.0
    """

    lag_s: FloatArray
    taps: FloatArray
    fs_hz: float
    peak_delay_s: float
    reason: str

    def prediction_correlation(self, upstream: ArrayLike, downstream: ArrayLike) -> float:
        """How well the filter predicts one channel from the other.

        Parameters
        ----------
        upstream, downstream : array_like, shape (samples,)
            Best of a stretch that the fit has not seen.

        Returns
        -------
        float
            The correlation of ``downstream`` with its prediction.
        """
        x, y = _checked_pair(upstream, downstream, len(self.taps), self.fs_hz)
        predicted = np.convolve(x, self.taps, mode="valid")
        first = round(self.lag_s[-1] * self.fs_hz)
        return float(np.corrcoef(predicted, y[first : first + len(predicted)])[0, 1])

    def delay_density(self) -> tuple[FloatArray, FloatArray]:
        """Delays from 0 to at most 10 ms, in s, and the magnitude of the response with area 1."""
        delay_s = np.linspace(0, min(_LONGEST_DELAY_S, self.lag_s[-1]), 501)
        magnitude = self._magnitude(delay_s)
        return delay_s, magnitude / _area(delay_s, magnitude)

    def velocity_density(self, distance_mm: float) -> tuple[FloatArray, FloatArray]:
        """The delay density, read at distance over velocity.

        As in the paper, the values move to the new axis without the change-of-variable factor.

        Parameters
        ----------
        distance_mm : float
            Between the two channels.

        Returns
        -------
        velocity_m_s, density : ndarray
            Velocities up to 10 m/s, and a density with area 1.

        Raises
        ------
        InputError
            If at this distance even 10 m/s is a longer delay than the response covers.
        """
        require_positive(distance_mm=distance_mm)
        velocity_m_s = np.linspace(0.05, _FASTEST_M_S, 200)
        delay_s = 1e-3 * distance_mm / velocity_m_s
        covered = delay_s <= min(_LONGEST_DELAY_S, self.lag_s[-1])
        if not covered.any():
            raise InputError(
                f"Over {distance_mm:g} mm even {_FASTEST_M_S:g} m/s is a longer delay than the "
                "density covers. Use channels that are closer together."
            )
        magnitude = np.zeros_like(delay_s)
        magnitude[covered] = self._magnitude(delay_s[covered])
        return velocity_m_s, magnitude / _area(velocity_m_s, magnitude)

    def _magnitude(self, delay_s: FloatArray) -> FloatArray:
        return np.abs(_interpolate(self.taps, (delay_s - self.lag_s[0]) * self.fs_hz))

    def __repr__(self) -> str:
        peak = (
            f"no peak: {self.reason}"
            if self.reason
            else f"peak at {1e3 * self.peak_delay_s:.3f} ms"
        )
        return f"ImpulseResponse({len(self.taps)} taps, {peak})"


def impulse_response(
    upstream: ArrayLike,
    downstream: ArrayLike,
    *,
    fs_hz: float,
    method: Literal["direct", "indirect"] = "direct",
    tolerance: float | None = None,
    cutoff_hz: float | None = None,
    scenario: int | None = None,
    window_ms: tuple[float, float] | None = None,
    extract_ms: tuple[float, float] | None = None,
) -> ImpulseResponse:
    """Fit a two-sided FIR filter from one channel to another (Hassan et al. 2013).

    Parameters
    ----------
    upstream, downstream : array_like, shape (samples,)
        The channel that potentials reach first, and the other. They are not filtered.
    fs_hz : float
        The sampling rate.
    method : {"direct", "indirect"}
        Least squares on the samples, or on the correlation functions.
    tolerance : float, optional
        Singular values up to this share of the largest are dropped. By default only what lies
        60 dB down is.
    cutoff_hz : float, optional
        Low-passes the taps, and keeps those in the extraction window. 250 Hz unless ``tolerance``
        is given; then by default there is no low-pass.
    scenario : int, optional
        One of the paper's seven pairs of windows, from 1.
    window_ms, extract_ms : (float, float), optional
        The lags that are fitted, and those that are kept, as (before, after) zero lag. By default
        those of the scenario; without one, (20, 20) and half the window.

    Returns
    -------
    ImpulseResponse
        Its peak is NaN, with a reason, if the channels are unrelated or the window misses it.

    Raises
    ------
    InputError
        If a channel is constant or not finite, or is shorter than three windows.

    Examples
    --------
    >>> x = np.random.default_rng(0).normal(size=4000)
    >>> response = ma.impulse_response(x[5:], x[:-5], fs_hz=2000)  # the second trails by 5 samples
    >>> round(1000 * response.peak_delay_s, 2)
    2.5
    """
    require_positive(fs_hz=fs_hz)
    require_choice("method", method, ("direct", "indirect"))
    if tolerance is None:
        tolerance = _STOP_BAND if method == "direct" else _STOP_BAND**2
        cutoff_hz = _DEFAULT_CUTOFF_HZ if cutoff_hz is None else cutoff_hz
    if not (isinstance(tolerance, Real) and 0 <= tolerance < 1):
        raise InputError(f"tolerance must be at least 0 and below 1, got {tolerance!r}.")
    (before, after), extract = _windows(scenario, window_ms, extract_ms, fs_hz)
    x, y = _checked_pair(upstream, downstream, before + after + 1, fs_hz)
    if before + after >= _MOST_TAPS:
        raise InputError(f"The window has over {_MOST_TAPS} taps. Shorten window_ms, or decimate.")

    lags = np.arange(-before, after + 1)
    auto, cross = _correlate(x, x, 0, before + after), _correlate(x, y, before, after)
    matrix, target = auto[np.abs(lags[:, None] - lags)], cross
    if method == "direct":
        matrix, target = _without_padded_rows(matrix, target, x, y, before)
        tolerance **= 2  # the normal equations square the singular values
    taps = pinv(matrix, max(tolerance, len(lags) * float(np.finfo(float).eps))) @ target

    kept = slice(0, len(lags))
    if cutoff_hz is not None:
        taps = _low_pass(taps, cutoff_hz, fs_hz)
    if cutoff_hz is not None or extract_ms is not None:
        kept = slice(before - extract[0], before + extract[1] + 1)
    peak = _peak(taps, kept)
    reason = ""
    if not _related(auto, _correlate(y, y, 0, before + after), cross, len(x)):
        reason = "the channels do not correlate within the window"
    elif math.isnan(peak) or not kept.start < cross.argmax() < kept.stop - 1:
        reason = "the peak is at the edge of the window, or beyond it"
    elif cross[round(peak)] < 0.5 * cross.max():
        reason = "the peak is far from that of the cross-correlation"
    delay_s = math.nan if reason else (peak - before) / fs_hz
    return ImpulseResponse(
        read_only(lags[kept] / float(fs_hz)), read_only(taps[kept]), float(fs_hz), delay_s, reason
    )


def _windows(
    scenario: int | None,
    window_ms: tuple[float, float] | None,
    extract_ms: tuple[float, float] | None,
    fs_hz: float,
) -> tuple[tuple[int, int], tuple[int, int]]:
    """The window and the extraction window, each as samples before and after zero lag."""
    preset_window, preset_extract = _DEFAULT_WINDOW_MS, None
    if scenario is not None:
        require_integer(scenario=scenario, at_least=1)
        if scenario not in SCENARIOS:
            raise InputError(f"scenario must be from 1 to {len(SCENARIOS)}, got {scenario}.")
        preset_window, preset_extract = SCENARIOS[scenario]
    window = _in_samples("window_ms", preset_window if window_ms is None else window_ms, fs_hz)
    wanted_ms = preset_extract if extract_ms is None else extract_ms
    if wanted_ms is None:
        return window, (window[0] // 2, window[1] // 2)
    extract = _in_samples("extract_ms", wanted_ms, fs_hz)
    if extract[0] > window[0] or extract[1] > window[1]:
        raise InputError(
            f"The extraction window {wanted_ms} must lie within the window. "
            "Widen window_ms, or narrow extract_ms."
        )
    return window, extract


def _in_samples(name: str, span_ms: tuple[float, float], fs_hz: float) -> tuple[int, int]:
    samples = as_float32(name, span_ms).astype(float) * fs_hz / 1e3
    if samples.shape != (2,) or not (0 <= samples[0] < math.inf and 1 <= samples[1] < math.inf):
        raise InputError(
            f"{name} must be (before, after) zero lag in ms, neither negative and the second "
            f"at least one sample ({1e3 / fs_hz:g} ms); got {span_ms}."
        )
    return round(samples[0]), round(samples[1])


def _checked_pair(
    upstream: ArrayLike, downstream: ArrayLike, taps: int, fs_hz: float
) -> tuple[FloatArray, FloatArray]:
    x, y = as_float32("upstream", upstream), as_float32("downstream", downstream)
    if x.ndim != 1 or x.shape != y.shape:
        raise InputError(
            "upstream and downstream must be single channels of equal length, "
            f"got shapes {x.shape} and {y.shape}."
        )
    require_finite(upstream=x, downstream=y)
    if len(x) < 3 * taps:
        raise InputError(
            f"The signal ({1e3 * len(x) / fs_hz:g} ms) is too short for the window "
            f"({1e3 * taps / fs_hz:g} ms): it must be at least three times as long. "
            "Use more signal, or a shorter window_ms."
        )
    if np.ptp(x) == 0 or np.ptp(y) == 0:
        raise InputError("upstream or downstream is constant. Choose channels that hold signal.")
    # An array, since NumPy 1 would not widen the result for a scalar.
    return x - x.mean(dtype=np.float64, keepdims=True), y - y.mean(dtype=np.float64, keepdims=True)


def _correlate(x: FloatArray, y: FloatArray, before: int, after: int) -> FloatArray:
    """sum x[n] y[n + k] for k from -before to after; float64, as the fit is ill-conditioned."""
    return np.correlate(np.pad(y, (before, after)), x, mode="valid")


def _without_padded_rows(
    matrix: FloatArray, target: FloatArray, x: FloatArray, y: FloatArray, before: int
) -> tuple[FloatArray, FloatArray]:
    """The normal equations of the direct estimate, with no need for its samples x taps matrix.

    Correlation functions are the normal equations of the zero-padded signals, so it is enough to
    take out the rows that reach into the padding at either end.
    """
    reach = len(target) - 1
    padded_y = np.pad(y, (before, reach - before))
    for edge, wanted in (
        (np.pad(x[:reach], (reach, 0)), padded_y[:reach]),
        (np.pad(x[-reach:], (0, reach)), padded_y[-reach:]),
    ):
        rows = sliding_window_view(edge, reach + 1)[:, ::-1].copy()
        matrix, target = matrix - rows.T @ rows, target - rows.T @ wanted
    return matrix, target


def _low_pass(taps: FloatArray, cutoff_hz: float, fs_hz: float) -> FloatArray:
    from scipy import signal

    require_positive(cutoff_hz=cutoff_hz)
    if cutoff_hz >= fs_hz / 2:
        raise InputError(f"cutoff_hz must be below half the sampling rate, {fs_hz / 2:g} Hz.")
    sections = signal.butter(4, cutoff_hz, fs=fs_hz, output="sos")
    return np.array(signal.sosfiltfilt(sections, taps, padlen=min(12, len(taps) - 1)))


def _related(auto_x: FloatArray, auto_y: FloatArray, cross: FloatArray, samples: int) -> bool:
    """Whether the peak is 4 SD above what independent signals give, by Bartlett's formula."""
    variance = (2 * auto_x @ auto_y - auto_x[0] * auto_y[0]) / samples
    return bool(cross.max() > 4 * math.sqrt(max(variance, 0)))


def _interpolate(taps: FloatArray, positions: FloatArray) -> FloatArray:
    """Band-limited values at fractional indices; beyond the ends the taps repeat."""
    reach = 16
    index = np.floor(positions).astype(int)[:, None] + np.arange(1 - reach, reach + 1)
    offset = positions[:, None] - index
    kernel = np.sinc(offset) * np.cos(0.5 * np.pi * offset / reach) ** 4
    return np.asarray((kernel * taps[index.clip(0, len(taps) - 1)]).sum(axis=1))


def _peak(taps: FloatArray, kept: slice) -> float:
    """The index of the highest kept tap, to a thousandth; NaN if it is the first or last."""
    top = kept.start + int(taps[kept].argmax())
    if top in (kept.start, kept.stop - 1):
        return math.nan
    positions = top + np.linspace(-1, 1, 2001)
    return float(positions[_interpolate(taps, positions).argmax()])


def _area(x: FloatArray, y: FloatArray) -> float:
    return float(np.diff(x) @ (y[1:] + y[:-1]) / 2)
