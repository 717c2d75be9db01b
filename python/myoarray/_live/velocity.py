"""Velocity along one line of a live grid, which is chosen from the signal as it comes."""

import functools
import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from myoarray._live.interface import Signal
from myoarray._live.sources import best_line, require_monopolar_grid, whole_line
from myoarray._model.arrays import Float32Array
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._velocity.stream import MOST_CHANNELS, StreamEpoch, VelocityStream

_SURVEY_S = 2.0  # some twenty discharges of each unit: enough to see where potentials travel
_FEWEST_CHANNELS = 4  # two double differentials


class LiveVelocity:
    """Epochs whose channels count within the signal, and whose times are on its clock.

    Without a given ``line``, a grid is surveyed in stretches until one shows propagation. Epochs
    before then come late. That stretch may hold only the onset, so the next is surveyed as well;
    after that the line stays, unless a whole stretch has no valid epoch.
    """

    def __init__(
        self, signal: Signal, epoch_s: float, mains_hz: int | None = None, line: Sequence[int] = ()
    ) -> None:
        grid = require_monopolar_grid(signal.grid, signal.montage)
        self._signal = signal
        self._new_stream = functools.partial(
            VelocityStream,
            fs_hz=signal.fs_hz,
            ied_mm=grid.ied_mm,
            epoch_s=epoch_s,
            mains_hz=mains_hz,
        )
        self._line = list(line or whole_line(grid, MOST_CHANNELS))
        self._is_fixed = bool(self._line)
        if not self._is_fixed and max(grid.rows, grid.columns) < _FEWEST_CHANNELS:
            raise InputError(f"{grid} is too small: velocity needs 4 electrodes in a line.")
        if not _is_straight(grid, self._line):
            raise InputError("--use must list neighbours along one column or row, in order.")
        self._stream = self._new_stream(len(self._line) or _FEWEST_CHANNELS)
        self._stream_from = 0
        # Rounded as the core does, in float32, so that a new line begins where an epoch ends.
        self._epoch = (int(np.float32(2 * epoch_s) * np.float32(signal.fs_hz)) + 1) // 2
        self._stretch = self._epoch * math.ceil(_SURVEY_S / epoch_s)
        self._stretch_from = self._pushed = 0
        self._held: list[Float32Array] = []
        self._found_velocity = self._is_confirmed = False

    def push(self, emg_uv: Float32Array) -> Iterator[StreamEpoch]:
        while emg_uv.size:
            room = self._stretch_from + self._stretch - self._pushed
            part, emg_uv = emg_uv[:, :room], emg_uv[:, room:]
            self._held.append(part)
            self._pushed += part.shape[1]
            if self._line:
                yield from self._epochs(part)
            if part.shape[1] == room:
                yield from self.end_stretch()

    def end_stretch(self) -> Iterator[StreamEpoch]:
        """Call it after the last sample, for the epochs that were waiting for a line."""
        held, first, had_line = self._held, self._stretch_from, bool(self._line)
        stays = self._is_fixed or (self._is_confirmed and self._found_velocity)
        if not stays and self._pushed - first >= self._epoch:
            emg_uv = np.concatenate(held, axis=1)
            line, reason = self._survey(emg_uv)
            if line:
                self._is_confirmed = self._found_velocity or line == self._line
            if line and line != self._line:
                self._line, self._stream_from = line, first
                self._stream = self._new_stream(len(line))
                epochs = list(self._epochs(emg_uv))  # they also let the filters settle
                yield from () if had_line else epochs
            elif not had_line:
                starts = range(first, self._pushed - self._epoch + 1, self._epoch)
                yield from (self._no_velocity(start, reason) for start in starts)
        self._held, self._stretch_from, self._found_velocity = [], self._pushed, False

    def _survey(self, emg_uv: Float32Array) -> tuple[list[int], str]:
        try:
            line, reason = best_line(self._signal.recording(emg_uv), MOST_CHANNELS)
        except InputError:  # this stretch is all gap, or too short
            return [], "too little signal"
        return line if len(line) >= _FEWEST_CHANNELS else [], reason or "no propagation"

    def _epochs(self, emg_uv: Float32Array) -> Iterator[StreamEpoch]:
        for epoch in self._stream.push(emg_uv[self._line]):
            self._found_velocity |= epoch.valid
            yield replace(
                epoch,
                time_s=self._signal.time_s(self._stream_from) + epoch.time_s,
                channels=tuple(self._line[place] for place in epoch.channels),
                bad_channels=tuple(self._line[place] for place in epoch.bad_channels),
            )

    def _no_velocity(self, start: int, reason: str) -> StreamEpoch:
        time_s, nan = self._signal.time_s(start + self._epoch / 2), math.nan
        return StreamEpoch(time_s, nan, nan, False, reason, nan, nan, nan, 0, (), ())


def _is_straight(grid: Grid, line: Sequence[int]) -> bool:
    steps = np.rint(np.diff(grid.positions_mm[list(line)], axis=0) / grid.ied_mm)
    if grid.closed:
        steps[:, 0] = (steps[:, 0] + 1) % grid.rows - 1
    return bool((steps == steps[:1]).all() and (np.abs(steps).sum(axis=1) == 1).all())
