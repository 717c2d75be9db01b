"""Tasks on processes of this machine.

Each worker has a pipe of its own, so a death is laid at exactly one task. The standard pools cannot
do that: they give up every task under way, or wait for ever.
"""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection, wait
from typing import cast

from myoarray._batch.task import Outcome, Task, carry_out

_Work = Callable[[Task, int], Outcome]
# Each worker has a core; threads of its libraries would only contend with the other workers.
_THREAD_VARIABLES = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)


def run_locally(
    tasks: Iterable[Task], jobs: int, threads: int, work: _Work = carry_out
) -> Generator[tuple[Task, Outcome], None, None]:
    """Outcomes as they come, from ``jobs`` processes. Closing the generator ends them."""
    waiting = iter(tasks)
    busy: dict[Connection, tuple[_Worker, Task]] = {}

    def assign(idle: _Worker | None) -> None:
        if task := next(waiting, None):
            worker = idle or _Worker(work, threads)
            busy[worker.pipe] = worker, task
            with suppress(OSError):  # a death shows when we read
                worker.pipe.send(task)
        elif idle:
            idle.end()

    try:
        for _ in range(jobs):
            assign(None)
        while busy:
            for pipe in cast(list[Connection], wait(list(busy))):
                worker, task = busy.pop(pipe)
                try:
                    outcome = pipe.recv()
                except (EOFError, OSError):
                    outcome = Outcome("failed", worker.cause_of_death())
                    assign(None)
                else:
                    assign(worker)
                yield task, outcome
    finally:
        for worker, _ in busy.values():
            worker.end()


class _Worker:
    def __init__(self, work: _Work, threads: int) -> None:
        context = multiprocessing.get_context("spawn")  # the one way that every system has
        self.pipe, far_end = context.Pipe()
        self._process = context.Process(target=_serve, args=(far_end, work, threads), daemon=True)
        with _single_threaded_libraries(), far_end:
            self._process.start()

    def end(self) -> None:
        self._process.kill()
        self._process.join()
        self.pipe.close()

    def cause_of_death(self) -> str:
        self._process.join(timeout=5)
        self.end()
        code = self._process.exitcode or 0
        how = f"signal {-code}" if code < 0 else f"exit status {code}"
        return f"The worker died ({how}). If memory ran out, use fewer --jobs."


@contextmanager
def _single_threaded_libraries() -> Iterator[None]:
    """For processes started in the block. BLAS reads these variables as it loads."""
    before = {name: os.environ[name] for name in _THREAD_VARIABLES if name in os.environ}
    os.environ.update(dict.fromkeys(_THREAD_VARIABLES, "1"))
    try:
        yield
    finally:
        for name in _THREAD_VARIABLES:
            del os.environ[name]
        os.environ.update(before)


def _serve(pipe: Connection, work: _Work, threads: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent
    threading.Thread(target=_die_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            pipe.send(work(pipe.recv(), threads))


def _die_with_parent() -> None:
    """A worker that outlived a killed run would write while the next run does."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)
