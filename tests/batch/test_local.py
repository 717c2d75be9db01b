import multiprocessing
import os

from myoarray._batch.local import run_locally
from support.study import pretend


def test_a_death_fails_only_its_own_task(monkeypatch):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "8")
    before = dict(os.environ)
    outcomes = dict(run_locally(["a", "exit", "b", "c", "d"], 2, 1, pretend))
    assert "The worker died (exit status 7)" in outcomes.pop("exit").reason
    assert sorted(outcomes) == ["a", "b", "c", "d"]
    assert len({process for process, _ in outcomes.values()}) <= 3  # workers serve many tasks
    assert all(blas_threads <= {1} for _, blas_threads in outcomes.values())
    assert os.environ == before
    assert multiprocessing.active_children() == []


def test_stopping_early_ends_the_workers():
    outcomes = run_locally(["sleep", "a"], 2, 1, pretend)
    assert next(outcomes)[0] == "a"
    outcomes.close()
    assert multiprocessing.active_children() == []
