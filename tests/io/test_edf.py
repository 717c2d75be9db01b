"""EDF, BDF and their BIDS sidecars."""

import datetime
import json
from contextlib import nullcontext

import edfio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import myoarray as ma
from myoarray._io.formats.bids_files import sidecar_files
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


def test_a_pause_is_read_as_missing_samples(tmp_path):
    force = ("Force", 100, np.arange(300.0), "N")
    path = write_edf(tmp_path / "a.edf", [*SIGNALS, force], annotations=[])
    interrupted = path.read_bytes().replace(b"EDF+C", b"EDF+D")
    path.write_bytes(interrupted)
    assert ma.read(path).samples == 3000
    path.write_bytes(interrupted.replace(b"+2\x14\x14", b"+7\x14\x14"))
    with pytest.warns(ma.RecordingWarning, match="skips 5000 samples"):
        rec = ma.read(path)
    assert_array_equal(rec.emg_uv, np.insert(EMG, [2000] * 5000, np.nan, axis=1))
    assert_array_equal(rec.aux["force"][[1990, 4000, 7000]], [199, np.nan, 200])
    path.write_bytes(interrupted.replace(b"+2\x14\x14\0", b"+99\x14\x14"))
    with pytest.raises(ma.InputError, match="gaps"):
        ma.read(path)


def test_annotations_choose_a_span(cli, tmp_path):
    notes = [edfio.EdfAnnotation(0.25, None, "go"), edfio.EdfAnnotation(1.5, 0.75, "h\u00e4lt")]
    start = datetime.time(10, 0, 0, 400_000)  # EDF+ counts its onsets from the whole second
    path = write_edf(tmp_path / "a.edf", SIGNALS, annotations=notes, starttime=start)
    assert ma.read(path).markers == (ma.Marker(0.25, "go"), ma.Marker(1.5, "h\u00e4lt", 0.75))
    assert_array_equal(ma.read(path, start_marker="h\u00e4lt").emg_uv, EMG[:, 1500:2250])
    with pytest.warns(ma.RecordingWarning, match="as asked"):
        assert_array_equal(ma.read(path, fs_hz=2000, stop_marker="go").emg_uv, EMG[:, :250])
    facts = cli("info", path, "--start-marker", "go", "--stop-marker", "H\u00c4LT", "--json").json
    assert (facts["start_s"], facts["samples"], len(facts["markers"])) == (0.25, 1250, 2)
    assert "'go'" in cli("info", path).out


def patched(path, position, text, width=8):
    data = bytearray(path.read_bytes())
    data[position : position + width] = text.ljust(width)
    path.write_bytes(data)
    return path


@pytest.mark.parametrize(
    ("position", "text", "words"),
    [
        (184, b"256", None),
        (236, b"-1", None),
        (236, b"?", None),
        (236, b"2", "counts 2 records"),
        (244, b"1,0", None),
        (256 + 96 * 4 + 8, b"", None),  # the second unit
    ],
)
def test_one_odd_field_does_not_cost_the_file(tmp_path, position, text, words):
    path = patched(write_edf(tmp_path / "a.edf", SIGNALS), position, text)
    path.write_bytes(path.read_bytes()[:1280].replace(b" ", b"\0") + path.read_bytes()[1280:])
    with pytest.warns(ma.RecordingWarning, match=words) if words else nullcontext():
        assert_array_equal(ma.read(path).emg_uv, EMG)


def test_options_overrule_labels_units_and_a_missing_rate(tmp_path):
    path = write_edf(tmp_path / "a.edf", [(f"EEG {n}", 1000, x, ".V") for n, x in enumerate(EMG)])
    patched(path, 244, b"0")
    with pytest.raises(ma.InputError, match="--channels"):
        ma.read(path)
    with pytest.raises(ma.InputError, match="--fs-hz"):
        ma.read(path, unit="uV")
    assert_array_equal(ma.read(path, channels=range(4), unit="uV", fs_hz=1000).emg_uv, EMG)


@pytest.mark.parametrize("text", [b"-32768", b"n/a"])
def test_a_signal_without_a_range_is_bad_and_keeps_its_place(tmp_path, text):
    path = patched(write_edf(tmp_path / "a.edf", SIGNALS), 256 + 112 * 4 + 8, text)
    with pytest.warns(ma.RecordingWarning, match="'E2' is read as NaN"):
        rec = ma.read(path)
    assert_array_equal(rec.emg_uv[[0, 2, 3]], EMG[[0, 2, 3]])
    assert rec.marked_bad == (1,)


@pytest.mark.parametrize("mode", ["constant", "edge"])
def test_the_padding_of_the_last_record_is_no_signal(tmp_path, mode):
    signals = [
        (f"E{n}", 1000, np.pad(x[:2300] + 9000, (0, 700), mode), "uV") for n, x in enumerate(EMG)
    ]
    assert_array_equal(ma.read(write_edf(tmp_path / "a.bdf", signals)).emg_uv, EMG[:, :2300] + 9000)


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


def with_references(tmp_path, ends, places=None, **settings):
    rows = [f"E{n}\tEMG\tuV\t{own}\t{other}\n" for n, (own, other) in enumerate(ends, 1)]
    head = "name\ttype\tunits\tsignal_electrode\treference\n"
    (tmp_path / "a_channels.tsv").write_text(head + "".join(rows))
    (tmp_path / "a_emg.json").write_text(json.dumps(settings))
    if places:
        rows = [f"{name}\t0\t{y}\n" for name, y in places.items()]
        (tmp_path / "a_electrodes.tsv").write_text("name\tx\ty\n" + "".join(rows))
        (tmp_path / "a_coordsystem.json").write_text('{"EMGCoordinateUnits": "mm"}')
    return write_edf(tmp_path / "a.edf", SIGNALS)


SENSORS = [(name, "bipolar") for name in "abcd"]
PAIRS = ["aA", "bB", "cC", "dD"]
PITCH_8 = dict(zip("abcdABCD", [0, 8, 16, 24, 10, 18, 26, 34], strict=True))


@pytest.mark.parametrize(
    ("ends", "places", "order", "ied_mm"),
    [
        (["ab", "bc", "cd", "de"], None, [0, 1, 2, 3], 10),
        (["cd", "ab", "de", "bc"], None, [1, 3, 0, 2], 10),
        (SENSORS, PITCH_8, [0, 1, 2, 3], 8),
        (PAIRS, PITCH_8, [0, 1, 2, 3], 8),
    ],
)
def test_references_give_montage_and_order(tmp_path, ends, places, order, ied_mm):
    rec = ma.read(with_references(tmp_path, ends, places, InterelectrodeDistance=10))
    assert rec.montage == "single_differential"
    assert rec.grid == ma.Grid.from_map([[channel] for channel in order], ied_mm=ied_mm)


@pytest.mark.parametrize("ends", [SENSORS, PAIRS, ["ab", "bc", "xy", "yz"]])
def test_the_distance_of_two_contacts_is_not_taken_for_the_spacing(tmp_path, ends):
    with pytest.warns(ma.RecordingWarning, match="--ied-mm"):
        assert ma.read(with_references(tmp_path, ends, InterelectrodeDistance=10)).grid is None


def test_positions_that_contradict_the_stated_spacing(tmp_path):
    path = with_references(tmp_path, ["aR", "bR", "cR", "dR"], PITCH_8, InterelectrodeDistance=10)
    with pytest.warns(ma.RecordingWarning, match="8 mm, and its InterelectrodeDistance 10"):
        assert ma.read(path).montage == "monopolar"


def test_events_are_markers_but_discharges_are_not(bids):
    events = bids.with_name("sub-1_task-a_events.tsv")
    events.write_text("onset\tduration\ttrial_type\tvalue\n1\t0.5\thold\t3\n2\tn/a\tn/a\t7\n")
    assert ma.read(bids).markers == (ma.Marker(1, "hold", 0.5), ma.Marker(2, "7"))
    events.write_text("onset\tduration\tunit_id\n1\t0\t0\n")
    assert (ma.read(bids).markers, events in sidecar_files(bids)) == ((), False)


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
    notes = [(note.onset, note.text) for note in peer(path).annotations]
    for index, signal in enumerate(peer(path).signals):
        rec = ma.read(path, channels=[index])
        assert rec.fs_hz == signal.sampling_frequency
        assert [(m.time_s, m.label) for m in rec.markers] == notes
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
