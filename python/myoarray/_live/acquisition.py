"""Reads a source in a thread of its own, which also stores the samples.

So no analysis, calibration or blocked terminal can make a device wait, and what was received is
on its way to the disk before anything else is done with it.
"""

import math
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from myoarray._live.interface import Block, Item, Notice, Signal, Source, Stop

_STALL_S = 2.0  # OTBioLab Light may send only once a second, as the firmware does at rest
_FIRST_WAIT_S = 3.0
_LOSS_NOTICE_EVERY_S = 1.0
_PACE_S = 5.0  # the stretch over which samples are counted against this computer's clock
_PACE_TOLERANCE = 0.15  # beyond what a network delays; the amplifiers' rates differ by 2 or more
_IDLE_S = 0.1  # the longest that the reader of batches goes without a turn


class Watch:
    """Counts what arrives, and says when it stalls, has gaps or comes at another rate."""

    def __init__(self, source: Source, now_s: float) -> None:
        self.samples = 0
        """Lost ones included."""
        self.lost = 0
        self._source = source
        self._heard_s = now_s
        self._has_begun = self.is_stalled = self._rate_was_told = False
        self._untold_gaps: list[tuple[int, int]] = []
        self._loss_told_s = -math.inf
        self._pace_from: tuple[float, int] | None = None
        self._last_rate_hz = math.nan

    def saw(self, item: Item, now_s: float) -> Iterator[Notice]:
        if isinstance(item, Notice):
            return
        if self.is_stalled and self._has_begun:
            yield Notice(f"The stream is back after {now_s - self._heard_s:.1f} s.", False)
        self._heard_s, self._has_begun, self.is_stalled = now_s, True, False
        if isinstance(item, Block):
            if item.lost:
                self._untold_gaps.append((self.samples, item.samples))
                self.lost += item.samples
            self.samples += item.samples

    def check(self, now_s: float, *, final: bool = False) -> Iterator[Notice]:
        patience_s = _STALL_S if self._has_begun else _FIRST_WAIT_S
        if not (self.is_stalled or final) and now_s - self._heard_s > patience_s:
            self.is_stalled = True
            yield Notice(
                f"The stream has stalled: nothing has arrived for {patience_s:g} s."
                if self._has_begun
                else f"Nothing has arrived yet. {self._source.silence_hint}"
            )
        if signal := self._source.signal:
            if self._untold_gaps and (final or now_s - self._loss_told_s >= _LOSS_NOTICE_EVERY_S):
                self._loss_told_s = now_s
                yield self._losses(signal)
            yield from self._pace(signal)

    def _losses(self, signal: Signal) -> Notice:
        gaps, self._untold_gaps = self._untold_gaps, []
        where = f"in {len(gaps)} gaps from" if len(gaps) > 1 else "at"
        count = sum(samples for _, samples in gaps)
        return Notice(f"Samples lost {where} {signal.time_s(gaps[0][0]):.3f} s: {count}.")

    def _pace(self, signal: Signal) -> Iterator[Notice]:
        """A stall or a backlog changes one stretch; a wrong rate changes two alike."""
        if not self.samples or self._rate_was_told:
            return
        since_s, counted = self._pace_from = self._pace_from or (self._heard_s, self.samples)
        if self._heard_s - since_s < _PACE_S:
            return
        rate_hz = (self.samples - counted) / (self._heard_s - since_s)
        is_steady = math.isclose(rate_hz, self._last_rate_hz, rel_tol=_PACE_TOLERANCE / 2)
        self._pace_from, self._last_rate_hz = (self._heard_s, self.samples), rate_hz
        if is_steady and not math.isclose(rate_hz, signal.fs_hz, rel_tol=_PACE_TOLERANCE):
            self._rate_was_told = True
            yield Notice(
                f"Samples arrive at {rate_hz:.0f} Hz, not {signal.fs_hz:g}. Either the link is too "
                "slow, or the rate (--fs-hz) is wrong, and every velocity with it."
            )


class Acquisition:
    """``store`` is called in the thread with each item. ``stop_s`` ends the session by itself."""

    def __init__(
        self, source: Source, stop: Stop, store: Callable[[Item], None], stop_s: float | None
    ) -> None:
        self.watch = Watch(source, time.monotonic())
        self._source, self._stop, self._store, self._stop_s = source, stop, store, stop_s
        self._queue: queue.SimpleQueue[Item | None] = queue.SimpleQueue()
        self._error: BaseException | None = None
        self._closing = False
        self._thread = threading.Thread(target=self._run, name="myoarray acquisition")
        self._thread.start()

    def batches(self) -> Iterator[list[Item]]:
        """All that has arrived since the last batch, which may be nothing, up to the end."""
        while True:
            try:
                items = [self._queue.get(timeout=_IDLE_S)]
            except queue.Empty:
                items = []
            items += [self._queue.get() for _ in range(self._queue.qsize())]
            yield [item for item in items if item is not None]
            if items and items[-1] is None:
                break
        if self._error:
            raise self._error

    def close(self) -> None:
        """Returns once the source is finished, and all that it sent is stored."""
        self._closing = True
        self._thread.join()

    def _run(self) -> None:
        source = self._source
        try:
            while not (source.ended or self._stop.wanted or self._closing or self._room() == 0):
                self._pass_on(source.read())
                self._pass_on(self.watch.check(time.monotonic()))
            self._pass_on(source.finish())
            self._pass_on(self.watch.check(time.monotonic(), final=True))
        except BaseException as error:  # raised again by `batches`, after what came before
            self._error = error
        finally:
            self._queue.put(None)

    def _room(self) -> int | None:
        """The samples that are still wanted, if there is a limit."""
        signal = self._source.signal
        if self._stop_s is None or signal is None:
            return None
        return max(0, round(self._stop_s * signal.fs_hz) - self.watch.samples)

    def _pass_on(self, items: Iterable[Item]) -> None:
        for item in items:
            if isinstance(item, Block) and (room := self._room()) is not None:
                if not room:
                    continue
                item = replace(item, emg_uv=item.emg_uv[:, :room], aux=item.aux[:, :room])
            self._store(item)
            for notice in self.watch.saw(item, time.monotonic()):
                self._queue.put(notice)
            self._queue.put(item)
