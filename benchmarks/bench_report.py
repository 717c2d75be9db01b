"""The report and the demo, each as a whole process that writes its page."""

import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

from harness import Row, data_path, duration, print_rows, run_process


def _row(task: str, *arguments: object) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder) / "report.html"
        process = run_process(sys.executable, "-m", "myoarray", *arguments, "-o", page)
        ours = f"{duration(process.seconds)}, a page of {page.stat().st_size / 1e6:.1f} MB"
    return Row(task, ours, memory=f"{process.peak_mb:.0f} MB")


def rows() -> Iterable[Row]:
    recording = data_path("recordings/vastus_lateralis.mat")
    yield _row("`myoarray report`: 64 channels, 32.5 s, with motor units", "report", recording)
    yield _row("The same with `--no-units`", "report", recording, "--no-units")
    yield _row("`myoarray demo`", "demo")


if __name__ == "__main__":
    print_rows(rows())
