"""The probability that two units are the same, from how alike they are and how crowded.

No threshold on a correlation can serve: neighbours in one muscle correlate by 0.95 and more, and
one unit's two visits may do worse. So the distance that a unit has from itself is inferred from
all units together, and each pair is weighed against the chance that a stranger comes as close.
That no unit is shared at all is one of the hypotheses.
"""

import itertools

import numpy as np

from myoarray._matching.shapes import Likeness, mutual_nearest
from myoarray._model.arrays import FloatArray

# The hypotheses.
_LEVELS = np.geomspace(0.002, 0.12, 19)  # a usual unit's distance from itself
_USUAL_LEVEL = 0.015  # as in simulations and within a real recording; e times it is one SD
_NOISE_SHARES = (0.0, 0.5, 0.9)  # of that distance, which grows for small units and short trains
_SHARED = np.array([0.2, 0.4, 0.6, 0.8, 0.95])  # of the units of the visit with fewer

_PRIOR_ODDS = 0.003  # of any unit being shared; it pays for the move and the gain that are fitted
_SCATTER = 0.25  # of the logarithm of a unit's distance from itself; 0.15 to 0.35 was measured
_GAIN_SD, _GAIN_SD_PER_DISTANCE = 0.04, 0.7  # of one unit's log amplitude, beyond the common gain
_STRANGER_GAIN_SD = 0.4  # the same between neighbours in shape; amplitudes span a decade
_FREEDOM = 5  # of Student's t for both, as some units change far more than most
_GROWTH = 2.0  # strangers within a distance, as its power: they differ in four ways or more
_USUAL_DENSITY = 4.0  # the factor of that power for one stranger, where there are too few to tell
_RANK = 4  # the neighbour that shows the density; the nearest may be the unit itself
_ROUNDS = 30  # of belief propagation


def probabilities(alike: Likeness) -> FloatArray:
    """(first, second). No row or column sums to more than 1."""
    if alike.distance.shape[0] > alike.distance.shape[1]:
        return probabilities(Likeness(*(part.T for part in alike))).T
    rows, columns = mutual_nearest(alike.distance)
    best = np.argsort((alike.distance / (1 + alike.noise))[rows, columns])[: len(rows) // 2 + 1]
    gain = alike.gain - np.median(alike.gain[rows[best], columns[best]])
    ratios = np.array(
        [
            _ratios(alike.distance, gain, level * (1 - share + share * alike.noise))
            for level, share in itertools.product(_LEVELS, _NOISE_SHARES)
        ]
    )
    shared = _SHARED[:, None, None]
    evidence = np.log(1 - shared + shared * ratios.mean(axis=2)).sum(axis=2)
    evidence -= np.log(_LEVELS / _USUAL_LEVEL).repeat(len(_NOISE_SHARES)) ** 2 / 2
    none = np.log(evidence.size / _PRIOR_ODDS)
    posterior = np.exp(evidence - np.logaddexp(np.logaddexp.reduce(evidence, axis=None), none))
    total = np.zeros(gain.shape)
    for i, k in np.argwhere(posterior > 1e-3):
        unshared = gain.shape[1] - _SHARED[i] * len(gain)
        total += posterior[i, k] * _one_to_one(
            ratios[k] * _SHARED[i] / (1 - _SHARED[i]) / max(unshared, 1)
        )
    return total


def _ratios(distance: FloatArray, gain: FloatArray, expected: FloatArray) -> FloatArray:
    """How much likelier each pair's looks are if it is one unit, at the ``expected`` distance."""
    distance = np.maximum(distance, expected * np.exp(-_SCATTER))  # closer is never worse
    same = _student(np.log(distance / expected), _SCATTER) / distance
    same *= _student(gain, _GAIN_SD + _GAIN_SD_PER_DISTANCE * expected)
    apart = np.maximum(distance - expected, _SCATTER * expected)
    density = np.exp((_log_density(apart)[:, None] + _log_density(apart.T)) / 2)
    strange = density * _GROWTH * apart ** (_GROWTH - 1) * _student(gain, _STRANGER_GAIN_SD)
    return np.asarray(same / strange)


def _log_density(apart: FloatArray) -> FloatArray:
    """Of strangers near each row's unit: half its own neighbourhood's, and half the usual one."""
    rank = min(_RANK, apart.shape[1])
    if rank == 1:
        return np.full(len(apart), np.log(_USUAL_DENSITY))
    own = np.log((rank - 1) / (apart.shape[1] - 1) / np.sort(apart)[:, rank - 1] ** _GROWTH)
    return np.asarray((own + np.append(own, np.log(_USUAL_DENSITY)).mean()) / 2)


def _student(x: FloatArray, scale: float | FloatArray) -> FloatArray:
    """The density, with the constant of five degrees of freedom."""
    return np.asarray(0.38 / scale * (1 + (x / scale) ** 2 / _FREEDOM) ** (-(_FREEDOM + 1) / 2))


def _one_to_one(odds: FloatArray) -> FloatArray:
    """Each pair's probability where no unit has two partners, by belief propagation."""
    free = np.ones(odds.shape)
    for _ in range(_ROUNDS):
        wanted = odds * free
        claims = odds / (1 + np.maximum(wanted.sum(axis=1, keepdims=True) - wanted, 0))
        free = 1 / (1 + np.maximum(claims.sum(axis=0) - claims, 0))
    return np.asarray(odds * free / (1 + (odds * free).sum(axis=1, keepdims=True)))
