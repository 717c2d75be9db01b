import numpy as np
import pytest

import myoarray as ma
from myoarray._prepare.prepared import clean
from myoarray._units.building import build_units
from validation._halfspace import half_space
from validation.unit_velocity import measured

TRUE_M_S = [3.0, 3.6, 4.3, 5.2]


def simulate(grid=None, **options):
    return ma.simulate(grid, duration_s=8, cv_m_s=TRUE_M_S, fibres=200, depth_mm=3, **options)


def describe(rec, trains, bad_channels=()):
    bad = dict.fromkeys(bad_channels, "flat")
    return build_units(
        rec, clean(rec).emg_uv, trains, [None] * len(trains), method="", bad_channels=bad
    )


def true_trains(sim):
    return [unit.discharges for unit in sim.units]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"montage": "single_differential"},
        {"grid": ma.Grid.linear(8, ied_mm=5), "lateral_mm": 0},
        {"innervation_zone_mm": 80, "fs_hz": 5000},
    ],
)
def test_each_unit_gets_its_own_velocity(options):
    sim = simulate(**options)
    units = describe(sim.recording, true_trains(sim))
    np.testing.assert_allclose([unit.cv_m_s for unit in units], TRUE_M_S, rtol=0.04)
    assert all(0 < unit.cv_se_m_s < 0.2 for unit in units)


def test_a_grid_laid_across_the_fibres_is_read_along_its_rows():
    sim = simulate()
    turned = ma.Recording(sim.recording.emg_uv, fs_hz=2048, grid=sim.recording.grid.transposed())
    units = describe(turned, true_trains(sim))
    np.testing.assert_allclose([unit.cv_m_s for unit in units], TRUE_M_S, rtol=0.04)


def test_runs_avoid_the_innervation_zone_and_bad_channels():
    sim = simulate(innervation_zone_mm=24)
    positions = sim.recording.grid.positions_mm
    for unit in describe(sim.recording, true_trains(sim), bad_channels=[42]):
        assert unit.cv_channels
        for run in unit.cv_channels:
            assert 42 not in run
            beyond_mm = positions[list(run[1:-1]), 0] - 24
            assert beyond_mm.min() * beyond_mm.max() >= 0


def test_unrelated_instants_give_no_velocity():
    rec = ma.simulate(duration_s=4).recording
    rng = np.random.default_rng(0)
    trains = [rng.choice(rec.samples, count) for count in [10, 30, 200] * 4]
    assert {unit.cv_reason for unit in describe(rec, trains)} == {"waveform lost in noise"}


def test_a_potential_that_stands_still_gives_no_velocity():
    train = np.arange(100, 8000, 200)
    wave = np.convolve(np.isin(np.arange(8192), train), np.diff(np.hanning(16)), "same")
    emg = np.outer(1000 / np.arange(2, 10), wave) + np.random.default_rng(0).normal(size=(8, 8192))
    rec = ma.Recording(emg, fs_hz=2048, grid=ma.Grid.linear(8, ied_mm=5))
    (unit,) = build_units(rec, rec.emg_uv, [train], [None], method="", bad_channels={})
    assert np.isnan([unit.cv_m_s, unit.cv_se_m_s]).all()
    assert (unit.cv_reason, unit.cv_channels) == ("no clean propagation", ())


@pytest.mark.parametrize(
    ("grid", "reason"),
    [
        (None, "no grid"),
        (ma.Grid.rectangular(4, 2, ied_mm=5), "too few good channels in a line"),
        (ma.Grid.linear(8, ied_mm=0.1), "the sampling rate does not suit the spacing"),
    ],
)
def test_a_layout_that_cannot_show_propagation_is_named(grid, reason):
    rec = ma.Recording(np.ones((8, 4096)), fs_hz=2048, grid=grid)
    train = np.arange(100, 4000, 200)
    (unit,) = build_units(rec, rec.emg_uv, [train], [None], method="", bad_channels={})
    assert unit.cv_reason == reason


@pytest.mark.parametrize("placing", [{"zone_mm": 33}, {"angle_deg": 20}])
def test_units_in_a_half_space_with_the_zone_under_the_grid_or_at_an_angle(placing):
    grid = ma.Grid.rectangular(8, 8, ied_mm=10)
    muscles = (half_space(grid, units=15, seconds=6, seed=seed, **placing) for seed in range(2))
    errors, ses = np.concatenate([measured(muscle) for muscle in muscles]).T
    given = np.isfinite(errors)
    assert given.mean() >= 0.7
    assert np.mean(abs(errors[given]) < 0.05) >= 0.9
    assert np.mean(abs(errors[given]) < 2 * ses[given]) >= 0.8
