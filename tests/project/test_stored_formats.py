"""Files as each released format version wrote them. They must open, whole, for ever.

These are written out by hand, not by our writers. A new version adds a test and changes none.
"""

import json
import struct
import zlib

import edfio
import numpy as np

import myoarray as ma

EMG = np.arange(300, dtype=np.float32).reshape(3, 100)
GRID = ma.Grid.from_map([[None, 1], [0, 2]], ied_mm=5)


def test_recording_version_1(tmp_path):
    np.savez(
        tmp_path / "old.npz",
        myoarray_recording_version=1,
        emg_uv=EMG,
        fs_hz=2000.0,
        montage="single_differential",
        start_s=1.5,
        channel_numbers=[7, 8, 9],
        marked_bad=[2],
        channel_map=[[-1, 1], [0, 2]],
        ied_mm=5.0,
        closed=False,
        grid_code="",
        aux_names=["force"],
        aux=EMG[:1],
    )
    rec = ma.read(tmp_path / "old.npz")
    np.testing.assert_array_equal(rec.emg_uv, EMG)
    np.testing.assert_array_equal(rec.aux["force"], EMG[0])
    assert (rec.fs_hz, rec.montage, rec.start_s, rec.grid) == (
        2000,
        "single_differential",
        1.5,
        GRID,
    )
    assert (rec.channel_numbers, rec.marked_bad) == ((7, 8, 9), (2,))


def test_bdf_sidecar_version_1(tmp_path):
    signals = [
        edfio.BdfSignal(x.astype(float), 100, label=f"EMG{i}", physical_dimension="uV")
        for i, x in enumerate(EMG)
    ]
    edfio.Bdf(signals).write(tmp_path / "old_emg.bdf")
    ours = {
        "Version": 1,
        "Samples": 90,
        "StartTime": 1.5,
        "ChannelNumbers": [7, 8, 9],
        "Differential": True,
        "Grid": {"channel_map": [[-1, 1], [0, 2]], "ied_mm": 5.0, "closed": False, "grid_code": ""},
        "AuxNames": {},
    }
    (tmp_path / "old_emg.json").write_text(
        json.dumps({"SamplingFrequency": 100.0, "Myoarray": ours})
    )
    (tmp_path / "old_channels.tsv").write_text(
        "name\ttype\tunits\n" + "".join(f"EMG{i}\tEMG\tuV\n" for i in range(3))
    )
    rec = ma.read(tmp_path / "old_emg.bdf")
    np.testing.assert_allclose(rec.emg_uv, EMG[:, :90], atol=1e-3)
    assert (rec.montage, rec.start_s, rec.grid, rec.channel_numbers) == (
        "single_differential",
        1.5,
        GRID,
        (7, 8, 9),
    )


def test_units_version_1(tmp_path):
    description = {
        "method": "peel",
        "rejected": {"duplicate": 2},
        "fs_hz": 1000.0,
        "samples": 100,
        "start_s": 1.5,
        "grid": {"channel_map": [[None, 1], [0, 2]], "ied_mm": 5.0, "closed": False, "code": None},
        "montage": "monopolar",
        "channel_numbers": [7, 8, 9],
        "bad_channels": [[2, "flat"]],
        "units": [{"discharges": 3, "has_source": True, "cv_reason": "", "cv_channels": [[0, 1]]}],
    }
    measures = {
        "sil": 0.95,
        "pnr_db": 31.0,
        "mean_rate_hz": 9.0,
        "interval_cov": 0.2,
        "recruitment_force": 5.0,
        "derecruitment_force": 4.0,
        "cv_m_s": 4.1,
        "cv_se_m_s": 0.1,
    }
    muap = np.arange(3 * 51, dtype=np.float32).reshape(1, 3, 51)
    np.savez(
        tmp_path / "old.npz",
        myoarray_units_version=np.int64(1),
        description=np.frombuffer(json.dumps(description).encode(), np.uint8),
        discharges=np.int64([10, 40, 80]),
        sources=EMG[:1],
        muap_uv=muap,
        **{name: [value] for name, value in measures.items()},
    )
    units = ma.load_units(tmp_path / "old.npz")
    (unit,) = units
    assert {name: getattr(unit, name) for name in measures} == measures
    assert (unit.discharges.tolist(), unit.cv_channels) == ([10, 40, 80], ((0, 1),))
    np.testing.assert_array_equal(unit.source, EMG[0])
    np.testing.assert_array_equal(unit.muap_uv, muap[0])
    assert (units.grid, units.start_s, units.channel_numbers) == (GRID, 1.5, (7, 8, 9))
    assert (units.rejected, units.bad_channels) == ({"duplicate": 2}, {2: "flat"})
    assert np.isnan(unit.accuracy)


def test_units_version_2(tmp_path):
    edit = {"add": {"0": [40]}, "remove": {}, "drop": [1], "join": []}
    entry = {"discharges": 3, "doubtful": 2, "has_source": False, "cv_reason": "no grid"}
    description = {
        "method": "peel",
        "rejected": {},
        "fs_hz": 1000.0,
        "samples": 100,
        "start_s": 0.0,
        "grid": None,
        "montage": "monopolar",
        "channel_numbers": [7, 8, 9],
        "bad_channels": [],
        "cautions": ["A caution."],
        "edits": [edit],
        "whitening": [2, 9],
        "units": [entry | {"cv_channels": []}],
    }
    names = "sil pnr_db mean_rate_hz interval_cov recruitment_force derecruitment_force"
    measures = dict.fromkeys([*names.split(), "cv_m_s", "cv_se_m_s"], 0.5)
    measures |= {"accuracy": 0.75, "threshold": 0.3}
    whitening = np.arange(54, dtype=np.float32).reshape(2, 9, 3)
    np.savez(
        tmp_path / "old.npz",
        myoarray_units_version=np.int64(2),
        description=np.frombuffer(json.dumps(description).encode(), np.uint8),
        discharges=np.int64([10, 40, 80]),
        doubtful=np.int64([40, 60]),
        doubt=[0.25, 1.0],
        sources=np.empty(0, np.float32),
        muap_uv=np.ones((1, 3, 51), np.float32),
        whitening=whitening,
        **{name: [value] for name, value in measures.items()},
    )
    units = ma.load_units(tmp_path / "old.npz")
    (unit,) = units
    assert {name: getattr(unit, name) for name in measures} == measures
    assert (unit.doubtful.tolist(), unit.doubt.tolist()) == ([40, 60], [0.25, 1])
    assert (unit.source, units.cautions) == (None, ("A caution.",))
    assert units.edits == (edit | {"add": {0: [40]}},)
    np.testing.assert_array_equal(units.whitening, whitening)


def test_live_recording_version_1(tmp_path):
    def chunk(tag, content):
        return struct.pack("<BQHI", 8, 6 + len(content), tag, 1) + content

    header = (
        "<info><name>Muovi</name><type>EMG</type><channel_count>4</channel_count>"
        "<nominal_srate>2000.0</nominal_srate><channel_format>float32</channel_format>"
        f"<desc><channels>{'<channel><label>EMG</label></channel>' * 3}"
        "<channel><label>force</label></channel></channels>"
        '<myoarray>{"version": 1, "montage": "single_differential", "start_s": 1.5, '
        '"channel_numbers": [7, 8, 9], "marked_bad": [2], "channel_map": [[-1, 1], [0, 2]], '
        '"ied_mm": 5.0, "closed": false, "grid_code": ""}</myoarray></desc></info>'
    )
    frames = b"\0".join(struct.pack("<4f", *values, values[0]) for values in EMG.T)
    samples = struct.pack("<BIBd", 4, 100, 8, 1.5) + frames
    (tmp_path / "old.xdf").write_bytes(b"XDF:" + chunk(2, header.encode()) + chunk(3, samples))
    rec = ma.read(tmp_path / "old.xdf")
    np.testing.assert_array_equal(rec.emg_uv, EMG)
    np.testing.assert_array_equal(rec.aux["force"], EMG[0])
    assert (rec.fs_hz, rec.start_s, rec.grid) == (2000, 1.5, GRID)
    assert rec.montage == "single_differential"
    assert (rec.channel_numbers, rec.marked_bad) == ((7, 8, 9), (2,))


def test_unit_stream_calibration_version_1(tmp_path):
    """Two channels. The whitener passes the second one's steps, and the unit is a step of 20."""
    sizes = 2, 1, 1, 2, 16, 1, 1, 48
    section, precision, whitener = (1, 0, 0, 0, 0), (0.25, 0, 0, 0.25), (0, 0, 0, 1)
    unit, waveform = (8, 50, 100, 100, 0, 0, 5, 0), 20 * (np.arange(16) == 8)
    values = 2000, 10, *section, *precision, *whitener, *unit, *waveform
    body = struct.pack("<4s9I39f", b"MYOU", 1, *sizes, *values)
    np.savez(
        tmp_path / "old.npz",
        myoarray_unit_stream_version=np.int64(1),
        calibration=np.frombuffer(body + struct.pack("<I", zlib.crc32(body)), np.uint8),
        source_units=np.int64([4]),
    )
    stream = ma.UnitStream.load(tmp_path / "old.npz")
    assert (stream.channels, stream.fs_hz, stream.source_units) == (2, 2000, (4,))
    assert round(stream.latency_s, 6) == 0.032
    n = np.arange(800)
    stairs_uv = 20 * (np.stack([n + 50, n + 100]) // 200) + n % 2
    assert stream.push(stairs_uv) == [(0, sample) for sample in (100, 300, 500, 700)]
