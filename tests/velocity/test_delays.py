import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myoarray as ma


@given(st.integers(1, 300), st.integers(0, 70), st.integers(0, 2**16))
def test_cross_correlation_matches_numpy_in_float64(samples, max_lag, seed):
    x, y = np.random.default_rng(seed).standard_normal((2, samples))
    expected = np.correlate(np.pad(y, max_lag), x, "valid")
    np.testing.assert_allclose(ma.cross_correlate(x, y, max_lag), expected, atol=1e-4)


def test_pair_delays_are_signed_and_nan_beyond_the_range(backend):
    arrivals = np.array([0, 2.3, -1.4, 9])
    x = np.exp(-(((np.arange(101) - 50 - arrivals[:, None]) / 5) ** 2))
    expected = arrivals - arrivals[:, None]
    expected[np.abs(expected) > 7] = np.nan
    np.testing.assert_allclose(ma.pair_delays([x, x], 7), [expected] * 2, atol=0.01)


def equation_6(delays, weights):
    pairs = list(itertools.combinations(range(len(delays)), 2))
    triples = [(0, j, k) for j, k in pairs if j > 0]
    c = np.zeros((len(triples), len(pairs)))
    for row, (i, j, k) in zip(c, triples, strict=True):
        row[[pairs.index((i, j)), pairs.index((j, k)), pairs.index((i, k))]] = 1, 1, -1
    upper = np.triu_indices(len(delays), 1)
    phi = np.diag(1 / weights[upper])
    return (np.eye(len(pairs)) - phi @ c.T @ np.linalg.inv(c @ phi @ c.T) @ c) @ delays[upper]


@given(st.integers(3, 12), st.booleans(), st.integers(0, 2**16))
def test_projection_equals_equation_6(channels, weighted, seed):
    rng = np.random.default_rng(seed)
    delays, weights = rng.normal(0, 3, (channels,) * 2), 10 ** rng.uniform(-2, 2, (channels,) * 2)
    delays, weights = delays - delays.T, (weights + weights.T) ** weighted
    projected = ma.chasles_project(delays, weights if weighted else None)
    np.testing.assert_allclose(
        projected[np.triu_indices(channels, 1)], equation_6(delays, weights), atol=1e-4
    )
    np.testing.assert_array_equal(projected, -projected.T)


def test_projection_fills_in_missing_pairs():
    delays = np.array([[0, 1, np.nan], [-1, 0, 2], [np.nan, -2, 0]])
    assert ma.chasles_project(delays)[0, 2] == 3


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ma.cross_correlate([1, 2], [1], 0), "one shape"),
        (lambda: ma.cross_correlate([1, 2], [1, np.nan], 0), "y holds NaN"),
        (lambda: ma.cross_correlate([1, 2], [1, 2], -1), "max_lag"),
        (lambda: ma.pair_delays(np.ones((100, 4)), 2), "transposed"),
        (lambda: ma.pair_delays(np.ones((4, 10)), 10), "max_lag"),
        (lambda: ma.chasles_project(np.ones((2, 3))), "K, K"),
        (lambda: ma.chasles_project(np.ones((3, 3)), -np.ones((3, 3))), "not negative"),
        (lambda: ma.chasles_project(np.ones((3, 3)), np.eye(3)), "linked"),
    ],
)
def test_bad_input_names_the_cause(call, cause):
    with pytest.raises(ma.InputError, match=cause):
        call()
