"""What a file says is weighed against itself, against plausibility and against the options."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myoarray as ma
from myoarray._io.facts import Trust, doubted, stated
from myoarray._io.weighing import RATE
from support.files import noise, write_mat5, write_poly5, write_text

EMG = noise(8, 200)
NAMES = ",".join(f"ch{n}" for n in range(1, 9))


@pytest.fixture
def path(tmp_path):
    return tmp_path / "trial.csv"


@pytest.mark.parametrize(
    ("facts", "asked", "value", "warning"),
    [
        (stated(2000, "a") + stated(2001, "b", Trust.MEASURED), None, 2000, ""),
        (stated(2000, "a") + stated(1905, "b", Trust.MEASURED), None, 1905, "a says 2000 Hz"),
        (stated(500, "a", Trust.GUESSED) + stated(2000, "b") + doubted("c", "no"), None, 2000, ""),
        (stated(500, "a", Trust.GUESSED), None, 500, "Taking 500 Hz"),
        (stated(500, "a", Trust.GUESSED), 2000, 2000, ""),
        (stated(500, "a") + stated(2000, "b"), 2000, 2000, ""),
        (stated(500, "a"), 2000, 2000, "says 500 Hz (a)"),
    ],
)
def test_the_order_of_trust(facts, asked, value, warning):
    said = []
    assert RATE.weigh(facts, asked, said.append).value == value
    assert [warning in text for text in said] == [True] * bool(warning)


@pytest.mark.parametrize(
    "above",
    [
        "Low-pass frequency: 500 Hz\nSampling rate: 2 048 Hz",
        "Notch frequency,50\nSample rate (kHz),2.048",
        "Force sampling rate: 100\nVideo sample rate = 60\nSampling frequency: 2,048 Hz",
        "Sampling rate: 1000\nEMG sampling rate: 2'048",
        "Fréquence d'échantillonnage : 2048",
        "Heart rate: 72\nfs,2048,500",
        "Sampling interval: 0.488 ms",
        "Sampling rate\n2048",
        "Sampling Freq. (Hz): 2048",
        "Sampling rate [1/s]: 2048",
        "Band 10-500 Hz, sampled at 2048 Hz",
        '{"fs": 2048}',
        "Frequency (low-pass): 900\nSampling interval (msec): 0.488",
        "Sampling rate (force): 1000\nSampling rate (EMG): 2048",
        "Original sampling rate: 10240\nResampled to: 2048 Hz",
        "EMG sampling rate: 4096\nDown-sampled to 2048 Hz",
        "Max. sampling rate: 10240\nSampling rate: 2048",
    ],
)
def test_the_rate_among_other_numbers(path, above):
    assert ma.read(write_text(path, EMG, f"{above}\n{NAMES}\n")).fs_hz == 2048


@pytest.mark.parametrize(
    ("above", "why"),
    [
        ("Cut-off frequency: 1000 Hz", ""),
        ("Rate: 115200 baud", ""),
        ("Sampling rate: 1000 Hz (force)", ""),
        ("gain,fs\n1000,2048", ""),
        ("Sampling rate: 2", "2 Hz, which is no rate for EMG"),
        ("Sampling rate: 1000\nSampling rate: 2000", "several rates"),
    ],
)
def test_a_rate_in_doubt_is_asked_for(path, above, why):
    with pytest.raises(ma.InputError, match=f"{why}.*--fs-hz"):
        ma.read(write_text(path, EMG, f"{above}\n{NAMES}\n"))


def test_a_bare_frequency_is_a_guess(path):
    with pytest.warns(ma.RecordingWarning, match="Taking 2048 Hz, from the line 'Frequency'"):
        assert ma.read(write_text(path, EMG, f"Frequency: 2048\n{NAMES}\n")).fs_hz == 2048


@pytest.mark.parametrize(
    "other", ["Sensor (V)", "EMG_RMS", "EMG", "subject", "label", "Grip", "REF", "x (kPa)"]
)
@pytest.mark.parametrize("unit", ["", " (uV)"])
def test_one_odd_column_displaces_no_array(path, other, unit):
    header = ",".join([other, *(f"ch{n}{unit}" for n in range(1, 9))]) + "\n"
    rec = ma.read(write_text(path, np.vstack([noise(1, 200, seed=1), EMG]), header), fs_hz=1000)
    assert_array_equal(rec.emg_uv, EMG)
    assert (rec.channel_numbers, len(rec.aux)) == (tuple(range(1, 9)), 1)


@pytest.mark.parametrize(("old", "new"), [("ch4", ""), ("ch4", "ch4_bad"), ("ch1", "EMG1")])
def test_an_odd_label_within_an_array_is_a_channel(path, old, new):
    rec = ma.read(write_text(path, EMG, NAMES.replace(old, new) + "\n"), fs_hz=1000)
    assert_array_equal(rec.emg_uv, EMG)


def test_muscles_beside_each_other_are_all_emg(path):
    rec = ma.read(write_text(path, EMG, "TA,SOL,RF,BF,GM1,GM2,GM3,GM4\n"), fs_hz=1000)
    assert_array_equal(rec.emg_uv, EMG)


@pytest.mark.parametrize("form", ["ch{}(mV):", "ch{} [mV] raw", "ch{}..mV.", "ch{}_mV_"])
def test_a_unit_on_one_column_holds_for_its_series(path, form):
    header = ",".join(form.format(n) for n in range(1, 9))
    rec = ma.read(write_text(path, EMG / 1000, header.replace("(mV)", "", 7) + "\n"), fs_hz=1000)
    assert_allclose(rec.emg_uv, EMG, rtol=1e-6)


def test_the_user_overrules_labels(path):
    write_text(path, EMG, NAMES.replace("ch", "EEG ") + "\n")
    with pytest.raises(ma.InputError, match=r"'EEG 1'.*--channels 1-8"):
        ma.read(path, fs_hz=1000)
    rec = ma.read(path, fs_hz=1000, channels=range(6))
    assert_array_equal(rec.emg_uv, EMG[:6])
    assert list(rec.aux) == ["EEG 7", "EEG 8"]


def test_a_gain_turns_counts_into_microvolts(tmp_path):
    path = write_mat5(tmp_path / "a.mat", {"raw": EMG.astype(np.int16), "fs": 1000})
    assert_allclose(ma.read(path, gain_uv=3.05).emg_uv, 3.05 * EMG, rtol=1e-6)
    with pytest.raises(ma.InputError, match="either a unit"):
        ma.read(path, gain_uv=3.05, unit="mV")
    with pytest.warns(ma.RecordingWarning, match="says uV.*using 2 uV a count"):
        ma.read(write_mat5(path, {"raw": EMG, "fs": 1000, "unit": "uV"}), gain_uv=2)


@pytest.mark.parametrize(
    ("numbers", "rows", "warning"),
    [
        ([1, 2, 3, 5, 6], [0, 1, 2, 4, 5], "3 and 5 skip 1"),
        ([14, 13, 10, 9, 16, 15], [0, 1, 4, 5, 6, 7], "13 and 10 skip 2"),
        ([1, 3, 7, 9], [0, 1, 3, 4], "3 and 7 skip 1"),
        ([1, 2, 3, 15, 16], [0, 1, 2, 3, 4], "taken as neighbours"),
        ([14, 13, 12, 11, 10, 9, 16, 15], range(8), None),
        ([2, 6, 10, 14], range(4), None),
    ],
)
def test_a_skipped_channel_leaves_a_gap(tmp_path, recwarn, numbers, rows, warning):
    np.save(tmp_path / "a.npy", noise(16))
    rec = ma.read(tmp_path / "a.npy", fs_hz=1000, ied_mm=5, channels=[n - 1 for n in numbers])
    assert_array_equal(rec.grid.positions_mm[:, 0], 5 * np.array(rows))
    assert [warning in str(each.message) for each in recwarn] == [True] * bool(warning)


def test_a_deleted_column_leaves_a_gap(path):
    write_text(path, EMG[:7], NAMES.replace("ch4,", "") + "\n")
    with pytest.warns(ma.RecordingWarning, match="'ch3' and 'ch5'.*--grid 7x1"):
        assert ma.read(path, fs_hz=1000, ied_mm=5).grid.column(0) == (0, 1, 2, None, 3, 4, 5, 6)
    assert ma.read(path, fs_hz=1000, ied_mm=5, grid="7x1").grid.rows == 7


@pytest.mark.parametrize("names", ["A (mV),B (mV),C (mV),D,E (mV),F (mV)", "R,S,T,U,V,W"])
def test_electrodes_with_names_of_their_own_are_all_read(path, names):
    size_uv = 1000 if "mV" in names else 1
    rec = ma.read(write_text(path, EMG[:6] / size_uv, f"{names}\n"), fs_hz=1000, ied_mm=5)
    assert_allclose(rec.emg_uv, EMG[:6], rtol=1e-6)


@pytest.mark.parametrize("names", ["A,B,C,E,F", "E1-E2,E2-E3,E3-E4,E5-E6,E6-E7"])
def test_letters_and_pairs_show_a_skipped_electrode(path, names):
    with pytest.warns(ma.RecordingWarning, match="3 and 4 .* skip 1, so the line has a gap"):
        rec = ma.read(write_text(path, EMG[:5], f"{names}\n"), fs_hz=1000, ied_mm=5)
    assert rec.grid.column(0) == (0, 1, 2, None, 3, 4)


@pytest.mark.parametrize(
    "above", ["Sampling rate: 4000\nDecimation: 2", "Native sample rate: 4000", "Fs (max): 4000"]
)
def test_a_rate_that_may_be_the_devices_is_a_guess(path, above):
    with pytest.warns(ma.RecordingWarning, match="Taking 4000 Hz"):
        ma.read(write_text(path, EMG[:4], f"{above}\na,b,c,d\n"))
    timed = np.vstack([np.arange(EMG.shape[1]) / 2000, EMG[:4]])
    assert ma.read(write_text(path, timed, f"{above}\ntime,a,b,c,d\n")).fs_hz == 2000


def test_what_stands_between_two_channels_is_not_closed_up_in_silence(path):
    write_text(path, EMG, "aa,ab,ac,ref,ae,af,ag,ah\n")
    with pytest.warns(ma.RecordingWarning, match="3 and 4 are taken as neighbours.*--grid 7x1"):
        ma.read(path, fs_hz=1000, ied_mm=5)
    assert ma.read(path, fs_hz=1000, ied_mm=5, grid="7x1").channels == 7
    path.write_text("".join(f"{a},{b},off,{c},{d}\n" for a, b, c, d in EMG[:4].T))
    with pytest.warns(ma.RecordingWarning, match="Text stands between.*column 3"):
        ma.read(path, fs_hz=1000, ied_mm=5)


@pytest.mark.parametrize("names", [("VL_{}", "VM_{}"), ("A1-{}", "A2-{}"), ("ch{}", "ch{}")])
def test_two_arrays_are_not_pooled_in_silence(path, names):
    write_text(path, EMG, ",".join(name.format(n) for name in names for n in range(1, 5)) + "\n")
    with pytest.warns(ma.RecordingWarning, match=r"2 arrays.*\(1-4\).*\(5-8\)"):
        ma.read(path, fs_hz=1000, ied_mm=5)
    assert ma.read(path, fs_hz=1000, ied_mm=5, channels=range(4, 8)).grid.rows == 4


def test_a_series_of_labels_is_chosen_as_a_group(path):
    write_text(path, EMG, "VL_1,VM_1,VL_2,VM_2,VL_3,VM_3,VL_4,VM_4\n")
    rec = ma.read(path, fs_hz=1000, ied_mm=5, group="VM")
    assert_array_equal(rec.emg_uv, EMG[1::2])
    assert rec.grid == ma.Grid.linear(4, ied_mm=5)


def test_columns_in_the_order_of_the_alphabet(path):
    write_text(path, noise(12), ",".join(sorted(f"ch{n}" for n in range(1, 13))) + "\n")
    with pytest.warns(ma.RecordingWarning, match="alphabet.*--channels 1,5-12,2-4"):
        ma.read(path, fs_hz=1000, ied_mm=5, grid="4x3")


@pytest.mark.parametrize("grid", [None, "2x3"])
def test_labels_place_a_grid_with_gaps(tmp_path, grid):
    path = write_poly5(
        tmp_path / "a", EMG[:5], ["R2C3", "R1C1", "R1C3", "R2C1", "R2C2"], ["uV"] * 5
    )
    rec = ma.read(path, grid=grid, ied_mm=4)
    assert rec.grid.channel_map == ((0, None, 1), (2, 3, 4))
    assert_array_equal(rec.emg_uv, EMG[[1, 2, 3, 4, 0]])


def test_labels_place_columns_of_text_without_renumbering_them(path):
    write_text(path, EMG[:6], "R1C1,R2C1,R1C2,R2C2,R1C3,R2C3\n")
    rec = ma.read(path, fs_hz=1000, ied_mm=4, grid="2x3")
    assert_array_equal(rec.emg_uv, EMG[:6])
    assert rec.grid.channel_map == ((0, 2, 4), (1, 3, 5))
    assert ma.read(path, fs_hz=1000, ied_mm=4, grid="3x2").grid == rec.grid.transposed()


def test_info_shows_origins_and_what_was_left_out(cli, path):
    t = np.arange(8192) / 2048
    emg = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=4).recording.emg_uv
    drift = 3000 * np.sin(t) * np.linspace(1, 2, 8)[:, None]
    write_text(
        path, np.vstack([t, emg + drift, np.sin(9 * t)]), f"Frequency: 900\nt,{NAMES},Grip\n"
    )
    facts = cli("info", path, "--ied-mm", 5, "--json").json
    assert facts["origins"] == {
        "fs_hz": "its time column",
        "unit": None,
        "montage": None,
        "grid": "the order of the channels, and --ied-mm",
    }
    assert facts["set_aside"] == ["the line 'Frequency' of its header says 900 Hz"]
    assert [entry.partition(":")[0] for entry in facts["left_out"]] == [
        "'Grip' (--channels 9)",
        "'t'",
    ]
    power = np.abs(np.fft.rfft(emg)[:, 4 * 20 : 4 * 500]) ** 2
    assert_allclose(facts["band_rms_uv"], np.sqrt(2 * power.sum(axis=1)) / 8192, rtol=0.06)
    assert min(facts["rms_uv"]) > 3 * max(facts["band_rms_uv"])
    shown = cli("info", path).out
    assert all(text in shown for text in ("RMS, 20-500 Hz", "its time column", "'Grip'"))
