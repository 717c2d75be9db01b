"""The container of MATLAB files up to version 7.

SciPy's reader loads whole variables, takes sizes on trust and can crash on a damaged file. This
one walks the tags, checks each against the element round it, and leaves samples in the file.
"""

import copy
import io
import math
import struct
import zlib
from contextlib import suppress
from dataclasses import dataclass
from typing import IO

import numpy as np

from myoarray._io import limits
from myoarray._io.binary import Bytes, read_at
from myoarray._io.contents import Loader, Source, damaged
from myoarray._io.variables import Cell, Other, RawArray, Value, matlab_object, squeezed
from myoarray._model.errors import InputError

# The format's own sizes and codes: of data elements first, and then of array classes.
_HEADER_BYTES = 128
_MATRIX, _COMPRESSED = 14, 15
_NUMBERS = {
    1: "i1",
    2: "u1",
    3: "i2",
    4: "u2",
    5: "i4",
    6: "u4",
    7: "f4",
    9: "f8",
    12: "i8",
    13: "u8",
}
_CHARACTERS = {1: "u1", 2: "u1", 4: "u2", 17: "u2", 18: "u4"}
_UTF8 = 16
_CELL, _STRUCT, _OBJECT, _CHAR, _SPARSE, _OPAQUE = 1, 2, 3, 4, 5, 17
_NUMERIC_CLASSES = range(6, 16)
_COMPLEX_FLAG = 0x800
_DEEPEST = 16  # levels of structs and cells; bounds the recursion
_SMALL_BYTES = 256  # settings, which are cheaper to keep than to unpack again
_MOST_CHECKPOINTS = 1024  # each keeps about 100 kB of a packed stream's state


class _Inflater:
    """A zlib stream in a file, as a stream of bytes. Seeking back starts again."""

    def __init__(self, file: IO[bytes], start: int, stop: int) -> None:
        self._file, self._stop = file, stop
        self._origin = (zlib.decompressobj(), start, 0)
        self._rewind()

    def checkpoint(self) -> "_Inflater":
        """An independent stream that goes back no further than here."""
        other = copy.copy(self)
        other._origin = (self._state.copy(), self._taken, self.position)
        other._rewind()
        return other

    @property
    def has_moved(self) -> bool:
        return self.position > self._origin[2]

    def _rewind(self) -> None:
        state, self._taken, self.position = self._origin
        self._state = state.copy()

    def seek(self, position: int, /) -> None:
        if position < self.position:
            self._rewind()
        while self.position < position and self.read(
            min(position - self.position, limits.BUFFER_BYTES)
        ):
            pass

    def read(self, count: int, /) -> bytes:
        parts = []
        while count and not self._state.eof:
            self._file.seek(self._taken)
            packed = self._file.read(min(count + 64, self._stop - self._taken))
            part = self._state.decompress(packed, count)
            self._taken += len(packed) - len(self._state.unconsumed_tail)
            if not part and not packed:
                break
            parts.append(part)
            count -= len(part)
            self.position += len(part)
        return b"".join(parts)

    def verify(self, size: int) -> None:
        """Read on to the checksum if that is near; a span of a huge variable goes unchecked."""
        if size - self.position <= limits.FREE_EXPANSION_BYTES:
            self.seek(size + 8)


@dataclass(frozen=True)
class _MatArray(RawArray):
    source: Source
    stream_size: int | None
    """Where the bytes end, if the variable is cut short."""

    def signals(self, time_axis: int) -> tuple[Loader, int]:
        matrix = self.matrix(time_axis)
        if self.stream_size is None:
            return matrix.load, matrix.samples
        present = matrix.whole_samples(self.stream_size)
        return matrix.load, self.source.usable_samples(matrix.samples, present)


class _Parser:
    def __init__(self, source: Source, order: str) -> None:
        self._source, self._order = source, order
        self._stream: Bytes = source.file
        self._cut_at: int | None = None
        self._branches: list[_Inflater] = []  # of the variable being walked, the trunk first
        self._entries = self._checkpoints = 0

    def variables(self) -> dict[str, Value]:
        found: dict[str, Value] = {}
        file, size, position = self._source.file, self._source.size, _HEADER_BYTES
        while position + 8 <= size:
            self._stream = file
            kind, start, length, _ = self._tag(position, math.inf)
            position = start + length
            self._cut_at = size if position > size else None
            if self._cut_at and not self._source.allow_truncated:
                self._source.accept_cut(f"{position - size} bytes are missing")
            if kind == _COMPRESSED:
                name, value = self._packed_variable(start, min(position, size))
            elif kind == _MATRIX:
                name, value = self._matrix(start, position, depth=0)
            else:
                raise damaged("a variable has an unknown tag")
            found[name] = value
        return found

    def _packed_variable(self, start: int, stop: int) -> tuple[str, Value]:
        stream = self._stream = _Inflater(self._source.file, start, stop)
        _, first, length, _ = self._tag(0, math.inf)
        if self._cut_at:
            stream.seek(limits.most_unpacked_bytes(stop - start))
            self._cut_at = stream.position
        elif length > limits.most_unpacked_bytes(stop - start):
            return self._name(first, first + length) or "a variable", Other(limits.TOO_PACKED)
        streams = self._branches = [stream]

        def verify_if_used(failure: object, *_: object) -> None:
            used = [s for s in streams[1:] if s.has_moved]
            if used and failure is None:
                max(used, key=lambda s: s.position).verify(first + length)

        self._source.resources.push(verify_if_used)
        variable = self._matrix(first, first + length, depth=0)
        if first + length - stream.position <= limits.BUFFER_BYTES:
            stream.verify(first + length)  # its small parts, such as a rate, are already read
        return variable

    def _name(self, position: int, end: int) -> str:
        with suppress(InputError):
            for _ in ("flags", "shape"):
                position = self._integers(position, end)[1]
            return self._bytes(position, end)[1].decode("latin-1")
        return ""

    def _tag(self, position: int, end: float) -> tuple[int, int, int, int]:
        """An element's type, where its data begin, their length, and where the next begins."""
        (kind,) = struct.unpack(self._order + "I", read_at(self._stream, position, 4))
        if kind >> 16:  # up to four bytes share the tag
            kind, start, length, following = kind & 0xFFFF, position + 4, kind >> 16, position + 8
        else:
            (length,) = struct.unpack(self._order + "I", read_at(self._stream, position + 4, 4))
            start, following = position + 8, position + 8 + length + -length % 8
        if start + length > min(end, following):
            raise damaged("a part of a variable is larger than the variable")
        return kind, start, length, following

    def _bytes(self, position: int, end: int) -> tuple[int, bytes, int]:
        kind, start, length, following = self._tag(position, end)
        limits.check_header_size("A name or text", length)
        return kind, read_at(self._stream, start, length), following

    def _integers(self, position: int, end: int) -> tuple[tuple[int, ...], int]:
        _, data, following = self._bytes(position, end)
        if len(data) not in range(4, 129, 4):
            raise damaged("a variable has no valid shape")
        return struct.unpack(f"{self._order}{len(data) // 4}I", data), following

    def _matrix(self, position: int, end: int, depth: int) -> tuple[str, Value]:
        self._entries += 1
        limits.check_entries(self._entries)
        if position == end or depth > _DEEPEST:
            return "", None
        (flags, *_), position = self._integers(position, end)
        kind = flags & 0xFF
        if kind == _OPAQUE:  # its name, its system of classes, its class
            _, name, position = self._bytes(position, end)
            class_name = self._bytes(self._bytes(position, end)[2], end)[1].decode("latin-1")
            return name.decode("latin-1"), matlab_object(class_name)
        shape, position = self._integers(position, end)
        _, name, position = self._bytes(position, end)
        value: Value = None
        if kind in _NUMERIC_CLASSES and not flags & _COMPLEX_FLAG:
            value = self._numbers(squeezed(shape), position, end)
        elif kind in (_OBJECT, _SPARSE, *_NUMERIC_CLASSES):
            value = Other({_OBJECT: "an object", _SPARSE: "a sparse matrix"}.get(kind, "complex"))
        elif kind == _CHAR:
            value = self._text(shape, position, end)
        elif kind == _CELL:
            value = Cell(shape, self._children(math.prod(shape), position, end, depth))
        elif kind == _STRUCT:
            value = self._struct(shape, position, end, depth)
        return name.decode("latin-1"), value

    def _numbers(self, shape: tuple[int, ...], position: int, end: int) -> Value:
        kind, start, length, _ = self._tag(position, end)
        dtype = np.dtype(self._order + _NUMBERS.get(kind, "V1"))
        if kind not in _NUMBERS or length != math.prod(shape) * dtype.itemsize:
            raise damaged(f"an array of shape {shape} has {length} bytes")
        stream = self._stream
        if length <= _SMALL_BYTES:
            return RawArray(io.BytesIO(read_at(stream, start, length)), 0, dtype, shape, True)
        if isinstance(stream, _Inflater) and self._checkpoints < _MOST_CHECKPOINTS:
            self._checkpoints += 1
            stream = stream.checkpoint()
            self._branches.append(stream)
        return _MatArray(stream, start, dtype, shape, True, self._source, self._cut_at)

    def _text(self, shape: tuple[int, ...], position: int, end: int) -> Value:
        kind, data, _ = self._bytes(position, end)
        dtype = np.dtype(self._order + _CHARACTERS.get(kind, "u1"))
        if kind == _UTF8:
            text = data.decode("utf-8", "replace")
        else:
            codes = np.frombuffer(data, dtype, len(data) // dtype.itemsize)
            text = codes.astype("<u4").tobytes().decode("utf-32-le", "replace")
        lines = shape[0]
        if not 1 < lines <= min(len(text), limits.MOST_CHANNELS):
            return text
        return Cell((lines, 1), [text[line::lines].rstrip() for line in range(lines)])

    def _children(self, count: int, position: int, end: int, depth: int) -> list[Value]:
        limits.check_entries(count)
        children = []
        for _ in range(count):
            _, start, length, position = self._tag(position, end)
            children.append(self._matrix(start, start + length, depth + 1)[1])
        return children

    def _struct(self, shape: tuple[int, ...], position: int, end: int, depth: int) -> Value:
        (width, *_), position = self._integers(position, end)
        _, packed, position = self._bytes(position, end)
        if not (width and packed and all(shape)):
            return None
        limits.check_entries(len(packed) // width)
        names = [
            packed[first : first + width].split(b"\0")[0].decode("latin-1")
            for first in range(0, len(packed), width)
        ]
        values = self._children(len(names) * math.prod(shape), position, end, depth)
        structs = [
            dict(zip(names, values[first : first + len(names)], strict=True))
            for first in range(0, len(values), len(names))
        ]
        return structs[0] if len(structs) == 1 else Cell(shape, structs)


def variables(source: Source) -> dict[str, Value]:
    order = "<" if read_at(source.file, _HEADER_BYTES - 2, 2) == b"IM" else ">"
    return _Parser(source, order).variables()
