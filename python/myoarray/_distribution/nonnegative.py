"""Non-negative least squares from a warm start, which the bootstrap needs and SciPy's lacks."""

import numpy as np

from myoarray._model.arrays import FloatArray

_TOLERANCE = 1e-10  # a little above the rounding of float64 sums
_LENGTH_POWERS = np.linspace(1, 0, 8)  # steps from the first bound to the whole, in equal ratios


def solve_nonnegative(gram: FloatArray, target: FloatArray, start: FloatArray) -> FloatArray:
    """The x >= 0 that minimises x' gram x / 2 - target' x; gram positive definite, start >= 0.

    Newton steps on the free unknowns, projected onto x >= 0 and shortened until the cost falls
    (after Bertsekas 1982).
    """
    x = start.copy()
    for _ in range(10 * len(x)):
        descent = target - gram @ x
        free = np.flatnonzero((x > 0) | (descent > 0))
        if not len(free) or np.abs(descent[free]).max() <= _TOLERANCE * np.abs(target).max():
            break
        while True:
            block = gram.take(free, axis=0).take(free, axis=1)
            step = np.linalg.solve(block, descent[free])
            blocked = (x[free] == 0) & (step < 0)
            if not blocked.any():
                break
            free = free[~blocked]
        # The cost is sure to fall up to the first bound; try longer steps too.
        falling = step < 0
        first_bound = np.min(x[free][falling] / -step[falling], initial=1.0)
        lengths = (first_bound * (1 + 1e-12)) ** _LENGTH_POWERS
        moves = np.maximum(lengths[:, None] * step, -x[free])
        x[free] += moves[((0.5 * moves @ block - descent[free]) * moves).sum(axis=1).argmin()]
    return x
