"""How well two discharge trains agree, and which units of two sets are the same."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from myoarray._model.arrays import FloatArray, IntArray, read_only
from myoarray._model.checks import require_positive
from myoarray._model.errors import InputError
from myoarray._units.values import MotorUnit, UnitSet

TOLERANCE_S = 0.0005  # the field's convention: a sample at 2048 Hz
MAX_SHIFT_S = 0.05  # programs may mark any instant of a potential, or of an extended filter

_SAME_UNIT = 0.3  # the customary rate of agreement for a duplicate
_FEWEST_SHARED = 8  # discharges; some shift lines up a few of any two trains


class Agreement(NamedTuple):
    rate: float
    """common / (common + only in a + only in b); 0 if both trains are empty."""
    common: int
    shift: int
    """The samples by which b trails a."""


def agreement(
    a: IntArray,
    b: IntArray,
    fs_hz: float,
    *,
    tolerance_s: float = TOLERANCE_S,
    max_shift_s: float = MAX_SHIFT_S,
) -> Agreement:
    """The rate of agreement of two rising trains, after the best constant shift.

    The tolerance is rounded to whole samples, and is at least one.
    """
    tolerance = max(1, round(tolerance_s * fs_hz))
    reach = round(max_shift_s * fs_hz) + tolerance
    first = np.searchsorted(b, a - reach)
    counts = np.searchsorted(b, a + reach, side="right") - first
    in_a = np.repeat(np.arange(len(a)), counts)
    if not len(in_a):
        return Agreement(0.0, 0, 0)
    in_b = np.arange(len(in_a)) + np.repeat(first - (np.cumsum(counts) - counts), counts)
    lags = b[in_b] - a[in_a]
    ordered = np.sort(lags)
    ends = np.searchsorted(ordered, ordered + 2 * tolerance, side="right")
    start = int(np.argmax(ends - np.arange(len(ordered))))
    near = (lags >= ordered[start]) & (lags <= ordered[start] + 2 * tolerance)
    # A discharge counts once, even if two of the other train are near it.
    common = 1 + int(min(np.count_nonzero(np.diff(side[near])) for side in (in_a, in_b)))
    shift = int(ordered[(start + ends[start] - 1) // 2])
    return Agreement(common / (len(a) + len(b) - common), common, shift)


def is_same_unit(a: IntArray, b: IntArray, fs_hz: float) -> bool:
    """Whether two trains share more discharges than synchrony or chance explain."""
    shared = agreement(a, b, fs_hz)
    return shared.rate >= _SAME_UNIT and shared.common >= _FEWEST_SHARED


class UnitMatch(NamedTuple):
    """Two trains of one unit.

    Attributes
    ----------
    first, second : int
        The unit's index in each set.
    agreement : float
        Their rate of agreement, from 0 to 1.
    shift_s : float
        By how much the second train trails the first.
    """

    first: int
    second: int
    agreement: float
    shift_s: float


@dataclass(frozen=True, repr=False, eq=False)
class UnitComparison:
    """What `compare_units` returns.

    Attributes
    ----------
    matches : tuple of UnitMatch
        In the order of the first set. No unit stands in two.
    only_first, only_second : tuple of int
        The units without a match.
    agreement : ndarray
        (units of the first set, units of the second): the rate of agreement of every pair.
    """

    matches: tuple[UnitMatch, ...]
    only_first: tuple[int, ...]
    only_second: tuple[int, ...]
    agreement: FloatArray

    def __repr__(self) -> str:
        return (
            f"UnitComparison({len(self.matches)} matched, {len(self.only_first)} only in the "
            f"first, {len(self.only_second)} only in the second)"
        )


def compare_units(
    first: Iterable[MotorUnit | ArrayLike],
    second: Iterable[MotorUnit | ArrayLike],
    *,
    fs_hz: float | None = None,
    tolerance_s: float = TOLERANCE_S,
    min_agreement: float = 0.3,
) -> UnitComparison:
    """Match two sets of units one to one, so that the summed rate of agreement is largest.

    The rate is common / (common + only in one + only in the other), after the best constant shift
    of up to 50 ms. It compares times, so it suits two results for one contraction, such as those
    of two programs or two grids.

    Parameters
    ----------
    first, second : MotorUnits, or list of trains in samples
        Two MotorUnits are compared on the clock of their ``start_s``.
    fs_hz : float, optional
        Needed if both are lists.
    tolerance_s : float
        How near two discharges must be to be common; at least one sample.
    min_agreement : float
        Pairs under this rate stay unmatched.

    Returns
    -------
    UnitComparison

    Raises
    ------
    InputError
        If the sampling rate is missing or differs, or a train is not in whole samples.

    Examples
    --------
    >>> ma.compare_units([[100, 300, 520, 700]], [[110, 310, 530]], fs_hz=1000).matches
    (UnitMatch(first=0, second=0, agreement=0.75, shift_s=0.01),)
    """
    from scipy.optimize import linear_sum_assignment

    require_positive(tolerance_s=tolerance_s, min_agreement=min_agreement)
    if min_agreement > 1:
        raise InputError(f"min_agreement is a share, at most 1; got {min_agreement!r}.")
    fs_hz = _common_rate(fs_hz, first, second)
    offset = 0
    if isinstance(first, UnitSet) and isinstance(second, UnitSet):
        offset = round((second.start_s - first.start_s) * fs_hz)
    rows, columns = _trains("first", first), [b + offset for b in _trains("second", second)]
    table = [[agreement(a, b, fs_hz, tolerance_s=tolerance_s) for b in columns] for a in rows]
    rates = np.array([[cell.rate for cell in row] for row in table])
    rates = rates.reshape(len(rows), len(columns))
    best = linear_sum_assignment(np.where(rates >= min_agreement, rates, 0), maximize=True)
    matches = tuple(
        UnitMatch(int(i), int(j), table[i][j].rate, table[i][j].shift / fs_hz)
        for i, j in zip(*best, strict=True)
        if rates[i, j] >= min_agreement
    )
    return UnitComparison(
        matches,
        tuple(sorted(set(range(len(rows))) - {match.first for match in matches})),
        tuple(sorted(set(range(len(columns))) - {match.second for match in matches})),
        read_only(rates),
    )


def _common_rate(fs_hz: float | None, *sets: object) -> float:
    rates = {units.fs_hz for units in sets if isinstance(units, UnitSet)}
    if fs_hz is not None:
        require_positive(fs_hz=fs_hz)
        rates.add(float(fs_hz))
    if not rates:
        raise InputError("Plain discharge trains carry no sampling rate. Pass fs_hz.")
    if len(rates) > 1:
        raise InputError(
            f"The sets have different sampling rates ({min(rates):g} and {max(rates):g} Hz). "
            "Convert one set's discharges to the other's samples, and pass them as a list."
        )
    return rates.pop()


def _trains(name: str, units: Iterable[MotorUnit | ArrayLike]) -> list[IntArray]:
    problem = f"{name} must be motor units, or a list of trains in whole samples (not seconds)."
    try:
        trains = [np.asarray(getattr(unit, "discharges", unit), dtype=float) for unit in units]
    except (TypeError, ValueError) as error:
        raise InputError(problem) from error
    if any(t.ndim != 1 or not ((t == np.round(t)) & (abs(t) < 2**53)).all() for t in trains):
        raise InputError(problem)
    return [np.unique(train).astype(np.int64) for train in trains]
