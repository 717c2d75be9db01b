"""The places in the manual that the scripts in `benchmarks/` fill."""

import importlib

import pytest

from support.tools import ROOT


@pytest.fixture
def manual(monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "benchmarks")
    return importlib.import_module("manual")


@pytest.fixture
def page(manual, monkeypatch, tmp_path):
    path = tmp_path / "page.md"
    monkeypatch.setattr(manual, "pages", lambda: [path])
    return path


def test_only_the_places_of_that_name_are_filled(manual, page):
    page.write_text(
        "It is <!--a.x-->1<!--/-->, not <!--a.xy-->2<!--/-->: <!--a.x--><!--/-->.\n\n"
        "<!--a.table-->\nstale\n<!--/-->\n"
    )
    for _ in range(2):
        manual.write("a.x", r"3 \1")
        manual.write_table("a.table", ["N"], [[4]])
    assert page.read_text() == (
        "It is <!--a.x-->3 \\1<!--/-->, not <!--a.xy-->2<!--/-->: <!--a.x-->3 \\1<!--/-->.\n\n"
        "<!--a.table-->\n\n| N |\n| --- |\n| 4 |\n\n<!--/-->\n"
    )


def test_a_place_with_no_end_swallows_nothing_and_the_result_is_still_shown(manual, page, capsys):
    text = "So <!--a.x--> and prose, then <!--a.y-->2<!--/-->."
    page.write_text(text)
    with pytest.raises(LookupError, match=r"a\.x"):
        manual.write("a.x", 17)
    assert page.read_text() == text
    assert "17" in capsys.readouterr().out


def test_every_place_is_whole_and_filled_and_has_a_script(manual):
    scripts = [*ROOT.glob("benchmarks/validation/*.py"), *ROOT.glob("benchmarks/bench_*.py")]
    topics = {script.stem.removeprefix("bench_") for script in scripts}
    for page in manual.pages():
        text = page.read_text(encoding="utf-8")
        assert "<!--" not in manual.PLACE.sub("", text), f"{page.name} has half a place"
        for place in manual.PLACE.finditer(text):
            where = f"{place['name']} in {page.name}"
            assert place["name"].partition(".")[0] in topics, f"no script for {where}"
            assert place["text"].strip(), f"{where} is empty"
            before = text[: place.start()].rpartition("\n")[2]
            begins_line = not before.strip(" -*>")
            assert begins_line == ("\n" in place["text"]), f"{where}: only a table begins a line"
