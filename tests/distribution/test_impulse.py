import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from numpy.testing import assert_allclose
from scipy import linalg, signal

import myoarray as ma

FS_HZ = 5000


def delayed_pair(delay_ms, seed=0, noise=0.1, samples=17_000):
    """Noise with the spectrum of EMG, and a delayed copy."""
    rng = np.random.default_rng(seed)
    f = np.fft.rfftfreq(samples, 1 / FS_HZ)
    spectrum = np.fft.rfft(rng.standard_normal(samples)) * f * np.exp(-((f / 150) ** 2))
    pair = np.fft.irfft(spectrum * np.exp(-2e-3j * np.pi * np.outer([0, delay_ms], f)), samples)
    return (pair / pair.std() + noise * rng.standard_normal(pair.shape)).astype(np.float32)


def centred(pair):
    return pair - pair.mean(axis=1, keepdims=True, dtype=float)


@pytest.mark.parametrize("method", ["direct", "indirect"])
def test_recovers_a_known_two_sided_filter(method):
    x = np.random.default_rng(0).standard_normal(20_000)
    y = -0.3 * np.roll(x, -2) + np.roll(x, 3) + 0.5 * np.roll(x, 5)
    h = ma.impulse_response(x + 7, y - 40, fs_hz=1000, method=method, window_ms=(3, 6), tolerance=0)
    assert_allclose(h.lag_s, np.arange(-3, 7) / 1000)
    assert_allclose(h.taps, [0, -0.3, 0, 0, 0, 0, 1, 0, 0.5, 0], atol=1e-3)
    assert h.prediction_correlation(x, y) > 0.99999


@pytest.mark.parametrize("tolerance", [0, 1e-6, 0.2, 0.9])
def test_both_estimates_equal_the_equations_written_out(tolerance):
    x, y = centred(pair := delayed_pair(2.3, samples=3000))
    options = {"fs_hz": FS_HZ, "scenario": 5, "tolerance": tolerance}
    design = sliding_window_view(x, 101)[:, ::-1]
    direct = np.linalg.lstsq(design, y[60:-40], rcond=tolerance)[0]
    assert_allclose(ma.impulse_response(*pair, **options).taps, direct, atol=1e-9)
    auto = linalg.toeplitz(np.correlate(x, x, "full")[2999:3100])
    indirect = np.linalg.lstsq(auto, np.correlate(y, x, "full")[2959:3060], rcond=tolerance)[0]
    assert_allclose(
        ma.impulse_response(*pair, method="indirect", **options).taps, indirect, atol=1e-9
    )


def test_low_pass_is_a_zero_phase_butterworth_and_keeps_the_extraction_window():
    pair = delayed_pair(2.3)
    raw = ma.impulse_response(*pair, fs_hz=FS_HZ, tolerance=0)
    h = ma.impulse_response(*pair, fs_hz=FS_HZ, cutoff_hz=250, scenario=6)
    assert_allclose(h.lag_s[[0, -1]], [-0.010, 0.005])
    expected = signal.filtfilt(*signal.butter(4, 250, fs=FS_HZ), raw.taps, padlen=12)
    assert_allclose(h.taps, expected[50:126], atol=1e-9)


@pytest.mark.parametrize("options", [{}, {"method": "indirect"}, {"scenario": 5}])
@pytest.mark.parametrize("delay_ms", [-1.71, 0.0, 2.0, 2.09, 3.33])
def test_peak_delay_is_right_to_a_tenth_of_a_sample(delay_ms, options):
    h = ma.impulse_response(*delayed_pair(delay_ms), fs_hz=FS_HZ, **options)
    assert h.peak_delay_s * 1e3 == pytest.approx(delay_ms, abs=0.02)


@pytest.mark.parametrize("scenario", range(1, 8))
def test_every_scenario_predicts_held_out_signal_up_to_the_noise(scenario):
    h = ma.impulse_response(
        *delayed_pair(2.5, noise=0.5), fs_hz=FS_HZ, scenario=scenario, tolerance=0.2
    )
    ceiling = 1 / np.sqrt(1 + 0.5**2)
    assert ceiling - 0.04 < h.prediction_correlation(*delayed_pair(2.5, 1, 0.5)) < ceiling + 0.005
    assert h.prediction_correlation(*delayed_pair(-0.5, 1, 0.5)) < 0.2


def test_band_passed_signals_work_by_default_and_are_flagged_without_regularisation():
    pair = signal.sosfiltfilt(signal.butter(4, 500, fs=FS_HZ, output="sos"), delayed_pair(2.3))
    assert ma.impulse_response(*pair, fs_hz=FS_HZ).peak_delay_s == pytest.approx(2.3e-3, abs=2e-5)
    assert np.isnan(ma.impulse_response(*pair, fs_hz=FS_HZ, tolerance=0).peak_delay_s)


def test_densities_have_unit_area_and_peak_at_the_true_values():
    h = ma.impulse_response(*delayed_pair(2.5), fs_hz=FS_HZ)
    for (axis, density), peak in [(h.delay_density(), 0.0025), (h.velocity_density(10), 4.0)]:
        assert density.min() >= 0
        assert density.sum() * (axis[1] - axis[0]) == pytest.approx(1, abs=0.01)
        assert axis[density.argmax()] == pytest.approx(peak, rel=0.02)
    with pytest.raises(ma.InputError, match="closer"):
        h.velocity_density(500)


def test_a_peak_that_cannot_be_trusted_is_nan_with_a_reason():
    beyond = ma.impulse_response(*delayed_pair(9.0), fs_hz=FS_HZ, scenario=6)
    unrelated = ma.impulse_response(delayed_pair(0)[0], delayed_pair(0, 1)[0], fs_hz=FS_HZ)
    assert np.isnan([beyond.peak_delay_s, unrelated.peak_delay_s]).all()
    assert "edge" in beyond.reason
    assert "do not correlate" in repr(unrelated)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"window_ms": (500, 500)}, "too short for the window"),
        ({"window_ms": (-1, 5)}, "window_ms"),
        ({"window_ms": 5}, "window_ms"),
        ({"extract_ms": (30, 5)}, "within the window"),
        ({"scenario": 8}, "1 to 7"),
        ({"tolerance": 1}, "tolerance"),
        ({"cutoff_hz": 2500}, "half the sampling rate"),
        ({"method": "ml"}, "direct, indirect"),
        ({"fs_hz": 0}, "fs_hz"),
        ({"upstream": np.zeros(10)}, "equal length"),
        ({"upstream": np.ones(2000)}, "constant"),
        ({"downstream": np.full(2000, np.nan)}, "NaN"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    x, y = delayed_pair(2, samples=2000)
    with pytest.raises(ma.InputError, match=message):
        ma.impulse_response(**{"upstream": x, "downstream": y, "fs_hz": FS_HZ, **change})
