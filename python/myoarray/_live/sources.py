"""A recording as a live source, and the line of its electrodes that a velocity stream takes."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from myoarray._live.interface import POLL_S, Block, Item, Signal
from myoarray._model.arrays import Float32Array
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.recording import Montage, Recording
from myoarray._prepare.placement.finding import place
from myoarray._prepare.placement.lines import require_grid
from myoarray._prepare.prepared import Prepared


class Replay:
    """Each sample of a recording at the moment at which it would have been taken."""

    silence_hint = ""

    def __init__(self, recording: Recording) -> None:
        self.recording = recording
        self.signal = Signal(
            "Replay",
            recording.fs_hz,
            recording.channel_numbers,
            recording.grid,
            recording.montage,
            dict.fromkeys(recording.aux, ""),
            recording.start_s,
            recording.marked_bad,
        )
        self._aux = np.array(list(recording.aux.values()), np.float32)
        self._aux = self._aux.reshape(-1, recording.samples)
        self._began_s: float | None = None
        self._played = 0

    @property
    def ended(self) -> bool:
        return self._played >= self.recording.samples

    def read(self) -> Iterator[Item]:
        if self._began_s is None:
            self._began_s = time.monotonic()
        time.sleep(POLL_S)
        due = slice(self._played, int((time.monotonic() - self._began_s) * self.signal.fs_hz))
        self._played = due.stop
        if due.stop > due.start:
            yield Block(self.recording.emg_uv[:, due], self._aux[:, due])

    def finish(self) -> Iterator[Item]:
        yield from ()

    def close(self) -> None:
        pass


@dataclass(frozen=True)
class ElectrodeLine:
    """The monopolar electrodes of a recording that lie along the fibres, in order."""

    emg_uv: Float32Array
    fs_hz: float
    ied_mm: float
    start_s: float
    channel_numbers: tuple[int, ...]


def line_of(recording: Recording, most_channels: int) -> ElectrodeLine:
    """A short line as it is; from a grid or a longer line, the best stretch."""
    grid = require_monopolar_grid(recording.grid, recording.montage)
    channels = channels_in_line(recording, most_channels)
    numbers = tuple(recording.channel_numbers[channel] for channel in channels)
    emg_uv = recording.emg_uv[channels]
    return ElectrodeLine(emg_uv, recording.fs_hz, grid.ied_mm, recording.start_s, numbers)


def channels_in_line(recording: Recording, most_channels: int) -> list[int]:
    grid = require_monopolar_grid(recording.grid, recording.montage)
    if channels := whole_line(grid, most_channels):
        return channels
    channels, reason = best_line(recording, most_channels)
    if not channels:
        raise InputError(
            f"Cannot choose a line of electrodes: {reason}. List up to "
            f"{most_channels} in order with --channels, and give --ied-mm."
        )
    return channels


def require_monopolar_grid(grid: Grid | None, montage: Montage) -> Grid:
    if montage != "monopolar":
        raise InputError(
            "A velocity stream takes monopolar signals. Convert them with `myoarray monopolar`."
        )
    return require_grid(grid)


def whole_line(grid: Grid, most_channels: int) -> list[int]:
    """All channels in order, if they form one short line; otherwise none."""
    channels = _longest_unbroken([grid.column(0)])
    return channels if len(channels) == grid.channels <= most_channels else []


def best_line(recording: Recording, most_channels: int) -> tuple[list[int], str]:
    """Neighbouring channels along the fibres, in order; or none, and the reason."""
    placement = place(Prepared(recording))
    channels = _longest_unbroken(run.channels for run in placement.runs)
    return channels[max(len(channels) - most_channels, 0) // 2 :][:most_channels], placement.reason


def _longest_unbroken(lines: Iterable[Iterable[int | None]]) -> list[int]:
    stretches = (
        [channel for channel in stretch if channel is not None]
        for line in lines
        for _, stretch in groupby(line, key=lambda channel: channel is None)
    )
    return max(stretches, key=len, default=[])
