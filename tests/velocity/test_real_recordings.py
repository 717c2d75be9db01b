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
