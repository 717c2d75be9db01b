"""Threads for a decomposition."""

import os
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, TypeVar

from myoarray._model.checks import require_integer

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Workers:
    """Maps functions over items. Results depend on the items alone, not on the threads."""

    def __init__(self, threads: int = 1) -> None:
        self._helpers = threads - 1
        self._pool = ThreadPoolExecutor(max(self._helpers, 1), "myoarray")
        self._stopped = threading.Event()

    def map(self, work: Callable[[_Item], _Result], items: Iterable[_Item]) -> list[_Result]:
        """The caller works too, and waits only for items under way, so calls may nest."""
        waiting = deque(enumerate(items))
        results: list[Any] = [None] * len(waiting)

        def drain() -> None:
            while not self._stopped.is_set():
                try:
                    index, item = waiting.popleft()
                except IndexError:
                    return
                results[index] = work(item)
            raise CancelledError

        helpers = [self._pool.submit(drain) for _ in range(min(self._helpers, len(results) - 1))]
        drain()
        for helper in helpers:
            if not helper.cancel():
                helper.result()
        return results

    def stop(self) -> None:
        """Abandon all items that have not begun, and wait for the rest."""
        self._stopped.set()
        self._pool.shutdown(cancel_futures=True)


def usable_cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


@contextmanager
def working(threads: int | None) -> Iterator[Workers]:
    """Workers on ``threads`` threads, or one for each usable core, with BLAS kept to one each."""
    from threadpoolctl import threadpool_limits

    threads = usable_cores() if threads is None else threads
    require_integer(threads=threads, at_least=1)
    workers = Workers(threads)
    with threadpool_limits(1, user_api="blas"):
        try:
            yield workers
        finally:
            workers.stop()


def pieces(start: int, stop: int, longest: int) -> list[slice]:
    """Cut a span into as few equal pieces as possible."""
    count = max(1, -((start - stop) // longest))
    edges = [start + (stop - start) * k // count for k in range(count + 1)]
    return [slice(edges[k], edges[k + 1]) for k in range(count)]
