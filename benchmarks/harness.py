"""What the benchmarks share: timing, memory, peers' environments and the table."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from itertools import compress
from pathlib import Path
from typing import Any

CACHE = Path(os.environ.get("MYOARRAY_BENCH_CACHE", Path(__file__).parents[1] / ".cache"))


@dataclass(frozen=True)
class Row:
    """One line of the table. Cells are text; leave empty what does not apply."""

    task: str
    ours: str
    peer: str = ""
    ratio: str = ""
    memory: str = ""
    growth: str = ""
    """Time at ten times the size, over time at this size."""
    limit: str = ""
    """Distance from the hardware's limit."""


def data_path(name: str) -> Path:
    if "MYOARRAY_TEST_DATA" not in os.environ:
        sys.exit("Set MYOARRAY_TEST_DATA to the folder of real recordings.")
    return Path(os.environ["MYOARRAY_TEST_DATA"]) / name


def best_time(work: Callable[[], object], repeats: int = 5) -> float:
    """The shortest of several runs, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def duration(seconds: float) -> str:
    unit, scale = ("s", 1) if seconds >= 1 else ("ms", 1e3) if seconds >= 1e-3 else ("us", 1e6)
    value = seconds * scale
    return f"{value:.0f} {unit}" if value >= 100 else f"{value:.3g} {unit}"


def peer_python(name: str, *requirements: str) -> Path:
    """The interpreter of an environment that holds one peer; made on first use."""
    home = CACHE / "peers" / name
    python = home / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    stamp = home / "requirements.json"
    if not stamp.exists() or json.loads(stamp.read_text()) != list(requirements):
        subprocess.run([sys.executable, "-m", "venv", "--clear", home], check=True)
        subprocess.run([python, "-m", "pip", "install", "-q", *requirements], check=True)
        stamp.write_text(json.dumps(requirements))
    return python


@dataclass(frozen=True)
class Process:
    output: str
    seconds: float
    peak_mb: float
    cpu_s: float
    """Of all its threads, and of the processes that it waited for."""

    @property
    def json(self) -> Any:
        """The last line of the output, parsed."""
        return json.loads(self.output.splitlines()[-1])


# Linux counts the parent's memory at the fork in a child's peak, so a small process forks it.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
status = subprocess.run(sys.argv[1:]).returncode
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"\\n{time.perf_counter() - start} {used.ru_maxrss} {used.ru_utime + used.ru_stime}")
sys.exit(status)
"""


def run_process(*command: object) -> Process:
    """Run a command from start to exit, and measure its time and peak memory (Linux)."""
    launcher = [sys.executable, "-c", _LAUNCHER, *map(str, command)]
    printed = subprocess.run(launcher, stdout=subprocess.PIPE, text=True, check=True).stdout
    output, _, measures = printed.rstrip().rpartition("\n")
    seconds, peak_kib, cpu_s = map(float, measures.split())
    return Process(output.rstrip(), seconds, peak_kib * 1024 / 1e6, cpu_s)


def least_cpu(*commands: Sequence[object], repeats: int) -> list[Process]:
    """Each command's run with the least CPU time. They take turns, and so meet the same load."""
    rounds = [[run_process(*command) for command in commands] for _ in range(repeats)]
    return [min(runs, key=lambda run: run.cpu_s) for runs in zip(*rounds, strict=True)]


def markdown_table(header: Iterable[str], rows: Iterable[Iterable[object]]) -> str:
    names = list(header)
    lines = [names, ["---"] * len(names), *rows]
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in lines)


def rows_table(rows: Iterable[Row]) -> str:
    """As a Markdown table, without the columns that no row fills."""
    header = ["Task", "myoarray", "Peer", "Ratio", "Memory", "At 10x the size", "Hardware limit"]
    cells = [list(vars(row).values()) for row in rows]
    filled = [any(column) for column in zip(*cells, strict=True)]
    return markdown_table(compress(header, filled), (compress(row, filled) for row in cells))
