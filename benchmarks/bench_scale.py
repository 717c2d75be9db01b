"""Long recordings of many channels: memory and growth of CV, and the cost of reading."""

import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from scipy.io import loadmat

import myoarray as ma
from harness import Row, best_time, data_path, duration, rows_table, run_process
from manual import write

GRID = ma.Grid.rectangular(16, 16, ied_mm=5)
FS_HZ, PIECE_S, CV_M_S = 2048, 6, 4.0


def write_counts(path: Path, piece: ma.Recording, seconds: int) -> None:
    """The piece over and over, as an amplifier stores it: 16 bits, interleaved.

    The gain varies, since a peak that recurs exactly would look like clipping.
    """
    shape = (seconds * FS_HZ, GRID.channels)
    with path.open("wb") as file:
        header = {"descr": "<i2", "fortran_order": False, "shape": shape}
        np.lib.format.write_array_header_1_0(file, header)
        for gain in np.random.default_rng(0).uniform(1, 2, seconds // PIECE_S):
            file.write(np.rint(gain * piece.emg_uv.T).astype("<i2", order="C").data)


def rows(seconds: int = 600) -> Iterable[Row]:
    piece = ma.simulate(GRID, fs_hz=FS_HZ, duration_s=PIECE_S, units=20, cv_m_s=CV_M_S).recording
    command = (sys.executable, "-m", "myoarray", "cv", "--json")
    options = ("--fs-hz", FS_HZ, "--grid", f"{GRID.rows}x{GRID.columns}", "--ied-mm", GRID.ied_mm)
    with tempfile.TemporaryDirectory() as folder:
        path, runs = Path(folder) / "long.npy", []
        for length_s in (seconds // 10, seconds):
            write_counts(path, piece, length_s)
            runs.append(run_process(*command, path, *options))
        span_s = best_time(lambda: ma.read(path, fs_hz=FS_HZ, start_s=seconds - 10))
        whole_s = best_time(lambda: ma.read(path, fs_hz=FS_HZ), repeats=1)
    short, long = runs
    if abs(long.json["median_m_s"] / CV_M_S - 1) > 0.1:
        raise RuntimeError(f"The median CV is {long.json['median_m_s']}, not about {CV_M_S} m/s.")
    signal_mb = 4 * GRID.channels * seconds * FS_HZ / 1e6
    yield Row(
        f"`myoarray cv`, 256 channels, {seconds / 60:g} min (growth from a tenth of that)",
        duration(long.seconds),
        memory=f"{long.peak_mb:.0f} MB; the float32 signal is {signal_mb:.0f} MB",
        growth=f"{long.seconds / short.seconds:.1f}x",
    )
    yield Row("`read`, all of that file", f"{duration(whole_s)}, {signal_mb / whole_s:.0f} MB/s")
    yield Row("`read`, its last 10 s", duration(span_s))

    export = data_path("recordings/vastus_lateralis.mat")
    ours_s, peer_s = best_time(lambda: ma.read(export)), best_time(lambda: loadmat(export))
    yield Row(
        "`read` with its checks, compressed MAT, 64 channels, 32 s",
        duration(ours_s),
        peer=f"scipy.io.loadmat {duration(peer_s)}",
        ratio=f"{peer_s / ours_s:.1f}x",
    )


if __name__ == "__main__":
    write("scale.speed", rows_table(rows()))
