"""Text files as people and spreadsheets save them."""

import json

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import myoarray as ma
from myoarray._io.timing import clock_of
from support.files import noise, write_text

EMG = noise(4, 120) + 0.25
TIME = np.arange(120) / 2048
TIMED = np.vstack([TIME, EMG])
HEADER = "time,ch1,ch2,ch3,ch4\n"


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trial.csv"


def edited(path, number, change, values=TIMED, header=HEADER):
    lines = write_text(path, values, header).read_text().split("\n")
    lines[number - 1] = change(lines[number - 1])
    path.write_text("\n".join(lines))
    return path


@given(
    dialect=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "cp850"]),
    end=st.sampled_from(["\n", "\r\n", "\r", "\r\r\n"]),
    title=st.sampled_from(["", "Müller, trial 3\n\n", "# a, b\n% c\n", "Gain|500|||\n||||\n"]),
    header=st.sampled_from(["", "t|a[µV]|b[µV]|c[µV]|d[µV]\n", '"Time"|"1"|"2"|"3"|"4"\n']),
)
def test_spellings_give_one_result(tmp_path_factory, dialect, encoding, end, title, header):
    path = tmp_path_factory.getbasetemp() / "spelled.txt"
    above = (title + header).replace("|", dialect[0])
    rec = ma.read(write_text(path, TIMED, above, *dialect, encoding, end))
    assert_array_equal(rec.emg_uv, EMG)
    assert rec.fs_hz == 2048


@pytest.mark.parametrize(
    "header",
    [
        "Time (ms),EMG 1 (mV),EMG 2 (mV),EMG 3 (mV),EMG 4 (mV)\n",
        "time_ms,a_mV,b_mV,c_mV,d_mV\n",
        "Zeit,A,B,C,D\nms,mV,mV,mV,mV\n",
        "# t [ms],a [mV],b [mV],c [mV],d [mV]\n",
        "Unit: mV\nmillis,a,b,c,d\n",
    ],
)
def test_units_in_the_header(path, header):
    rec = ma.read(write_text(path, np.vstack([1000 * TIME, EMG / 1000]), header))
    assert_allclose(rec.emg_uv, EMG, rtol=1e-6)
    assert rec.fs_hz == 2048


@pytest.mark.parametrize("header", ["", ",0,1,2,3\n", "Sample,a,b,c,d\n", "#,a,b,c,d\n"])
def test_an_index_is_not_emg(path, header):
    write_text(path, np.vstack([np.arange(120), EMG]), "Sampling rate: 2 kHz\n" + header)
    rec = ma.read(path)
    assert_array_equal(rec.emg_uv, EMG)
    assert rec.fs_hz == 2000


def test_typographic_numbers(path):
    path.write_text("a;b\n" + "\u22121\u00a0234,5;\uff12,5\n1.000,25;-3\n" * 3, encoding="utf-8")
    assert ma.read(path, fs_hz=1000).emg_uv[:, :2].tolist() == [[-1234.5, 1000.25], [2.5, -3]]


@pytest.mark.parametrize("header", ["", "0,1,2,3\n", "1,2,3,4\n"])
def test_numbered_columns_are_no_sample(path, header):
    assert_array_equal(ma.read(write_text(path, EMG, header), fs_hz=1000).emg_uv, EMG)


@pytest.mark.parametrize("separator", [",", " "])
def test_a_channel_in_each_row(path, separator):
    emg = noise(4, 3000) + 0.25
    rec = ma.read(write_text(path, emg.T, separator=separator), fs_hz=1000)
    assert_array_equal(rec.emg_uv, emg)


def test_one_column_with_decimal_commas(path):
    emg = EMG[:1] / 100
    assert_allclose(ma.read(write_text(path, emg, "EMG\n", ";", ","), fs_hz=1000).emg_uv, emg)


def test_names_that_only_resemble_other_signals(path):
    rec = ma.read(write_text(path, EMG, "S_1,TEMP_L,ADD_MAG,VL_MVC\n"), fs_hz=1000)
    assert_array_equal(rec.emg_uv, EMG)


def test_force_is_not_emg(path):
    rec = ma.read(write_text(path, np.vstack([TIMED, TIME]), "t,a,b,c,d,Force (N)\n"))
    assert_array_equal(rec.emg_uv, EMG)
    assert_allclose(rec.aux["force"], TIME)


def test_a_long_file_in_several_blocks(path):
    emg = noise(16, 12_000)
    edited(path, 9001, lambda line: "NaN" + line[line.index(",") :], emg, "")
    emg[0, 9000] = np.nan
    assert_array_equal(ma.read(path, fs_hz=1000, start_s=1).emg_uv, emg[:, 1000:])


@pytest.mark.parametrize("line", [2, 50, 121])
@pytest.mark.parametrize("column", range(5))
@pytest.mark.parametrize("mark", ["", "#N/A"])
def test_an_empty_cell_shifts_nothing(path, line, column, mark):
    def blank(text):
        return ",".join(mark if i == column else cell for i, cell in enumerate(text.split(",")))

    expected = TIMED.copy()
    expected[column, line - 2] = np.nan
    rec = ma.read(edited(path, line, blank))
    assert_array_equal(rec.emg_uv, expected[1:])
    assert rec.fs_hz == 2048


@pytest.mark.parametrize("left", ["", ",,,,"])
def test_a_missing_row_shifts_nothing(path, left):
    with pytest.warns(ma.RecordingWarning, match="skips 1 samples"):
        rec = ma.read(edited(path, 50, lambda _: left))
    assert_array_equal(rec.emg_uv, np.where(np.arange(120) == 48, np.nan, EMG))
    assert rec.fs_hz == 2048


@pytest.mark.parametrize("extra", ["\n", "\n,,,,", "\n# pause", ","])
def test_empty_rows_and_comments_are_no_samples(path, extra):
    assert_array_equal(ma.read(edited(path, 50, lambda line: line + extra)).emg_uv, EMG)


def test_a_row_of_empty_cells_without_a_clock_is_reported(path):
    with pytest.warns(ma.RecordingWarning, match="Line 51 is a row of empty cells"):
        ma.read(edited(path, 50, lambda line: line + "\n,,,", EMG, ""), fs_hz=1000)


def test_a_footer_is_passed_over(path):
    assert_array_equal(ma.read(edited(path, 122, lambda _: "Mean,1,2,3,4\nEnd\n")).emg_uv, EMG)


@pytest.mark.parametrize(
    ("line", "change", "cause"),
    [
        (50, lambda text: text + ",7", "Line 50 has 6 cells where 5"),
        (50, lambda text: text.rpartition(",")[0], "Line 50 has 4 cells where 5"),
        (50, lambda text: text + "x", "Line 50 has .*x' where a number"),
        (3, lambda text: text + "x", "Line 3 has .*x' where a number"),
        (50, lambda _: HEADER.strip(), "Line 50 has 'time'"),
        (50, lambda text: "0" + text[text.index(",") :], "does not rise evenly"),
        (1, lambda text: "Fs = 1000 Hz\n" + text, "1000 Hz and its time column 2048 Hz"),
    ],
)
def test_faults_are_named(path, line, change, cause):
    with pytest.raises(ma.InputError, match=cause):
        ma.read(edited(path, line, change))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("a;b\n" + "32,768;31,002\n" * 9, "decimals or thousands"),
        ("a,b,c\n" + "1,5,2,25,-3,5\n" * 9, "both columns and decimals"),
        ("a,b\n" + "1.5 mV,2.5\n" * 9, "'1.5 mV' where a number"),
        ("about 1.5,2.5,-3\n" + "1.5,2.5,4\n" * 9, "Line 1 has 'about 1.5'"),
        ("5\n-3\n4\n\n7\n-1\n", "Line 4 is empty"),
        ("time,a\n" + "".join(f"{n / 2},{n % 3}\n" for n in range(9)), "names no unit of time"),
        ("time,force\n" + "".join(f"{n / 2000},{n % 3}\n" for n in range(9)), "no EMG"),
        ("Time (s),EMG 1 (mV),EMG 2 (mV)\n", "without a table of numbers"),
        ("Dear colleague,\nhere are the 2 files.\nBest wishes\n", "without a table of numbers"),
    ],
)
def test_ambiguous_files_are_named(path, text, cause):
    path.write_text(text)
    with pytest.raises(ma.InputError, match=cause):
        ma.read(path)


@given(st.sampled_from([1000, 2000, 2048, 5120, 10240]), st.integers(3, 8), st.floats(0, 1e4))
def test_rounded_times_give_the_exact_rate(fs_hz, decimals, first_s):
    clock = clock_of(np.round(round(first_s, 3) + np.arange(3 * fs_hz) / fs_hz, decimals))
    assert (clock.rate_hz(), clock.places) == (fs_hz, None)


def test_delsys_discover(path):
    rows = [
        f"{n / 2000}, {x / 1000}" + (f", {n / 500}, {n}" if n < 30 else ", , ")
        for n, x in enumerate(EMG[0])
    ]
    path.write_text(
        "Application:, Trigno Discover (1.6.4)\nCollection Length (seconds):, 0.06\nSensor 1 (7)\n"
        "EMG 1 Time Series (s), EMG 1 (mV), ACC X Time Series (s), ACC X (G)\n"
        ", 2000 Hz, , 500 Hz\n, 0.0005 s, , 0.002 s\n" + "\n".join(rows)
    )
    rec = ma.read(path)
    assert_allclose(rec.emg_uv, EMG[:1], rtol=1e-6)
    assert_allclose(rec.aux["ACC X"][:117], np.arange(117) / 4)
    assert rec.fs_hz == 2000


def test_real_delsys(data_dir):
    path = data_dir / "formats/text/delsys_trigno.csv"
    with pytest.warns(ma.RecordingWarning, match="2519 of the 81141"):
        rec = ma.read(path)
    volts = np.loadtxt(path, delimiter=",", skiprows=18, usecols=(1, 15), encoding="latin-1")
    assert_allclose(rec.emg_uv, 1e6 * volts.T, rtol=1e-6)
    assert (rec.fs_hz, len(rec.aux)) == (1259.259, 12)


def test_real_openbci(data_dir):
    path = data_dir / "formats/text/openbci.txt"
    rec = ma.read(path)
    assert_allclose(rec.emg_uv, np.loadtxt(path, delimiter=",", skiprows=5, usecols=range(1, 9)).T)
    assert rec.fs_hz == 250


@pytest.mark.parametrize("mark", ".,")
@pytest.mark.parametrize("quiet_rows", [0, 2500])
def test_whole_numbers_with_thousands_marks(path, mark, quiet_rows):
    emg = np.hstack([noise(4, quiet_rows), 12 * noise(4, 300) + 1]) if quiet_rows else 12 * EMG + 1
    rows = (";".join(f"{x:,.0f}" for x in row).replace(",", mark) for row in emg.T)
    path.write_text("a;b;c;d\n" + "\n".join(rows))
    assert_array_equal(ma.read(path, fs_hz=1000).emg_uv, emg)


def test_three_decimals_are_no_thousands(path):
    emg = 2.5 + np.round(EMG / 1000, 3)
    np.savetxt(path, np.vstack([np.arange(120), emg]).T, ["%d"] + ["%.3f"] * 4, ";")
    assert_allclose(ma.read(path, fs_hz=1000, unit="mV").emg_uv, 1000 * emg, rtol=1e-6)


def test_rows_that_end_in_a_separator(path):
    head, *rows = write_text(path, TIMED, HEADER).read_text().splitlines()
    path.write_text("\n".join([head, *(f"{row}," for row in rows)]))
    assert_array_equal(ma.read(path).emg_uv, EMG)


@pytest.mark.parametrize("note", [",#* hold starts", ",,moved the arm"])
def test_a_note_beside_a_row(path, note):
    assert_array_equal(ma.read(edited(path, 50, lambda line: line + note)).emg_uv, EMG)


def test_a_capture_from_a_serial_monitor(path):
    first, *rows = write_text(path, EMG, "").read_text().splitlines()
    lines = [first.partition(",")[2], *rows]
    path.write_text("".join(f"09:30:00.{n // 9:03} -> {line}\n" for n, line in enumerate(lines)))
    with pytest.warns(ma.RecordingWarning, match="Line 1 is incomplete"):
        assert_array_equal(ma.read(path, fs_hz=1000).emg_uv, EMG[:, 1:])


def test_opensignals_names_its_columns_in_json(path):
    about = json.dumps(
        {"d": {"sampling rate": 1000, "column": ["nSeq", "I1", "A1", "A2"], "label": ["A1", "A2"]}}
    )
    above = f"# OpenSignals Text File Format\n# {about}\n# EndOfHeader\n"
    table = np.vstack([np.arange(120) % 16, np.zeros(120), EMG[:2]])
    rec = ma.read(write_text(path, table, above, "\t"))
    assert_array_equal(rec.emg_uv, EMG[:2])
    assert rec.fs_hz == 1000
