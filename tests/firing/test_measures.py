"""Firing measures on trains whose drive is known."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from scipy.signal import csd

import myoarray as ma
from myoarray._firing.description import firing_notes, firing_tables
from myoarray._firing.tables import FORCE_MEASURES, POOL_MEASURES, UNIT_MEASURES
from validation._trains import FS_HZ, fired, units_of, with_common_input, with_hysteresis

THRESHOLDS = (5, 10, 20)


def trapezoid(hold_s=10, repeats=1):
    """Regular units: each fires at 10 Hz as it starts, and 0.2 Hz faster for each unit of force."""
    knots = np.array([2, 6, 6 + hold_s, 10 + hold_s]) * FS_HZ
    force = np.tile(np.interp(np.arange(knots[-1] + 2 * FS_HZ), knots, [0, 30, 30, 0]), repeats)
    rng = np.random.default_rng(0)
    trains = [fired((force > t) * (10 + 0.2 * (force - t)), rng) for t in THRESHOLDS]
    return trains, force


def only_contraction(trains, force, **options):
    (part,) = ma.firing_measures(*units_of(trains, len(force), force), **options).contractions
    return part


def column(part, name):
    return [getattr(unit, name) for unit in part.units]


def assert_each_nan_has_a_reason(firing):
    for part in firing.contractions:
        pairs = [(part, FORCE_MEASURES + POOL_MEASURES), *((u, UNIT_MEASURES) for u in part.units)]
        for item, names in pairs:
            missing = {name for name in names if not math.isfinite(getattr(item, name))}
            assert missing == {name for name, why in item.reasons.items() if why}


@pytest.mark.parametrize("sign", [1, -1])
def test_thresholds_and_rates_on_a_trapezoid(sign):
    trains, force = trapezoid()
    part = only_contraction(trains, sign * force, max_force=200)
    assert part.steady_s == pytest.approx((6, 16), abs=0.7)
    assert column(part, "recruitment_force") == pytest.approx(sign * np.array(THRESHOLDS), abs=0.05)
    assert column(part, "recruitment_pct") == pytest.approx([2.5, 5, 10], abs=0.03)
    # The last discharge comes up to one interval before the force reaches the threshold.
    assert column(part, "derecruitment_pct") == pytest.approx([2.7, 5.2, 10.2], abs=0.21)
    assert column(part, "recruitment_rate_hz") == pytest.approx([10.22] * 3, abs=0.05)
    assert column(part, "derecruitment_rate_hz") == pytest.approx([10.3] * 3, abs=0.12)
    assert column(part, "steady_rate_hz") == pytest.approx([15, 14, 12], abs=0.05)
    assert part.smoothed_rate_hz[0, part.time_s.searchsorted(4.0)] == pytest.approx(12, abs=0.1)
    assert {unit.reasons["delta_f_hz"] for unit in part.units} == {
        "it needs a ramp up and down without a hold"
    }


def test_variability_and_steadiness_on_a_given_plateau():
    rng = np.random.default_rng(1)
    force = 50 + 2 * np.sin(2 * np.pi * np.arange(60 * FS_HZ) / FS_HZ)
    units, rec = units_of([fired(np.full(len(force), 10), rng, 0.2)], len(force), force, start_s=7)
    (part,) = ma.firing_measures(units, rec, plateau_s=(10, 60)).contractions
    assert part.steady_s == (10, 60)
    assert (part.steady_force, part.force_cov) == pytest.approx((50, 2**0.5 / 50), rel=1e-3)
    assert part.units[0].steady_interval_cov == pytest.approx(0.2, abs=0.02)
    assert part.units[0].reasons["recruitment_force"] == "the start of firing is not seen"
    assert part.cumulative_train.nonzero()[0].tolist() == [
        d - 3000 for d in units[0].discharges if 3000 <= d < 53000
    ]


def test_a_stray_sets_no_threshold_but_a_slow_last_discharge_does():
    trains, force = trapezoid()
    last = trains[2][-1] + 330
    trains[2] = np.r_[trains[2][0] - 900, trains[2], last, last + 700]
    unit = only_contraction(trains, force).units[2]
    assert unit.recruitment_force == pytest.approx(20, abs=0.05)
    assert unit.derecruitment_force == pytest.approx(force[last])


@pytest.mark.parametrize("with_recording", [True, False])
def test_each_contraction_is_measured_apart(with_recording):
    trains, force = trapezoid(hold_s=3, repeats=2)
    trains[2] = trains[2][trains[2] < len(force) // 2]
    units, rec = units_of(trains, len(force), force)
    firing = ma.firing_measures(units, rec if with_recording else None)
    first, second = firing.contractions
    assert column(first, "recruitment_s") == pytest.approx([2.67, 3.33, 4.67], abs=0.01)
    assert column(second, "recruitment_s")[:2] == pytest.approx([17.67, 18.33], abs=0.11)
    assert second.units[2].reasons["steady_rate_hz"] == "there is no sustained firing"
    assert_each_nan_has_a_reason(firing)
    table = firing.to_dataframe()
    assert table[["contraction", "motor_unit"]].to_numpy().tolist() == [
        [c, u] for c in (1, 2) for u in (1, 2, 3)
    ]
    np.testing.assert_array_equal(table.recruitment_s[3:], column(second, "recruitment_s"))


def test_doubtful_units_are_left_out_unless_asked():
    trains, force = trapezoid()
    units, rec = units_of(trains, len(force), force, accuracy=[0.99, 0.6, np.nan])
    firing = ma.firing_measures(units, rec)
    assert firing.left_out == {1: "the accuracy is under 0.9"}
    assert firing.contractions[0].pooled_units == (0, 2)
    assert np.isnan(firing.contractions[0].smoothed_rate_hz[1]).all()
    assert "Unit 2: no firing measures, as the accuracy is under 0.9." in firing_notes(firing)
    assert [row[0] for row in firing_tables(firing)[0].rows] == ["1", "3"]
    assert_each_nan_has_a_reason(firing)
    asked = ma.firing_measures(units, rec, min_accuracy=0)
    assert asked.contractions[0].units[1].steady_rate_hz == pytest.approx(14, abs=0.05)


def test_a_duplicate_does_not_pass_for_common_input():
    trains = with_common_input(4, 0, 20, np.random.default_rng(8))
    twice = [*trains, trains[1][trains[1] > 4] - 4]
    assert pooled(twice, 20).pooled_units == (0, 1, 2, 3)
    assert (
        pooled(twice, 20).coherence_beta < 0.01 < pooled(twice, 20, min_accuracy=0).coherence_beta
    )


def test_a_step_gives_no_threshold_and_the_plots_say_what_is_missing():
    force = 30.0 * (abs(np.arange(8000) - 4000) < 2000)
    units, rec = units_of([fired(force / 3, np.random.default_rng(0))], len(force), force)
    firing = ma.firing_measures(units, rec)
    assert firing.contractions[0].units[0].reasons["recruitment_force"].endswith("too fast")
    rates = ma.plot.rates(firing, rec, ax=Figure().add_subplot())
    assert np.nanmedian(rates.lines[0].get_ydata()) == pytest.approx(10, abs=0.01)
    assert "under 8 s" in ma.plot.coherence(firing, ax=Figure().add_subplot()).texts[0].get_text()
    nothing = ma.plot.rates(ma.firing_measures(units[:0]), ax=Figure().add_subplot())
    assert nothing.texts[0].get_text() == "No unit has a rate to show"


def test_an_offset_of_the_force_is_named():
    trains, force = trapezoid()
    (caution,) = ma.firing_measures(*units_of(trains, len(force), force, offset=10)).cautions
    assert "The force is 10 at rest" in caution


@pytest.mark.parametrize("hysteresis", [0, 6])
def test_delta_f_finds_a_known_hysteresis(hysteresis):
    trains, force = with_hysteresis(range(9, 26, 2), hysteresis, np.random.default_rng(2), cov=0.05)
    part = only_contraction(trains, force)
    assert np.nanmean(column(part, "delta_f_hz")) == pytest.approx(0.3 * hysteresis, abs=0.25)
    # The force rises by 3 a second, so the unit just before is too near to be a control.
    assert [set(unit.delta_f_controls) for unit in part.units[:4]] == [set(), set(), {0}, {0, 1}]
    assert part.units[0].reasons["delta_f_hz"] == "no unit is a valid control"


@pytest.mark.parametrize("fault", ["saturated", "stops first", "other drive"])
def test_a_control_must_follow_the_drive_throughout(fault):
    rng = np.random.default_rng(3)
    (control, test), force = with_hysteresis([9, 18], 3, rng, cov=0.02)
    assert only_contraction([control, test], force).units[1].delta_f_controls
    control = {
        "saturated": fired((force > 6) * (10 + 0.01 * force), rng),
        "stops first": control[control < test[-10]],
        "other drive": fired((force > 6) * (20 - 0.3 * force), rng),
    }[fault]
    assert math.isnan(only_contraction([control, test], force).units[1].delta_f_hz)


def pooled(trains, seconds, **options):
    units, _ = units_of(trains, seconds * FS_HZ)
    return ma.firing_measures(units, plateau_s=(0, seconds), **options).contractions[0]


@pytest.mark.parametrize("ratio", [0.3, 0.8])
def test_the_proportion_of_common_input_is_that_of_the_drive(ratio):
    part = pooled(with_common_input(12, ratio, 40, np.random.default_rng(4)), 40)
    assert part.common_input == pytest.approx(ratio, abs=0.08)
    assert part.coherence_delta > 5 * part.coherence_limit


def test_independent_units_pass_the_limit_at_one_frequency_in_twenty():
    rng = np.random.default_rng(5)
    pools = [
        [fired(np.full(12_000, r), rng, 0.2) for r in rng.uniform(8, 16, 8)] for _ in range(20)
    ]
    above = [part.coherence > part.coherence_limit for part in (pooled(p, 12) for p in pools)]
    assert 0.03 < np.mean(above) < 0.07


def test_coherence_is_that_of_welchs_spectra_pooled_over_every_split():
    trains = with_common_input(5, 0.8, 10, np.random.default_rng(6))
    pulses = np.array([np.bincount(train, minlength=10 * FS_HZ) for train in trains], float)
    pulses -= pulses.mean(axis=1, keepdims=True)
    splits = np.array(list(itertools.permutations(range(5), 4)))
    x, y = pulses[splits[:, :2]].sum(axis=1), pulses[splits[:, 2:]].sum(axis=1)
    xy, xx = (csd(x, z, nperseg=FS_HZ, detrend=False)[1].mean(axis=0).real for z in (y, x))
    part = pooled(trains, 10, group_size=2)
    np.testing.assert_allclose(part.coherence[:30], (xy.clip(0) / xx)[1:31] ** 2, atol=0.003)
    assert pooled(trains, 10, group_size=3).reasons["coherence_limit"].startswith("under 6 units")


def test_lost_signal_does_not_pass_for_common_input():
    rng = np.random.default_rng(7)
    trains = [fired(np.full(30_000, rate), rng, 0.15) for rate in rng.uniform(9, 15, 10)]
    is_lost = np.arange(30_000) % 7000 > 6600
    units, rec = units_of([train[~is_lost[train]] for train in trains], 30_000)
    gaps = ma.Recording(np.where(is_lost, np.nan, rec.emg_uv), fs_hz=FS_HZ)
    blind, seeing = (
        ma.firing_measures(units, own, plateau_s=(0, 30)).contractions[0] for own in (None, gaps)
    )
    assert seeing.common_input < 0.25 < 0.5 < blind.common_input


@given(
    st.lists(st.lists(st.integers(1, 600), max_size=40).map(np.cumsum), max_size=4),
    st.sampled_from([None, (0, 9), (3, 3.01)]),
)
def test_any_trains_give_a_value_or_a_reason(trains, plateau_s):
    units, _ = units_of([train.astype(int) for train in trains], 24_001)
    firing = ma.firing_measures(units)
    if len(firing.contractions) == 1:
        firing = ma.firing_measures(units, plateau_s=plateau_s)
    assert_each_nan_has_a_reason(firing)
    assert all(len(row) == len(t.header) for t in firing_tables(firing) for row in t.rows)
    assert all(note.endswith(".") for note in firing_notes(firing))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"plateau_s": (9, 3)}, "must be .start, stop."),
        ({"plateau_s": (8, 22)}, "must lie in one contraction"),
        ({"plateau_s": [(6, 7), (8, 9)]}, "be its only one"),
        ({"max_force": 0}, "max_force"),
        ({"min_accuracy": 85}, "from 0 to 1"),
        ({"group_size": 0}, "group_size"),
    ],
)
def test_bad_options_are_named(options, message):
    trains, force = trapezoid(hold_s=3, repeats=2)
    with pytest.raises(ma.InputError, match=message):
        ma.firing_measures(*units_of(trains, len(force), force), **options)


def test_another_recording_is_refused():
    units, rec = units_of([np.arange(0, 5000, 100)], 5000)
    with pytest.raises(ma.InputError, match="recording that was decomposed"):
        ma.firing_measures(units, rec.crop(1))
    with pytest.raises(ma.InputError, match="must be the MotorUnits"):
        ma.firing_measures(rec)
