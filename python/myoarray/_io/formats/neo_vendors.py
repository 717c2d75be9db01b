"""How each vendor's files are handed to Neo, and what Neo leaves out about them."""

import re
from pathlib import Path
from typing import Any

import numpy as np

from myoarray._io.binary import read_at
from myoarray._io.contents import Source
from myoarray._io.extra import needed
from myoarray._io.signatures import INTAN_SUFFIXES, OPEN_EPHYS_HEADER, header_beside
from myoarray._model.arrays import IntArray
from myoarray._model.errors import InputError
from myoarray._output.inputs import note_input


class Vendor:
    kind: str
    reader: Any
    has_typed_streams = True
    """Whether a stream's name tells the amplifier from other inputs."""
    gap_count: int | None = None
    """What Neo is told to put where samples were lost."""

    def array(self, channel_id: str, stream_name: str) -> str:
        """The name of the headstage that a channel belongs to."""
        return ""

    def sample_numbers(self, stream_name: str) -> IntArray | None:
        return None

    def events_origin_s(self, stream_name: str, start_s: float) -> float:
        """The time of a stream's first sample, on the clock of the events."""
        return start_s


def vendor_of(source: Source) -> Vendor:
    path = header_beside(source.path) or source.path
    with path.open("rb") as file:
        head = read_at(file, 0, min(path.stat().st_size, 13))
    if path.name == OPEN_EPHYS_HEADER:
        return _OpenEphys(path.absolute().parent)
    if head.startswith(b"header.format"):
        return _OldOpenEphys(path.absolute().parent)
    return _Intan(path, INTAN_SUFFIXES[head[:4]]) if head[:4] in INTAN_SUFFIXES else _Spike2(path)


class _Intan(Vendor):
    kind = "an Intan file"

    def __init__(self, path: Path, suffix: str) -> None:
        rawio = needed("neo.rawio", self.kind)
        if path.suffix != suffix:
            raise InputError(
                f"It is {self.kind}, which Neo reads only if its name ends in {suffix}."
            )
        for file in [path, *path.parent.glob("*.dat")] if path.stem == "info" else ():
            note_input(file)
        self.reader = rawio.IntanRawIO(path, ignore_integrity_checks=True)

    def array(self, channel_id: str, stream_name: str) -> str:
        return f"port {channel_id[:1]}"

    def sample_numbers(self, stream_name: str) -> IntArray | None:
        is_broken = self.reader.discontinuous_timestamps
        return np.asarray(self.reader.get_intan_timestamps()) if is_broken else None


class _OpenEphys(Vendor):
    kind = "an Open Ephys recording"

    def __init__(self, folder: Path) -> None:
        rawio = needed("neo.rawio", self.kind)
        folder = folder.resolve()
        if not re.fullmatch(r"experiment\d+/recording\d+", f"{folder.parent.name}/{folder.name}"):
            raise InputError(
                f"It is {self.kind}, which Neo reads only in folders named as the program names "
                "them. Move it into experiment1/recording1."
            )
        for file in (*folder.glob("continuous/**/*"), *folder.glob("events/**/*")):
            note_input(file)
        note_input(folder / OPEN_EPHYS_HEADER)
        self._folder, self.reader = folder, rawio.OpenEphysBinaryRawIO(folder)

    def array(self, channel_id: str, stream_name: str) -> str:
        return stream_name.rpartition("#")[2]

    def sample_numbers(self, stream_name: str) -> IntArray | None:
        """Before version 0.6 they were called time stamps."""
        found = (self._array(stream_name, name) for name in ("sample_numbers", "timestamps"))
        return next((numbers for numbers in found if numbers is not None), None)

    def events_origin_s(self, stream_name: str, start_s: float) -> float:
        """Since version 0.6, events are in seconds on a clock that all streams share."""
        stamps = self._array(stream_name, "timestamps")
        is_in_seconds = stamps is not None and stamps.dtype.kind == "f" and len(stamps)
        return float(stamps[0]) if is_in_seconds else start_s

    def _array(self, stream_name: str, name: str) -> Any:
        stream = stream_name.rpartition("#")[2].removesuffix("_ADC")
        path = self._folder / "continuous" / stream / f"{name}.npy"
        return np.load(path, mmap_mode="r") if path.is_file() else None


class _OldOpenEphys(Vendor):
    """A ``.continuous`` file for each channel. Any one of them stands for the folder."""

    kind = _OpenEphys.kind
    gap_count = -(2**15)  # the program clips at -32767

    def __init__(self, folder: Path) -> None:
        rawio = needed("neo.rawio", self.kind)
        for file in (*folder.glob("**/*.continuous"), *folder.glob("**/*.events")):
            note_input(file)
        self.reader = rawio.OpenEphysRawIO(folder, fill_gap_value=self.gap_count)


class _Spike2(Vendor):
    kind = "a Spike2 file"
    has_typed_streams = False

    def __init__(self, path: Path) -> None:
        # Grouped, Neo would give all channels the starting time of the first.
        self.reader = needed("neo.rawio", self.kind).Spike2RawIO(path, try_signal_grouping=False)
