"""What commands print. Results go to standard output, everything else to standard error."""

import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Annotated

from myoarray._cli.declaring import Output
from myoarray._model.arrays import Progress
from myoarray._output.tables import to_json

JsonFlag = Annotated[bool, Output("--json", help="Print JSON instead of a table.")]
OverwriteFlag = Annotated[bool, Output("--overwrite", help="Replace existing output.")]


def printable(text: str) -> str:
    """Escape control characters, so that a label from a file cannot steer the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)


def say(text: str = "") -> None:
    print(printable(text))


def note(text: str) -> None:
    print(printable(text), file=sys.stderr)


def warn(text: str) -> None:
    note(f"Warning: {text}")


def number(value: float | None, decimals: int = 2) -> str:
    """A table cell; a dash where there is no value."""
    return "-" if value is None or not math.isfinite(value) else f"{value:.{decimals}f}"


def print_json(value: object) -> None:
    print(to_json(value))


def print_facts(facts: Mapping[str, str]) -> None:
    """One line for each name and its value, with the values aligned."""
    width = max(map(len, facts), default=0)
    for name, value in facts.items():
        say(f"{name:<{width}}  {value}")


def print_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], text_last: bool = False
) -> None:
    """Right-aligned columns that never wrap; with ``text_last`` the last one is left-aligned."""
    lines = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    if text_last:
        widths[-1] = 0
    for line in lines:
        say("  ".join(map(str.rjust, line, widths)).rstrip())


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A progress callback that draws a bar, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield lambda _share, _step: None
        return
    from rich import progress
    from rich.console import Console

    with progress.Progress(
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        progress.TextColumn("{task.description}", markup=False),
        console=Console(stderr=True),
        transient=True,
    ) as bar:
        task = bar.add_task("", total=1.0)
        yield lambda share, step: bar.update(task, completed=share, description=printable(step))
