import csv

import numpy as np
import pytest

import myoarray as ma
from myoarray._prepare.prepared import Prepared
from support.waves import on_grid, travelling

LINE = ma.Grid.linear(8, ied_mm=5)


def shaped(knots, force=None, **options):
    """Waves whose amplitude follows (time, level) knots, over noise; ``force`` maps the level."""
    x = travelling(8, seconds=knots[-1][0], snr_db=99, **options)
    level = np.interp(np.arange(x.shape[-1]) / 2048, *np.transpose(knots))
    x = x * level + np.random.default_rng(1).normal(0, 3, x.shape)
    return on_grid(x, aux={"force": force(level)} if force else None)


def without_force(rec):
    return ma.Recording(rec.emg_uv, fs_hz=rec.fs_hz, grid=rec.grid, montage=rec.montage)


TRAPEZOID = [(0, 0), (2, 0), (5, 1), (13, 1), (16, 0), (18, 0)]


@pytest.mark.parametrize(
    ("force", "source"),
    [
        (None, "emg"),
        (lambda level: 30 * level, "force"),
        (lambda level: 2.5 - 0.4 * level, "force"),  # volts, of a cell that is pulled
        (lambda level: np.where(np.arange(len(level)) % 2000 < 300, np.nan, level), "force"),
        (lambda level: np.full(len(level), 5.0), "emg"),
        (lambda level: np.full(len(level), np.nan), "emg"),
        (lambda level: np.random.default_rng(0).normal(size=len(level)), "emg"),
    ],
)
def test_a_trapezoid_has_its_plateau_whatever_the_force_channel_holds(force, source):
    (effort,) = Prepared(shaped(TRAPEZOID, force)).contractions
    assert effort.found_from == source
    assert (effort.start_s, effort.stop_s) == pytest.approx((2, 16), abs=0.4)
    assert effort.steady_s == pytest.approx((5, 13), abs=0.2 if source == "force" else 0.8)


@pytest.mark.parametrize("force", [None, lambda level: level])
@pytest.mark.parametrize("knots", [[(0, 0), (12, 1)], [(0, 0), (6, 1), (12, 0)]])
def test_a_ramp_has_no_steady_part_and_earns_a_caution(knots, force):
    track = ma.conduction_velocity(shaped(knots, force))
    assert [contraction.steady_s for contraction in track.contractions] == [None]
    assert track.contractions[0].median_m_s == pytest.approx(4, rel=0.01)
    assert any("not steady" in caution for caution in track.cautions)


def test_an_amplitude_that_doubles_with_fatigue_is_one_steady_hold():
    (effort,) = Prepared(shaped([(0, 1), (60, 2)])).contractions
    assert effort.steady_s == pytest.approx((0, 60), abs=1)


def test_a_staircase_of_force_is_cut_between_its_steps():
    stairs = [(0, 0.3), (4, 0.3), (5, 0.6), (9, 0.6), (10, 1), (14, 1)]
    efforts = Prepared(shaped(stairs, lambda level: level)).contractions
    np.testing.assert_allclose([e.steady_s for e in efforts], [(0, 4), (5, 9), (10, 14)], atol=0.2)


def test_a_gap_does_not_end_a_contraction_and_times_follow_the_clock():
    x = shaped(TRAPEZOID).emg_uv.copy()
    x[:, 8 * 2048 : 10 * 2048] = np.nan
    (effort,) = Prepared(on_grid(x[:, None], start_s=100)).contractions
    assert effort.steady_s == pytest.approx((105, 113), abs=0.8)


@pytest.fixture(scope="module")
def two_efforts():
    return ma.simulate(LINE, duration_s=13, efforts=2, rest_s=1, effort_cv_m_s=[4, 3.4], units=15)


@pytest.mark.parametrize("prepare", [lambda rec: rec, without_force])
def test_two_efforts_are_not_one_slope(two_efforts, prepare):
    assert two_efforts.efforts_s == ((1, 6), (7, 12))
    track = ma.conduction_velocity(prepare(two_efforts.recording))
    for contraction, span_s in zip(track.contractions, two_efforts.efforts_s, strict=True):
        assert contraction.steady_s == pytest.approx(span_s, abs=0.3)
        assert contraction.median_m_s == pytest.approx(two_efforts.cv_at(sum(span_s) / 2), rel=0.02)
        assert abs(contraction.slope_m_s_per_s) < 0.02
    assert track.slope_m_s_per_s < -0.04
    assert any("mix 2 contractions" in caution for caution in track.cautions)
    assert track.contraction.tolist() == [0] * 2 + [1] * 10 + [0] * 2 + [2] * 10 + [0] * 2


def test_the_command_and_the_batch_give_each_contraction(two_efforts, cli, tmp_path):
    def rows(path):
        return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))

    path, table = tmp_path / "two.npz", tmp_path / "each.csv"
    two_efforts.save(path)
    medians = [each["median_m_s"] for each in cli("cv", path, "--json").json["contractions"]]
    assert medians == pytest.approx(two_efforts.cv_at([3, 9]), rel=0.02)
    printed = cli("cv", path, "--contractions", table).out
    assert all(f" {median:.2f} " in printed.split("Steady s")[1] for median in medians)
    assert [float(row["median_m_s"]) for row in rows(table)] == pytest.approx(medians, rel=1e-4)

    manifest = tmp_path / "study.csv"
    manifest.write_text("path,contraction\ntwo.npz,isometric\n")
    quick = "--no-units", "--no-distribution"
    assert cli("batch", manifest, "-o", tmp_path / "out", *quick).status == 0
    each = rows(tmp_path / "out/contractions.csv")
    assert [float(row["median_m_s"]) for row in each] == pytest.approx(medians, rel=1e-4)
    assert [(row["contraction"], row["myoarray_contraction"]) for row in each] == [
        ("isometric", "1"),
        ("isometric", "2"),
    ]
    assert rows(tmp_path / "out/summary.csv")[0]["contractions"] == "2"


def test_repeated_bursts_are_counted():
    sim = ma.simulate(LINE, duration_s=10, efforts=10, rest_s=0.4, units=15)
    for rec in (sim.recording, without_force(sim.recording)):
        track = ma.conduction_velocity(rec)
        spans_s = [(each.start_s, each.stop_s) for each in track.contractions]
        np.testing.assert_allclose(spans_s, sim.efforts_s, atol=0.2)
        medians = [each.median_m_s for each in track.contractions]
        np.testing.assert_allclose(medians, np.nanmedian(sim.cv_m_s), rtol=0.03)
        assert track.quality.losses == ()


def test_rest_holds_no_contraction():
    rest = ma.simulate(LINE, duration_s=3, contraction_pct=0).recording
    assert ma.conduction_velocity(rest).contractions == ()


@pytest.mark.parametrize(
    "options",
    [
        {"stimulation_hz": 2},
        {"stimulation_hz": 20, "mains_uv": 100},
        {"stimulation_hz": 30, "fs_hz": 1000},
        {"stimulation_hz": 25, "fs_hz": 10_000, "montage": "single_differential"},
    ],
)
def test_stimulated_trains_give_their_rate_and_their_velocity(options):
    sim = ma.simulate(LINE, duration_s=8, efforts=2, rest_s=1, units=12, snr_db=35, **options)
    rec = sim.recording
    np.testing.assert_allclose(Prepared(rec).stimuli / rec.fs_hz, sim.stimuli_s, atol=0.0012)
    track = ma.conduction_velocity(rec)
    assert track.quality.mains_hz == (50 if "mains_uv" in options else None)
    assert (track.quality.bad_channels, track.quality.losses, track.quality.gains) == ({}, (), {})
    assert len(track.contractions) == 2
    for each in track.contractions:
        assert each.stimulation_hz == pytest.approx(options["stimulation_hz"], rel=0.002)
        assert each.median_m_s == pytest.approx(np.nanmedian(sim.cv_m_s), rel=0.04)


def test_stimulus_artefacts_that_saturate_the_amplifier_are_not_clipping():
    sim = ma.simulate(LINE, duration_s=3, units=12, stimulation_hz=20, stimulus_uv=8000)
    clipped = np.clip(sim.recording.emg_uv, -1500, 1500)
    track = ma.conduction_velocity(ma.Recording(clipped, fs_hz=2048, grid=LINE))
    assert (track.quality.bad_channels, track.quality.losses) == ({}, ())
    assert track.median_m_s == pytest.approx(np.nanmedian(sim.cv_m_s), rel=0.05)


def test_pulses_that_the_muscle_does_not_answer_are_blanked_but_are_no_stimulation():
    x = travelling(8, seconds=4)
    x[..., 100::128] += np.random.default_rng(0).uniform(2000, 4000, (8, 1, 1))
    prepared = Prepared(on_grid(x))
    assert [effort.found_from for effort in prepared.contractions] == ["emg"]
    assert np.abs(prepared.whole()).max() < 600
    assert prepared.quality.bridged_samples[0] >= 64


def test_mains_with_spikes_is_no_stimulation():
    x = travelling(8, fs_hz=2000)
    phase = np.arange(x.shape[-1]) % 40
    x += np.linspace(1, 3, 8)[:, None, None] * (
        800 * np.sin(np.pi * phase / 20) + 900 * (phase == 7)
    )
    track = ma.conduction_velocity(on_grid(x, fs_hz=2000))
    assert (track.quality.mains_hz, track.contractions[0].found_from) == (50, "emg")
    assert track.median_m_s == pytest.approx(4, rel=0.02)


def test_the_vastus_gets_its_plateau(data_dir):
    rec = ma.read(data_dir / "recordings/vastus_lateralis.mat")
    (hold,) = ma.conduction_velocity(rec).contractions
    assert 6 < hold.steady_s[0] <= 8
    assert 24 <= hold.steady_s[1] < 26.5
    assert 3.8 <= hold.median_m_s <= 4.1
    (from_emg,) = Prepared(without_force(rec)).contractions
    assert from_emg.steady_s == pytest.approx(hold.steady_s, abs=3.5)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"efforts": 0}, "efforts"),
        ({"efforts": 3, "rest_s": 1.25}, "no time"),
        ({"efforts": 2, "effort_cv_m_s": [4]}, "effort_cv_m_s has 1"),
        ({"stimulation_hz": -1}, "stimulation_hz"),
    ],
)
def test_an_impossible_protocol_is_refused(options, cause):
    with pytest.raises(ma.InputError, match=cause):
        ma.simulate(LINE, **options)
