"""What electrodes and amplifiers add: noise, mains and bad channels."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import Float32Array, FloatArray
from myoarray._model.checks import require_choice, require_integer
from myoarray._model.errors import InputError
from myoarray._simulation.montage import Differences
from myoarray._simulation.settings import require_within

FAULTS = ("flat", "noisy", "mains", "clipped", "spikes")
_HARMONICS = {1: 1.0, 2: 0.1, 3: 0.3, 5: 0.1}  # amplitudes; loads distort mains mostly in odd ones
# Contacts differ in impedance, so each takes up mains in its own size and phase, and differences
# do not cancel it. These are SDs: of the size's logarithm, and of the phase.
_PICK_UP_SPREAD = 0.3
_PHASE_SPREAD_RAD = 0.2
_DISTANT_CORNER_HZ = 45.0  # about half that of nearby EMG, since tissue is a low-pass filter
_REST_NOISE_UV = 5.0  # RMS; that of gelled electrodes and their amplifier


@dataclass(frozen=True)
class Disturbances:
    """All that is added to the units' potentials. `simulate` describes the fields."""

    fs_hz: float
    snr_db: float
    noise_uv: float | None
    common_mode_uv: float
    mains_uv: float
    mains_hz: float
    faults: Mapping[int, str]

    def __post_init__(self) -> None:
        require_within(-60, math.inf, snr_db=self.snr_db)
        require_within(0, 1e6, noise_uv=0 if self.noise_uv is None else self.noise_uv)
        require_within(0, 1e6, mains_uv=self.mains_uv, common_mode_uv=self.common_mode_uv)
        require_within(1, self.fs_hz / 2, mains_hz=self.mains_hz)

    def add_to(
        self,
        emg: Float32Array,
        differences: Differences | None,
        electrode_gains: Float32Array,
        rngs: list[np.random.Generator],
    ) -> float:
        """Disturb the signals in place, and return the RMS of the white noise."""
        noising, humming, spoiling = rngs
        channels, samples = emg.shape
        signal_uv = math.sqrt(np.einsum("ij,ij->", emg, emg, dtype=np.float64) / emg.size)
        noise_uv = self._noise_level_uv(signal_uv)
        for channel in emg:
            channel += np.float32(noise_uv) * noising.standard_normal(samples, dtype=np.float32)
        if self.common_mode_uv:
            distant = self.common_mode_uv * _distant_emg(noising, samples, self.fs_hz)
            shares = electrode_gains if differences is None else differences(electrode_gains)
            for channel, share in zip(emg, shares.tolist(), strict=True):
                channel += share * distant
        if self.mains_uv:
            electrodes = channels if differences is None else differences.electrodes.channels
            gains = (self.mains_uv * _pick_up(humming, electrodes)).astype(np.float32)
            gains = gains if differences is None else differences(gains)
            emg += gains.T @ self._mains_wave(samples).astype(np.float32)
        for index, fault in self.faults.items():
            self._spoil(spoiling, emg[index], fault, math.hypot(signal_uv, noise_uv))
        return noise_uv

    def _noise_level_uv(self, signal_uv: float) -> float:
        if self.noise_uv is not None:
            return float(self.noise_uv)
        if signal_uv == 0 and self.snr_db < math.inf:
            return _REST_NOISE_UV
        return float(signal_uv * 10 ** (-self.snr_db / 20))

    def _mains_wave(self, samples: int) -> FloatArray:
        """Shape (2, samples): mains with its harmonics, of RMS 1, in phase and in quadrature."""
        cycles = self.mains_hz / self.fs_hz
        phase = 2 * np.pi * cycles * np.arange(samples)
        sizes = {n: size for n, size in _HARMONICS.items() if n * cycles <= 0.5}
        wave = np.sum([size * np.exp(1j * n * phase) for n, size in sizes.items()], axis=0)
        scale = np.sqrt(2 / sum(size**2 for size in sizes.values()))
        return np.asarray(scale * np.stack([wave.real, wave.imag]))

    def _spoil(
        self, rng: np.random.Generator, channel: Float32Array, fault: str, typical_uv: float
    ) -> None:
        samples = len(channel)
        if fault == "flat":
            channel[:] = 0
        elif fault == "noisy":
            channel += rng.normal(0, rng.uniform(3, 8) * typical_uv, samples)
        elif fault == "mains":
            channel += rng.uniform(5, 20) * typical_uv * self._mains_wave(samples)[0]
        elif fault == "clipped":
            limit = np.quantile(np.abs(channel), 0.7)
            np.clip(channel, -limit, limit, out=channel)
        else:
            pop = np.exp(-np.arange(0, 0.05, 1 / self.fs_hz) / 0.01)
            for start in rng.integers(samples, size=1 + round(2 * samples / self.fs_hz)):
                size = rng.choice([-1, 1]) * rng.uniform(20, 50) * typical_uv
                channel[start : start + len(pop)] += size * pop[: samples - start]


def chosen_faults(
    rng: np.random.Generator, bad_channels: int | Mapping[int, str], channels: int
) -> dict[int, str]:
    """The fault of each bad channel; for a count, channels and faults are drawn."""
    if not isinstance(bad_channels, Mapping):
        require_integer(bad_channels=bad_channels, at_least=0)
        if bad_channels > channels:
            raise InputError(f"bad_channels is {bad_channels}, but there are {channels} channels.")
        drawn = np.sort(rng.choice(channels, bad_channels, replace=False))
        return {int(channel): FAULTS[rng.integers(len(FAULTS))] for channel in drawn}
    for channel, fault in bad_channels.items():
        require_choice("Each fault in bad_channels", fault, FAULTS)
        if channel not in range(channels):
            raise InputError(
                f"bad_channels names channel {channel!r}; channels run from 0 to {channels - 1}."
            )
    return {int(channel): fault for channel, fault in sorted(bad_channels.items())}


def _distant_emg(rng: np.random.Generator, samples: int, fs_hz: float) -> FloatArray:
    """Noise of RMS 1 with the low spectrum of EMG that has come through much tissue."""
    size = max(samples, round(fs_hz))
    relative = np.fft.rfftfreq(size, 1 / fs_hz) / _DISTANT_CORNER_HZ
    shape = relative / (1 + relative**3)
    wave = np.fft.irfft(np.fft.rfft(rng.standard_normal(size)) * shape, size)
    return np.asarray(wave[:samples] / wave.std())


def _pick_up(rng: np.random.Generator, electrodes: int) -> FloatArray:
    """Shape (2, electrodes): how much of each phase of the mains an electrode takes up."""
    gain = rng.lognormal(0, _PICK_UP_SPREAD, electrodes)
    phase = rng.uniform(0, 2 * np.pi) + rng.normal(0, _PHASE_SPREAD_RAD, electrodes)
    return np.asarray(gain / np.sqrt(np.mean(gain**2)) * np.stack([np.cos(phase), np.sin(phase)]))
