"""Lines of electrodes, and the differences along them."""

import warnings
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from myoarray._core import filters
from myoarray._model.arrays import BoolArray, Float32Array
from myoarray._model.errors import InputError, RecordingWarning
from myoarray._model.grid import Grid

Axis: TypeAlias = Literal["column", "row"]


@dataclass(frozen=True)
class Line:
    """Equally spaced channels. Double differential k is centred on electrode k + 1.

    A ring repeats its first channels at its end, so that it too has a difference at each place.
    """

    channels: tuple[int | None, ...]
    """None where there is no electrode, or a bad one."""
    order: int
    """How many differences make a double differential: 2 from monopolar channels, else 1."""
    ied_mm: float
    closed: bool = False
    axis: Axis = "column"
    index: int = 0

    @property
    def length(self) -> int:
        """The number of places for a double differential."""
        return max(0, len(self.channels) - self.order)

    def present(self, order: int) -> BoolArray:
        """Which differences of this order (0 for the channels themselves) can be formed."""
        return _formable(self.channels, order)


@dataclass(frozen=True)
class Run:
    """Consecutive channels of one line, over which potentials travel one way."""

    channels: tuple[int | None, ...]
    """In the order of the grid; None for a bad channel that the run bridges."""
    direction: int
    """1 if potentials travel from the first channel to the last, -1 if the other way."""
    order: int

    def double_differentials(self, emg: Float32Array, rows: Sequence[int]) -> Float32Array:
        """From ``emg``, whose rows are the channels ``rows``; zero where `present` is false."""
        row_of = {channel: row for row, channel in enumerate(rows)}
        picked = emg[[0 if channel is None else row_of[channel] for channel in self.channels]]
        result = filters.differences(picked, self.order)
        result[~self.present()] = 0
        return result

    def present(self, usable: BoolArray | None = None) -> BoolArray:
        """Which double differentials exist; given ``usable`` (..., channels), which are usable."""
        return _formable(self.channels, self.order, usable)


def _formable(
    channels: Sequence[int | None], order: int, usable: BoolArray | None = None
) -> BoolArray:
    """Which differences of this order have all their channels."""
    sound = np.array([channel is not None for channel in channels])
    if usable is not None:
        sound = sound & usable[..., [channel or 0 for channel in channels]]
    for _ in range(order):
        sound = sound[..., :-1] & sound[..., 1:]
    return sound


def grid_lines(grid: Grid, montage: str, bad: Collection[int]) -> list[Line]:
    """The columns and rows that are long enough for two double differentials."""

    def line(channels: tuple[int | None, ...], axis: Axis, index: int) -> Line:
        # Single differentials are taken along the columns: along a row they count as electrodes.
        order = 2 if montage == "monopolar" or axis == "row" else 1
        closed = grid.closed and axis == "column"
        wired = tuple(None if channel in bad else channel for channel in channels)
        return Line(wired + wired[: order * closed], order, grid.ied_mm, closed, axis, index)

    lines = [line(grid.column(index), "column", index) for index in range(grid.columns)]
    lines += [line(row, "row", index) for index, row in enumerate(grid.channel_map)]
    return [line for line in lines if line.length >= 2]


def given_line(grid: Grid, montage: str, bad: Collection[int], channels: Sequence[int]) -> Line:
    """The line that the user names, with its spacing taken from the grid."""
    order = 2 if montage == "monopolar" else 1
    given = np.asarray(channels)
    if (
        given.ndim != 1
        or given.dtype.kind not in "iu"
        or not ((given >= 0) & (given < grid.channels)).all()
    ):
        raise InputError(
            f"channels must list channels from 0 to {grid.channels - 1}, got {channels!r}."
        )
    if len(set(given)) < max(len(given), order + 2):
        raise InputError(
            f"channels must list {order + 2} or more different channels, in spatial order."
        )
    steps = np.diff(grid.positions_mm[given], axis=0)
    if grid.closed:
        circumference = grid.rows * grid.ied_mm
        steps[:, 0] = (steps[:, 0] + circumference / 2) % circumference - circumference / 2
    ied_mm = float(np.hypot(*steps[0]))
    if not np.allclose(steps, steps[0]):
        ied_mm = grid.ied_mm
        warnings.warn(
            f"The given channels are not evenly spaced on one line of {grid}. They are taken as "
            f"a line with {ied_mm:.3g} mm between electrodes.",
            RecordingWarning,
            stacklevel=4,
        )
    axis: Axis = "row" if abs(steps[0, 1]) > abs(steps[0, 0]) else "column"
    return Line(tuple(None if c in bad else int(c) for c in given), order, ied_mm, axis=axis)
