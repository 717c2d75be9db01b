"""XDF, as LabRecorder writes it: chunks of several streams, in the order they arrived.

pyxdf loads every stream whole, takes sizes on trust and expands XML entities, so the chunks
are walked here.
"""

import re
import struct
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np
from numpy.typing import NDArray

from myoarray._io import limits
from myoarray._io.binary import in_blocks, read_at
from myoarray._io.channels import in_one_unit, is_auxiliary, named_rows
from myoarray._io.contents import (
    Group,
    Source,
    Traces,
    count_in,
    damaged,
    microvolts_per,
    no_emg,
    number_in,
)
from myoarray._io.facts import stated
from myoarray._io.formats.xdf_live import recorded_group
from myoarray._io.markup import parse_xml, text_of

_STREAM_HEADER, _SAMPLES = 2, 3
_TYPES = {"float32": "<f4", "double64": "<f8"} | {f"int{8 * n}": f"<i{n}" for n in (1, 2, 4, 8)}
_STAMP_BYTES = 8
_LONGEST_JITTER_S = 0.5
_NO_UNIT = re.compile(r"|n/?a|none|unknown|raw|counts?|a\.?u\.?", re.I)


@dataclass
class _Stream:
    info: Element
    channels: int
    dtype: np.dtype[Any]
    fs_hz: float
    samples: int = 0
    chunks: list[tuple[int, int, int]] = field(default_factory=list)
    """Position and length in the file, and the number of samples."""
    firsts: list[int] = field(default_factory=list)
    stamps: list[tuple[int, float]] = field(default_factory=list)


def groups(source: Source) -> list[Group]:
    streams: dict[bytes, _Stream | None] = {}
    for tag, start, length, is_whole in _chunks(source):
        if tag not in (_STREAM_HEADER, _SAMPLES) or length <= 4:
            continue
        key = read_at(source.file, start, 4)
        if tag == _STREAM_HEADER and is_whole:
            limits.check_header_size("A stream header", length)
            limits.check_entries(len(streams))
            streams[key] = _stream(read_at(source.file, start + 4, length - 4))
        elif tag == _SAMPLES and key not in streams:
            raise damaged("there are samples of a stream without a header")
        elif tag == _SAMPLES and (stream := streams[key]):
            _add_chunk(source, stream, start + 4, length - 4, is_whole)
    sampled = [stream for stream in streams.values() if stream and stream.samples]
    if not sampled:
        raise no_emg("no stream has numbers at a regular rate")
    named_emg = [s for s in sampled if "emg" in _title(s).lower()]
    return [_group(source, stream) for stream in named_emg or sampled]


def _title(stream: _Stream) -> str:
    return f"{text_of(stream.info, 'name')} ({text_of(stream.info, 'type')})"


def _length(data: bytes) -> tuple[int, int]:
    """A number of variable length, and the bytes that it takes."""
    if data[0] not in (1, 4, 8):
        raise damaged("a chunk has no valid length")
    return int.from_bytes(data[1 : 1 + data[0]], "little"), 1 + data[0]


def _chunks(source: Source) -> Iterator[tuple[int, int, int, bool]]:
    """Each chunk's tag, the position and length of its content, and whether it is whole."""
    position = 4
    while position < source.size:
        head = read_at(source.file, position, min(11, source.size - position))
        length, width = _length(head)
        start, stop = position + width + 2, position + width + length
        if max(start, stop) > source.size:
            source.accept_cut("its last chunk is not whole")
        elif length < 2:
            raise damaged("a chunk has no valid length")
        tag = int.from_bytes(head[width : width + 2], "little")
        yield tag, start, min(stop, source.size) - start, stop <= source.size
        position = max(start, stop)


def _stream(header: bytes) -> _Stream | None:
    info = parse_xml(header.decode("utf-8", "replace"))
    kind = _TYPES.get(text_of(info, "channel_format"))
    fs_hz = number_in("nominal_srate", text_of(info, "nominal_srate"))
    if kind is None or fs_hz <= 0:
        return None
    channels = count_in("channel_count", text_of(info, "channel_count"), 1, limits.MOST_CHANNELS)
    return _Stream(info, channels, np.dtype(kind), fs_hz)


def _add_chunk(source: Source, stream: _Stream, start: int, length: int, is_whole: bool) -> None:
    head = read_at(source.file, start, min(length, 18))
    count, width = _length(head)
    start, length, frame = start + width, length - width, stream.channels * stream.dtype.itemsize
    if not is_whole:
        count = len(_offsets(read_at(source.file, start, max(length, 0)), frame, count))
    elif not count * (1 + frame) <= length <= count * (1 + _STAMP_BYTES + frame):
        raise damaged(f"a chunk of {length} bytes cannot hold its {count} samples")
    if not count:
        return
    if head[width] == _STAMP_BYTES and len(head) > width + _STAMP_BYTES:
        stream.stamps.append((stream.samples, struct.unpack_from("<d", head, width + 1)[0]))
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


def _group(source: Source, stream: _Stream) -> Group:
    frame = stream.channels * stream.dtype.itemsize

    def block(index: int) -> NDArray[Any]:
        start, length, count = stream.chunks[index]
        data = read_at(source.file, start, length)
        offsets = _offsets(data, frame, count)
        if len(offsets) != count:
            raise damaged("a chunk holds fewer samples than it says")
        frames = np.lib.stride_tricks.sliding_window_view(np.frombuffer(data, np.uint8), frame)
        return np.ascontiguousarray(frames[offsets]).view(stream.dtype)

    load = in_blocks(stream.firsts, block)
    if ours := recorded_group(stream.info, load, stream.channels, stream.samples):
        return ours
    described = stream.info.findall("desc/channels/channel")
    if len(described) != stream.channels:
        described = [Element("channel")] * stream.channels
    units = [text_of(channel, "unit") for channel in described]
    others = {
        row: text_of(channel, "label")
        for row, channel in enumerate(described)
        if is_auxiliary(f"{text_of(channel, 'label')} {text_of(channel, 'type')}")
        or not (microvolts_per(units[row]) or _NO_UNIT.fullmatch(units[row]))
    }
    rows = [row for row in range(stream.channels) if row not in others]
    unit = next((units[row] for row in rows if microvolts_per(units[row])), None)
    return Group(
        _title(stream),
        in_one_unit(load, units, unit),
        rows,
        stream.samples,
        rate=stated(stream.fs_hz, "its header"),
        unit=stated(unit, "its header"),
        aux=[Traces(load, named_rows(others), stream.samples)],
        cautions=list(filter(None, [_clock_caution(stream)])),
    )


def _clock_caution(stream: _Stream) -> str:
    """Samples are taken as evenly spaced; say so if the time stamps disagree."""
    if len(stream.stamps) < 2:
        return ""
    samples, times_s = np.array(stream.stamps).T
    lag_s = times_s - samples / stream.fs_hz
    jumps = np.flatnonzero(np.abs(np.diff(lag_s)) > _LONGEST_JITTER_S)
    if len(jumps):
        return (
            f"Its time stamps jump, first at {samples[jumps[0] + 1] / stream.fs_hz:.1f} s. "
            "The samples are joined without the gaps."
        )
    if abs(lag_s[-1] - lag_s[0]) > _LONGEST_JITTER_S + 0.005 * (times_s[-1] - times_s[0]):
        measured_hz = (samples[-1] - samples[0]) / (times_s[-1] - times_s[0])
        return f"It says {stream.fs_hz:g} Hz, but its time stamps give {measured_hz:.4g} Hz."
    return ""
