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

_MOST_POSITIONS = 65536  # 256 x 256: far beyond any grid, yet a slip of the keys takes no memory


@dataclass(frozen=True, repr=False)
class Grid:
    """Electrodes on a square lattice, or round a probe, and the channel that each is wired to.

    A column is a line of electrodes along the fibres; the row number grows along it. In a
    single-differential recording each position stands for the difference that begins there.
    Build one with `linear`, `rectangular`, `circular`, `from_code` or `from_map`.

    Attributes
    ----------
    channel_map : tuple of tuples
        ``channel_map[row][column]`` is a channel, from 0, or None where there is no electrode.
    ied_mm : float
        Distance between neighbouring electrodes; along the arc on a circular grid.
    closed : bool
        True if each column is a ring, so that the last row is next to the first.
    code : str or None
        The vendor's code, if the grid has one.

    Raises
    ------
    InputError
        If the spacing is not positive, or the map does not hold each channel once.

    Examples
    --------
    >>> grid = ma.Grid.rectangular(3, 2, ied_mm=8)
    >>> grid.rows, grid.columns, grid.channels
    (3, 2, 6)
    >>> grid.positions_mm[5].tolist()
    [16.0, 8.0]
    """

    channel_map: tuple[tuple[int | None, ...], ...]
    ied_mm: float
    closed: bool = False
    code: str | None = None

    def __post_init__(self) -> None:
        require_positive(ied_mm=self.ied_mm)
        object.__setattr__(self, "ied_mm", float(self.ied_mm))
        object.__setattr__(self, "channel_map", _checked_map(self.channel_map))

    @classmethod
    def linear(cls, electrodes: int, *, ied_mm: float) -> Self:
        """One column, with the channels in order.

        Parameters
        ----------
        electrodes : int
            How many there are.
        ied_mm : float
            Distance between neighbours.

        Returns
        -------
        Grid

        Raises
        ------
        InputError
            If the count or the spacing is not positive.

        Examples
        --------
        >>> ma.Grid.linear(8, ied_mm=5)
        Grid(linear, 8 x 1, 5 mm)
        """
        require_integer(electrodes=electrodes, at_least=1)
        return cls.rectangular(electrodes, 1, ied_mm=ied_mm)

    @classmethod
    def rectangular(cls, rows: int, columns: int, *, ied_mm: float) -> Self:
        """A full grid whose channels run along the first row, then the next.

        Parameters
        ----------
        rows, columns : int
            Electrodes along the fibres, and across them.
        ied_mm : float
            Distance between neighbours, the same both ways.

        Returns
        -------
        Grid

        Raises
        ------
        InputError
            If a count or the spacing is not positive, or there are over 65,536 electrodes.

        Examples
        --------
        >>> ma.Grid.rectangular(3, 2, ied_mm=8).channel_map
        ((0, 1), (2, 3), (4, 5))
        """
        require_integer(rows=rows, columns=columns, at_least=1)
        if rows * columns > _MOST_POSITIONS:
            raise InputError(f"A {rows} x {columns} grid has over {_MOST_POSITIONS} electrodes.")
        return cls.from_map(np.arange(rows * columns).reshape(rows, columns), ied_mm=ied_mm)

    @classmethod
    def circular(cls, electrodes: int, *, diameter_mm: float) -> Self:
        """One ring of evenly spaced electrodes, as on a sphincter probe.

        Parameters
        ----------
        electrodes : int
            How many there are; at least 3.
        diameter_mm : float
            Diameter of the probe.

        Returns
        -------
        Grid
            Closed, with ``ied_mm`` measured along the arc.

        Raises
        ------
        InputError
            If there are fewer than 3 electrodes, or the diameter is not positive.

        Examples
        --------
        >>> ma.Grid.circular(16, diameter_mm=14)
        Grid(circular, 16 x 1, 2.75 mm)
        """
        require_integer(electrodes=electrodes, at_least=3)
        require_positive(diameter_mm=diameter_mm)
        line = cls.linear(electrodes, ied_mm=math.pi * diameter_mm / electrodes)
        return replace(line, closed=True)

    @classmethod
    def from_code(cls, code: str) -> Self:
        """A grid of OT Bioelettronica, with its wiring and spacing.

        Parameters
        ----------
        code : str
            As printed on the grid, such as ``"GR08MM1305"``, in upper or lower case.

        Returns
        -------
        Grid

        Raises
        ------
        InputError
            If the code is unknown. The message lists the known ones.

        Examples
        --------
        >>> grid = ma.Grid.from_code("GR08MM1305")
        >>> grid, grid.channels
        (Grid(GR08MM1305, 13 x 5, 8 mm), 64)
        """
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
        """A grid with any wiring.

        Parameters
        ----------
        channel_map : table of shape (rows, columns)
            Channels, from 0, laid out as on the skin. None, NaN or -1 is a gap.
        ied_mm : float
            Distance between neighbours.
        closed : bool
            Whether each column is a ring.

        Returns
        -------
        Grid

        Raises
        ------
        InputError
            If the rows differ in length, or a channel is missing or stands twice.

        Examples
        --------
        >>> ma.Grid.from_map([[None, 4], [0, 3], [1, 2]], ied_mm=10).channels
        5
        """
        return cls(_checked_map(channel_map), ied_mm=ied_mm, closed=closed)

    @property
    def rows(self) -> int:
        """The number of positions along a column, gaps included."""
        return len(self.channel_map)

    @property
    def columns(self) -> int:
        """The number of positions along a row, gaps included."""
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
        """The channels of one column.

        Parameters
        ----------
        index : int
            The column, from 0.

        Returns
        -------
        tuple
            For each row its channel, from 0, or None at a gap.

        Raises
        ------
        IndexError
            If there is no such column.

        Examples
        --------
        >>> ma.Grid.from_code("GR08MM1305").column(0)[:4]
        (None, 0, 1, 2)
        """
        return tuple(row[index] for row in self.channel_map)

    def transposed(self) -> Self:
        """The same electrodes, with rows and columns swapped.

        Returns
        -------
        Grid
            Without a vendor's code, since it is no longer laid out as that says.

        Raises
        ------
        InputError
            If the grid is circular.

        Examples
        --------
        >>> ma.Grid.rectangular(3, 2, ied_mm=8).transposed().channel_map
        ((0, 2, 4), (1, 3, 5))
        """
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
