"""`myoarray batch` with one and two workers, and the parent's memory as the study grows."""

import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import myoarray as ma
from harness import Process, Row, duration, print_rows, run_process

# The peak of this process alone, not of its workers.
_PARENT = """
import resource, sys
from myoarray._cli.main import main
status = main(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6)
sys.exit(status)
"""


def _batch(files: list[Path], output: Path, jobs: int) -> Process:
    return run_process(sys.executable, "-c", _PARENT, "batch", *files, "-o", output, "-j", jobs)


def rows(count: int = 40) -> Iterable[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        home = Path(scratch)
        files = [home / f"{seed}.npz" for seed in range(count)]
        for seed, file in enumerate(files):
            ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=4, units=5, seed=seed).save(file)
        few = files[: max(1, count // 10)]
        small = _batch(few, home / "few", jobs=1)
        one, two = (_batch(files, home / f"jobs-{jobs}", jobs) for jobs in (1, 2))
        again = _batch(files, home / "jobs-2", jobs=2)
    task = f"`batch`, {count} recordings of 8 channels and 4 s"
    yield Row(
        f"{task}, 1 worker",
        duration(one.seconds),
        memory=f"parent {one.json:.0f} MB ({small.json:.0f} MB for {len(few)})",
        growth=f"{one.seconds / small.seconds:.1f}x (from {len(few)})",
    )
    yield Row(
        f"{task}, 2 workers",
        duration(two.seconds),
        peer=f"1 worker: {duration(one.seconds)}",
        ratio=f"{one.seconds / two.seconds:.2f}x",
        memory=f"parent {two.json:.0f} MB",
        limit=f"{one.seconds / two.seconds / 2:.0%} of twice as fast",
    )
    yield Row(f"{task}, all up to date", duration(again.seconds))


if __name__ == "__main__":
    print_rows(rows())
