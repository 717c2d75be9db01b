"""The separate arrays in what a file calls one line of electrodes, and the order along each."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoarray._model.arrays import IntArray
from myoarray._model.grid import Grid
from myoarray._prepare.wiring.likeness import Likeness
from myoarray._prepare.wiring.ordering import better_order

WIDEST_IED_MM = 12.5  # near half a wavelength, neighbours need not be alike
_LONGEST_LINE = 32  # the search for an order grows as the cube of this
_FEWEST_ELECTRODES = 4  # of an array
_WIDE_GAP = 2.3  # over the usual link; along one array, neighbouring links differ by under 2
_SOME_GAP = 1.4  # the same; a line across the fibres also meets unrelated units, but with no gap
_UNRELATED, _RELATED = 0.3, 0.65  # peak correlations; chance gives about 0.1
_CLOSELY_RELATED = 0.8  # on both sides: then no gap is needed
_RESTING = 1 / 3  # of the most active array's amplitude: crosstalk and light co-contraction


@dataclass(frozen=True, eq=False)
class Array:
    channels: IntArray
    """In the order of the map."""
    better: IntArray | None
    """The order that the signals clearly show, if that is another."""
    is_active: bool

    @property
    def order(self) -> IntArray:
        return self.channels if self.better is None else self.better


def line_of(grid: Grid) -> IntArray | None:
    """The channels in order, if the grid is one short, unbroken line."""
    is_line = grid.channels == max(grid.rows, grid.columns) == grid.rows * grid.columns
    if not is_line or grid.channels > _LONGEST_LINE or grid.ied_mm > WIDEST_IED_MM:
        return None
    return np.array(grid.channel_map).ravel()


def find_arrays(alike: Likeness, line: IntArray) -> list[Array]:
    """One for each muscle under the line."""
    parts = _split(alike, line)
    levels = [_usual_link_uv(alike.of(part)) for part in parts]
    arrays = []
    for part, level in zip(parts, levels, strict=True):
        own = alike.of(part)
        is_active = level >= _RESTING * max(levels)
        # A resting array shows mostly far signal, which says little of its order.
        order = better_order(own) if is_active and own.is_active else None
        if order is not None and order[0] > order[-1]:  # either way is right; name one of them
            order = order[::-1]
        arrays.append(Array(part, None if order is None else part[order], is_active))
    return arrays


def _split(alike: Likeness, line: IntArray) -> list[IntArray]:
    own = alike.of(line)
    cuts = range(_FEWEST_ELECTRODES, len(line) - _FEWEST_ELECTRODES + 1)
    found = [cut for cut in cuts if _separation(own, cut) > 1]
    if not found:
        return [line]
    cut = max(found, key=lambda cut: _gap_uv(own, cut))
    return _split(alike, line[:cut]) + _split(alike, line[cut:])


def _separation(alike: Likeness, cut: int) -> float:
    """Over 1 if the channels before ``cut`` and those from it on cannot lie on one array."""
    places = np.arange(len(alike.spectra))
    parts = [alike.of(part) for part in (places[:cut], places[cut:])]
    before, after = places[:cut][parts[0].usable], places[cut:][parts[1].usable]
    if min(len(before), len(after)) < _FEWEST_ELECTRODES - 1:
        return 0.0
    gap_uv = _gap_uv(alike, cut) / (after[0] - before[-1])
    # Where one array fades, as at a tendon, its links shorten; so the quieter side counts a little.
    short_uv, long_uv = sorted(map(_usual_link_uv, parts))
    gap = gap_uv / (long_uv**0.8 * max(short_uv, long_uv / 10) ** 0.2 + 1e-30)
    # On coarse arrays all channels are far apart, but waves still cross every link of one array.
    signals = [alike.spectra[side] for side in (before[::-1], after)]
    near = [(np.diff(side, axis=0) if alike.monopolar else side)[:3] for side in signals]
    worse, better = sorted(_peak_correlation(alike, side[:1], side[-1:]) for side in near)
    across = _peak_correlation(alike, *near)
    are_arrays = max(min(better / _RELATED, gap / _SOME_GAP), worse / _CLOSELY_RELATED)
    unrelated = min(_UNRELATED / across, are_arrays)
    return float(max(gap / _WIDE_GAP, unrelated * (after[0] - before[-1] == 1)))


def _gap_uv(alike: Likeness, cut: int) -> float:
    """The least distance from a channel before the cut to one after it."""
    alive = np.flatnonzero(alike.alive)
    between = alike.all_distances_uv[np.ix_(alive[alive < cut], alive[alive >= cut])]
    return float(between.min()) if between.size else 0.0


def _peak_correlation(alike: Likeness, some: NDArray[Any], others: NDArray[Any]) -> float:
    """The largest, at any lag, between one of some signals and one of the others."""
    some, others = (
        x / (np.linalg.norm(x, axis=(1, 2), keepdims=True) + 1e-30) for x in (some, others)
    )
    cross = np.einsum("iwf,jwf->ijf", some, others.conj())
    return float(np.abs((cross @ alike.turns).real).max()) + 1e-9


def _usual_link_uv(alike: Likeness) -> float:
    """From each channel to its second nearest, which in any order is mostly a neighbour."""
    if alike.usable.sum() < 3:
        return 0.0
    if not alike.monopolar:
        return float(np.median(alike.rms_uv[alike.usable]))
    return float(np.median(np.sort(alike.distance_uv[alike.usable], axis=1)[:, 2]))
