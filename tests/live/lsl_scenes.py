"""Sessions with real pylsl outlets and inlets. test_lsl.py runs this in a network namespace."""

import contextlib
import io
import json
import socket
import sys
import threading
import time

import numpy as np

# LSL looks for streams on every interface, so refuse to start where there is a real one.
if [name for _, name in socket.if_nameindex()] != ["lo"]:
    sys.exit("This must run in a network namespace that has only loopback.")

import pylsl

from myoarray._cli.main import main
from myoarray._live import lsl


def live(*arguments):
    with (
        contextlib.redirect_stdout(io.StringIO()) as out,
        contextlib.redirect_stderr(io.StringIO()) as err,
    ):
        status = main(["live", *map(str, arguments)])
    return {"status": status, "out": out.getvalue(), "err": err.getvalue()}


def outlet(name, kind, fs_hz, channels):
    info = pylsl.StreamInfo(name, kind, len(channels), fs_hz, "float32", name)
    info.set_channel_labels([label for label, _ in channels])
    info.set_channel_units([unit for _, unit in channels])
    return pylsl.StreamOutlet(info)


def receive():
    """A stream in millivolts, with a force first, that loses samples 1000 to 1099."""
    emg_mv = np.load("emg_uv.npy") / 1000
    values = np.vstack([np.arange(emg_mv.shape[1]), emg_mv]).T
    channels = [("Force", "N"), *((f"E{n}", "millivolts" if n % 2 else "-3") for n in range(8))]
    sender = outlet("Bob's arm", "EMG", 2000, channels)
    other = outlet("events", "Markers", 0, [("code", "")])

    def send():
        sender.wait_for_consumers(60)
        for at in range(0, len(values), 100):
            if at != 1000:
                sender.push_chunk(values[at : at + 100], 50 + np.arange(at, at + 100) / 2000)
            time.sleep(0.02)

    threading.Thread(target=send, daemon=True).start()
    options = ("--ied-mm", 5, "--stop-s", len(values) / 2000)
    outcomes = {
        "received": live("lsl://", *options, "--record", "session.xdf", "--json"),
        "irregular": live("lsl://events", *options),
        "wrong grid": live("lsl://Bob's arm", "--grid", "GR08MM1305"),
    }
    del other
    return outcomes


def publish():
    heard = {}

    def listen(name):
        (found,) = pylsl.resolve_byprop("name", f"trial-{name}", timeout=60)
        inlet = pylsl.StreamInlet(found)
        heard[name] = {"labels": inlet.info(60).get_channel_labels(), "samples": []}
        while not done.is_set() or inlet.samples_available():
            values, stamp_s = inlet.pull_sample(timeout=0.1)
            if values:
                heard[name]["samples"].append([stamp_s, pylsl.local_clock(), *values])

    def once_heard(self, name, make=lsl.Outlets.__init__):
        make(self, name)
        for each in self._outlets:
            each.wait_for_consumers(60)

    lsl.Outlets.__init__ = once_heard
    done = threading.Event()
    threads = [threading.Thread(target=listen, args=[n]) for n in ("velocity", "discharges")]
    for thread in threads:
        thread.start()
    units = ("--units", "units.npz", "--discharges", "found.csv")
    outcome = live("--replay", "trial.npz", "--stop-s", 1.5, *units, "--publish", "trial", "--json")
    done.set()
    for thread in threads:
        thread.join()
    return {"published": outcome, **heard}


print(json.dumps(receive() | publish()))
