"""Time columns and counters show the same faults, whatever file the table came in."""

import h5py
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import myoarray as ma
from myoarray._io.timing import rough_places
from support.files import noise, write_mat5, write_mat73, write_text

SAMPLES = 900
EMG, ROWS = noise(4, SAMPLES), np.arange(SAMPLES)
TIME = 1_700_000_000 + ROWS / 2048  # too fine for float32
KEPT = np.delete(ROWS, np.r_[100:132, 400, 700:705])
WITH_GAPS = np.where(np.isin(ROWS, KEPT), EMG, np.nan)


def npy(path, table):
    with path.open("wb") as file:
        np.save(file, table.T)


def beside(path, table):
    write_mat5(path, {"x": table[1:], "sample" if table[0, 0] < 1 else "t": table[0]})


def vectors(path, table):
    clock = {"index" if table[0, 0] < 1 else "time": table[0]}
    write_mat73(path, clock | {f"ch{n}": x for n, x in enumerate(table[1:], 8)})


def compound(path, table):
    name = "counter" if table[0, 0] < 1 else "timestamp"
    rows = np.zeros(table.shape[1], [(name, "f8"), ("values", "f4", len(table) - 1)])
    rows[name], rows["values"] = table[0], table[1:].T
    with h5py.File(path, "w") as file:
        file["rows"] = rows


def text(path, table):
    np.savetxt(path, table.T, "%.17g", ",")


WRITERS = [
    text,
    npy,
    lambda path, table: write_mat5(path, {"x": table.T}),
    lambda path, table: write_mat73(path, {"x": table}),
    beside,
    vectors,
    compound,
]


@pytest.fixture(params=WRITERS)
def read(request, tmp_path):
    def read_table(clock, emg, **options):
        request.param(tmp_path / "table", np.vstack([clock, emg]))
        return ma.read(tmp_path / "table", **options)

    return read_table


def test_a_time_column_gives_the_rate_and_is_no_channel(read):
    rec = read(TIME, EMG)
    assert_array_equal(rec.emg_uv, EMG)
    assert rec.fs_hz == 2048


@pytest.mark.parametrize("clock", [TIME, ROWS, ROWS % 256], ids=["time", "index", "wrapping"])
def test_lost_rows_are_nan(read, clock):
    with pytest.warns(ma.RecordingWarning, match="skips 38 samples, first after sample 100"):
        rec = read(clock[KEPT], EMG[:, KEPT], fs_hz=2048, start_s=110 / 2048)
    assert_array_equal(rec.emg_uv, WITH_GAPS[:, 110:])


@pytest.mark.parametrize("rows", [np.repeat(ROWS, 2), np.r_[:332, 300:310, 332:SAMPLES]])
def test_repeated_rows_are_left_out(read, rows):
    with pytest.warns(ma.RecordingWarning, match=f"{len(rows) - SAMPLES} rows are repeats"):
        rec = read(TIME[rows], EMG[:, rows])
    assert_array_equal(rec.emg_uv, EMG)
    assert rec.fs_hz == 2048


def test_a_clock_that_starts_again_is_reported(read):
    with pytest.warns(ma.RecordingWarning, match="jumps back after row 500"):
        assert_array_equal(read(TIME[ROWS % 500], EMG, fs_hz=2048).emg_uv, EMG)


@pytest.mark.parametrize("clock", [TIME, ROWS % 256], ids=["time", "wrapping"])
def test_many_scattered_losses(tmp_path, clock):
    kept = (np.random.default_rng(0).random(SAMPLES) > 0.15) | np.isin(ROWS, [0, SAMPLES - 1])
    text(tmp_path / "a", np.vstack([clock, EMG])[:, kept])
    with pytest.warns(ma.RecordingWarning, match=f"skips {(~kept).sum()} samples"):
        assert_array_equal(ma.read(tmp_path / "a", fs_hz=2048).emg_uv, np.where(kept, EMG, np.nan))


@pytest.mark.parametrize("period", [3, 5, 9])
def test_losses_that_come_evenly_are_no_slower_count(tmp_path, period):
    kept = ROWS % period != 1
    path = write_text(tmp_path / "a", np.vstack([ROWS, EMG])[:, kept], "cnt,a,b,c,d\n")
    with pytest.warns(ma.RecordingWarning, match=f"skips {(~kept).sum()} samples"):
        assert_array_equal(ma.read(path, fs_hz=2048).emg_uv, np.where(kept, EMG, np.nan))


@pytest.mark.parametrize("cell", [np.nan, np.inf, -np.inf])
def test_one_count_that_is_no_number_loses_nothing(tmp_path, cell):
    path = write_text(tmp_path / "a", np.vstack([np.where(ROWS, ROWS, cell), EMG]), "n,a,b,c,d\n")
    assert_array_equal(ma.read(path, fs_hz=2048).emg_uv, EMG)


def test_an_uneven_clock_is_reported_though_the_rate_is_given(tmp_path):
    path = write_text(tmp_path / "a", np.vstack([-ROWS / 2048, EMG]), "time,a,b,c,d\n")
    with pytest.warns(ma.RecordingWarning, match="lost or out of order"):
        ma.read(path, fs_hz=2048)


@pytest.mark.parametrize(("period", "share"), [(1, "50%"), (20, "5%")])
def test_doubled_rows_without_a_clock_are_reported(tmp_path, period, share):
    np.save(tmp_path / "a.npy", np.repeat(EMG, 1 + (ROWS % period == 0), axis=1))
    with pytest.warns(ma.RecordingWarning, match=f" {share} of its samples repeat"):
        ma.read(tmp_path / "a.npy", fs_hz=2048)


def test_frequent_dropouts_are_no_doubled_rows(tmp_path, recwarn):
    np.save(tmp_path / "a.npy", EMG * (ROWS % 40 > 5))
    ma.read(tmp_path / "a.npy", fs_hz=2048)
    assert not recwarn


def test_coarse_times_repeat_but_their_rows_are_kept(tmp_path):
    kept = np.delete(np.arange(6000), np.r_[2000:2064])
    emg = noise(4, 6000)
    table = np.vstack([np.floor(kept / 2.048), emg[:, kept]])
    with pytest.warns(ma.RecordingWarning, match="skips 64 samples"):
        rec = ma.read(write_text(tmp_path / "a.csv", table, "millis,a,b,c,d\n"))
    emg[:, 2000:2064] = np.nan
    assert_array_equal(rec.emg_uv, emg)
    assert rec.fs_hz == 2048


def test_a_counter_shows_losses_that_a_made_up_time_hides(tmp_path):
    table = np.vstack([np.arange(len(KEPT)) / 1000, KEPT % 256, EMG[:, KEPT], KEPT])
    with pytest.warns(ma.RecordingWarning, match="Its counter skips 38"):
        rec = ma.read(write_text(tmp_path / "a.csv", table, "t,seq,a,b,c,d,force\n"))
    assert_array_equal(rec.emg_uv, WITH_GAPS)
    assert_array_equal(rec.aux["force"], np.where(np.isin(ROWS, KEPT), ROWS, np.nan))
    assert rec.fs_hz == 1000


@given(st.integers(0, 1000), st.sampled_from([1, 8, 32, 128]), st.floats(0, 3))
def test_late_packets_are_no_gaps(seed, packet, jitter):
    """A computer stamps each row as it comes: at once within a packet, and late after a stall."""
    rng = np.random.default_rng(seed)
    sent = np.arange(packet, 6000 + packet, packet)
    delays = jitter * rng.random(len(sent)) + 150 * (rng.random(len(sent)) < 0.002 * packet)
    delays[-200 // packet - 1 :] = 0
    times = np.repeat(np.maximum.accumulate(sent + delays), packet)
    assert rough_places(times + 1e-3 * np.arange(len(times))) is None


@pytest.mark.parametrize(
    ("heading", "seconds"),
    [
        ("Time (minutes)", 60),
        ("t [h]", 3600),
        ("timeMs", 1e-3),
        ("milliSec", 1e-3),
        ("micros", 1e-6),
        ("Zeit in Sekunden", 1),
        ("time_ns", 1e-9),
        ("Time(days):", 86400),
    ],
)
def test_units_of_time(tmp_path, heading, seconds):
    np.savetxt(
        tmp_path / "a",
        np.vstack([ROWS / 2000 / seconds, EMG]).T,
        "%.17g",
        ";",
        header=f"{heading};a;b;c;d",
        comments="",
    )
    assert ma.read(tmp_path / "a").fs_hz == 2000


@pytest.mark.parametrize("seconds", [1e-3, 60, 86400])
def test_times_without_a_unit_give_no_odd_rate(read, seconds):
    with pytest.raises(ma.InputError, match=r"no unit of time.*--fs-hz"):
        read(1 + ROWS / 2000 / seconds, EMG)


@pytest.mark.parametrize(
    "form",
    [
        "{:%H:%M:%S.%f}",
        "{:%Y-%m-%dT%H:%M:%S.%f}+01:00",
        "{:%d.%m.%Y %H:%M:%S,%f}",
        "{:%I:%M:%S.%f %p}",
    ],
)
def test_times_of_day_across_midnight(tmp_path, form):
    first = np.datetime64("2024-02-29T23:59:59.800000")
    stamps = [form.format((first + np.timedelta64(500 * row, "us")).item()) for row in KEPT]
    lines = (";".join([stamp, *map(str, x)]) for stamp, x in zip(stamps, EMG.T[KEPT], strict=True))
    (tmp_path / "a.csv").write_text("when;a;b;c;d\n" + "\n".join(lines))
    with pytest.warns(ma.RecordingWarning, match="skips 38"):
        rec = ma.read(tmp_path / "a.csv")
    assert_array_equal(rec.emg_uv, WITH_GAPS)
    assert rec.fs_hz == 2000
