"""What stands in for lost samples while a signal is cleaned.

Much of a monopolar signal is common to all electrodes, and cancels in their differences. A straight
line through one channel's gap lacks that part, so the fit of the mains and the filter would treat
the channel unlike its neighbours, also beside the gap. The line therefore gets what the neighbours
predict.
"""

from collections.abc import Mapping
from itertools import islice

import numpy as np

from myoarray._model.arrays import BoolArray, Float32Array, FloatArray

_DONORS = 6  # rows that predict a gap; cables keep most near rows near on the skin
_FURTHEST_ROWS = 16  # one connector; a row further away may lie on another muscle
_FEWEST_LOST = 16  # samples; straight lines through fewer do no harm, and a prediction takes time
_RIDGE = 1e-4  # of each predictor's power, in case some are copies of others


def bridge(x: Float32Array | FloatArray, unknown: BoolArray) -> None:
    """Join the known samples by straight lines, in place."""
    holes = np.flatnonzero(unknown)
    if len(holes) == len(x):
        x[:] = 0
    elif len(holes):
        changes = np.flatnonzero(unknown[1:] != unknown[:-1])
        ends = changes + unknown[changes]
        x[holes] = np.interp(holes, ends, x[ends])


def donors(row: int, rows: int, unknown: Mapping[int, BoolArray]) -> list[int]:
    """The nearest rows that have most of the samples that this one lacks."""
    holes = np.flatnonzero(unknown[row])
    near = (row + side * step for step in range(1, _FURTHEST_ROWS) for side in (-1, 1))
    useful = (
        other
        for other in near
        if 0 <= other < rows
        and (other not in unknown or 2 * np.count_nonzero(unknown[other][holes]) < len(holes))
    )
    return list(islice(useful, _DONORS)) if _FEWEST_LOST <= len(holes) < len(unknown[row]) else []


def donor_weights(
    x: Float32Array,
    unknown: BoolArray,
    others: Float32Array | FloatArray,
    own: Float32Array | None = None,
) -> FloatArray:
    """The mixture of ``others`` that best predicts ``x``.

    ``others`` are its donors, free of mains. ``own`` are waves that ``x`` may hold besides. The
    weights are a least-squares fit to the known steps from sample to sample, which have no drift.
    """
    known = ~(unknown[1:] | unknown[:-1])
    predictors = others if own is None else np.concatenate([others, own])
    steps = np.diff(predictors)[:, known].astype(np.float64)
    products = steps @ steps.T
    products += np.diag(_RIDGE * products.diagonal() + 1e-30)
    return np.asarray(np.linalg.solve(products, steps @ np.diff(x)[known])[: len(others)])


def fill(x: Float32Array, unknown: Mapping[int, BoolArray]) -> None:
    """Add to the straight lines in each row's gaps what its donors predict, in place."""
    for row, where in unknown.items():
        if near := donors(row, len(x), unknown):
            predicted = donor_weights(x[row], where, x[near]) @ x[near]
            straight = predicted.copy()
            bridge(straight, where)
            x[row, where] += (predicted - straight)[where]
