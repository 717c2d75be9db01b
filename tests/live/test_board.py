"""`myoarray live` and a loopback socket that plays a board which takes commands."""

import socket
import struct
import threading
from types import SimpleNamespace

import numpy as np
import serial

import myoarray as ma
from myoarray._decoding import UnitStream
from myoarray._live import acquisition
from myoarray._live.board import Board
from myoarray._live.commands import Commander
from support.amplifiers import serial_peer
from support.packets import epoch_packet, packet, samples_packet, status_packet


def settings(gain):
    return struct.pack("<fffBBBBB", 2000, 5, 0.25, 0, gain, 0, 8, 1)


def status(sequence, gain=12, units=0, lost_units=0):
    appended = settings(gain) + struct.pack("<BfBBQ", 8, 2000, 0, units, lost_units)
    return packet(1, sequence, struct.pack("<ffIIB", 2000, 5, 0, 0, 0) + appended)


def answer(sequence, number, refusal=0, held=0):
    return packet(5, sequence, struct.pack("<IBI", number, refusal, held) + settings(6))


def board(first, awaited, then, *, silence_s=0):
    """Repeats ``first`` until the host has sent ``awaited``, and goes on with ``then``."""

    def serve(line):
        line.settimeout(0.2)
        heard = b""
        while awaited not in heard:
            try:
                heard += (data := line.recv(1000))
                assert data, "the host left"
            except TimeoutError:
                line.sendall(first)
        line.settimeout(120)
        line.sendall(then)
        threading.Event().wait(silence_s)
        line.shutdown(socket.SHUT_WR)

    return serial_peer(serve)


def test_settings_are_sent_and_only_results_under_them_are_shown(cli):
    wanted = struct.pack("<BfffBBBBB", 0b11111111, 4000, 8, 0.5, 60, 6, 2, 6, 1)
    options = ("--fs-hz", 4000, "--ied-mm", 8, "--epoch-s", 0.5, "--mains-hz", 60, "--gain", 6)
    self_test = struct.pack("<5BQQff", 4, 0b111, 1, 1, 1, 0, 0b100, 0.01, 9)
    then = [
        epoch_packet(1, 40, cv_m_s=9),
        answer(2, 1),
        *(packet(4, sequence, self_test) for sequence in (3, 4)),
        epoch_packet(5, 0),
    ]
    with board(status(0), packet(129, 1, wanted), b"".join(then)) as url:
        outcome = cli("live", url, *options, "--channels", "3-8", "--lines", 1)
    assert [line.split()[1] for line in outcome.out.splitlines()[1:]] == ["4.20"]
    for words in ("gain 6", "Self-test failed", "shorted inputs: channels 3", "by a watchdog"):
        assert outcome.err.count(words) == 1, outcome.err


def test_a_calibration_is_sent_and_the_boards_discharges_are_logged(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(UnitStream, "load", lambda _: SimpleNamespace(to_bytes=lambda: b"learnt"))
    trains = (
        b"".join(struct.pack("<IB", n, 0) for n in range(at, at + 1000, 200)) for at in (0, 1000)
    )
    then = [answer(1, 2, held=6), status(2, gain=6, units=2, lost_units=0b10)]
    then += [packet(7, 3 + n, struct.pack("<f", 2000) + train) for n, train in enumerate(trains)]
    with board(status(0), b"learnt", b"".join(then)) as url:
        outcome = cli("live", url, "--units", "units.npz", "--discharges", tmp_path / "found.csv")
    assert outcome.out.split()[-2:] == ["1:10.0", "2:lost"]
    logged = np.loadtxt(tmp_path / "found.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(logged, [[1, n / 10] for n in range(10)])


def test_a_refused_setting_ends_the_session(cli):
    with board(status(0), b"\x01\x81", answer(1, 1, refusal=3)) as url:
        outcome = cli("live", url, "--gain", 5)
    assert (outcome.status, "does not offer this gain" in outcome.err) == (2, True)


def test_samples_are_recorded_on_the_boards_clock_and_its_death_is_told(cli, tmp_path, monkeypatch):
    monkeypatch.setattr(acquisition, "_STALL_S", 0.1)
    counts = np.random.default_rng(0).integers(400, size=(32, 8))
    frames = [b"\xc0\0\0" + b"".join(int(c).to_bytes(3) for c in row) for row in counts]
    sent = [samples_packet(1 + at // 8, 1000 + at, frames[at : at + 8]) for at in (0, 8, 24)]
    with board(b"", b"\x01\x80", status_packet(0) + b"".join(sent), silence_s=1) as url:
        outcome = cli("live", url, "--record", tmp_path / "board.xdf")
    expected = 0.5 * counts.T
    expected[:, 16:24] = np.nan
    recording = ma.read(tmp_path / "board.xdf")
    np.testing.assert_array_equal(recording.emg_uv, expected)
    assert (recording.start_s, recording.grid) == (0.5, ma.Grid.linear(8, ied_mm=5))
    assert "stalled" in outcome.err


def test_a_port_that_can_is_given_a_large_buffer(monkeypatch):
    class Port:
        def set_buffer_size(self, rx_size=4096, tx_size=None):
            self.rx_size = rx_size

    port = Port()
    monkeypatch.setattr(serial, "serial_for_url", lambda *_, **__: port)
    Board("COM3", 921600, Commander(), blocks=False)
    assert port.rx_size >= 10 * 921600 / 10  # ten seconds of a full line
