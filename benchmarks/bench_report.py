"""`cv`, `report` and `demo` from start to exit, in CPU time."""

import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from harness import Process, Row, data_path, duration, least_cpu, rows_table
from manual import write

MYOARRAY = (sys.executable, "-m", "myoarray")
LOAD = (sys.executable, "-c", "import sys, scipy.io; scipy.io.loadmat(sys.argv[1])")


def _beside(task: str, ours: Process, name: str, peer: Process) -> Row:
    ratio = f"{ours.cpu_s / peer.cpu_s:.2f} times as long"
    return Row(task, duration(ours.cpu_s), f"{name}: {duration(peer.cpu_s)}", ratio, _memory(ours))


def _memory(process: Process) -> str:
    return f"{process.peak_mb:.0f} MB"


def rows(folder: Path) -> Iterator[Row]:
    vastus, page = data_path("recordings/vastus_lateralis.mat"), folder / "report.html"
    cv, load = least_cpu((*MYOARRAY, "cv", vastus), (*LOAD, vastus), repeats=9)
    yield _beside("`myoarray cv`: 64 channels, 32.5 s", cv, "only `scipy.io.loadmat`", load)
    to_page = ("-o", page, "--overwrite")
    report = (*MYOARRAY, "report", vastus, *to_page)
    full, units = least_cpu(report, (*MYOARRAY, "decompose", vastus), repeats=2)
    task = f"`myoarray report` on it, a page of {page.stat().st_size / 1e6:.1f} MB"
    yield _beside(task, full, "`myoarray decompose`", units)
    quick, demo = least_cpu((*report, "--no-units"), (*MYOARRAY, "demo", *to_page), repeats=1)
    yield Row("The same with `--no-units`", duration(quick.cpu_s), memory=_memory(quick))
    yield Row("`myoarray demo`", duration(demo.cpu_s), memory=_memory(demo))


if __name__ == "__main__":
    os.environ["OPENBLAS_NUM_THREADS"] = "1"  # idle BLAS threads spin, which would count as work
    with tempfile.TemporaryDirectory() as scratch:
        write("report.speed", rows_table(rows(Path(scratch))))
