import numpy as np
import pytest
from scipy.signal import resample_poly

import myoarray as ma

GRID = ma.Grid.rectangular(6, 4, ied_mm=8)
HALF = 8 * 2048


@pytest.fixture(scope="module")
def sim():
    return ma.simulate(
        GRID,
        units=6,
        duration_s=16,
        depth_mm=[1, 2, 3, 2, 4, 3],
        lateral_mm=[-10, 9, -3, 3, 12, -7],
        seed=1,
    )


@pytest.fixture(scope="module")
def units(sim):
    return ma.decompose(sim.recording.crop(0, 8))


@pytest.fixture(scope="module")
def truths(sim, units):
    """The true unit behind each found one, and by how many samples the found one trails it."""
    first_halves = [unit.discharges[unit.discharges < HALF] for unit in sim.units]
    matches = ma.compare_units(units, first_halves).matches
    assert len(matches) == len(units) >= 5
    return [(sim.units[match.second], -round(match.shift_s * 2048)) for match in matches]


def assert_tracked(unit, truth, rate=1):
    true_unit, lag = truth
    expected = rate * (true_unit.discharges[true_unit.discharges >= HALF] - HALF + lag)
    [match] = ma.compare_units([expected], [unit], fs_hz=2048 * rate).matches
    assert match.agreement > 0.9
    assert abs(match.shift_s) < 0.0006


def test_the_same_units_come_back_in_order_and_with_the_same_timing(sim, units, truths):
    for unit, truth in zip(units.apply(sim.recording.crop(8)), truths, strict=True):
        assert_tracked(unit, truth)


def test_units_are_found_again_in_their_own_recording():
    rec = ma.simulate(ma.Grid.rectangular(10, 3, ied_mm=8), units=4, duration_s=8).recording
    units = ma.decompose(rec)
    assert len(units) == 4
    assert np.diagonal(ma.compare_units(units, units.apply(rec)).agreement).min() > 0.97


def test_another_rate_and_a_lost_channel(sim, units, truths):
    emg = resample_poly(sim.recording.emg_uv[:, HALF:], 2, 1, axis=1)
    emg[9] = 0
    tracked = units.apply(ma.Recording(emg, fs_hz=4096, grid=GRID))
    assert list(tracked.bad_channels) == [9]
    for unit, truth in zip(tracked, truths, strict=True):
        assert_tracked(unit, truth, rate=2)


def test_a_silent_unit_takes_no_other_unit_s_discharges(sim, units, truths):
    emg = sim.recording.emg_uv.copy()
    silenced = truths[0][0]
    for start in silenced.discharges:
        span = emg[:, start : start + silenced.muap_uv.shape[1]]
        span -= silenced.muap_uv[:, : span.shape[1]]
    tracked = units.apply(ma.Recording(emg[:, HALF:], fs_hz=2048))
    assert len(tracked[0].discharges) == 0
    for unit, truth in zip(tracked[1:], truths[1:], strict=True):
        assert_tracked(unit, truth)


def test_nothing_is_found_at_rest_and_absent_units_can_be_applied(sim, units):
    rest = ma.simulate(GRID, contraction_pct=0, duration_s=4).recording
    absent = units.apply(rest)
    assert [len(unit.discharges) for unit in absent] == [0] * len(units)
    assert not any(len(unit.discharges) for unit in absent.apply(sim.recording))
    assert len(units[:0].apply(rest)) == 0


def test_channels_in_another_order_are_put_right_and_others_are_refused(sim, units, truths):
    order = np.random.default_rng(0).permutation(24)
    emg, numbers = sim.recording.emg_uv[order, HALF:], tuple((order + 1).tolist())
    tracked = units.apply(ma.Recording(emg, fs_hz=2048, channel_numbers=numbers))
    for unit, truth in zip(tracked, truths, strict=True):
        assert_tracked(unit, truth)
    with pytest.raises(ma.InputError, match="other channels"):
        tracked.apply(ma.Recording(emg, fs_hz=2048, channel_numbers=tuple(range(25, 49))))


def test_another_layout_is_refused(sim, units):
    emg = sim.recording.emg_uv
    with pytest.raises(ma.InputError, match=r"24 monopolar channels.* 20 monopolar"):
        units.apply(ma.Recording(emg[:20], fs_hz=2048))
    with pytest.raises(ma.InputError, match="single_differential"):
        units.apply(ma.Recording(emg, fs_hz=2048, montage="single_differential"))
    with pytest.raises(ma.InputError, match="too short"):
        units.apply(ma.Recording(np.ascontiguousarray(emg[:, :2048]), fs_hz=2048))
