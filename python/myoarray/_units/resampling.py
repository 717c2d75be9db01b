"""Between a recording's sampling rate and the rate at which it is decomposed."""

import itertools
from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import Float32Array
from myoarray._runtime.workers import Workers

NOMINAL_HZ = 2048.0  # that of most amplifiers, and four times the band
_TOLERANCE = 0.08  # the lengths of waveforms and windows, in samples, suit rates this near


@dataclass(frozen=True)
class WorkingRate:
    """``up / down`` times the recording's rate: the simplest ratio that comes near 2048 Hz."""

    up: int
    down: int
    fs_hz: float

    @classmethod
    def near(cls, fs_hz: float) -> "WorkingRate":
        ratios = ((up, max(1, round(fs_hz * up / NOMINAL_HZ))) for up in itertools.count(1))
        rates = (cls(up, down, fs_hz * up / down) for up, down in ratios)
        return next(rate for rate in rates if abs(rate.fs_hz / NOMINAL_HZ - 1) <= _TOLERANCE)

    def signal(self, emg_uv: Float32Array, workers: Workers) -> Float32Array:
        if self.up == self.down:
            return emg_uv
        return np.stack(workers.map(lambda row: _resample(row, self.up, self.down), emg_uv))

    def restore_source(self, source: Float32Array) -> Float32Array:
        return source if self.up == self.down else _resample(source, self.down, self.up)


def _resample(values: Float32Array, up: int, down: int) -> Float32Array:
    from scipy.signal import resample_poly

    return np.asarray(resample_poly(values, up, down), dtype=np.float32)
