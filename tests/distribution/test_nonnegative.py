import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import lsq_linear

from myoarray._distribution.nonnegative import solve_nonnegative


@given(st.integers(0, 2**32), st.integers(1, 40), st.floats(0, 3), st.booleans())
def test_reaches_scipys_optimum_from_any_start(seed, unknowns, decades, warm):
    rng = np.random.default_rng(seed)
    a = rng.standard_normal((60, unknowns)) * np.logspace(0, -decades, unknowns)
    a = a @ np.linalg.qr(rng.standard_normal((unknowns, unknowns))).Q
    b = rng.standard_normal(60)
    x = solve_nonnegative(a.T @ a, a.T @ b, warm * rng.standard_normal(unknowns).clip(0))
    expected = lsq_linear(a, b, bounds=(0, np.inf), method="bvls", tol=1e-14, max_iter=1000).x
    assert x.min() >= 0
    np.testing.assert_allclose(x, expected, atol=1e-6 * max(expected.max(), 1))
