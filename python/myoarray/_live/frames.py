"""Frames from a stream of 16-bit words that has no header: only a counter shows where they lie."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from myoarray._model.arrays import IntArray

COUNTER_VALUES = 2**16

# A leap of the counter is believed if most of the next steps are 1, and none stands still or goes
# back. A quiet EMG channel, which steps by 1 a sixth of the time, passes less than once in 10^7.
_WITNESSES, _LEAST_ONES = 16, 11
# Over 256, so that the low byte of a counter, taken for a whole one, is seen to go back.
_SEARCHED_FRAMES = 300
_LEAST_SHARE_OF_ONES = _LEAST_ONES / _WITNESSES
_WIDEST_WORDS = 512  # the widest known frame has 408


@dataclass(frozen=True, eq=False)
class Run:
    """Frames that follow each other."""

    skipped: int
    """Counts that are missing before the first, modulo the counter's range."""
    words: NDArray[np.int16]
    """Shape (frames, width)."""


class WrongWidthError(Exception):
    """No expected width shows a counter."""

    def __init__(self, width: int | None) -> None:
        self.width = width
        """The width that does, in words, if there is one."""


class Framer:
    """Cuts bytes, which may arrive split anywhere, into frames. No frame passes unchecked.

    ``widths`` are the possible words in a frame, of which the counter picks one;
    ``after_counter`` is the number of words that follow the counter.
    """

    def __init__(self, widths: Sequence[int], after_counter: int, byte_order: str) -> None:
        self.slips = 0
        """How often the frames were lost from view after the start."""
        self._widths = widths
        self._after_counter = after_counter
        self._word = np.dtype(f"{byte_order}i2")
        self._pending = b""
        self._last: int | None = None
        self._adrift = False

    def feed(self, data: bytes, *, final: bool = False) -> Iterator[Run]:
        """The frames that these bytes confirm. With ``final``, fewer witnesses must do."""
        self._pending += data
        while True:
            if count := self._confirmed(final):
                yield self._take(count)
            elif not self._search(final):
                return

    def _counters(self, width: int, offset: int = 0) -> IntArray:
        frames = max(len(self._pending) - offset, 0) // (2 * width)
        words = np.frombuffer(self._pending[offset:], self._word, frames * width)
        return words[width - 1 - self._after_counter :: width].astype(np.int64) % COUNTER_VALUES

    def _confirmed(self, final: bool) -> int:
        """How many of the first pending frames follow each other and can be trusted."""
        for width in self._widths:
            counters = self._counters(width)
            if not len(counters):
                continue
            steps = np.diff(counters) % COUNTER_VALUES
            leap = None if self._last is None else (counters[0] - self._last) % COUNTER_VALUES
            if len(steps) >= _WITNESSES or (final and len(steps)):
                trusted = bool(_counts(steps[:_WITNESSES]))
            else:
                trusted = final and leap is not None and 0 < leap <= _SEARCHED_FRAMES
            if trusted or (leap == 1 and not self._adrift):
                self._widths = [width]
                return 1 + int(np.argmax(np.append(steps, 0) != 1))
        return 0

    def _take(self, count: int) -> Run:
        width = self._widths[0]
        words = np.frombuffer(self._pending, self._word, count * width).reshape(count, width)
        first = int(words[0, -1 - self._after_counter])
        skipped = 0 if self._last is None else (first - self._last - 1) % COUNTER_VALUES
        self._last = (first + count - 1) % COUNTER_VALUES
        self._pending = self._pending[2 * width * count :]
        self._adrift = False
        return Run(skipped, words)

    def _search(self, final: bool) -> bool:
        """Drop bytes up to where the frames may begin. False if more must arrive first."""
        widest = 2 * max(self._widths)
        if len(self._pending) < widest * (2 * _WITNESSES if final else _SEARCHED_FRAMES + 1):
            return False
        self.slips += self._last is not None and not self._adrift
        self._adrift = True
        for width in self._widths:
            if len(places := self._counter_places(width)) == 1:
                offset = int(places[0] + 2 + 2 * self._after_counter) % (2 * width)
                steps = np.diff(self._counters(width, offset)) % COUNTER_VALUES
                # The first frame with a sound counter may still have the slip before it.
                self._pending = self._pending[offset + 2 * width * (1 + np.argmax(steps == 1)) :]
                return True
        if self._last is None:
            others = (w for w in range(2, _WIDEST_WORDS + 1) if w not in self._widths)
            raise WrongWidthError(next((w for w in others if len(self._counter_places(w))), None))
        self._pending = self._pending[widest * _WITNESSES :]
        return True

    def _counter_places(self, width: int) -> IntArray:
        """The bytes of a frame of this width at which a word counts."""
        frames = min((len(self._pending) - 1) // (2 * width), _SEARCHED_FRAMES)
        if frames <= _WITNESSES:
            return np.empty(0, np.int64)
        shape, strides = (frames, 2 * width), (2 * width, 1)  # a word at every byte
        words: NDArray[np.int16] = np.ndarray(shape, self._word, self._pending, strides=strides)
        steps = (words[1:].astype(np.int64) - words[:-1]) % COUNTER_VALUES
        # The first steps may come from before a slip.
        return np.flatnonzero(_counts(steps[min(_WITNESSES, frames // 2) :]))


def _counts(steps: IntArray) -> NDArray[np.bool_]:
    """Along the first axis: whether these are the steps of a counter that misses a few counts."""
    forwards = ((steps > 0) & (steps < COUNTER_VALUES // 2)).all(axis=0)
    return np.asarray(forwards & ((steps == 1).mean(axis=0) >= _LEAST_SHARE_OF_ONES))
