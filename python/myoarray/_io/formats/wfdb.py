"""WFDB, PhysioNet's format: a text header (``.hea``), and frames of counts in files beside it.

The wfdb package would bring pandas and a network stack for what is a page of code. The header's
comments hold personal details, and are never read.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoarray._io import limits
from myoarray._io.binary import INT24, numbers, read_at
from myoarray._io.channels import Channel, grouped
from myoarray._io.companions import header_text, opened, samples_beside
from myoarray._io.contents import Group, Source, count_in, damaged, no_emg, number_in, positive
from myoarray._io.facts import stated
from myoarray._io.signatures import header_beside
from myoarray._model.arrays import Float32Array
from myoarray._model.errors import InputError

_PACKED = 212  # two counts of 12 bits in three bytes
_FORMATS: dict[int, tuple[int, Any, int]] = {  # bits, type, and the stored value that means zero
    16: (16, "<i2", 0),
    61: (16, ">i2", 0),
    24: (24, INT24, 0),
    32: (32, "<i4", 0),
    80: (8, "u1", 2**7),
    160: (16, "<u2", 2**15),
    _PACKED: (12, "u1", 0),
}
_STORAGE = re.compile(r"(\d{1,3})(?:x(\d{1,9}))?(?::(\d{1,9}))?(?:\+(\d{1,12}))?", re.A)
_SCALE = re.compile(r"([^(/]*)(?:\(([^)]*)\))?(?:/(.*))?")
_DEFAULT_GAIN = 200.0  # counts a millivolt: the format's rule for an uncalibrated signal


@dataclass(frozen=True)
class _Signal:
    file_name: str
    format: int
    per_frame: int
    skew_frames: int
    offset_bytes: int
    gain: float
    """Counts a unit; 0 if the signal is not calibrated."""
    baseline: float
    unit: str
    checksum: int
    label: str


@dataclass(frozen=True)
class _File:
    source: Source
    format: int
    offset_bytes: int
    width: int
    """Counts in a frame."""

    @property
    def frames(self) -> int:
        bits = 8 * (self.source.size - self.offset_bytes)
        return bits // _FORMATS[self.format][0] // self.width

    def counts(self, first: int, stop: int) -> NDArray[Any]:
        """Shape (frames, width)."""
        bits, kind, zero = _FORMATS[self.format]
        skipped = first * self.width % 2 if self.format == _PACKED else 0
        begin, count = first * self.width - skipped, (stop - first) * self.width + skipped
        position = self.offset_bytes + begin * bits // 8
        data = read_at(self.source.file, position, -(-count * bits // 8))
        if self.format == _PACKED:
            values = _unpacked(data)[skipped:count]
        else:
            values = numbers(np.frombuffer(data, kind))
        return (values.astype(np.int32) - zero if zero else values).reshape(-1, self.width)


@dataclass(frozen=True)
class _Record:
    signals: Sequence[_Signal]
    places: Sequence[tuple[_File, int]]
    """For each signal, its file and its first column in a frame."""
    frames: int
    is_whole: bool

    def load(self, rows: Sequence[int], span: slice) -> Float32Array:
        """For signals of one rate."""
        out = limits.empty_signal(len(rows), span.stop - span.start)
        together: dict[tuple[str, int], list[int]] = {}
        for index, row in enumerate(rows):
            signal = self.signals[row]
            together.setdefault((signal.file_name, signal.skew_frames), []).append(index)
        for (_, skew), members in together.items():
            self._fill([out[i] for i in members], [rows[i] for i in members], span, skew)
        return out

    def _fill(self, out: list[Float32Array], rows: list[int], span: slice, skew: int) -> None:
        file, each = self.places[rows[0]][0], self.signals[rows[0]].per_frame
        stop = min(-(-span.stop // each), file.frames - skew)
        step = max(1, limits.BUFFER_BYTES // 8 // file.width)
        missing, sums = -(2 ** (_FORMATS[file.format][0] - 1)), [0] * len(rows)
        for target in out:
            target[max(stop * each - span.start, 0) :] = np.nan  # a skewed signal ends early
        for first in range(span.start // each, stop, step):
            frames = file.counts(first + skew, min(first + step, stop) + skew)
            done = first * each - span.start
            for index, (target, row) in enumerate(zip(out, rows, strict=True)):
                signal, column = self.signals[row], self.places[row][1]
                counts = frames[:, column : column + each].ravel()
                counts = counts[max(-done, 0) : len(target) - done]
                part = target[max(done, 0) :][: len(counts)]
                part[:] = (counts.astype(float) - signal.baseline) / (signal.gain or _DEFAULT_GAIN)
                part[counts == missing] = np.nan
                sums[index] += int(counts.sum(dtype=np.int64))
        if self.is_whole and not skew and len(out[0]) == self.frames * each:
            stored = [self.signals[row].checksum for row in rows]  # writers that make none put 0
            if any(c and (c - total) % 2**16 for c, total in zip(stored, sums, strict=True)):
                file.source.warn("Its samples do not give the checksums in their header.")


def groups(source: Source) -> list[Group]:
    if header := header_beside(source.path):
        source = opened(source, header)
    lines = [line.strip() for line in header_text(source).splitlines()]
    first, *others = [line for line in lines if line and not line.startswith("#")] or [""]
    name, count, rate, length = _fields(first, 5)[:4]
    if "/" in name and count.isdecimal():
        raise InputError("It is a WFDB record of several segments. Read the .hea file of one.")
    count_of_signals = count_in("the number of signals", count, 0, limits.MOST_CHANNELS)
    if not count_of_signals:
        raise no_emg("it is a WFDB header without signals")
    if len(others) < count_of_signals:
        raise damaged(f"it describes {len(others)} of its {count_of_signals} signals")
    signals = [_signal(line) for line in others[:count_of_signals]]
    places = _places(source, signals)
    declared = count_in("the number of samples", length or 0)
    present = min(file.frames for file, _ in places)
    frames = source.usable_samples(declared, present) if declared else max(present, 0)
    frame_hz = positive("the sampling rate", re.split("[/(]", rate)[0]) if rate else None
    channels = [
        Channel(
            row,
            signal.label,
            signal.unit,
            rate=stated(frame_hz and frame_hz * signal.per_frame, "its header"),
            samples=frames * signal.per_frame,
        )
        for row, signal in enumerate(signals)
    ]
    cautions = []
    if not all(signal.gain for signal in signals):
        cautions.append("Some of its signals state no gain, so their amplitudes are arbitrary.")
    if declared and present > declared + max(signal.skew_frames for signal in signals) + 1:
        cautions.append(f"Its header counts {declared} samples; {present - declared} more follow.")
    record = _Record(signals, places, frames, is_whole=frames == declared)
    return grouped(Group("", record.load, (), 0, cautions=cautions), channels)


def _fields(line: str, count: int) -> list[str]:
    """The last takes the rest of the line; those that are left out are empty."""
    return [*line.split(maxsplit=count - 1), *[""] * count][:count]


def _signal(line: str) -> _Signal:
    name, storage, scale, _, zero, _, checksum, _, label = _fields(line, 9)
    stored, scaled = _STORAGE.fullmatch(storage), _SCALE.fullmatch(scale)
    if not (stored and scaled):
        raise damaged("a signal's line has no valid format and gain")
    if int(stored[1]) not in _FORMATS:
        raise InputError(
            f"It is a WFDB record in format {stored[1]}; {', '.join(map(str, sorted(_FORMATS)))} "
            "are read. Convert it to format 16 with WFDB's xform."
        )
    return _Signal(
        name,
        int(stored[1]),
        count_in("the samples in a frame", stored[2] or 1, 1, limits.MOST_ENTRIES),
        int(stored[3] or 0),
        int(stored[4] or 0),
        number_in("a gain", scaled[1] or 0),
        number_in("a baseline", scaled[2] or zero or 0),
        scaled[3] or "mV",
        count_in("a checksum", checksum or 0, -(2**40)),
        label,
    )


def _places(source: Source, signals: Sequence[_Signal]) -> list[tuple[_File, int]]:
    places: list[tuple[_File, int]] = []
    runs = [list(run) for _, run in groupby(signals, lambda signal: signal.file_name)]
    if len(runs) > len({signal.file_name for signal in signals}):
        raise damaged("the signals of one file do not follow each other")
    for run in runs:
        if len({signal.format for signal in run}) > 1:
            raise damaged("the signals of one file state different formats")
        *columns, width = np.cumsum([0, *(signal.per_frame for signal in run)]).tolist()
        data = samples_beside(source, run[0].file_name)
        file = _File(data, run[0].format, run[0].offset_bytes, width)
        places += [(file, column) for column in columns]
    return places


def _unpacked(data: bytes) -> NDArray[np.int16]:
    """The middle byte holds the high bits of the first count, and above them the second's."""
    low, both, other = np.frombuffer(data + bytes(-len(data) % 3), "u1").reshape(-1, 3).T
    high = both.astype(np.int16)
    pairs = np.stack([low | (high & 0x0F) << 8, other | (high & 0xF0) << 4], axis=1)
    return np.asarray(pairs.ravel() << 4 >> 4)  # the shifts carry the sign
