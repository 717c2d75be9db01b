import numpy as np
import pytest

import myoarray as ma

LINE = ma.Grid.linear(8, ied_mm=4)


def simulated(**settings):
    return ma.simulate(**{"grid": LINE, "units": 1, "duration_s": 8, "snr_db": np.inf} | settings)


def potentials(sim, length=50):
    """(discharges, channels, samples) of a lone unit, and the discharges."""
    starts = sim.units[0].discharges[1:-1]
    return np.stack([sim.recording.emg_uv[:, t : t + length] for t in starts]), starts


def test_a_slid_muscle_is_one_whose_zone_lies_elsewhere():
    bare = {"fat_mm": 0, "skin_mm": 0, "depth_mm": 2.5, "lateral_mm": 0, "fibre_length_mm": 100}
    seen, starts = potentials(simulated(slide_mm=6, innervation_zone_mm=10, **bare))
    for index in (5, 14, 40, 47):
        slide_mm = 6 * np.sin(2 * np.pi * starts[index] / (4 * 2048))
        still = simulated(innervation_zone_mm=10 + slide_mm, duration_s=0.1, **bare)
        expected = still.units[0].muap_uv[:, :50]
        assert np.linalg.norm(seen[index] - expected) < 0.01 * np.linalg.norm(expected)


def test_sizes_vary_as_asked_and_shapes_do_not():
    sim = simulated(size_cov=0.1, duration_s=20)
    seen, muap = potentials(sim)[0], sim.units[0].muap_uv[:, :50]
    sizes = np.tensordot(seen, muap) / np.vdot(muap, muap)
    assert (sizes.mean(), sizes.std()) == pytest.approx((1, 0.1), abs=0.02)
    assert abs(seen - sizes[:, None, None] * muap).max() < 0.01 * abs(muap).max()


def test_discharges_between_samples_lie_evenly_about_the_truth():
    sim = simulated(between_samples=True, duration_s=20)
    muap = sim.units[0].muap_uv[:, :50]
    slope = np.gradient(muap, axis=1)
    delays = -np.tensordot(potentials(sim)[0] - muap, slope) / np.vdot(slope, slope)
    assert (delays.mean(), delays.std()) == pytest.approx((0, 12**-0.5), abs=0.05)


def test_doublets_are_in_the_truth():
    plain, doubled = (simulated(doublet_share=s, duration_s=40).units[0] for s in (0, 0.2))
    intervals_ms = np.diff(doubled.discharges) / 2.048
    short = intervals_ms[intervals_ms < 13]
    assert np.isin(plain.discharges, doubled.discharges).all()
    assert len(short) == len(doubled.discharges) - len(plain.discharges)
    assert len(short) / len(plain.discharges) == pytest.approx(0.2, abs=0.05)
    assert 3.5 < short.min() < 5 < 11 < short.max() < 12.5


def test_tremor_gathers_the_same_discharges_in_bursts():
    plain, shaking = (simulated(tremor_hz=f, duration_s=40).units[0].discharges for f in (0, 5))
    assert len(shaking) == len(plain)
    assert np.mean(abs(shaking * 5 / 2048 % 1 - 0.5) < 1 / 6) == pytest.approx(0.8, abs=0.06)


def test_synchrony_makes_units_coincide():
    def coincident(synchrony):
        a, b = (u.discharges for u in simulated(units=3, synchrony=synchrony).units[:2])
        return np.mean(abs(a[:, None] - b).min(axis=1) <= 8)

    assert coincident(0) < 0.2 < 0.4 < coincident(0.9)


def test_gains_belong_to_electrodes():
    options = {"gain_cov": 0.2, "common_mode_uv": 30, "duration_s": 1}
    equal = simulated(**options | {"gain_cov": 0}).recording.emg_uv
    unequal = simulated(**options).recording.emg_uv
    gains = unequal.std(axis=1) / equal.std(axis=1)
    np.testing.assert_allclose(unequal, gains[:, None] * equal, atol=1e-3)
    assert 0.08 < gains.std() < 0.4


def test_a_bare_half_space_keeps_its_units_off_the_electrodes():
    sim = simulated(units=40, duration_s=0.1, fat_mm=0, skin_mm=0, shallowest_mm=2)
    assert 2.8 < min(unit.depth_mm for unit in sim.units) < 4


@pytest.mark.parametrize(
    "name",
    ["doublet_share", "tremor_hz", "synchrony", "size_cov", "between_samples", "slide_mm",
     "slide_period_s", "shallowest_mm", "gain_cov"],
)  # fmt: skip
def test_an_impossible_setting_is_named(name):
    with pytest.raises(ma.InputError, match=name):
        simulated(**{name: -1})
