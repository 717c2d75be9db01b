"""EDF, BDF and their BIDS sidecars."""

import json

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import myoarray as ma
from myoarray._io.formats.bids import sidecar_files
from myoarray._io.layouts import grid_from_positions
from support.files import noise, write_edf

EMG = noise(4, 3000)
SIGNALS = [(f"E{n}", 1000, x, "uV") for n, x in enumerate(EMG, 1)]


@pytest.mark.parametrize("suffix", [".edf", ".bdf"])
def test_rates_force_and_annotations(tmp_path, suffix):
    fast = noise(1, 6000)[0]
    others = [("Force", 100, np.arange(300.0), "V"), ("needle", 2000, fast, "uV")]
    note = edfio.EdfAnnotation(1, None, "start")
    path = write_edf(
        tmp_path / f"a{suffix}", SIGNALS[:2] + others + SIGNALS[2:], annotations=[note]
    )
    with pytest.raises(ma.InputError, match=r"1000 Hz.*2000 Hz"):
        ma.read(path)
    rec = ma.read(path, channels=[3, 0], start_s=0.7, stop_s=2.3)
    assert_array_equal(rec.emg_uv, EMG[[3, 0], 700:2300])
    assert_allclose(rec.aux["force"], np.arange(700, 2300) / 10)
    assert_array_equal(ma.read(path, group="2000").emg_uv, [fast])


def test_gaps_are_refused(tmp_path):
    path = write_edf(tmp_path / "a.edf", SIGNALS, annotations=[])
    interrupted = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(interrupted)
    assert ma.read(path).samples == 3000
    path.write_bytes(interrupted.replace(b"+2\x14\x14", b"+7\x14\x14"))
    with pytest.raises(ma.InputError, match="gaps"):
        ma.read(path)


@pytest.fixture
def bids(tmp_path):
    """Three differentials down a line in centimetres, one of them bad, and a torque."""
    folder = tmp_path / "sub-1/emg"
    folder.mkdir(parents=True)
    (tmp_path / "task-a_emg.json").write_text('{"SamplingFrequency": 1000}')
    (tmp_path / "task-b_emg.json").write_text('{"SamplingFrequency": 5}')
    (folder / "sub-1_task-a_channels.tsv").write_text(
        "name\ttype\tunits\tsignal_electrode\treference\tstatus\n"
        "E4\tMISC\tV\tn/a\tn/a\tgood\nE1\tEMG\tV\tc\td\tgood\n"
        "E2\tEMG\tV\tb\tc\tbad\nE3\tEMG\tV\ta\tb\tgood\n"
    )
    (folder / "sub-1_electrodes.tsv").write_text(
        "name\tx\ty\na\t1.5\t0\nb\t1\t0\nc\t0.5\t0\nd\t0\t0\n"
    )
    (folder / "sub-1_coordsystem.json").write_text('{"EMGCoordinateUnits": "cm"}')
    return write_edf(folder / "sub-1_task-a_emg.edf", SIGNALS)


def test_sidecars(bids):
    assert [file.name for file in sidecar_files(bids)] == [
        "task-a_emg.json",
        "sub-1_task-a_channels.tsv",
        "sub-1_electrodes.tsv",
        "sub-1_coordsystem.json",
    ]
    rec = ma.read(bids)
    assert_array_equal(rec.emg_uv, EMG[:3])
    assert rec.grid == ma.Grid.from_map([[2], [1], [0]], ied_mm=5)
    assert (rec.montage, rec.marked_bad, list(rec.aux)) == ("single_differential", (1,), ["E4"])


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("emg.json", json.dumps({"SamplingFrequency": 2000}), "1000 Hz and its sidecar 2000 Hz"),
        ("emg.json", "{", "not a JSON object"),
        ("channels.tsv", "name\ttype\nE1\tEMG\n", "each of its 4 signals"),
        ("channels.tsv", "name\ttype\n" + "x\tMISC\n" * 4, "no EMG"),
    ],
)
def test_sidecars_that_do_not_fit(bids, name, text, cause):
    bids.with_name(f"sub-1_task-a_{name}").write_text(text)
    with pytest.raises(ma.InputError, match=cause):
        ma.read(bids)


@given(st.floats(0, 6.28), st.sampled_from(["GR08MM1305", "HD10MM0804"]))
def test_a_lattice_is_found_however_it_is_turned(angle, code):
    grid = ma.Grid.from_code(code)
    turn = np.array([[np.cos(angle), np.sin(angle), 0], [-np.sin(angle), np.cos(angle), 0]])
    found = grid_from_positions(np.round(grid.positions_mm @ turn + 17, 2))
    assert (found.rows, found.columns) == (grid.rows, grid.columns)
    assert_allclose(*(abs(g.positions_mm - g.positions_mm[0]) for g in (found, grid)), atol=0.02)


def test_unequal_spacings_are_no_lattice():
    assert grid_from_positions(np.array([[0.0, 0, 0], [0, 10, 0], [15, 0, 0], [15, 10, 0]])) is None


@pytest.mark.parametrize(("suffix", "peer"), [("edf", edfio.read_edf), ("bdf", edfio.read_bdf)])
def test_real_files_against_edfio(data_dir, suffix, peer):
    path = data_dir / f"formats/edf/test_generator.{suffix}"
    for index, signal in enumerate(peer(path).signals):
        rec = ma.read(path, channels=[index])
        assert rec.fs_hz == signal.sampling_frequency
        assert_allclose(rec.emg_uv[0], signal.data, rtol=1e-6, atol=2e-4)


@pytest.mark.filterwarnings("ignore:.*too small")  # the signals are placeholders
def test_the_bids_examples(data_dir):
    (two,) = data_dir.glob("formats/bids/emg_TwoHDsEMG/**/*.edf")
    rec = ma.read(two, group="grid2")
    assert_allclose(rec.emg_uv[0], edfio.read_edf(two).signals[64].data, atol=1e-6)
    assert (rec.channel_numbers[0], rec.grid.rows, rec.grid.columns) == (65, 8, 8)
    assert (rec.grid.ied_mm, rec.montage) == (8, "monopolar")
    (bipolar,) = data_dir.glob("formats/bids/emg_CustomBipolar/**/*.edf")
    assert ma.read(bipolar).montage == "single_differential"
