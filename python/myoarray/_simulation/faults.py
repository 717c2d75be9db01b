"""What electrodes and amplifiers add: noise, mains and bad channels."""

from collections.abc import Mapping

import numpy as np

from myoarray._model.arrays import Float32Array, FloatArray
from myoarray._model.checks import require_choice, require_integer
from myoarray._model.errors import InputError

FAULTS = ("flat", "noisy", "mains", "clipped", "spikes")
_HARMONICS = {1: 1.0, 2: 0.1, 3: 0.3, 5: 0.1}
_PICK_UP_SPREAD = 0.3
_PHASE_SPREAD = 0.2
_DISTANT_PEAK_HZ = 45.0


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


def add_noise(rng: np.random.Generator, emg: Float32Array, noise_uv: float) -> None:
    for channel in emg:
        channel += np.float32(noise_uv) * rng.standard_normal(len(channel), dtype=np.float32)


def distant_emg(rng: np.random.Generator, samples: int, fs_hz: float) -> FloatArray:
    """Noise of RMS 1 with the low spectrum of EMG that has come through much tissue."""
    size = max(samples, round(fs_hz))
    relative = np.fft.rfftfreq(size, 1 / fs_hz) / _DISTANT_PEAK_HZ
    shape = relative / (1 + relative**3)
    wave = np.fft.irfft(np.fft.rfft(rng.standard_normal(size)) * shape, size)
    return np.asarray(wave[:samples] / wave.std())


def mains_wave(samples: int, fs_hz: float, mains_hz: float) -> FloatArray:
    """Shape (2, samples): mains with its harmonics, of RMS 1, in phase and in quadrature."""
    phase = 2 * np.pi * mains_hz / fs_hz * np.arange(samples)
    sizes = {n: size for n, size in _HARMONICS.items() if n == 1 or n * mains_hz < fs_hz / 2}
    wave = np.sum([size * np.exp(1j * n * phase) for n, size in sizes.items()], axis=0)
    scale = np.sqrt(2 / sum(size**2 for size in sizes.values()))
    return np.asarray(scale * np.stack([wave.real, wave.imag]))


def pick_up(rng: np.random.Generator, electrodes: int) -> FloatArray:
    """Shape (2, electrodes): how much of each row of `mains_wave` an electrode takes up."""
    gain = rng.lognormal(0, _PICK_UP_SPREAD, electrodes)
    phase = rng.uniform(0, 2 * np.pi) + rng.normal(0, _PHASE_SPREAD, electrodes)
    return np.asarray(gain / np.sqrt(np.mean(gain**2)) * np.stack([np.cos(phase), np.sin(phase)]))


def spoil(
    rng: np.random.Generator,
    channel: Float32Array,
    fault: str,
    *,
    typical_uv: float,
    fs_hz: float,
    mains_hz: float,
) -> None:
    """Give one channel a fault, in place. ``typical_uv`` is the RMS of a good channel."""
    samples = len(channel)
    if fault == "flat":
        channel[:] = 0
    elif fault == "noisy":
        channel += rng.normal(0, rng.uniform(3, 8) * typical_uv, samples)
    elif fault == "mains":
        channel += rng.uniform(5, 20) * typical_uv * mains_wave(samples, fs_hz, mains_hz)[0]
    elif fault == "clipped":
        limit = np.quantile(np.abs(channel), 0.7)
        np.clip(channel, -limit, limit, out=channel)
    else:
        pop = np.exp(-np.arange(0, 0.05, 1 / fs_hz) / 0.01)
        for start in rng.integers(samples, size=1 + round(2 * samples / fs_hz)):
            size = rng.choice([-1, 1]) * rng.uniform(20, 50) * typical_uv
            channel[start : start + len(pop)] += size * pop[: samples - start]
