import functools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from numpy.testing import assert_allclose, assert_array_equal

import myoarray as ma
from myoarray._core import svd as jacobi
from myoarray.linalg._svd import pinv, svd

both_precisions = pytest.mark.parametrize("dtype", [np.float32, np.float64])


def check_factors(a):
    factors = svd(a)
    reference = np.linalg.svd(a.astype(float), full_matrices=False)
    assert [(f.shape, f.dtype) for f in factors] == [(f.shape, a.dtype) for f in reference]
    u, s, vt = (f.astype(float) for f in factors)
    tolerance = 30 * np.finfo(a.dtype).eps
    scale = np.maximum(reference.S[..., :1], np.finfo(a.dtype).tiny)
    assert (np.diff(s) <= 0).all()
    assert np.abs((s - reference.S) / scale).max() < tolerance
    assert np.abs((u * (s / scale)[..., None, :]) @ vt - a / scale[..., None]).max() < tolerance
    for gram in (np.swapaxes(u, -1, -2) @ u, vt @ np.swapaxes(vt, -1, -2)):
        assert np.abs(gram - np.eye(s.shape[-1])).max() < tolerance


@both_precisions
@pytest.mark.parametrize(
    "shape", [(1, 1), (5, 3), (37, 4, 4), (2, 9, 3, 11), (17, 16, 16), (16, 200, 3), (2, 90, 70)]
)
def test_matches_lapack(backend, dtype, shape):
    check_factors(np.random.default_rng(0).standard_normal(shape).astype(dtype))


@both_precisions
@pytest.mark.parametrize("shape", [(16, 16), (12, 5), (5, 12)])
def test_degenerate_and_badly_scaled_matrices(backend, dtype, shape):
    rng = np.random.default_rng(1)
    m, n = shape
    a = rng.standard_normal((20, m, n))
    limits = np.finfo(dtype)
    low_rank = a[:, :, :2] @ a[:, :2, :]
    stacks = [0 * a, 0 * a + 1, low_rank, a * (rng.random(a.shape) < 0.1), np.sign(a)]
    stacks += [a * float(limits.max / 100), a * float(limits.tiny), a * float(limits.tiny) / 64]
    stacks += [(1 / (1 + np.add.outer(np.arange(m), np.arange(n))))[None]]
    for decades in (3, 15, np.log10(limits.max) / 2.2):
        for axes in [(20, m, 1), (20, 1, n), a.shape]:
            stacks.append(a * 10 ** rng.uniform(-decades, decades, axes))
        stacks.append(stacks[-2] * 10 ** rng.uniform(-decades, decades, (20, m, 1)))
    check_factors(np.concatenate(stacks).astype(dtype))


@given(
    arrays(
        np.float32,
        array_shapes(min_dims=2, max_dims=3, max_side=7),
        elements=st.floats(-(2.0**100), 2.0**100, width=32),
    )
)
def test_any_finite_matrix(a):
    check_factors(a)


def test_small_singular_values_of_scaled_columns_keep_their_digits():
    q = np.linalg.qr(np.random.default_rng(2).standard_normal((6, 4))).Q
    values = np.array([1e10, 1.0, 1e-6, 1e-12])
    assert_allclose(svd((q * values[::-1]).astype(np.float32))[1], values, rtol=1e-6)


def test_a_matrix_does_not_depend_on_its_neighbours(backend):
    a = np.random.default_rng(3).standard_normal((21, 6, 5)).astype(np.float32)
    for in_stack, alone in zip(svd(a), svd(a[18]), strict=True):
        assert_array_equal(in_stack[18], alone)


def test_lists_views_byte_orders_and_empty_stacks():
    a = np.array([[3, 2, 2], [2, 3, -2]])
    for same in (a.tolist(), a.T, a[:, ::-1], a.astype(">f4"), a.astype(np.float16)):
        assert_allclose(svd(same)[1], [5, 3], rtol=1e-6)
    assert [f.shape for f in svd(np.zeros((0, 3, 2)))] == [(0, 3, 2), (0, 2), (0, 2, 2)]


@pytest.mark.parametrize("size", [4, 100])
@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_nan_is_refused(size, bad):
    a = np.ones((3, size, size))
    a[1, 2, 3] = bad
    with pytest.raises(ma.InputError, match="NaN or infinity"):
        svd(a)


@pytest.mark.parametrize("a", [[1.0, 2.0], [[1j]], [["x"]], [[1], [1, 2]]])
def test_other_things_than_real_matrices_are_refused(a):
    with pytest.raises(ma.InputError, match="a must"):
        svd(a)


def test_non_convergence_is_reported(monkeypatch):
    monkeypatch.setattr(jacobi, "decompose", functools.partial(jacobi.decompose, max_sweeps=2))
    with pytest.raises(np.linalg.LinAlgError, match="2 sweeps"):
        svd(np.random.default_rng(4).standard_normal((8, 8)))


@pytest.mark.parametrize("rtol", [None, 0.3])
@pytest.mark.parametrize("shape", [(7, 4), (20, 4, 7), (60, 50)])
def test_pinv_matches_numpy_at_low_rank(shape, rtol):
    a = np.random.default_rng(5).standard_normal(shape)
    a = a[..., :3] @ a[..., :3, :]
    assert_allclose(pinv(a, rtol), np.linalg.pinv(a, rtol or 1e-12), atol=1e-10)


def test_pinv_of_zero_and_bad_tolerances():
    assert_array_equal(pinv(np.zeros((2, 3))), np.zeros((3, 2)))
    for rtol in (-0.1, 2, np.nan, "0.1"):
        with pytest.raises(ma.InputError, match="rtol"):
            pinv(np.eye(2), rtol)
