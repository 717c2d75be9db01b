from functools import partial
from pathlib import Path

import pytest

from myoarray._cli.commands import demo
from support.pages import Page


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_estimates_are_near_the_truth_and_an_earlier_report_is_kept(cli):
    Path("myoarray-demo.html").write_text("mine")
    result = cli("demo", "--json").json
    assert Path("myoarray-demo.html").read_text() == "mine"
    assert result["report"] == "myoarray-demo-2.html"
    for key, tolerance in [
        ("median_m_s", {"rel": 0.02}),
        ("slope_m_s_per_s", {"rel": 0.1}),
        ("innervation_zone_mm", {"abs": 4}),
        ("bad_channels", {}),
        ("discharges", {"rel": 0.03}),
    ]:
        assert result[key]["estimate"] == pytest.approx(result[key]["truth"], **tolerance)
    assert result["slope_m_s_per_s"]["truth"] < 0
    assert result["right_units"]["estimate"] >= max(8, 0.7 * result["units"]["estimate"])
    page = Page(Path(result["report"]))
    assert {"truth", "unit-table"} <= set(page.ids)
    assert "passed every check" in page.text["answer"]


def test_another_seed_prints_a_table(cli, monkeypatch):
    monkeypatch.setattr(demo, "AnalysisOptions", partial(demo.AnalysisOptions, units=False))
    done = cli("demo", "--seed", 1, "-o", "other.html")
    (row,) = [line for line in done.out.splitlines() if line.startswith("Conduction velocity")]
    estimate, truth = map(float, row.split()[-2:])
    assert estimate == pytest.approx(truth, rel=0.02)
    assert done.out.isascii()
    assert "--seed 1" in Page(Path("other.html")).text["methods"]


def test_a_named_file_is_not_replaced(cli):
    Path("mine.html").write_text("mine")
    assert cli("demo", "-o", "mine.html").status == 2
    assert Path("mine.html").read_text() == "mine"
