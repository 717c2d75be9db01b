"""The instant that a discharge stands for."""

import numpy as np

from myoarray._model.arrays import Float32Array, IntArray
from myoarray._units.search.residual import TICKS, WAVEFORM, Train
from myoarray._units.search.resolving import TEMPLATE
from myoarray._units.search.whitening import Whitened

_SMOOTHING = 5
_QUIET_SHARE = 0.3  # of a template's mean power: frames far below it hold only noise
_AT_ONCE = 256


def peak_fraction(waveform: Float32Array) -> int:
    """The ticks by which a waveform's power peaks after the nearest sample.

    Putting that peak on a sample makes the rounding of discharges the same whatever the start was.
    """
    power = np.square(waveform, dtype=np.float64).sum(axis=1)
    before, top, after = power[power[1:-1].argmax() + np.arange(3)]
    return round(float(TICKS / 2 * (after - before) / max(2 * top - before - after, 1e-30)))


def peak_lag(waveform: Float32Array) -> int:
    """From the middle of a waveform to the middle of its power."""
    power = np.square(waveform, dtype=np.float64).sum(axis=1)
    return round(float(np.average(np.arange(WAVEFORM), weights=power))) - WAVEFORM // 2


def evenly_timed(train: Train, whitened: Whitened) -> IntArray:
    """A train's ticks, corrected so that all parts of the potential count alike.

    The best match follows the sharpest part, which may be either end. A potential lengthens and
    shortens with the firing rate, and timed by one end it smears at the other.
    """
    slope = np.gradient(whitened.template(train.waveform, TEMPLATE), axis=0)
    power = np.convolve(np.square(slope).sum(axis=1), np.ones(_SMOOTHING), "same")
    weighted = (slope / (power / power.mean() + _QUIET_SHARE)[:, None]).astype(np.float32)
    frames = train.samples[:, None] + np.arange(TEMPLATE) - TEMPLATE // 2
    parts = np.array_split(frames, 1 + len(frames) // _AT_ONCE)
    matches = np.concatenate([np.tensordot(whitened.frames[part], weighted) for part in parts])
    delays = np.clip(-matches / np.vdot(weighted, slope), -0.5, 0.5)
    corrections: IntArray = np.round(delays * TICKS).astype(np.int64)
    return train.ticks + corrections
