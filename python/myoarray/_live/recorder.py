"""Records a live signal as XDF, whose chunks stand alone: the file is whole after each one."""

import json
import struct
from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, tostring

import numpy as np

from myoarray._io.formats.xdf_live import VERSION
from myoarray._io.layouts import grid_fields
from myoarray._live.interface import Block, Signal
from myoarray._live.log import GrowingFile

_FILE_HEADER, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET, _STREAM_FOOTER = 1, 2, 3, 4, 6
_STREAM = struct.pack("<I", 1)


class Recorder:
    """The file is made at the first block, so a device that never answers replaces nothing."""

    def __init__(self, path: Path, *, overwrite: bool) -> None:
        self.path = path
        self.samples = 0
        self._overwrite = overwrite
        self._opened: tuple[GrowingFile, Signal] | None = None

    def append(self, signal: Signal, block: Block) -> None:
        head = b""
        if self._opened is None:
            self._opened = GrowingFile(self.path, overwrite=self._overwrite), signal
            head = _headers(signal)
        values = np.concatenate([block.emg_uv, block.aux]).T
        # Each sample begins with the size of its stamp. Only a chunk's first sample has one.
        samples = np.zeros(len(values), [("stamp", "u1"), ("values", "<f4", values.shape[1:])])
        samples["values"] = values
        lead = struct.pack("<BIBd", 4, len(samples), 8, signal.time_s(self.samples))
        self._opened[0].append(head + _chunk(_SAMPLES, _STREAM + lead + samples.tobytes()[1:]))
        self.samples += len(samples)

    def close(self) -> None:
        if self._opened is None:
            return
        file, signal = self._opened
        facts = {
            "first_timestamp": signal.start_s,
            "last_timestamp": signal.time_s(self.samples - 1),
            "sample_count": self.samples,
        }
        try:
            if self.samples:
                file.append(_chunk(_STREAM_FOOTER, _STREAM + _xml(_filled(Element("info"), facts))))
        finally:
            file.close()


def _chunk(tag: int, content: bytes) -> bytes:
    return struct.pack("<BQH", 8, 2 + len(content), tag) + content


def _filled(parent: Element, children: Mapping[str, object]) -> Element:
    for name, value in children.items():
        SubElement(parent, name).text = "".join(filter(str.isprintable, str(value)))
    return parent


def _xml(root: Element) -> bytes:
    return b'<?xml version="1.0"?>' + tostring(root, encoding="unicode").encode()


def _headers(signal: Signal) -> bytes:
    stream = {
        "name": signal.origin,
        "type": "EMG",
        "channel_count": signal.channels + len(signal.aux_units),
        "nominal_srate": signal.fs_hz,
        "channel_format": "float32",
    }
    info = _filled(Element("info"), stream)
    description = SubElement(info, "desc")
    channels = SubElement(description, "channels")
    rows = [(f"EMG {number}", "EMG", "microvolts") for number in signal.channel_numbers]
    rows += [(name, "AUX", unit) for name, unit in signal.aux_units.items()]
    for label, kind, unit in rows:
        _filled(SubElement(channels, "channel"), {"label": label, "type": kind, "unit": unit})
    ours = {
        "version": VERSION,
        "montage": signal.montage,
        "start_s": signal.start_s,
        "channel_numbers": signal.channel_numbers,
        "marked_bad": signal.marked_bad,
    } | (grid_fields(signal.grid) if signal.grid else {})
    _filled(description, {"myoarray": json.dumps(ours)})
    return (
        b"XDF:"
        + _chunk(_FILE_HEADER, _xml(_filled(Element("info"), {"version": "1.0"})))
        + _chunk(_STREAM_HEADER, _STREAM + _xml(info))
        + _chunk(_CLOCK_OFFSET, _STREAM + struct.pack("<dd", signal.start_s, 0.0))
    )
