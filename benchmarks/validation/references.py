"""Conduction velocities of the real recordings, by a plain method that shares no code with ours.

It is the maximum-likelihood delay of a line of double differentials, in float64 with SciPy, on
fixed channels that avoid the innervation zone. Only the readers are the package's.
"""

from collections.abc import Iterator, Sequence

import numpy as np
import scipy.io
from numpy.typing import NDArray
from scipy import optimize, signal

import myoarray as ma
from harness import data_path
from manual import write_table
from validation._holds import SECOND_ARRAY, biceps, vastus_lateralis

Array = NDArray[np.float64]

BAND_HZ = (20, 500)
EPOCH_S = 0.5
SPEEDS_M_S = np.arange(2, 10, 0.05)  # tried first, in both directions; the best is then refined
HALF_POTENTIAL_S = 0.025  # of a unit's average, to either side of its discharges
VASTUS_RUNS = {"28-34": range(27, 34), "16-22": range(15, 22), "45-51": range(44, 51)}


def doubled(rec: ma.Recording, channels: Sequence[int]) -> Array:
    band = signal.butter(4, BAND_HZ, "bandpass", fs=rec.fs_hz, output="sos")
    return np.diff(signal.sosfiltfilt(band, rec.emg_uv[list(channels)].astype(float)), 2, axis=0)


def velocity_m_s(x: Array, fs_hz: float, ied_mm: float) -> float:
    """If the channels are one wave, delayed, in white noise, the likeliest delay is the one that
    gives their aligned sum the most power."""
    spectra = np.fft.rfft(x * signal.windows.tukey(x.shape[1], 0.1))
    turns = 2j * np.pi * np.outer(np.arange(len(x)), np.fft.rfftfreq(x.shape[1], 1 / fs_hz))

    def misfit(speed_m_s: float) -> float:
        aligned = spectra * np.exp(turns * 1e-3 * ied_mm / speed_m_s)
        return -float(np.sum(np.abs(aligned.sum(axis=0)) ** 2))

    best = min([*SPEEDS_M_S, *-SPEEDS_M_S], key=misfit)
    return abs(float(optimize.minimize_scalar(misfit, bounds=(best - 0.05, best + 0.05)).x))


def epoch_velocities(rec: ma.Recording, channels: Sequence[int]) -> Array:
    assert rec.grid
    x, length = doubled(rec, channels), round(EPOCH_S * rec.fs_hz)
    epochs = (x[:, at : at + length] for at in range(0, rec.samples - length + 1, length))
    return np.array([velocity_m_s(epoch, rec.fs_hz, rec.grid.ied_mm) for epoch in epochs])


def holds() -> Iterator[list[object]]:
    def two_arrays(name: str, channels: list[int]) -> ma.Recording:
        return ma.read(data_path(f"recordings/two_arrays/{name}.otb+"), channels=channels, ied_mm=5)

    vastus = vastus_lateralis()
    cases = [("Vastus lateralis, 8 to 24 s", vastus, *run) for run in VASTUS_RUNS.items()]
    cases += [
        ("Biceps, from 2 s", biceps(), "12-9, 16, 15", range(2, 8)),
        ("A light hold", two_arrays("light", SECOND_ARRAY), "12-9, 16, 15", range(2, 8)),
    ]
    for name, rec, label, channels in cases:
        cv_m_s = epoch_velocities(rec, channels)
        slope = np.polyfit(EPOCH_S * np.arange(len(cv_m_s)), cv_m_s, 1)[0]
        same, automatic = (ma.conduction_velocity(rec, channels=c) for c in (list(channels), None))
        yield [
            name,
            label,
            f"{np.median(cv_m_s):.2f} ({slope:+.3f})",
            *(f"{t.median_m_s:.2f} ({t.slope_m_s_per_s:+.3f})" for t in (same, automatic)),
        ]


def vendor_units() -> Iterator[list[object]]:
    """From the average of the signal around each discharge that the vendor's software found."""
    path = data_path("recordings/vastus_lateralis.mat")
    rec, trains = ma.read(path), scipy.io.loadmat(path)["Data"][0, 0].T[64:69]
    assert rec.grid
    half = round(HALF_POTENTIAL_S * rec.fs_hz)
    around = [np.flatnonzero(t[half:-half])[:, None] + np.arange(2 * half) for t in trains]
    for label, channels in VASTUS_RUNS.items():
        x = doubled(rec, channels)
        speeds = (velocity_m_s(x[:, at].mean(axis=1), rec.fs_hz, rec.grid.ied_mm) for at in around)
        yield [label, *(f"{speed:.2f}" for speed in speeds)]


def main() -> None:
    header = ["Recording", "Channels", "Reference", "myoarray on them", "myoarray, choosing"]
    write_table("references.holds", header, holds())
    write_table("references.units", ["Channels", *(f"Unit {k}" for k in "12345")], vendor_units())
