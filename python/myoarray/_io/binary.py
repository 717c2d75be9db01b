"""Matrices of samples in a stream of bytes, read a buffer at a time."""

from bisect import bisect_left, bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from myoarray._io import limits
from myoarray._io.contents import Loader, damaged
from myoarray._model.arrays import Float32Array

INT24 = np.dtype("V3")
"""Little-endian integers of three bytes, for which NumPy has no type."""

_TILE_BYTES = 2**18  # transposed while it is in the cache


class Bytes(Protocol):
    def seek(self, position: int, /) -> object: ...
    def read(self, count: int, /) -> bytes: ...


def read_at(stream: Bytes, position: int, count: int) -> bytes:
    stream.seek(position)
    data = stream.read(count)
    if len(data) != count:
        raise damaged("it is cut short")
    return data


def numbers(stored: NDArray[Any]) -> NDArray[Any]:
    """The stored values, in a type that NumPy computes with."""
    if stored.dtype != INT24:
        return stored
    wide = np.zeros((*stored.shape, 4), np.uint8)
    wide[..., 1:] = stored[..., None].view(np.uint8)
    return np.asarray(wide.view("<i4")[..., 0] >> 8)


@dataclass(frozen=True)
class RawMatrix:
    """Numbers of one type from ``offset`` on. It reads forwards, which suits packed streams."""

    stream: Bytes
    offset: int
    dtype: np.dtype[Any]
    channels: int
    samples: int
    interleaved: bool
    """True if all channels of an instant lie together; otherwise channel follows channel."""

    def whole_samples(self, stream_size: int) -> int:
        """How many samples are there on all channels, in a stream that may be cut short."""
        values = (stream_size - self.offset) // self.dtype.itemsize
        if self.interleaved:
            return values // self.channels
        return values - (self.channels - 1) * self.samples

    def load(self, rows: Sequence[int], span: slice) -> Float32Array:
        out = limits.empty_signal(len(rows), span.stop - span.start)
        self.fill(out, rows, span.start)
        return out

    def fill(self, out: NDArray[Any], rows: Sequence[int], start: int) -> None:
        if self.interleaved:
            step = max(1, _TILE_BYTES // (self.channels * self.dtype.itemsize))
            wanted = _as_index(rows)
            for done in range(0, out.shape[1], step):
                part = out[:, done : done + step]
                frames = self._values((start + done) * self.channels, part.shape[1] * self.channels)
                part[:] = numbers(frames.reshape(-1, self.channels)[:, wanted]).T
        else:
            step = limits.BUFFER_BYTES // self.dtype.itemsize
            for index in np.argsort(rows).tolist():
                first = rows[index] * self.samples + start
                for done in range(0, out.shape[1], step):
                    part = out[index, done : done + step]
                    part[:] = numbers(self._values(first + done, len(part)))

    def _values(self, first: int, count: int) -> NDArray[Any]:
        width = self.dtype.itemsize
        return np.frombuffer(
            read_at(self.stream, self.offset + first * width, count * width), self.dtype
        )


def _as_index(rows: Sequence[int]) -> slice | NDArray[np.intp]:
    is_run = list(rows) == list(range(rows[0], rows[0] + len(rows)))
    return slice(rows[0], rows[0] + len(rows)) if is_run else np.array(rows, np.intp)


def scaled(load: Loader, gains: ArrayLike, offsets: ArrayLike | None = None) -> Loader:
    """A loader of ``(stored + offset) * gain``, with one gain and offset for each stored row."""

    def load_scaled(rows: Sequence[int], span: slice) -> Float32Array:
        out = load(rows, span)
        if offsets is not None:
            out += np.asarray(offsets, np.float32)[list(rows), None]
        out *= np.asarray(gains, np.float32)[list(rows), None]
        return out

    return load_scaled


def in_blocks(firsts: Sequence[int], block: Callable[[int], NDArray[Any]]) -> Loader:
    """A loader for samples stored in blocks; ``block(i)`` begins at sample ``firsts[i]``.

    A block has shape (samples, rows).
    """

    def load(rows: Sequence[int], span: slice) -> Float32Array:
        out = limits.empty_signal(len(rows), span.stop - span.start)
        wanted = _as_index(rows)
        for index in range(bisect_right(firsts, span.start) - 1, bisect_left(firsts, span.stop)):
            first = firsts[index]
            part = block(index)[max(span.start - first, 0) : span.stop - first, wanted]
            done = max(first - span.start, 0)
            out[:, done : done + len(part)] = part.T
        return out

    return load


def in_memory(matrix: NDArray[Any]) -> Loader:
    """A loader for an array of shape (channels, samples)."""

    def load(rows: Sequence[int], span: slice) -> Float32Array:
        out = limits.empty_signal(len(rows), span.stop - span.start)
        for target, row in zip(out, rows, strict=True):
            target[:] = matrix[row, span]
        return out

    return load
