"""The simulator, as a whole process that writes its file."""

import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from harness import Process, Row, duration, rows_table, run_process
from manual import write


def _simulate(seconds: int) -> Process:
    options = "--grid GR08MM1305 --units 100 --contraction-pct 60 --fatigue-pct-per-s 0.2"
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "myoarray", "simulate", "-o", Path(folder) / "sim.npz"]
        return run_process(*command, *options.split(), "--duration-s", seconds)


def rows() -> Iterable[Row]:
    usual, long = _simulate(30), _simulate(300)
    yield Row(
        "`myoarray simulate`: 64 channels, 30 s, 100 tiring units",
        duration(usual.seconds),
        memory=f"{usual.peak_mb:.0f} MB",
        growth=f"{long.seconds / usual.seconds:.1f}x",
    )


if __name__ == "__main__":
    write("simulate.speed", rows_table(rows()))
