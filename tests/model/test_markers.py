"""Spans chosen by markers, and recordings from MNE-Python."""

import mne
import numpy as np
import pytest
from numpy.testing import assert_allclose

import myoarray as ma

MARKERS = [
    ma.Marker(16, "Stimulus/S  1"),
    ma.Marker(11, "go"),
    ma.Marker(12, "end"),
    ma.Marker(13, "go"),
    ma.Marker(14.5, "end"),
    ma.Marker(9, "Rest", 2),
    ma.Marker(17, "trial#2", 1.5),
]
WHOLE = ma.Recording(np.zeros((2, 1000)), fs_hz=100, start_s=10, markers=MARKERS)


@pytest.mark.parametrize(
    ("asked", "span_s"),
    [
        ({"start_marker": "go#1", "stop_marker": "end"}, (11, 12)),
        ({"start_marker": "go#2", "stop_marker": "end"}, (13, 14.5)),
        ({"start_marker": "go#1", "stop_marker": "go"}, (11, 13)),
        ({"start_marker": "go#1", "stop_marker": "end#2"}, (11, 14.5)),
        ({"start_marker": "rest"}, (10, 11)),
        ({"start_marker": "Rest", "stop_s": 15}, (10, 15)),
        ({"start_marker": "s1"}, (16, 20)),
        ({"start_marker": "trial#2"}, (17, 18.5)),
        ({"start_s": 12.5, "stop_marker": "end"}, (12.5, 14.5)),
    ],
)
def test_a_span_is_chosen_by_markers(asked, span_s):
    part = WHOLE.crop(**asked)
    assert (part.start_s, part.start_s + part.duration_s) == span_s


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"start_marker": "go"}, "'go#2' at 13 s"),
        ({"start_marker": "go#3"}, r"'go' \(2 times\)"),
        ({"start_marker": "go#0"}, "no marker"),
        ({"start_marker": "s1", "stop_marker": "end"}, "follows"),
        ({"start_marker": "s1", "start_s": 11}, "either"),
    ],
)
def test_a_marker_that_names_no_one_span_is_refused(asked, words):
    with pytest.raises(ma.InputError, match=words):
        WHOLE.crop(**asked)


def test_a_span_keeps_the_markers_that_touch_it():
    assert [m.label for m in WHOLE.crop(10.5, 12).markers] == ["Rest", "go", "end"]
    with pytest.raises(ma.InputError, match="finite"):
        ma.Marker(np.nan, "a")
    with pytest.raises(ma.InputError, match="Marker"):
        ma.Recording(np.zeros((2, 9)), fs_hz=1, markers=[(1, "a")])


@pytest.mark.parametrize("date", [None, 1e9])
def test_from_mne_keeps_volts_bad_channels_and_the_times_of_annotations(date):
    volts = np.random.default_rng(0).normal(0, 1e-4, (5, 3000))
    info = mne.create_info(["Fz", "a", "b", "c", "Force"], 1000, ["eeg", *["emg"] * 3, "misc"])
    raw = mne.io.RawArray(volts, info, verbose=False).set_meas_date(date)
    raw.set_annotations(mne.Annotations([1.5, 2.5], [0.5, 0.1], ["hold", "BAD_ACQ_SKIP"]))
    raw.crop(1).info["bads"] = ["b"]
    recording = ma.Recording.from_mne(raw, grid=ma.Grid.linear(3, ied_mm=5))
    assert (recording.channel_numbers, recording.marked_bad) == ((2, 3, 4), (1,))
    assert_allclose(recording.crop(start_marker="hold").emg_uv, 1e6 * volts[1:4, 1500:2000], 1e-6)
    assert np.isnan(recording.emg_uv).sum() == 300
    assert_allclose(recording.aux["force"], volts[4, 1000:], 1e-6)
    assert ma.Recording.from_mne(raw, channels=["c", 0]).channel_numbers == (4, 1)
    for wrong in ({"raw": volts}, {"raw": raw, "channels": ["z"]}):
        with pytest.raises(ma.InputError):
            ma.Recording.from_mne(**wrong)
