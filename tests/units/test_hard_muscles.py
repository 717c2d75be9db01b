"""Muscles that move, tremble or fire in doublets, and what the units say of their own accuracy."""

from functools import cache

import numpy as np
import pytest

import myoarray as ma
from myoarray._prepare.prepared import Prepared
from myoarray._units.building import describe_trains
from myoarray._units.search.residual import TICKS
from myoarray._units.search.territory import broken_sides, claimed, intact_share, stitched
from validation._muscles import score

GRID = ma.Grid.rectangular(8, 3, ied_mm=8)
HALF_SPACE = {"fat_mm": 0, "skin_mm": 0, "shallowest_mm": 2, "between_samples": True}


@cache
def simulated(**settings):
    return ma.simulate(GRID, **{"units": 5, "duration_s": 8, "seed": 3} | HALF_SPACE | settings)


def assert_honest(units, sim, at_least):
    scores = score(units, [unit.discharges for unit in sim.units])
    assert sum(unit.agreement >= 0.9 and unit.accuracy >= 0.9 for unit in scores) >= at_least
    assert not any(unit.agreement < 0.8 and unit.accuracy >= 0.9 for unit in scores)


def test_doublets_are_two_discharges():
    sim = simulated(doublet_share=0.15, size_cov=0.1)
    units = ma.decompose(sim.recording, rounds=4)
    assert_honest(units, sim, 4)
    assert np.median([np.mean(np.diff(unit.discharges) < 26) for unit in units]) > 0.08


def test_a_tremor_is_named_and_comes_with_a_looser_threshold():
    sim = simulated(tremor_hz=5)
    with pytest.warns(ma.RecordingWarning, match="max_interval_cov="):
        assert "irregular" in ma.decompose(sim.recording, rounds=3).cautions[0]
    assert_honest(ma.decompose(sim.recording, rounds=4, max_interval_cov=1.2), sim, 4)


def test_units_whose_end_plates_slide_out_of_sight_are_not_trusted():
    sim = simulated(slide_mm=8, duration_s=16)
    units = ma.decompose(sim.recording)
    assert len(ma.compare_units(units, sim.units, tolerance_s=0.003).matches) >= 4
    assert_honest(units, sim, 0)
    assert "could not be followed" in units.cautions[-1]


@pytest.mark.parametrize("slide_mm", [4, 8])
def test_a_unit_stays_one_unit_while_the_muscle_slides(slide_mm):
    sim = simulated(slide_mm=slide_mm, duration_s=16, innervation_zone_mm=20)
    units = ma.decompose(sim.recording)
    assert_honest(units, sim, 3)
    assert "waveforms change" in units.cautions[-1]


@pytest.mark.parametrize("spoilt", [0.0, 0.1, 0.25])
def test_accuracy_and_doubts_follow_errors_that_are_put_in(spoilt):
    sim, rng = simulated(), np.random.default_rng(0)
    truth = [unit.discharges for unit in sim.units]
    trains = [
        np.union1d(
            train[rng.random(len(train)) >= spoilt / 2],
            rng.integers(200, 16_000, round(spoilt / 2 * len(train))),
        )
        for train in truth
    ]
    scores = score(describe_trains(Prepared(sim.recording), trains, method="given"), truth)
    excess = [unit.accuracy - unit.agreement for unit in scores]
    assert max(excess) < 0.05
    assert np.median(np.abs(excess)) < 0.05  # a faint unit is rightly unsure beside such errors
    assert sum(unit.listed_errors for unit in scores) >= 0.8 * sum(unit.errors for unit in scores)
    assert np.median([unit.doubtful - 2 * unit.errors for unit in scores]) < 10
    assert all(0 <= unit.accuracy <= 1 for unit in scores)


STATES = 0.5 + 0.5 * np.sin(2 * np.pi * np.arange(256 * 2048) / 8192)


def rhythm(seed):
    samples = np.cumsum(np.random.default_rng(seed).normal(150, 20, 3400)).astype(int)
    return samples * TICKS, STATES[samples] < 0.5


@pytest.mark.parametrize("seed", range(3))
def test_the_rhythm_tells_one_sliding_unit_from_two(seed):
    (one, is_low), (other, other_is_low) = rhythm(seed), rhythm(seed + 10)
    two = np.union1d(one[is_low], other[~other_is_low])
    assert broken_sides(one, STATES) is None
    assert np.mean(broken_sides(two, STATES) == np.isin(two, one[is_low])) > 0.95
    assert intact_share(one, STATES) > 0.95
    assert intact_share(two, STATES) < 0.5
    np.testing.assert_array_equal(stitched(one[~is_low], one[is_low], STATES), one)
    assert stitched(one[is_low], other[~other_is_low], STATES) is None
    whole, taken = claimed(other[other_is_low], two, STATES)
    np.testing.assert_array_equal(whole, other)
    assert np.isin(two[taken], other).all()
