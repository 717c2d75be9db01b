"""Decomposition beside openhdemg's EMGDecomposer, which takes minutes."""

import sys
import time
from collections.abc import Iterable

import numpy as np

import myoarray as ma
from decomposition_peer import NAME, run_peer
from harness import Process, Row, data_path, duration, rows_table, run_process
from manual import write
from myoarray._units.measures import firing

REAL = "recordings/vastus_lateralis.mat"

_SCRIPT = """
import json, sys, time
import numpy as np
import myoarray as ma

rec = ma.read(sys.argv[1])
copies, threads = int(sys.argv[2]), int(sys.argv[3]) or None
if copies > 1:
    rec = ma.Recording(np.tile(rec.emg_uv, copies), fs_hz=rec.fs_hz, grid=rec.grid)
start = time.perf_counter()
units = ma.decompose(rec, threads=threads)
print(json.dumps({"seconds": time.perf_counter() - start, "units": len(units)}))
"""


def _ours(copies: int = 1, threads: int = 0) -> Process:
    return run_process(sys.executable, "-c", _SCRIPT, data_path(REAL), copies, threads)


def _summary(seconds: float, units: int) -> str:
    return f"{duration(seconds)}, {units} good units"


def _beside_the_peer() -> Row:
    rec = ma.read(data_path(REAL))
    ours, longer = _ours(), _ours(copies=10)
    peer = run_peer(rec.emg_uv, rec.fs_hz)
    firings = (firing(np.array(train), rec.fs_hz) for train in peer.discharges)
    good = sum(f.intervals >= 30 and f.interval_cov <= 0.35 for f in firings)
    write(
        "decomposition.headline",
        f"{ours.json['units']} in {duration(ours.json['seconds'])} and {ours.peak_mb:.0f} MB; "
        f"{NAME} finds {good} in {duration(peer.seconds)} and {peer.peak_mb:.0f} MB",
    )
    return Row(
        "Decompose 64 channels, 32.5 s (vastus lateralis)",
        _summary(**ours.json),
        f"{NAME}: {_summary(peer.seconds, good)}",
        f"{peer.seconds / ours.json['seconds']:.0f}x",
        f"{ours.peak_mb:.0f} MB (peer {peer.peak_mb:.0f} MB)",
        f"{longer.json['seconds'] / ours.json['seconds']:.1f}x, {longer.peak_mb:.0f} MB",
    )


def _large_grid() -> Row:
    grid = ma.Grid.rectangular(16, 16, ied_mm=4)
    rec = ma.simulate(grid, units=40, duration_s=20, snr_db=20).recording
    start = time.perf_counter()
    units = ma.decompose(rec)
    seconds = time.perf_counter() - start
    return Row("Decompose 256 channels, 20 s (simulated)", _summary(seconds, len(units)))


def rows() -> Iterable[Row]:
    yield _beside_the_peer()
    alone = _ours(threads=1)
    yield Row("The same on one thread", _summary(**alone.json), memory=f"{alone.peak_mb:.0f} MB")
    yield _large_grid()


if __name__ == "__main__":
    write("decomposition.speed", rows_table(rows()))
