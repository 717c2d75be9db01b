"""Where each channel sits on the skin."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Self

import numpy as np

from myoarray._model.arrays import FloatArray
from myoarray._model.checks import require_integer, require_positive
from myoarray._model.errors import InputError
from myoarray._model.vendor_maps import VENDOR_COLUMNS

_MOST_POSITIONS = 65536


@dataclass(frozen=True, repr=False)
class Grid:
    """Electrodes on a square lattice, or round a probe, and the channel that each is wired to.

    A column is a line of electrodes along the fibres; the row number grows along it. In a
    single-differential recording each position stands for the difference that begins there.
    Build one with the class methods.
    """

    channel_map: tuple[tuple[int | None, ...], ...]
    """``channel_map[row][column]`` is a channel, from 0, or None where there is no electrode."""
    ied_mm: float
    """Distance between neighbouring electrodes; along the arc on a circular grid."""
    closed: bool = False
    """True if each column is a ring, so that the last row is next to the first."""
    code: str | None = None
    """The vendor's code, if the grid has one."""

    def __post_init__(self) -> None:
        require_positive(ied_mm=self.ied_mm)
        object.__setattr__(self, "ied_mm", float(self.ied_mm))
        object.__setattr__(self, "channel_map", _checked_map(self.channel_map))

    @classmethod
    def linear(cls, electrodes: int, *, ied_mm: float) -> Self:
        """One column, with the channels in order."""
        require_integer(electrodes=electrodes, at_least=1)
        return cls.rectangular(electrodes, 1, ied_mm=ied_mm)

    @classmethod
    def rectangular(cls, rows: int, columns: int, *, ied_mm: float) -> Self:
        """A full grid in which channel = row * columns + column."""
        require_integer(rows=rows, columns=columns, at_least=1)
        if rows * columns > _MOST_POSITIONS:
            raise InputError(f"A {rows} x {columns} grid has over {_MOST_POSITIONS} electrodes.")
        return cls.from_map(np.arange(rows * columns).reshape(rows, columns), ied_mm=ied_mm)

    @classmethod
    def circular(cls, electrodes: int, *, diameter_mm: float) -> Self:
        """One ring of evenly spaced electrodes, as on a sphincter probe."""
        require_integer(electrodes=electrodes, at_least=3)
        require_positive(diameter_mm=diameter_mm)
        line = cls.linear(electrodes, ied_mm=math.pi * diameter_mm / electrodes)
        return replace(line, closed=True)

    @classmethod
    def from_code(cls, code: str) -> Self:
        """A vendor's grid, such as ``"GR08MM1305"``."""
        name = str(code).strip().upper()
        if name not in VENDOR_COLUMNS:
            raise InputError(
                f"Unknown grid code {code!r}. Known codes: {', '.join(VENDOR_COLUMNS)}. "
                "For another grid give its rows, columns and spacing."
            )
        rows = tuple(
            tuple(None if number is None else number - 1 for number in row)
            for row in zip(*VENDOR_COLUMNS[name], strict=True)
        )
        return cls(rows, ied_mm=float(name[2:4]), code=name)

    @classmethod
    def from_map(
        cls, channel_map: Iterable[Iterable[float | None]], *, ied_mm: float, closed: bool = False
    ) -> Self:
        """Any wiring: rows of channels, from 0, with None, NaN or -1 for a gap."""
        return cls(_checked_map(channel_map), ied_mm=ied_mm, closed=closed)

    @property
    def rows(self) -> int:
        return len(self.channel_map)

    @property
    def columns(self) -> int:
        return len(self.channel_map[0])

    @property
    def channels(self) -> int:
        """The number of wired positions."""
        return sum(channel is not None for row in self.channel_map for channel in row)

    @property
    def positions_mm(self) -> FloatArray:
        """Shape (channels, 2): distance along the column from row 0, and across from column 0."""
        positions = np.empty((self.channels, 2))
        for row, channels in enumerate(self.channel_map):
            for column, channel in enumerate(channels):
                if channel is not None:
                    positions[channel] = row, column
        return positions * self.ied_mm

    def column(self, index: int) -> tuple[int | None, ...]:
        """The channels of one column, from row 0."""
        return tuple(row[index] for row in self.channel_map)

    def transposed(self) -> Self:
        """The same electrodes, with rows and columns swapped."""
        if self.closed:
            raise InputError("A circular grid cannot be transposed.")
        return replace(self, channel_map=tuple(zip(*self.channel_map, strict=True)), code=None)

    def __repr__(self) -> str:
        name = self.code or ("circular" if self.closed else "linear" if self.columns == 1 else "")
        return (
            f"Grid({name + ', ' if name else ''}{self.rows} x {self.columns}, {self.ied_mm:.3g} mm)"
        )


def _checked_map(rows: Iterable[Iterable[float | None]]) -> tuple[tuple[int | None, ...], ...]:
    try:
        table = tuple(tuple(_checked_channel(entry) for entry in row) for row in rows)
    except TypeError as error:
        raise InputError("channel_map must be a table: rows of channel numbers.") from error
    if len({len(row) for row in table}) != 1:
        raise InputError("channel_map must have rows of equal length; write None for a gap.")
    wired = sorted(channel for row in table for channel in row if channel is not None)
    if not wired or wired != list(range(len(wired))):
        missing = sorted(set(range(max(len(wired), 1))) - set(wired))
        raise InputError(
            f"channel_map must hold each channel once, counting from 0; {missing[0]} is missing."
        )
    return table


def _checked_channel(entry: float | None) -> int | None:
    if entry is None or entry == -1 or math.isnan(entry):
        return None
    if not isinstance(entry, Integral) and not float(entry).is_integer():
        raise InputError(f"channel_map must hold whole numbers, got {entry!r}.")
    return int(entry)
