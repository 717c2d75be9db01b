"""The reference values come from an independent float64 maximum-likelihood estimate."""

import numpy as np
import pytest
from scipy import signal

import myoarray as ma

BICEPS = [13, 12, 11, 10, 9, 8, 15, 14]


@pytest.fixture(scope="module")
def plateau(data_dir):
    return ma.read(data_dir / "recordings/vastus_lateralis.mat", start_s=8, stop_s=24)


def arm(data_dir, name, channels, **options):
    path = data_dir / f"recordings/{name}.mat"
    return ma.conduction_velocity(
        ma.read(path, fs_hz=2048, ied_mm=5, unit="mV", channels=channels, **options)
    )


def test_vastus_unattended(plateau, backend):
    track = ma.conduction_velocity(plateau)
    assert 3.7 <= track.median_m_s <= 4.2
    assert np.nanstd(track.cv_m_s) <= 0.06
    assert track.valid.mean() >= 0.95
    assert track.innervation_zone_mm == pytest.approx(72, abs=8)
    assert (track.axis, track.cautions, track.quality.bad_channels) == ("column", (), {})


def test_vastus_on_given_channels(plateau):
    assert ma.conduction_velocity(plateau, channels=range(27, 34)).median_m_s == pytest.approx(
        3.99, rel=0.02
    )
    assert not ma.conduction_velocity(plateau, channels=range(31, 38)).valid.any()


def test_biceps_avoids_the_zone_and_tires(data_dir):
    track = arm(data_dir, "biceps_6kg", BICEPS, start_s=2)
    assert min(track.channels) >= 2
    assert track.median_m_s == pytest.approx(4.56, abs=0.2)
    assert track.slope_m_s_per_s == pytest.approx(-0.012, abs=0.005)
    x = ma.read(data_dir / "recordings/biceps_6kg.mat", fs_hz=2048, unit="mV", start_s=2).emg_uv
    sos = signal.butter(4, [20, 500], "band", fs=2048, output="sos")
    double = np.diff(signal.sosfiltfilt(sos, x[BICEPS].astype(float)), 2, axis=0)
    for mains_hz in range(50, 500, 50):
        double = signal.filtfilt(*signal.iirnotch(mains_hz, 2 * mains_hz, 2048), double)
    (run,) = track.runs
    double = double[list(run.channels[:-2])] * np.array(run._weights)[:, None]
    hz, time_s, power = signal.spectrogram(double, 2048, "hann", 1024, 0)
    slope, initial = np.polyfit(time_s, hz @ power.sum(axis=0) / power.sum(axis=(0, 1)), 1)
    trend = track.trends["mean_frequency_hz"]
    assert trend.slope_per_s == pytest.approx(slope, rel=0.15)
    assert trend.initial == pytest.approx(initial, rel=0.02)
    assert track.trends["median_frequency_hz"].slope_interval_per_s[1] < 0


def test_rest_has_no_velocity(data_dir):
    assert set(arm(data_dir, "rest", BICEPS).reason) == {"no channels show propagation"}


def test_clipping_is_reported(data_dir):
    track = arm(data_dir, "triceps_clipped", range(8))
    assert track.quality.bad_channels == dict.fromkeys(range(8), "clipped")
    assert set(track.reason) == {"too many channels are clipped"}


def test_the_whole_vastus_has_an_angle_and_a_narrow_interval(data_dir):
    track = ma.conduction_velocity(ma.read(data_dir / "recordings/vastus_lateralis.mat"))
    low, high = track.median_interval_m_s
    assert low < 3.9 < high
    assert (high - low) / (high + low) < 0.045
    assert abs(track.fibre_angle_deg) < 10


def test_lines_of_seven_from_the_vastus_hold_the_value_of_the_whole_grid(plateau):
    whole_m_s, line = ma.conduction_velocity(plateau).median_m_s, ma.Grid.linear(7, ied_mm=8)
    intervals = np.array(
        [
            ma.conduction_velocity(
                ma.Recording(plateau.emg_uv[list(column[k : k + 7])], fs_hz=2048, grid=line)
            ).median_interval_m_s
            for column in map(plateau.grid.column, range(5))
            for k in range(7)
            if None not in column[k : k + 7]
        ]
    )
    low, high = intervals[np.isfinite(intervals[:, 0])].T
    assert len(low) >= 18
    assert np.mean((low < whole_m_s) & (whole_m_s < high)) >= 0.9
    assert np.median((high - low) / (high + low)) < 0.1


def test_a_little_noise_does_not_move_the_choice_on_a_short_array(data_dir):
    rec = ma.read(
        data_dir / "recordings/biceps_6kg.mat", fs_hz=2048, ied_mm=5, unit="mV", channels=BICEPS
    )
    clean = ma.conduction_velocity(rec)
    for seed in range(3):
        emg = rec.emg_uv + np.random.default_rng(seed).normal(0, 4, rec.emg_uv.shape)
        noisy = ma.conduction_velocity(ma.Recording(emg, fs_hz=2048, grid=rec.grid))
        assert noisy.median_m_s == pytest.approx(clean.median_m_s, rel=0.015)
        assert noisy.innervation_zone_mm == pytest.approx(clean.innervation_zone_mm, abs=1)


@pytest.mark.parametrize(
    ("name", "advice", "reference_m_s"),
    [("light", "14-9,16,15", 4.34), ("weak_channel", "14-9,16,15", 4.54), ("artefact", "1-8", 4.7)],
)
def test_the_active_one_of_two_arrays_is_analysed(data_dir, name, advice, reference_m_s):
    with pytest.warns(ma.RecordingWarning, match=f"--channels {advice}\\."):
        track = ma.conduction_velocity(ma.read(data_dir / f"recordings/two_arrays/{name}.otb+"))
    assert track.valid.sum() >= 50
    assert track.median_m_s == pytest.approx(reference_m_s, rel=0.06)
    assert advice in track.cautions[0]


@pytest.mark.parametrize("rows", [(3, 7), (4, 9), (5, 13), (1, 9)])
def test_a_part_of_the_vastus_beside_the_zone_holds_the_value_of_the_whole(plateau, rows):
    channels = np.array(plateau.grid.channel_map[slice(*rows)])
    grid = ma.Grid.rectangular(*channels.shape, ied_mm=8)
    part = ma.Recording(plateau.emg_uv[channels.ravel()], fs_hz=2048, grid=grid)
    track = ma.conduction_velocity(part)
    low, high = track.median_interval_m_s
    assert track.median_m_s == pytest.approx(3.9, rel=0.12)
    assert low < 3.95
    assert high > 3.85
