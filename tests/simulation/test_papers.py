"""Quick runs of the experiments under benchmarks/validation."""

import importlib
from pathlib import Path

import numpy as np
import pytest


@pytest.fixture
def experiment(monkeypatch):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "benchmarks")
    return lambda topic: importlib.import_module(f"validation.{topic}")


@pytest.fixture
def meste(experiment):
    return experiment("meste")


@pytest.fixture
def mesin(experiment):
    return experiment("mesin")


@pytest.mark.parametrize(
    ("ied_mm", "printed", "variance"),
    [(10, (4.16, 18.3), 0.96), (20, (4.04, 16.5), 0.17), (30, (4.01, 16.2), 0.07)],
)
def test_meste_table_1_lists_the_mean_and_the_second_moment(meste, ied_mm, printed, variance):
    mean, second = meste.velocity_moments(ied_mm)
    assert (mean, second) == pytest.approx(printed, rel=0.012)
    assert second - mean**2 == pytest.approx(variance, abs=0.005)


def test_meste_more_electrodes_help_and_the_likelihood_reaches_the_bound(meste):
    (ends, chasles, ml), bound = meste.noise_errors(15, trials=200)
    assert ml < 0.5 * chasles < 0.5 * ends
    assert ml == pytest.approx(bound, rel=0.3)  # three standard errors of 200 trials


def test_meste_more_electrodes_barely_lessen_the_bias_of_a_change_of_shape(meste):
    ends, chasles, _ = meste.squared_errors(meste.pulses(15, change=0.5))
    assert 0.5 * ends < chasles < ends
    assert max(meste.squared_errors(meste.pulses(15))) < 1e-3 * ends


def test_mesin_round_a_ring_only_the_noise_is_left(mesin):
    errors = [
        *mesin.position_errors([1, 8], [0, 10]).reshape(-1, 3),
        mesin.ring_errors(mesin.large_unit()),
        mesin.ring_errors(mesin.interference(0.5).emg_uv),
    ]
    clean, noisy, predicted = np.transpose(errors)
    assert clean.max() < 0.5
    assert noisy == pytest.approx(predicted, rel=0.05)


def test_mesin_an_open_array_must_cover_the_potential(mesin):
    whole, part, part_of_whole = (
        mesin.error_pct(*case) for case in mesin.coverage(mesin.planar()[1]).values()
    )
    assert max(whole, part_of_whole) < 10
    assert part > 30


def test_mesin_the_error_grows_with_misalignment(mesin):
    errors = np.array([mesin.angle_errors(angle) for angle in (0, 10, 25, 45)])
    assert (np.diff(errors, axis=0) > 0).all()


@pytest.mark.parametrize(("closed", "divisor"), [(True, 12), (False, 6)])
def test_mesin_noise_grows_with_the_number_of_electrodes(mesin, closed, divisor):
    assert mesin.noise_gain(32, closed) == pytest.approx(32 / divisor, rel=0.03)


def test_mesin_sampling_and_noise_errors_pull_opposite_ways(mesin):
    sampling, total = np.transpose([mesin.count_errors(n) for n in (4, 8, 32)])
    assert (np.diff(sampling) < 0).all()
    assert total.argmin() == 1


def test_mesin_interference_goes_as_far_as_it_is_common(mesin):
    equal, distant, unequal = mesin.common_mode_errors(duration_s=1, units=10).values()
    assert min(equal[0], distant[0], unequal[0]) > 95
    assert max(equal[1], distant[1]) < 0.5
    assert 10 < unequal[1] < 50
