"""Writes measured tables and figures into the manual, so that none is copied by hand.

A page keeps a place for each between two comments, which no reader sees::

    <!--meste.noise-->
    <!--/-->

    On double differentials it is <!--meste.doubled-->1.8<!--/--> % high.

A name is the topic of the script that measures it, a dot, and a word or a few. It may stand in
several pages. A place within a sentence must not begin a line: Markdown would end the paragraph.
"""

import re
from collections.abc import Iterable
from pathlib import Path

from harness import markdown_table

ROOT = Path(__file__).parents[1]
PLACE = re.compile(r"<!--(?P<name>\w+\.[\w.-]+)-->(?P<text>(?:(?!<!--).)*)<!--/-->", re.S)


def pages() -> list[Path]:
    return [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def write(name: str, value: object) -> None:
    """Print ``value``, and put it in every place of that name. Having no place is an error."""
    text = str(value)
    is_block = "\n" in text
    print(f"{name}:\n\n{text}\n" if is_block else f"{name}: {text}", flush=True)
    inside = f"\n\n{text}\n\n" if is_block else text

    def fill(place: re.Match[str]) -> str:
        return f"<!--{name}-->{inside}<!--/-->" if place["name"] == name else place[0]

    placed = False
    for page in pages():
        old = page.read_text(encoding="utf-8")
        if any(place["name"] == name for place in PLACE.finditer(old)):
            page.write_text(PLACE.sub(fill, old), encoding="utf-8", newline="\n")
            placed = True
    if not placed:
        raise LookupError(f"No page has a place for it. Add <!--{name}--><!--/--> to one.")


def write_table(name: str, header: Iterable[str], rows: Iterable[Iterable[object]]) -> None:
    write(name, markdown_table(header, rows))
