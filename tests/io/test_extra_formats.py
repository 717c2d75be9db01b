"""C3D, Intan, Open Ephys and Spike2: the extra ``formats``."""

import sys

import ezc3d
import neo
import numpy as np
import pytest
from numpy.testing import assert_allclose

import myoarray as ma
from support import vendors
from support.files import noise

COUNTS = noise(5, 600)
OPEN_EPHYS = "Record Node 1/experiment1/recording1/structure.oebin"
WRITERS = {
    "a.c3d": vendors.write_c3d,
    "a.rhd": vendors.write_intan,
    "a.smr": vendors.write_spike2,
    OPEN_EPHYS: vendors.write_open_ephys,
}


@pytest.mark.parametrize("name", WRITERS)
def test_a_missing_extra_is_named(tmp_path, monkeypatch, name):
    path = WRITERS[name](tmp_path / name, COUNTS)
    for module in ("ezc3d", "neo.rawio"):
        monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ma.InputError, match=r"myoarray\[formats\]"):
        ma.read(path)


@pytest.mark.parametrize(
    ("name", "step_uv", "marker", "traces"),
    [
        ("a.c3d", 1, "Foot Strike", ["force"]),
        ("a.rhd", 0.195, None, ["ADC-00"]),
        ("a.smr", 1, "go", []),
        (OPEN_EPHYS, 0.195, "go", []),
    ],
)
def test_a_span_of_some_channels(tmp_path, name, step_uv, marker, traces):
    start = {"start_marker": marker} if marker else {"start_s": 0.05}
    rec = ma.read(WRITERS[name](tmp_path / name, COUNTS), channels=[3, 0], stop_s=0.21, **start)
    assert_allclose(rec.emg_uv, step_uv * COUNTS[[3, 0], 100:420], 1e-6, 1e-3)
    assert (rec.fs_hz, list(rec.aux)) == (2000, traces)


@pytest.mark.parametrize("name", ["a.rhd", OPEN_EPHYS])
def test_samples_that_the_clock_skips_are_missing(tmp_path, name):
    places = np.r_[:120, 150:630]
    with pytest.warns(ma.RecordingWarning, match="skips 30 samples"):
        rec = ma.read(WRITERS[name](tmp_path / name, COUNTS, places))
    assert np.isnan(rec.emg_uv[:, 120:150]).all()
    assert_allclose(rec.emg_uv[:4, places], 0.195 * COUNTS[:4], atol=1e-3)


def test_open_ephys_by_its_folder_or_any_of_its_files(cli, tmp_path):
    header = vendors.write_open_ephys(tmp_path / OPEN_EPHYS, COUNTS)
    (samples,) = tmp_path.rglob("continuous.dat")
    for path in (tmp_path, header.parent, samples):
        assert ma.read(path).emg_uv.shape == (5, 600)
    assert "is an input" in cli("cv", tmp_path, "--ied-mm", 5, "-o", samples, "--overwrite").err
    vendors.write_open_ephys(tmp_path / OPEN_EPHYS.replace("recording1", "recording2"), COUNTS)
    with pytest.raises(ma.InputError, match="2 recordings"):
        ma.read(tmp_path)


def test_old_open_ephys_with_a_lost_record(tmp_path):
    counts = noise(3, 6144)
    vendors.write_old_open_ephys(tmp_path, counts, [0, 1, 3, 4, 5])
    counts[:, 2048:3072] = np.nan
    assert_allclose(ma.read(tmp_path).emg_uv, 0.195 * counts, 1e-6)


def test_channels_that_were_sampled_in_turn_are_pointed_out(tmp_path):
    with pytest.warns(ma.RecordingWarning, match=r"up to 0\.4 ms"):
        ma.read(vendors.write_spike2(tmp_path / "a.smr", COUNTS, skew_ticks=10))


def test_a_cut_c3d_is_read_on_request(tmp_path):
    path = vendors.write_c3d(tmp_path / "a.c3d", COUNTS)
    path.write_bytes(path.read_bytes()[:-3000])
    with pytest.raises(ma.InputError, match="cut short"):
        ma.read(path)
    with pytest.warns(ma.RecordingWarning, match="cut short"):
        rec = ma.read(path, allow_truncated=True)
    assert 400 < rec.samples < 600
    assert_allclose(rec.emg_uv, COUNTS[:, : rec.samples], 1e-6)


def test_real_c3d_against_ezc3d_and_its_text_export(data_dir):
    path = data_dir / "formats/c3d/delsys.c3d"
    rec = ma.read(path)
    assert (rec.emg_uv.shape, rec.fs_hz, len(rec.aux)) == ((32, 11600), 2000, 6)
    assert_allclose(rec.emg_uv, 1e6 * ezc3d.c3d(str(path))["data"]["analogs"][0, 6:], 1e-6)
    export = ma.read(data_dir / "formats/text/vicon_nexus.csv")
    assert_allclose(rec.emg_uv[0], export.emg_uv[0], 6e-3)  # it has three digits


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::myoarray.RecordingWarning")
def test_real_intan_against_neo(data_dir):
    path = data_dir / "formats/intan/sampledata.rhd"
    rec, peer = ma.read(path), neo.io.IntanIO(str(path)).read_segment().analogsignals[0]
    assert (rec.emg_uv.shape, rec.fs_hz, len(rec.aux)) == ((32, 31104), 20000, 3)
    assert_allclose(rec.emg_uv, peer.rescale("uV").magnitude.T, atol=2e-3)
    assert_allclose(rec.emg_uv[0].std(), 2869.8, atol=0.06)
