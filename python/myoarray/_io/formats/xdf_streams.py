"""The container of XDF: chunks of several streams, in the order they arrived.

pyxdf loads every stream whole, takes sizes on trust and expands XML entities, so the chunks
are walked here.
"""

import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from myoarray._io import limits
from myoarray._io.binary import in_blocks, read_at
from myoarray._io.contents import Loader, Source, count_in, damaged, number_in
from myoarray._io.markup import parse_xml, text_of
from myoarray._model.arrays import FloatArray, IntArray

_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET = 2, 3, 4  # the format's tags of chunks
_TYPES = {"float32": "<f4", "double64": "<f8"} | {f"int{8 * n}": f"<i{n}" for n in (1, 2, 4, 8)}
_STAMP_BYTES = 8
_LATEST_S = 1e13  # a larger time stamp is no time, even in milliseconds since 1970


@dataclass(eq=False)
class Stream:
    source: Source
    info: Element
    channels: int
    dtype: np.dtype[Any] | None
    """None for text."""
    fs_hz: float
    """Nominal; 0 for samples at irregular times."""
    samples: int = 0
    chunks: list[tuple[int, int, int]] = field(default_factory=list)
    """Position and length in the file, and the number of samples."""
    firsts: list[int] = field(default_factory=list)
    offsets_s: list[tuple[float, float]] = field(default_factory=list)
    """Times of its clock, each with what then had to be added to get the recorder's."""

    @property
    def title(self) -> str:
        return f"{text_of(self.info, 'name')} ({text_of(self.info, 'type')})"

    @property
    def frame_bytes(self) -> int:
        return self.channels * self.dtype.itemsize if self.dtype else 0

    @cached_property
    def load(self) -> Loader:
        def block(index: int) -> NDArray[Any]:
            data, offsets = self._chunk(index)
            return _gathered(data, offsets, self.frame_bytes).view(np.dtype(self.dtype))

        return in_blocks(self.firsts, block)

    @cached_property
    def stamps(self) -> tuple[IntArray, FloatArray]:
        """The samples of numbers that have a time stamp, and their times on the stream's clock."""
        samples, times_s = [np.empty(0, np.int64)], [np.empty(0)]
        for index, first in enumerate(self.firsts):
            data, offsets = self._chunk(index)
            lead_bytes = np.diff(offsets, prepend=-self.frame_bytes) - self.frame_bytes
            if len(stamped := np.flatnonzero(lead_bytes > _STAMP_BYTES)):
                found = _gathered(data, offsets[stamped] - _STAMP_BYTES, _STAMP_BYTES).view("<f8")
                is_time = np.abs(found[:, 0]) < _LATEST_S
                samples.append(first + stamped[is_time])
                times_s.append(found[is_time, 0])
        return np.concatenate(samples), np.concatenate(times_s)

    def texts(self) -> Iterator[tuple[float, str]]:
        """The samples of a stream of text, with their times on its clock."""
        time_s = np.nan
        for start, length, count in self.chunks:
            data, at = read_at(self.source.file, start, length), 0
            for _ in range(count):
                if data[at : at + 1] == b"\x08" and at + _STAMP_BYTES < length:
                    (time_s,) = struct.unpack_from("<d", data, at + 1)
                    at += _STAMP_BYTES
                elif self.fs_hz:
                    time_s += 1 / self.fs_hz
                at, cells = at + 1, []
                for _ in range(self.channels):
                    if at >= length:
                        return
                    size, width = _length(data[at : at + 9])
                    at += width + size
                    cells.append(data[at - size : at].decode(errors="replace").strip())
                yield time_s, " ".join(filter(None, cells))

    def synchronized(self, times_s: FloatArray) -> FloatArray:
        """On the recorder's clock. The nearest measurement counts, which also bridges a reset."""
        if not self.offsets_s:
            return times_s
        when_s, offsets_s = np.array(sorted(self.offsets_s)).T
        nearest = np.searchsorted((when_s[1:] + when_s[:-1]) / 2, times_s)
        return np.asarray(times_s + offsets_s[nearest])

    def _chunk(self, index: int) -> tuple[bytes, NDArray[np.intp]]:
        start, length, count = self.chunks[index]
        data = read_at(self.source.file, start, length)
        offsets = _offsets(data, self.frame_bytes, count)
        if len(offsets) != count:
            raise damaged("a chunk holds fewer samples than it says")
        return data, offsets


def streams_of(source: Source) -> list[Stream]:
    streams: dict[bytes, Stream] = {}
    for tag, start, length, is_whole in _chunks(source):
        if tag not in (_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET) or length <= 4:
            continue
        key = read_at(source.file, start, 4)
        if tag == _STREAM_HEADER and is_whole:
            limits.check_header_size("A stream header", length)
            limits.check_entries(len(streams))
            streams[key] = _stream(source, read_at(source.file, start + 4, length - 4))
        elif tag == _SAMPLES and key not in streams:
            raise damaged("there are samples of a stream without a header")
        elif tag == _SAMPLES:
            _add_chunk(streams[key], start + 4, length - 4, is_whole)
        elif tag == _CLOCK_OFFSET and key in streams and length == 20:
            when_s, offset_s = struct.unpack("<2d", read_at(source.file, start + 4, 16))
            if abs(when_s) + abs(offset_s) < _LATEST_S:
                streams[key].offsets_s.append((when_s, offset_s))
    return list(streams.values())


def _length(data: bytes) -> tuple[int, int]:
    """A number of variable length, and the bytes that it takes."""
    if data[0] not in (1, 4, 8):
        raise damaged("a chunk has no valid length")
    return int.from_bytes(data[1 : 1 + data[0]], "little"), 1 + data[0]


def _chunks(source: Source) -> Iterator[tuple[int, int, int, bool]]:
    """Each chunk's tag, the position and length of its content, and whether it is whole."""
    position, written = 4, _written_bytes(source)
    while position < written:
        head = read_at(source.file, position, min(11, source.size - position))
        length, width = _length(head)
        start, stop = position + width + 2, position + width + length
        tag = int.from_bytes(head[width : width + 2], "little")
        position = max(start, stop)
        if position >= written and position != source.size:
            source.accept_cut(
                "zeros follow its last chunk"
                if position < source.size
                else "its last chunk is not whole"
            )
            # A whole chunk may end in a number that is zero.
            is_whole = position < source.size and position - written <= _STAMP_BYTES
            yield tag, start, (stop if is_whole else written) - start, is_whole
            return
        if length < 2:
            raise damaged("a chunk has no valid length")
        yield tag, start, stop - start, True


def _written_bytes(source: Source) -> int:
    """Without the zeros that a file system leaves at the end after a crash."""
    stop = source.size
    while stop:
        start = max(0, stop - 2**16)
        if tail := read_at(source.file, start, stop - start).rstrip(b"\0"):
            return start + len(tail)
        stop = start
    return 0


def _stream(source: Source, header: bytes) -> Stream:
    info = parse_xml(header.decode("utf-8", "replace"))
    kind = _TYPES.get(text_of(info, "channel_format"))
    fs_hz = number_in("nominal_srate", text_of(info, "nominal_srate") or 0)
    channels = count_in("channel_count", text_of(info, "channel_count"), 0, limits.MOST_CHANNELS)
    dtype = np.dtype(kind) if kind and channels else None
    return Stream(source, info, channels, dtype, fs_hz if 1e-9 < fs_hz < 1e9 else 0.0)


def _add_chunk(stream: Stream, start: int, length: int, is_whole: bool) -> None:
    count, width = _length(read_at(stream.source.file, start, min(length, 9)))
    start, length, frame = start + width, length - width, stream.frame_bytes
    if stream.dtype is None:
        count = min(count, length) if is_whole else 0
    elif not is_whole:
        count = len(_offsets(read_at(stream.source.file, start, max(length, 0)), frame, count))
    elif not count * (1 + frame) <= length <= count * (1 + _STAMP_BYTES + frame):
        raise damaged(f"a chunk of {length} bytes cannot hold its {count} samples")
    if count > 0:
        stream.chunks.append((start, length, count))
        stream.firsts.append(stream.samples)
        stream.samples += count


def _offsets(data: bytes, frame: int, count: int) -> NDArray[np.intp]:
    """Where the values of each whole sample begin. A sample may or may not have a time stamp."""
    for first, others in ((_STAMP_BYTES, _STAMP_BYTES), (_STAMP_BYTES, 0), (0, 0)):
        stride = 1 + others + frame
        if len(data) == count * stride + first - others:
            return np.arange(count) * stride + 1 + first if data[0] == first else _walk(data, frame)
    return _walk(data, frame)[:count]


def _walk(data: bytes, frame: int) -> NDArray[np.intp]:
    offsets, position = [], 0
    while position < len(data) and (start := position + 1 + data[position]) + frame <= len(data):
        if data[position] not in (0, _STAMP_BYTES):
            raise damaged("a sample has no valid time stamp")
        offsets.append(start)
        position = start + frame
    return np.array(offsets, np.intp)


def _gathered(data: bytes, offsets: NDArray[np.intp], width: int) -> NDArray[np.uint8]:
    windows = np.lib.stride_tricks.sliding_window_view(np.frombuffer(data, np.uint8), width)
    return np.ascontiguousarray(windows[offsets])
