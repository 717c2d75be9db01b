"""Lines of electrodes on a grid, and the runs of channels that are taken from them."""

import itertools
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import Literal, TypeAlias

import numpy as np

from myoarray._core import filters
from myoarray._model.arrays import BoolArray, Float32Array, FloatArray
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid

Axis: TypeAlias = Literal["column", "row"]
Step: TypeAlias = tuple[int, int]
"""From one electrode of a line to the next, in rows and columns."""

STEPS: dict[Axis, Step] = {"column": (1, 0), "row": (0, 1)}


@dataclass(frozen=True)
class GridLine:
    """Equally spaced channels. Double differential k is formed from channel k on.

    A ring repeats its first channels at its end, so that it too has a difference at each place.
    """

    channels: tuple[int | None, ...]
    """None where there is no electrode, or a bad one."""
    order: int
    """How many differences make a double differential: 1 along single differentials, else 2."""
    first: tuple[int, int]
    """The row and column of the first channel."""
    step: Step
    closed: bool = False

    @property
    def length(self) -> int:
        """The number of places for a double differential."""
        return max(0, len(self.channels) - self.order)

    @property
    def present(self) -> BoolArray:
        """Which double differentials can be formed."""
        return _formable(self.channels, self.order)

    def within(self, channels: Collection[int]) -> "GridLine":
        """The same line, without all other channels."""
        return replace(self, channels=tuple(c if c in channels else None for c in self.channels))

    def centres(self, montage: str) -> FloatArray:
        """Shape (places, 2): the row and column at the middle of each double differential."""
        # A single differential lies half a row beyond the position that stands for it.
        first = np.add(self.first, [0.5 * (montage != "monopolar"), 0])
        return np.asarray(first + np.outer(np.arange(self.length) + self.order / 2, self.step))


@dataclass(frozen=True)
class Run:
    """Consecutive channels of one line, over which potentials travel one way.

    Attributes
    ----------
    channels
        In the order of the grid, from 0; None for a bad channel that the run bridges.
    direction
        1 if potentials travel from the first channel to the last, -1 if the other way.
    order
        How many differences make a double differential: 2, or 1 along single differentials.

    Examples
    --------
    >>> rec = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=3, units=12).recording
    >>> [run.direction for run in ma.conduction_velocity(rec).runs]
    [1]
    """

    channels: tuple[int | None, ...]
    direction: int
    order: int
    _weights: tuple[float, ...] = field(default=(), repr=False, compare=False)  # each from 0 to 1

    def double_differentials(self, emg: Float32Array, rows: Sequence[int]) -> Float32Array:
        """From ``emg``, whose rows are the channels ``rows``; zero where `present` is false.

        :meta private:
        """
        row_of = {channel: row for row, channel in enumerate(rows)}
        picked = emg[[0 if channel is None else row_of[channel] for channel in self.channels]]
        result = filters.differences(picked, self.order)
        result[~self.present()] = 0
        return result

    def heavier_than(self, least: float) -> "Run | None":
        """With only those double differentials; None if there are none.

        :meta private:
        """
        weights = np.where(np.array(self._weights) > least, self._weights, 0.0)
        if not weights.any():
            return None
        first, last = np.flatnonzero(weights)[[0, -1]]
        channels = self.channels[first : last + self.order + 1]
        return replace(self, channels=channels, _weights=tuple(weights[first : last + 1].tolist()))

    def weights(self, usable: BoolArray) -> Float32Array:
        """Of each double differential, given ``usable`` (..., channels); 0 where it is not.

        :meta private:
        """
        return np.asarray(self.present(usable) * np.array(self._weights), np.float32)

    def present(self, usable: BoolArray | None = None) -> BoolArray:
        """Which double differentials exist; given ``usable`` (..., channels), which are usable.

        :meta private:
        """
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


def require_grid(grid: Grid | None) -> Grid:
    if grid is None:
        raise InputError(
            "The electrode spacing is not known. Give the grid (grid=..., or --grid), or for one "
            "line of electrodes their spacing (ied_mm=..., or --ied-mm)."
        )
    return grid


def difference_order(montage: str, step: Step) -> int:
    """Single differentials are taken down the columns: along other lines they are as electrodes."""
    return 1 if montage != "monopolar" and step in ((1, 0), (-1, 0)) else 2


def grid_lines(grid: Grid, montage: str, step: Step) -> list[GridLine]:
    """The lines in one direction that have room for two double differentials."""
    order, closed = difference_order(montage, step), grid.closed and step == STEPS["column"]

    def inside(row: int, column: int) -> bool:
        return 0 <= row < grid.rows and 0 <= column < grid.columns

    lines = []
    for column, row in np.ndindex(grid.columns, grid.rows):
        if not inside(row - step[0], column - step[1]):
            places = ((row + k * step[0], column + k * step[1]) for k in itertools.count())
            on_grid = itertools.takewhile(lambda place: inside(*place), places)
            wired = tuple(grid.channel_map[r][c] for r, c in on_grid)
            lines.append(
                GridLine(wired + wired[: order * closed], order, (row, column), step, closed)
            )
    return [line for line in lines if line.length >= 2]


def straight_lines(grid: Grid, montage: str) -> list[GridLine]:
    """The columns and the rows."""
    return [line for step in STEPS.values() for line in grid_lines(grid, montage, step)]
