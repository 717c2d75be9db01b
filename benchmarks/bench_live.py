"""The processor time of a live session: a real recording, sent at its pace as a Quattrocento's."""

import contextlib
import io
import socket
import tempfile
import threading
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import myoarray as ma
from harness import Row, data_path, rows_table
from myoarray._cli.main import main
from myoarray._decoding import UnitStream

_FRAMES_EACH_WRITE = 32


def _row(task: str, recording: ma.Recording, *options: object) -> Row:
    words = np.zeros((recording.samples, 120), "<i2")
    words[:, 32:96] = np.rint(recording.emg_uv.T / 0.508626)
    words[:, 112] = np.arange(recording.samples).astype("<i2")
    sender_s: list[float] = []

    def send() -> None:
        with server.accept()[0] as line:
            line.recv(40)
            began_s = time.monotonic()
            for at in range(0, len(words), _FRAMES_EACH_WRITE):
                time.sleep(max(0, began_s + at / recording.fs_hz - time.monotonic()))
                line.sendall(words[at : at + _FRAMES_EACH_WRITE].tobytes())
        sender_s.append(time.thread_time())

    with (
        socket.create_server(("127.0.0.1", 0)) as server,
        contextlib.redirect_stdout(io.StringIO()),
    ):
        sender = threading.Thread(target=send)
        sender.start()
        source = f"quattrocento://127.0.0.1:{server.getsockname()[1]}"
        before_s = time.process_time()
        main(["live", source, "--grid", "GR08MM1305", *map(str, options)])
        sender.join()
    share = (time.process_time() - before_s - sender_s[0]) / recording.duration_s
    return Row(task, f"{100 * share:.0f} % of one core")


def rows() -> Iterable[Row]:
    recording = ma.read(data_path("recordings/vastus_lateralis.mat"))
    stream = UnitStream.calibrate(recording.crop(6, 16))
    later = recording.crop(12, 27)
    with tempfile.TemporaryDirectory() as name:
        stream.save(units := Path(name) / "units.npz")
        record = ("--record", Path(name) / "session.xdf", "--overwrite")
        yield _row("64 channels at 2048 Hz: recording, quality and velocity", later, *record)
        yield _row(f"The same with {stream.unit_count} units", later, *record, "--units", units)


if __name__ == "__main__":
    print(rows_table(rows()))
