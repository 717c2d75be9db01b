import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myoarray as ma
from myoarray._units.comparison import agreement

FS_HZ = 2048


def train(seed, count=200):
    return np.cumsum(np.random.default_rng(seed).integers(150, 300, count))


def test_rate_counts_missed_and_extra_discharges_after_the_best_shift():
    a = train(0)
    jitter = np.random.default_rng(1).integers(-1, 2, 180)
    b = np.sort(np.concatenate([a[:180] + jitter, a[:10] + 70])) - 23
    assert agreement(a, b, FS_HZ) == (180 / 210, 180, -23)


def test_a_discharge_counts_once():
    a = train(0)
    assert agreement(a, np.sort(np.concatenate([a, a + 1])), FS_HZ).rate == 0.5


@pytest.mark.parametrize("b", [[], [10**6]])
def test_trains_with_nothing_in_common(b):
    assert agreement(train(0), np.array(b, dtype=np.int64), FS_HZ).rate == 0


sparse_trains = st.lists(st.integers(3, 60), max_size=30).map(lambda x: np.cumsum(x, dtype=int))


@given(sparse_trains, sparse_trains)
def test_common_discharges_equal_a_search_over_every_shift(a, b):
    lags = b[None, :] - a[:, None]
    expected = max((abs(lags - shift) <= 1).sum() for shift in range(-102, 103))
    assert agreement(a, b, FS_HZ).common == expected == agreement(b, a, FS_HZ).common


def test_sets_are_matched_one_to_one():
    a, b, c, d = map(train, range(4))
    result = ma.compare_units([a, b, c], [d, b[:150] + 8, b, a[:100].tolist()], fs_hz=FS_HZ)
    assert result.matches == ((0, 3, 0.5, 0), (1, 2, 1, 0))
    assert (result.only_first, result.only_second) == ((2,), (0, 1))
    assert result.agreement[1, 1] == 0.75


def test_an_empty_set_matches_nothing():
    assert ma.compare_units([], [train(0)], fs_hz=FS_HZ).only_second == (0,)


@pytest.mark.parametrize(
    ("first", "options", "message"),
    [
        ([[1, 2]], {}, "Pass fs_hz"),
        ([[0.1, 0.2]], {"fs_hz": FS_HZ}, "whole samples"),
        ([1, 2], {"fs_hz": FS_HZ}, "list of trains"),
        ([[np.inf]], {"fs_hz": FS_HZ}, "whole samples"),
        ([[1]], {"fs_hz": FS_HZ, "min_agreement": 30}, "at most 1"),
    ],
)
def test_bad_input(first, options, message):
    with pytest.raises(ma.InputError, match=message):
        ma.compare_units(first, [[1]], **options)
