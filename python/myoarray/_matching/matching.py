"""From two sets of motor units to the pairs that are the same."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from myoarray._matching.odds import probabilities
from myoarray._matching.potentials import Potentials
from myoarray._matching.shapes import Move, find_move, likeness
from myoarray._model.arrays import FloatArray, read_only
from myoarray._model.checks import require_positive
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.views import data_frame
from myoarray._units.values import UnitSet, require_units

MATCH_COLUMNS = ("first_unit", "second_unit", "similarity", "probability")

_FEWEST_DISCHARGES = 8  # the average of fewer is mostly other units
_FEWEST_CHANNELS = 3
_FEW_CHANNELS = 24  # about three columns; with fewer, units to either side look the same
_FEW_MATCHES = 4  # the move has four parts, which can bring as many strangers together


class Match(NamedTuple):
    """One unit in two visits.

    Attributes
    ----------
    first, second : int
        Its index in either set, from 0.
    similarity : float
        The weighted correlation of its two potentials.
    probability : float
        That the two are the same unit, given how alike strangers are.
    """

    first: int
    second: int
    similarity: float
    probability: float


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class UnitMatches:
    """What `match_units` returns.

    Attributes
    ----------
    matches : tuple of Match
        In the order of the first set. No unit stands in two.
    only_first, only_second : tuple of int
        The units without a match.
    similarity : array of shape (first, second)
        The weighted correlation of the potentials of every pair, once the move is undone. NaN for
        a unit with under 8 discharges or no waveform.
    shift_mm : (along, across)
        How far the grid has moved over the muscle, towards its higher rows and columns. This and
        the next two are NaN without a match.
    turn_deg : float
        How far it has turned, from its higher rows towards its higher columns.
    velocity_ratio : float
        The units' common change of conduction velocity, second over first.
    cautions : tuple of str
        Reasons to doubt the matches, or why there are none.

    Examples
    --------
    >>> sim = ma.simulate(ma.Grid.rectangular(6, 3, ied_mm=8), units=2, depth_mm=3)
    >>> units = ma.decompose(sim.recording, rounds=2)
    >>> ma.match_units(units, units[1:])
    UnitMatches(1 matched, 1 only in the first, 0 only in the second)
    """

    matches: tuple[Match, ...]
    only_first: tuple[int, ...]
    only_second: tuple[int, ...]
    similarity: FloatArray
    shift_mm: tuple[float, float]
    turn_deg: float
    velocity_ratio: float
    cautions: tuple[str, ...]

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each match. Units count from 1. Needs pandas."""
        return data_frame(MATCH_COLUMNS, map(match_row, self.matches))

    def __repr__(self) -> str:
        return (
            f"UnitMatches({len(self.matches)} matched, {len(self.only_first)} only in the "
            f"first, {len(self.only_second)} only in the second)"
        )


def match_row(match: Match) -> dict[str, float]:
    """`MATCH_COLUMNS` by name."""
    return dict(zip(MATCH_COLUMNS, (match.first + 1, match.second + 1, *match[2:]), strict=True))


def match_units(first: UnitSet, second: UnitSet, *, min_probability: float = 0.9) -> UnitMatches:
    """Find the units that two visits share, by their potentials.

    The grid may have moved by up to 16 mm along its columns and 12 mm across, and may have turned
    by a few degrees; its rows must run the same way. For two decompositions of the same signal,
    use `compare_units`.

    Parameters
    ----------
    first, second : MotorUnits
        All the units of each visit: the others show how alike strangers are.
    min_probability : float
        The least probability of a match. Lower it for more matches, and more false ones.

    Returns
    -------
    UnitMatches

    Raises
    ------
    InputError
        If the montages or the grids' spacings differ, or there are no waveforms to compare.

    Examples
    --------
    >>> sim = ma.simulate(ma.Grid.rectangular(6, 3, ied_mm=8), units=2, depth_mm=3)
    >>> units = ma.decompose(sim.recording, rounds=2)
    >>> [(match.first, match.second) for match in ma.match_units(units, units[::-1]).matches]
    [(0, 1), (1, 0)]
    """
    from scipy.optimize import linear_sum_assignment

    require_units(first=first, second=second)
    require_positive(min_probability=min_probability)
    if min_probability > 1:
        raise InputError(f"min_probability is at most 1, got {min_probability!r}.")
    grids = _grids(first, second)
    rows, columns = _usable(first), _usable(second)
    similarity = np.full((len(first), len(second)), np.nan)
    chance, move = np.zeros(similarity.shape), Move()
    if rows and columns:
        visits = Potentials(first, rows, grids[0]), Potentials(second, columns, grids[1])
        if first.grid and second.grid:
            move = find_move(*visits)
        alike = likeness(*visits, move)
        similarity[np.ix_(rows, columns)] = 1 - alike.distance
        chance[np.ix_(rows, columns)] = probabilities(alike)
    chance[chance < min_probability] = 0
    matches = tuple(
        Match(int(i), int(j), float(similarity[i, j]), float(chance[i, j]))
        for i, j in zip(*linear_sum_assignment(chance, maximize=True), strict=True)
        if chance[i, j]
    )
    if not (matches and first.grid and second.grid):
        move = Move(*[math.nan] * len(move))
    return UnitMatches(
        matches=matches,
        only_first=tuple(sorted(set(range(len(first))) - {match.first for match in matches})),
        only_second=tuple(sorted(set(range(len(second))) - {match.second for match in matches})),
        similarity=read_only(similarity),
        shift_mm=(move.along_mm, move.across_mm),
        turn_deg=math.degrees(move.turn_rad),
        velocity_ratio=math.exp(move.speed),
        cautions=_cautions(first, second, len(matches)),
    )


def _usable(units: UnitSet) -> list[int]:
    return [
        index
        for index, unit in enumerate(units)
        if len(unit.discharges) >= _FEWEST_DISCHARGES and unit.muap_uv.any()
    ]


def _good_channels(units: UnitSet) -> int:
    return len(units.channel_numbers) - len(units.bad_channels)


def _grids(first: UnitSet, second: UnitSet) -> tuple[Grid, Grid]:
    """Without both grids, channel stands against channel."""
    for name, units in (("first", first), ("second", second)):
        if len(units) and _good_channels(units) < _FEWEST_CHANNELS:
            raise InputError(
                f"The {name} units have waveforms on under {_FEWEST_CHANNELS} channels. If they "
                "were loaded without EMG, give load_units their recording."
            )
    if first.montage != second.montage:
        raise InputError(f"The first units are {first.montage} and the second {second.montage}.")
    if first.grid and second.grid:
        if not math.isclose(first.grid.ied_mm, second.grid.ied_mm, rel_tol=0.02):
            raise InputError(f"The grids' spacings differ: {first.grid} and {second.grid}.")
        return first.grid, second.grid
    counts = len(first.channel_numbers), len(second.channel_numbers)
    if counts[0] != counts[1]:
        raise InputError("The units have {} and {} channels. Give both a grid.".format(*counts))
    grid = first.grid or second.grid or Grid.linear(counts[0], ied_mm=1)
    return grid, grid


def _cautions(first: UnitSet, second: UnitSet, matched: int) -> tuple[str, ...]:
    channels = min(_good_channels(first), _good_channels(second))
    doubts = {
        "Without a grid the electrodes are taken not to have moved.": not (
            first.grid and second.grid
        ),
        f"{channels} channels tell few units apart.": channels < _FEW_CHANNELS,
        "No pair is closer than strangers come by chance.": not matched,
        f"With under {_FEW_MATCHES} matches the grid's move is uncertain, and so are they.": (
            0 < matched < _FEW_MATCHES
        ),
    }
    return tuple(text for text, applies in doubts.items() if applies)
