"""The examples of the manual run, and its links lead somewhere.

A page's ``python`` blocks, and the ``$`` lines of its ``console`` blocks, run in order in an empty
folder. ``sh`` and ``text`` blocks are for what cannot run here.
"""

import re
import shlex
from contextlib import redirect_stdout
from pathlib import Path

import pytest

from myoarray._cli.main import main
from support.tools import ROOT

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
FENCE = re.compile(r"^( *)```(\w*)\n(.*?)^\1```$", re.M | re.S)


def page_id(page):
    return page.name


def examples(page):
    """(language, first line, text) of each block that can run."""
    text = page.read_text(encoding="utf-8")
    return [
        (found[2], text.count("\n", 0, found.start(3)), re.sub(f"(?m)^{found[1]}", "", found[3]))
        for found in FENCE.finditer(text)
        if found[2] in ("python", "console")
    ]


def run_command(line):
    program, *words = shlex.split(line, comments=True)
    assert program == "myoarray", f"only myoarray runs in a console block; use sh for: {line}"
    if words[-2:-1] == [">"]:
        with Path(words[-1]).open("w", encoding="utf-8") as file, redirect_stdout(file):
            status = main(words[:-2])
    else:
        status = main(words)
    assert status == 0, line


def run_page(page):
    names = {"__name__": "__main__"}
    for language, first_line, text in examples(page):
        if language == "python":
            exec(compile("\n" * first_line + text, page, "exec"), names)
        else:
            for line in re.findall(r"^\$ (.*)", text.replace("\\\n", " "), re.M):
                run_command(line)


@pytest.mark.parametrize("page", list(filter(examples, PAGES)), ids=page_id)
def test_examples_run(page, tmp_path, monkeypatch):
    import matplotlib.pyplot as plt

    monkeypatch.chdir(tmp_path)
    plt.switch_backend("agg")
    monkeypatch.setattr(plt, "show", lambda: None)
    try:
        run_page(page)
    finally:
        plt.close("all")


@pytest.mark.parametrize(
    ("block", "error"),
    [("python\n1 / 0", ZeroDivisionError), ("console\n$ myoarray cv absent.mat", AssertionError)],
)
def test_a_broken_example_is_noticed(block, error, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```sh\nnot run\n```\n\n```{block}\n```\n")
    with pytest.raises(error):
        run_page(page)


@pytest.mark.parametrize("page", PAGES, ids=page_id)
def test_links_lead_to_files(page):
    prose = re.sub("`[^`]*`", "", FENCE.sub("", page.read_text(encoding="utf-8")))
    targets = re.findall(r"\]\((?!\w+:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
