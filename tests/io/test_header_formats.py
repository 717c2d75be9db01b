"""WFDB, BrainVision, LabVIEW and Vicon."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myoarray as ma
from support.files import noise
from support.vendors import (
    wfdb_bytes,
    write_brainvision,
    write_labview,
    write_lines,
    write_vicon,
    write_wfdb,
)

COUNTS = noise(5, 601).clip(-127, 127)
STEPS_UV = np.c_[[1, 2, 1, 2, 1]]


@pytest.mark.parametrize("format", [16, 61, 24, 32, 80, 160, 212])
def test_wfdb_formats_gains_and_baselines(tmp_path, format):
    scales = ["1000", "2e6(7)/V", "0.5(-3)/uV", "-1000/mV", "4(1)/N"]
    path = write_wfdb(tmp_path / "a.hea", COUNTS, format, scales)
    expected = (COUNTS[:4] - np.c_[[0, 7, -3, 0]]) * np.c_[[1, 0.5, 2, -1]]
    assert_allclose(ma.read(path).emg_uv, expected, 1e-6)
    part = ma.read(path.with_suffix(".dat"), channels=[3, 1], start_s=33 / 2048, stop_s=100 / 2048)
    assert_allclose(part.emg_uv, expected[[3, 1], 33:100], 1e-6)
    assert_allclose(part.aux["E5"], (COUNTS[4, 33:100] - 1) / 4)


def test_wfdb_with_several_files_rates_a_skew_and_lost_samples(tmp_path):
    fast, slow = COUNTS[:2, :600].copy(), COUNTS[2, :200]
    fast[0, 4] = -32768
    frames = np.hstack([slow[:, None], fast[0].reshape(-1, 3)])
    (tmp_path / "one.dat").write_bytes(bytes(24) + wfdb_bytes(frames, 16))
    (tmp_path / "two.DAT").write_bytes(wfdb_bytes(fast[1], 212))
    signals = [
        "one.dat 16+24 1/N 16 0 0 0 0 load cell",
        "one.dat 16x3+24 1/uV",
        "two.dat 212x3:2 1/uV",
    ]
    rec = ma.read(
        write_lines(tmp_path / "a.hea", ["# a note", "a 3 700/10(0)", *signals]), start_s=1 / 2100
    )
    fast[0, 4] = np.nan
    assert_array_equal(rec.emg_uv, [fast[0, 1:], [*fast[1, 7:], *[np.nan] * 6]])
    assert (rec.fs_hz, rec.aux["force"][2]) == (2100, slow[1])


def test_wfdb_checksums_and_a_cut(tmp_path):
    data = write_wfdb(tmp_path / "a.hea", COUNTS).with_suffix(".dat")
    data.write_bytes(data.read_bytes()[:-2] + b"\x01\x01")
    with pytest.warns(ma.RecordingWarning, match="checksums"):
        ma.read(data)
    data.write_bytes(data.read_bytes()[:-13])
    with pytest.raises(ma.InputError, match="599 of 601"):
        ma.read(data)
    with pytest.warns(ma.RecordingWarning, match="cut short"):
        assert_allclose(ma.read(data, allow_truncated=True).emg_uv, COUNTS[:, :599], 1e-6)


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["a 1 2048", "../b.dat 16"], "'b.dat', which is not beside it"),
        (["a 1 2048", "a.dat 516"], "format 516"),
        (["a/2 1 2048", "a_1 5", "a_2 5"], "several segments"),
        (["a 1", "a.dat 16 1"], "--fs-hz"),
        (["a 9000 2048"], "8192"),
        (["a 1 2048 99999999999", "a.dat 16"], "cut short"),
    ],
)
def test_wfdb_that_is_not_read_is_named(tmp_path, lines, words):
    (tmp_path / "in").mkdir()
    for name in ("in/a.dat", "b.dat"):
        (tmp_path / name).write_bytes(bytes(400))
    with pytest.raises(ma.InputError, match=words):
        ma.read(write_lines(tmp_path / "in/a.hea", lines))


def test_real_wfdb(data_dir):
    """Its checksum holds, since a warning fails the test. The SD is what the wfdb package reads."""
    rec = ma.read(data_dir / "formats/wfdb/emg_healthy.hea")
    assert (rec.emg_uv.shape, rec.fs_hz) == ((1, 50860), 4000)
    assert_allclose([rec.emg_uv[0, 0], rec.emg_uv.std()], [-33.3, 81.58], atol=0.006)


@pytest.mark.parametrize("format", ["INT_16", "INT_32", "IEEE_FLOAT_32", "ASCII"])
@pytest.mark.parametrize(
    ("orientation", "encoding"), [("MULTIPLEXED", "utf-8"), ("VECTORIZED", "cp1252")]
)
def test_brainvision_layouts_and_markers(tmp_path, format, orientation, encoding):
    markers = ["Stimulus,S  1,11,1,0", "Comment,h\u00e4lt\\1 fest,129,256,0"]
    path = write_brainvision(tmp_path / "a.vhdr", COUNTS, format, orientation, markers, encoding)
    rec = ma.read(path)
    assert_allclose(rec.emg_uv, COUNTS * STEPS_UV, 1e-6)
    assert rec.markers[0] == ma.Marker(10 / 2048, "Stimulus/S  1")
    part = ma.read(path.with_suffix(".eeg"), start_marker="h\u00e4lt, fest", channels=[3, 0])
    assert_array_equal(part.emg_uv, rec.emg_uv[[3, 0], 128:384])


def test_brainvision_renamed_in_segments_or_cut(tmp_path):
    write_brainvision(tmp_path / "a.vhdr", COUNTS, markers=["New Segment,,257,1,0", "x,y,z"])
    for file in list(tmp_path.iterdir()):
        file.rename(file.with_stem("b"))
    data = tmp_path / "b.eeg"
    data.write_bytes(data.read_bytes()[:-13])
    with pytest.warns(ma.RecordingWarning) as caught:
        assert ma.read(data, allow_truncated=True).samples == 599
    said = " ".join(str(warning.message) for warning in caught)
    for words in ("b.eeg in its place", "cut short", "2 segments", "cannot be read"):
        assert words in said
    data.unlink()
    with pytest.raises(ma.InputError, match="not beside it"):
        ma.read(tmp_path / "b.vhdr")


def test_real_brainvision_against_mne(data_dir):
    path = data_dir / "formats/brainvision/example_data.vhdr"
    rec, raw = ma.read(path), mne.io.read_raw_brainvision(path, verbose="error")
    peer = ma.Recording.from_mne(raw, channels=range(4))
    assert_allclose(rec.emg_uv, peer.emg_uv, 1e-6)
    assert (rec.fs_hz, list(rec.aux), len(rec.markers)) == (2048, ["Status"], 83)
    theirs = [marker for marker in peer.markers if not marker.label.startswith("New Segment")]
    assert sorted(m.label for m in rec.markers) == sorted(m.label for m in theirs)
    assert_allclose(*([m.time_s for m in each] for each in (rec.markers, theirs)), atol=2e-6)


@pytest.mark.parametrize("times", ["One", "No", "Multi"])
@pytest.mark.parametrize(
    "spelling", [{}, {"point": ",", "segment": 100}, {"separator": ",", "fs_hz": 10240}]
)
def test_labview_layouts(tmp_path, times, spelling):
    rec = ma.read(write_labview(tmp_path / "a.lvm", COUNTS, times, **spelling))
    assert_allclose(rec.emg_uv, COUNTS, 1e-6)
    assert rec.fs_hz == spelling.get("fs_hz", 2048)
    assert (rec.markers, rec.aux) == ((ma.Marker(20 / rec.fs_hz, "go, now"),), {})


def test_labview_segments_must_agree(tmp_path):
    path = write_labview(tmp_path / "a.lvm", COUNTS, segment=400)
    path.write_bytes(b"mV".join(path.read_bytes().rsplit(b"Volts", 1)))
    with pytest.raises(ma.InputError, match="other channels, units or rates"):
        ma.read(path)


@pytest.mark.parametrize("write", [write_labview, write_vicon])
def test_rows_that_a_clock_skips_are_missing_and_a_cut_is_read_on_request(tmp_path, write):
    is_kept = np.arange(601) // 7 != 10
    path = write(tmp_path / "a.txt", COUNTS, kept=is_kept)
    with pytest.warns(ma.RecordingWarning, match="skips 7 samples"):
        assert_allclose(ma.read(path).emg_uv, np.where(is_kept, COUNTS, np.nan), 1e-6)
    data = write(path, COUNTS).read_bytes()
    path.write_bytes(data[: data.index(b"\n", 5000) + 14])
    with pytest.raises(ma.InputError, match="cut short"):
        ma.read(path)
    with pytest.warns(ma.RecordingWarning, match="cut short"):
        rec = ma.read(path, allow_truncated=True)
    assert_allclose(rec.emg_uv, COUNTS[:, : rec.samples], 1e-6)


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_vicon_devices_among_other_tables(tmp_path, separator):
    rec = ma.read(write_vicon(tmp_path / "a.csv", COUNTS, separator), start_marker="Foot Strike")
    assert_allclose(rec.emg_uv, COUNTS[:, 100:], 1e-6)
    assert rec.fs_hz == 2000
    assert {name: x[0] for name, x in rec.aux.items()} == {"force": 20.5, "Voltage 1": 0.5}


def test_real_vicon(data_dir):
    path = data_dir / "formats/text/vicon_nexus.csv"
    rec, table = ma.read(path), np.loadtxt(path, delimiter=",", skiprows=5).T
    assert (rec.emg_uv.shape, rec.fs_hz) == ((32, 11600), 2000)
    assert_allclose(rec.emg_uv, 1e6 * table[8:], 1e-6)
    assert rec.channel_numbers == tuple(range(7, 39))
    assert_allclose(list(rec.aux.values()), table[2:8], 1e-6)
