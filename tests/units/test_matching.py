"""The same units in two visits, where the truth is known."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import myoarray as ma
from myoarray._matching.odds import probabilities
from myoarray._matching.shapes import Likeness
from validation._visits import true_and_false, visit


@cache
def found(muscle, day, **changes):
    return visit(muscle, day, duration_s=10, units=36, **changes).strongest(16)


def moved():
    return found(1, 1, shift_mm=(3, 2), changed=1 / 3)


def with_waveforms(units, change, **fields):
    changed = tuple(replace(unit, muap_uv=change(unit.muap_uv)) for unit in units)
    return replace(units, _units=changed, **fields)


def assert_most_are_matched(first, second):
    result = ma.match_units(first[0], second[0])
    true, false, shared = true_and_false(result, first[1], second[1])
    assert shared >= 8
    assert true >= 0.75 * shared
    assert false == 0
    return result


def test_a_moved_grid_with_a_third_of_the_units_changed():
    result = assert_most_are_matched(found(1, 0), moved())
    assert result.shift_mm == pytest.approx((3, 2), abs=0.6)
    assert result.cautions == ()
    assert sorted([*result.only_first, *(m.first for m in result.matches)]) == list(range(16))
    assert result.to_dataframe().second_unit.tolist() == [m.second + 1 for m in result.matches]
    back = ma.match_units(moved()[0], found(1, 0)[0])
    assert back.shift_mm == pytest.approx((-3, -2), abs=0.6)


def test_a_turn_and_a_change_of_velocity_are_measured():
    second = found(1, 2, shift_mm=(-6, -4), faster=0.08, fibre_angle_deg=4)
    result = assert_most_are_matched(found(1, 0), second)
    assert result.turn_deg == pytest.approx(-4, abs=1.2)
    assert result.velocity_ratio == pytest.approx(1.08, abs=0.02)


def test_gain_lag_and_bad_channels_do_not_matter():
    units, names = moved()
    is_good = ~np.isin(np.arange(65), [12, 31, 48])[:, None]
    bad = dict.fromkeys([12, 31, 48], "flat")
    other = with_waveforms(units, lambda w: 0.5 * is_good * np.roll(w, 9, axis=1), bad_channels=bad)
    other = replace(other, _units=tuple(replace(u, discharges=u.discharges - 9) for u in other))
    assert_most_are_matched(found(1, 0), (other, names))


def test_different_muscles_share_nothing():
    result = ma.match_units(found(1, 0)[0], found(2, 0)[0])
    assert result.matches == ()
    assert np.isnan(result.shift_mm).all()
    assert np.nanmax(result.similarity) > 0.8  # the usual threshold would have matched some


def test_duplicates_and_silent_units_do_not_upset_the_rest():
    units, names = moved()
    silent = replace(units[0], discharges=units[0].discharges[:0], muap_uv=0 * units[0].muap_uv)
    odd = replace(units, _units=(silent, *units, units[1], units[1]))
    result = assert_most_are_matched(found(1, 0), (odd, [-1, *names, names[1], names[1]]))
    assert np.isnan(result.similarity[:, 0]).all()
    assert ma.match_units(units[:0], units).only_second == tuple(range(16))


def test_without_a_grid_channel_stands_against_channel():
    units = replace(found(1, 0)[0], grid=None)
    result = ma.match_units(units, units[::-1])
    assert [m.second for m in result.matches] == list(range(15, -1, -1))
    assert "Without a grid" in result.cautions[0]


def test_the_vendors_units_in_two_halves_of_the_real_recording(data_dir):
    path = data_dir / "recordings/vastus_lateralis.mat"
    first, second = ma.load_units(path, stop_s=16), ma.load_units(path, start_s=16)
    pairs = [match[:2] for match in ma.match_units(first, second).matches]
    assert len(pairs) >= 4
    assert all(a == b for a, b in pairs)
    assert ma.match_units(first[::2], second[1::2]).matches == ()


@pytest.mark.parametrize("shape", [(1, 1), (1, 6), (7, 2), (9, 9)])
def test_no_unit_is_likely_to_have_two_partners(shape):
    rng = np.random.default_rng(0)
    distance = rng.choice([0.002, 0.01, 0.3, 1.5], shape)
    chance = probabilities(Likeness(distance, rng.normal(0, 0.05, shape), np.ones(shape)))
    assert 0 <= chance.min() <= max(chance.sum(axis=0).max(), chance.sum(axis=1).max()) < 1.05


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"montage": "single_differential"}, "the second single_differential"),
        ({"grid": ma.Grid.rectangular(13, 5, ied_mm=4)}, "spacings differ"),
        ({"bad_channels": dict.fromkeys(range(64), "flat")}, "under 3 channels"),
    ],
)
def test_units_that_cannot_be_compared_are_refused(fields, message):
    units, _ = found(1, 0)
    with pytest.raises(ma.InputError, match=message):
        ma.match_units(units, replace(units, **fields))
