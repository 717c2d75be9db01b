import re
from dataclasses import replace

import matplotlib as mpl
import numpy as np
import pytest

import myoarray as ma
from myoarray._analysis import AnalysisOptions, analyse
from myoarray._report import Origin, write_report
from support.pages import Page, true_units

LINE = ma.Grid.linear(8, ied_mm=5)
SECTIONS = ["answer", "quality", "velocity-and-fatigue", "spread", "units", "methods"]
NO_UNITS = AnalysisOptions(units=False)


@pytest.fixture(scope="module")
def sim():
    return ma.simulate(
        LINE,
        duration_s=5,
        cv_m_s=[4, 4, 4],
        depth_mm=2,
        lateral_mm=0,
        fatigue_pct_per_s=2,
        mains_uv=30,
        mains_hz=60,
    )


@pytest.fixture
def page_of(tmp_path):
    def write(analysis):
        write_report(analysis, tmp_path / "page.html", Origin("trial"), overwrite=True)
        page = Page(tmp_path / "page.html")
        assert [name for name in page.ids if name in SECTIONS] == SECTIONS
        assert not re.search(r"\b(nan|inf|None(?! found| was))\b", page.text[""])
        return page

    return write


def test_the_page_states_what_was_simulated(sim, page_of):
    page = page_of(replace(analyse(sim.recording, NO_UNITS), units=true_units(sim)))
    answer = page.text["answer"]
    assert float(re.search(r"velocity (\S+) m/s", answer)[1]) == pytest.approx(3.8, rel=0.03)
    assert float(re.search(r"(\S+) % per s", answer)[1]) == pytest.approx(-2, abs=0.4)
    assert "Motor units 3" in answer
    assert "60 Hz interference was removed" in page.text["methods"]
    for number, unit in enumerate(sim.units, 1):
        count = re.search(rf" {number} (\d+) \d+\.\d \d+ ", page.text["units"])[1]
        assert int(count) == pytest.approx(len(unit.discharges), abs=1)
    plots = set(ma.plot.__all__) - {"waveform", "losses", "rates", "coherence"} | {"waveforms"}
    assert plots <= set(page.ids)


def test_methods_leave_out_what_was_not_done(sim, page_of):
    page = page_of(analyse(sim.recording, AnalysisOptions(units=False, distribution=False)))
    assert "maximum likelihood" in page.text["methods"]
    assert "silhouette" not in page.text["methods"]
    assert "bootstrap" not in page.text["methods"]
    assert "Skipped" in page.text["units"]


def test_without_a_grid_the_units_still_appear(page_of):
    sim = ma.simulate(LINE, duration_s=5, units=3, snr_db=30)  # units that differ in shape
    page = page_of(analyse(ma.Recording(sim.recording.emg_uv, fs_hz=2048), threads=1))
    assert "--ied-mm" in page.text["velocity-and-fatigue"]
    assert "--ied-mm" in page.text["spread"]
    assert {"propagation", "discharges", "waveforms", "unit-table"} <= set(page.ids)


def test_the_page_lists_each_contraction_and_what_was_lost(page_of):
    two = ma.simulate(LINE, duration_s=9, efforts=2, rest_s=1, effort_cv_m_s=[4, 3.4], units=12)
    emg = two.recording.emg_uv.copy()
    emg[:, 4096:4352] = np.nan
    page = page_of(analyse(ma.Recording(emg, fs_hz=2048, grid=LINE), NO_UNITS))
    assert {"losses", "contractions"} <= set(page.ids)
    assert "trends" not in page.ids
    assert "Missing samples, and left out from 2.00 to 2.12 s: channel 1-8." in page.text["quality"]
    medians = re.findall(r" (\d\.\d\d) [-+]0\.\d{4} ", page.text["velocity-and-fatigue"])
    assert [float(median) for median in medians] == pytest.approx(two.cv_at([2.5, 6.5]), rel=0.02)


def test_one_epoch_gives_a_velocity_and_nothing_more(sim, page_of):
    page = page_of(analyse(sim.recording.crop(1, 1.6)))
    assert "1 of 1 epoch passed, but those are few" in page.text["answer"]
    assert "too few valid epochs" in page.text["velocity-and-fatigue"]
    assert "too short" in page.text["spread"]
    assert "too short" in page.text["units"]


@pytest.mark.parametrize(
    ("change", "fs_hz", "reason"),
    [
        (np.zeros_like, 2048, "flat"),
        (lambda x: x * np.nan, 2048, "NaN"),
        (lambda x: np.clip(x, -x.std() / 2, x.std() / 2), 2048, "clipped"),
        (lambda x: x[:, ::8], 256, "too low"),
        (lambda x: x[:, :9], 2048, "too short"),
        (lambda x: x[:1], 2048, "too small"),
    ],
)
def test_hopeless_recordings_get_a_page_that_says_why(sim, page_of, change, fs_hz, reason):
    emg = change(sim.recording.emg_uv)
    recording = ma.Recording(emg, fs_hz=fs_hz, grid=ma.Grid.linear(len(emg), ied_mm=5))
    page = page_of(analyse(recording.crop(0, 2.5)))
    assert "No conduction velocity" in page.text["answer"]
    assert reason in page.text["answer"]


@pytest.mark.parametrize(
    "settings",
    [
        {"grid": ma.Grid.circular(16, diameter_mm=14), "innervation_zone_mm": 11},
        {"grid": LINE, "montage": "single_differential"},
    ],
)
def test_other_layouts_get_every_picture(settings, page_of):
    sim = ma.simulate(duration_s=3, units=2, **settings)
    analysis = analyse(sim.recording, AnalysisOptions(units=False, distribution=False))
    page = page_of(replace(analysis, units=true_units(sim)))
    assert {"amplitude_map", "propagation", "velocity", "waveforms"} <= set(page.ids)


def test_the_same_analysis_gives_the_same_bytes_in_any_style(sim, tmp_path):
    analysis = analyse(sim.recording, AnalysisOptions(units=False, distribution=False))
    write_report(analysis, tmp_path / "a.html", Origin("trial"))
    with mpl.rc_context({"font.size": 30, "text.usetex": True}):
        write_report(analysis, tmp_path / "b.html", Origin("trial"))
        assert mpl.rcParams["font.size"] == 30
    assert (tmp_path / "a.html").read_bytes() == (tmp_path / "b.html").read_bytes()


def test_an_hour_of_epochs_keeps_the_page_small(sim, tmp_path):
    analysis = analyse(sim.recording, AnalysisOptions(units=False, distribution=False))
    track = analysis.track
    arrays = {k: np.tile(v, 720) for k, v in vars(track).items() if isinstance(v, np.ndarray)}
    arrays["time_s"] = np.linspace(0.25, 4.75, 7200)
    long = replace(analysis, track=replace(track, reason=track.reason * 720, **arrays))
    write_report(long, tmp_path / "long.html", Origin("hour"))
    assert (tmp_path / "long.html").stat().st_size < 1e6
