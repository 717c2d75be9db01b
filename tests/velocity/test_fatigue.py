import numpy as np
import pytest
from scipy import stats

import myoarray as ma
from myoarray._velocity.fatigue import epoch_measures
from myoarray._velocity.trend import fit_trend
from support.waves import on_grid, travelling


def test_measures_of_three_tones():
    time_s = np.arange(1000) / 2000
    tones = sum(a * np.sin(2 * np.pi * hz * time_s) for a, hz in ((1, 60), (2, 100), (1, 260)))
    epochs = np.float32([[tones], [1000 * tones]])
    rms, arv, mean_hz, median_hz = epoch_measures(epochs, np.array([[True, False]]), 2000)[:, 0]
    assert [rms, arv, mean_hz, median_hz] == pytest.approx(
        [3**0.5, np.abs(tones).mean(), 120, 100], rel=1e-3
    )


def test_the_track_measures_the_double_differentials():
    x = travelling(8, seconds=30, snr_db=60)
    double = np.diff(x[:, 0], 2, axis=0)
    hz, power = (
        np.fft.rfftfreq(x.shape[-1], 1 / 2048),
        (np.abs(np.fft.rfft(double)) ** 2).sum(axis=0),
    )
    track = ma.conduction_velocity(on_grid(x), band_hz=(5, 900))
    assert track.rms_uv.mean() == pytest.approx(double.std(), rel=0.01)
    assert track.arv_uv.mean() == pytest.approx(double.std() * np.sqrt(2 / np.pi), rel=0.01)
    assert track.mean_frequency_hz.mean() == pytest.approx(hz @ power / power.sum(), rel=0.02)
    assert track.median_frequency_hz.mean() == pytest.approx(
        hz[power.cumsum() > power.sum() / 2][0], rel=0.02
    )


def test_velocity_and_frequency_fall_together_in_simulated_fatigue():
    sim = ma.simulate(ma.Grid.linear(10, ied_mm=5), duration_s=30, fatigue_pct_per_s=0.7, snr_db=35)
    trends = ma.conduction_velocity(sim.recording).trends
    assert trends["cv_m_s"].slope_pct_per_s == pytest.approx(-0.7, abs=0.04)
    assert trends["mean_frequency_hz"].slope_pct_per_s == pytest.approx(-0.7, abs=0.1)
    assert trends["median_frequency_hz"].slope_pct_per_s == pytest.approx(-0.7, abs=0.15)


def test_the_trend_is_theil_sen_and_ignores_outliers_and_nan():
    time_s = np.arange(60.0) + 5
    values = 4 - 0.01 * (time_s - 5) + np.random.default_rng(3).normal(0, 0.02, 60)
    values[[2, 9]], values[30] = 46, np.nan
    trend, known = fit_trend(time_s, values), np.isfinite(values)
    peer = stats.theilslopes(values[known], time_s[known])
    assert trend.slope_per_s == pytest.approx(peer.slope)
    assert trend.slope_interval_per_s == pytest.approx((peer.low_slope, peer.high_slope), abs=1e-4)
    assert [trend.initial, trend.slope_pct_per_s] == pytest.approx([4, -0.25], abs=0.015)


@pytest.mark.parametrize(("count", "memory"), [(12, 0), (60, 0), (60, 0.5), (700, 0.5)])
def test_intervals_cover_the_true_slope_also_with_correlated_epochs(count, memory):
    noise = np.random.default_rng(count).standard_normal((400, count))
    for i in range(1, count):
        noise[:, i] += memory * noise[:, i - 1]
    intervals = np.array(
        [fit_trend(np.arange(float(count)), y).slope_interval_per_s for y in noise]
    )
    assert 0.91 <= np.mean((intervals[:, 0] < 0) & (intervals[:, 1] > 0)) <= 0.99
