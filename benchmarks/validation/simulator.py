"""The simulator's signals beside those of a real muscle."""

from typing import Any

import numpy as np
from scipy import signal

import myoarray as ma
from harness import data_path
from manual import write_table

BAND_HZ = (20, 500)


def features(recording: ma.Recording) -> list[str]:
    """RMS and mean frequency of the middle column, and its correlation with the next two."""
    assert recording.grid
    band = signal.butter(2, BAND_HZ, "bandpass", fs=recording.fs_hz, output="sos")
    columns = recording.emg_uv[np.array([recording.grid.column(c) for c in (2, 3, 4)])]
    cells = []
    for order in (0, 1):
        x = signal.sosfiltfilt(band, np.diff(columns, order, axis=1))
        frequency, power = signal.welch(x[0], recording.fs_hz, nperseg=256)
        alike = np.corrcoef(x.reshape(3, -1))[0]
        mean_hz = np.average(frequency, weights=power.mean(axis=0))
        cells += [f"{x[0].std():.0f}", f"{mean_hz:.0f}", f"{alike[1]:.2f}, {alike[2]:.2f}"]
    return cells


def main() -> None:
    real = ma.read(data_path("recordings/vastus_lateralis.mat"), start_s=10, stop_s=15)
    cases: dict[str, dict[str, Any]] = {
        "Simulated": {},
        "With `fat_mm=8, common_mode_uv=150`": {"fat_mm": 8, "common_mode_uv": 150},
    }
    rows = [["Vastus lateralis", *features(real)]]
    for name, settings in cases.items():
        sim = ma.simulate(real.grid, contraction_pct=26, innervation_zone_mm=72, **settings)
        rows.append([name, *features(sim.recording)])
    each = ["mean frequency, Hz", "correlation 8, 16 mm aside"]
    header = ["", "Monopolar: RMS, uV", *each, "Differential: RMS, uV", *each]
    write_table("simulator.beside-real", header, rows)
