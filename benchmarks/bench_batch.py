"""`myoarray batch`: CPU time for each recording, and the parent's memory as the study grows."""

import sys
import tempfile
from collections.abc import Iterable
from pathlib import Path

import myoarray as ma
from harness import Process, duration, run_process
from manual import write_table

# The peak of this process alone, not of its workers.
_PARENT = """
import resource, sys
from myoarray._cli.main import main
status = main(sys.argv[1:])
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e6)
sys.exit(status)
"""


VARIANTS = (
    (),
    ("--no-reports",),
    ("--no-units",),
    ("--no-reports", "--no-units"),
    ("--no-reports", "--no-units", "--no-distribution"),
)
FEW, MANY = 2, 12  # recordings; the difference of the two runs leaves out the start


def _batch(files: list[Path], output: Path, *options: str, jobs: int = 1) -> Process:
    command = ("batch", *files, "-o", output, "--jobs", jobs, "--overwrite", *options)
    return run_process(sys.executable, "-c", _PARENT, *command)


def rows(home: Path) -> Iterable[list[str]]:
    files = [home / f"{seed}.npz" for seed in range(MANY)]
    for seed, file in enumerate(files):
        ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=4, units=5, seed=seed).save(file)

    for options in VARIANTS:
        few, many = (_batch(files[:count], home / "out", *options) for count in (FEW, MANY))
        each_s = (many.cpu_s - few.cpu_s) / (MANY - FEW)
        yield [
            f"`{' '.join(('batch', *options))}`",
            duration(each_s),
            duration(few.cpu_s - FEW * each_s),
            f"{few.json:.0f}, {many.json:.0f} MB",
        ]


def second_worker(home: Path) -> str:
    """By the clock, so it is only printed: it means something on an idle machine alone."""
    files = sorted(home.glob("*.npz"))
    one, two = (_batch(files, home / "out", jobs=jobs).seconds for jobs in (1, 2))
    return f"Two workers are {one / two:.2f} times as fast as one."


if __name__ == "__main__":
    header = ["Command", "Each recording", "Start", f"Parent's memory for {FEW} and {MANY}"]
    with tempfile.TemporaryDirectory() as scratch:
        write_table("batch.speed", header, rows(Path(scratch)))
        print(second_worker(Path(scratch)))
