"""OT Bioelettronica archives. The expected scales are those of the vendor's scripts."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myoarray as ma
from support.files import interleaved, noise, otb4_header, otb_plus_header, write_tar


def otb_plus(tmp_path, counts, header, width=2, **others):
    members = {"a.sig": interleaved(counts, width), "a.xml": header}
    return write_tar(tmp_path / "a.otb+", members | others)


@pytest.mark.parametrize(
    ("device", "adapter", "bits", "gain", "width", "step_uv"),
    [
        ("EMG-USB", "AD1x16", 12, 500, 2, 1.611328125),
        ("QUATTROCENTO", "AD1x16", 16, 150, 2, 0.50863),
        ("DUE+", "AD", 16, 202, 2, 0.24928),
        ("SYNCSTATION", "Quattro+", 16, 202, 2, 0.24928),
        ("DUE", "AD", 16, 200, 2, 0.38147),
        ("MUOVI", "AD", 16, 256, 2, 0.28610),
        ("SESSANTAQUATTRO", "AD", 24, 1, 4, 0.28610),
        ("SESSANTAQUATTRO", "AD", 24, 1, 3, 0.28610),
    ],
)
def test_scale_of_each_device(tmp_path, device, adapter, bits, gain, width, step_uv):
    counts, header = noise(4, 1024), otb_plus_header([(adapter, gain, "SA4_5", 4)], device, bits)
    patient = {"patient.xml": "<Abstract><duration>0,5</duration></Abstract>"}
    rec = ma.read(otb_plus(tmp_path, counts, header, width, **patient))
    assert_allclose(rec.emg_uv, counts * step_uv, rtol=2e-5)


def test_an_unknown_device_is_read_with_a_warning(tmp_path):
    path = otb_plus(tmp_path, noise(4), otb_plus_header([("AD", 7, "x", 4)], "NEW"))
    with pytest.warns(ma.RecordingWarning, match="scale"):
        assert ma.read(path).grid is None


def test_grids_force_and_control_channels(tmp_path):
    adapters = [("AD16", 150, "GR10MM0804", 16)] * 2 + [("AD32", 150, "HD10MM0804", 32)]
    adapters += [("Direct connection", 1, "AUX  Force", 1), ("AdapterControl", 1, "AUX  Acc", 2)]
    counts = noise(67)
    path = otb_plus(
        tmp_path,
        counts,
        otb_plus_header(adapters),
        **{"b.sip": np.arange(600.0).tobytes(), "b.pro": "<a><title>Performed Path</title></a>"},
    )
    with pytest.raises(ma.InputError, match="2 groups"):
        ma.read(path)
    assert ma.read(path, group=0).grid == ma.Grid.from_code("GR10MM0804")
    rec = ma.read(path, channels=range(32, 64))
    assert rec.grid == ma.Grid.from_code("HD10MM0804")
    assert list(rec.aux) == ["force", "Performed Path"]
    assert_allclose(rec.aux["force"], counts[64] * 0.1526, rtol=1e-4)


def test_otb4_with_several_rates(tmp_path):
    counts, force = noise(4), np.arange(300)
    grid = "<Map><ArrayOfInt><int>0</int><int>1</int></ArrayOfInt>"
    grid += "<ArrayOfInt><int>3</int><int>2</int></ArrayOfInt></Map><IED>2.5</IED>"
    aux = {"Title": "AUX 1", "SignalStreamPath": "b.sig", "SamplingFrequency": 1000}
    aux |= {"NumberOfChannels": 1, "UnitOfMeasurement": "V", "UnitOfMeasurementFactor": 1}
    members = {"a.sig": interleaved(counts, 4), "b.sig": interleaved([force], 4)}
    members["Tracks_000.xml"] = otb4_header([{"Description": grid}, aux])
    rec = ma.read(write_tar(tmp_path / "a.otb4", members))
    step_v = 4.8 / 2**24 / 4
    assert_allclose(rec.emg_uv, counts * step_v * 1e6, rtol=1e-6)
    assert_allclose(rec.aux["force"][:599], np.arange(599) / 2 * step_v, rtol=1e-6)
    assert rec.grid == ma.Grid.from_map([[1, 2], [0, 3]], ied_mm=2.5)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('Channels="4"', 'Channels="3"', "do not fit the 3 channels"),
        ('Channels="4"', 'Channels="7"', "no whole number of samples"),
        ('Channels="4"', 'Channels="4000000000"', "DeviceTotalChannels"),
        ('Frequency="2048"', 'Frequency="0"', "SampleFrequency"),
        ("</Device>", "", "malformed"),
        ("<Device", '<!DOCTYPE a [<!ENTITY b "c">]><Device', "entities"),
        ('ID="AD"', 'ID="AdapterControl"', "no EMG"),
    ],
)
def test_contradictory_headers(tmp_path, old, new, cause):
    header = otb_plus_header([("AD", 150, "SA4_5", 4)]).replace(old, new)
    with pytest.raises(ma.InputError, match=cause):
        ma.read(otb_plus(tmp_path, noise(4), header))


def test_a_cut_before_the_header_promises_no_recovery(tmp_path):
    path = otb_plus(tmp_path, noise(4), otb_plus_header([("AD", 150, "SA4_5", 4)]))
    path.write_bytes(path.read_bytes()[:3000])
    with pytest.raises(ma.InputError, match="cut short before its header"):
        ma.read(path)


def test_the_real_archive_equals_its_mat_copy(data_dir):
    rec = ma.read(data_dir / "formats/otb/rest.otb+")
    copy = ma.read(data_dir / "recordings/rest.mat", fs_hz=2048, unit="mV")
    assert_allclose(rec.emg_uv, copy.emg_uv, rtol=3e-7)
    assert (rec.fs_hz, rec.grid) == (2048, ma.Grid.linear(16, ied_mm=5))


def test_the_real_quattrocento_header(data_dir, tmp_path):
    counts, header = noise(72), (data_dir / "formats/otb/quattrocento_header.xml").read_bytes()
    rec = ma.read(otb_plus(tmp_path, counts, header))
    assert_allclose(rec.emg_uv, counts[:64] * 0.50863, rtol=2e-5)
    assert (rec.grid, rec.aux) == (ma.Grid.from_code("GR10MM0808"), {})


def test_the_real_otb4_headers(data_dir, tmp_path):
    counts = np.tile(noise(73, 607), 128)
    members = {p.name[5:]: p.read_bytes() for p in (data_dir / "formats/otb").glob("otb4_*")}
    members["20250801145218.sig"] = interleaved(counts)
    rec = ma.read(write_tar(tmp_path / "a.otb4", members), stop_s=1)
    assert_allclose(rec.emg_uv, counts[:64, :2048] * 0.50863, rtol=2e-5)
    assert rec.grid == ma.Grid.from_code("GR04MM1305")
    assert list(rec.aux) == ["AUX 1 Trigger"]
    assert_allclose(rec.aux["AUX 1 Trigger"], counts[64, :2048] * 0.1526e-3, rtol=1e-4)

    rewired = members["Tracks_000.xml"].replace(b"<int>11<", b"<int>x<")
    rewired = rewired.replace(b"<int>63<", b"<int>11<").replace(b"<int>x<", b"<int>63<")
    rec = ma.read(write_tar(tmp_path / "a.otb4", members | {"Tracks_000.xml": rewired}), stop_s=1)
    assert_array_equal(rec.grid.channel_map[12], [63, 12, 37, 38, 11])


def test_markers(tmp_path):
    marker = "<Marker><Milliseconds>125</Milliseconds><Description>go</Description></Marker>"
    members = {
        "a.xml": otb_plus_header([("AD", 150, "SA4_5", 4)]),
        "a.sig": interleaved(noise(4)),
        "markers_0.xml": f"<ArrayOfMarker>{marker}</ArrayOfMarker>",
    }
    rec = ma.read(write_tar(tmp_path / "a.otb+", members), start_marker="go")
    assert (rec.markers, rec.samples) == ((ma.Marker(0.125, "go"),), 600 - 256)
    members["markers_1.xml"] = "<ArrayOfMarker><Marker/></ArrayOfMarker>"
    with pytest.warns(ma.RecordingWarning, match="markers cannot be read"):
        assert len(ma.read(write_tar(tmp_path / "a.otb+", members)).markers) == 1


def test_a_track_of_another_length_is_kept_or_named(tmp_path):
    def with_track(samples):
        track = {
            "b.sip": np.arange(float(samples)).tobytes(),
            "b.pro": "<a><title>Force</title></a>",
        }
        return otb_plus(tmp_path, noise(4), otb_plus_header([("AD", 150, "SA4_5", 4)]), **track)

    assert_array_equal(ma.read(with_track(632)).aux["force"], np.arange(600))
    with pytest.warns(ma.RecordingWarning, match="'Force': it has 60 samples"):
        assert not ma.read(with_track(60)).aux
