import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize

import myoarray as ma
from support.waves import travelling

SETTINGS = {"fs_hz": 2048, "ied_mm": 5}
SHAPES = {
    "ricker": lambda t: (1 - (t / 3) ** 2) * np.exp(-0.5 * (t / 3) ** 2),
    "monophasic": lambda t: np.exp(-0.5 * (t / 4) ** 2),
    "biphasic": lambda t: t * np.exp(-0.5 * (t / 2) ** 2),
    "ringing": lambda t: np.sin(0.6 * t) * np.exp(-0.5 * (t / 9) ** 2),
}


def times(channels, delay, samples=128):
    return np.arange(samples) - samples / 2 - (np.arange(channels)[:, None] - channels / 2) * delay


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("channels", [4, 8])
@pytest.mark.parametrize("snr_db", [5, 15, 40])
def test_ml_reaches_the_cramer_rao_bound_with_honest_intervals(shape, channels, snr_db):
    pulse, t = SHAPES[shape], times(channels, 2.56)
    sigma = np.sqrt(np.mean(pulse(t) ** 2) / 10 ** (snr_db / 10))
    slope = (pulse(t[0] + 1e-4) - pulse(t[0] - 1e-4)) / 2e-4
    bound = sigma / np.sqrt(slope @ slope * channels * (channels**2 - 1) / 12)
    noise = np.random.default_rng(snr_db).standard_normal((2000, *t.shape), np.float32)
    estimate = ma.estimate_velocity(pulse(t) + sigma * noise, **SETTINGS)
    assert estimate.valid.all()
    assert np.sqrt(np.mean((estimate.delay_s * 2048 - 2.56) ** 2)) < 1.1 * bound
    assert 0.90 <= np.mean(np.abs(estimate.cv_m_s - 4) < 1.96 * estimate.se_m_s) <= 0.98


def test_ml_is_the_maximum_of_the_float64_likelihood(backend):
    x = travelling(6, seconds=0.25, snr_db=40)[:, 0]
    spectra = np.fft.rfft(x)
    turns = 2j * np.pi * np.fft.rfftfreq(512) * np.arange(6)[:, None]
    best = optimize.minimize_scalar(
        lambda d: -np.sum(np.abs((spectra * np.exp(turns * d)).sum(axis=0)) ** 2), (2.4, 2.7)
    )
    assert ma.estimate_velocity(x, **SETTINGS).delay_s * 2048 == pytest.approx(best.x, abs=2e-4)


def test_the_papers_estimators_follow_their_equations(backend):
    x = SHAPES["ricker"](times(6, -2.2)) + np.random.default_rng(0).normal(0, 0.05, (6, 128))
    delays = ma.pair_delays(x, 30)
    neighbours = np.diag(ma.chasles_project(delays), 1)
    chasles = ma.estimate_velocity(x, method="chasles", **SETTINGS)
    assert chasles.cv_m_s == pytest.approx(5 * 10.24 / -neighbours.sum(), rel=1e-5)
    np.testing.assert_allclose(chasles.local_cv_m_s, 10.24 / -neighbours, rtol=1e-4)
    ends = ma.estimate_velocity(x, method="ends", **SETTINGS)
    assert ends.delay_s == pytest.approx(delays[0, 5] / 5 / 2048, rel=1e-5)


@pytest.mark.parametrize("method", ["chasles", "ends"])
def test_the_papers_estimators_have_errors_of_the_right_size(method):
    x = SHAPES["ricker"](times(8, 2.56)) + np.random.default_rng(0).normal(0, 0.04, (1000, 8, 128))
    estimate = ma.estimate_velocity(x, method=method, **SETTINGS)
    assert 0.90 <= np.mean(np.abs(estimate.cv_m_s - 4) < 1.96 * estimate.se_m_s) <= 0.98


@given(st.floats(1.6, 9.5), st.integers(2, 12), st.floats(-8, 8))
def test_units_direction_and_scale_do_not_matter(cv, channels, decades):
    x = SHAPES["ricker"](times(channels, 10.24 / cv, 200)) * 10**decades
    there, back = ma.estimate_velocity(x, **SETTINGS), ma.estimate_velocity(x[::-1], **SETTINGS)
    assert [there.cv_m_s, back.cv_m_s] == pytest.approx([cv, cv], rel=1e-3)
    assert there.delay_s > 0 > back.delay_s


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("channels", [4, 8])
def test_shared_electrode_noise_never_passes_for_propagation(order, channels):
    noise = np.random.default_rng(order).standard_normal((500, channels, 1040))
    band_limited = np.diff(noise.cumsum(axis=-1)[..., ::2], axis=-1)
    for x in (noise, band_limited.repeat(2, axis=-1)):
        estimate = ma.estimate_velocity(np.diff(x, order, axis=1), **SETTINGS)
        assert not estimate.valid.any()
        assert np.isnan(estimate.cv_m_s).all()
        assert all(estimate.reason)


@pytest.mark.parametrize("zone", [0.5, 1, 2, 5.5])
@pytest.mark.parametrize("method", ["ml", "chasles"])
def test_channels_across_the_innervation_zone_give_no_velocity(zone, method):
    x = travelling(8, zone=zone, seconds=0.5)[:, 0]
    assert "innervation zone" in ma.estimate_velocity(x, method=method, **SETTINGS).reason


def test_results_take_the_shape_of_the_batch():
    x = SHAPES["ricker"](times(4, 2))
    assert ma.estimate_velocity(x, **SETTINGS).valid is True
    assert ma.estimate_velocity(np.tile(x, (2, 3, 1, 1)), **SETTINGS).cv_m_s.shape == (2, 3)
    assert ma.estimate_velocity(np.empty((0, 4, 99)), **SETTINGS).local_cv_m_s.shape == (0, 3)


@pytest.mark.parametrize(
    ("x", "options", "cause"),
    [
        (np.ones(100), {}, "channels, samples"),
        (np.ones((1, 100)), {}, "2 channels"),
        (np.ones((100, 4)), {}, "transposed"),
        (np.ones((4, 10)), {}, "too few"),
        (np.full((4, 100), np.nan), {}, "NaN"),
        (np.pad([[np.inf]], ((2, 1), (50, 50))), {}, "infinity"),
        (np.ones((4, 100)), {"fs_hz": 250, "ied_mm": 10}, "too low"),
        (np.ones((4, 100)), {"ied_mm": 0.005}, "too low"),
        (np.ones((4, 100)), {"ied_mm": None}, "ied_mm"),
        (np.ones((4, 100)), {"method": "best"}, "chasles"),
        (np.ones((4, 100)), {"max_cv_m_s": 1}, "max_cv_m_s"),
    ],
)
def test_bad_input_names_the_cause(x, options, cause):
    with pytest.raises(ma.InputError, match=cause):
        ma.estimate_velocity(x, **{**SETTINGS, **options})


def test_the_density_is_that_of_a_distance_over_a_gaussian_delay():
    velocity = np.linspace(0, 5, 5001)
    density = ma.velocity_density(velocity, delay_s=-2.5e-3, delay_sd_s=0.5e-3, ied_mm=10)
    # Under 5 m/s means over 2 ms, which is one SD below the mean.
    assert integrate.trapezoid(density, velocity) == pytest.approx(0.841345, abs=1e-5)
