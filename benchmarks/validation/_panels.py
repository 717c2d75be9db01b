"""A row of plots, saved small under docs/figures."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure

FIGURES = Path(__file__).parents[2] / "docs" / "figures"


@contextmanager
def panels(name: str, count: int) -> Iterator[list[Axes]]:
    figure = Figure(figsize=(3.9 * count, 3.7), layout="constrained")
    yield [figure.add_subplot(1, count, i + 1) for i in range(count)]
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
        if axes.get_legend_handles_labels()[0]:
            axes.legend(frameon=False, fontsize="small")
    FIGURES.mkdir(parents=True, exist_ok=True)
    figure.savefig(FIGURES / f"{name}.png", dpi=80, metadata={"Software": None})
