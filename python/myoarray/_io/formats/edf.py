"""EDF(+) and BDF(+): records in which each signal has a run of samples.

The patient and recording fields of the header are never read.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from myoarray._io import limits
from myoarray._io.binary import INT24, numbers, read_at, scaled
from myoarray._io.channels import Channel, grouped
from myoarray._io.contents import (
    Group,
    Loader,
    Source,
    count_in,
    damaged,
    no_emg,
    number_in,
    positive,
)
from myoarray._io.facts import stated
from myoarray._io.formats import bids
from myoarray._model.arrays import Float32Array
from myoarray._model.errors import InputError

_BLOCK_BYTES = 256
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_ONSET = re.compile(rb"[+-]\d+(\.\d*)?")


@dataclass(frozen=True)
class _Records:
    source: Source
    start: int
    dtype: np.dtype[Any]
    lengths: Sequence[int]
    """For each signal, its samples in a record."""

    @property
    def record_bytes(self) -> int:
        return sum(self.lengths) * self.dtype.itemsize

    def position(self, record: int, signal: int) -> int:
        before = sum(self.lengths[:signal]) * self.dtype.itemsize
        return self.start + record * self.record_bytes + before

    def load(self, rows: Sequence[int], span: slice) -> Float32Array:
        """For signals of one rate."""
        out = limits.empty_signal(len(rows), span.stop - span.start)
        length, stride = self.lengths[rows[0]], self.record_bytes
        firsts = np.cumsum([0, *self.lengths]) * self.dtype.itemsize
        low, high = int(firsts[min(rows)]), int(firsts[max(rows) + 1])
        step, last = max(1, 4 * limits.BUFFER_BYTES // stride), -(-span.stop // length)
        for record in range(span.start // length, last, step):
            count = min(step, last - record)
            position = self.start + record * stride + low
            data = read_at(self.source.file, position, (count - 1) * stride + high - low)
            done = record * length - span.start
            part = slice(max(-done, 0), out.shape[1] - done)
            for target, row in zip(out, rows, strict=True):
                stored: Any = np.ndarray(
                    (count, length),
                    self.dtype,
                    data,
                    firsts[row] - low,
                    (stride, self.dtype.itemsize),
                )
                target[max(done, 0) : done + count * length] = numbers(stored).ravel()[part]
        return out


def groups(source: Source) -> list[Group]:
    header = read_at(source.file, 0, _BLOCK_BYTES).decode("latin-1")
    signals = count_in("the number of signals", header[252:], 1, limits.MOST_CHANNELS)
    if count_in("the size of the header", header[184:192]) != _BLOCK_BYTES * (signals + 1):
        raise damaged(f"the size of its header does not fit {signals} signals")
    labels, _, units, *ranges, _, lengths, _ = _fields(source, signals)
    records = _Records(
        source,
        _BLOCK_BYTES * (signals + 1),
        INT24 if header[0] == "\xff" else np.dtype("<i2"),
        [count_in("the samples in a record", length, 1) for length in lengths],
    )
    ordinary = [i for i, label in enumerate(labels) if label not in _ANNOTATIONS]
    if not ordinary:
        raise no_emg("there are only annotations")
    record_s = positive("the duration of a record", header[244:252])
    count = _record_count(records, count_in("the number of records", header[236:244], -1))
    if header[192:197] in ("EDF+D", "BDF+D") and len(ordinary) < signals:
        _require_no_gap(records, min(set(range(signals)) - set(ordinary)), count, record_s)

    sidecars = bids.sidecars(source, {i: labels[i] for i in ordinary})
    units = [unit or sidecars.unit(i) for i, unit in enumerate(units)]
    load = _calibrated(records, ranges, ordinary)
    channels = [
        Channel(
            i,
            sidecars.name(i) or labels[i],
            units[i],
            is_emg=sidecars.is_emg(i),
            array=sidecars.group(i),
            rate=stated(round(records.lengths[i] / record_s, 6), "its header"),
            samples=count * records.lengths[i],
        )
        for i in ordinary
    ]
    found = grouped(Group("", load, (), 0), channels)
    only_rate = len({group.fs_hz for group in found if not group.spare}) == 1
    return [g if g.spare else sidecars.completed(g, only_rate=only_rate) for g in found]


def _fields(source: Source, signals: int) -> list[list[str]]:
    """The header holds each field for all signals, then the next."""
    table, fields = read_at(source.file, _BLOCK_BYTES, _BLOCK_BYTES * signals), []
    for width in _FIELD_WIDTHS:
        cells = (table[i * width : (i + 1) * width] for i in range(signals))
        fields.append([cell.decode("latin-1").strip("\0 ") for cell in cells])
        table = table[signals * width :]
    return fields


def _record_count(records: _Records, declared: int) -> int:
    source = records.source
    present, rest = divmod(source.size - records.start, records.record_bytes)
    if not present:
        raise damaged("it holds no whole record")
    if declared > present or (declared <= 0 and rest):
        source.accept_cut(f"it ends after {present} whole records")
    elif 0 < declared < present:
        source.accept_cut(f"its header counts {declared} records, but there are {present}")
    return present


def _require_no_gap(records: _Records, annotations: int, count: int, record_s: float) -> None:
    length = min(records.lengths[annotations] * records.dtype.itemsize, 32)
    first, last = (
        _ONSET.match(read_at(records.source.file, records.position(record, annotations), length))
        for record in (0, count - 1)
    )
    if not (first and last):
        raise damaged("a record does not say when it begins")
    if abs(float(last[0]) - float(first[0]) - (count - 1) * record_s) > 1e-3:
        raise InputError("It has gaps between its records (EDF+D). Export each part on its own.")


def _calibrated(records: _Records, ranges: Sequence[Sequence[str]], signals: list[int]) -> Loader:
    gains, offsets = np.ones(len(records.lengths)), np.zeros(len(records.lengths))
    for i in signals:
        low, high, digital_low, digital_high = (number_in("a range", r[i]) for r in ranges)
        if low == high or digital_low >= digital_high:
            raise damaged(f"signal {i + 1} has an empty range")
        gains[i] = np.float64(high - low) / (digital_high - digital_low)
        offsets[i] = high / gains[i] - digital_high
    return scaled(records.load, gains, offsets)
