import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

import myoarray as ma

LINE = ma.Grid.linear(8, ied_mm=5)
RING = ma.Grid.circular(16, diameter_mm=14)


def run(grid=LINE, **given_settings):
    return ma.simulate(grid, **{"duration_s": 2, "units": 6} | given_settings)


def emg(grid=LINE, **given_settings):
    return run(grid, **given_settings).recording.emg_uv.astype(float)


def rms(x, axis=None):
    return np.sqrt(np.mean(np.square(x), axis=axis))


def mean_frequency(x, fs_hz=2048):
    f, power = signal.welch(x, fs_hz, nperseg=256)
    power = power.mean(axis=0) * ((f >= 20) & (f <= 500))
    return f @ power / power.sum()


@pytest.mark.parametrize("montage", ["monopolar", "single_differential"])
@pytest.mark.parametrize("grid", [ma.Grid.from_code("GR08MM1305"), RING])
def test_the_truth_rebuilds_the_recording(grid, montage):
    sim = run(grid, montage=montage, snr_db=math.inf)
    rebuilt = np.zeros(sim.recording.emg_uv.shape)
    for unit in sim.units:
        train = np.bincount(unit.discharges, minlength=sim.recording.samples)
        rebuilt += signal.fftconvolve(train[None], unit.muap_uv)[:, : len(train)]
    np.testing.assert_allclose(sim.recording.emg_uv, rebuilt, atol=1e-5 * np.abs(rebuilt).max())


@pytest.mark.parametrize("grid", [ma.Grid.from_code("GR08MM1305"), RING])
def test_a_differential_lies_at_its_first_electrode(grid):
    monopolar = emg(grid, noise_uv=0, mains_uv=30)
    sd = run(grid, noise_uv=0, mains_uv=30, montage="single_differential").recording
    assert sd.channels == (16 if grid.closed else 59)
    assert sd.grid.closed == grid.closed
    for channel, (row, column) in enumerate(np.rint(sd.grid.positions_mm / grid.ied_mm)):
        line = grid.column(int(column))
        expected = monopolar[line[int(row)]] - monopolar[line[int(row + 1) % grid.rows]]
        np.testing.assert_allclose(sd.emg_uv[channel], expected, atol=1e-3)


def test_the_seed_decides_everything():
    faults = {"mains_uv": 10, "bad_channels": 2, "common_mode_uv": 5}
    np.testing.assert_array_equal(emg(seed=3, **faults), emg(seed=3, **faults))
    assert abs(np.corrcoef(emg(seed=3)[4], emg(seed=4)[4])[0, 1]) < 0.3


@pytest.mark.parametrize("montage", ["monopolar", "single_differential"])
@pytest.mark.parametrize("snr_db", [0, 20])
def test_noise_has_the_stated_snr_and_leaves_the_units_alone(montage, snr_db):
    clean, sim = emg(montage=montage, snr_db=math.inf), run(montage=montage, snr_db=snr_db)
    noise = sim.recording.emg_uv - clean
    assert 20 * np.log10(rms(clean) / rms(noise)) == pytest.approx(snr_db, abs=0.1)
    assert rms(noise) == pytest.approx(sim.noise_uv, rel=0.02)


def test_mains_is_picked_up_unequally_and_distant_emg_equally():
    mains = emg(mains_uv=40, mains_hz=60) - emg()
    assert rms(mains) == pytest.approx(40, rel=0.01)
    assert np.abs(np.fft.rfft(mains[0])).argmax() / 2 == 60
    assert rms(mains, axis=1).max() > 1.3 * rms(mains, axis=1).min()
    common = emg(common_mode_uv=100) - emg()
    assert rms(common) == pytest.approx(100, rel=0.01)
    assert np.ptp(common, axis=0).max() < 1e-3


def test_faults_strike_the_named_channels_only():
    faults = {0: "flat", 2: "noisy", 3: "mains", 5: "clipped", 6: "spikes"}
    good, bad = emg(), emg(bad_channels=faults)
    np.testing.assert_array_equal(good[[1, 4, 7]], bad[[1, 4, 7]])
    assert not bad[0].any()
    assert rms(bad[2] - good[2]) > 2.9 * rms(good)
    assert np.abs(np.fft.rfft(bad[3])).argmax() / 2 == 50
    assert np.mean(np.abs(bad[5]) == np.abs(bad[5]).max()) > 0.25
    assert np.abs(bad[6]).max() > 15 * rms(good)
    drawn = run(bad_channels=3)
    assert list(np.flatnonzero((drawn.recording.emg_uv != good).any(axis=1))) == [
        *drawn.bad_channels
    ]


def test_a_stronger_contraction_recruits_more_units_and_drives_them_faster():
    weak, strong = (run(units=None, contraction_pct=level) for level in (10, 60))
    assert len(strong.units) > 2 * len(weak.units)
    assert len(strong.units[0].discharges) > 2 * len(weak.units[0].discharges)
    assert rms(strong.recording.emg_uv) > 3 * rms(weak.recording.emg_uv)
    sizes = [unit.fibres for unit in run(units=None, contraction_pct=100).units]
    assert (sizes[0], sizes[-1], len(sizes)) == (50, 300, 100)
    assert sizes == sorted(sizes)


def test_units_fire_only_above_their_thresholds():
    sim = run(contraction_pct=[0, 0, 40, 0, 0], duration_s=16)
    force = sim.recording.aux["force"]
    assert force.max() == pytest.approx(40, rel=0.06)
    for unit in sim.units:
        assert force[unit.discharges].min() == pytest.approx(unit.threshold_pct, abs=1.5)
    assert np.isnan(sim.cv_at([1, 15])).all()
    assert np.isfinite(sim.cv_at(8))


@pytest.mark.parametrize("cov", [0.1, 0.25])
def test_discharges_are_as_irregular_as_asked(cov):
    intervals = np.diff(run(duration_s=60, interval_cov=cov).units[0].discharges)
    assert intervals.std() / intervals.mean() == pytest.approx(cov, rel=0.1)


def test_velocities_have_the_stated_mean_and_spread_or_are_as_listed():
    speeds = [unit.cv_m_s for unit in run(units=40, cv_m_s=4.5, cv_sd_m_s=0.5).units]
    assert (np.mean(speeds), np.std(speeds)) == pytest.approx((4.5, 0.5))
    assert np.corrcoef(speeds, range(40))[0, 1] > 0.7
    assert [unit.cv_m_s for unit in run(units=None, cv_m_s=[5, 3]).units] == [5, 3]


def test_the_true_cv_is_weighted_by_the_power_of_double_differentials():
    sim = run(units=3, cv_m_s=[3, 4, 5], duration_s=10)
    power = [len(u.discharges) * np.sum(np.diff(u.muap_uv, 2, axis=0) ** 2) for u in sim.units]
    assert sim.cv_m_s.mean() == pytest.approx(np.average([3, 4, 5], weights=power), abs=0.01)
    assert [u.power_share for u in sim.units] == pytest.approx(power / np.sum(power), abs=0.01)


def test_fatigue_stretches_each_potential_as_the_truth_says():
    alone = {"units": 1, "snr_db": math.inf, "contraction_pct": 5, "duration_s": 10}
    sim = run(fatigue_pct_per_s=2.5, **alone)
    start = sim.units[0].discharges[-2]
    now_m_s = float(sim.cv_at(start / 2048))
    assert now_m_s == pytest.approx(4 * (1 - 0.025 * start / 2048))
    slow = run(cv_m_s=now_m_s, **alone).units[0].muap_uv
    # Fatigue also slows the amplifier's filter, by a fraction of a sample: compare spectra.
    late = sim.recording.emg_uv[:, start : start + slow.shape[1]]
    np.testing.assert_allclose(*(np.abs(np.fft.rfft(x)) for x in (late, slow)), atol=rms(slow) / 2)


def test_rest_is_noise_alone():
    sim = run(units=None, contraction_pct=0)
    assert sim.units == ()
    assert np.isnan(sim.cv_m_s).all()
    assert rms(sim.recording.emg_uv) == pytest.approx(5, rel=0.03)


def test_differentials_resemble_those_of_a_real_muscle(data_dir):
    real = ma.read(data_dir / "recordings/vastus_lateralis.mat", start_s=10, stop_s=15)
    fake = ma.simulate(real.grid, contraction_pct=26, innervation_zone_mm=72).recording
    real_sd, fake_sd = (np.diff(r.emg_uv[list(r.grid.column(2))], axis=0) for r in (real, fake))
    assert fake_sd.std() == pytest.approx(real_sd.std(), rel=0.5)
    assert mean_frequency(fake_sd) == pytest.approx(mean_frequency(real_sd), rel=0.3)


@pytest.mark.parametrize("units", [0, 3])
def test_a_saved_simulation_reads_back_with_its_truth(tmp_path, units):
    sim = run(RING, units=units, montage="single_differential", bad_channels={4: "flat"})
    path = tmp_path / "sim.npz"
    sim.save(path)
    back = ma.read(path)
    np.testing.assert_array_equal(back.emg_uv, sim.recording.emg_uv)
    np.testing.assert_array_equal(back.aux["force"], sim.recording.aux["force"])
    assert (back.grid, back.montage) == (RING, "single_differential")
    with np.load(path) as truth:
        assert truth["truth_bad_channel_faults"].tolist() == ["flat"]
        assert truth["truth_unit_cv_m_s"].tolist() == [unit.cv_m_s for unit in sim.units]
        for i, unit in enumerate(sim.units):
            train = truth["truth_discharges"][truth["truth_discharge_unit"] == i]
            np.testing.assert_array_equal(train, unit.discharges)
            stored = truth["truth_unit_muap_uv"][i, :, : unit.muap_uv.shape[1]]
            np.testing.assert_array_equal(stored, unit.muap_uv)
    with pytest.raises(ma.InputError, match="exists"):
        sim.save(path)


@pytest.mark.parametrize(
    "impossible",
    [
        {"duration_s": -1},
        {"duration_s": 1e-9},
        {"duration_s": 1e12},
        {"fs_hz": math.nan},
        {"grid": "13x5"},
        {"grid": ma.Grid.linear(8, ied_mm=500)},
        {"montage": "bipolar"},
        {"montage": "single_differential", "grid": ma.Grid.linear(1, ied_mm=5)},
        {"units": 2.5},
        {"contraction_pct": [10, 120]},
        {"contraction_pct": 0},
        {"contraction_pct": []},
        {"cv_m_s": [4, 5]},
        {"cv_m_s": "fast"},
        {"cv_m_s": math.nan},
        {"cv_sd_m_s": 4},
        {"fatigue_pct_per_s": 60},
        {"depth_mm": -1},
        {"depth_mm": 0.2},
        {"depth_mm": 30},
        {"depth_mm": 0.1, "fibres": 1, "fat_mm": 0, "skin_mm": 0},
        {"muscle_mm": 1},
        {"fibres": 0},
        {"fibre_length_mm": 20},
        {"fibre_length_mm": 300, "grid": RING},
        {"fibre_angle_deg": 10, "grid": RING},
        {"innervation_zone_mm": math.inf},
        {"fat_mm": -1},
        {"snr_db": math.nan},
        {"noise_uv": -1},
        {"mains_hz": 5000},
        {"bad_channels": 9},
        {"bad_channels": [1]},
        {"bad_channels": {8: "flat"}},
        {"bad_channels": {1: "wet"}},
        {"seed": -1},
    ],
    ids=str,
)
def test_an_impossible_setting_is_named(impossible):
    with pytest.raises(ma.InputError, match=next(iter(impossible))):
        run(**impossible)


@settings(max_examples=30)
@given(
    rows=st.integers(1, 9),
    columns=st.integers(1, 3),
    fs_hz=st.sampled_from([100, 1000, 10_240]),
    duration_s=st.floats(0.01, 0.5),
    angle=st.floats(-90, 90),
    zone=st.floats(-100, 100),
    level=st.floats(1e-3, 100),
    scatter=st.floats(0, 50),
    bad=st.integers(0, 1),
)
def test_any_possible_setting_gives_finite_signals(
    rows, columns, fs_hz, duration_s, angle, zone, level, scatter, bad
):
    sim = run(
        ma.Grid.rectangular(rows, columns, ied_mm=5),
        units=2,
        fs_hz=fs_hz,
        duration_s=duration_s,
        fibre_angle_deg=angle,
        innervation_zone_mm=zone,
        contraction_pct=level,
        scatter_mm=scatter,
        bad_channels=bad,
        mains_uv=1,
        common_mode_uv=1,
    )
    assert sim.recording.emg_uv.shape == (rows * columns, round(duration_s * fs_hz))
    assert np.isfinite(sim.recording.emg_uv).all()
    assert all(0 <= d < sim.recording.samples for unit in sim.units for d in unit.discharges)
