import numpy as np
import pytest

import myoarray as ma
from myoarray._units import time_frequency
from myoarray._units.time_frequency import separate

GRID = ma.Grid.rectangular(6, 3, ied_mm=8)


def quietly(emg_uv):
    return separate(np.float32(emg_uv), 2048, seed=0, progress=lambda *_: None)


@pytest.mark.parametrize("options", [{"snr_db": 15}, {"snr_db": np.inf}, {"fs_hz": 5000}])
def test_finds_every_unit_without_being_told_their_number(options):
    sim = ma.simulate(GRID, duration_s=6, units=3, fibres=200, depth_mm=3, **options)
    units = ma.decompose(sim.recording, method="tf")
    assert len(ma.compare_units(units, sim.units, min_agreement=0.95).matches) == len(units) == 3
    for unit in units:
        energy = np.square(unit.muap_uv).sum(axis=0)
        assert abs(np.average(units.muap_time_s, weights=energy)) < 0.003


@pytest.mark.parametrize("seed", [0, 3])
def test_filters_learnt_on_the_active_part_serve_the_whole_recording(monkeypatch, seed):
    monkeypatch.setattr(time_frequency, "_LEARNING_S", 4.0)
    levels = [0, 0, 0, 30, 30, 30, 30, 30]
    sim = ma.simulate(GRID, duration_s=12, units=2, fibres=200, contraction_pct=levels)
    units = ma.decompose(sim.recording, method="tf", seed=seed)
    assert len(ma.compare_units(units, sim.units, min_agreement=0.95).matches) == 2


def test_the_cut_edges_of_an_excerpt_are_no_louder_than_the_rest_after_whitening():
    emg = ma.simulate(GRID, duration_s=3, units=2, fibres=200).recording.emg_uv[:, 1000:5000] + 50
    matrix = time_frequency._whiten(emg, extension=16).matrix
    activity = np.square(time_frequency._filtered(matrix, emg, -20, 4020)).sum(axis=0)
    assert max(activity[:50].max(), activity[-50:].max()) <= activity[50:-50].max()


def test_whitening_makes_unit_variance_and_estimates_the_noise():
    rng = np.random.default_rng(0)
    emg = 10 * rng.normal(size=(16, 3)) @ rng.normal(size=(3, 20_000))
    emg = np.float32(emg + 2 * rng.normal(size=emg.shape))
    matrix, inverse, noise = time_frequency._whiten(emg, extension=2)
    whitened = matrix @ np.concatenate([emg[:, 1:], emg[:, :-1]])
    np.testing.assert_allclose(np.cov(whitened), np.eye(3 * 2), atol=1e-3)
    np.testing.assert_allclose(matrix @ inverse, np.eye(3 * 2), atol=1e-4)
    np.testing.assert_allclose(np.diag(noise), 2**2 * np.square(matrix).sum(axis=1), rtol=0.05)


@pytest.mark.parametrize("channels", [1, 16])
def test_noise_holds_no_units(channels):
    noise = np.random.default_rng(0).normal(0, 10, (channels, 3 * 2048))
    assert len(ma.decompose(ma.Recording(noise, fs_hz=2048), method="tf", min_intervals=10)) == 0


def test_silence_gives_no_candidates():
    assert quietly(np.zeros((4, 8192))) == []
