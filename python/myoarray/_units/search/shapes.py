"""What is known of a potential before any discharge is seen.

Every value that a waveform is free to take soaks up some of the other units' signal. With few
discharges that hides the faint units, so waveforms get no more freedom than they need.
"""

from functools import cache

import numpy as np

from myoarray._model.arrays import Float32Array, FloatArray

_FREE_VALUES = 400.0  # of a whitened window, about as many as hold a waveform's energy
_LEAST_HEIGHT = 5.0  # SDs; a young train's own figure is lower than it will be
_STAGE_STEP = 0.6  # correlation lengths between stages: neighbours correlate by 0.77
_CORE = 32  # frames to either side of the middle, 16 ms, which hold the template
_SLOW_SD = 6.0  # frames, of a Gaussian that passes the ringing of the 20 Hz high-pass filter
_OVER_NOISE = 1.5  # in power: what a quick part of the tails must exceed to be kept


def ties(stages: int, height: float) -> FloatArray:
    """(stages, stages): the prior precision of a train's stages, in discharges.

    A waveform is a constant plus a Gaussian process over the muscle's state, with a Matern 5/2
    covariance. One discharge tells each of its values with a precision of height**2 / values.
    """
    if stages == 1:
        return np.zeros((1, 1))
    apart = _STAGE_STEP * 5**0.5 * abs(np.arange(stages) - np.arange(stages)[:, None])
    covariance = 1 + (1 + apart + apart**2 / 3) * np.exp(-apart)
    return np.asarray(np.linalg.inv(covariance) * _FREE_VALUES / max(height, _LEAST_HEIGHT) ** 2)


def with_quiet_tails(stages: Float32Array) -> Float32Array:
    """Far from their middle, stages keep only what is slow or stands above their noise."""
    length = stages.shape[1]
    blur = _blur(length, _SLOW_SD)
    slow = blur @ stages
    slow += blur @ (stages - slow)  # twice, which flattens the pass band
    quick = stages - slow

    def over_floor(power: Float32Array) -> Float32Array:
        inner = np.sort(power[length // 8 : -length // 8], axis=0)  # the ends are tapered
        return np.asarray(power / (inner[len(inner) // 4] + np.float32(1e-30)))

    power = over_floor(over_floor(_blur(length, 3) @ np.square(quick.mean(axis=0))).mean(axis=1))
    is_core = abs(np.arange(length) - length // 2) <= _CORE
    kept = np.maximum(1 - _OVER_NOISE / np.maximum(power, 1), is_core)
    return np.asarray(slow + (_blur(length, 2) @ kept)[:, None] * quick, dtype=np.float32)


@cache
def _blur(length: int, sd: float) -> Float32Array:
    lags = np.arange(length) - np.arange(length)[:, None]
    return np.asarray(np.exp(-0.5 * (lags / sd) ** 2) / (sd * (2 * np.pi) ** 0.5), np.float32)
