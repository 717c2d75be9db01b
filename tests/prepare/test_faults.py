"""A fault costs only its own time and channels. The signals' velocity is exactly 4 m/s."""

import numpy as np
import pytest

import myoarray as ma
from myoarray._prepare import prepared as preparing
from myoarray._prepare.description import quality_warnings
from myoarray._prepare.prepared import Prepared
from support.waves import on_grid, travelling

FS = 2048
BICEPS = [13, 12, 11, 10, 9, 8, 15, 14]


def spans(prepared):
    return [(x.cause, x.channels, x.start_s, x.stop_s) for x in prepared.quality.losses]


def noise(shape, uv, seed=0):
    return np.random.default_rng(seed).normal(0, uv, shape)


def hum(x, uv=500):
    wave = np.sin(2 * np.pi * 50 * np.arange(x.shape[-1]) / FS)
    return np.linspace(uv, 2 * uv, len(x))[:, None, None] * wave


@pytest.fixture(scope="module")
def vastus(data_dir):
    return ma.read(data_dir / "recordings/vastus_lateralis.mat", start_s=10, stop_s=20)


def changed(rec, emg):
    return ma.Recording(emg, fs_hz=rec.fs_hz, grid=rec.grid)


def test_a_few_missing_samples_are_bridged_and_cost_nothing():
    x = travelling(8, seconds=6) + hum(travelling(8, seconds=6)) + 2e4
    sound = Prepared(on_grid(x)).whole()
    x[2, 0, 3000], x[5, 0, 9000:9003], x[..., 7000:7002] = np.nan, np.inf, 0
    prepared = Prepared(on_grid(x))
    assert prepared.quality.bridged_samples == dict.fromkeys(range(8), 2) | {2: 3, 5: 5}
    assert (prepared.quality.bad_channels, spans(prepared)) == ({}, [])
    assert np.abs(prepared.whole() - sound).max() < 100  # the RMS of the EMG
    assert ma.conduction_velocity(on_grid(x)).valid.all()


@pytest.mark.parametrize("filling", ["nan", "zeros", "last value"])
def test_a_gap_is_masked_and_nothing_rings_beside_it(filling):
    x = travelling(8, seconds=6) + hum(travelling(8, seconds=6)) + 2e4
    sound = Prepared(on_grid(x)).whole()
    x[..., 4096:5120] = {"nan": np.nan, "zeros": 0, "last value": x[..., 4095:4096]}[filling]
    prepared = Prepared(on_grid(x))
    assert spans(prepared) == [("missing", tuple(range(8)), 2, 2.5)]
    assert prepared.quality.briefly_clipped == ()
    assert not prepared.whole()[:, 4096:5120].any()
    error = prepared.whole() - sound
    # The EMG has 100 uV, and the hum 500.
    assert max(error[:, 3896:4096].std(), error[:, 5120:5320].std()) < 25
    assert np.flatnonzero(~ma.conduction_velocity(on_grid(x)).valid).tolist() == [4]


@pytest.mark.parametrize("filling", [0, np.nan])
def test_packets_that_are_lost_in_every_epoch_cost_none(vastus, filling):
    x = vastus.emg_uv.copy()
    x[:, np.arange(x.shape[1]) % 800 >= 784] = filling
    track, sound = map(ma.conduction_velocity, (changed(vastus, x), vastus))
    assert track.valid.all()
    assert set(track.quality.bridged_samples.values()) == {25 * 16}
    assert track.median_m_s == pytest.approx(sound.median_m_s, rel=0.01)


def test_the_silence_of_a_noise_free_signal_is_no_gap():
    sim = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=4, units=2, rest_s=1, snr_db=np.inf)
    assert not {"missing", "flat"} & {x.cause for x in Prepared(sim.recording).quality.losses}


@pytest.mark.parametrize("fault", ["nan", "zeros", "rail", "quiet", "loud", "as loud"])
def test_half_a_real_grid_that_peels_off_costs_only_that_half_and_that_time(vastus, fault):
    x = vastus.emg_uv.copy()
    levels = {"quiet": 4, "loud": 2000, "as loud": 170}
    constant = {"nan": np.nan, "zeros": 0, "rail": 5000}
    x[32:, 7 * FS :] = noise((32, 3 * FS), levels[fault]) if fault in levels else constant[fault]
    prepared = Prepared(changed(vastus, x))
    assert prepared.quality.bad_channels == {}
    usable = prepared.usable(np.arange(10) * FS, FS)
    assert usable[:, :32].all()
    assert usable[:6].all()
    assert not prepared.whole()[32:, 7 * FS :].any()


def test_pops_and_movement_are_masked_where_they_strike(vastus):
    x = vastus.emg_uv.copy()
    x[20, 2 * FS :][:200] += 3000 * np.exp(-np.arange(200) / 20)
    x[40, 4 * FS + 50 :] += 20_000  # a step of the electrode's potential
    swing = np.hanning(FS // 4) * np.sin(2 * np.pi * 18 * np.arange(FS // 4) / FS)
    x[:, 7 * FS :][:, : FS // 4] += noise((64, 1), 8000) * swing
    prepared = Prepared(changed(vastus, x))
    pop, step, movement = (span for span in spans(prepared) if span[0] == "artefact")
    assert prepared.mask.lost.mean() < 0.06
    assert (pop[:2], step[:2]) == (("artefact", (20,)), ("artefact", (40,)))
    assert len(movement[1]) > 55
    for (_, _, start_s, stop_s), at_s in ((pop, 2), (step, 4), (movement, 7)):
        assert at_s - 0.3 < start_s <= at_s < stop_s < at_s + 0.55
    assert np.abs(prepared.whole()).max() < 1.2 * np.abs(Prepared(vastus).whole()).max()


def test_the_whole_of_a_long_recording_is_screened(monkeypatch):
    monkeypatch.setattr(preparing, "_PIECE_VALUES", 150_000)
    x = travelling(8, seconds=80)
    x[3, 0, 37 * FS : 39 * FS] += noise(2 * FS, 400)
    x[6, 0, 61 * FS : 61 * FS + 20] += 5000
    prepared = Prepared(on_grid(x))
    assert {(cause, channels) for cause, channels, *_ in spans(prepared)} <= {
        ("noisy", (3,)),
        ("artefact", (3,)),
        ("artefact", (6,)),
    }
    assert not prepared.span([3], 37 * FS, 39 * FS).any()
    assert not prepared.span([6], 61 * FS, 61 * FS + 20).any()
    assert prepared.mask.lost.sum() < 4 * 16  # 4 s of one channel


@pytest.mark.parametrize(("channel", "gain"), [(0, 0.7), (30, 0.8), (45, 1.5), (17, -1)])
def test_a_wrong_gain_on_a_real_grid_is_found_and_corrected(vastus, channel, gain):
    x = vastus.emg_uv.copy()
    x[channel] *= gain
    prepared = Prepared(changed(vastus, x))
    assert prepared.quality.gains == pytest.approx({channel: gain}, rel=0.04)
    assert prepared.quality.bad_channels == {}
    sound = Prepared(vastus).whole()[channel]
    assert (prepared.whole()[channel] - sound).std() < 0.04 * sound.std()
    assert "corrected" in quality_warnings(prepared.quality, vastus.channel_numbers)[0]


@pytest.mark.parametrize("zone_mm", [10, 24, 28])
def test_the_dip_at_an_innervation_zone_is_no_wrong_gain(zone_mm):
    thin = {"fat_mm": 0, "skin_mm": 0, "shallowest_mm": 2, "scatter_mm": 1}
    line = ma.Grid.linear(8, ied_mm=8)
    sim = ma.simulate(line, duration_s=3, units=15, innervation_zone_mm=zone_mm, **thin)
    assert Prepared(sim.recording).quality == preparing.SignalQuality({}, (), None)


@pytest.mark.parametrize("rest_uv", [3, 20])
def test_an_array_at_rest_beside_one_that_works_is_not_flat_in_any_order(rest_uv):
    active = travelling(8, seconds=5)
    x = np.concatenate([active, noise(active.shape, rest_uv)])
    for order in (np.arange(16), np.random.default_rng(0).permutation(16)):
        assert Prepared(on_grid(x[order])).quality == preparing.SignalQuality({}, (), None)


def test_two_arrays_that_take_turns_lose_nothing():
    x = np.concatenate([travelling(8, seconds=8), travelling(8, seconds=8, seed=1)])
    x[:8, :, 4 * FS :], x[8:, :, : 4 * FS] = noise((2, 8, 1, 4 * FS), 5)
    assert Prepared(on_grid(x)).quality == preparing.SignalQuality({}, (), None)


def test_faults_of_the_real_recordings(data_dir):
    def read(name, channels):
        path = data_dir / f"recordings/two_arrays/{name}.otb+"
        return ma.read(path, channels=channels, ied_mm=5)

    saturated = ma.conduction_velocity(read("artefact", range(8)))
    assert saturated.quality.bad_channels == {}
    assert saturated.valid.sum() >= 50
    assert saturated.quality.losses[0].start_s == pytest.approx(22.5, abs=0.1)
    assert Prepared(read("weak_channel", BICEPS)).quality.gains == pytest.approx({1: 0.7}, abs=0.07)
    light = Prepared(read("light", BICEPS)).quality
    assert (light.bad_channels, light.gains, light.losses) == ({}, {}, ())


def test_the_forearm_has_60_hz_mains(data_dir):
    from scipy.io import loadmat

    counts = loadmat(data_dir / "recordings/forearm_60hz.mat")["raw"][:, :64].T
    assert Prepared(ma.Recording(3.05 * counts, fs_hz=1000)).quality.mains_hz == 60


@pytest.mark.parametrize("seed", range(25))
def test_whatever_is_missing_the_cleaned_signal_is_finite_and_zero_where_masked(seed):
    rng = np.random.default_rng(seed)
    x = travelling(int(rng.integers(1, 7)), seconds=rng.choice([0.02, 0.3, 0.7, 3]), seed=seed)
    for _ in range(rng.integers(5)):
        start, length = rng.integers(x.shape[-1]), rng.choice([1, 7, 100, 3000])
        rows = slice(None) if rng.random() < 0.3 else rng.integers(len(x))
        x[rows, :, start : start + length] = rng.choice([np.nan, np.inf, 0, 3e38, 9e3])
    try:
        prepared = Prepared(on_grid(x))
    except ma.InputError:
        assert not (np.abs(x) < 1e12).all(axis=-1).any()  # no channel is whole
        return
    assert np.isfinite(prepared.whole()).all()
    assert not prepared.whole()[~prepared.mask.samples(range(len(x)), 0, x.shape[-1])].any()
