"""Formats that store their samples in blocks."""

import numpy as np
import pytest
import pyxdf
from numpy.testing import assert_allclose, assert_array_equal

import myoarray as ma
from support.files import noise, write_poly5, write_xdf

EMG = noise(4)


@pytest.mark.parametrize("every", [1, 7, 50, 1000])
def test_xdf_with_any_pattern_of_time_stamps(tmp_path, every):
    streams = [("EEG", 250, noise(2), []), ("EMG", 2000, EMG, ["microvolts"] * 3 + ["newton"])]
    path = write_xdf(tmp_path / "a.xdf", streams, stamped=lambda index: index % every == 0)
    rec = ma.read(path, start_s=0.04, stop_s=0.26)
    assert_array_equal(rec.emg_uv, EMG[:3, 80:520])
    assert_array_equal(rec.aux["c"], EMG[3, 80:520])
    assert_array_equal(pyxdf.load_xdf(path, synchronize_clocks=False)[0][1]["time_series"].T, EMG)


def test_xdf_expands_no_entities(tmp_path):
    doctype = '<!DOCTYPE info [<!ENTITY a "b">]>'
    with pytest.raises(ma.InputError, match="entities"):
        ma.read(write_xdf(tmp_path / "a.xdf", [("EMG", 2000, EMG, [])], doctype=doctype))


def test_real_xdf_against_pyxdf(data_dir):
    for name in ("minimal", "empty_streams"):
        path = data_dir / f"formats/xdf/{name}.xdf"
        series = (stream["time_series"] for stream in pyxdf.load_xdf(path)[0])
        (values,) = (x for x in series if isinstance(x, np.ndarray) and x.size)
        assert_array_equal(ma.read(path).emg_uv, values.T)


def test_real_xdf_with_a_break(data_dir):
    path = data_dir / "formats/xdf/clock_resets.xdf"
    with pytest.warns(ma.RecordingWarning) as caught:
        rec = ma.read(path)
    assert "time stamps jump" in " ".join(str(warning.message) for warning in caught)
    assert_array_equal(rec.emg_uv, pyxdf.load_xdf(path)[0][1]["time_series"].T)


def test_poly5_sorts_a_textile_grid(tmp_path):
    names = ["R2C1", "R1C2", "R1C1", "R2C2", "BIP 01", "COUNTER"]
    values = noise(6)
    path = write_poly5(tmp_path / "a.poly5", values, names, ["\u00b5Volt"] * 5 + [""])
    rec = ma.read(path, group="2x2", start_s=100 / 2048)
    assert_array_equal(rec.emg_uv, values[[2, 1, 0, 3], 100:])
    assert list(rec.aux) == ["COUNTER"]


def test_real_poly5(data_dir):
    path = data_dir / "formats/poly5/EMG_recording.Poly5"
    rec = ma.read(path)
    blocks = np.fromfile(path, [("head", "V86"), ("x", "<f4", (2730, 3))], offset=217 + 6 * 136)
    assert_allclose(rec.emg_uv, blocks["x"].reshape(-1, 3)[:225104].T)
    assert rec.fs_hz == 2048


def test_poly5_with_more_blocks_than_its_header_counts(tmp_path):
    path = write_poly5(tmp_path / "a.poly5", EMG[:, :256], "abcd", ["uV"] * 4)
    stale_header = path.read_bytes()[:217]
    whole = write_poly5(path, EMG[:, :576], "abcd", ["uV"] * 4).read_bytes()
    path.write_bytes(stale_header + whole[217:])
    with pytest.warns(ma.RecordingWarning, match="counts 256 samples, but it holds 576"):
        assert_array_equal(ma.read(path).emg_uv, EMG[:, :576])
