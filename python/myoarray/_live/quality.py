"""The state of each electrode over the last second, by the rules that judge a recording."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from myoarray._live.interface import Notice, Signal
from myoarray._model.arrays import Float32Array, FloatArray
from myoarray._model.errors import InputError
from myoarray._model.numbering import as_ranges
from myoarray._prepare.prepared import clean
from myoarray._prepare.wiring.doubts import doubts

_WINDOW_S = 1.0  # the shortest in which mains can be told from EMG
_WIRING_WINDOWS = 3  # neighbours are compared over so many at once


@dataclass(frozen=True, eq=False)
class GridQuality:
    rms_uv: FloatArray
    """Of each channel, in the band of EMG."""
    bad_channels: Mapping[int, str]
    """From 0, each with its fault."""
    mains_hz: float | None

    def faults_text(self, signal: Signal) -> str:
        """Such as ``3,7 (flat), 12 (noisy)``."""
        numbers: dict[str, list[int]] = {}
        for channel, fault in self.bad_channels.items():
            numbers.setdefault(fault, []).append(signal.channel_numbers[channel])
        return ", ".join(f"{as_ranges(listed)} ({fault})" for fault, listed in numbers.items())


class QualityMeter:
    """A fault is put into words once, and only if it is seen twice running: a session is many
    trials, and one of them would raise a false alarm."""

    def __init__(self, signal: Signal, *, check_wiring: bool) -> None:
        self._signal = signal
        self._window = max(round(_WINDOW_S * signal.fs_hz), signal.channels)
        self._held: list[Float32Array] = []
        self._samples = 0
        self._bad_before: set[int] = set()
        self._told = set(signal.marked_bad)
        self._check_wiring = check_wiring
        self._windows: list[Float32Array] = []
        self._doubted_before = False

    def push(self, emg_uv: Float32Array) -> Iterator[GridQuality | Notice]:
        """A verdict each second. Of a backlog only the end is judged, so that it shrinks."""
        self._held.append(emg_uv)
        self._samples += emg_uv.shape[1]
        if self._samples < self._window:
            return
        window = np.concatenate(self._held, axis=1)[:, -self._window :]
        self._held, self._samples = [], 0
        try:
            cleaned = clean(self._signal.recording(window))
        except InputError:  # all gap, or a rate below the band of EMG
            return
        rms_uv = np.sqrt(np.mean(np.square(cleaned.emg_uv, dtype=np.float64), axis=1))
        found = cleaned.quality
        faults = dict.fromkeys(found.briefly_clipped, "clipped") | dict(found.bad_channels)
        quality = GridQuality(rms_uv, dict(sorted(faults.items())), found.mains_hz)
        yield quality
        lasting = self._bad_before & set(quality.bad_channels)
        self._bad_before = set(quality.bad_channels)
        if lasting - self._told:
            self._told |= lasting
            yield Notice(f"Check channels {quality.faults_text(self._signal)}.")
        if self._check_wiring:
            yield from self._wiring_doubts(window)

    def _wiring_doubts(self, window: Float32Array) -> Iterator[Notice]:
        """What `read` would say of the map and the unit."""
        self._windows.append(window)
        if len(self._windows) < _WIRING_WINDOWS:
            return
        found = doubts(self._signal.recording(np.concatenate(self._windows, axis=1)))
        self._windows.clear()
        if found and self._doubted_before:
            self._check_wiring = False
            yield from map(Notice, found)
        self._doubted_before = bool(found)
