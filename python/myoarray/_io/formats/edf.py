"""EDF(+) and BDF(+): records in which each signal has a run of samples.

edfio writes our BDF files but does not read for us. It holds a BDF file whole, widened to 32 bits,
where a span of some channels is wanted; it takes the header's sizes on trust; and one malformed
field stops it. The tests check this reader against it.

The patient and recording fields of the header are never read.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from myoarray._io import limits
from myoarray._io.binary import INT24, numbers, read_at, scaled
from myoarray._io.channels import SHORTEST_ARRAY, Channel, grouped
from myoarray._io.contents import Group, Source, count_in, damaged, no_emg
from myoarray._io.dialect import Dialect
from myoarray._io.facts import doubted, stated
from myoarray._io.formats import bids
from myoarray._io.formats.edf_annotations import annotations, without_filling
from myoarray._io.timing import with_gaps
from myoarray._model.arrays import Float32Array, FloatArray
from myoarray._model.errors import InputError

_BLOCK_BYTES = 256  # of the header, and again for each signal
# Bytes of a signal's label, transducer, unit, physical and digital range, filters, count and spare.
_FIELD_WIDTHS = (16, 80, 8, 8, 8, 8, 8, 80, 8, 32)
_ANNOTATIONS = ("EDF Annotations", "BDF Annotations")
_ONSET_SLACK_S = 1e-3  # writers round the times at which records begin
_MOST_PAUSED = 10  # times the recorded time; pauses are filled with NaN, which takes memory
_SHORTEST_PADDING = 32  # equal values, over all channels; noise alone gives no such run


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

    def parts(self, signals: Sequence[int], count: int) -> Iterator[list[bytes]]:
        """For each record, the bytes of these signals."""
        extents = [(self.position(0, i), self.lengths[i] * self.dtype.itemsize) for i in signals]
        for shift in range(0, count * self.record_bytes, self.record_bytes) if signals else ():
            yield [read_at(self.source.file, start + shift, size) for start, size in extents]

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
    header = read_at(source.file, 0, _BLOCK_BYTES).decode("latin-1").replace("\0", " ")
    signals = count_in("the number of signals", header[252:], 1, limits.MOST_CHANNELS)
    labels, _, units, *ranges, _, lengths, _ = _fields(source, signals)
    records = _Records(
        source,
        _BLOCK_BYTES * (signals + 1),
        INT24 if header[0] == "\xff" else np.dtype("<i2"),
        [count_in("the samples in a record", length) for length in lengths],
    )
    named = {i: label for i, label in enumerate(labels) if label not in _ANNOTATIONS}
    ordinary = [i for i in named if records.lengths[i]]
    if not ordinary:
        raise no_emg("there are only annotations")
    count = _record_count(records, _number(header[236:244]), _number(header[184:192]))
    onsets_s, markers = annotations(records.parts(sorted({*range(signals)} - {*named}), count))
    record_s = _number(header[244:252])
    gains, offsets = _calibration(ranges)
    stored = Group("", scaled(records.load, gains, offsets), (), 0, markers=markers)
    by_length = {n: replace(stored, samples=count * n) for n in set(records.lengths) - {0}}
    if header[192:197] in ("EDF+D", "BDF+D") and onsets_s and record_s > 0:
        starts = _record_starts(onsets_s, record_s)
        by_length = {n: _with_pauses(whole, starts, n) for n, whole in by_length.items()}

    def load(rows: Sequence[int], span: slice) -> Float32Array:
        return by_length[records.lengths[rows[0]]].load(rows, span)

    sidecars = bids.sidecars(source, named)
    channels = [
        Channel(
            i,
            sidecars.name(i) or labels[i],
            units[i] or sidecars.unit(i),
            is_emg=sidecars.is_emg(i),
            array=sidecars.group(i),
            rate=stated(round(records.lengths[i] / record_s, 6), "its header")
            if 1e-9 < record_s < 1e6
            else doubted("its header", "its header gives a record no duration"),
            samples=by_length[records.lengths[i]].samples,
            fault="" if np.isfinite(gains[i]) else "its range is empty",
        )
        for i in ordinary
    ]
    found = grouped(replace(stored, load=load), channels)
    only_rate = len({group.fs_hz for group in found if not group.spare}) == 1
    for index, group in enumerate(found):
        group = replace(
            group, cautions=[*group.cautions, *by_length[records.lengths[group.rows[0]]].cautions]
        )
        if not (group.spare or sidecars.own):
            group = _without_padding(group, records, count, offsets)
        found[index] = without_filling(sidecars.completed(group, only_rate=only_rate))
    return found


def _fields(source: Source, signals: int) -> list[list[str]]:
    """The header holds each field for all signals, then the next."""
    table, fields = read_at(source.file, _BLOCK_BYTES, _BLOCK_BYTES * signals), []
    for width in _FIELD_WIDTHS:
        cells = (table[i * width : (i + 1) * width] for i in range(signals))
        fields.append([cell.decode("latin-1").strip("\0 ") for cell in cells])
        table = table[signals * width :]
    return fields


def _number(text: str) -> float:
    """NaN if the field holds none."""
    value = Dialect(None).value(text.strip().replace(",", "."))
    return value if value is not None and np.isfinite(value) else np.nan


def _record_count(records: _Records, declared: float, header_bytes: float) -> int:
    """The file's size decides: a recorder that is stopped never writes the count."""
    source = records.source
    present, rest = divmod(source.size - records.start, records.record_bytes)
    if header_bytes != records.start and (rest or declared not in (present, -1)):
        raise damaged(f"the size of its header does not fit {len(records.lengths)} signals")
    if not present:
        raise damaged("it holds no whole record")
    if declared > present or (rest and not declared > 0):
        source.accept_cut(f"it ends after {present} whole records")
    elif 0 < declared < present:
        source.warn(
            f"Its header counts {declared:.0f} records, but it holds {present}; all are read."
        )
    return present


def _record_starts(onsets_s: Sequence[float | None], record_s: float) -> FloatArray:
    """In records from the first, for a file that may have been paused (EDF+D)."""
    pauses_s = np.diff(np.array(onsets_s, np.float64)) - record_s
    if not (pauses_s > -_ONSET_SLACK_S).all():
        raise damaged("its records do not say when they begin, or overlap")
    pauses = np.where(pauses_s > _ONSET_SLACK_S, pauses_s / record_s, 0.0)
    if pauses.sum() > _MOST_PAUSED * len(onsets_s):
        raise InputError(
            f"It has gaps between its records (EDF+D), of over {_MOST_PAUSED} times the recorded "
            "time. Export each part on its own."
        )
    return np.cumsum(np.r_[0.0, 1 + pauses])


def _with_pauses(whole: Group, starts: FloatArray, length: int) -> Group:
    if starts[-1] == len(starts) - 1:
        return whole
    places = np.rint(starts * length).astype(np.int64)[:, None] + np.arange(length)
    return with_gaps(whole, places.ravel(), "the clock of its records")


def _calibration(ranges: Sequence[Sequence[str]]) -> tuple[FloatArray, FloatArray]:
    """Each signal's gain and offset; the gain is NaN where a range is empty or no number."""
    low, high, digital_low, digital_high = np.array([list(map(_number, r)) for r in ranges])
    gains = (high - low) / (digital_high - digital_low)
    gains[(low == high) | ~(digital_low < digital_high)] = np.nan
    return gains, high / gains - digital_high


def _without_padding(group: Group, records: _Records, count: int, offsets: FloatArray) -> Group:
    """Writers fill the last record with zeros, which make a step, or with the last value."""
    length = records.lengths[group.rows[0]]
    rows = [row for row in group.rows if np.isfinite(offsets[row])] or group.rows
    last = records.load(rows, slice((count - 1) * length, count * length))
    differs = (last != last[:, -1:]).any(axis=0)
    padding = int(np.argmax(differs[::-1]))  # none if the whole record is flat
    is_zero = ((last[:, -1] == 0) | (np.abs(last[:, -1] + offsets[rows]) <= 1)).all()
    if is_zero:
        is_padded = padding * len(rows) >= _SHORTEST_PADDING
    else:
        padding -= 1  # the first of the equal values is a sample
        is_padded = len(rows) >= SHORTEST_ARRAY and padding >= _SHORTEST_PADDING
    if not is_padded:
        return group
    note = f"its last {padding} samples: they only fill up the last record"
    return replace(group, samples=group.samples - padding, left_out=[*group.left_out, note])
