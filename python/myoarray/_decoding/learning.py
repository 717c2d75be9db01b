"""From a recording and its units' discharges to a calibration.

The units' waveforms are fitted together, and a whitener is learnt from what they leave. The core
gets that whitener, cut down to the few axes on which the units lie, and the whitened waveforms.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoarray._decoding.calibration import HOP, Calibration
from myoarray._decoding.frames import Frames
from myoarray._decoding.mixture import (
    Train,
    fit_waveforms,
    lagged_covariance,
    refit,
    whiten,
    whitener_of,
    with_floor,
)
from myoarray._decoding.rhythm import rhythms
from myoarray._model.arrays import Float32Array, FloatArray, IntArray
from myoarray._model.errors import InputError

_HALF_WIDTH_S = 0.03  # round a discharge; holds the wave from the fibres' ends too
_ACTIVE_S = 0.25  # the noise is learnt where a unit fires within this span, and not at rest
_SHORTEST_S = 2.0  # of such activity
_WHITENER_TAPS = 8  # 12 are hardly better, and 4 clearly worse
# Real potentials vary. Were they left out of the noise, the whitener would magnify that variation.
_VARYING_SHARE = 0.03

_WAVEFORM_S = 0.02, 0.032  # the shortest and the longest that the core gets
_HELD_SHARE = 0.98  # of a waveform's energy; what is cut off disturbs the smaller units
_EARLY_S, _LATE = 0.002, 1.2  # room before and after a waveform, since fatigue stretches it
_WAIT_S = 0.042  # with a hop, a latency of 50 ms
# After a waveform's end, for those that overlap it to end too. Only discharges that are marked at
# the very start of their potentials need a longer wait for that.
_SLACK_S = 0.02
_LONGEST_LATENCY_S = 0.0595  # within the 60 ms that are promised
# The values in one unit's waveform, which set the core's time and memory. Up to 16 units of 64
# channels are to fit a microcontroller; more units need more axes to be told apart.
_WEARABLE_UNITS, _WEARABLE_VALUES = 16, 864
_LEAST_VALUES, _VALUES_PER_UNIT = 1280, 40

FEWEST_DISCHARGES = 10
_FAINTEST_ENERGY = 30  # 5.5 SDs above the noise; a fainter unit gives mostly false discharges
# The odds against a discharge in any one frame, and a part for units that resemble this one.
_PENALTY, _PENALTY_PER_ENERGY = 14.0, 0.04
_SIZE_SD = 0.08  # from one discharge to the next, as in real muscle
# The share of noise in its energy at which learning keeps a waveform, and the most that one
# discharge may weigh. Learning passes each close decision on to later ones, so a wearable learns
# more slowly: its ADC's rounding then changes 0.5 to 1 % of a noisy muscle's discharges, not 2 %.
_LEARNING, _WEARABLE_LEARNING = (0.03, 0.03), (0.02, 0.012)


@dataclass(frozen=True, eq=False)
class _Fit:
    waveforms: Float32Array
    """(units, frames, channels), with the discharge in the middle."""
    counts: IntArray
    """The discharges behind each."""
    noise: FloatArray
    """The lagged covariance of what the units leave."""
    total: FloatArray
    """That of the whole signal."""


def learn(
    frames: Frames, discharges: Sequence[IntArray], max_units: int
) -> tuple[Calibration, IntArray]:
    """A calibration, and which of the units it holds: the largest, in their given order."""
    times = [(train - (frames.decimation - 1) / 2) / frames.decimation for train in discharges]
    fit, chosen = _fit(frames, times, max_units)
    return _calibration(frames, fit, [times[unit] for unit in chosen]), chosen


def _fit(frames: Frames, times: Sequence[FloatArray], max_units: int) -> tuple[_Fit, IntArray]:
    signal, usable = frames.values, frames.usable
    half = round(_HALF_WIDTH_S * frames.rate_hz)
    active = _active_frames(frames, np.concatenate(times))
    trains = [Train(train - half, np.ones(len(train))) for train in times]
    counts = np.array([usable.take(t.astype(int), mode="clip").sum() for t in times])

    # Discharges come in whole samples. A first fit times them better, and finds their sizes.
    waveforms, residual = fit_waveforms(signal, usable, trains, 2 * half)
    total = lagged_covariance(signal, active, _WHITENER_TAPS)
    whitener = _whitener(lagged_covariance(residual, active, _WHITENER_TAPS), total)
    shapes, residual = _whitened(waveforms, whitener), whiten(residual, whitener)
    # The largest units are the clearest, and would do the most harm if they were left out.
    energies = _power_above_noise(shapes).sum(axis=1) * (counts >= FEWEST_DISCHARGES)
    chosen = np.sort(np.argsort(-energies, kind="stable")[:max_units])
    trains = [refit(trains[unit], shapes[unit], residual) for unit in chosen]

    waveforms, residual = fit_waveforms(signal, usable, trains, 2 * half)
    noise = lagged_covariance(residual, active, _WHITENER_TAPS)
    return _Fit(waveforms, counts[chosen], noise, total), chosen


def _active_frames(frames: Frames, times: FloatArray) -> IntArray:
    from scipy.ndimage import maximum_filter1d

    marks = np.zeros(len(frames.usable), np.bool_)
    marks.put(times.astype(int), True, mode="clip")
    near = maximum_filter1d(marks, round(_ACTIVE_S * frames.rate_hz))
    active = np.flatnonzero(near & frames.usable)
    # The covariance needs several frames for each of its rows.
    needed = max(_SHORTEST_S * frames.rate_hz, 4 * _WHITENER_TAPS * len(frames.channels))
    if len(active) < needed:
        raise InputError(
            f"The units fire for only {len(active) / frames.rate_hz:.2g} s that are free of gaps "
            f"and artefacts, and a calibration needs {needed / frames.rate_hz:.2g} s. Use 10 s or "
            "more of contraction."
        )
    return active


def _whitener(noise: FloatArray, total: FloatArray) -> FloatArray:
    return whitener_of(with_floor(noise + _VARYING_SHARE * total), len(noise) // _WHITENER_TAPS)


def _whitened(waveforms: Float32Array, whitener: FloatArray) -> Float32Array:
    shapes = whiten(waveforms, whitener)
    shapes[:, : _WHITENER_TAPS - 1] = 0  # there the whitener sees the edge of the window
    return shapes


def _power_above_noise(shapes: Float32Array) -> FloatArray:
    """(units, frames). A potential leaves at least a fifth of its window empty."""
    power = (shapes**2).sum(axis=2, dtype=np.float64)
    power[:, _WHITENER_TAPS - 1 :] -= np.quantile(power[:, _WHITENER_TAPS:], 0.2, axis=1)[:, None]
    return np.asarray(power)


def _windows(shapes: Float32Array, rate_hz: float) -> tuple[IntArray, int]:
    """Where each waveform begins, and the length that holds nearly all of most of them."""
    step = HOP // 2
    shortest, longest = (step * round(span_s * rate_hz / step) for span_s in _WAVEFORM_S)
    running = np.pad(_power_above_noise(shapes), ((0, 0), (1, longest))).cumsum(axis=1)

    def held(taps: int) -> FloatArray:
        return np.asarray(running[:, taps:] - running[:, :-taps])

    most = held(longest).max(axis=1)
    taps = next(
        taps
        for taps in range(shortest, longest + 1, step)
        if np.median(held(taps).max(axis=1) - _HELD_SHARE * most) >= 0
    )
    needed, taps = taps, min(longest, step * round(_LATE * taps / step))
    # Whitened potentials begin sharply, at the end plates. Windows that begin there too put those
    # of different units in step, and leave their spare room where fatigue will stretch them.
    enough = held(needed) >= _HELD_SHARE * held(needed).max(axis=1, keepdims=True)
    onsets = enough.shape[1] - 1 - enough[:, ::-1].argmax(axis=1)
    half = shapes.shape[1] // 2
    return np.clip(onsets - round(_EARLY_S * rate_hz), half - taps + 1, half), taps


def _main_axes(shapes: Float32Array) -> FloatArray:
    """(axes, kept axes): those that hold the most of the units, small and large alike."""
    units, taps, axes = shapes.shape
    values = max(_LEAST_VALUES, _VALUES_PER_UNIT * units)
    values = _WEARABLE_VALUES if units <= _WEARABLE_UNITS else values
    norms = np.sqrt(1 + (shapes**2).sum(axis=(1, 2), keepdims=True, dtype=np.float64))
    rows = (shapes / norms).reshape(-1, axes)
    return np.asarray(np.linalg.eigh(rows.T @ rows)[1][:, ::-1][:, : min(values // taps, 256)])


def _wait(tail: float, rate_hz: float) -> int:
    """In frames, as is the usual ``tail`` from a discharge to the end of its waveform."""
    wanted = max(_WAIT_S * rate_hz, tail + _SLACK_S * rate_hz)
    return min(round(wanted), int(_LONGEST_LATENCY_S * rate_hz) - HOP)


def _calibration(frames: Frames, fit: _Fit, times: Sequence[FloatArray]) -> Calibration:
    whitener = _whitener(fit.noise, fit.total)
    shapes = _whitened(fit.waveforms, whitener)
    shapes[fit.counts < FEWEST_DISCHARGES] = 0
    starts, taps = _windows(shapes, frames.rate_hz)
    half = shapes.shape[1] // 2
    rows = taps + starts[:, None, None] + np.arange(taps)[:, None]
    shapes = np.take_along_axis(np.pad(shapes, ((0, 0), (taps, taps), (0, 0))), rows, axis=1)

    axes = _main_axes(shapes)
    filters = (whitener @ axes).reshape(-1, axes.shape[1])
    noise_power, power = (
        (filters * (c @ filters)).sum(axis=0).mean() for c in (fit.noise, fit.total)
    )
    # On a signal with no noise, the varying part of the potentials stands in for it.
    noise_power = max(noise_power, _VARYING_SHARE * power)
    axes = axes / np.sqrt(noise_power)
    waveforms = (shapes @ axes).transpose(0, 2, 1)
    energy = (waveforms**2).sum(axis=(1, 2))
    noise_energy = waveforms[0].size / np.maximum(fit.counts, 1)
    waveforms[energy - noise_energy < np.maximum(_FAINTEST_ENERGY, noise_energy)] = 0

    noise_share, fastest = _WEARABLE_LEARNING if len(energy) <= _WEARABLE_UNITS else _LEARNING
    used = len(frames.channels)
    placing = np.eye(frames.recorded_channels)[frames.channels]  # zero for those that are left out
    rhythm = np.array(rhythms([t / frames.rate_hz for t in times], frames.duration_s))
    return Calibration(
        fs_hz=frames.rate_hz * frames.decimation,
        decimation=frames.decimation,
        wait=_wait(taps - float(np.median(half - starts)), frames.rate_hz),
        power=max(power / noise_power, 1),
        sections=frames.sections,
        precision=placing.T @ np.linalg.inv(with_floor(fit.total[-used:, -used:])) @ placing,
        whitener=(placing.T @ whitener @ axes).T,
        waveforms=waveforms,
        lead=half - starts,
        penalty=_PENALTY + _PENALTY_PER_ENERGY * energy,
        short_interval=np.maximum(rhythm[:, 0] * frames.rate_hz, 1),
        size_precision=np.full(len(energy), _SIZE_SD**-2),
        noise_energy=noise_energy,
        # At a rate r, a waveform holds r / 2 of the noise's energy.
        learning_rate=np.minimum(2 * noise_share * energy / waveforms[0].size, fastest),
        firing_drive_hz=rhythm[:, 2],
        irregularity=rhythm[:, 1],
    )
