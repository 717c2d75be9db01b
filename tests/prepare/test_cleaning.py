import numpy as np
import pytest
from scipy import signal

import myoarray as ma
from myoarray._prepare import prepared as preparing
from myoarray._prepare.prepared import Prepared
from support.waves import on_grid, travelling


def band_passed(x, fs_hz):
    sos = [
        *signal.butter(4, 20, "high", fs=fs_hz, output="sos"),
        *signal.butter(4, min(500, 0.45 * fs_hz), fs=fs_hz, output="sos"),
    ]
    return signal.sosfiltfilt(sos, x - x.mean(axis=-1, keepdims=True), padlen=round(fs_hz / 4))


@pytest.mark.parametrize("fs_hz", [1000, 2048, 20000])
def test_band_pass_matches_scipy_despite_large_offsets(backend, fs_hz):
    x = travelling(5, fs_hz=fs_hz, seconds=1) + 5e4
    cleaned = Prepared(on_grid(x, fs_hz=fs_hz))
    assert cleaned.quality == preparing.SignalQuality({}, (), None)
    np.testing.assert_allclose(cleaned.whole(), band_passed(x[:, 0], fs_hz), atol=0.5)


@pytest.mark.parametrize("mains_hz", [49.8, 50.0, 60.15])
def test_drifting_mains_is_found_and_removed_up_to_the_ends(mains_hz):
    x = travelling(8, seconds=6)
    time_s = np.arange(x.shape[-1]) / 2048
    phase = 2 * np.pi * (mains_hz * time_s + 0.004 * time_s**2)
    hum = np.linspace(500, 1500, 8)[:, None, None] * (np.sin(phase) + 0.2 * np.sin(5 * phase))
    cleaned = Prepared(on_grid(x + hum))
    error = cleaned.whole() - band_passed(x[:, 0], 2048)
    assert cleaned.quality.mains_hz == round(mains_hz, -1)
    assert error.std() < 20  # of 100 uV; the bands that go with the mains hold 15
    assert max(error[:, :200].std(), error[:, -200:].std()) < 45


def test_removing_mains_does_not_copy_a_burst_into_the_rest_beside_it():
    x = travelling(8, seconds=8, snr_db=99)
    x[..., : 3 * 2048] = x[..., 5 * 2048 :] = 0
    x += np.random.default_rng(0).normal(0, 3, x.shape)
    hum = 200 * np.sin(2 * np.pi * 50 * np.arange(x.shape[-1]) / 2048)
    rest = Prepared(on_grid(x + hum)).whole()[:, int(2.4 * 2048) : int(2.8 * 2048)]
    assert rest.std() < 4  # the noise alone has 2 in the band; an even fit leaves 10


@pytest.mark.parametrize("seconds", [0.3, 1, 4, 20])
def test_sound_recordings_raise_no_alarm(seconds):
    for seed in range(8):
        quality = Prepared(on_grid(travelling(8, 2, seconds=seconds, seed=seed, zone=seed))).quality
        assert quality == preparing.SignalQuality({}, (), None)


def test_weak_mains_is_found_in_every_part_of_a_real_recording(data_dir):
    path = data_dir / "recordings/biceps_6kg.mat"
    rec = ma.read(path, fs_hz=2048, unit="mV", channels=[13, 12, 11, 10, 9, 8, 15, 14])
    for span in ((2, 11.3), (5, 9), (20, 30)):
        assert Prepared(rec.crop(*span)).quality.mains_hz == 50


def test_each_fault_is_named_and_its_channel_zeroed():
    rng = np.random.default_rng(0)
    x = travelling(16)[:, 0]
    x[1] = 7
    x[3] += 150 * rng.standard_normal(x.shape[1])
    x[5] = np.clip(x[5], -150, 150)
    x[7] = np.nan
    x[9] = rng.standard_normal(x.shape[1])
    x[11, 1000:] = 0
    x[13, ::3] = np.inf
    cleaned = Prepared(on_grid(x[:, None], marked_bad=[15]))
    faults = {
        1: "flat",
        3: "noisy",
        5: "clipped",
        7: "non-finite",
        9: "flat",
        11: "flat",
        13: "non-finite",
        15: "marked bad",
    }
    assert cleaned.quality.bad_channels == faults
    assert np.flatnonzero(~cleaned.whole().any(axis=1)).tolist() == list(faults)


def test_an_array_that_lies_mostly_off_the_muscle_keeps_its_strong_channels():
    grid = ma.Grid.linear(16, ied_mm=10)
    sim = ma.simulate(grid, duration_s=3, innervation_zone_mm=-15, fibre_length_mm=110)
    assert Prepared(sim.recording).quality.bad_channels == {}


def test_a_gap_in_all_channels_costs_no_channel():
    x = travelling(6)
    x[..., 3000:3100] = np.nan
    prepared = Prepared(on_grid(x))
    assert prepared.quality.bad_channels == {}
    assert prepared.usable(np.arange(4) * 2048, 2048).all(axis=1).tolist() == [
        True,
        False,
        True,
        True,
    ]
    with pytest.raises(ma.InputError, match="NaN"):
        Prepared(on_grid(x * np.nan))


def test_pieces_join_without_a_seam(monkeypatch):
    rec = on_grid(travelling(4, seconds=9))
    whole = Prepared(rec).whole()
    monkeypatch.setattr(preparing, "_PIECE_VALUES", 20_000)
    np.testing.assert_allclose(Prepared(rec).whole(), whole, atol=0.05)


@pytest.mark.parametrize("fault", ["gap", "noise"])
@pytest.mark.parametrize("seed", range(3))
def test_a_lost_stretch_spares_the_differences_beside_it(fault, seed):
    """What the electrodes share must pass the mains fit and the filter alike on all of them."""
    rec = ma.simulate(
        ma.Grid.linear(8, ied_mm=5),
        duration_s=10,
        units=20,
        common_mode_uv=300,
        mains_uv=200,
        seed=seed,
    ).recording
    emg, lost = rec.emg_uv.copy(), slice(9000 + 300 * seed, 13500)
    noise = np.random.default_rng(seed).normal(0, 1500, lost.stop - lost.start)
    emg[4, lost] += np.nan if fault == "gap" else noise
    sound, spoilt = Prepared(rec), Prepared(ma.Recording(emg, fs_hz=rec.fs_hz, grid=rec.grid))
    assert spoilt.quality.mains_hz == 50
    assert [loss.channels for loss in spoilt.quality.losses] == [(4,)]
    expected, found = (np.diff(p.whole()[3:6], 2, axis=0)[0] for p in (sound, spoilt))
    (loss,) = spoilt.quality.losses
    time_s = np.arange(rec.samples) / rec.fs_hz
    distance_s = np.maximum(loss.start_s - time_s, time_s - loss.stop_s)
    beside = (distance_s > 0.001) & (distance_s < 1)
    assert (found - expected)[beside].std() < 0.2 * expected.std()
