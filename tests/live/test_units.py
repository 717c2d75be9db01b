"""Motor units in `myoarray live`, against the simulator's truth and a stream run by hand."""

import contextlib
import csv
import itertools
import json
import math
import os
import signal
import subprocess
import sys
import time
from types import SimpleNamespace

import numpy as np
import psutil
import pytest

import myoarray as ma
from myoarray._cli.main import main
from myoarray._decoding import UnitStream
from myoarray._io.npz import write_npz
from myoarray._live import sources
from myoarray._live import units as live_units
from myoarray._live.interface import Notice, Signal, UnitActivity
from myoarray._live.rates import Rates
from support.amplifiers import MUOVI, amplifier, frames, wire

REST = 3000
GRID = ("--grid", "GR10MM0804")


@pytest.fixture(scope="module")
def simulation():
    grid = ma.Grid.from_code(GRID[1])
    return ma.simulate(grid, fs_hz=2000, duration_s=7, units=4)


@pytest.fixture(scope="module")
def session(simulation, tmp_path_factory):
    """Rest and then a contraction, which a Muovi has sent in full before the units are found."""
    folder = tmp_path_factory.mktemp("session")
    rest = np.random.default_rng(0).normal(0, 1, (32, REST))
    emg_uv = np.concatenate([rest, simulation.recording.emg_uv], axis=1)
    files = {"record": "trial.xdf", "save-calibration": "units.npz", "discharges": "found.csv"}
    options = [f"--{flag}={folder / name}" for flag, name in files.items()]
    with amplifier(MUOVI, wire(MUOVI, frames(MUOVI, emg_uv.shape[1], emg_uv))) as double:
        assert main(["live", double.url, *GRID, "--calibrate-s", "4", *options]) == 0
    return folder


def samples_by_unit(path):
    found = {}
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            found.setdefault(int(row["unit"]), []).append(round(2000 * float(row["time_s"])))
    return found


def test_a_first_contraction_gives_its_units_from_start_to_end(session, simulation):
    assert ma.read(session / "trial.xdf").samples == REST + 14000
    found = samples_by_unit(session / "found.csv")
    assert len(found) >= 3
    for samples in found.values():
        agreements = []
        for true in (unit.discharges for unit in simulation.units):
            lags = np.subtract.outer(samples, true + REST)
            common = max((np.abs(lags - lag) <= 1).sum() for lag in range(-40, 41))
            agreements.append(common / (len(samples) + len(true) - common))
        assert max(agreements) > 0.9


def test_a_saved_calibration_gives_the_streams_discharges_and_their_rates(
    cli, session, monkeypatch
):
    hurried = SimpleNamespace(monotonic=itertools.count(0, 0.05).__next__, sleep=lambda _: None)
    monkeypatch.setattr(sources, "time", hurried)
    options = ("--start-s", 6.5, "--units", session / "units.npz", "--json")
    outcome = cli("live", "--replay", session / "trial.xdf", *options)
    lines = [json.loads(line) for line in outcome.out.splitlines()]
    reports = [line for line in lines if "units" in line]
    assert len(lines) - len(reports) == 8
    emg_uv = ma.read(session / "trial.xdf", start_s=6.5).emg_uv
    stream = UnitStream.load(session / "units.npz")
    expected = stream.push(np.pad(emg_uv, ((0, 0), (0, 200)), constant_values=np.nan))
    expected = [d for d in expected if d.sample < emg_uv.shape[1]]
    for index, last in enumerate(reports[-1]["units"]):
        times_s = [time_s for r in reports for time_s in r["units"][index]["discharges_s"]]
        assert times_s == [6.5 + d.sample / 2000 for d in expected if d.unit == index]
        assert last["rate_hz"] == pytest.approx(1 / np.diff(times_s).mean(), rel=0.2)


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot signal one process")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_session_that_ends_while_calibrating_leaves_no_process_and_no_samples(
    simulation, tmp_path, name
):
    data = wire(MUOVI, frames(MUOVI, 14000, simulation.recording.emg_uv))
    with amplifier(MUOVI, data, hang_up=False) as double:
        command = [sys.executable, "-m", "myoarray", "live", double.url, "--calibrate-s", "6"]
        environment = os.environ | {"TMPDIR": str(tmp_path)}
        with subprocess.Popen(command, stderr=subprocess.PIPE, env=environment) as process:
            next(line for line in process.stderr if line.startswith(b"Calibrating"))
            (child,) = psutil.Process(process.pid).children()
            assert list(tmp_path.iterdir())
            process.send_signal(getattr(signal, name))
            assert b"Traceback" not in process.stderr.read()
    with contextlib.suppress(psutil.NoSuchProcess):
        while child.status() != psutil.STATUS_ZOMBIE:  # nothing need collect an orphan
            time.sleep(0.05)
    assert not list(tmp_path.iterdir())


def test_bad_usage_is_explained(cli, session, tmp_path):
    replay, units = ("--replay", session / "trial.xdf"), ("--units", session / "units.npz")
    write_npz(tmp_path / "other.npz", ma.read(replay[1]))
    for arguments, words in [
        ((*units, "--channels", "1-8"), "is for 32 channels at 2000 Hz"),
        ((*units, "--calibrate-s", 5), "either"),
        ((*units, "--log", units[1], "--overwrite"), "different files"),
        (("--units", tmp_path / "other.npz"), "other.npz"),
        (("--units", tmp_path / "none.npz"), "none.npz"),
        (("--calibrate-s", 15), "lasts 8.5 s"),
        (("--calibrate-s", "nan"), "from 2 to 120"),
        (("--save-calibration", tmp_path / "new.npz"), "--calibrate-s"),
        (("--discharges", tmp_path / "new.csv"), "--units"),
    ]:
        outcome = cli("live", *replay, *arguments)
        assert (outcome.status, outcome.out, words in outcome.err) == (2, "", True), outcome.err


def test_rest_is_passed_over_and_a_failure_leads_to_the_next_stretch(monkeypatch):
    class Failing:
        def __init__(self, recording):
            levels.append(round(float(recording.emg_uv.std())))

        def result(self, wait_s):
            raise ma.InputError("No units.")

        def close(self):
            pass

    levels = []
    monkeypatch.setattr(live_units, "Calibration", Failing)
    size_uv = np.repeat([5, 900, 5, 50, 80], [2000, 100, 2900, 8000, 8100])  # a knock at rest
    emg_uv = (size_uv * np.random.default_rng(0).normal(size=(4, len(size_uv)))).astype(np.float32)
    units = live_units.SelfCalibrating(Signal("", 2000, (1, 2, 3, 4)), 4, print)
    told = [n.text for block in np.array_split(emg_uv, 300, axis=1) for n in units.push(block)]
    assert levels == [50, 80]
    assert "2.50 to 6.50 s" in told[0]
    assert "No units." in told[1]


def test_a_calibration_that_cannot_be_saved_is_still_used(simulation, session, monkeypatch):
    def save(stream):
        raise ma.InputError("The disk is full.")

    done = SimpleNamespace(result=lambda _: UnitStream.load(session / "units.npz"), close=list)
    monkeypatch.setattr(live_units, "Calibration", lambda _: done)
    units = live_units.SelfCalibrating(Signal("", 2000, tuple(range(1, 33))), 4, save)
    blocks = np.split(simulation.recording.emg_uv, 7, axis=1)
    _, unsaved, _, *activity = (item for block in blocks for item in units.push(block))
    assert "not saved. The disk is full." in unsaved.text
    assert sum(len(item.discharges) for item in activity) > 100


def test_rates_fall_at_rest_and_are_unknown_for_a_lost_unit():
    rates = Rates(0.25)

    def after(time_s, discharges=(), lost=(), state="decoding"):
        *notices, report = rates.take(UnitActivity(time_s, 2, state, lost, discharges))
        assert all(isinstance(notice, Notice) for notice in notices)
        return [unit.rate_hz for unit in report.units], " ".join(n.text for n in notices)

    assert not list(rates.take(UnitActivity(0, 2, "decoding", (), ())))
    steady = [(0, n / 8) for n in range(16)] + [(1, n / 20) for n in range(40)]
    assert after(2, steady) == (pytest.approx([8, 20]), "")
    assert after(2.5, lost=(1,)) == (
        pytest.approx([0, math.nan], nan_ok=True),
        "Units lost at 2.5 s: 2.",
    )
    assert "no longer fits" in after(3, state="misfit")[1]
    assert after(3.5, state="misfit") == (pytest.approx([math.nan] * 2, nan_ok=True), "")
