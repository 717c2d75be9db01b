"""Measure speed and memory, and write the tables into the manual: all topics, or those named.

Each topic gets a process of its own, with BLAS free to choose its fastest kernels.
"""

import os
import subprocess
import sys
from pathlib import Path

_SLOWING_BLAS = ("OPENBLAS_CORETYPE", "OPENBLAS_L2_SIZE", "OPENBLAS_NUM_THREADS")


def main(wanted: list[str]) -> int:
    scripts = {
        p.stem.removeprefix("bench_"): p for p in sorted(Path(__file__).parent.glob("bench_*.py"))
    }
    if unknown := sorted(set(wanted) - set(scripts)):
        sys.exit(f"Unknown topic {unknown[0]}. Topics: {', '.join(scripts)}.")
    environment = {name: value for name, value in os.environ.items() if name not in _SLOWING_BLAS}
    failed = False
    for topic in wanted or scripts:
        print(f"\n## {topic}\n", flush=True)
        failed |= subprocess.run([sys.executable, scripts[topic]], env=environment).returncode != 0
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
