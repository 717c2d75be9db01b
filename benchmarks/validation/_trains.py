"""Discharge trains whose drive is known, and motor units that hold nothing else."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

import myoarray as ma
from myoarray._units.building import build_units

FS_HZ = 1000


def fired(rate_hz: np.ndarray, rng: np.random.Generator, cov: float = 0.0) -> np.ndarray:
    """The samples at which the rate, one value a sample, has added up to the next interval."""
    cycles = np.cumsum(rate_hz) / FS_HZ
    due = np.cumsum(rng.normal(1, cov, int(2 * cycles[-1]) + 2).clip(0.4))
    due -= due[0] * (rng.uniform() if rate_hz[0] else 0.999)  # at once, when it is recruited
    return np.unique(np.searchsorted(cycles, due[due < cycles[-1]]))


def with_common_input(
    units: int, ratio: float, seconds: int, rng: np.random.Generator
) -> list[np.ndarray]:
    """Integrate-and-fire units at 14 to 20 Hz, whose rates carry noise from 0 to 8 Hz.

    The part that they share has ``ratio`` times the amplitude of each one's own, which is what
    the proportion of common input estimates.
    """
    samples = seconds * FS_HZ
    spectra = np.fft.rfft(rng.standard_normal((units + 1, samples)))
    noise = np.fft.irfft(spectra * (np.fft.rfftfreq(samples, 1 / FS_HZ) < 8), samples)
    common, *own = 2.0 / np.hypot(1, ratio) * noise / noise.std()
    means_hz = rng.uniform(14, 20, units)
    return [
        fired((m + ratio * common + x).clip(0.1), rng) for m, x in zip(means_hz, own, strict=True)
    ]


def with_hysteresis(
    thresholds: Iterable[float], hysteresis: float, rng: np.random.Generator, cov: float = 0.1
) -> tuple[list[np.ndarray], np.ndarray]:
    """A triangle to 30 in 20 s, and units that stop ``hysteresis`` below where they start.

    Rates rise by 0.3 Hz for each unit of force, so delta F is 0.3 times the hysteresis.
    """
    force = np.interp(np.arange(24 * FS_HZ), np.array([2, 12, 22]) * FS_HZ, [0, 30, 0])
    trains = []
    for threshold in thresholds:
        is_on = force > np.where(
            np.arange(len(force)) < 12 * FS_HZ, threshold, threshold - hysteresis
        )
        trains.append(fired(is_on * (10 + 0.3 * (force - threshold)), rng, cov))
    return trains, force


def units_of(
    trains: list[np.ndarray],
    samples: int,
    force: np.ndarray | None = None,
    accuracy: ArrayLike = 1.0,
    start_s: float = 0.0,
    offset: float = 0.0,
) -> tuple[ma.MotorUnits, ma.Recording]:
    """The units, and a recording of noise that grows with the force."""
    noise = np.random.default_rng(0).standard_normal((4, samples), np.float32)
    emg_uv = (
        noise
        if force is None
        else noise * (1 + 30 * np.nan_to_num(abs(force / np.nanmax(abs(force)))))
    )
    aux = None if force is None else {"force": force + offset}
    rec = ma.Recording(emg_uv, fs_hz=FS_HZ, aux=aux, start_s=start_s)
    units = build_units(
        rec, rec.emg_uv, trains, [None] * len(trains), method="known", bad_channels={}
    )
    pairs = zip(units, np.broadcast_to(accuracy, len(units)), strict=True)
    known = tuple(replace(unit, accuracy=float(own)) for unit, own in pairs)
    return ma.MotorUnits._of(replace(units, _units=known)), rec
