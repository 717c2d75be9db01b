"""Doubles of lab amplifiers, on loopback. Their bytes are spelt out, and none is computed by us."""

import random
import socket
import threading
import time
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field

import numpy as np

_INPUTS = "000014" * 12
_PATIENCE_S = 120


@dataclass(frozen=True)
class Kind:
    scheme: str
    start: bytes
    stop: bytes
    width: int
    emg: range
    counter: int
    uv_per_count: float = 0.2861
    fs_hz: int = 2000
    word: str = ">u2"
    calls_us: bool = True
    greeting: bytes = b""


_LIKE_QUATTROCENTO = {"uv_per_count": 0.508626, "fs_hz": 2048, "word": "<u2", "calls_us": False}
QUATTROCENTO = Kind(
    "quattrocento",
    bytes.fromhex(f"890000{_INPUTS}F8"),
    bytes.fromhex(f"800000{_INPUTS}CB"),
    120,
    range(32, 96),
    112,
    **_LIKE_QUATTROCENTO,
)
OTBIOLAB = Kind(
    "otbiolab",
    b"startTX",
    b"stopTX",
    408,
    range(128, 192),
    400,
    greeting=b"OTBioLab",
    **_LIKE_QUATTROCENTO,
)
MUOVI = Kind("muovi", b"\x09", b"\x08", 38, range(32), 37)
MUOVI_PLUS = Kind("muovi+", b"\x09", b"\x08", 70, range(64), 69)
SESSANTAQUATTRO = Kind("sessantaquattro", b"\x58\x41", b"\x58\x40", 68, range(64), 67)
SESSANTAQUATTRO_PLUS = Kind("sessantaquattro+", b"\x58\x41", b"\x58\x40", 72, range(64), 71)
KINDS = [QUATTROCENTO, OTBIOLAB, MUOVI, MUOVI_PLUS, SESSANTAQUATTRO, SESSANTAQUATTRO_PLUS]


def frames(kind, samples, emg_uv=None, first_count=65500):
    """Shape (samples, width): noise in every word but the counter, which soon wraps."""
    words = np.random.default_rng(0).integers(-300, 300, (samples, kind.width))
    if emg_uv is not None:
        words[:, kind.emg] = np.rint(emg_uv.T / kind.uv_per_count)
    words[:, kind.counter] = first_count + np.arange(samples)
    return words


def wire(kind, words):
    return (words % 65536).astype(kind.word).tobytes()


@dataclass
class Double:
    url: str
    heard: bytes = b""
    sent_all: threading.Event = field(default_factory=threading.Event)


@contextmanager
def amplifier(kind, *script, hang_up=True, after_stop=b""):
    """Once rightly started, sends the script's bytes, cut anywhere; a number is a stall in
    seconds, and a function is called. It stays silent after any other command."""
    server = socket.create_server(("127.0.0.1", 0))
    server.settimeout(_PATIENCE_S)
    place = server.getsockname()
    double = Double(f"{kind.scheme}://127.0.0.1:{place[1]}")
    over = threading.Event()

    def connection():
        if not kind.calls_us:
            return server.accept()[0]
        while True:
            try:
                return socket.create_connection(place, _PATIENCE_S)
            except ConnectionRefusedError:
                if over.wait(0.02):
                    raise

    def hear(line, count):
        double.heard += line.recv(count, socket.MSG_WAITALL)

    def play():
        with suppress(OSError), connection() as line:
            line.settimeout(None)
            line.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            _send_in_pieces(line, kind.greeting, longest=3)
            hear(line, len(kind.start))
            with suppress(OSError):  # the host may leave early
                for step in script if double.heard == kind.start else ():
                    if isinstance(step, bytes):
                        _send_in_pieces(line, step, longest=5000)
                    else:
                        step() if callable(step) else time.sleep(step)
                double.sent_all.set()
                if hang_up:
                    line.shutdown(socket.SHUT_WR)
            hear(line, len(kind.stop))
            line.sendall(after_stop)
            hear(line, 1)

    if kind.calls_us:
        server.close()  # it only found a free port
    thread = threading.Thread(target=play, daemon=True)
    thread.start()
    with server:
        try:
            yield double
        finally:
            over.set()
        thread.join(_PATIENCE_S)


def _send_in_pieces(line, data, longest):
    chance, at = random.Random(0), 0
    while at < len(data):
        size = chance.randint(1, longest)
        line.sendall(data[at : at + size])
        at += size


@contextmanager
def serial_peer(serve):
    """A pyserial URL, at which ``serve`` is given the connection and plays a board."""

    def run():
        with server.accept()[0] as line:
            serve(line)
            while line.recv(1000):
                pass

    with socket.create_server(("127.0.0.1", 0)) as server:
        server.settimeout(_PATIENCE_S)
        thread = threading.Thread(target=run)
        thread.start()
        yield f"socket://127.0.0.1:{server.getsockname()[1]}"
        thread.join()
