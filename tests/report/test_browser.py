import re

import pytest

import myoarray as ma
from myoarray._analysis import AnalysisOptions, analyse
from myoarray._report import Origin, write_report
from support.browser import Visit, chromium
from support.pages import Page

WIDTHS = (1366, 768, 360, 320)
FAULTLESS = Visit(console=[], requests=[], overflowing=[], broken_images=0)
LINE = "--fs-hz 2048 --ied-mm 5 --unit mV --channels"


@pytest.fixture(scope="module")
def browser():
    with chromium() as started:
        yield started


def test_the_checks_can_fail(browser, tmp_path):
    path = tmp_path / "faulty.html"
    path.write_text('<img src="missing.png"><p id="wide" style="width: 500px">x</p>')
    visit = browser.visit(path, 360)
    assert visit.console
    assert visit.requests == [(tmp_path / "missing.png").as_uri()]
    assert "P#wide" in visit.overflowing
    assert visit.broken_images == 1


@pytest.mark.parametrize(
    ("name", "options", "cv_m_s"),
    [
        ("vastus_lateralis", "--stop-s 14", 3.99),
        ("biceps_6kg", f"{LINE} 14-9,16,15 --no-units", 4.56),
        ("triceps_clipped", f"{LINE} 1-8 --no-units", None),
        ("rest", f"{LINE} 14-9,16,15", None),
    ],
)
def test_real_recordings(browser, cli, data_dir, tmp_path, name, options, cv_m_s):
    path = tmp_path / "report.html"
    done = cli("report", data_dir / "recordings" / f"{name}.mat", "-o", path, *options.split())
    assert done.status == 0, done.err
    assert path.stat().st_size < 5e6
    for width in WIDTHS:
        assert browser.visit(path, width) == FAULTLESS
    shown = browser.run("return document.querySelector('.value').innerText").split()[0]
    if cv_m_s is None:
        assert "passed every check" not in Page(path).text["answer"]
    else:
        assert float(shown) == pytest.approx(cv_m_s, rel=0.05)
    # Some 35 units fill four pages with their plots and tables; all else takes under three.
    assert 1 <= len(re.findall(rb"/Type /Page\b", browser.pdf())) <= (7 if "vastus" in name else 4)


def test_names_and_warnings_stay_text_and_wrap(browser, tmp_path):
    text = "</title><script>console.error(1)</script><b>{{ 7 * 7 }}&amp;\N{GREEK SMALL LETTER MU}"
    text += "w" * 150
    recording = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=3).recording
    analysis = analyse(recording, AnalysisOptions(units=False))
    path = tmp_path / "report.html"
    write_report(analysis, path, Origin(text, "0" * 64, {"group": text}, (text, "bad \udcff byte")))
    for width in WIDTHS:
        assert browser.visit(path, width) == FAULTLESS
    assert browser.run("return document.scripts.length") == 0
    assert browser.run("return document.body.textContent").count(text) == 4
