import threading
from functools import cache

import numpy as np
import pytest
import scipy.io

import myoarray as ma
from myoarray._units.resampling import WorkingRate

GRID = ma.Grid.rectangular(6, 4, ied_mm=8)
STRONG = 4  # of the six simulated units, which every condition must leave


@cache
def simulated(**settings):
    return ma.simulate(**{"grid": GRID, "units": 6, "duration_s": 8, "seed": 3} | settings)


def agreements(units, sim):
    """Of each unit with the true unit that it is nearest to."""
    truth = [unit.discharges for unit in sim.units]
    return ma.compare_units(units, truth).agreement.max(axis=1)


def assert_found(units, sim, at_least):
    truth = [unit.discharges for unit in sim.units]
    assert len(ma.compare_units(units, truth, min_agreement=0.9).matches) >= at_least
    assert agreements(units, sim).min() > 0.7


@pytest.fixture(scope="module")
def units():
    return ma.decompose(simulated().recording)


def test_finds_every_unit_of_a_weak_contraction(units):
    assert len(units) == 6
    assert_found(units, simulated(), 6)


def test_twins_are_parted_or_not_trusted():
    """Two small, deep units of this muscle are so alike that rounding decides whether they part."""
    sim = simulated(seed=1)
    found = ma.decompose(sim.recording)
    agreement, accuracy = agreements(found, sim), np.array([unit.accuracy for unit in found])
    assert (agreement > 0.9).sum() >= STRONG
    assert agreement[accuracy >= 0.9].min() > 0.8


def test_sources_peak_at_the_discharges_and_waveforms_are_centred(units):
    for unit in units:
        around = unit.source[np.clip(unit.discharges[:, None] + [-2, -1, 0, 1, 2], 0, 16383)]
        assert around.mean(axis=0).argmax() == 2
        power = np.square(unit.muap_uv).sum(axis=0)
        assert abs(units.muap_time_s @ power / power.sum()) < 0.003


def test_the_result_depends_on_the_seed_but_not_on_the_threads():
    one, three = (ma.decompose(simulated().recording, seed=5, threads=n) for n in (1, 3))
    assert one.rejected == three.rejected
    for a, b in zip(one, three, strict=True):
        np.testing.assert_array_equal(a.discharges, b.discharges)
        np.testing.assert_array_equal(a.source, b.source)
    other = ma.decompose(simulated().recording, seed=6)
    assert not np.array_equal(one[0].source, other[0].source)


def test_every_back_end_finds_the_units(backend):
    sim = simulated(units=3, duration_s=5)
    assert_found(ma.decompose(sim.recording, rounds=2), sim, 3)


@pytest.mark.parametrize("fs_hz", [1000, 2500, 10240, 20000])
def test_discharges_are_in_the_samples_of_the_input(fs_hz):
    sim = simulated(units=4, duration_s=5, fs_hz=fs_hz)
    found = ma.decompose(sim.recording, rounds=3)
    assert_found(found, sim, 4)
    assert all(len(unit.source) == sim.recording.samples for unit in found)


def test_every_rate_has_a_simple_ratio_to_the_working_rate():
    for fs_hz in np.geomspace(950, 50_000, 500):
        rate = WorkingRate.near(fs_hz)
        assert 1880 < fs_hz * rate.up / rate.down < 2215
        assert rate.up <= 11


@pytest.mark.parametrize(
    ("settings", "at_least"),
    [
        ({"snr_db": np.inf}, 6),
        ({"montage": "single_differential"}, 5),
        ({"bad_channels": 3, "mains_uv": 50, "common_mode_uv": 100}, STRONG),
        ({"grid": ma.Grid.linear(8, ied_mm=5), "units": 4}, 4),
        ({"grid": ma.Grid.rectangular(16, 16, ied_mm=4), "duration_s": 5}, STRONG),
    ],
    ids=["no noise", "differential", "faults", "8 channels", "256 channels"],
)
def test_other_recordings(settings, at_least):
    sim = simulated(**settings)
    assert_found(ma.decompose(sim.recording, rounds=4), sim, at_least)


@pytest.mark.parametrize("gain", [1e-6, 1e4])
def test_neither_a_grid_nor_the_scale_matters(gain):
    sim = simulated()
    rec = ma.Recording(gain * sim.recording.emg_uv, fs_hz=2048)
    assert_found(ma.decompose(rec, rounds=4), sim, 6)


def test_a_brief_contraction_is_found_in_a_long_rest():
    sim = simulated(units=4, duration_s=90, contraction_pct=(0,) * 30 + (30,) * 4 + (0,) * 6)
    found = ma.decompose(sim.recording, rounds=3)
    assert_found(found, sim, 4)
    firsts = [unit.discharges[0] for unit in found]
    assert firsts == sorted(firsts)


def test_a_unit_that_fatigue_reshapes_is_reported_once():
    sim = ma.simulate(GRID, units=3, duration_s=15, fat_mm=2, fatigue_pct_per_s=1.5, seed=2)
    found = ma.decompose(sim.recording)
    assert (
        len(ma.compare_units(found, [u.discharges for u in sim.units]).matches) == len(found) >= 2
    )


def test_irregular_units_are_counted_and_come_with_a_looser_threshold():
    sim = simulated(interval_cov=0.5, duration_s=12)
    with pytest.warns(ma.RecordingWarning, match=r"irregular.*max_interval_cov=0\.[5-7]"):
        strict = ma.decompose(sim.recording)
    loose = ma.decompose(sim.recording, max_interval_cov=0.7)
    assert_found(loose, sim, STRONG)
    assert strict.rejected["irregular"] == len(loose) - len(strict) >= 4


@pytest.mark.parametrize(
    ("option", "reason"),
    [({"min_sil": 1}, "low SIL"), ({"min_intervals": 500}, "too few discharges")],
)
def test_thresholds_reject_with_their_reason(units, option, reason):
    none = ma.decompose(simulated().recording, **option)
    assert (len(none), none.rejected[reason]) == (0, len(units))


def noises():
    rng = np.random.default_rng(0)
    white = rng.standard_normal((24, 20_000))
    yield "white", white
    yield "brown", np.cumsum(white, axis=1)
    yield "heavy tails", rng.standard_t(2.5, white.shape)
    yield "bursts", white * (1.1 + np.sin(np.arange(20_000) * 2 * np.pi * 8 / 2048))
    yield "rank two", rng.standard_normal((24, 2)) @ white[:2]
    yield "one channel", white[:1]
    yield "flat", np.zeros_like(white)


@pytest.mark.parametrize("emg", [pytest.param(emg, id=name) for name, emg in noises()])
def test_noise_gives_no_unit(emg):
    assert len(ma.decompose(ma.Recording(10 * emg, fs_hz=2048), rounds=4)) == 0


def test_progress_rises_to_one_in_the_calling_thread():
    calls = []
    ma.decompose(
        simulated().recording,
        rounds=2,
        threads=2,
        progress=lambda share, _: calls.append((share, threading.get_ident())),
    )
    shares, threads = zip(*calls, strict=True)
    assert list(shares) == sorted(shares)
    assert (shares[0], shares[-1]) == (0, 1)
    assert set(threads) == {threading.get_ident()}


@pytest.mark.parametrize(
    "option",
    [
        {"method": "ica"},
        {"seed": -1},
        {"seed": 0.5},
        {"threads": 0},
        {"rounds": 0},
        {"min_sil": 90},
        {"min_sil": np.nan},
        {"max_interval_cov": -1},
        {"min_intervals": 1},
    ],
)
def test_a_bad_option_is_named(option):
    with pytest.raises(ma.InputError, match=next(iter(option))):
        ma.decompose(simulated().recording, **option)


def test_unusable_recordings_get_a_clear_message():
    rec = simulated().recording
    with pytest.raises(ma.InputError, match=r"too short.* 1 s.* at least 3 s"):
        ma.decompose(rec.crop(0, 1))
    with pytest.raises(ma.InputError, match=r"1000 Hz or more.* 250 Hz"):
        ma.decompose(ma.Recording(rec.emg_uv, fs_hz=250))
    with pytest.raises(ma.InputError, match="Expected a Recording"):
        ma.decompose(rec.emg_uv)


def test_rest_gives_no_unit(data_dir):
    rec = ma.read(data_dir / "recordings" / "rest.mat", fs_hz=2048, unit="mV")
    assert len(ma.decompose(rec)) == 0


def test_vastus_lateralis_agrees_with_the_vendor(data_dir):
    path = data_dir / "recordings" / "vastus_lateralis.mat"
    vendor = [np.flatnonzero(train) for train in scipy.io.loadmat(path)["Data"][0, 0].T[64:69]]
    found = ma.decompose(ma.read(path))
    assert sum(unit.accuracy >= 0.9 for unit in found) >= 30
    matches = ma.compare_units(vendor, found).matches
    assert np.all([match.agreement for match in matches] >= np.array([0.75, *[0.95] * 4]))
    speeds = [found[match.second].cv_m_s for match in matches[2:]]
    assert speeds == pytest.approx([3.85, 3.9, 3.75], abs=0.2)
    assert np.triu(ma.compare_units(found, found).agreement, 1).max() < 0.15
