"""Small studies for the tests of `myoarray batch`."""

import csv
import os
import subprocess
import sys
import time
from contextlib import contextmanager

import myoarray as ma

TABLES = ("summary.csv", "epochs.csv", "units.csv")
QUICK = ("--no-units", "--no-distribution")


def write_recording(path, cv_m_s=4.0, duration_s=2):
    path.parent.mkdir(parents=True, exist_ok=True)
    grid = ma.Grid.linear(12, ied_mm=5)
    simulation = ma.simulate(
        grid, duration_s=duration_s, units=3, cv_m_s=cv_m_s, cv_sd_m_s=0, snr_db=30
    )
    simulation.save(path, overwrite=True)
    return simulation


def read_table(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def table_bytes(output):
    return {name: (output / name).read_bytes() for name in TABLES}


def wait_until(condition, seconds=180):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.02)
    return value


@contextmanager
def running(module, *arguments, **options):
    """``python -m module`` in the background, ended when the block is."""
    with subprocess.Popen([sys.executable, "-m", module, *map(str, arguments)], **options) as child:
        try:
            yield child
        finally:
            child.kill()


def pretend(task, threads):
    """Stands in for the analysis in a worker process. A task here is just a word."""
    from threadpoolctl import threadpool_info

    if task == "exit":
        os._exit(7)
    if task == "sleep":
        time.sleep(600)
    return os.getpid(), {pool["num_threads"] for pool in threadpool_info()}
