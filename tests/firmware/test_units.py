"""The Cortex-M7 image, which decodes motor units from 64 channels."""

import json
import socket
import subprocess
import sys
import time

import numpy as np
import pytest

import myoarray as ma
from myoarray._decoding.stream import UnitStream
from myoarray._live.commands import Commander, calibration_packets, settings_packet
from myoarray._live.packets import DeviceSettings, DeviceStatus, PacketDecoder
from support.firmware import emulator
from support.received import Received
from support.tools import run_checked

REPLAY = (sys.executable, emulator.HOME / "replay.py")
READING = ("--fs-hz", 2000, "--unit", "uV")
M7 = {"board": "mps2-an500", "instruction_ns": 4}


@pytest.fixture(scope="module")
def sim():
    grid = ma.Grid.rectangular(8, 8, ied_mm=8)
    return ma.simulate(grid, fs_hz=2000, duration_s=8, units=16, snr_db=20)


@pytest.fixture(scope="module")
def few(sim):
    """A calibration that is quick to send."""
    return UnitStream.calibrate(sim.recording, sim.units[-2:], threads=1)


@pytest.fixture(scope="module")
def folder(builds, sim):
    """Holds a recording, and a calibration for 16 of its units."""
    stream = UnitStream.calibrate(sim.recording, sim.units, threads=1)
    assert stream.unit_count == 16
    stream.save(builds / "calibration.npz")
    np.save(builds / "grid.npy", sim.recording.emg_uv)
    return builds


@pytest.fixture(scope="module")
def replayed(folder):
    options = ("--start-s", 4, "--stop-s", 6, "--build-dir", folder, "--json")
    arguments = (folder / "grid.npy", *READING, "--units", folder / "calibration.npz", *options)
    return json.loads(run_checked(*REPLAY, *arguments))


@pytest.fixture(scope="module")
def m7(folder, replayed):
    """The image that replay.py built."""
    (image,) = folder.glob("*cortex-m7/mps2_an500.elf")
    return image


@pytest.fixture
def stream(folder):
    return UnitStream.load(folder / "calibration.npz")


@pytest.fixture(scope="module")
def emg_uv(sim):
    return sim.recording.emg_uv[:, 8000:12000]


def pairs(got):
    return {pair for p in got.discharges for pair in zip(p.unit, p.sample, strict=True)}


def assert_nearly_all_equal(target, host):
    assert len(host) > 50
    assert len(target & host) >= 0.99 * len(target | host)


def test_the_target_finds_the_hosts_discharges_within_the_budget(replayed, stream, emg_uv):
    target = set(zip(replayed["unit"], replayed["sample"], strict=True))
    assert_nearly_all_equal(target, set(stream.push(emg_uv)))
    assert replayed["equal_to_host"] >= 0.99
    assert len({unit for unit, _ in target}) == replayed["units"] == 16
    assert replayed["time_s"][0] == pytest.approx(4 + replayed["sample"][0] / 2000)
    assert 10_000_000 < replayed["instructions_per_signal_second"] <= 120_000_000
    assert 128 * 1024 < replayed["ram_bytes"] <= 256 * 1024
    assert replayed["overruns"] == 0


def test_a_lead_off_and_a_garbled_frame_are_missing_samples_as_on_the_host(m7, stream, emg_uv):
    x = emg_uv[:, :2000].copy()
    x[40, 500:] = np.nan
    frames = emulator.adc_frames(x)
    frames[1200, 27 * 3] = 0
    x[:, 1200] = np.nan
    scene = emulator.Scene(b"".join(calibration_packets(stream.to_bytes())))
    run = emulator.run(m7, frames, scene=scene, **M7)
    got = Received(run.uart)
    assert_nearly_all_equal(pairs(got), set(stream.push(x)))
    status = got.statuses[-1]
    assert (status.units, status.lost_units) == (16, stream.status.lost_units)
    assert run.spare_stack_bytes >= 256


@pytest.mark.parametrize("fault", ["damaged", "another rate", "memory", "cut short", "outdated"])
def test_a_calibration_that_is_not_right_is_never_used(m7, few, emg_uv, fault):
    data = bytearray(few.to_bytes())
    data[len(data) // 2] ^= fault == "damaged"
    packets = calibration_packets(bytes(300_000 if fault == "memory" else data))
    commands = {
        "another rate": [settings_packet(DeviceSettings(fs_hz=1000)), *packets],
        "memory": packets[:1],
        "cut short": packets[:3] + packets[4:8] + packets[-1:],
        "outdated": [*packets, settings_packet(DeviceSettings(fs_hz=1000))],
    }.get(fault, packets)
    scene = emulator.Scene(b"".join(commands))
    got = Received(emulator.run(m7, emulator.adc_frames(emg_uv[:, :600]), scene=scene, **M7).uart)
    assert (got.discharges, got.statuses[-1].units) == ([], 0)
    if fault in ("cut short", "outdated"):
        assert got.answers[-1].calibration_bytes == (3 * 232 if fault == "cut short" else 0)
    else:
        assert fault in got.answers[-1].refusal


def test_the_host_sets_and_calibrates_a_running_device_over_the_line(m7, few):
    commander = Commander(settings=DeviceSettings(gain=6), calibration=few.to_bytes())
    decoder, status = PacketDecoder(), None
    a_minute = np.tile(emulator.adc_frames(np.zeros((64, 1))), (120_000, 1))
    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        emulator.started(m7, a_minute, uart=server, **M7),
        socket.create_connection(server.getsockname(), timeout=120) as line,
    ):
        while not (status and status.units):
            data = line.recv(4096)
            assert data
            for packet in decoder.feed(data):
                commander.take(packet)
                status = packet if isinstance(packet, DeviceStatus) else status
            line.sendall(commander.due(time.monotonic() / 4))  # emulation can be slow
    assert (commander.settled, status.units, status.settings.gain) == (True, 2, 6)


def test_replay_refuses_a_calibration_for_other_channels(folder):
    command = [*REPLAY, folder / "grid.npy", *READING, "--units", folder / "calibration.npz"]
    done = subprocess.run([*map(str, command), "--channels", "1-8"], capture_output=True, text=True)
    assert (done.returncode, done.stdout) == (2, "")
    assert "64 channels" in done.stderr
