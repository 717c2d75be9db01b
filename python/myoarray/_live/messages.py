"""What the firmware tells the host, as values. docs/firmware.md specifies their packets."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myoarray._model.arrays import Float32Array, FloatArray


@dataclass(frozen=True)
class DeviceSettings:
    """What a host can set. In a command, None leaves a setting as it is."""

    fs_hz: float | None = None
    """The nominal rate."""
    ied_mm: float | None = None
    epoch_s: float | None = None
    mains_hz: int | None = None
    """50 or 60; 0 removes both."""
    gain: int | None = None
    first_channel: int | None = None
    """Of the electrodes that give the velocity, from 0."""
    channels: int | None = None
    """How many they are."""
    lines: int | None = None
    """They lie in so many parallel lines of equal length, one line after the other."""


@dataclass(frozen=True)
class DeviceStatus:
    """Sent each second. Firmware 0.1.0 sends only the first five fields."""

    fs_hz: float
    """The rate by which the device counts time: as measured when the ADC was started."""
    ied_mm: float
    overruns: int
    """Conversions that the device missed or had no room for, since it started."""
    bad_frames: int
    """Conversions whose status word was out of place."""
    fault: str
    """Empty while the ADC runs."""
    settings: DeviceSettings | None = None
    channels: int = 8
    measured_fs_hz: float | None = None
    """Over the last second, against the crystal; None without one."""
    samples_fit: bool = True
    """False while the samples that were asked for are more than the line can carry."""
    units: int = 0
    """The number of motor units that the device decodes."""
    lost_units: tuple[int, ...] = ()
    calibration_fits: bool = True


@dataclass(frozen=True)
class SelfTest:
    """How the device started. It is repeated each second, for a host that joins later."""

    reset_cause: str
    crystal: bool
    full_speed: bool
    chip: str
    """Empty if none answered."""
    adcs_found: int
    adcs: int
    tested: bool
    """Whether the ADCs got as far as the test, which the remaining fields are about."""
    wrong_signal: tuple[int, ...]
    """Channels, from 0, that did not reproduce the ADC's test signal."""
    noisy: tuple[int, ...]
    """Channels that were noisy with their inputs shorted."""
    signal_error: float
    """The largest relative error in the size of the test signal."""
    noise_uv: float
    """The highest RMS of a shorted input."""

    @property
    def passed(self) -> bool:
        return self.tested and not self.wrong_signal and not self.noisy

    @property
    def summary(self) -> str:
        start = f"Last reset: {self.reset_cause}."
        if not self.tested:
            return f"Self-test not run: {self.adcs_found} of {self.adcs} ADCs answer. {start}"
        return (
            f"Self-test {'passed' if self.passed else 'failed'}: {self.adcs} x {self.chip}, test "
            f"signal within {100 * self.signal_error:.1f} %, noise up to {self.noise_uv:.1f} uV. "
            f"{start}"
        )

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences for the user, with channels numbered from 1."""
        found = [
            f"Left out, since they {what}: channels {', '.join(str(c + 1) for c in channels)}."
            for channels, what in (
                (self.wrong_signal, "do not reproduce the ADC's test signal"),
                (self.noisy, "are noisy with shorted inputs"),
            )
            if channels
        ]
        if not self.crystal:
            found.append(
                "The device's crystal did not start, so it cannot measure its sampling rate: "
                "velocities may be 2.5 % off, and the serial line may fail."
            )
        if not self.full_speed:
            found.append("The device's PLL did not lock: it runs slowly, and may lose samples.")
        if self.reset_cause in ("watchdog", "processor fault", "brown-out"):
            found.append(f"The device was last reset by a {self.reset_cause}.")
        return tuple(found)


@dataclass(frozen=True)
class Acknowledgement:
    """The answer to a command."""

    number: int
    """The command's sequence number."""
    refusal: str
    """Empty if the command was obeyed."""
    calibration_bytes: int
    """How much of a calibration the device holds."""
    settings: DeviceSettings
    """Those now in force."""


@dataclass(frozen=True, eq=False)
class Samples:
    first: int
    """The number of the first sample, since the ADC was started."""
    fs_hz: float
    emg_uv: Float32Array
    """Shape (channels, n). NaN where a lead was off, the code clipped or the frame was bad."""

    @property
    def time_s(self) -> FloatArray:
        return (self.first + np.arange(self.emg_uv.shape[1], dtype=np.float64)) / self.fs_hz


@dataclass(frozen=True, eq=False)
class Discharges:
    """Discharges of motor units, on the same clock as `Samples`."""

    fs_hz: float
    unit: NDArray[np.int64]
    sample: NDArray[np.int64]

    @property
    def time_s(self) -> FloatArray:
        return self.sample.astype(np.float64) / self.fs_hz
