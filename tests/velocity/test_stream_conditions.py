"""The stream where a wearable meets it: drifting mains, lost frames, grids, poor placements."""

import importlib

import numpy as np
import pytest
from scipy import signal

import myoarray as ma
from support.firmware import muscle, streamed
from support.tools import ROOT


def field(epochs, name="cv_m_s"):
    return np.array([getattr(epoch, name) for epoch in epochs], float)


def hum(hz, samples, sizes_uv=(500, 0, 100, 0, 30)):
    """Mains and its harmonics, of another size and phase on each of eight electrodes."""
    random = np.random.default_rng(0)
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(hz, samples)) / 2000
    return sum(
        size * random.normal(1, 0.3, (8, 1)) * np.sin(h * phase + random.normal(0, 0.3, (8, 1)))
        for h, size in enumerate(sizes_uv, 1)
    )


@pytest.mark.parametrize("told", [False, True])
@pytest.mark.parametrize("hz", [48.7, 49.8, 51.2, 58.6, 60.3, 61.5])
def test_mains_is_followed_off_its_nominal_frequency(hz, told):
    options = {"mains_hz": round(hz, -1) if told else None}
    epochs, clean = streamed(muscle() + hum(hz, 6000), **options), streamed(muscle(), **options)
    np.testing.assert_allclose(field(epochs[5:], "mains_hz"), hz, atol=0.03)
    np.testing.assert_allclose(field(epochs[5:]), field(clean[5:]), rtol=0.01)
    rms_uv = [field(each[5:], "rms_uv").mean() for each in (epochs, clean)]
    assert rms_uv[0] == pytest.approx(rms_uv[1], rel=0.03)  # moved notches take other EMG
    # While the notches are on their way, an epoch is right, or says that it may not be.
    assert not np.any(np.abs(field(epochs) - 4) > np.maximum(3 * field(epochs, "se_m_s"), 0.1))
    assert {epoch.mains_hz for epoch in clean} == {None}


@pytest.mark.parametrize("sizes_uv", [(200, 0, 40), (0, 0, 200)])
def test_drifting_mains_is_followed_with_or_without_its_fundamental(sizes_uv):
    hz = np.linspace(50, 50.3, 6000)
    epochs = streamed(muscle() + hum(hz, 6000, sizes_uv))
    np.testing.assert_allclose(field(epochs[3:], "mains_hz"), hz[1999::500], atol=0.05)
    np.testing.assert_allclose(field(epochs[3:]), 4, rtol=0.015)


@pytest.mark.parametrize("length", [1, 2, 4])
@pytest.mark.parametrize("first", [0, 31, 250, 499])
def test_a_short_gap_in_every_epoch_is_bridged(first, length):
    x = muscle() + 1e5 * np.arange(8)[:, None] ** 2
    clean = streamed(x)
    x[:, (np.arange(6000) - first) % 500 < length] = np.nan
    epochs = streamed(x)
    assert [(epoch.bridged, epoch.bad_channels) for epoch in epochs] == [(length, ())] * 12
    np.testing.assert_allclose(field(epochs), field(clean), rtol=0.01)


@pytest.mark.parametrize("lost", [slice(1100, 1105), slice(1000, 1500, 10)])
def test_a_long_gap_or_many_short_ones_cost_the_epoch(lost):
    x = muscle().copy()
    x[:, lost] = np.nan
    epochs = streamed(x)
    assert [epoch.valid for epoch in epochs] == [True] * 2 + [False] + [True] * 9
    assert (epochs[2].bad_channels, epochs[2].bridged) == (tuple(range(8)), 0)


def test_an_electrode_that_returns_under_strong_mains_spoils_no_epoch():
    x = muscle() + hum(50, 6000)
    x[7, 1200:1300] = np.nan
    epochs = streamed(x)
    assert [7 in epoch.channels for epoch in epochs[1:6]] == [True, False, False, True, True]
    np.testing.assert_allclose(field(epochs), 4, rtol=0.02)


@pytest.mark.parametrize("fs_hz", [1000, 1500, 3000, 4000, 10240, 32000])
def test_every_rate_gives_the_same_muscle(fs_hz):
    x = signal.resample(muscle()[:, :3000], fs_hz * 3 // 2, axis=1)
    epochs, expected = streamed(x, fs_hz=fs_hz), streamed(muscle()[:, :3000])
    np.testing.assert_allclose(field(epochs), 4, rtol=0.015)
    for name in ("rms_uv", "mean_frequency_hz"):
        np.testing.assert_allclose(field(epochs, name), field(expected, name), rtol=0.04)


def test_the_columns_of_a_grid_give_one_velocity():
    grid = ma.Grid.rectangular(8, 8, ied_mm=8)
    options = {"cv_sd_m_s": 0, "units": 10, "innervation_zone_mm": -20}
    x = ma.simulate(grid, fs_hz=2000, duration_s=1, **options).recording.emg_uv
    x = x[np.transpose(grid.channel_map).ravel()]
    x[63] = np.nan
    epochs = streamed(x, ied_mm=8, lines=8)
    np.testing.assert_allclose(field(epochs), 4, rtol=0.02)
    assert {epoch.bad_channels for epoch in epochs} == {(63,)}
    assert {channel // 8 for channel in epochs[-1].channels} == set(range(8))


@pytest.fixture
def validation(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("validation.stream")


def test_the_standard_error_shows_a_poor_placement(validation):
    errors, standard_errors = validation.errors("usual", range(16), inside=True)
    assert np.isfinite(errors).mean() > 0.9
    assert np.nanmedian(standard_errors) < 0.05
    assert np.mean(np.abs(errors) > 0.05) > 0.05
    assert validation.share_misleading(errors, standard_errors) < 0.02


def test_real_holds_agree_with_the_whole_analysis(validation, data_dir):
    for recording in validation.holds(data_dir / "recordings").values():
        velocities = field(streamed(recording.emg_uv, fs_hz=2048))
        median = np.nanmedian(velocities)
        assert np.isfinite(velocities).mean() > 0.95
        assert median == pytest.approx(ma.conduction_velocity(recording).median_m_s, rel=0.04)
        assert np.nanmax(np.abs(velocities / median - 1)) < 0.22
