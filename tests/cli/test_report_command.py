import hashlib
from pathlib import Path

import numpy as np
import pytest

import myoarray as ma
from support.pages import Page

QUICK = ("--no-units", "--no-distribution")


@pytest.fixture
def trial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = tmp_path / "study" / "trial 1.npz"
    path.parent.mkdir()
    ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=4, cv_m_s=[4] * 20).save(path)
    return path


def test_the_page_lands_here_and_can_be_repeated(cli, trial):
    done = cli("report", trial, "--start-s", 1, "--epoch-s", 0.25, "--use", "2-8", *QUICK)
    assert done.status == 0
    assert float(done.out.split()[2]) == pytest.approx(4, rel=0.03)
    assert done.out.isascii()
    page = Page(Path("trial 1.html"))
    methods = page.text["methods"]
    assert hashlib.sha256(trial.read_bytes()).hexdigest() in methods
    assert "--start-s 1.0 --epoch-s 0.25 --use 2-8 --seed 0 --no-distribution --no-units" in methods
    assert "5 double differentials on 1 line of electrodes chosen by the user" in methods
    assert f"myoarray {ma.__version__}" in methods
    assert "study" not in page.text[""]


def test_a_warning_from_reading_reaches_page_and_terminal(cli, trial):
    done = cli("report", trial, "--fs-hz", 2000, "-o", "r.html", *QUICK)
    (warning,) = [line for line in done.err.splitlines() if line.startswith("Warning: ")]
    answer = Page(Path("r.html")).text["answer"]
    assert "2000" in warning
    assert "2000" in answer
    assert "with care" in answer
    assert "with care" in done.out
    assert "study" not in answer


def test_a_file_is_replaced_only_on_request(cli, trial):
    Path("r.html").write_text("mine")
    assert cli("report", trial, "-o", "r.html", *QUICK).status == 2
    assert Path("r.html").read_text() == "mine"
    assert cli("report", trial, "-o", "r.html", "--overwrite", *QUICK).status == 0
    assert "answer" in Page(Path("r.html")).ids


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("-o r.pdf", ".html"),
        ("-o missing/r.html", "does not exist"),
        ("--epoch-s 0", "epoch_s"),
        ("--seed -1", "seed"),
        ("--threads 0", "threads"),
        ("--use 7-10", "Channel 9"),
    ],
)
def test_bad_options_write_nothing(cli, trial, options, message):
    done = cli("report", trial, *options.split())
    assert done.status == 2
    assert message in done.err
    assert [path.name for path in Path().iterdir()] == ["study"]


def test_a_file_with_no_spacing_still_gets_a_page(cli, trial):
    np.save("bare.npy", ma.read(trial).emg_uv)
    done = cli("report", "bare.npy", "--fs-hz", 2048, *QUICK)
    assert done.status == 0
    assert "--ied-mm" in done.err
    assert "propagation" in Page(Path("bare.html")).ids


def test_personal_fields_stay_out(cli, data_dir, tmp_path):
    path = tmp_path / "r.html"
    options = ("--channels", "1-8", "--ied-mm", 5, "-o", path, *QUICK)
    assert cli("report", data_dir / "formats" / "otb" / "rest.otb+", *options).status == 0
    assert "PRIVATE" not in Page(path).text[""]
