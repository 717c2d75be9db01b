"""Firing measures and matches in decompose, the report and a batch."""

import csv
import re

import numpy as np
import pytest

import myoarray as ma
from myoarray._cli.manifest import Settings, apply_cells
from validation._visits import visit


def rows_of(path):
    with path.open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def sim():
    grid, ramps = ma.Grid.rectangular(6, 3, ied_mm=8), [0, *[30] * 6, 0]
    return ma.simulate(
        grid, duration_s=14, rest_s=0.5, contraction_pct=ramps, units=2, depth_mm=3, seed=1
    )


@pytest.fixture
def trial(sim, tmp_path):
    sim.save(tmp_path / "trial.npz")
    return tmp_path / "trial.npz"


def test_decompose_gives_the_true_thresholds_in_json_and_csv(sim, trial, cli, tmp_path):
    options = ["--rounds", "1", "--max-force", "200", "--plateau-s", "3", "11.4", "--json"]
    found = cli("decompose", trial, *options, "--firing", tmp_path / "firing.csv").json
    (part,) = found["firing"]["contractions"]
    percent = [unit["recruitment_pct"] for unit in part["units"]]
    assert percent == pytest.approx([unit.threshold_pct / 2 for unit in sim.units], abs=1.5)
    assert (part["steady_s"], part["pooled_units"]) == ([3, 11.4], [1, 2])
    rows = rows_of(tmp_path / "firing.csv")
    assert [float(row["recruitment_pct"]) for row in rows] == percent
    assert "common_input: under 4 units fire throughout the plateau" in rows[0]["reasons"]

    printed = cli("decompose", trial, "--rounds", "1").out
    assert re.search(rf"^ +2 .* {part['units'][1]['steady_rate_hz']:.1f} ", printed, re.M)
    assert "No delta F: it needs a ramp up and down without a hold." in printed


@pytest.mark.parametrize(
    ("options", "message"),
    [("--max-force -1", "max_force"), ("--plateau-s 5 2", "plateau_s"), ("--firing a.mat", ".csv")],
)
def test_bad_options_are_refused_before_the_work(options, message, trial, cli, monkeypatch):
    monkeypatch.setattr(ma, "decompose", None)
    done = cli("decompose", trial, *options.split())
    assert done.status != 0
    assert message in done.err


def test_the_report_shows_rates_and_coherence(trial, cli, tmp_path):
    page = tmp_path / "page.html"
    assert cli("report", trial, "-o", page, "--max-force", 100, "--no-distribution").status == 0
    text = page.read_text(encoding="utf-8")
    for part in ('id="rates"', 'id="coherence"', "% of max on, off", "--max-force 100", "Hann"):
        assert part in text


def test_a_batch_follows_units_within_each_subject(cli, tmp_path):
    grid = ma.Grid.rectangular(8, 4, ied_mm=8)
    visits = {
        name: visit(muscle, day, grid=grid, duration_s=4, units=5, shift_mm=(2 * day, day))
        for name, muscle, day in (("a0", 1, 0), ("b0", 2, 0), ("a1", 1, 1))
    }
    for name, made in visits.items():
        np.save(tmp_path / f"{name}.npy", made.recording.emg_uv)
    manifest = "file,Subject,max_force\na0.npy,a,n/a\nb0.npy,b,300\nabsent.npy,a,\na1.npy,a,250\n"
    (tmp_path / "study.csv").write_text(manifest)
    options = "--fs-hz 2048 --grid 8x4 --ied-mm 8 --unit uV --no-reports --no-distribution -j 1"
    output = tmp_path / "out"
    assert cli("batch", tmp_path / "study.csv", "-o", output, *options.split()).status == 1

    truth = {}
    for name in ("a0", "a1"):
        units = ma.load_units(next(output.glob(f"recordings/{name}*/units.npz")))
        for match in ma.compare_units(units, visits[name].trains).matches:
            truth[f"{name}.npy", str(match.first + 1)] = visits[name].names[match.second]
    matches = rows_of(output / "matches.csv")
    assert len(matches) >= 3
    numbers = {
        (r["recording"], r["motor_unit"]): r["subject_unit"] for r in rows_of(output / "units.csv")
    }
    for row in matches:
        ends = (row["first_recording"], row["first_unit"]), (row["recording"], row["second_unit"])
        assert truth[ends[0]] == truth[ends[1]]
        assert numbers[ends[0]] == numbers[ends[1]]
    of_a = [number for (name, _), number in numbers.items() if name.startswith("a")]
    assert len(set(of_a)) == len(of_a) - len(matches)
    firing = rows_of(output / "firing.csv")
    assert {(r["recording"], r["motor_unit"]): r["subject_unit"] for r in firing} == numbers
    assert {row["max_force"] for row in firing} == {"n/a", "300", "250"}


def test_a_manifests_max_force_is_an_option_and_a_label():
    settings, labels = apply_cells({"Max force": "412,5"}, Settings())
    assert (settings.analysis.max_force, labels) == (412.5, {"Max force": "412,5"})
    assert apply_cells({"max_force": "high"}, Settings())[0].analysis.max_force is None
