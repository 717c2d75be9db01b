"""The order along a linear array that the signals suggest."""

from functools import cache

import numpy as np

from myoarray._model.arrays import BoolArray, FloatArray, IntArray
from myoarray._prepare.wiring.likeness import Likeness

_LONG_LINK = 1.45  # times the usual link; skipping one electrode gives 1.5 to 2
_LONG_DIFFERENTIAL_LINK = 2.5  # their amplitude dips sharply at the innervation zone
_DETOUR = 1.2  # a link over the distance that skips it; noise alone stays below this
_DISORDERED_SHARE = 0.4  # of the triples; a zone under a short array disorders up to a third
_WORTHWHILE = 1.3  # the factor by which another order must shorten the links
_CLEAR_TRAVEL = 0.55  # real arrays in their true order reach 0.65 to 0.9
_MORE_TRAVEL = 0.05  # one misplaced end of eight channels costs twice this


def better_order(alike: Likeness) -> IntArray | None:
    """Another order of the channels, if it is clearly right; else None.

    Distances propose it, and it must then show a wave that passes from channel to channel.
    """
    proposed = _shorter_path(alike)
    order = None if proposed is None else _with_unusable_in_place(proposed, alike.usable)
    if order is None:
        return None
    given = _travel(alike, np.arange(len(order)))
    return order if _travel(alike, order) > max(_CLEAR_TRAVEL, given + _MORE_TRAVEL) else None


def _travel(alike: Likeness, order: IntArray) -> float:
    """How nearly each double differential is its neighbour's copy, at one delay for all."""
    differences = 2 if alike.monopolar else 1
    double = np.diff(alike.spectra[order], differences, axis=0)
    power = np.square(np.abs(double)).sum(axis=(1, 2)) + 1e-30
    cross = (double[1:] * double[:-1].conj()).sum(axis=1) * 2 / (power[1:] + power[:-1])[:, None]
    is_whole = (
        np.convolve(alike.usable[order], np.ones(differences + 2), "valid") == differences + 2
    )
    curves = (cross[is_whole[: len(cross)]] @ alike.turns).real
    either_way = np.maximum(curves, curves[:, ::-1])
    return float(either_way.mean(axis=0).max()) if len(curves) >= 2 else 0.0


def _with_unusable_in_place(order: IntArray, usable: BoolArray) -> IntArray | None:
    """Nothing shows where a faulty channel lies, so it stays between its neighbours, if it can."""
    kept = [int(c) for c in order if usable[c]]
    for channel in np.flatnonzero(~usable).tolist():
        beside = sorted(kept.index(c) for c in (channel - 1, channel + 1) if c in kept)
        if len(beside) == 2 and beside[1] - beside[0] == 1:
            kept.insert(beside[1], channel)
        elif channel in (0, len(order) - 1) and beside in ([0], [len(kept) - 1]):
            kept.insert(len(kept) if beside[0] else 0, channel)
        else:
            return None
    return np.array(kept)


def _shorter_path(alike: Likeness) -> IntArray | None:
    """None unless the given order is implausible and another mends it.

    A shorter path alone proves nothing: channels either side of an innervation zone mirror each
    other, so folding a correct array there shortens it. Links shorter than the usual one
    therefore earn nothing, and the search stays as near to the given order as it can.
    """
    distance, monopolar = alike.distance_uv, alike.monopolar
    given = np.arange(len(distance))
    links = _links(distance, given)
    if len(links) < 3:
        return None
    if _line_disorder(distance, given) > _DISORDERED_SHARE:
        nearest = np.sort(distance[alike.usable], axis=1)
        usual = float(np.median(nearest[:, 2]))
        starts = (given, _along_main_axis(alike))
        orders = [_descend(np.fmax(distance, usual), start) for start in starts]
        order = min(orders, key=lambda o: float((np.fmax(_links(distance, o), usual) ** 2).mean()))
        order = _straightened(distance, order)
        is_orderly = _line_disorder(distance, order) < _DISORDERED_SHARE
        gain = _WORTHWHILE if monopolar else _WORTHWHILE**2
        if is_orderly and links.mean() > gain * _links(distance, order).mean():
            return order
    usual = float(np.median(links))
    if links.max() > (_LONG_LINK if monopolar else _LONG_DIFFERENTIAL_LINK) * usual:
        order = _straightened(distance, _descend(np.fmax(distance, usual), given))
        if links.max() > _WORTHWHILE * max(_links(distance, order).max(), usual):
            return order
    return None


def disorder(distance: FloatArray, triples: IntArray) -> float:
    """The share of three in a row whose ends are clearly closer than two of them side by side."""
    first, middle, last = triples.T
    longer, across = (
        np.maximum(distance[first, middle], distance[middle, last]),
        distance[first, last],
    )
    known = np.isfinite(longer)
    return float((longer[known] > _DETOUR * across[known]).mean()) if known.any() else 0.0


def _line_disorder(distance: FloatArray, order: IntArray) -> float:
    return disorder(distance, np.lib.stride_tricks.sliding_window_view(order, 3))


def _links(distance: FloatArray, order: IntArray) -> FloatArray:
    links = distance[order[:-1], order[1:]]
    return links[np.isfinite(links)] if np.isfinite(links).any() else np.full(1, np.inf)


def _along_main_axis(alike: Likeness) -> IntArray:
    """Classical scaling to one dimension."""
    squares = np.nan_to_num(alike.distance_uv**2)
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1)[:, None] + squares.mean()
    return np.argsort(np.linalg.eigh(centred)[1][:, 0])


@cache
def _moves(count: int) -> IntArray:
    """Permutations that reverse, rotate or move a stretch, or swap its ends; the identity first."""
    places = list(range(count))
    moves = [places]
    for first in range(count):
        for last in range(first + 1, count + 1):
            before, part, after = places[:first], places[first:last], places[last:]
            moves.append(before + part[::-1] + after)
            moves.append(before + part[1:] + part[:1] + after)
            moves.append(before + part[-1:] + part[:-1] + after)
            moves.append(before + part[-1:] + part[1:-1] + part[:-1][:1] + after)
            moves.append(before[::-1] + part + after[::-1])
            for piece in (part, part[::-1]):
                moves += [piece + before + after, before + after + piece]
    return np.array(moves)


def _descend(cost: FloatArray, order: IntArray) -> IntArray:
    """Take the best move until none shortens the path by a clear part of a link."""
    squares = cost**2
    for _ in range(2 * len(order)):
        orders = order[_moves(len(order))]
        totals = squares[orders[:, :-1], orders[:, 1:]].sum(axis=1)
        if totals.min() > totals[0] - 0.5 * squares.min():
            break
        order = orders[np.argmin(totals)]
    return order


def _straightened(distance: FloatArray, order: IntArray) -> IntArray:
    """Swap two side by side wherever that clearly shortens both links beside them."""
    order = order.copy()
    for i in range(len(order) - 1):
        a, b = order[i], order[i + 1]
        beside = [
            (order[j], near, far)
            for j, near, far in ((i - 1, a, b), (i + 2, b, a))
            if 0 <= j < len(order)
        ]
        if all(distance[c, near] > _DETOUR * distance[c, far] for c, near, far in beside):
            order[i], order[i + 1] = b, a
    return order
