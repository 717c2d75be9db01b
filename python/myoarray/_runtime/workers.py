"""Threads for a decomposition."""

import os
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import TypeVar

from myoarray._model.checks import require_integer

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")

_MOST_THREADS = 32  # there are seldom more items than that
_WAKE_S = 0.1  # on Windows, Ctrl-C does not end a wait


class Workers:
    """Maps functions over items. Results depend on the items alone, not on the threads.

    A caller works while it waits, on anyone's items, so calls may nest and no thread idles.
    """

    def __init__(self, threads: int = 1) -> None:
        self._tasks: list[Callable[[], None]] = []
        self._changed = threading.Condition()
        self._stopped = False
        self._helpers = [
            threading.Thread(target=self._help, name="myoarray", daemon=True)
            for _ in range(threads - 1)
        ]
        for helper in self._helpers:
            helper.start()

    def map(self, work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        results: dict[int, _Result] = {}
        errors: list[Exception] = []

        def run(index: int, item: _Item) -> None:
            try:
                results[index] = work(item)
            except Exception as error:
                errors.append(error)

        tasks = [partial(run, index, item) for index, item in enumerate(items)]
        with self._changed:
            self._tasks += reversed(tasks)
            self._changed.notify_all()
        self._work_until(lambda: bool(errors) or len(results) == len(tasks))
        if errors:
            raise errors[0]
        return [results[index] for index in range(len(tasks))]

    def check(self) -> None:
        """For long items to call now and then: raises CancelledError once the work is stopped."""
        if self._stopped:
            raise CancelledError

    def stop(self) -> None:
        """Abandon all items that have not begun, and wait for the rest."""
        with self._changed:
            self._stopped = True
            self._tasks.clear()
            self._changed.notify_all()
        for helper in self._helpers:
            helper.join()

    def _help(self) -> None:
        with suppress(CancelledError):
            self._work_until(lambda: False)

    def _work_until(self, is_done: Callable[[], bool]) -> None:
        while True:
            with self._changed:
                self._changed.notify_all()
                while not (self._tasks or self._stopped or is_done()):
                    self._changed.wait(_WAKE_S)
                self.check()
                if is_done():
                    return
                task = self._tasks.pop()
            task()
            del task  # it may hold large arrays


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@contextmanager
def working(threads: int | None) -> Iterator[Workers]:
    """Workers on ``threads`` threads, or one for each usable core, with BLAS kept to one each."""
    from threadpoolctl import threadpool_limits

    threads = usable_cores() if threads is None else threads
    require_integer(threads=threads, at_least=1)
    with threadpool_limits(1, user_api="blas"):
        workers = Workers(min(threads, _MOST_THREADS))
        try:
            yield workers
        finally:
            workers.stop()


def pieces(start: int, stop: int, longest: int) -> list[slice]:
    """Cut a span into as few equal pieces as possible."""
    count = max(1, -((start - stop) // longest))
    edges = [start + (stop - start) * k // count for k in range(count + 1)]
    return [slice(edges[k], edges[k + 1]) for k in range(count)]
