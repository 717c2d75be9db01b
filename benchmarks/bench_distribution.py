"""The velocity distribution, and the impulse response against least squares written out."""

import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import myoarray as ma
from harness import Row, best_time, duration, rows_table, run_process
from manual import write

_WHOLE_PROCESS = """
import sys, numpy, myoarray as ma
emg = numpy.load(sys.argv[1])
grid = ma.Grid.rectangular(int(sys.argv[2]), int(sys.argv[3]), ied_mm=8)
assert ma.velocity_distribution(ma.Recording(emg, fs_hz=2048, grid=grid)).valid
"""


def _distribution(electrodes: int, columns: int, duration_s: float) -> Row:
    grid = ma.Grid.rectangular(electrodes, columns, ied_mm=8)
    rec = ma.simulate(grid, duration_s=duration_s, units=40, snr_db=20).recording
    longer = ma.Recording(np.tile(rec.emg_uv, 10), fs_hz=rec.fs_hz, grid=grid)
    plain = best_time(lambda: ma.velocity_distribution(rec, bootstrap=0), 3)
    banded = best_time(lambda: ma.velocity_distribution(rec), 3)
    at_ten = best_time(lambda: ma.velocity_distribution(longer, bootstrap=0), 2)
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "emg.npy", rec.emg_uv)
        process = run_process(sys.executable, "-c", _WHOLE_PROCESS, path, electrodes, columns)
    return Row(
        f"Velocity distribution, {electrodes} x {columns} electrodes, {duration_s:g} s",
        f"{duration(plain)}; {duration(banded)} with the bootstrap",
        memory=f"{process.peak_mb:.0f} MB, whole process",
        growth=f"{at_ten / plain:.1f}x",
    )


def _impulse_response(duration_s: float) -> Row:
    sim = ma.simulate(ma.Grid.linear(4, ied_mm=5), fs_hz=5000, duration_s=duration_s)
    pair = np.diff(sim.recording.emg_uv, axis=0)[::2].astype(float)
    longer = np.tile(pair, 10)
    design = np.lib.stride_tricks.sliding_window_view(pair[0], 201)
    ours = best_time(lambda: ma.impulse_response(*pair, fs_hz=5000, tolerance=0.2))
    peer = best_time(lambda: np.linalg.lstsq(design, pair[1, 100:-100], rcond=0.2), 2)
    at_ten = best_time(lambda: ma.impulse_response(*longer, fs_hz=5000, tolerance=0.2), 2)
    return Row(
        f"Impulse response, 201 taps, {duration_s:g} s at 5 kHz",
        duration(ours),
        f"numpy.linalg.lstsq {duration(peer)}",
        f"{peer / ours:.0f}x",
        growth=f"{at_ten / ours:.1f}x",
    )


def rows(duration_s: float = 30) -> Iterable[Row]:
    yield _distribution(10, 1, duration_s)
    yield _distribution(13, 5, duration_s)
    yield _impulse_response(duration_s)


if __name__ == "__main__":
    write("distribution.speed", rows_table(rows()))
