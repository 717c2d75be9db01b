"""Grids from what files and users say about them."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.vendor_maps import VENDOR_COLUMNS

_LINEAR_CODE = re.compile(r"SA\d+_(\d+(?:\.\d+)?)")
_RECTANGLE = re.compile(r"(\d{1,6})\s*[x\u00d7]\s*(\d{1,6})")
_CIRCULAR = re.compile(r"circular(?::(\d+(?:\.\d+)?)(?:mm)?)?")


def grid_from_text(text: str, channels: int, ied_mm: float | None) -> Grid:
    """A vendor code, ``ROWSxCOLUMNS``, ``circular`` or ``circular:DIAMETER_MM``."""
    name = text.strip().lower()
    rectangle, circular = _RECTANGLE.fullmatch(name), _CIRCULAR.fullmatch(name)
    if circular and circular[1]:
        return Grid.circular(channels, diameter_mm=float(circular[1]))
    if not (rectangle or circular):
        if name.upper() in VENDOR_COLUMNS:
            return Grid.from_code(name)
        raise InputError(
            f"Unknown grid {text!r}. Give ROWSxCOLUMNS, circular:DIAMETER_MM or one of "
            f"{', '.join(VENDOR_COLUMNS)}."
        )
    if ied_mm is None:
        raise InputError(f"The grid {text} needs the electrode spacing: give --ied-mm (ied_mm).")
    if rectangle:
        return Grid.rectangular(int(rectangle[1]), int(rectangle[2]), ied_mm=ied_mm)
    return replace(Grid.circular(channels, diameter_mm=1), ied_mm=ied_mm)


def vendor_grid(code: str, wired: Sequence[int]) -> Grid | None:
    """The places of channels (from 0) on an OT Bioelettronica electrode, if they are known."""
    if linear := _LINEAR_CODE.fullmatch(code):
        whole = Grid.linear(max(wired) + 1, ied_mm=float(linear[1]))
    elif code in VENDOR_COLUMNS:
        whole = Grid.from_code(code)
    else:
        return None
    fits = len(set(wired)) == len(wired) and min(wired) >= 0 and max(wired) < whole.channels
    return part_of_grid(whole, wired) if fits else None


def part_of_grid(grid: Grid, channels: Sequence[int]) -> Grid:
    """The grid of some channels, renumbered in the order given. Each stays where it is."""
    if list(channels) == list(range(grid.channels)):
        return grid
    places = np.rint(grid.positions_mm[list(channels)] / grid.ied_mm).astype(int)
    if grid.closed:
        return grid_from_places(places, grid.ied_mm, ring_rows=grid.rows)
    return grid_from_places(places - places.min(axis=0), grid.ied_mm)


def grid_from_places(
    places: "np.ndarray[tuple[int, ...], np.dtype[np.int64]]", ied_mm: float, ring_rows: int = 0
) -> Grid:
    """The grid on which channel i is at row ``places[i, 0]`` and column ``places[i, 1]``."""
    shape = (ring_rows or places[:, 0].max() + 1, places[:, 1].max() + 1)
    table = np.full(shape, -1)
    table[places[:, 0], places[:, 1]] = np.arange(len(places))
    if len(table) == 1:
        table = table.T
    return Grid.from_map(table.tolist(), ied_mm=ied_mm, closed=bool(ring_rows))


def same_number(a: float, b: float) -> bool:
    """Equal as far as people type rates and lengths."""
    return math.isclose(a, b, rel_tol=1e-3)
