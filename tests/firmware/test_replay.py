"""replay.py, and `myoarray live` on the emulated UART."""

import csv
import json
import socket
import subprocess
import sys

import numpy as np
import pytest

import myoarray as ma
from support.firmware import BICEPS_OPTIONS, emulator, muscle, read_line, streamed
from support.tools import run_checked

REPLAY = (sys.executable, emulator.HOME / "replay.py")


def saved(folder, emg_uv):
    np.save(folder / "line.npy", emg_uv)
    return folder / "line.npy", "--fs-hz", 2000, "--ied-mm", 5, "--unit", "uV"


def test_biceps_on_the_target_is_biceps_on_the_host(builds, data_dir):
    path = data_dir / "recordings/biceps_6kg.mat"
    options = (*BICEPS_OPTIONS, "--stop-s", 16, "--build-dir", builds, "--json")
    found = json.loads(run_checked(*REPLAY, path, *options))
    host = streamed(read_line(path)[:, : 16 * 2048], fs_hz=2048)
    assert found["time_s"] == [epoch.time_s for epoch in host]
    assert found["valid"] == [epoch.valid for epoch in host]
    for name in ("cv_m_s", "se_m_s"):
        expected = [getattr(epoch, name) for epoch in host]
        np.testing.assert_allclose(np.array(found[name], float), expected, atol=0.002, rtol=0)
    assert found["median_m_s"] == pytest.approx(4.56, abs=0.25)
    assert found["channels"][60] == [12, 11, 10, 9, 16, 15]
    assert found["instructions_per_signal_second"] <= 3_000_000
    assert found["ram_bytes"] <= 16 * 1024
    assert found["flash_bytes"] <= 48 * 1024
    assert found["overruns"] == 0


def test_rest_gives_no_valid_epoch(builds, data_dir):
    path = data_dir / "recordings/rest.mat"
    assert "0 of 21" in run_checked(*REPLAY, path, *BICEPS_OPTIONS, "--build-dir", builds)


def test_a_shorter_line_and_a_span(builds, tmp_path):
    options = ("--channels", "7-2", "--start-s", 1, "--stop-s", 2, "--build-dir", builds, "--json")
    found = json.loads(run_checked(*REPLAY, *saved(tmp_path, muscle()), *options))
    assert found["time_s"] == [1.125, 1.375, 1.625, 1.875]
    assert (found["direction"], found["bad_channels"]) == ([-1] * 4, [[]] * 4)
    assert found["median_m_s"] == pytest.approx(4, rel=0.01)


def test_a_long_line_with_nothing_to_choose_by_is_refused(tmp_path):
    command = [*REPLAY, *saved(tmp_path, np.random.default_rng(0).normal(0, 20, (16, 4000)))]
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert "--channels" in done.stderr


# pyserial leaves a socket whose peer has gone to the garbage collector.
@pytest.mark.filterwarnings("ignore:unclosed <socket:ResourceWarning")
def test_live_receives_epochs_and_asks_for_samples(image, cli, tmp_path):
    log, raw = tmp_path / "epochs.csv", tmp_path / "samples.csv"
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        emulator.started(image(), emulator.adc_frames(muscle()), uart=server),
    ):
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        outcome = cli("live", url, "--json", "--log", log, "--raw", raw)
    assert outcome.status == 0
    assert "Device: 2000 Hz" in outcome.err
    assert "0 lost, 0 damaged" in outcome.err
    shown = [json.loads(line)["cv_m_s"] for line in outcome.out.splitlines()]
    np.testing.assert_allclose(shown, [e.cv_m_s for e in streamed(muscle())], atol=0.002, rtol=0)
    with log.open(newline="") as file:
        assert [float(row["cv_m_s"]) for row in csv.DictReader(file)] == shown

    samples = ma.read(raw, grid=ma.Grid.linear(8, ied_mm=5))
    first = round(2000 * np.loadtxt(raw, delimiter=",", skiprows=1, max_rows=1)[0])
    assert samples.fs_hz == pytest.approx(2000)
    assert samples.samples > 2000
    expected = muscle()[:, first : first + samples.samples]
    np.testing.assert_allclose(samples.emg_uv, expected, atol=0.03, rtol=0)


@pytest.mark.filterwarnings("ignore:unclosed <socket:ResourceWarning")
def test_live_changes_the_devices_settings_and_shows_its_self_test(image, cli):
    frames = np.tile(emulator.adc_frames(muscle()), (2, 1))
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        emulator.started(image(), frames, uart=server),
    ):
        url = f"socket://127.0.0.1:{server.getsockname()[1]}"
        outcome = cli("live", url, "--json", "--ied-mm", 7.5, "--gain", 6, "--epoch-s", 0.5)
    assert outcome.status == 0
    assert "Self-test passed" in outcome.err
    assert "gain 6, 7.5 mm" in outcome.err
    epochs = [json.loads(line) for line in outcome.out.splitlines()]
    assert [epoch["time_s"] for epoch in epochs[:2]] == [0.25, 0.75]
    assert epochs[0]["cv_m_s"] == pytest.approx(6, rel=0.03)
