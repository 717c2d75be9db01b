import warnings
from dataclasses import replace

import numpy as np
import pytest

import myoarray as ma
from myoarray._analysis import AnalysisOptions, analyse, recorded_warnings
from myoarray._analysis.verdict import judge
from myoarray._report.headlines import headlines

LINE = ma.Grid.linear(8, ied_mm=5)
QUICK = AnalysisOptions(units=False, distribution=False)


@pytest.fixture(scope="module")
def sound():
    recording = ma.simulate(LINE, duration_s=6, fatigue_pct_per_s=2).recording
    return analyse(recording, AnalysisOptions(units=False))


def with_track(analysis, **changes):
    return replace(analysis, track=replace(analysis.track, **changes))


def test_a_sound_recording_passes(sound):
    verdict = judge(sound)
    assert (verdict.level, verdict.doubts) == ("good", ())
    assert headlines(sound)[1].detail.startswith("falling")


def test_each_reason_for_doubt_is_enough(sound):
    three_bad = replace(sound.quality, bad_channels=dict.fromkeys(range(3), "flat"))
    shifted = replace(sound.distribution, weight=np.roll(sound.distribution.weight, 10))
    for doubt, verdict in [
        ("Wrong unit?", judge(sound, ["Wrong unit?"])),
        ("Uneven.", judge(replace(sound, warnings=("Uneven.",)))),
        ("Oblique.", judge(with_track(sound, cautions=("Oblique.",)))),
        ("5 of 8 channels", judge(replace(sound, quality=three_bad))),
        ("Only 5 of 12", judge(with_track(sound, valid=np.arange(12) < 5))),
        ("0.30 m/s", judge(with_track(sound, se_m_s=np.full(12, 0.3)))),
        ("% off", judge(replace(sound, distribution=shifted))),
    ]:
        assert verdict.level == "doubtful"
        assert [doubt in text for text in verdict.doubts] == [True]


def test_clipping_that_was_left_out_is_no_doubt(sound):
    clipped = replace(sound.quality, briefly_clipped=tuple(range(8)))
    assert judge(replace(sound, quality=clipped)).level == "good"


def test_rest_has_no_answer():
    rest = analyse(ma.simulate(LINE, duration_s=2, contraction_pct=0).recording, QUICK)
    assert judge(rest).level == "none"
    assert "propagation" in judge(rest).doubts[0]


def test_a_changing_effort_is_not_passed_off_as_fatigue():
    ramp = analyse(ma.simulate(LINE, duration_s=8, contraction_pct=[3, 50]).recording, QUICK)
    assert "effort is not steady" in headlines(ramp)[1].detail
    assert any("force is not steady" in doubt for doubt in judge(ramp).doubts)


def test_the_headline_slope_is_that_of_the_steady_part_or_is_left_to_each_contraction():
    hold = ma.simulate(LINE, duration_s=12, contraction_pct=[3, 40, 40, 40, 3], units=15)
    assert headlines(analyse(hold.recording, QUICK))[1].detail.endswith("steady part")
    two = ma.simulate(LINE, duration_s=9, efforts=2, rest_s=1, units=15)
    assert headlines(analyse(two.recording, QUICK))[1].as_text().endswith("each of 2 contractions")


def test_rest_does_not_count_against_a_contraction():
    rec = ma.simulate(LINE, duration_s=12, rest_s=4, units=15).recording
    assert judge(analyse(rec, QUICK)).doubts == ()


def test_few_epochs_are_called_few(sound):
    short = analyse(sound.recording.crop(0, 1.5), QUICK)
    assert any("3 of 3 epochs passed, but those are few" in text for text in judge(short).doubts)


def test_only_recording_warnings_are_collected():
    with pytest.warns(FutureWarning), recorded_warnings() as messages:  # noqa: PT031
        for category in (ma.RecordingWarning, ma.RecordingWarning, FutureWarning):
            warnings.warn(category.__name__, category, stacklevel=1)
    assert messages == ["RecordingWarning"]
