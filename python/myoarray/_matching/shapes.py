"""The grid's move between two visits, and how unlike their potentials are once it is undone."""

from typing import Any, NamedTuple

import numpy as np

from myoarray._matching.potentials import FREQUENCIES_HZ, Potentials, Spectra
from myoarray._model.arrays import FloatArray, IntArray

_LAGS_S = np.arange(-80, 81) * 5e-5  # steps that cost under 0.1 % of a correlation
_TURNS = np.exp(2j * np.pi * _LAGS_S[:, None] * FREQUENCIES_HZ)
_LEAST_DISTANCE = 0.002  # what those steps and the interpolation leave between equal potentials
_USUAL_MOVE = np.array([8.0, 6.0, 0.06, 0.08])  # SDs, for a grid that is put back with care
_FARTHEST_MOVE = 2 * _USUAL_MOVE
_STEPS_MM = 2.0, 1.5  # of the scans along and across, well within a potential's width
_MOST_TRIALS = 100  # of a fine search, which is then within a few tenths of a millimetre
_PRIOR_PAIRS = 3  # that a uniform misfit counts for, when the weights are learnt


class Move(NamedTuple):
    """Of the grid over the muscle, from the first visit to the second."""

    along_mm: float = 0.0
    across_mm: float = 0.0
    turn_rad: float = 0.0
    """About its middle, from the direction of rising rows towards that of rising columns."""
    speed: float = 0.0
    """The logarithm of the ratio of conduction velocities."""


class Likeness(NamedTuple):
    """Each is (units of the first visit, units of the second)."""

    distance: FloatArray
    """1 less the correlation, at the best lag."""
    gain: FloatArray
    """The logarithm of the ratio of the amplitudes."""
    noise: FloatArray
    """In proportion to the distance that averaging a finite train leaves; 1 at the median."""


def find_move(first: Potentials, second: Potentials) -> Move:
    """The one under which the better half of the units come closest to a partner.

    Even strangers share their zone, direction and usual velocity, so these are found first. Only
    then does the shift across show, by the units that are the same.
    """
    from scipy.optimize import minimize

    size_mm = np.minimum(first.size_mm, second.size_mm)
    farthest = np.minimum(_FARTHEST_MOVE, [*size_mm / 3, size_mm.min(), np.inf])

    def cost(move: FloatArray) -> float:
        """Roughly a log likelihood, so that it can be weighed against the prior."""
        distance = _compared(*_read(first, second, Move(*move.clip(-farthest, farthest))))[0]
        nearest = np.sort(distance.min(axis=int(len(distance) <= distance.shape[1])))
        better = nearest[: (len(nearest) + 1) // 2]
        return float(3 * np.log(better).sum() + np.square(move / _USUAL_MOVE).sum() / 2)

    def scanned(move: FloatArray, axis: int) -> FloatArray:
        reach = farthest[axis] // _STEPS_MM[axis]
        places = _STEPS_MM[axis] * np.arange(-reach, reach + 1)
        return min((np.where(np.arange(4) == axis, place, move) for place in places), key=cost)

    def refined(move: FloatArray, axes: list[int]) -> FloatArray:
        steps = np.diag(_USUAL_MOVE)[[axis for axis in axes if farthest[axis] > 0]]
        simplex = 0.3 * np.eye(len(steps) + 1, len(steps), -1)
        options: Any = {
            "initial_simplex": simplex,
            "maxfev": _MOST_TRIALS,
            "xatol": 0.03,
            "fatol": 0.2,
        }

        def cost_at(x: FloatArray) -> float:
            return cost(move + x @ steps)

        best = minimize(cost_at, np.zeros(len(steps)), method="Nelder-Mead", options=options)
        return np.asarray(move + best.x @ steps).clip(-farthest, farthest)

    move = refined(scanned(np.zeros(4), 0), [0, 2, 3])
    return Move(*refined(scanned(move, 1), [0, 1, 2, 3]).tolist())


def likeness(first: Potentials, second: Potentials, move: Move) -> Likeness:
    """Of every pair, in the features that these two visits show to be reliable."""
    from scipy.fft import dctn

    a, b = (dctn(spectra, axes=(2, 3), norm="ortho") for spectra in _read(first, second, move))
    weights = _weights(a, b)[:, None]
    distance, sizes_a, sizes_b = _compared(a * weights, b * weights)
    noise_a, noise_b = 1 / (first.counts * sizes_a**2), 1 / (second.counts * sizes_b**2)
    gain = np.log(sizes_b / sizes_a[:, None])
    noise = noise_a[:, None] / np.median(noise_a) + noise_b / np.median(noise_b)
    return Likeness(distance, gain, noise / 2)


def mutual_nearest(distance: FloatArray) -> tuple[IntArray, IntArray]:
    """The pairs of which each is the other's nearest. There is always one."""
    partners = distance.argmin(axis=1)
    rows = np.flatnonzero(distance.argmin(axis=0)[partners] == np.arange(len(distance)))
    return rows, partners[rows]


def _read(first: Potentials, second: Potentials, move: Move) -> tuple[Spectra, Spectra]:
    """Both visits' spectra at the same places of the muscle, where both grids covered it."""
    shift_mm = np.array(move[:2])
    low_mm, high_mm = np.maximum(shift_mm, 0), np.minimum(first.size_mm, second.size_mm + shift_mm)
    counts = np.round(np.minimum(first.size_mm, second.size_mm) / first.ied_mm).astype(int) + 1
    lines = map(np.linspace, low_mm, high_mm, counts)
    places_mm = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    middle_mm = (low_mm + high_mm) / 2
    cos, sin = np.cos(move.turn_rad / 2), np.sin(move.turn_rad / 2)
    turn = np.array([[cos, sin], [-sin, cos]])
    a, seen_a = first.read((places_mm - middle_mm) @ turn + middle_mm, -move.speed / 2)
    b, seen_b = second.read((places_mm - middle_mm) @ turn.T + middle_mm - shift_mm, move.speed / 2)
    seen = np.minimum(seen_a, seen_b) + 1e-6
    return a * seen, b * seen


def _compared(a: Spectra, b: Spectra) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The distance of every pair, and the size of each unit of either visit."""
    a, b = (np.ascontiguousarray(x).reshape(*x.shape[:2], -1) for x in (a, b))
    flat_a, flat_b = a.view(np.float64), b.view(np.float64)
    sizes_a, sizes_b = (np.sqrt(np.einsum("fup,fup->u", x, x)) + 1e-30 for x in (flat_a, flat_b))
    cross = (a @ b.conj().transpose(0, 2, 1)).reshape(len(a), -1)
    at_lags = np.c_[_TURNS.real, -_TURNS.imag] @ np.r_[cross.real, cross.imag]
    correlation = at_lags.max(axis=0).reshape(len(sizes_a), -1) / np.outer(sizes_a, sizes_b)
    return np.maximum(1 - correlation, _LEAST_DISTANCE), sizes_a, sizes_b


def _weights(a: Spectra, b: Spectra) -> FloatArray:
    """For each frequency in time and space: high where the likeliest pairs agree.

    Noise spoils the coarse features, and a shift between electrodes the fine ones. Which matters
    more differs from one study to the next, so it is learnt.
    """
    from scipy.ndimage import uniform_filter

    distance, sizes_a, sizes_b = _compared(a, b)
    rows, columns = mutual_nearest(distance)
    a, b = (x[:, i] / s[i, None, None] for x, i, s in ((a, rows, sizes_a), (b, columns, sizes_b)))
    lags = (_TURNS @ (a * b.conj()).sum(axis=(2, 3))).real.argmax(axis=0)
    own = distance[rows, columns]
    misfits = abs(a * _TURNS[lags].T[..., None, None] - b) ** 2 / own[:, None, None]
    misfit, power = (
        uniform_filter(values.mean(axis=1), (3, 3, 1), mode="nearest") + 1e-30
        for values in (misfits, abs(a) ** 2 + abs(b) ** 2)
    )
    misfit = (len(rows) * misfit + _PRIOR_PAIRS * power) / (len(rows) + _PRIOR_PAIRS) * own.mean()
    return np.asarray(
        np.maximum(1 - misfit / power, 0.1) ** 2 / np.sqrt(misfit + 0.01 * misfit.mean())
    )
