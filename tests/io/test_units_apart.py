"""Discharges in one file, and the EMG in another or in none."""

import numpy as np
import pytest
from hypothesis import given
from numpy.testing import assert_allclose

import myoarray as ma
from myoarray._io.npz import write_npz
from myoarray._io.opening import UNFORESEEN_ERRORS
from support.files import cell, noise, write_mat5, write_mat73
from support.fuzz import EDITS, mutated

TRAINS = [list(range(300, 6000, 205)), list(range(450, 5500, 256))]
PULSES = {"MUPulses": cell([np.add(train, 1.0) for train in TRAINS]), "fsamp": 2048.0}
EMG = noise(6, 6144) / 10
LAGS = np.arange(-12, 13)  # a spike of one sample would be bridged as a stimulus artefact
EMG[:, np.add.outer(TRAINS[0], LAGS)] += 500 * np.exp(-((LAGS / 4) ** 2))
RECORDING = ma.Recording(EMG, fs_hz=2048)
pytestmark = pytest.mark.filterwarnings("ignore::myoarray.RecordingWarning")


def write_table(path):
    """As from MATLAB: samples from 1, and times to the millisecond."""
    rows = [f"{n / 2048:.3f}\t0\t{n + 1}\tMU{9 + u}\n" for u in (1, 0) for n in TRAINS[u]]
    path.write_text("onset\tduration\tsample\tunit_id\n0\t1\t1\tn/a\n" + "".join(rows))
    return path


WRITERS = {
    "a_events.tsv": write_table,
    "5.mat": lambda path: write_mat5(path, PULSES | {"IPTs": noise(2, 6144)}),
    "73.mat": lambda path: write_mat73(path, PULSES),
}


def trains_of(units):
    return [unit.discharges.tolist() for unit in units]


@pytest.mark.parametrize("name", WRITERS)
def test_discharges_alone_are_no_recording_but_give_rates(tmp_path, name):
    path = WRITERS[name](tmp_path / name)
    with pytest.raises(ma.InputError, match=r"discharges.*load_units"):
        ma.read(path, fs_hz=2048)
    units = ma.load_units(path)
    assert (trains_of(units), units.fs_hz) == (TRAINS, 2048)
    assert (units[1].mean_rate_hz, units[1].cv_reason) == (8, "no EMG was given")
    units.save(tmp_path / "units.npz")
    assert trains_of(ma.load_units(tmp_path / "units.npz")) == TRAINS
    with pytest.raises(ma.InputError, match="is an input"):
        units.save(path, overwrite=True)


@pytest.mark.parametrize("name", WRITERS)
def test_the_emg_comes_from_another_file(cli, tmp_path, name):
    path, emg = WRITERS[name](tmp_path / name), tmp_path / "emg.npz"
    write_npz(emg, RECORDING)
    units = ma.load_units(path, recording=RECORDING)
    assert trains_of(units) == TRAINS
    assert_allclose(units.muap_time_s[units[0].muap_uv.argmax(axis=1)], 0)
    part = ma.load_units(path, recording=emg, start_s=1)
    assert trains_of(part) == [[n - 2048 for n in train if n >= 2048] for train in TRAINS]
    assert len(cli("decompose", emg, "--discharges", path, "--json").json["units"]) == 2
    with pytest.raises(ma.InputError, match="whole recording"):
        ma.load_units(path, recording=RECORDING.crop(1))


def test_pulses_beside_a_plain_matrix_or_at_another_rate(tmp_path):
    path = write_mat5(tmp_path / "a.mat", PULSES | {"emg": EMG, "IPTs": noise(2, 6144)})
    assert ma.load_units(path).channel_numbers == (1, 2, 3, 4, 5, 6)
    with pytest.raises(ma.InputError, match="2048 Hz, but the EMG has 2000 Hz"):
        ma.load_units(path, recording=ma.Recording(EMG, fs_hz=2000))


@pytest.mark.parametrize(
    "saved",
    [
        lambda text: text.replace("\n", "\r"),
        lambda text: "Trial 3\t\t\t\n\n" + text,
        lambda text: text.replace("unit_id", "Unit ID").replace("onset", "ONSET"),
        lambda text: text.replace("\t", ";").replace(".", ","),
    ],
    ids=["old Mac", "title", "headings as words", "decimal commas"],
)
def test_an_events_table_as_spreadsheets_save_it(tmp_path, saved):
    path = write_table(tmp_path / "a.tsv")
    path.write_bytes(saved(path.read_text()).encode())
    assert trains_of(ma.load_units(path)) == TRAINS


def test_a_thousands_comma_makes_no_fraction_of_a_sample(tmp_path):
    (tmp_path / "a.tsv").write_text("onset\tsample\tunit_id\nn/a\t900\t0\nn/a\t1,105\t0\n")
    with pytest.raises(ma.InputError, match="no number as the onset"):
        ma.load_units(tmp_path / "a.tsv", fs_hz=2048)


def test_our_events_table_of_a_span_finds_its_place_in_the_whole(tmp_path):
    write_npz(tmp_path / "emg.npz", RECORDING)
    late = ma.load_units(write_table(tmp_path / "a.tsv"), recording=tmp_path / "emg.npz", start_s=1)
    late.save(tmp_path / "b_events.tsv", format="bids")
    whole = ma.load_units(tmp_path / "b_events.tsv", recording=RECORDING)
    assert trains_of(whole) == [[n for n in train if n >= 2048] for train in TRAINS]
    assert ma.load_units(tmp_path / "b_events.tsv").start_s == 1


@given(edits=EDITS)
def test_fuzzed_events_tables(tmp_path_factory, edits):
    path = write_table(tmp_path_factory.getbasetemp() / "fuzzed.tsv")
    path.write_bytes(mutated(path.read_bytes(), edits))
    try:
        ma.load_units(path)
    except ma.InputError as error:
        if isinstance(error.__cause__, UNFORESEEN_ERRORS):
            raise
