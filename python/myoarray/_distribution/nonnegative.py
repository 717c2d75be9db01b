"""Non-negative least squares from a warm start, which the bootstrap needs and SciPy's lacks."""

import numpy as np

from myoarray._model.arrays import FloatArray

_TOLERANCE = 1e-10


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
            block = gram[np.ix_(free, free)]
            step = np.linalg.solve(block, descent[free])
            blocked = (x[free] == 0) & (step < 0)
            if not blocked.any():
                break
            free = free[~blocked]
        # The cost is sure to fall up to the first bound; try longer steps too.
        falling = step < 0
        first_bound = np.min(x[free][falling] / -step[falling], initial=1.0)
        lengths = np.geomspace(first_bound * (1 + 1e-12), 1, 8)
        moves = np.maximum(lengths[:, None] * step, -x[free])
        x[free] += moves[((0.5 * moves @ block - descent[free]) * moves).sum(axis=1).argmin()]
    return x
