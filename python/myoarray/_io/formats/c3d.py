"""The analogue channels and events of a C3D file, through ezc3d.

ezc3d is C++ that trusts the file: a damaged one can crash it, or keep it taking memory. So it runs
in a process of its own (``c3d_worker``). It reads the whole file, whatever span is asked for.
"""

import json
import os
import struct
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from myoarray._io import limits
from myoarray._io.binary import in_memory, read_at
from myoarray._io.channels import Channel
from myoarray._io.contents import Group, Source, damaged, no_emg, positive
from myoarray._io.extra import needed
from myoarray._io.facts import stated
from myoarray._io.formats.vicon import grouped_by_device
from myoarray._model.markers import Marker

_PATIENCE_S, _PATIENCE_S_PER_BYTE = 30.0, 2e-6  # ezc3d reads some 10 MB a second


def groups(source: Source) -> list[Group]:
    needed("ezc3d", "a C3D file")
    # Words 3 to 5 of the header; all but files from MIPS processors are little-endian.
    values_in_frame, first, last = struct.unpack("<3H", read_at(source.file, 4, 6))
    if not values_in_frame:
        raise no_emg("it is a C3D file without analogue channels")
    about, data = _from_worker(source)
    count, samples = about["shape"]
    limits.check_shape(count, samples)
    if not count * samples:
        raise damaged("ezc3d finds none of the analogue samples that its header counts")
    # The header's count of frames stops at 65535, so it is only a lower bound.
    samples = source.usable_samples(
        max(samples, (last - first + 1) * (values_in_frame // count)), samples
    )
    matrix = np.frombuffer(data, "<f4").reshape(count, -1)
    labels, units, descriptions = (
        [*about[key], *[""] * count][:count] for key in ("LABELS", "UNITS", "DESCRIPTIONS")
    )
    channels = [Channel(row, labels[row], units[row]) for row in range(count)]
    devices = [text.rpartition("::")[0] for text in descriptions]  # as Vicon writes them
    whole = Group(
        "",
        in_memory(matrix),
        (),
        samples,
        rate=stated(round(positive("ANALOG:RATE", about["fs_hz"]), 4), "its header"),
        markers=[Marker(time_s, label) for time_s, label in about["events"] if np.isfinite(time_s)],
    )
    return grouped_by_device(whole, channels, devices)


def _from_worker(source: Source) -> tuple[dict[str, Any], memoryview]:
    script = Path(__file__).with_name("c3d_worker.py")
    try:
        done = subprocess.run(
            [sys.executable, "-P", script, source.path.absolute()],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            env=os.environ | {"PYTHONPATH": os.pathsep.join(map(str, filter(None, sys.path)))},
            timeout=_PATIENCE_S + _PATIENCE_S_PER_BYTE * source.size,
        )
    except subprocess.TimeoutExpired:
        raise damaged("ezc3d does not come to its end") from None
    if done.returncode:
        raise damaged("it begins as a C3D file does, but ezc3d cannot read it")
    end = done.stdout.index(b"\n")
    return json.loads(done.stdout[:end]), memoryview(done.stdout)[end + 1 :]
