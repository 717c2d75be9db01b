"""The portable wheel against the installed build, on the same NumPy and SciPy (Linux)."""

import json
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable, Iterable
from pathlib import Path

from harness import Row, duration, rows_table, run_process
from manual import write

_ROOT = Path(__file__).parents[1]


def _measure(first_on_path: str) -> dict[str, float]:
    """The least CPU time of each task, in this process."""
    sys.path.insert(0, first_on_path)
    import numpy as np
    from threadpoolctl import threadpool_limits

    import myoarray as ma

    assert ma.__file__.startswith(first_on_path)
    threadpool_limits(1)  # from the start: idle BLAS threads spin, and would count as CPU time
    recording = ma.simulate(duration_s=6).recording
    line = ma.simulate(ma.Grid.linear(9, ied_mm=5), duration_s=1).recording.emg_uv
    epochs = np.tile(np.diff(line, axis=0)[:, :512], (2000, 1, 1))
    random = np.random.default_rng(0)
    matrices = random.standard_normal((200, 32, 32))
    symmetric = matrices @ matrices.transpose(0, 2, 1)
    tasks: dict[str, Callable[[], object]] = {
        "`ml`": lambda: ma.estimate_velocity(epochs, fs_hz=2048, ied_mm=5),
        "`chasles`": lambda: ma.estimate_velocity(epochs, fs_hz=2048, ied_mm=5, method="chasles"),
        "`conduction_velocity`": lambda: ma.conduction_velocity(recording),
        "`decompose`": lambda: ma.decompose(recording, rounds=2, threads=1),
        "`linalg.svd`": lambda: ma.linalg.svd(matrices),
        "`linalg.joint_diagonalize`": lambda: ma.linalg.joint_diagonalize(symmetric[:20]),
    }

    def cpu_time(work: Callable[[], object]) -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return {name: min(cpu_time(work) for _ in range(3)) for name, work in tasks.items()}


def rows(rounds: int = 3) -> Iterable[Row]:
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([_ROOT / ".ci/portable-wheel", scratch], stdout=sys.stderr, check=True)
        (wheel,) = Path(scratch).glob("*.whl")
        with zipfile.ZipFile(wheel) as archive:
            archive.extractall(scratch)
        runs = [
            [run_process(sys.executable, __file__, home).json for home in (scratch, "")]
            for _ in range(rounds)
        ]
    for name in runs[0][0]:
        portable, local = (min(run[which][name] for run in runs) for which in (0, 1))
        yield Row(
            f"Portable wheel: {name}",
            duration(portable),
            peer=f"local build: {duration(local)}",
            ratio=f"{local / portable:.2f}x",
        )


if __name__ == "__main__":
    if sys.argv[1:]:
        print(json.dumps(_measure(sys.argv[1])))
    else:
        write("wheel.speed", rows_table(rows()))
