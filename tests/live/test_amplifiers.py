"""`myoarray live` against doubles of the amplifiers, which misbehave."""

import functools
import json
import os
import signal
import socket
import subprocess
import sys
import threading
from dataclasses import replace

import numpy as np
import pytest
import pyxdf

import myoarray as ma
from myoarray._live import acquisition, log, otb
from myoarray._live.address import Address
from myoarray._live.interface import Block, Signal
from myoarray._live.log import GrowingFile
from support.amplifiers import (
    KINDS,
    MUOVI,
    MUOVI_PLUS,
    OTBIOLAB,
    QUATTROCENTO,
    SESSANTAQUATTRO,
    SESSANTAQUATTRO_PLUS,
    amplifier,
    frames,
    wire,
)

GRID = ("--grid", "GR08MM1305")
each_kind = pytest.mark.parametrize("kind", KINDS, ids=lambda kind: kind.scheme)
posix = pytest.mark.skipif(os.name == "nt", reason="Windows cannot signal one process")


@pytest.fixture
def file(tmp_path):
    return tmp_path / "session.xdf"


@pytest.fixture
def live(cli, file):
    """Records from a double, and checks that it was started and stopped."""

    def run(kind, *script, options=(), query="", **behaviour):
        grid = "GR08MM1305" if len(kind.emg) == 64 else "GR10MM0804"
        usual = ("--grid", grid, "--fs-hz", kind.fs_hz, "--record", file)
        with amplifier(kind, *script, **behaviour) as double:
            outcome = cli("live", double.url + query, *usual, *options)
        assert double.heard == kind.start + kind.stop
        return outcome

    return run


def assert_recorded(file, kind, words, lost=slice(0)):
    expected = words[:, kind.emg].T * kind.uv_per_count
    expected[:, lost] = np.nan
    np.testing.assert_allclose(ma.read(file).emg_uv, expected, rtol=2e-5)


@functools.cache
def muscle():
    grid = ma.Grid.from_code("GR08MM1305")
    return ma.simulate(grid, duration_s=3, units=20, cv_sd_m_s=0).recording.emg_uv


def test_the_crc_has_the_published_values():
    vectors = {b"123456789".hex(): 0xA1, "CF0900" + "000014" * 12: 0x05, "0309": 0xC9, "01": 0x5E}
    assert {text: otb.crc8(bytes.fromhex(text)) for text in vectors} == vectors


@pytest.mark.parametrize(
    ("query", "fs_hz", "first_byte", "width", "words"),
    [
        ("input=in2", 512, 0b10000001, 120, [*range(16, 32)]),
        ("input=in3,in1", 5120, 0b10010011, 216, [*range(32, 48), *range(16)]),
        ("input=multiple3", 2048, 0b10001101, 312, [*range(224, 288)]),
        ("input=in7,MULTIPLE1", 10240, 0b10011111, 408, [*range(96, 112), *range(128, 192)]),
    ],
)
def test_the_quattrocento_gets_the_smallest_set_that_has_the_inputs(
    query, fs_hz, first_byte, width, words
):
    model = otb.model_at(Address.parse(f"quattrocento://127.0.0.1?{query}"), fs_hz)
    assert (model.start[0], len(model.start), otb.crc8(model.start)) == (first_byte, 40, 0)
    assert model.emg_words == {width: words}
    low_pass_hz = [(130, 500, 900, 4400)[settings >> 2 & 3] for settings in model.start[5::3]]
    assert low_pass_hz == [130 if fs_hz == 512 else 500] * 12


@each_kind
def test_all_is_recorded_through_a_wrap_a_loss_and_a_broken_frame(live, file, kind):
    words = frames(kind, 700)
    outcome = live(kind, wire(kind, words[:300]), wire(kind, words[337:]), bytes(11))
    assert outcome.status == 0
    assert_recorded(file, kind, words, lost=slice(300, 337))
    for text in (f"at {300 / kind.fs_hz:.3f} s: 37.", "663 received, 37 lost", "connection ended"):
        assert text in outcome.err
    recording = ma.read(file)
    assert (recording.fs_hz, recording.grid.channels) == (kind.fs_hz, len(kind.emg))


@each_kind
def test_a_wrong_frame_width_is_refused_and_the_device_is_stopped(live, file, kind):
    other = replace(kind, width=kind.width + 5, counter=kind.counter + 5)
    outcome = live(kind, wire(other, frames(other, 400)), hang_up=False)
    assert (outcome.status, outcome.out, file.exists()) == (2, "", False)
    assert f"the counter shows {other.width}" in outcome.err


@pytest.mark.parametrize(
    ("kind", "real"), [(MUOVI_PLUS, MUOVI), (SESSANTAQUATTRO, SESSANTAQUATTRO_PLUS)]
)
def test_a_related_model_is_named(live, kind, real):
    assert f"fits {real.scheme}://" in live(kind, wire(real, frames(real, 150))).err


@pytest.mark.parametrize(
    "kind",
    [
        replace(SESSANTAQUATTRO_PLUS, width=68, counter=67),
        replace(SESSANTAQUATTRO_PLUS, width=70, counter=69),
        replace(OTBIOLAB, width=216, counter=208, emg=range(64, 128)),
    ],
)
def test_where_the_width_is_open_the_counter_settles_it(live, file, kind):
    live(kind, wire(kind, words := frames(kind, 200)))
    assert_recorded(file, kind, words)


@pytest.mark.parametrize(
    ("kind", "aux_2", "volts", "trigger", "raised"),
    [(QUATTROCENTO, 97, 152.6e-6, 113, 31767), (SESSANTAQUATTRO_PLUS, 65, 146.48e-6, 70, 0x8005)],
)
def test_force_and_trigger_are_recorded_and_another_loader_agrees(
    live, file, kind, aux_2, volts, trigger, raised
):
    words = frames(kind, 200)
    words[:, trigger] = np.where(np.arange(200) < 50, raised & 5 if kind.calls_us else 0, raised)
    live(kind, wire(kind, words), query="?force=2", options=("--channels", "38-26"))
    recording = ma.read(file)
    assert (recording.channel_numbers, recording.grid.columns) == (tuple(range(38, 25, -1)), 1)
    np.testing.assert_allclose(recording.aux["force"], volts * words[:, aux_2], rtol=1e-3)
    np.testing.assert_array_equal(recording.aux["trigger"], np.arange(200) >= 50)
    (stream,), _ = pyxdf.load_xdf(file)
    np.testing.assert_array_equal(stream["time_series"][:, :13].T, recording.emg_uv)
    np.testing.assert_allclose(stream["time_stamps"], np.arange(200) / kind.fs_hz, atol=1e-9)


def test_velocity_comes_from_a_line_chosen_once_the_muscle_contracts(live):
    rest = np.random.default_rng(0).normal(0, 5, (64, 5120))
    emg_uv = np.concatenate([rest, muscle()], axis=1)
    emg_uv[4] = 0
    data = wire(QUATTROCENTO, frames(QUATTROCENTO, emg_uv.shape[1], emg_uv))
    outcome = live(QUATTROCENTO, data, options=["--json"])
    shown = [json.loads(line) for line in outcome.out.splitlines()]
    assert [epoch["time_s"] for epoch in shown] == [0.125 + 0.25 * n for n in range(22)]
    assert not any(epoch["valid"] for epoch in shown[:10])
    assert [epoch["cv_m_s"] for epoch in shown[11:]] == pytest.approx([4] * 11, rel=0.05)
    assert set(np.abs(np.diff(shown[-1]["channels"]))) == {1}


def test_a_stall_is_told_and_a_device_that_goes_on_sending_is_left(live, file, monkeypatch):
    monkeypatch.setattr(acquisition, "_STALL_S", 0.1)
    words = frames(MUOVI, 900)
    first, second, third = (wire(MUOVI, part) for part in np.split(words, 3))
    options = ("--stop-s", 0.25)
    outcome = live(MUOVI, first, 1.5, second, hang_up=False, after_stop=third, options=options)
    assert outcome.status == 0
    assert outcome.err.index("stalled") < outcome.err.index("is back")
    assert_recorded(file, MUOVI, words[:500])


def test_a_counter_that_starts_again_is_no_half_minute_of_loss(live, file):
    outcome = live(MUOVI, *(wire(MUOVI, frames(MUOVI, 200, first_count=n)) for n in (900, 0)))
    assert "went back" in outcome.err
    assert ma.read(file).samples == 401


def test_only_one_device_is_let_in(cli):
    def intrude():
        with socket.socket() as second:
            refused.append(second.connect_ex(("127.0.0.1", int(double.url.rpartition(":")[2]))))

    refused = []
    with amplifier(MUOVI, wire(MUOVI, frames(MUOVI, 100)), 0.05, intrude) as double:
        assert cli("live", double.url, "--ied-mm", 5).status == 0
    assert refused[0] != 0


def test_a_full_disk_stops_the_device_and_leaves_a_file_that_opens(live, file, monkeypatch):
    class Disk:
        def __init__(self, real):
            self.real, self.writes = real, 0

        def write(self, data):
            self.writes += 1
            if self.writes > 2:
                raise OSError(28, "No space left on device")
            return self.real.write(data if self.writes == 1 else data[:7])

        def __getattr__(self, name):
            return getattr(self.real, name)

    def small(self, *arguments, make=GrowingFile.__init__, **keywords):
        make(self, *arguments, **keywords)
        self._file = Disk(self._file)

    monkeypatch.setattr(GrowingFile, "__init__", small)
    words = frames(MUOVI, 400)
    outcome = live(MUOVI, wire(MUOVI, words[:200]), wire(MUOVI, words[300:]), hang_up=False)
    assert (outcome.status, "No space" in outcome.err) == (2, True)
    assert_recorded(file, MUOVI, words[: ma.read(file, grid="GR10MM0804").samples])


def test_a_slow_disk_holds_up_no_record(file, monkeypatch):
    free, waits = threading.Event(), []
    monkeypatch.setattr(log, "_SYNC_EVERY_S", 0)
    monkeypatch.setattr(os, "fsync", lambda _: waits.append(free.wait(30)))
    growing = GrowingFile(file, overwrite=False)
    for record in (b"one", b"two", b"three"):
        growing.append(record)
    assert (file.read_bytes(), waits) == (b"onetwothree", [])
    free.set()
    growing.close()
    assert waits == [True, True]


def started(double, file):
    command = [sys.executable, "-m", "myoarray", "live", double.url, *GRID, "--use", "26-38"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([*command, "--record", file, "--json"], **pipes)


@posix
@pytest.mark.parametrize("name", ["SIGINT", "SIGHUP", "SIGKILL"])
def test_ending_the_process_loses_nothing(file, name):
    kind, is_kill = QUATTROCENTO, name == "SIGKILL"
    words = frames(kind, 1024)
    with (
        amplifier(kind, wire(kind, words), hang_up=False) as double,
        started(double, file) as process,
    ):
        for _ in range(2 if is_kill else 1):
            process.stdout.readline()
        double.sent_all.wait()
        process.send_signal(getattr(signal, name))
        process.communicate()
    assert_recorded(file, kind, words)
    if not is_kill:
        assert (process.returncode, double.heard) == (0, kind.start + kind.stop)


@posix
def test_a_reader_that_leaves_stops_the_device(file):
    kind = QUATTROCENTO
    with (
        amplifier(kind, wire(kind, frames(kind, 600)), hang_up=False) as double,
        started(double, file) as process,
    ):
        process.stdout.close()
        assert b"Traceback" not in process.stderr.read()
    assert double.heard == kind.start + kind.stop


def test_a_wrong_rate_is_told_but_a_stall_and_its_backlog_are_not():
    class Source:
        signal = Signal("", 2048, (1,))

    def notices(samples_each_second):
        watch, told = acquisition.Watch(Source, 0), []
        for now_s, samples in enumerate(samples_each_second):
            if samples:
                told += watch.saw(Block(np.zeros((1, samples)), np.zeros((0, samples))), now_s)
            told += watch.check(now_s)
        return " ".join(notice.text for notice in told)

    assert notices([2048] * 30) == ""
    assert notices([5120] * 30).count("arrive at 5120 Hz") == 1
    assert "arrive at" not in notices([2048] * 8 + [0] * 6 + [4096] * 6 + [2048] * 12)


def test_a_peer_that_is_no_amplifier_replaces_no_file(cli, file):
    file.write_text("mine")
    options = (*GRID, "--fs-hz", 2048, "--record", file, "--overwrite")
    for kind, words in [
        (replace(OTBIOLAB, greeting=b"SSH-2.0-x"), "is not OTBioLab Light"),
        (replace(QUATTROCENTO, start=bytes(40)), "before any sample"),
    ]:
        with amplifier(kind) as double:
            outcome = cli("live", double.url, *options)
        assert (outcome.status, words in outcome.err) == (2, True), outcome.err
    assert file.read_text() == "mine"


def test_bad_usage_is_explained(cli, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        here = f"127.0.0.1:{closed.getsockname()[1]}"
        for arguments, words in [
            (("quattrocento://", *GRID), "HOST"),
            (("muovi+://", *GRID), "this computer"),
            (("muovi+://127.0.0.1:port", *GRID), "HOST:PORT"),
            ((f"quattrocento://{here}", *GRID, "--log", tmp_path / "a.csv"), "Cannot connect"),
            ((f"muovi+://{here}", *GRID), "Cannot listen"),
            ((f"quattrocento://{here}",), "--grid"),
            ((f"quattrocento://{here}?input=in9", *GRID), "in1 to in8"),
            ((f"quattrocento://{here}?input=in1", *GRID), "signal has 16"),
            ((f"quattrocento://{here}?force=17", *GRID), "AUX"),
            ((f"quattrocento://{here}?gain=2", *GRID), "no option 'gain'"),
            ((f"quattrocento://{here}", *GRID, "--fs-hz", 2000), "512, 2048"),
            ((f"quattrocento://{here}", *GRID, "--ied-mm", 5), "contradicts"),
            ((f"quattrocento://{here}", *GRID, "--channels", "60-65"), "no EMG channel 65"),
            ((f"quattrocento://{here}", *GRID, "--use", "1,3,5,7"), "neighbours"),
            ((f"quattrocento://{here}", *GRID, "--unit", "mV"), "not with an amplifier"),
            ((f"quattrocento://{here}", *GRID, "--raw", tmp_path / "a.csv"), "--record"),
            ((f"quattrocento://{here}", *GRID, "--record", tmp_path / "a.csv"), "a.xdf"),
            ((f"quattrocento://{here}", *GRID, "--stop-s", "nan"), "stop_s"),
            ((f"quattrocento://{here}", *GRID, "--fs-hz", 512, "--calibrate-s", 9), "1 to 20 kHz"),
            ((f"quatrocento://{here}", *GRID), "mean quattrocento://"),
            ((f"otbiolab://{here}", *GRID), "--fs-hz"),
        ]:
            outcome = cli("live", *arguments)
            assert (outcome.status, outcome.out, words in outcome.err) == (2, "", True), outcome.err
    assert not list(tmp_path.iterdir())
