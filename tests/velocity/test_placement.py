"""The fibres' angle, the interval, and channels that are named or shared."""

from functools import cache

import numpy as np
import pytest

import myoarray as ma
from support.study import QUICK, read_table
from support.waves import on_grid, travelling
from validation._halfspace import half_space
from validation._placing import random_placement

GRID, SQUARE = ma.Grid.rectangular(13, 5, ied_mm=8), ma.Grid.rectangular(8, 8, ied_mm=10)
LINE = ma.Grid.linear(12, ied_mm=5)


@pytest.mark.parametrize(
    ("grid", "angle_deg", "zone_mm"),
    [(GRID, -40, -20), (GRID, 15, 48), (GRID, 25, -20), (SQUARE, -20, 35), (SQUARE, 45, -25)],
)
def test_the_angle_and_the_velocity_along_the_fibres_in_a_half_space(grid, angle_deg, zone_mm):
    muscle = half_space(grid, angle_deg=angle_deg, zone_mm=zone_mm, seconds=3)
    track = ma.conduction_velocity(muscle.recording)
    assert track.fibre_angle_deg == pytest.approx(angle_deg, abs=2.5)
    assert track.median_m_s == pytest.approx(muscle.cv_m_s, rel=0.03)
    assert 0 < track.fibre_angle_se_deg < 5


@pytest.mark.parametrize("montage", ["monopolar", "single_differential"])
def test_the_angle_has_the_sign_of_the_simulator(montage):
    sim = ma.simulate(GRID, duration_s=2, units=15, fibre_angle_deg=-25, montage=montage, fat_mm=1)
    track = ma.conduction_velocity(sim.recording)
    assert track.fibre_angle_deg == pytest.approx(-25, abs=2.5)
    assert track.median_m_s == pytest.approx(np.median(sim.cv_m_s), rel=0.04)


def test_a_large_grid_is_fitted_on_a_strip():
    muscle = half_space(ma.Grid.rectangular(16, 12, ied_mm=4), angle_deg=20, seconds=2, units=20)
    track = ma.conduction_velocity(muscle.recording)
    assert track.fibre_angle_deg == pytest.approx(20, abs=2.5)
    assert track.median_m_s == pytest.approx(muscle.cv_m_s, rel=0.03)


def test_a_line_has_no_angle_and_its_interval_admits_one():
    aligned, turned = (half_space(LINE, angle_deg=angle, seconds=3) for angle in (0, 25))
    good, poor = (ma.conduction_velocity(muscle.recording) for muscle in (aligned, turned))
    assert (good.fibre_angle_deg, good.fibre_angle_se_deg, good.cautions) == (None, None, ())
    assert good.median_m_s == pytest.approx(aligned.cv_m_s, rel=0.03)
    assert np.ptp(good.median_interval_m_s) < 0.5 * np.ptp(poor.median_interval_m_s)
    assert poor.median_m_s < 0.9 * turned.cv_m_s < turned.cv_m_s < poor.median_interval_m_s[1]
    assert any("at an angle" in caution for caution in poor.cautions)


def test_intervals_hold_on_random_placements_with_faults():
    held, half_widths = [], []
    for seed in range(20_000, 20_024):
        placed = random_placement(seed)
        low, high = ma.conduction_velocity(placed.recording).median_interval_m_s
        held.append(low < placed.cv_m_s < high)
        if placed.recording.grid.columns > 1:
            half_widths.append((high - low) / (high + low))
    assert sum(held) >= 20  # a true rate of 95 % gives fewer once in 170 times
    assert np.median(half_widths) < 0.05


def test_unevenly_spaced_channels_keep_their_true_distances():
    rec = on_grid(travelling(12, ied_mm=4), ied_mm=4)
    with pytest.warns(ma.RecordingWarning, match="Channel 12 lies between"):
        track = ma.conduction_velocity(rec, channels=[0, 2, 4, 6, 8, 10, 11])
    assert track.median_m_s == pytest.approx(4, rel=0.01)


def test_naming_the_chosen_channels_of_a_turned_differential_grid_changes_nothing():
    x = travelling(9, 3).swapaxes(0, 1)
    x = (x * np.array([1.0, 0.5, 0.2])[:, None, None])[:2]
    rec = on_grid((x[:1] - x[1:]).copy(), montage="single_differential")
    chosen = ma.conduction_velocity(rec)
    named = ma.conduction_velocity(rec, channels=chosen.channels)
    assert chosen.axis == "row"
    assert named.median_m_s == pytest.approx(chosen.median_m_s, rel=1e-3)
    assert chosen.median_m_s == pytest.approx(4, rel=0.01)


@cache
def trial(cv_m_s, zone):
    return on_grid(travelling(12, cv=cv_m_s, zone=zone, seconds=2, seed=round(cv_m_s)))


def test_trials_of_one_placement_share_their_channels():
    first, second = trial(4.0, 3), trial(3.0, 5)
    placement = ma.find_placement(first)
    own, shared = (ma.conduction_velocity(second, placement=p) for p in (None, placement))
    assert shared.runs == placement.runs != own.runs
    assert shared.innervation_zone_mm == placement.innervation_zone_mm
    tired = ma.conduction_velocity(trial(3.0, 3), placement=placement)
    assert tired.median_m_s == pytest.approx(3, rel=0.01)


def test_a_channel_that_fails_in_one_trial_is_left_out_of_all_or_named():
    sound = trial(4.0, -2)
    emg = sound.emg_uv.copy()
    emg[11] = 0
    broken = ma.Recording(emg, fs_hz=sound.fs_hz, grid=sound.grid)
    assert ma.find_placement([sound, broken]).channels == tuple(range(11))
    track = ma.conduction_velocity(broken, placement=ma.find_placement(sound))
    assert "lacks channel 12" in track.cautions[-1]
    assert track.median_m_s == pytest.approx(4, rel=0.01)


def test_what_cannot_be_shared_is_refused():
    rec, other = trial(4.0, 3), on_grid(travelling(8, seconds=2))
    rest = on_grid(np.random.default_rng(0).normal(0, 5, (12, 1, 4096)))
    placement = ma.find_placement(rec)
    for cause, call in {
        "one recording or more": lambda: ma.find_placement([]),
        "same grid": lambda: ma.find_placement([rec, other]),
        "same options": lambda: ma.conduction_velocity(other, placement=placement),
        "already fixes": lambda: ma.conduction_velocity(rec, placement=placement, channels=[0]),
        "no channels": lambda: ma.conduction_velocity(rec, placement=ma.find_placement(rest)),
        "must come from": lambda: ma.conduction_velocity(rec, placement=rec),
    }.items():
        with pytest.raises(ma.InputError, match=cause):
            call()


def test_commands_and_manifests_share_a_placement(cli, tmp_path):
    for name, rec in {"a": trial(4.0, 3), "b": trial(3.0, 5)}.items():
        np.save(tmp_path / f"{name}.npy", rec.emg_uv)
    reading = ("--fs-hz", 2048, "--ied-mm", 5)
    first = cli("cv", tmp_path / "a.npy", *reading, "--json").json
    sharing = ("--placement-from", tmp_path / "a.npy")
    second = cli("cv", tmp_path / "b.npy", *reading, *sharing, "--json").json
    assert second["runs"] == first["runs"]

    (tmp_path / "study.csv").write_text("file,placement_from\nb.npy,a.npy\n")
    output = tmp_path / "results"
    outcome = cli("batch", tmp_path / "study.csv", "-o", output, *reading, *QUICK, "--no-reports")
    assert outcome.status == 0, outcome.err
    (row,) = read_table(output / "summary.csv")
    assert float(row["median_m_s"]) == pytest.approx(second["median_m_s"], rel=1e-4)
    assert float(row["median_low_m_s"]) == pytest.approx(second["median_interval_m_s"][0], rel=1e-4)


def test_two_arrays_in_one_file():
    active, other = (travelling(8, cv=cv, seed=seed) for cv, seed in ((4, 0), (3, 1)))
    rest = np.random.default_rng(0).normal(0, 5, active.shape)
    track = ma.conduction_velocity(on_grid(np.concatenate([rest, active])))
    assert (track.channels, track.innervation_zone_mm) == (tuple(range(8, 16)), None)
    assert track.median_m_s == pytest.approx(4, rel=0.01)
    both = ma.conduction_velocity(on_grid(np.concatenate([other, active])))
    assert set(both.reason) == {"several arrays are active: choose --channels 1-8 or 9-16"}
    assert (both.axis, both.innervation_zone_mm) == (None, None)


def test_the_distribution_allows_for_the_angle_and_says_that_it_widens():
    sim = ma.simulate(GRID, duration_s=3, units=20, fibre_angle_deg=20)
    found = ma.velocity_distribution(sim.recording, bootstrap=0)
    assert "width is overstated" in found.cautions[-1]
    assert found.mean_m_s == pytest.approx(np.median(sim.cv_m_s), rel=0.05)


def test_a_channel_that_fails_for_good_does_not_shift_a_tiring_muscle():
    grid = ma.Grid.rectangular(6, 3, ied_mm=8)
    settings = {"duration_s": 6, "units": 12, "fatigue_pct_per_s": 4, "innervation_zone_mm": -10}
    sound = ma.simulate(grid, **settings).recording
    emg = sound.emg_uv.copy()
    emg[2, 3 * 2048 :] = np.nan
    broken = ma.Recording(emg, fs_hz=sound.fs_hz, grid=grid)
    before, after = (ma.conduction_velocity(rec).cv_m_s for rec in (sound, broken))
    assert after == pytest.approx(before, rel=0.02)


@cache
def thin_tissue(angle_deg):
    grid = ma.Grid.rectangular(10, 5, ied_mm=8)
    settings = {"duration_s": 2, "units": 20, "cv_sd_m_s": 0.1, "fat_mm": 2}
    return ma.simulate(grid, fibre_angle_deg=angle_deg, innervation_zone_mm=-10, **settings)


def test_lines_without_neighbours_are_measured_as_lines():
    sim = thin_tissue(10)
    rec = ma.Recording(
        sim.recording.emg_uv,
        fs_hz=2048,
        grid=sim.recording.grid,
        marked_bad=[c for c in range(50) if c % 5 % 2],
    )
    low, high = ma.conduction_velocity(rec).median_interval_m_s
    assert low < np.median(sim.cv_m_s) < high


def test_a_grid_that_is_too_short_along_the_fibres_says_so():
    rec = thin_tissue(0).recording
    two_rows = ma.Recording(rec.emg_uv[20:30], fs_hz=2048, grid=ma.Grid.rectangular(2, 5, ied_mm=8))
    assert "the fibres run across the grid" in ma.conduction_velocity(two_rows).reason[0]


def test_given_channels_that_disagree_with_the_rest_get_a_caution():
    aligned, turned = thin_tissue(0), thin_tissue(30)
    placement = ma.find_placement(aligned.recording)
    assert ma.conduction_velocity(aligned.recording, placement=placement).cautions == ()
    moved = ma.conduction_velocity(turned.recording, placement=placement)
    assert "electrodes may have moved" in moved.cautions[-1]
    assert moved.median_m_s < np.median(turned.cv_m_s) < moved.median_interval_m_s[1]


def test_a_trial_at_rest_does_not_spoil_the_placement():
    active = travelling(8, seconds=2)
    noise = np.random.default_rng(0).normal(0, 5, (3, *active.shape))
    rest, hold = on_grid(np.concatenate(noise[:2])), on_grid(np.concatenate([noise[2], active]))
    for trials in ([rest, hold], [rest, rest, hold, hold]):
        placement = ma.find_placement(trials)
        assert placement.channels == tuple(range(8, 16))
        assert "Only channels 9-16" in placement.cautions[0]
    assert not ma.conduction_velocity(rest, placement=placement).valid.any()


def test_named_channels_do_not_take_the_join_of_two_arrays_for_a_zone():
    first, second = (travelling(8, cv=cv, seed=seed, seconds=2) for cv, seed in ((4, 0), (3, 1)))
    rec = on_grid(np.concatenate([first[::-1], second]))
    one = ma.conduction_velocity(rec, channels=range(8, 16))
    assert (one.innervation_zone_mm, one.cautions) == (None, ())
    assert one.median_m_s == pytest.approx(3, rel=0.01)
    both = ma.conduction_velocity(rec, channels=range(16))
    assert "several arrays" in both.reason[0]
    assert both.innervation_zone_mm is None


def test_the_distribution_passes_on_the_cautions_of_its_placement():
    turned = half_space(LINE, angle_deg=25, seconds=3)
    (caution,) = ma.velocity_distribution(turned.recording, bootstrap=0).cautions
    assert "The true velocity may be" in caution


def test_the_harmonics_of_a_stimulated_train_are_signal_to_the_distribution():
    line = ma.Grid.linear(8, ied_mm=5)
    sim = ma.simulate(line, duration_s=3, units=20, cv_sd_m_s=0.1, stimulation_hz=35)
    found = ma.velocity_distribution(sim.recording, bootstrap=0)
    assert found.mean_m_s == pytest.approx(np.median(sim.cv_m_s), rel=0.03)
    assert found.sd_m_s < 0.3


def test_the_distribution_joins_lines_that_have_lost_different_times():
    grid = ma.Grid.rectangular(8, 2, ied_mm=8)
    sim = ma.simulate(grid, duration_s=4, units=12, innervation_zone_mm=-10)
    emg = sim.recording.emg_uv.copy()
    emg[6, 3 * 2048 :] = np.nan
    found = ma.velocity_distribution(ma.Recording(emg, fs_hz=2048, grid=grid), bootstrap=20)
    assert {6, 7} <= set(found.channels)
    assert found.mean_m_s == pytest.approx(np.median(sim.cv_m_s), rel=0.04)
    assert 0 < found.mean_se_m_s < 0.2
