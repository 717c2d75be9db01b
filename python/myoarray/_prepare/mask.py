"""Which channels are usable when, and why not."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from myoarray._model.arrays import BoolArray, FloatArray, IntArray

LARGEST_UV = 1e12  # beyond any amplifier; squares of more would overflow float32
_LEAST_BLOCK_SAMPLES = 16  # at a low rate, fewer would give too rough a power
_BLOCK_S = 1 / 16  # holds a period of the lowest frequency of EMG, and the decay of a pop
WINDOW_BLOCKS = 8
"""Half a second: the shortest time in which a spectrum tells a sound channel from a loose one."""


class Cause(IntEnum):
    """Why a block is lost."""

    MISSING = 1
    CLIPPED = 2
    FLAT = 3
    ARTEFACT = 4
    NOISY = 5

    @property
    def word(self) -> str:
        return self.name.lower()


@dataclass(frozen=True, eq=False)
class Mask:
    """A verdict on each channel in each block. The last block takes the samples left over."""

    block: int
    """Samples in a block."""
    length: int
    """Samples in the recording."""
    causes: NDArray[np.uint8]
    """Shape (channels, blocks): a `Cause`, or 0 where the channel is usable."""

    @classmethod
    def clear(cls, channels: int, samples: int, fs_hz: float) -> "Mask":
        block = min(samples, max(_LEAST_BLOCK_SAMPLES, round(_BLOCK_S * fs_hz)))
        return cls(block, samples, np.zeros((channels, samples // block), np.uint8))

    @property
    def blocks(self) -> int:
        return int(self.causes.shape[1])

    @property
    def edges(self) -> IntArray:
        """The first sample of each block, and then the end of the recording."""
        return np.append(np.arange(self.blocks) * self.block, self.length)

    @property
    def lost(self) -> BoolArray:
        """Shape (channels, blocks)."""
        return self.causes > 0

    def block_of(self, samples: IntArray) -> IntArray:
        return np.minimum(samples // self.block, self.blocks - 1)

    def add(self, channel: int, where: BoolArray, cause: Cause, first: int = 0) -> None:
        """Mark blocks from ``first`` on. One that is lost already keeps its cause."""
        causes = self.causes[channel, first : first + len(where)]
        causes[where & (causes == 0)] = cause

    def usable(self, starts: IntArray, length: int) -> BoolArray:
        """Shape (spans, channels): whether a channel is usable throughout each span."""
        first, last = self.block_of(starts), self.block_of(starts + length - 1)
        usable = np.ones((len(starts), len(self.causes)), bool)
        for channel in np.flatnonzero(self.causes.any(axis=1)):
            before = np.append(0, np.cumsum(self.causes[channel] > 0))
            usable[:, channel] = before[last + 1] == before[first]
        return usable

    def samples(self, channels: Sequence[int], start: int, stop: int) -> BoolArray:
        """Shape (channels, stop - start): whether each sample is usable."""
        first, last = self.block_of(np.array([start, stop - 1]))
        edges = np.concatenate([[start], np.arange(first + 1, last + 1) * self.block, [stop]])
        return np.repeat(self.causes[list(channels), first : last + 1] == 0, np.diff(edges), axis=1)


def stretches(flags: BoolArray) -> IntArray:
    """Shape (stretches, 2): where each run of True starts and stops."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def widened(flags: BoolArray, reach: int = 1) -> BoolArray:
    """True also within ``reach`` places of a True, along the last axis."""
    wide = flags.copy()
    for step in range(1, reach + 1):
        wide[..., step:] |= flags[..., :-step]
        wide[..., :-step] |= flags[..., step:]
    return wide


def running_median(values: FloatArray, reach: int) -> FloatArray:
    """Over ``reach`` places to either side along the last axis, mirrored at the ends."""
    padding = [(0, 0)] * (values.ndim - 1) + [(reach, reach)]
    padded = np.pad(values, padding, mode="reflect")
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * reach + 1, axis=-1)
    return np.sort(windows, axis=-1)[..., reach].copy()
