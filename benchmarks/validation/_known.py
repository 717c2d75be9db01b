"""A real recording with known units added, and one with none."""

from collections.abc import Sequence

import numpy as np

import myoarray as ma
from validation._muscles import Train


def with_known_units(
    rec: ma.Recording, units: ma.MotorUnits, sizes: Sequence[float], seed: int = 0
) -> tuple[ma.Recording, list[Train]]:
    """The recording plus its largest units' waveforms, mirrored across the grid; and their trains.

    Each discharge falls between samples, and varies in size by 5 %.
    """
    assert rec.grid is not None
    rng = np.random.default_rng(seed)
    places = rec.grid.positions_mm
    mirrored = np.c_[places[:, 0], places[:, 1].max() - places[:, 1]]
    swap = np.linalg.norm(mirrored[:, None] - places, axis=2).argmin(axis=1)
    largest = sorted(units, key=lambda unit: -np.ptp(np.diff(unit.muap_uv, axis=1)))
    width = largest[0].muap_uv.shape[1]
    taper = np.minimum(2 * np.hanning(width), 1)
    emg_uv, trains = rec.emg_uv.copy(), []
    for unit, size in zip(largest, sizes, strict=False):
        times = np.cumsum(rng.normal(1, 0.15, rec.samples // 100)) * rec.fs_hz / rng.uniform(9, 13)
        times = times[times < rec.samples - width]
        trains.append(np.rint(times).astype(np.int64))
        spectrum = np.fft.rfft(size * taper * unit.muap_uv[swap])
        for start, time in zip(trains[-1], times, strict=True):
            delay = np.exp(-2j * np.pi * np.fft.rfftfreq(width) * (time - start))
            potential = np.fft.irfft(spectrum * delay, width)
            emg_uv[:, start : start + width] += rng.normal(1, 0.05) * potential
    return ma.Recording(emg_uv, fs_hz=rec.fs_hz, grid=rec.grid), trains


def phase_randomised(rec: ma.Recording, seed: int = 0) -> ma.Recording:
    """The same spectra and cross-spectra, with no discharges."""
    spectra = np.fft.rfft(rec.emg_uv)
    spectra *= np.exp(2j * np.pi * np.random.default_rng(seed).random(spectra.shape[1]))
    return ma.Recording(np.fft.irfft(spectra, rec.samples), fs_hz=rec.fs_hz, grid=rec.grid)
