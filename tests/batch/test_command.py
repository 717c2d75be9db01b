import json
import shutil
import subprocess
import sys
from contextlib import ExitStack

import numpy as np
import psutil
import pytest

import myoarray as ma
from myoarray._cli.main import main
from support.study import QUICK, read_table, running, table_bytes, wait_until, write_recording

VELOCITIES = {"=1+1.npz": 3.5, "a/trial.npz": 4.0, "b/trial.npz": 5.0}


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    home = tmp_path_factory.mktemp("étude 1")
    for name, cv_m_s in VELOCITIES.items():
        write_recording(home / name, cv_m_s, duration_s=6 if name.startswith("a") else 2)
    (home / "broken.mat").write_bytes(b"MATLAB")
    return home


@pytest.fixture(scope="module")
def serial(study, tmp_path_factory):
    output = tmp_path_factory.mktemp("serial")
    assert main(["batch", str(study), "-o", str(output), "--jobs", "1"]) == 1
    return output


def test_summary_has_a_row_for_every_file(serial):
    rows = {row["recording"]: row for row in read_table(serial / "summary.csv")}
    assert list(rows) == ["'=1+1.npz", "a/trial.npz", "b/trial.npz", "broken.mat"]
    broken = rows.pop("broken.mat")
    assert (broken["status"], broken["median_m_s"], broken["report"]) == ("failed", "", "")
    assert "does not begin as a .mat file does" in broken["reason"]
    for row, cv_m_s in zip(rows.values(), VELOCITIES.values(), strict=True):
        assert row["status"] == "ok"
        assert float(row["median_m_s"]) == pytest.approx(cv_m_s, rel=0.05)
        assert f"{float(row['median_m_s']):.2f}" in (serial / row["report"]).read_text("utf-8")
    assert rows["b/trial.npz"]["units"] == ""  # too short, which is no failure
    assert rows["b/trial.npz"]["units_reason"]


def test_tables_equal_the_library(study, serial):
    def column(table, name):
        rows = read_table(serial / table)
        return [float(row[name] or "nan") for row in rows if row["recording"] == "a/trial.npz"]

    recording = ma.read(study / "a/trial.npz")
    np.testing.assert_allclose(
        column("epochs.csv", "cv_m_s"), ma.conduction_velocity(recording).cv_m_s, rtol=1e-6
    )
    (stored,) = serial.glob("recordings/*/units.npz")
    units = ma.load_units(stored)
    assert column("summary.csv", "units") == [len(units)] != [0]
    assert column("units.csv", "discharges") == [len(unit.discharges) for unit in units]
    assert column("summary.csv", "distribution_mean_m_s") == [pytest.approx(4, rel=0.1)]


def test_a_killed_run_resumes_and_equals_a_serial_one(study, serial, tmp_path, cli):
    def finished():
        return {file: file.stat().st_mtime_ns for file in tmp_path.glob("*/*/results.json")}

    def is_gone(process):
        try:
            return process.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    with running("myoarray", "batch", study, "-o", tmp_path, "--jobs", 1) as first_run:
        wait_until(finished)
        workers = psutil.Process(first_run.pid).children(recursive=True)
    wait_until(lambda: all(map(is_gone, workers)))
    before = finished()
    assert workers
    assert 0 < len(before) < len(VELOCITIES)

    second_run = cli("batch", study, "-o", tmp_path, "--jobs", 2, "--json")
    counts = json.loads(second_run.out)
    assert (second_run.status, list(counts["failed"])) == (1, ["broken.mat"])
    assert (counts["up_to_date"], counts["analysed"]) == (len(before), 3 - len(before))
    assert "[4/4]" in second_run.err
    assert before.items() <= finished().items()
    assert table_bytes(tmp_path) == table_bytes(serial)


def test_a_cluster_that_loses_a_worker_equals_a_serial_run(study, serial, tmp_path):
    from distributed import Client

    contact, output = tmp_path / "scheduler.json", tmp_path / "out"
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    with ExitStack() as stack:

        def dask(*arguments):
            return stack.enter_context(running("dask", *arguments, *loopback, cwd=tmp_path))

        dask("scheduler", "--port", 0, "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        alone = ("--nthreads", 1, "--no-nanny", "--local-directory", tmp_path)
        workers = {name: dask("worker", address, "--name", name, *alone) for name in ("a", "b")}
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=180)
        victim = next(
            place
            for place, worker in client.scheduler_info()["workers"].items()
            if worker["name"] == "a"
        )
        command = ("batch", study, "-o", output, "--scheduler", address, "--json")
        batch = stack.enter_context(running("myoarray", *command, stdout=subprocess.PIPE))
        wait_until(lambda: client.call_stack().get(victim))
        workers["a"].kill()
        printed, _ = batch.communicate(timeout=600)
        assert len(client.nthreads()) == 1
    assert (batch.returncode, list(json.loads(printed)["failed"])) == (1, ["broken.mat"])
    assert table_bytes(output) == table_bytes(serial)


def test_manifest_gives_each_file_its_options_and_labels(tmp_path, cli):
    np.save(tmp_path / "x.npy", write_recording(tmp_path / "x.npz").recording.emg_uv)
    (tmp_path / "list.csv").write_text(
        "file,name,ied_mm,subject\nx.npy,near,,@me\nx.npy,far,6,S2\nabsent.npy,,,S3\n"
    )
    output = tmp_path / "out"
    options = ("--fs-hz", 2048, "--ied-mm", 5, "--jobs", 1, *QUICK)
    assert cli("batch", tmp_path / "list.csv", "-o", output, *options).status == 1
    near, far, absent = read_table(output / "summary.csv")
    assert float(far["median_m_s"]) / float(near["median_m_s"]) == pytest.approx(6 / 5, rel=0.02)
    assert (absent["subject"], absent["reason"]) == ("S3", "There is no such file.")
    assert {row["subject"] for row in read_table(output / "epochs.csv")} == {"'@me", "S2"}
    assert read_table(output / "units.csv") == []


def test_without_the_broken_file_all_is_well(study, serial, tmp_path, cli):
    output = shutil.copytree(serial, tmp_path / "moved")
    counts = cli("batch", study / "**" / "*.npz", "-o", output, "--jobs", 1, "--json").json
    assert counts == {"analysed": 0, "up_to_date": 3, "failed": {}}


def test_without_reports_the_tables_are_the_same_and_no_stale_report_stays(
    study, serial, tmp_path, cli
):
    output, trial = shutil.copytree(serial, tmp_path / "out"), study / "b" / "trial.npz"
    (tmp_path / "list.csv").write_text(f"file,name\n{trial},b/trial.npz\n", encoding="utf-8")
    (before,) = [r for r in read_table(serial / "summary.csv") if r["recording"] == "b/trial.npz"]

    def run(*options):
        counts = cli("batch", tmp_path / "list.csv", "-o", output, "--json", *options).json
        return counts["analysed"], *read_table(output / "summary.csv")

    assert run("--no-reports", "--overwrite") == (1, before | {"report": ""})
    assert not (output / before["report"]).exists()
    assert run("--no-reports") == (0, before | {"report": ""})
    assert run() == (1, before)


def test_files_of_others_are_not_replaced(study, tmp_path, cli):
    (tmp_path / "summary.csv").write_text("mine")
    refusal = cli("batch", study, "-o", tmp_path)
    assert (refusal.status, (tmp_path / "summary.csv").read_text()) == (2, "mine")
    assert "--overwrite" in refusal.err
    assert cli("batch", study, "-o", tmp_path / "summary.csv").status == 2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("--jobs", 0), "--jobs"),
        (("--jobs", 2, "--scheduler", "tcp://127.0.0.1:0"), "either"),
        (("--channels", "x"), "Write numbers"),
        (("--epoch-s", -1), "positive"),
    ],
)
def test_bad_options_stop_before_any_work(study, tmp_path, cli, options, message):
    refusal = cli("batch", study, "-o", tmp_path / "out", *options)
    assert (refusal.status, message in refusal.err) == (2, True)
    assert not (tmp_path / "out").exists()


def test_without_dask_the_message_names_it(study, tmp_path, cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    refusal = cli("batch", study, "-o", tmp_path, "--scheduler", "tcp://127.0.0.1:0")
    assert (refusal.status, "pip install" in refusal.err) == (2, True)


def test_a_scheduler_that_does_not_answer(study, tmp_path, cli):
    import socket

    import dask

    with socket.socket() as deaf, dask.config.set({"distributed.comm.timeouts.connect": "200ms"}):
        deaf.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{deaf.getsockname()[1]}"
        refusal = cli("batch", study, "-o", tmp_path, "--scheduler", address)
    assert (refusal.status, "No Dask scheduler answers" in refusal.err) == (2, True)
