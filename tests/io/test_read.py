"""The keywords of read, whatever the format."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import myoarray as ma
from myoarray._cli.reading import parse_channels
from myoarray._io.npz import write_npz
from myoarray._model.numbering import as_ranges
from support.files import noise

EMG = noise(64)


@pytest.fixture
def plain(tmp_path):
    np.save(tmp_path / "plain.npy", EMG)
    return tmp_path / "plain.npy"


@pytest.fixture
def described(tmp_path):
    grid = ma.Grid.from_code("GR08MM1305")
    recording = ma.Recording(EMG, fs_hz=1000, grid=grid, aux={"force": np.arange(600)}, start_s=2)
    write_npz(tmp_path / "described.npz", recording, extra={"truth": [1, 2]})
    return tmp_path / "described.npz"


@pytest.mark.parametrize("dtype", ["<f4", ">f8", "<i2"])
@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("transposed", [False, True])
def test_npy_in_any_layout(tmp_path, dtype, order, transposed):
    np.save(tmp_path / "a.npy", np.array(EMG.T if transposed else EMG, dtype, order=order))
    rec = ma.read(tmp_path / "a.npy", fs_hz=1000, channels=[9, 2, 3], start_s=0.1, stop_s=0.35)
    assert_array_equal(rec.emg_uv, EMG[[9, 2, 3], 100:350])
    assert (rec.channel_numbers, rec.start_s, rec.grid) == ((10, 3, 4), 0.1, None)


def test_a_span_is_on_the_clock_of_the_file(described):
    rec = ma.read(described, start_s=2.25, stop_s=99)
    assert_array_equal(rec.aux["force"], np.arange(250, 600))
    assert (rec.start_s, rec.samples) == (2.25, 350)


def test_chosen_channels_keep_their_places(described):
    assert ma.read(described, channels=range(27, 34)).grid == ma.Grid.linear(7, ied_mm=8)
    assert ma.read(described, channels=[24, 25, 27]).grid.channel_map == (
        (0, 1),
        (None, None),
        (None, 2),
    )


def test_a_spacing_makes_a_line_of_chosen_channels(described):
    assert ma.read(described, channels=[5, 40, 7], ied_mm=5).grid == ma.Grid.linear(3, ied_mm=5)


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({"grid": "hd04mm1305"}, ma.Grid.from_code("HD04MM1305")),
        ({"grid": "16x4", "ied_mm": 5}, ma.Grid.rectangular(16, 4, ied_mm=5)),
        ({"grid": "circular:14", "channels": range(16)}, ma.Grid.circular(16, diameter_mm=14)),
        ({"grid": "GR08MM1305", "channels": range(27, 34)}, ma.Grid.linear(7, ied_mm=8)),
        ({"ied_mm": 5}, ma.Grid.linear(64, ied_mm=5)),
    ],
)
def test_grids_by_name(plain, options, expected):
    assert ma.read(plain, fs_hz=1000, **options).grid == expected


def test_a_map_from_a_file(plain, tmp_path):
    (tmp_path / "map.csv").write_text("-;3\n1;2\n")
    rec = ma.read(plain, fs_hz=1000, grid=str(tmp_path / "map.csv"), ied_mm=4, channels=range(3))
    assert rec.grid.channel_map == ((None, 2), (0, 1))


def test_a_keyword_that_contradicts_the_file_wins_with_a_warning(described):
    with pytest.warns(ma.RecordingWarning, match="says 1000 Hz"):
        assert ma.read(described, fs_hz=2000).fs_hz == 2000
    with pytest.warns(ma.RecordingWarning, match="replaced by 4 mm"):
        grid = ma.read(described, ied_mm=4).grid
    assert grid.channel_map == ma.Grid.from_code("GR04MM1305").channel_map
    assert grid.ied_mm == 4


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        ({"fs_hz": None}, "--fs-hz"),
        ({"fs_hz": float("nan")}, "positive number"),
        ({"grid": "13x5", "ied_mm": 8}, "65 channels, but the signal has 64"),
        ({"grid": "8x8"}, "--ied-mm"),
        ({"grid": "GR99"}, "GR08MM1305"),
        ({"grid": "absent.csv", "ied_mm": 8}, "no map file"),
        ({"channels": [64]}, "no EMG channel 65 among 1-64"),
        ({"channels": [-1]}, "from 0"),
        ({"channels": "1-8"}, "whole numbers"),
        ({"channels": [1, 1]}, "twice"),
        ({"unit": "kg"}, "uV, mV or V"),
        ({"montage": "bipolar"}, "single_differential"),
        ({"start_s": 1}, "runs from 0 to 0.6 s"),
        ({"start_s": 0.3, "stop_s": 0.2}, "--start-s"),
        ({"group": "other"}, "1. array"),
    ],
)
def test_bad_keywords(plain, options, remedy):
    with pytest.raises(ma.InputError, match=remedy):
        ma.read(plain, **{"fs_hz": 1000} | options)


def test_the_content_decides_the_format(described):
    assert_array_equal(ma.read(described.rename(described.with_suffix(".csv"))).emg_uv, EMG)


def test_matrices_in_an_npz(tmp_path):
    np.savez_compressed(tmp_path / "a.npz", signal=EMG.T / 1000, fs=2000, unit="mV", map=np.eye(8))
    rec = ma.read(tmp_path / "a.npz")
    np.testing.assert_allclose(rec.emg_uv, EMG, rtol=1e-6)
    assert rec.fs_hz == 2000


def test_a_later_version_of_our_format_is_refused(described):
    with np.load(described) as stored:
        arrays = dict(stored) | {"myoarray_recording_version": 2}
    np.savez(described, **arrays)
    with pytest.raises(ma.InputError, match="Upgrade myoarray"):
        ma.read(described)


def test_channel_lists():
    assert parse_channels("14-9, 16,15") == [13, 12, 11, 10, 9, 8, 15, 14]
    for text in ("", "0-3", "1,,2", "a", "1-", "1.5"):
        with pytest.raises(ma.InputError, match="from 1"):
            parse_channels(text)


@given(st.lists(st.integers(1, 12), min_size=1))
def test_printed_channel_lists_read_back(numbers):
    assert parse_channels(as_ranges(numbers)) == [number - 1 for number in numbers]
