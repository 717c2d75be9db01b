"""The sampling rate behind a column of times."""

import numpy as np

from myoarray._model.arrays import FloatArray


def rate_from_times(times_s: FloatArray) -> float | None:
    steps = np.diff(times_s)
    if not len(steps) or not (steps > 0).all():
        return None
    return float(f"{len(steps) / (times_s[-1] - times_s[0]):.7g}")
