import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myoarray as ma
from myoarray.linalg import joint_diagonalize


def commuting(count, size, noise=0.0, seed=0):
    rng = np.random.default_rng(seed)
    basis = np.linalg.qr(rng.normal(size=(size, size)))[0]
    errors = noise * rng.normal(size=(count, size, size))
    exact = basis * rng.normal(size=(count, 1, size)) @ basis.T
    return exact + errors + errors.transpose(0, 2, 1), basis


def textbook(matrices, sweeps):
    """Cardoso and Souloumiac's iteration, with each angle from an eigenvector."""
    vectors = np.eye(matrices.shape[1])
    for _, (p, q) in itertools.product(
        range(sweeps), itertools.combinations(range(len(vectors)), 2)
    ):
        m = vectors[:, [p, q]].T @ matrices @ vectors[:, [p, q]]
        h = np.array([m[:, 0, 0] - m[:, 1, 1], 2 * m[:, 0, 1]])
        x, y = np.linalg.eigh(h @ h.T)[1][:, 1]
        c, s = np.cos(np.arctan(y / x) / 2), np.sin(np.arctan(y / x) / 2)
        vectors[:, [p, q]] = vectors[:, [p, q]] @ [[c, -s], [s, c]]
    return vectors


def off_share(matrices, vectors, weights=1):
    squares = np.square(vectors.T @ matrices @ vectors) * np.reshape(weights, (-1, 1, 1))
    return (squares * (1 - np.eye(len(vectors)))).sum() / squares.sum()


@pytest.mark.parametrize(("dtype", "error"), [(np.float32, 1e-4), (np.float64, 1e-7)])
@pytest.mark.parametrize(("count", "size"), [(1, 1), (1, 6), (3, 2), (17, 9), (32, 32), (9, 37)])
def test_finds_the_common_eigenvectors(backend, count, size, dtype, error):
    matrices, basis = commuting(count, size)
    result = joint_diagonalize(matrices.astype(dtype))
    assert result.converged
    assert result.vectors.dtype == dtype
    overlaps = abs(result.vectors.T @ basis)
    np.testing.assert_allclose(overlaps[overlaps.argmax(axis=0)], np.eye(size), atol=error)


def test_follows_the_textbook_iteration_where_no_exact_answer_exists(backend):
    matrices, _ = commuting(11, 14, noise=1)
    result = joint_diagonalize(matrices, max_sweeps=3)
    assert (result.sweeps, result.converged) == (3, False)
    np.testing.assert_allclose(result.vectors, textbook(matrices, 3), atol=1e-9)
    assert result.residual == pytest.approx(off_share(matrices, result.vectors), rel=1e-10)


def test_a_weight_counts_as_that_many_copies():
    matrices, _ = commuting(4, 7, noise=0.1)
    weights = [3, 0, 1, 2]
    result = joint_diagonalize(matrices, weights=weights)
    copies = joint_diagonalize(np.repeat(matrices, weights, axis=0))
    np.testing.assert_allclose(result.vectors, copies.vectors, atol=1e-7)
    assert result.residual == pytest.approx(off_share(matrices, result.vectors, weights))


@pytest.mark.parametrize("subtracting", [False, True])
def test_factors_give_what_their_products_give(backend, subtracting):
    rng = np.random.default_rng(0)
    factors, weights = rng.normal(size=(19, 13, 3)), rng.uniform(size=19)
    noise = np.cov(rng.normal(size=(13, 30))) if subtracting else None
    products = factors @ factors.transpose(0, 2, 1) - (noise if subtracting else 0)
    full = joint_diagonalize(products, weights=weights, max_sweeps=4)
    low = joint_diagonalize(factors, low_rank=True, subtract=noise, weights=weights, max_sweeps=4)
    np.testing.assert_allclose(low.vectors, full.vectors, atol=1e-9)
    assert low.residual == pytest.approx(full.residual)


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_converges_where_eigenvalues_coincide(dtype):
    _, basis = commuting(1, 24)
    factors = basis.T[:3, :, None].astype(dtype)
    for result in (
        joint_diagonalize(factors, low_rank=True),
        joint_diagonalize(factors @ factors.transpose(0, 2, 1) + np.eye(24, dtype=dtype)),
        joint_diagonalize(np.zeros((2, 5, 5), dtype)),
    ):
        assert result.converged
        assert result.sweeps < 12
        assert result.residual < 1e-9


def test_equal_diagonal_entries_turn_by_45_degrees():
    np.testing.assert_allclose(abs(joint_diagonalize([[[0, 1], [1, 0]]]).vectors), 0.5**0.5)


@given(st.integers(1, 20), st.integers(1, 12), st.integers(-36, 36), st.integers(0, 99))
def test_any_matrices_at_any_scale_end_no_worse_and_orthogonal(count, size, exponent, seed):
    matrices = np.random.default_rng(seed).normal(size=(count, size, size))
    result = joint_diagonalize((matrices * 10.0**exponent).astype(np.float32))
    symmetric = matrices + matrices.transpose(0, 2, 1)
    np.testing.assert_allclose(result.vectors.T @ result.vectors, np.eye(size), atol=5e-5)
    assert result.residual == pytest.approx(off_share(symmetric, result.vectors), abs=1e-5)
    assert result.residual <= off_share(symmetric, np.eye(size)) + 1e-6


@pytest.mark.parametrize(
    ("matrices", "options", "message"),
    [
        (np.ones((3, 3)), {}, "shape"),
        (np.ones((0, 3, 3)), {}, "shape"),
        (np.ones((2, 3, 2)), {}, "low_rank=True"),
        (np.full((1, 2, 2), np.nan), {}, "NaN"),
        (np.ones((1, 2, 2), complex), {}, "real numbers"),
        (np.ones((2, 2, 2)), {"weights": [1]}, "weights must have shape"),
        (np.ones((2, 2, 2)), {"weights": [1, -1]}, "zero or more"),
        (np.ones((2, 2, 2)), {"weights": [0, 0]}, "not all zero"),
        (np.ones((2, 2, 2)), {"subtract": np.eye(2)}, "low_rank=True"),
        (np.ones((2, 2, 2)), {"max_sweeps": 0}, "max_sweeps"),
    ],
)
def test_bad_input(matrices, options, message):
    with pytest.raises(ma.InputError, match=message):
        joint_diagonalize(matrices, **options)
