import csv
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

import myoarray as ma
from myoarray._distribution import analysis

FS_HZ = 2048


def line(emg, ied_mm=8, fs_hz=FS_HZ, **options):
    grid = ma.Grid.linear(len(emg), ied_mm=ied_mm)
    return ma.Recording(emg, fs_hz=fs_hz, grid=grid, **options)


def waves(shares, electrodes=10, seconds=6, noise=0.02, fs_hz=FS_HZ, seed=0):
    """Gaussian noise that travels along electrodes 8 mm apart, with {velocity: share} of the
    unit power of the double differentials. Independent of the simulator."""
    rng = np.random.default_rng(seed)
    samples = round(seconds * fs_hz)
    f = np.fft.rfftfreq(samples, 1 / fs_hz)
    emg = noise * rng.standard_normal((electrodes, samples))
    for speed, share in shares.items():
        shape = f * np.exp(-f / abs(speed) / 15)
        shape *= np.sqrt(share / np.mean((4 * shape * np.sin(np.pi * f * 0.008 / speed) ** 2) ** 2))
        delays = np.exp(-2j * np.pi * np.outer(np.arange(electrodes) * 0.008 / speed, f))
        emg += np.fft.irfft(np.fft.rfft(rng.standard_normal(samples)) * shape * delays, samples)
    return 100 * emg


def distance(found, shares):
    speeds, weights = np.abs(list(shares)), list(shares.values())
    return stats.wasserstein_distance(found.velocity_m_s, speeds, found.weight, weights)


def true_shares(sim):
    return {unit.cv_m_s: unit.power_share for unit in sim.units}


@pytest.mark.parametrize("ied_mm", [5, 10])
@pytest.mark.parametrize(
    ("modes", "sd", "limit"), [([4], 0.15, 0.15), ([4], 0.5, 0.15), ([3, 5], 0.15, 0.3)]
)
def test_is_close_to_the_truth_and_four_times_closer_than_the_paper(modes, sd, limit, ied_mm):
    speeds = np.random.default_rng(ied_mm).normal(np.resize(modes, 40), sd)
    grid = ma.Grid.linear(10, ied_mm=ied_mm)
    sim = ma.simulate(grid, duration_s=15, cv_m_s=speeds, snr_db=20, innervation_zone_mm=-15)
    found = ma.velocity_distribution(sim.recording, bootstrap=0)
    paper = ma.velocity_distribution(sim.recording, method="impulse_response")
    assert distance(found, true_shares(sim)) < min(limit, distance(paper, true_shares(sim)) / 4)
    assert found.fit > 0.95
    if len(modes) == 2:
        peaks = signal.find_peaks(found.weight, prominence=0.05 * found.weight.max())[0]
        assert_allclose(found.velocity_m_s[peaks], modes, atol=0.3)


@pytest.mark.parametrize(
    "shares", [{2.2: 1}, {6.5: 1}, {-4: 1}, {3: 0.75, 5: 0.25}, {3: 0.25, 5: 0.75}]
)
@pytest.mark.parametrize("fs_hz", [1000, 10_240])
def test_recovers_pure_delays_in_either_direction_at_any_rate(shares, fs_hz):
    found = ma.velocity_distribution(line(waves(shares, fs_hz=fs_hz), fs_hz=fs_hz), bootstrap=0)
    assert distance(found, shares) < 0.1


def test_statistics_follow_from_the_weights():
    found = ma.velocity_distribution(line(waves({3: 0.4, 5: 0.6})))
    assert found.valid
    assert found.weight.min() >= 0
    assert found.weight.sum() == pytest.approx(1)
    assert found.mean_m_s == pytest.approx(4.2, abs=0.08)
    assert found.sd_m_s == pytest.approx(2 * np.sqrt(0.4 * 0.6), abs=0.05)
    assert_allclose(list(found.quantiles_m_s.values()), [3, 3, 5, 5, 5], atol=0.25)
    assert (found.weight_low <= found.weight).all()
    assert (found.weight <= found.weight_high).all()
    assert (found.weight_high - found.weight_low).max() > 0.002


def test_standing_signal_and_noise_are_measured_and_leave_the_velocity_alone():
    standing = np.convolve(
        np.random.default_rng(1).standard_normal(6 * FS_HZ), [1, 2, 1, -1, -2, -1], "same"
    )
    # A parabola along the array has the same double differential everywhere: here of power 0.25.
    emg = waves({4: 1}, noise=0.3) + 25 * np.arange(10)[:, None] ** 2 * standing / standing.std()
    found = ma.velocity_distribution(line(emg), channels=range(10), bootstrap=0)
    white = np.random.default_rng(2).standard_normal(60_000)
    band = signal.butter(2, (20, 500), "bandpass", fs=FS_HZ, output="sos")
    noise = 6 * 0.3**2 * signal.sosfiltfilt(band, white).var()
    assert found.noise_share == pytest.approx(noise / (1.25 + noise), abs=0.03)
    assert found.non_propagating_share == pytest.approx((0.25 + noise) / (1.25 + noise), abs=0.04)
    assert distance(found, {4: 1}) < 0.1


def test_bootstrap_error_matches_the_scatter_between_repeats():
    repeats = [
        ma.velocity_distribution(line(waves({3.5: 0.5, 4.5: 0.5}, 7, seed=seed)), bootstrap=40)
        for seed in range(16)
    ]
    scatter = np.std([found.mean_m_s for found in repeats], ddof=1)
    assert 0.6 < np.mean([found.mean_se_m_s for found in repeats]) / scatter < 1.6


def test_the_seed_decides_only_the_band_and_the_unit_decides_nothing():
    emg = waves({3.5: 0.5, 4.5: 0.5})
    first, again, other = (ma.velocity_distribution(line(emg), seed=s) for s in (0, 0, 1))
    assert_array_equal(first.weight_high, again.weight_high)
    assert_array_equal(first.weight, other.weight)
    assert not np.array_equal(first.weight_high, other.weight_high)
    scaled = ma.velocity_distribution(line(emg / 16), bootstrap=0)
    assert_allclose(scaled.weight, first.weight, atol=1e-4)
    assert np.isnan(scaled.weight_low).all()


@pytest.mark.parametrize("fault", ["flat", "gap", "artefact", "tone", "differential", "long"])
def test_faults_and_layouts_do_not_disturb_it(fault):
    shares = {3.6: 0.5, 4.4: 0.5}
    emg = waves(shares, electrodes=24 if fault == "long" else 11)
    pattern = np.random.default_rng(3).standard_normal((len(emg), 1))
    if fault == "flat":
        emg[3] = 0
    elif fault == "gap":
        emg[:, 5000:5100] = np.nan
    elif fault == "artefact":
        emg[:, 5000:5040] += 5000 * pattern * np.hanning(40)
    elif fault == "tone":
        emg += 20 * pattern * np.sin(2 * np.pi * 137 / FS_HZ * np.arange(emg.shape[1]))
    rec = (
        line(emg[:-1] - emg[1:], montage="single_differential")
        if fault == "differential"
        else line(emg)
    )
    found = ma.velocity_distribution(rec, channels=range(rec.channels), bootstrap=0)
    assert distance(found, shares) < 0.13


def test_a_grid_over_the_innervation_zone_uses_the_channels_of_the_velocity_track():
    sim = ma.simulate(duration_s=4, bad_channels=2)
    found = ma.velocity_distribution(sim.recording, bootstrap=0)
    assert distance(found, true_shares(sim)) < 0.15
    assert len(found.channels) >= 20
    assert set(found.channels) <= set(ma.conduction_velocity(sim.recording).channels)


def test_the_papers_density_peaks_at_the_velocity_but_is_far_too_wide():
    found = ma.velocity_distribution(line(waves({4: 1})), method="impulse_response")
    assert found.velocity_m_s[found.weight.argmax()] == pytest.approx(4, abs=0.1)
    assert found.weight.sum() == pytest.approx(1)
    assert found.sd_m_s > 1
    assert found.fit > 0.8


@pytest.mark.parametrize(
    ("emg", "channels", "reason"),
    [
        (waves({}, noise=1), None, "propagation"),
        *[(waves({}, n, 2, noise=1, seed=n), range(n), "propagat") for n in range(5, 11)],
        (np.zeros((8, 5000)), None, "flat"),
        (waves({9: 1}), range(10), "implausible speed"),
        (waves({4: 2, 9: 1}), range(10), "outside"),
        (np.r_[waves({4: 1}, 4), np.zeros((2, 6 * FS_HZ))], None, "fewer than 5"),
    ],
)
def test_no_distribution_is_nan_with_a_reason(emg, channels, reason):
    found = ma.velocity_distribution(line(emg), channels=channels)
    assert not found.valid
    assert reason in repr(found)
    assert np.isnan([*found.weight, found.mean_m_s, found.sd_m_s, found.quantiles_m_s[0.5]]).all()


@pytest.mark.parametrize(
    ("recording", "options", "message"),
    [
        (line(waves({4: 1}, 4)), {}, "Too few electrodes"),
        (line(waves({4: 1})), {"channels": [0, 1, 2, 3]}, "Too few electrodes"),
        (line(waves({4: 1}, seconds=1.9)), {}, "too short"),
        (line(waves({4: 1}), fs_hz=250), {}, "too low"),
        (ma.Recording(waves({4: 1}), fs_hz=FS_HZ), {}, "spacing"),
        (waves({4: 1}), {}, "Expected a Recording"),
        (line(waves({4: 1})), {"method": "other"}, "mixture, impulse_response"),
        (line(waves({4: 1})), {"bootstrap": 1}, "bootstrap"),
    ],
)
def test_bad_input_names_its_cause(recording, options, message):
    with pytest.raises(ma.InputError, match=message):
        ma.velocity_distribution(recording, **options)


@pytest.mark.parametrize("fs_hz", [2000, 2048, 2222.2, 1926])
def test_the_smallest_input_that_is_accepted_gives_an_answer(fs_hz):
    emg = waves({4: 1}, 5, seconds=np.ceil(2 * fs_hz) / fs_hz, fs_hz=fs_hz)
    assert ma.velocity_distribution(line(emg, fs_hz=fs_hz)).mean_m_s == pytest.approx(4, abs=0.1)


def read_biceps(path):
    return ma.read(path, fs_hz=FS_HZ, ied_mm=5, unit="mV", channels=[13, 12, 11, 10, 9, 8, 15, 14])


def test_real_means_agree_with_independent_estimates(data_dir):
    leg = ma.read(data_dir / "recordings/vastus_lateralis.mat")
    arm = read_biceps(data_dir / "recordings/biceps_6kg.mat")
    for rec, reference in ((leg, 3.99), (arm, 4.56)):
        mean = ma.velocity_distribution(rec, bootstrap=0).mean_m_s
        assert mean == pytest.approx(ma.conduction_velocity(rec).median_m_s, abs=0.25)
        assert mean == pytest.approx(reference, abs=0.25)
    assert not ma.velocity_distribution(read_biceps(data_dir / "recordings/rest.mat")).valid


@pytest.mark.parametrize(("start_s", "stop_s"), [(0, 30.4), (0, 30), (2, 30.4), (2, 30)])
def test_the_biceps_slows_from_its_first_third_to_its_last(data_dir, start_s, stop_s):
    arm = read_biceps(data_dir / "recordings/biceps_6kg.mat")
    third_s = (stop_s - start_s) / 3
    first, last = (
        ma.velocity_distribution(arm.crop(begin, begin + third_s), bootstrap=0).mean_m_s
        for begin in (start_s, stop_s - third_s)
    )
    assert last < first - 0.03


def test_command_prints_json_a_table_and_a_csv(cli, tmp_path):
    np.save(tmp_path / "emg.npy", waves({4: 1}))
    command = [
        "distribution",
        tmp_path / "emg.npy",
        "--fs-hz",
        FS_HZ,
        "--ied-mm",
        8,
        "--unit",
        "uV",
    ]
    data = cli(*command, "--channels", "2-10", "--json", "-o", tmp_path / "d.csv").json
    assert data["mean_m_s"] == pytest.approx(4, abs=0.1)
    assert data["quantiles_m_s"]["0.5"] == pytest.approx(4, abs=0.15)
    assert data["channels"] == list(range(2, 11))
    with (tmp_path / "d.csv").open(newline="", encoding="utf-8") as file:
        assert [float(row["weight"]) for row in csv.DictReader(file)] == data["weight"]
    assert cli(*command, "-o", tmp_path / "d.csv").status == 2
    for method in ("mixture", "impulse_response"):
        assert "#" * 40 in cli(*command, "--method", method).out
    short = cli(*command, "--stop-s", 1)
    assert (short.status, short.out) == (2, "")
    assert "too short" in short.err


def test_command_says_why_there_is_none(cli, tmp_path):
    np.save(tmp_path / "rest.npy", waves({}, noise=1))
    command = [
        "distribution",
        tmp_path / "rest.npy",
        "--fs-hz",
        FS_HZ,
        "--ied-mm",
        8,
        "--unit",
        "uV",
    ]
    assert cli(*command).out.startswith("No distribution: ")
    assert cli(*command, "--json").json["mean_m_s"] is None


def test_a_fit_that_explains_little_is_refused(monkeypatch):
    """The choice of channels turns such signals away first, so the fit is spoilt by hand."""
    fit_mixture = analysis.fit_mixture
    monkeypatch.setattr(
        analysis, "fit_mixture", lambda *a, **k: replace(fit_mixture(*a, **k), fit=0.3)
    )
    found = ma.velocity_distribution(line(waves({4: 1})), bootstrap=0)
    assert (found.reason, found.fit) == ("travelling waves do not explain the signals", 0.3)
