"""TMSi's Poly5: blocks of interleaved float32, in physical units."""

import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoarray._io import limits
from myoarray._io.binary import in_blocks, read_at
from myoarray._io.channels import Channel, grouped, place_of
from myoarray._io.contents import Group, Source, damaged, positive
from myoarray._io.facts import stated
from myoarray._model.errors import InputError

_HEADER = struct.Struct("<31xH81xH3xHi18xiHH66x")
_DESCRIPTOR_BYTES, _BLOCK_HEADER_BYTES = 136, 86
_VERSION = 203  # 2.03, the only one whose layout we know


def groups(source: Source) -> list[Group]:
    version, fs_hz, descriptors, declared, blocks, block_samples, _ = _HEADER.unpack(
        read_at(source.file, 0, _HEADER.size)
    )
    if version != _VERSION:
        raise InputError(f"It is Poly5 version {version}, not {_VERSION}. Export it as EDF.")
    channels = descriptors // 2
    if descriptors % 2 or not (channels and block_samples) or declared > blocks * block_samples:
        raise damaged("the counts of channels, samples and blocks in its header disagree")
    limits.check_shape(channels, declared)
    table = read_at(source.file, _HEADER.size, descriptors * _DESCRIPTOR_BYTES)
    firsts = range(0, len(table), 2 * _DESCRIPTOR_BYTES)
    names = [_string(table, first, 40).removeprefix("(Lo) ") for first in firsts]
    units = [_string(table, first + 45, 10) for first in firsts]

    start, frame = _HEADER.size + len(table), 4 * channels
    stride = _BLOCK_HEADER_BYTES + block_samples * frame
    whole_blocks, rest = divmod(source.size - start, stride)
    present = whole_blocks * block_samples + max(rest - _BLOCK_HEADER_BYTES, 0) // frame
    if declared <= 0 < present:
        source.accept_cut("its header was never completed")
        declared = present
    elif whole_blocks > blocks:
        source.warn(
            f"Its header counts {declared} samples, but it holds {present}, as when a recording "
            "is not closed. Reading them all."
        )
        declared = present
    samples = source.usable_samples(declared, present)

    def block(index: int) -> NDArray[Any]:
        count = min(block_samples, samples - index * block_samples)
        data = read_at(source.file, start + index * stride + _BLOCK_HEADER_BYTES, count * frame)
        return np.frombuffer(data, "<f4").reshape(count, channels)

    load = in_blocks(range(0, samples, block_samples), block)
    whole = Group(
        "EMG", load, (), samples, stated(positive("the sampling rate", fs_hz), "its header")
    )
    # The channels of a textile grid are numbered row by row, as in the vendor's own reader.
    order = sorted(range(channels), key=lambda i: place_of(names[i]) or ())
    return grouped(whole, [Channel(i, names[i], units[i]) for i in order])


def _string(table: bytes, position: int, longest: int) -> str:
    data = table[position + 1 : position + 1 + min(table[position], longest)]
    return data.decode("utf-8", "replace").strip("\0 ")
