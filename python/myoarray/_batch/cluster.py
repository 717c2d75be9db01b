"""Tasks on a Dask cluster whose workers see the same files as this machine."""

from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError
from typing import Any

from myoarray._batch.task import Outcome, Task, carry_out
from myoarray._model.errors import InputError


def run_on_cluster(
    tasks: Sequence[Task], address: str, notify: Callable[[str], None]
) -> Generator[tuple[Task, Outcome], None, None]:
    """Outcomes as they come. The scheduler gives the task of a dead worker to another."""
    try:
        import distributed
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install it: pip install "dask[distributed]".'
        ) from None
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address} ({error}). "
            "Give the address that `dask scheduler` prints, such as tcp://host:8786."
        ) from error
    with client:
        if not client.nthreads():
            notify("The cluster has no worker yet. Waiting for one.")
        pending = {client.submit(_carry_out, _Sealed(task), pure=False): task for task in tasks}
        for future in distributed.as_completed(list(pending), loop=client.loop):
            yield pending.pop(future), _outcome(future)


class _Sealed:
    """Dask takes dataclasses apart in search of futures; this it passes on whole."""

    def __init__(self, task: Task) -> None:
        self.task = task


def _carry_out(sealed: _Sealed) -> Outcome:
    return carry_out(sealed.task)


def _outcome(future: Any) -> Outcome:
    from distributed import KilledWorker

    try:
        outcome: Outcome = future.result()
    except KilledWorker:
        return Outcome("failed", "Every worker that tried it died. Give the workers more memory.")
    except CancelledError:
        return Outcome("failed", "The scheduler was lost. Run the same command again to resume.")
    except Exception as error:
        return Outcome("failed", f"The cluster failed ({type(error).__name__}: {error}).")
    return outcome
