"""Grids from what files and users say about them."""

import math
import os
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from myoarray._io import limits
from myoarray._io.contents import damaged, positive
from myoarray._io.maps import grid_from_map_file
from myoarray._io.sheets import TEXT_SUFFIXES
from myoarray._model.arrays import FloatArray, IntArray
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.vendor_maps import VENDOR_COLUMNS

_LINEAR_CODE = re.compile(r"SA\d+_(\d+(?:\.\d+)?)")
_LATTICE_TOLERANCE = 0.2  # of the spacing; positions are rounded, or measured by hand
_RECTANGLE = re.compile(r"(\d{1,6})\s*[x\u00d7]\s*(\d{1,6})")
_CIRCULAR = re.compile(r"circular(?::(\d+(?:\.\d+)?)(?:mm)?)?")


def grid_from_text(
    text: str, channels: int, ied_mm: float | None, numbers: Sequence[int] = (), stored: int = 0
) -> Grid:
    """A vendor code, ``ROWSxCOLUMNS``, ``circular``, ``circular:DIAMETER_MM`` or a map file.

    A map may hold the ``numbers`` of the channels, or count all that are ``stored`` in the file.
    """
    name = text.strip().lower()
    rectangle, circular = rectangle_named(name), _CIRCULAR.fullmatch(name)
    if circular and circular[1]:
        return Grid.circular(channels, diameter_mm=float(circular[1]))
    if name.upper() in VENDOR_COLUMNS:
        return Grid.from_code(name)
    if not (rectangle or circular or is_map(text)):
        raise InputError(
            f"Unknown grid {text!r}. Give ROWSxCOLUMNS, circular:DIAMETER_MM, a .csv file with "
            f"a map, or one of {', '.join(VENDOR_COLUMNS)}."
        )
    if ied_mm is None:
        raise InputError(f"The grid {text} needs the electrode spacing: give --ied-mm (ied_mm).")
    if rectangle:
        return Grid.rectangular(*rectangle, ied_mm=ied_mm)
    if circular:
        return replace(Grid.circular(channels, diameter_mm=1), ied_mm=ied_mm)
    return grid_from_map_file(
        Path(text), ied_mm, numbers or range(1, channels + 1), stored or channels
    )


def is_map(text: str) -> bool:
    """Whether a grid is given by the name of a file."""
    has_suffix = bool(Path(text).suffix) and os.path.isfile(text)  # noqa: PTH113
    return has_suffix or text.strip().lower().endswith(TEXT_SUFFIXES)


def rectangle_named(text: str) -> tuple[int, int] | None:
    """The rows and columns of ``ROWSxCOLUMNS``."""
    found = _RECTANGLE.fullmatch(text.strip().lower())
    return (int(found[1]), int(found[2])) if found else None


def vendor_grid(code: str, wired: Sequence[int]) -> Grid | None:
    """The places of channels (from 0) on an OT Bioelettronica electrode, if they are known."""
    if (linear := _LINEAR_CODE.fullmatch(code)) and float(linear[1]):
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


def grid_from_places(places: IntArray, ied_mm: float, ring_rows: int = 0) -> Grid:
    """The grid on which channel i is at row ``places[i, 0]`` and column ``places[i, 1]``."""
    shape = (ring_rows or places[:, 0].max() + 1, places[:, 1].max() + 1)
    table = np.full(shape, -1)
    table[places[:, 0], places[:, 1]] = np.arange(len(places))
    if len(table) == 1:
        table = table.T
    return Grid.from_map(table.tolist(), ied_mm=ied_mm, closed=bool(ring_rows))


def grid_from_positions(positions_mm: FloatArray, along: FloatArray | None = None) -> Grid | None:
    """The lattice that points (x, y, z) lie on, however it is turned; None if there is none.

    Columns follow ``along`` if it is given, and otherwise the longer side, or y on a square.
    """
    relative = positions_mm - positions_mm[0]
    distances = np.linalg.norm(relative[1:], axis=1)
    step = relative[1 + np.argmin(distances)] if along is None else along
    ied_mm = float(np.linalg.norm(step))
    if not 0 < ied_mm < math.inf:
        return None
    first = step / ied_mm
    aside = relative - np.outer(relative @ first, first)
    furthest = aside[np.argmax(np.linalg.norm(aside, axis=1))]
    second = furthest / max(np.linalg.norm(furthest), _LATTICE_TOLERANCE * ied_mm)
    axes = np.array([axis * np.sign(axis[np.argmax(np.abs(axis))]) for axis in (first, second)])
    if along is not None:
        axes[0] = first
    places = np.rint(relative @ axes.T / ied_mm)
    extents = np.ptp(places, axis=0) + 1
    misfit = np.linalg.norm(relative / ied_mm - places @ axes, axis=1).max()
    if not (misfit <= _LATTICE_TOLERANCE and extents.prod() <= limits.MOST_ENTRIES):
        return None
    if len(np.unique(places, axis=0)) < len(places):
        return None
    ied_mm = round(float((relative * (places @ axes)).sum() / (places**2).sum()), 6)
    if along is None and (extents[1], abs(axes[1, 1])) > (extents[0], abs(axes[0, 1])):
        places = places[:, ::-1]
    return grid_from_places((places - places.min(axis=0)).astype(np.int64), ied_mm)


def grid_fields(grid: Grid) -> dict[str, Any]:
    """A grid as our formats store it; -1 is a gap."""
    return {
        "channel_map": [[-1 if c is None else c for c in row] for row in grid.channel_map],
        "ied_mm": grid.ied_mm,
        "closed": grid.closed,
        "grid_code": grid.code or "",
    }


def grid_from_fields(fields: Mapping[str, Any]) -> Grid:
    ied_mm = positive("ied_mm", fields.get("ied_mm"))
    try:
        grid = Grid.from_map(fields["channel_map"], ied_mm=ied_mm, closed=bool(fields["closed"]))
    except (KeyError, OverflowError, InputError):
        raise damaged("its channel map does not hold each channel once") from None
    return replace(grid, code=str(fields.get("grid_code", "")) or None)


def same_number(a: float, b: float) -> bool:
    """Equal as far as people type rates and lengths."""
    return math.isclose(a, b, rel_tol=1e-3)
