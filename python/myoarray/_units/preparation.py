"""From a recording to the signal that is decomposed."""

from collections.abc import Collection
from dataclasses import dataclass

from myoarray._model.arrays import Float32Array, FloatArray, IntArray
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording, require_recording
from myoarray._prepare.prepared import Cleaned, clean
from myoarray._runtime.workers import Workers
from myoarray._units import measures
from myoarray._units.resampling import WorkingRate

_SLOWEST_HZ = 950.0  # 1 kHz, with room for a clock that was estimated from time stamps


@dataclass(frozen=True, eq=False)
class WorkingSignal:
    cleaned: Cleaned
    channels: list[int]
    """Those that take part."""
    rate: WorkingRate

    def signal(self, workers: Workers) -> Float32Array:
        """The channels that take part, at the working rate."""
        return self.rate.signal(self.cleaned.emg_uv, self.channels, workers)

    def restore(self, times: FloatArray, source: Float32Array) -> tuple[IntArray, Float32Array]:
        """Discharges and pulse train in the recording's samples, from a filter's output."""
        samples = self.cleaned.emg_uv.shape[1]
        pulses = measures.pulse_train(self.rate.restore_source(source, samples))
        return self.rate.restore_times(times, samples), pulses


def prepare(
    recording: Recording, shortest_s: float, left_out: Collection[int] = ()
) -> WorkingSignal:
    require_recording(recording)
    if recording.fs_hz < _SLOWEST_HZ:
        raise InputError(
            f"Motor units need a sampling rate of 1000 Hz or more, but this recording has "
            f"{recording.fs_hz:g} Hz. Check fs_hz (--fs-hz)."
        )
    if recording.duration_s < shortest_s:
        raise InputError(
            f"The recording is too short for motor units: it lasts {recording.duration_s:.3g} s, "
            f"and at least {shortest_s:g} s are needed. Use 10 s or more of contraction."
        )
    cleaned = clean(recording)
    unusable = {*cleaned.quality.bad_channels, *left_out}
    channels = [channel for channel in range(recording.channels) if channel not in unusable]
    return WorkingSignal(cleaned, channels, WorkingRate.near(recording.fs_hz))
