import csv
import gzip
import json
import signal
import subprocess
import sys

import numpy as np
import pytest
from scipy.io import loadmat

import myoarray as ma
from myoarray._io import units_exports
from myoarray._io.npz import write_npz
from support.files import interleaved, otb_plus_header, write_tar
from support.units import known_units


@pytest.fixture(scope="module")
def trial(tmp_path_factory):
    sim = ma.simulate(ma.Grid.rectangular(8, 3, ied_mm=8), duration_s=6, units=3, fibres=200)
    path = tmp_path_factory.mktemp("decompose") / "trial.npz"
    write_npz(path, sim.recording)
    return path, sim


@pytest.fixture
def stored(tmp_path):
    rec, units = known_units([0, None])
    units.save(tmp_path / "stored.json", format="openhdemg", recording=rec)
    return tmp_path / "stored.json", "--stored", "--grid", "GR10MM0804"


def test_finds_saves_and_exports_the_units(cli, trial, tmp_path):
    path, sim = trial
    exports = ["--export", "openhdemg", "--export", "muedit", "--export", "bids"]
    result = cli("decompose", path, "--json", "-o", tmp_path / "u.npz", *exports).json
    found = [unit["discharges"] for unit in result["units"]]
    matches = ma.compare_units(found, sim.units, fs_hz=2048, min_agreement=0.9).matches
    assert len(matches) == len(found) == 3
    for name in ("u.npz", "u_openhdemg.json", "u_muedit.mat"):
        assert [unit.discharges.tolist() for unit in ma.load_units(tmp_path / name)] == found
    assert len((tmp_path / "u_events.tsv").read_text().splitlines()) == 1 + sum(map(len, found))
    claims = [unit["accuracy"] for unit in result["units"]]
    assert min(claims) > 0.95
    with gzip.open(tmp_path / "u_openhdemg.json") as file:
        assert json.loads(json.load(file)["EXTRAS"])["data"] == [[claim] for claim in claims]
    assert loadmat(tmp_path / "u_muedit.mat")["parameters"]["accuracy"][0, 0].tolist() == [claims]
    events = np.loadtxt(tmp_path / "u_events.tsv", skiprows=1, usecols=(3, 5))
    np.testing.assert_allclose(events[:, 1], np.take(claims, events[:, 0].astype(int)), atol=1e-3)
    runs = ma.load_units(tmp_path / "u.npz")[0].cv_channels
    assert result["units"][0]["cv_channels"] == (np.array(runs) + 1).tolist() != []


def test_several_grids_are_decomposed_apart_and_a_shared_unit_is_named(cli, tmp_path):
    def muscle(rows, seed):
        grid = ma.Grid.rectangular(rows, 1, ied_mm=5)
        return ma.simulate(grid, duration_s=5, units=1, depth_mm=3, seed=seed).recording.emg_uv

    counts = np.rint(10 * np.vstack([muscle(16, 0), muscle(8, 1)]))
    header = otb_plus_header([("AD", 150, f"array{n}", 8) for n in range(3)])
    path = write_tar(tmp_path / "a.otb+", {"a.sig": interleaved(counts), "a.xml": header})
    result = cli("decompose", path, "--rounds", 2, "--json", "-o", tmp_path / "u.npz").json
    assert [len(grid["units"]) for grid in result["grids"]] == [1, 1, 1]
    assert [(s["first_grid"], s["second_grid"]) for s in result["shared"]] == [(1, 2)]
    assert ma.load_units(tmp_path / "u_3.npz").channel_numbers == tuple(range(17, 25))
    assert "Unit 1 of grid 1 is unit 1 of grid 2" in cli("decompose", path, "--rounds", 2).out


def test_report_and_batch_take_the_thresholds_and_judge_the_units(cli, trial, tmp_path):
    quick = trial[0], "--no-distribution"
    strict = cli("report", *quick, "--max-interval-cov", 0.01, "-o", tmp_path / "r.html")
    assert "No motor unit was found" in strict.out
    assert "max_interval_cov=" in strict.err
    assert "at most 0.01" in (tmp_path / "r.html").read_text(encoding="utf-8")
    cli("batch", *quick, "--max-interval-cov", 1.2, "-j", 1, "-o", tmp_path / "study")
    tables = (tmp_path / "study" / name for name in ("summary.csv", "units.csv"))
    (row,), units = (list(csv.DictReader(t.read_text("utf-8-sig").splitlines())) for t in tables)
    assert (row["sure_units"], row["units_trust"]) == ("3", "good")
    assert min(float(unit["accuracy"]) for unit in units) > 0.95


def test_thresholds_are_options_and_rejections_are_counted(cli, trial):
    result = cli("decompose", trial[0], "--max-interval-cov", 0.01, "--json").json
    assert result["units"] == []
    assert sum(result["rejected"].values()) >= 3


def test_table_of_stored_units_gives_the_reason_for_a_missing_velocity(cli, stored):
    header, first, silent, _, count, *_ = cli("decompose", *stored).out.splitlines()
    assert header.split()[:2] == ["Unit", "Discharges"]
    assert first.split()[:2] == ["1", str(len(known_units()[1][0].discharges))]
    assert silent.split() == ["2", "0", *"-" * 9, "too", "few", "discharges"]
    assert count.split() == ["Motor", "units", "2", "in", "2", "s"]


def test_outputs_are_checked_before_the_search(cli, trial, tmp_path, monkeypatch):
    monkeypatch.setattr(ma, "decompose", lambda *_, **__: pytest.fail("searched"))
    (tmp_path / "u_events.json").touch()
    for arguments, message in [
        (["-o", tmp_path / "u.npz", "--export", "bids"], "u_events.json exists"),
        (["-o", trial[0], "--overwrite"], "is an input"),
        (["--stored", "--seed", 1], "Leave out --seed"),
    ]:
        result = cli("decompose", trial[0], *arguments)
        assert result.status == 2
        assert message in result.err


def test_an_interrupt_while_writing_leaves_no_file(cli, stored, tmp_path, monkeypatch):
    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(units_exports, "_split_table", interrupt)
    monkeypatch.chdir(tmp_path)
    assert cli("decompose", *stored, "--export", "openhdemg").status == 130
    assert [path.name for path in tmp_path.iterdir()] == ["stored.json"]


INTERRUPT_IN_THE_SEARCH = """
import contextlib, signal
from myoarray._cli import main, terminal
signal.signal(signal.SIGINT, signal.default_int_handler)
def progress(share, _step):
    if share > 0.1:
        signal.raise_signal(signal.SIGINT)
terminal.progress_bar = lambda: contextlib.nullcontext(progress)
main.run()
"""


def test_an_interrupt_in_the_search_ends_quietly(trial, tmp_path):
    command = ["-c", INTERRUPT_IN_THE_SEARCH, "decompose", trial[0], "-o", tmp_path / "u.npz"]
    done = subprocess.run([sys.executable, *command], capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr.strip()) == (128 + signal.SIGINT, "", "")
    assert not list(tmp_path.iterdir())
