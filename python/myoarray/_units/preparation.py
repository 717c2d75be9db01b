"""From a prepared recording to the stretches of signal that are decomposed.

Long rests are cut out, and what is left is taken in stretches of bounded length, so that neither
time nor memory goes to rest, and memory does not grow with the recording.
"""

import math
from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myoarray._model.arrays import BoolArray, Float32Array, FloatArray, IntArray
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording, require_recording
from myoarray._prepare.mask import stretches, widened
from myoarray._prepare.prepared import Prepared
from myoarray._runtime.workers import Workers, pieces
from myoarray._units.resampling import WorkingRate
from myoarray._units.search.residual import MARGIN, Axes, Residual

SLOWEST_HZ = 950.0
"""1 kHz, with room for a clock that was estimated from time stamps."""

_BESIDE_CONTRACTION_S = 1.5  # the first units fire before a contraction can be told from rest
_LEARNING_S = 48.0  # more discharges no longer sharpen a waveform
_EXCERPT_S = 4.0  # of a longer recording's excerpts; tens of intervals, to judge a rhythm by
_PART_S = 20.0  # followed at a time: it bounds the memory, and is enough to renew a waveform
_CONTEXT_S = 0.1  # beside a span, for the potentials that reach into it
_GAP = 512  # working samples between spans: a pause, so that no interval is taken across


def require_decomposable(recording: Recording, shortest_s: float) -> None:
    require_recording(recording)
    if recording.fs_hz < SLOWEST_HZ:
        raise InputError(
            f"Motor units need a sampling rate of 1000 Hz or more, but this recording has "
            f"{recording.fs_hz:g} Hz. Check fs_hz (--fs-hz)."
        )
    if recording.duration_s < shortest_s:
        raise InputError(
            f"The recording is too short for motor units: it lasts {recording.duration_s:.3g} s, "
            f"and at least {shortest_s:g} s are needed. Use 10 s or more of contraction."
        )


class WorkingSignal:
    """The channels and the time that take part. ``with_rests`` keeps the rests in."""

    def __init__(
        self, prepared: Prepared, left_out: Collection[int] = (), *, with_rests: bool = False
    ) -> None:
        self.prepared = prepared
        self.recording = prepared.recording
        self.rate = WorkingRate.near(self.recording.fs_hz)
        mask = prepared.mask
        is_active = np.ones(mask.blocks, bool) if with_rests else _active_blocks(prepared)
        offered = [channel for channel in prepared.good if channel not in left_out]
        self.channels = _steadiest(offered, mask.lost[:, is_active])
        often_lost = dict.fromkeys(sorted({*offered} - {*self.channels}), "often lost")
        self.bad_channels = dict(sorted((often_lost | dict(prepared.quality.bad_channels)).items()))
        self.lost = mask.lost[self.channels].any(axis=0) & is_active
        """For each block of the mask: whether a channel that takes part is lost in it."""
        self.activity = np.zeros(mask.blocks)
        """The signal's mean power in each block that has been read."""
        is_heard = bool(self.channels) and (is_active & ~self.lost).any()
        edges = mask.edges[stretches(is_active & is_heard)].tolist()
        self.spans = [slice(start, stop) for start, stop in edges]

    @property
    def is_long(self) -> bool:
        """Whether units are learnt on excerpts, and then followed through `parts`."""
        return _length(self.spans) > _LEARNING_S * self.recording.fs_hz

    def learning(self) -> "Stretch":
        """All that takes part, or excerpts spread evenly over it."""
        if not self.is_long:
            return Stretch(self, self.spans)
        excerpts = self._cut(_EXCERPT_S)
        count = round(len(excerpts) * _LEARNING_S * self.recording.fs_hz / _length(excerpts))
        chosen = ((np.arange(count) + 0.5) * len(excerpts) / count).astype(int)
        return Stretch(self, [excerpts[index] for index in chosen])

    def parts(self) -> list["Stretch"]:
        """All that takes part, in order."""
        groups: list[list[slice]] = [[]]
        for span in self._cut(_PART_S):
            if _length([*groups[-1], span]) > _PART_S * self.recording.fs_hz + 1:
                groups.append([])
            groups[-1].append(span)
        return [Stretch(self, group) for group in groups]

    def _cut(self, longest_s: float) -> list[slice]:
        longest = round(longest_s * self.recording.fs_hz)
        return [part for span in self.spans for part in pieces(span.start, span.stop, longest)]


class _Placed(NamedTuple):
    own: slice
    read: slice
    """With its context."""
    working: slice


class Stretch:
    """Spans of the recording, end to end at the working rate."""

    def __init__(self, signal: WorkingSignal, spans: Sequence[slice]) -> None:
        self._signal, self._rate = signal, signal.rate
        context = round(_CONTEXT_S * signal.recording.fs_hz)
        self._placed: list[_Placed] = []
        first = 0
        for own in spans:
            start = max(own.start - context, 0)
            stop = min(own.stop + context, signal.recording.samples)
            length = math.ceil((stop - start) * self._rate.up / self._rate.down)
            self._placed.append(_Placed(own, slice(start, stop), slice(first, first + length)))
            first += length + _GAP
        self.samples = first - _GAP

    def emg_uv(self, workers: Workers) -> Float32Array:
        """(channels that take part, samples); zero where it is not `usable`."""
        signal, mask = self._signal, self._signal.prepared.mask
        emg_uv = np.zeros((len(signal.channels), self.samples), dtype=np.float32)
        for own, read, working in self._placed:
            span = signal.prepared.span(signal.channels, read.start, read.stop)
            inner = span[:, own.start - read.start : own.stop - read.start]
            power = np.einsum("ct,ct->t", inner, inner)
            blocks = mask.block_of(np.arange(own.start, own.stop))
            counts = np.bincount(blocks - blocks[0])
            signal.activity[np.unique(blocks)] = np.bincount(blocks - blocks[0], power) / counts
            emg_uv[:, working] = self._rate.signal(span, workers)
        emg_uv[:, ~self.usable()] = 0
        return emg_uv

    def usable(self) -> BoolArray:
        usable = np.zeros(self.samples, dtype=bool)
        for _, read, working in self._placed:
            steps = np.arange(working.stop - working.start) * self._rate.down // self._rate.up
            blocks = self._signal.prepared.mask.block_of(read.start + steps)
            usable[working] = ~self._signal.lost[blocks]
        return usable

    def residual(self, workers: Workers, axes: Axes | None = None) -> Residual:
        residual = Residual(self.emg_uv(workers), self._rate.fs_hz, workers, self.usable(), axes)
        samples, _ = self.to_recording(np.arange(len(residual.frames), dtype=float) - MARGIN)
        spans = self._signal.spans
        residual.elapsed = np.interp(samples, [spans[0].start, spans[-1].stop], [0, 1])
        return residual

    def to_recording(self, times: FloatArray) -> tuple[FloatArray, BoolArray]:
        """The recording's samples, with fractions; and which of them lie in these spans."""
        own, read, working = self._bounds()
        span = np.searchsorted(working[1:, 0] - _GAP / 2, times)
        samples = read[span, 0] + (times - working[span, 0]) * self._rate.down / self._rate.up
        return samples, (samples >= own[span, 0] - 0.5) & (samples < own[span, 1] - 0.5)

    def from_recording(self, samples: IntArray) -> FloatArray:
        """The times in this stretch of those of the recording's samples that it holds."""
        scale = self._rate.up / self._rate.down
        return np.concatenate(
            [
                working.start + scale * (samples - read.start)[_within(samples, read)]
                for _, read, working in self._placed
            ]
        )

    def paste(self, source: Float32Array, whole: NDArray[np.floating]) -> None:
        """Copy a trace of this stretch into one of the whole recording."""
        for own, read, working in self._placed:
            restored = self._rate.restore_source(source[working])
            whole[own] = restored[own.start - read.start : own.stop - read.start]

    def _bounds(self) -> IntArray:
        bounds = [[(span.start, span.stop) for span in placed] for placed in self._placed]
        return np.array(bounds).swapaxes(0, 1)


def _within(samples: IntArray, span: slice) -> BoolArray:
    return np.asarray((samples >= span.start) & (samples < span.stop))


def _length(spans: Sequence[slice]) -> int:
    return sum(span.stop - span.start for span in spans)


def _active_blocks(prepared: Prepared) -> BoolArray:
    """Those in or near a contraction; all, if none was found."""
    recording, mask = prepared.recording, prepared.mask
    time_s = recording.start_s + mask.edges / recording.fs_hz
    is_active = np.full(mask.blocks, not prepared.contractions)
    for contraction in prepared.contractions:
        is_active |= (time_s[1:] > contraction.start_s) & (time_s[:-1] < contraction.stop_s)
    return widened(is_active, round(_BESIDE_CONTRACTION_S * recording.fs_hz / mask.block))


def _steadiest(channels: list[int], lost: BoolArray) -> list[int]:
    """The channels to keep, given that a moment at which any of them is lost is lost to all.

    Lost time takes discharges from every unit, while half the channels still find most units. So
    the kept time counts in full, and the channels by their cube root.
    """
    ranked = sorted(channels, key=lambda channel: lost[channel].sum())
    if not ranked:
        return []
    kept_time = 1 - np.logical_or.accumulate(lost[ranked], axis=0).mean(axis=1)
    return sorted(ranked[: 1 + int(np.argmax(kept_time * np.cbrt(1 + np.arange(len(ranked)))))])
