"""Checks on the discharges and sources that other programs store."""

import numpy as np

from myoarray._io.contents import damaged
from myoarray._io.variables import Value, as_matrix
from myoarray._model.arrays import Float32Array, FloatArray, IntArray


def discharge_samples(stored: FloatArray, samples: int, *, first: int) -> IntArray:
    """Sample numbers from 0, out of numbers that count from ``first``."""
    times = stored.ravel() - first
    if not ((times >= 0) & (times < samples) & (times == np.rint(times))).all():
        raise damaged(f"a discharge is not at one of the {samples} samples")
    return times.astype(np.int64)


def sources_of(value: Value, units: int, samples: int) -> Float32Array | None:
    """The value as one source for each unit, if it has that shape either way round."""
    matrix = as_matrix(value)
    if matrix is None or matrix.shape not in ((units, samples), (samples, units)):
        return None
    load, _ = matrix.signals(time_axis=int(matrix.shape[1] == samples))
    return load(range(units), slice(0, samples))
