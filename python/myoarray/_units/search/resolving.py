"""All units' discharges at once, so that overlapping potentials go to the right units.

The whitened signal is taken for a sum of templates w[u], each at its unit's discharges, and white
noise. With r the residual, the *score* of unit u at frame t is s = <r, w[u] at t>. Placing a
discharge there lowers the squared error by 2 s - |w[u]|**2, and changes every score nearby by the
templates' known overlaps. So the core searches on the scores alone: it adds, removes, moves and
trades discharges as long as the error, with a penalty for each, falls.

The rhythm is a prior. Where a unit is due its scores are raised, and where it has just fired they
are lowered, by the log odds times the variance of a score over |w[u]|**2. That settles the close
cases: faint units, and pairs that are nearly alike.
"""

import numpy as np

from myoarray._core import separation
from myoarray._model.arrays import Float32Array, FloatArray, IntArray
from myoarray._runtime.workers import Workers
from myoarray._units.rhythm import rhythms
from myoarray._units.search.residual import TICKS, Residual, Train
from myoarray._units.search.templates import Model, Piece

REFRACTORY = 6
"""Frames: 3 ms, under the shortest doublets."""
DOUBLET = 30
"""Frames: two discharges within 15 ms are a doublet."""
RIVALRY = 10
"""Frames within which another discharge can stand for one."""

_SURE_HEIGHT = 15.0  # SDs; a fainter train would take pairs of strangers for doublets,
_DOUBLET_HEIGHT = 6.0  # so it may have them only in a muscle whose sure trains do,
_DOUBLET_SHARE = 0.01  # in more than this share of their intervals
_SETTLED_SHARE = 0.98  # of its discharges, kept in a pass; a few always stay in dispute
_NOISE_LAGS = np.r_[-90:-19:10, 20:91:10]  # frames from a discharge, where noise is read
_PRIOR_STEP = 16  # frames: 8 ms, within which the rhythm says the same
_PRIOR_HEIGHT = 5.5  # SDs; under it the prior would make a regular train of noise
_PRIOR_PASSES = 3  # sooner, it would hide the short intervals by which a blend is split
_TWIN_DISTANCE = 0.1  # 1 less the similarity: within it no prior, and from twice that all of it
_LOG_ODDS = (-5.0, 2.5)  # the most that the rhythm may say, so that it never outvotes the signal
_NOISE_EXCESS = 2.0  # a score's tails are those of twice its variance, through unknown units
_MISFIT = 0.02  # and its variance has this floor, since no unit repeats exactly


def resolve(
    trains: list[Train], model: Model, residual: Residual, workers: Workers, *, sweeps: int
) -> None:
    """Renew the trains' discharges and heights, and the residual with them."""
    least = _DOUBLET_HEIGHT if _has_doublets(trains) else _SURE_HEIGHT
    refractories = [REFRACTORY if train.height >= least else DOUBLET for train in trains]
    leanings = _leanings(trains, model, residual)

    def resolve_piece(piece: Piece) -> tuple[IntArray, IntArray, FloatArray]:
        """Ticks, their owners, and the power of the owner's residual score near each."""
        scores, phases = model.scores(piece)
        overlaps, penalties = model.levels[piece.level].overlaps, model.penalties[piece.level]
        bias = (leanings * model.energies[piece.level].astype(np.float32))[
            piece.frames // _PRIOR_STEP
        ]
        scores += bias
        for _ in range(sweeps):
            separation.resolve_superposition(
                scores, phases, overlaps, penalties, REFRACTORY, RIVALRY, refractories
            )
        scores -= bias
        phases[~piece.is_own] = 0
        rows, units = np.divmod(np.flatnonzero(phases > 0), len(trains))
        noise = np.square(scores[rows[:, None] + _NOISE_LAGS, units[:, None]], dtype=np.float64)
        ticks = piece.frames[rows] * TICKS + phases[rows, units] - separation.CENTRE_PHASE
        return ticks, units, noise.mean(axis=1)

    found = workers.map(resolve_piece, model.pieces())
    ticks, owners, noise = (np.concatenate(column) for column in zip(*found, strict=True))
    for unit, train in enumerate(trains):
        before = train.samples
        # Neighbouring pieces may each have kept one discharge at their border.
        residual.move(train, apart(np.sort(ticks[owners == unit])))
        kept = np.isin(train.samples, before[:, None] + np.arange(-1, 2)).sum()
        train.is_settled = kept >= _SETTLED_SHARE * max(len(before), len(train.ticks))
        train.passes += 1
        train.height = 0.0  # the usual score of a discharge, over the SD of the scores near by
        if len(train.ticks) > 1:
            energy = model.unbiased[model.level_of[train.samples], unit].mean()
            train.height = float(energy / np.sqrt(noise[owners == unit].mean() + 1e-30))


def _has_doublets(trains: list[Train]) -> bool:
    clear = [train for train in trains if train.height >= _SURE_HEIGHT and len(train.ticks) > 1]
    shares = [np.mean(np.diff(train.samples) <= DOUBLET) for train in clear]
    return bool(shares) and float(np.median(shares)) > _DOUBLET_SHARE


def _leanings(trains: list[Train], model: Model, residual: Residual) -> Float32Array:
    """(steps, trains): what the rhythm adds to a score, as a share of the template's energy."""
    frames = np.arange(0, len(residual.frames), _PRIOR_STEP) + _PRIOR_STEP // 2
    leanings = np.zeros((len(frames), len(trains)), dtype=np.float32)
    found = rhythms([train.samples / residual.fs_hz for train in trains])
    # Between twins the signal says little, and a rhythm that outvoted it would keep them mixed.
    nearest_twin = (model.similarity - np.eye(len(trains))).max(axis=1)
    weights = np.clip((1 - nearest_twin) / _TWIN_DISTANCE - 1, 0, 1)
    for unit, (train, rhythm) in enumerate(zip(trains, found, strict=True)):
        if rhythm is None or train.height < _PRIOR_HEIGHT or train.passes < _PRIOR_PASSES:
            continue
        samples = train.samples
        nearest = samples[np.searchsorted((samples[1:] + samples[:-1]) // 2, frames)]
        # Beside one of its discharges a train is judged as if that one were not there.
        at_s = np.where(abs(nearest - frames) <= _PRIOR_STEP, nearest, frames) / residual.fs_hz
        odds = np.log(rhythm.expectation(at_s) * rhythm.usual_s(at_s)).clip(*_LOG_ODDS)
        leanings[:, unit] = weights[unit] * odds * (_NOISE_EXCESS / train.height**2 + _MISFIT)
    return leanings


def apart(ticks: IntArray) -> IntArray:
    """Without those that follow another too soon for any unit."""
    return ticks[np.diff(ticks, prepend=0) >= REFRACTORY * TICKS]
