import numpy as np
import pytest

import myoarray as ma
from myoarray._prepare import prepared as preparing
from support.waves import on_grid, random_case, travelling


@pytest.mark.parametrize("seed", range(30))
def test_known_velocity_and_zone_under_random_settings_and_faults(seed):
    rec, cv, zone, rows = random_case(seed)
    track = ma.conduction_velocity(rec)
    assert track.valid.all()
    assert track.median_m_s == pytest.approx(cv, rel=0.01)
    assert not set(track.channels) & set(track.quality.bad_channels)
    if 0.5 < zone < rows - 1.5:
        assert track.innervation_zone_mm / rec.grid.ied_mm == pytest.approx(zone, abs=0.5)
    elif not 0 < zone < rows - 1:
        assert track.innervation_zone_mm is None


def test_a_turned_grid_is_read_along_its_rows_in_both_directions():
    track = ma.conduction_velocity(on_grid(travelling(13, 5, zone=6).swapaxes(0, 1)))
    assert track.axis == "row"
    assert sorted(run.direction for run in track.runs) == [-1] * 5 + [1] * 5
    assert track.cautions == ()


def test_shared_electrode_noise_does_not_bias_a_short_array():
    """Here the noise in the double differentials is as strong as the signal."""
    x = travelling(6, cv=6, ied_mm=4, snr_db=12, seconds=120)
    assert ma.conduction_velocity(on_grid(x, ied_mm=4), epoch_s=2).median_m_s == pytest.approx(
        6, rel=0.01
    )


def test_standard_errors_match_the_scatter():
    track = ma.conduction_velocity(on_grid(travelling(8, 3, snr_db=12, seconds=100)))
    assert 0.9 <= np.mean(np.abs(track.cv_m_s - 4) < 1.96 * track.se_m_s) <= 0.99


@pytest.mark.parametrize("montage", ["monopolar", "single_differential"])
def test_runs_wrap_round_a_ring(montage):
    grid = ma.Grid.circular(16, diameter_mm=20)
    line = travelling(17, cv=3, ied_mm=grid.ied_mm, zone=8)[:16, 0]
    ring = np.roll(line, -5, axis=0)
    x = ring if montage == "monopolar" else ring - np.roll(ring, -1, axis=0)
    track = ma.conduction_velocity(ma.Recording(x, fs_hz=2048, grid=grid, montage=montage))
    assert track.median_m_s == pytest.approx(3, rel=0.01)
    assert track.innervation_zone_mm / grid.ied_mm == pytest.approx(3, abs=0.5)
    assert any({15, 0} <= set(run.channels) for run in track.runs)


@pytest.mark.parametrize("seed", range(5))
def test_channels_past_the_tendon_are_avoided(seed):
    sim = ma.simulate(
        ma.Grid.linear(16, ied_mm=8),
        duration_s=3,
        innervation_zone_mm=-10,
        fibre_length_mm=160,
        seed=seed,
    )
    track = ma.conduction_velocity(sim.recording)
    assert max(track.channels) * 8 < 70
    assert track.median_m_s == pytest.approx(np.median(sim.cv_m_s), rel=0.03)


def test_oblique_fibres_earn_a_caution():
    sim = ma.simulate(ma.Grid.rectangular(8, 8, ied_mm=10), duration_s=3, fibre_angle_deg=40)
    assert any(
        "cross the grid" in caution for caution in ma.conduction_velocity(sim.recording).cautions
    )


@pytest.mark.parametrize("seed", range(6))
def test_noise_and_standing_signals_give_no_velocity(seed):
    rng = np.random.default_rng(seed)
    x = rng.normal(0, 10, (13, 1 + 4 * (seed % 2), 6000))
    if seed >= 2:
        x += rng.uniform(0.5, 1.5, (*x.shape[:2], 1)) * travelling(1, seed=seed)[0, 0, :6000]
    track = ma.conduction_velocity(on_grid(x))
    assert set(track.reason) == {"no channels show propagation"}
    assert np.isnan([track.median_m_s, track.slope_m_s_per_s, *track.cv_m_s]).all()


def test_rest_gaps_and_artefacts_cost_only_their_own_epochs():
    rng = np.random.default_rng(0)
    x = travelling(8, seconds=8)
    x[..., :2048] = rng.normal(0, 5, (8, 1, 2048))
    x[..., 5400:5500] = np.nan
    x[..., 10_600:10_800] += rng.normal(0, 3000, (8, 1, 200))
    track = ma.conduction_velocity(on_grid(x, start_s=10))
    assert track.time_s[~track.valid].tolist() == [10.25, 10.75, 12.75, 15.25]
    assert track.reason[5] == "clipped or missing samples"
    np.testing.assert_allclose(track.cv_m_s[track.valid], 4, rtol=0.02)


def test_a_brief_artefact_does_not_change_the_choice_of_channels():
    x = travelling(11, seconds=8) + 5 * travelling(1, seconds=8, seed=1)
    x[..., 5000:5040] += np.random.default_rng(0).normal(0, 1000, (11, 1, 40))
    assert ma.conduction_velocity(on_grid(x)).channels == tuple(range(11))


def test_a_brief_contraction_in_a_long_rest_is_found():
    x = travelling(8, seconds=60)
    x[..., 3800:] = np.random.default_rng(0).normal(0, 5, x[..., 3800:].shape)
    assert np.flatnonzero(ma.conduction_velocity(on_grid(x)).valid).tolist() == [0, 1, 2, 3]


@pytest.mark.parametrize("ied_mm", [2, 15])
def test_a_wrong_spacing_is_suspected(ied_mm):
    track = ma.conduction_velocity(on_grid(travelling(8), ied_mm=ied_mm))
    assert all("check the spacing" in reason for reason in track.reason)


def test_the_result_does_not_depend_on_the_size_of_the_pieces(monkeypatch):
    rec = on_grid(travelling(8, seconds=9.3))
    whole = ma.conduction_velocity(rec)
    monkeypatch.setattr(preparing, "_PIECE_VALUES", 40_000)
    np.testing.assert_allclose(ma.conduction_velocity(rec).cv_m_s, whole.cv_m_s, rtol=1e-4)


def test_given_channels_are_used_whole_at_their_own_spacing():
    rec = on_grid(travelling(16, 2, zone=12))
    track = ma.conduction_velocity(rec, channels=[16, 12, 8, 4, 0])
    assert (track.channels, track.runs[0].direction) == ((16, 12, 8, 4, 0), 1)
    assert track.median_m_s == pytest.approx(4, rel=0.01)
    crossing = ma.conduction_velocity(rec, channels=range(16, 32, 2))
    assert set(crossing.reason) == {"the given channels cross the innervation zone"}
    assert crossing.innervation_zone_mm == pytest.approx(60, abs=2.5)
    with pytest.warns(ma.RecordingWarning, match="not evenly spaced"):
        ma.conduction_velocity(rec, channels=[0, 2, 4, 8])


@pytest.mark.parametrize(
    ("rec", "options", "cause"),
    [
        (np.ones((8, 4096)), {}, "Expected a Recording"),
        (ma.Recording(np.ones((8, 4096)), fs_hz=2048), {}, "--ied-mm"),
        (on_grid(travelling(3, 3)), {}, "4 electrodes"),
        (on_grid(travelling(8, seconds=0.3)), {}, "too short"),
        (on_grid(travelling(8), fs_hz=250), {}, "too low"),
        (on_grid(travelling(8), ied_mm=0.005), {}, "too low"),
        (on_grid(travelling(8)), {"epoch_s": 0}, "epoch_s"),
        (on_grid(travelling(8)), {"epoch_s": 0.01}, "epoch_s"),
        (on_grid(travelling(8)), {"channels": [0, 1, 2]}, "4 or more"),
        (on_grid(travelling(8)), {"channels": [0, 1, 2, 2]}, "different"),
        (on_grid(travelling(8)), {"channels": [5, 6, 7, 8]}, "from 0 to 7"),
        (on_grid(travelling(8)), {"band_hz": (300, 400)}, "octave"),
        (on_grid(travelling(8)), {"band_hz": (1, 3)}, "band_hz must begin"),
    ],
)
def test_bad_input_names_the_cause(rec, options, cause):
    with pytest.raises(ma.InputError, match=cause):
        ma.conduction_velocity(rec, **options)
