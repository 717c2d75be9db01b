"""`myoarray live` on a replayed file, and on a loopback socket that plays the device."""

import csv
import json
import math
import os
import re
import signal
import socket
import subprocess
import sys

import numpy as np
import pytest

import myoarray as ma
from myoarray._live import sources
from support.amplifiers import serial_peer
from support.firmware import muscle, streamed
from support.packets import epoch_packet, packet, status_packet


def device(data, *, hang_up=True):
    """Sends the bytes once the host has asked for samples, which shows that it is listening."""

    def serve(connection):
        connection.recv(14, socket.MSG_WAITALL)
        connection.sendall(data)
        if hang_up:
            connection.shutdown(socket.SHUT_WR)

    return serial_peer(serve)


def logged(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


@pytest.fixture
def logs(tmp_path):
    return "--log", tmp_path / "epochs.csv", "--raw", tmp_path / "samples.csv"


@pytest.fixture
def recording(tmp_path):
    np.save(tmp_path / "line.npy", muscle())
    return "--replay", tmp_path / "line.npy", "--fs-hz", 2000, "--ied-mm", 5, "--unit", "uV"


class Clock:
    now_s = 0.0

    def monotonic(self):
        return self.now_s

    def sleep(self, duration_s):
        self.now_s += duration_s


def test_a_replay_gives_the_streams_epochs_at_the_recordings_pace(cli, recording, monkeypatch):
    monkeypatch.setattr(sources, "time", clock := Clock())
    outcome = cli("live", *recording, "--channels", "8-2", "--start-s", 1, "--json")
    shown = [json.loads(line) for line in outcome.out.splitlines()]
    expected = streamed(muscle()[:0:-1, 2000:])
    assert [(e["time_s"], e["cv_m_s"]) for e in shown] == [
        (1 + e.time_s, e.cv_m_s) for e in expected
    ]
    assert shown[-1]["channels"] == [8, 7, 6, 5, 4, 3, 2]
    assert clock.now_s == pytest.approx(2, abs=0.03)


def test_from_a_grid_the_replay_chooses_a_line_itself(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "time", Clock())
    grid = ma.Grid.rectangular(13, 3, ied_mm=8)
    np.save(
        tmp_path / "grid.npy",
        ma.simulate(grid, duration_s=2, units=20, cv_sd_m_s=0).recording.emg_uv,
    )
    options = ("--fs-hz", 2048, "--grid", "13x3", "--ied-mm", 8, "--unit", "uV", "--json")
    last = json.loads(cli("live", "--replay", tmp_path / "grid.npy", *options).out.splitlines()[-1])
    assert last["cv_m_s"] == pytest.approx(4, rel=0.02)
    assert set(np.diff(last["channels"])) == {3}


def test_a_terminal_shows_each_electrode_in_its_place(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(sources, "time", Clock())
    monkeypatch.setattr(sys.stdout, "isatty", lambda: True)
    emg_uv = muscle().copy()
    emg_uv[7] = 0
    np.save(tmp_path / "line.npy", emg_uv)
    options = ("--replay", tmp_path / "line.npy", "--fs-hz", 2000, "--ied-mm", 5)
    text = re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", cli("live", *options).out)
    _, velocity, _, _, *cells, faults = (line.strip(" *") for line in text.splitlines()[-13:])
    assert velocity.startswith(f"CV {streamed(emg_uv)[-1].cv_m_s:.2f} m/s")
    assert list(map(float, cells[:7])) == pytest.approx(emg_uv[:7].std(axis=1), rel=0.2)
    assert (cells[7], faults) == ("flat", "Check channels 8 (flat).")
    assert "time s" in cli("live", *options, "--table").out


def test_a_pulled_cable_loses_nothing_and_losses_are_told(cli, logs):
    sent = [
        status_packet(0),
        epoch_packet(1, 0, used=0b11111100, faulty=1),
        epoch_packet(2, 1)[:20],
        epoch_packet(3, 2, cv_m_s=math.nan, status=2),
        status_packet(4, overruns=5),
        status_packet(0, state=1),
        *(epoch_packet(1 + index, index) for index in range(200)),
        epoch_packet(201, 200)[:30],
    ]
    with device(b"".join(sent)) as url:
        outcome = cli("live", url, *logs)
    assert outcome.status == 0
    lines = outcome.out.splitlines()
    assert (
        " ".join(lines[1].split()) == "0.125 4.20 0.05 80.0 120 0.90 good on 3 4 5 6 7 8; check 1"
    )
    assert lines[2].endswith("no propagation")
    assert len(lines) - 1 == len(logged(logs[1])) == 202
    for words in ("1 lost, 1 damaged", "5 overruns", "restarted", "no ADS1298", "connection ended"):
        assert words in outcome.err


def test_another_version_is_refused_after_what_came_before_is_logged(cli, logs):
    with device(epoch_packet(0, 0) + packet(2, 1, b"", version=2)) as url:
        outcome = cli("live", url, *logs)
    assert (outcome.status, len(logged(logs[1]))) == (2, 1)
    assert "version 2" in outcome.err


@pytest.mark.skipif(os.name == "nt", reason="Windows cannot send Ctrl-C to one process")
@pytest.mark.parametrize("name", ["SIGINT", "SIGTERM", "SIGKILL"])
def test_ending_the_process_loses_nothing(logs, name):
    with device(b"".join(epoch_packet(i, i) for i in range(40)), hang_up=False) as url:
        command = [sys.executable, "-m", "myoarray", "live", url, "--json", *map(str, logs)]
        with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
            for _ in range(40 if name == "SIGKILL" else 1):
                process.stdout.readline()
            process.send_signal(getattr(signal, name))
            _, err = process.communicate()
    assert len(logged(logs[1])) == 40
    if name != "SIGKILL":
        assert (process.returncode, b"40 of 40 valid" in err) == (0, True)


def test_bad_usage_is_explained_and_touches_no_file(cli, recording, tmp_path):
    kept = tmp_path / "kept.csv"
    kept.write_text("mine")
    for arguments, words in [
        ((), "either"),
        (("loop://", *recording), "either"),
        (("loop://", "--start-s", 2), "--replay"),
        ((*recording, "--raw", tmp_path / "new.csv"), "--raw"),
        ((*recording, "--log", kept), "--overwrite"),
        ((*recording, "--log", recording[1], "--overwrite"), "different files"),
        ((*recording, "--channels", "1-3"), "channels"),
        (recording[:4], "--ied-mm"),
        ((*recording, "--montage", "single_differential"), "monopolar"),
        ((tmp_path / "no-port", "--log", kept, "--overwrite"), "Cannot open"),
        (("nonsense://",), "Cannot open"),
    ]:
        outcome = cli("live", *arguments)
        assert (outcome.status, outcome.out, words in outcome.err) == (2, "", True), outcome.err
    assert kept.read_text() == "mine"
    assert sorted(path.name for path in tmp_path.iterdir()) == ["kept.csv", "line.npy"]
