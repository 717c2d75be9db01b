import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal

import myoarray as ma
from support.firmware import muscle, read_line, streamed


def velocities(epochs):
    return np.array([epoch.cv_m_s for epoch in epochs])


def from_a_zone(zone, ied_mm=5, samples=4000):
    """Coloured noise that leaves electrode position `zone` both ways at 4 m/s."""
    random = np.random.default_rng(0)
    hz = np.fft.rfftfreq(samples, 1 / 2000)
    source = np.fft.rfft(random.normal(size=samples)) * hz / np.hypot(hz, 60) / (hz**2 + 120**2)
    delays_s = np.abs(np.arange(8) - zone)[:, None] * ied_mm / 4000
    x = np.fft.irfft(source * np.exp(-2j * np.pi * hz * delays_s))
    return 100 * x / x.std() + random.normal(size=x.shape)


@pytest.mark.parametrize("ied_mm", [5, 10])
@pytest.mark.parametrize("cv_m_s", [2.5, 4.0, 6.0])
def test_simulated_velocity_is_within_one_per_cent(cv_m_s, ied_mm, backend):
    epochs = streamed(muscle(cv_m_s, ied_mm=ied_mm), ied_mm=ied_mm)
    assert [epoch.time_s for epoch in epochs] == list(np.arange(0.125, 3, 0.25))
    assert all(epoch.valid and epoch.direction == 1 and not epoch.reason for epoch in epochs)
    assert np.median(velocities(epochs)) == pytest.approx(cv_m_s, rel=0.01)


@pytest.mark.parametrize("electrode", range(1, 7))
def test_a_noisy_electrode_is_left_out(electrode):
    x = from_a_zone(-2)
    x[electrode] += np.random.default_rng(1).normal(0, 300, x.shape[1])
    epochs = streamed(x)
    assert {epoch.bad_channels for epoch in epochs} == {(electrode,)}
    np.testing.assert_allclose(velocities(epochs), 4, rtol=0.02)


def test_the_standard_error_matches_the_scatter():
    epochs = streamed(muscle(duration_s=12.0, snr_db=12))
    ratio = velocities(epochs).std() / np.median([epoch.se_m_s for epoch in epochs])
    assert 0.6 < ratio < 1.4


def test_amplitude_and_mean_frequency_agree_with_float64():
    sections = [signal.butter(2, 20, "high", fs=2000, output="sos")]
    sections += [signal.butter(4, 500, fs=2000, output="sos")]
    spectra = np.fft.rfft(np.diff(muscle().astype(float), 2, axis=0), 16000)
    z = np.exp(2j * np.pi * np.fft.rfftfreq(16000))
    lines = 2 * np.cos(2 * np.pi * np.arange(50, 251, 50) / 2000)[:, None] + 1e-12
    comb = 1 / (1 + np.pi * 4 / 2000 * np.sum((z - 1 / z) / (z + 1 / z - lines), axis=0))
    filtered = signal.sosfilt(np.vstack(sections), np.fft.irfft(spectra * comb))
    for index, epoch in list(enumerate(streamed(muscle(), mains_hz=50)))[2:]:
        rows = filtered[epoch.channels[0] :, 500 * index : 500 * (index + 1)]
        hz, power = signal.periodogram(rows, 2000, ("tukey", 0.2))
        power = power.sum(axis=0) * (hz < 440)
        assert epoch.rms_uv == pytest.approx(np.sqrt(np.mean(rows**2)), rel=1e-3)
        assert epoch.mean_frequency_hz == pytest.approx(np.average(hz, weights=power), rel=0.02)


@given(st.lists(st.integers(0, 3000), max_size=12))
def test_block_boundaries_change_nothing(cuts):
    x = muscle()[:, :3000].copy()
    x[1, 700:720], x[6, 1490:1510] = np.nan, 9000
    stream = ma.VelocityStream(channels=8, fs_hz=2000, ied_mm=5)
    pieces = [epoch for block in np.hsplit(x, sorted(cuts)) for epoch in stream.push(block)]
    assert repr(pieces) == repr(streamed(x))


def test_later_samples_change_nothing():
    assert streamed(muscle()[:, :2000]) == streamed(muscle())[:4]


def test_it_follows_a_change_of_direction_and_speed():
    epochs = streamed(np.hstack([muscle(), muscle(6.0)[::-1]]))
    assert [epoch.direction for epoch in epochs[:12] + epochs[13:]] == [1] * 12 + [-1] * 11
    np.testing.assert_allclose(velocities(epochs[14:]), 6, rtol=0.02)


@pytest.mark.parametrize("zone", [0.5, 1, 1.5, 2, 2.2, 3, 3.25, 3.5, 5, 6.5])
def test_the_innervation_zone_is_left_out(zone):
    np.testing.assert_allclose(velocities(streamed(from_a_zone(zone))), 4, rtol=0.01)


@pytest.mark.parametrize("mains_hz", [50, 60])
@pytest.mark.parametrize("told", [False, True])
def test_mains_and_offsets_are_removed(mains_hz, told):
    offsets_uv = np.random.default_rng(0).uniform(-2e5, 2e5, (8, 1))
    x = muscle(mains_uv=200, mains_hz=mains_hz) + offsets_uv
    epochs, clean = (streamed(y, mains_hz=mains_hz if told else None) for y in (x, muscle()))
    np.testing.assert_allclose(velocities(epochs[1:]), velocities(clean[1:]), rtol=0.005)
    assert epochs[0].cv_m_s == pytest.approx(4, rel=0.02)  # 0.1 s of it learnt the mains
    assert epochs[-1].rms_uv == pytest.approx(clean[-1].rms_uv, rel=0.01)


@pytest.mark.parametrize("channel", [0, 2, 3, 7])
@pytest.mark.parametrize("value", [np.nan, np.inf, 0.0, 3e5, -1e30])
def test_a_dead_electrode_is_left_out_until_it_returns(channel, value):
    x = muscle().copy()
    x[channel, 1500:3000] = value
    epochs = streamed(x)
    assert [e.bad_channels for e in epochs] == [()] * 3 + [(channel,)] * 3 + [()] * 6
    assert [channel in e.channels for e in epochs[:6]] == [True] * 3 + [False] * 3
    assert epochs[-1].channels == tuple(range(8))
    np.testing.assert_allclose(velocities(epochs), 4, rtol=0.05)


@pytest.mark.parametrize("value", [np.nan, 3e5])
def test_the_first_whole_epoch_after_a_gap_or_saturation_is_right(value):
    x = muscle().copy()
    x[:, 1200:2001] = value
    x[:, 2001:] += 5e3 * np.arange(8)[:, None] ** 2  # the electrodes come back with new offsets
    epochs = streamed(x)
    assert [e.reason for e in epochs[2:5]] == ["too few working electrodes"] * 3
    assert np.isnan(velocities(epochs[2:5])).all()
    np.testing.assert_allclose(velocities(epochs[5:]), 4, rtol=0.015)


@pytest.mark.parametrize("kind", ["white", "drift", "tone", "common", "zero"])
def test_what_does_not_travel_gives_no_valid_epoch(kind):
    random = np.random.default_rng(1)
    noise = random.normal(size=(8, 100_000))
    phase = 2 * np.pi * 350 * np.arange(100_000) / 2000 - 0.9 * np.arange(8)[:, None]
    x = {
        "white": noise,
        "drift": noise.cumsum(axis=1),
        "tone": noise + 100 * np.sin(phase),
        "common": noise + 100 * random.normal(size=(8, 1)) * random.normal(size=100_000),
        "zero": 0 * noise,
    }[kind]
    epochs = streamed(x)
    assert len(epochs) == 200
    assert np.isnan(velocities(epochs)).all()
    assert all(epoch.reason and not epoch.valid for epoch in epochs)


def test_biceps_agrees_with_the_reference_and_tires(data_dir):
    epochs = streamed(read_line(data_dir / "recordings/biceps_6kg.mat"), fs_hz=2048)[8:]
    held = [epoch for epoch in epochs if epoch.valid]
    assert len(held) > 0.95 * len(epochs)
    assert np.median(velocities(held)) == pytest.approx(4.56, abs=0.1)
    assert np.polyfit([epoch.time_s for epoch in held], velocities(held), 1)[0] < -0.005
    assert np.mean([epoch.channels == (2, 3, 4, 5, 6, 7) for epoch in held]) > 0.9


def test_real_rest_and_clipping_give_no_valid_epoch(data_dir):
    rest = data_dir / "recordings/rest.mat"
    for line in (read_line(rest), read_line(rest, range(8))):
        assert {epoch.reason for epoch in streamed(line, fs_hz=2048)} == {"no propagation"}
    clipped = streamed(read_line(data_dir / "recordings/triceps_clipped.mat", range(8)), fs_hz=2048)
    assert np.mean([bool(epoch.bad_channels) for epoch in clipped]) > 0.7
    assert not any(epoch.valid for epoch in clipped)


@pytest.mark.parametrize(
    "setting",
    [
        *({"channels": value} for value in (3, 65, 8.0)),
        *({"fs_hz": value} for value in (250, np.nan, "2000")),
        *({"ied_mm": 0.005}, {"epoch_s": 0.01}, {"epoch_s": 1e9}, {"mains_hz": 55}),
        *({"lines": value} for value in (0, 3, 4, 2.0)),
    ],
)
def test_bad_settings_are_named(setting):
    with pytest.raises(ma.InputError, match=next(iter(setting))):
        ma.VelocityStream(**{"channels": 8, "fs_hz": 2000, "ied_mm": 5} | setting)


def test_a_bad_block_is_refused_and_costs_nothing():
    stream = ma.VelocityStream(channels=8, fs_hz=2000, ied_mm=5, epoch_s=0.1)
    for block in (muscle().T, muscle()[0], "text"):
        with pytest.raises(ma.InputError, match="block_uv"):
            stream.push(block)
    assert stream.push(muscle()) == streamed(muscle(), epoch_s=0.1)
