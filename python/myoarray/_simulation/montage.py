"""Differences between the electrodes of a grid."""

import numpy as np

from myoarray._model.arrays import Float32Array
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid


class Differences:
    """The single differentials of a grid, numbered in the order of their first electrodes."""

    def __init__(self, electrodes: Grid) -> None:
        table = np.array(electrodes.channel_map, dtype=float)
        following = np.roll(table, -1, axis=0)
        if not electrodes.closed:
            table, following = table[:-1], following[:-1]
        wired = np.isfinite(table + following)
        order = np.argsort(table[wired])
        self._first = table[wired][order].astype(np.int64)
        self._second = following[wired][order].astype(np.int64)
        self._map = np.full(table.shape, np.nan)
        self._map[wired] = np.argsort(order)
        self.electrodes = electrodes

    def __len__(self) -> int:
        return len(self._first)

    @property
    def grid(self) -> Grid:
        if not self:
            raise InputError("montage single_differential needs a grid with two rows or more.")
        like = self.electrodes
        return Grid.from_map(self._map, ied_mm=like.ied_mm, closed=like.closed)

    def __call__(self, x: Float32Array) -> Float32Array:
        """From shape (..., electrodes) to (..., differences)."""
        return x[..., self._first] - x[..., self._second]


def double_differences(grid: Grid) -> list[Differences]:
    """The steps to double differentials, or as far towards them as a short grid allows."""
    steps: list[Differences] = []
    while len(steps) < 2 and (step := Differences(grid)):
        steps.append(step)
        grid = step.grid
    return steps
