"""All units' discharges at once, so that overlapping potentials go to the right units."""

import numpy as np

from myoarray._core import separation
from myoarray._model.arrays import FloatArray, IntArray
from myoarray._runtime.workers import Workers
from myoarray._units.search.residual import TICKS, Residual, Train
from myoarray._units.search.templates import Model, Piece

REFRACTORY = 6
"""Frames: 3 ms, under the shortest doublets."""
DOUBLET = 30
"""Frames: two discharges within 15 ms are a doublet."""
RIVALRY = 10
"""Frames within which another discharge can stand for one."""

_DOUBLET_HEIGHT = 9.0  # SDs; a fainter train would take pairs of strangers for doublets
_SETTLED_SHARE = 0.98
_NOISE_LAGS = np.r_[-90:-19:10, 20:91:10]  # where a source is read for its noise


def resolve(
    trains: list[Train], model: Model, residual: Residual, workers: Workers, *, sweeps: int
) -> None:
    """Renew the trains' discharges and heights, and the residual with them."""
    refractories = [REFRACTORY if t.height >= _DOUBLET_HEIGHT else DOUBLET for t in trains]

    def resolve_piece(piece: Piece) -> tuple[IntArray, IntArray, FloatArray]:
        """Ticks, their owners, and the power of the owner's residual score near each."""
        scores, phases = model.scores(piece)
        overlaps, penalties = model.levels[piece.level].overlaps, model.penalties[piece.level]
        for _ in range(sweeps):
            separation.resolve_superposition(
                scores, phases, overlaps, penalties, REFRACTORY, RIVALRY, refractories
            )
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
        train.height = 0.0
        if len(train.ticks) > 1:
            energy = model.unbiased[model.level_of[train.samples], unit].mean()
            train.height = float(energy / np.sqrt(noise[owners == unit].mean() + 1e-30))


def apart(ticks: IntArray) -> IntArray:
    """Without those that follow another too soon for any unit."""
    return ticks[np.diff(ticks, prepend=0) >= REFRACTORY * TICKS]
