"""A recording as the core will see it: filtered causally, at about 2 kHz."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import BoolArray, Float32Array, FloatArray, IntArray
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording

_FRAME_RATE_HZ = 2048  # enough to time a potential by quadratic interpolation
_HIGH_PASS_HZ = 60.0  # below it, units look alike and movement is strong
_ANTI_ALIAS = 0.35  # of the frame rate
_LARGEST_UV = 1e7  # the core takes a larger step for a missing sample
_MOST_MISSING = 0.05  # of the time; a channel that is absent for longer takes no part
_ARTEFACT_POWER = 100  # times that of the strongest tenth of the frames, as in the core
_SETTLING_S = 0.02  # of the high-pass filter, after a gap


@dataclass(frozen=True, eq=False)
class Frames:
    values: Float32Array
    """(frames, channels that take part)."""
    usable: BoolArray
    """(frames): free of gaps and artefacts."""
    channels: IntArray
    """Those that take part."""
    recorded_channels: int
    sections: FloatArray
    decimation: int
    rate_hz: float

    @property
    def duration_s(self) -> float:
        return len(self.values) / self.rate_hz


def frames_of(recording: Recording, left_out: Collection[int]) -> Frames:
    from scipy.ndimage import maximum_filter1d
    from scipy.signal import butter, sosfilt

    decimation = max(1, round(recording.fs_hz / _FRAME_RATE_HZ))
    rate_hz = recording.fs_hz / decimation
    sos = butter(2, _HIGH_PASS_HZ, "highpass", fs=recording.fs_hz, output="sos")
    sos[0, 1:3] = -sos[0, 0], 0  # the difference of samples is the other zero at 0 Hz
    if decimation > 1:
        low_pass = butter(6, _ANTI_ALIAS * rate_hz, fs=recording.fs_hz, output="sos")
        sos = np.vstack([sos, low_pass])
    count = recording.samples // decimation
    values = np.empty((count, recording.channels), np.float32)
    missing = np.empty(values.shape, np.bool_)
    for channel, row in enumerate(recording.emg_uv[:, : count * decimation]):
        with np.errstate(invalid="ignore", over="ignore"):
            steps = np.diff(row, prepend=row[0])
        lost = ~(abs(steps) < _LARGEST_UV)
        steps[lost] = 0
        values[:, channel] = sosfilt(sos, steps)[decimation - 1 :: decimation]
        missing[:, channel] = lost.reshape(count, decimation).any(axis=1)
    alone = missing & (missing.mean(axis=1, keepdims=True) < 0.5)
    works = (alone.mean(axis=0) <= _MOST_MISSING) & values.any(axis=0)
    works[list(left_out)] = False
    if not works.any():
        raise InputError("No channel of the recording holds a usable signal.")
    values = np.ascontiguousarray(values[:, works])
    power = np.einsum("tc,tc->t", values, values)
    gaps = missing[:, works].any(axis=1) | (power > _ARTEFACT_POWER * np.quantile(power, 0.9))
    gaps[0] = True  # the filters start from rest
    usable = ~maximum_filter1d(gaps, 2 * round(_SETTLING_S * rate_hz) + 1)
    return Frames(
        values,
        usable,
        np.flatnonzero(works),
        recording.channels,
        sos[:, [0, 1, 2, 4, 5]],
        decimation,
        rate_hz,
    )
