import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import myoarray as ma

RING = ma.Grid.circular(16, diameter_mm=14)
SD = "single_differential"


def difference_matrix(electrodes, closed):
    ring = np.eye(electrodes) - np.roll(np.eye(electrodes), 1, axis=1)
    return ring if closed else ring[:-1]


def pair(grid, **settings):
    """The same contraction, as noise-free monopolar signals and as a differential recording."""
    shared = {"duration_s": 1, "units": 5}
    truth = ma.simulate(grid, noise_uv=0, **shared).recording
    return truth, ma.simulate(grid, montage=SD, **shared | settings)


@pytest.mark.parametrize("closed", [False, True])
@pytest.mark.parametrize("electrodes", [2, 3, 16, 55, 256])
def test_it_is_the_pseudoinverse(backend, electrodes, closed):
    matrix = difference_matrix(electrodes, closed)
    sd = np.random.default_rng(0).normal(0.3, 1, (2, len(matrix), 203)).astype(np.float32)
    expected = np.linalg.pinv(matrix, 1e-10) @ sd
    actual = ma.monopolar_from_differential(sd, closed=closed)
    assert actual.dtype == np.float32
    scale = np.abs(np.cumsum(sd, axis=1)).max()
    np.testing.assert_allclose(actual, expected, rtol=0, atol=8 * np.finfo("f").eps * scale)


@given(st.integers(2, 40), st.integers(0, 150), st.booleans())
def test_it_undoes_differencing_up_to_the_spatial_mean(electrodes, samples, closed):
    m = np.random.default_rng(samples).normal(size=(samples, electrodes)).T
    actual = ma.monopolar_from_differential(difference_matrix(electrodes, closed) @ m, closed)
    np.testing.assert_allclose(actual, m - m.mean(axis=0), atol=1e-5)


@pytest.mark.parametrize("closed", [False, True])
def test_a_nan_spoils_its_own_sample_only(closed):
    sd = np.ones((5, 40))
    sd[4, 17] = math.nan
    spoilt = np.isnan(ma.monopolar_from_differential(sd, closed))
    assert spoilt[:, 17].all()
    assert spoilt.sum() == len(spoilt)


@pytest.mark.parametrize(
    ("sd", "closed"),
    [(np.ones(5), False), (np.ones((0, 5)), False), (np.ones((1, 5)), True), ([["a"]], False)],
)
def test_wrong_arrays_are_refused(sd, closed):
    with pytest.raises(ma.InputError, match="sd must"):
        ma.monopolar_from_differential(sd, closed)


def test_a_ring_gives_back_the_true_signals():
    truth, sim = pair(RING, noise_uv=0)
    result = ma.monopolar_recording(sim.recording.crop(0.5))
    expected = truth.crop(0.5)
    assert np.std(result.recording.emg_uv - expected.emg_uv) < 0.01 * expected.emg_uv.std()
    assert result.closure_error < 1e-5
    assert (result.recording.grid, result.recording.montage) == (RING, "monopolar")
    assert result.recording.start_s == 0.5
    np.testing.assert_array_equal(result.recording.aux["force"], expected.aux["force"])


def test_each_column_of_a_vendor_grid_gets_its_electrodes_back():
    grid = ma.Grid.from_code("GR08MM1305")
    truth, sim = pair(grid, noise_uv=0)
    result = ma.monopolar_recording(sim.recording)
    assert math.isnan(result.closure_error)
    assert result.recording.grid.channel_map[0][0] is None
    for column in range(5):
        expected, actual = (
            r.emg_uv[[c for c in r.grid.column(column) if c is not None]]
            for r in (truth, result.recording)
        )
        np.testing.assert_allclose(actual, expected - expected.mean(axis=0), atol=1e-3)


@pytest.mark.parametrize(
    ("closed", "channel_map", "parts"),
    [
        (False, [0, 1, None, 2, 3], [[0, 1, 2], [3, 4, 5]]),
        (True, [0, 1, None, 2, 3, 4], [[0, 1, 2, 3, 4, 5]]),
        (True, [0, None, 1, None, 2, 3], [[4, 5, 0, 1], [2, 3]]),
    ],
)
def test_gaps_split_a_column_and_open_a_ring(closed, channel_map, parts):
    m = np.random.default_rng(1).normal(size=(6, 50))
    sd = (difference_matrix(6, closed) @ m)[[c is not None for c in channel_map]]
    grid = ma.Grid.from_map([[c] for c in channel_map], ied_mm=5, closed=closed)
    result = ma.monopolar_recording(ma.Recording(sd, fs_hz=2000, grid=grid, montage=SD))
    assert math.isnan(result.closure_error_uv)
    for part in parts:
        expected = m[part] - m[part].mean(axis=0)
        np.testing.assert_allclose(result.recording.emg_uv[part], expected, atol=1e-5)


@pytest.mark.parametrize("grid", [RING, ma.Grid.from_code("GR08MM1305")])
def test_the_noise_gain_and_closure_error_are_what_noise_causes(grid):
    clean, noisy = (pair(grid, noise_uv=n, duration_s=8)[1].recording for n in (0, 4))
    result = ma.monopolar_recording(noisy)
    noise = result.recording.emg_uv - ma.monopolar_recording(clean).recording.emg_uv
    assert noise.var() / 16 == pytest.approx(result.noise_gain, rel=0.03)
    if grid.closed:
        assert result.closure_error_uv == pytest.approx(4 * math.sqrt(16), rel=0.03)
        assert result.closure_error == pytest.approx(4 / noisy.emg_uv.std(), rel=0.03)


def test_a_channel_that_is_marked_bad_is_warned_of():
    sd, grid = np.random.default_rng(2).normal(size=(4, 50)), ma.Grid.linear(4, ied_mm=5)
    marked = ma.Recording(sd, fs_hz=2048, grid=grid, montage="single_differential", marked_bad=[2])
    with pytest.warns(ma.RecordingWarning, match="as bad on channel number 3"):
        ma.monopolar_recording(marked)


def test_faults_that_spoil_the_result_are_warned_of():
    sd = np.random.default_rng(2).normal(size=(16, 2000))
    sd[3], sd[7, 5] = 0, math.nan
    with pytest.warns(ma.RecordingWarning) as caught:
        result = ma.monopolar_recording(ma.Recording(sd, fs_hz=2000, grid=RING, montage=SD))
    for expected in ("No signal on channel number 4", "infinity on channel number 8", "not close"):
        assert any(expected in str(warning.message) for warning in caught)
    assert result.closure_error == pytest.approx(1, abs=0.05)


def test_recordings_that_cannot_be_reconstructed_are_refused():
    x = np.ones((16, 100))
    with pytest.raises(ma.InputError, match="monopolar already"):
        ma.monopolar_recording(ma.Recording(x, fs_hz=2000, grid=RING))
    with pytest.raises(ma.InputError, match="no grid"):
        ma.monopolar_recording(ma.Recording(x, fs_hz=2000, montage=SD))
    with pytest.raises(ma.InputError, match="Expected a Recording"):
        ma.monopolar_recording(x)
