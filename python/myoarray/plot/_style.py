"""What the plots share. The colours are Okabe and Ito's, which colour-blind readers tell apart."""

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from myoarray._model.arrays import Float32Array, FloatArray
from myoarray._model.errors import InputError

BLUE, SKY, GREEN = "#0072b2", "#56b4e9", "#009e73"
ORANGE, VERMILION, PURPLE = "#e69f00", "#d55e00", "#cc79a7"
INK, GREY, PALE = "#1d2733", "#7b8794", "#e4e8ec"

CV_LABEL = "Conduction velocity (m/s)"
FORCE_UNIT = "as recorded"


def axes(ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(layout="constrained").add_subplot()
    require_type(ax, Axes, "ax", "pyplot.subplots")
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def require_type(value: object, kind: type, name: str, maker: str) -> None:
    if not isinstance(value, kind):
        raise InputError(
            f"{name} must be the {kind.__name__} that {maker} returns, got {type(value).__name__}."
        )


def explain(ax: Axes, text: str) -> Axes:
    """Say in the middle of the axes why they hold no data."""
    wrapped = textwrap.fill(text, 40)
    ax.text(0.5, 0.5, wrapped, ha="center", va="center", transform=ax.transAxes, parse_math=False)
    ax.set_yticks([])
    return ax


def legend_above(ax: Axes, columns: int = 4, **options: Any) -> None:
    """Outside the axes, where it can hide no data."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        frameon=False,
        fontsize="small",
        borderaxespad=0.3,
        borderpad=0,
        handlelength=1.4,
        handletextpad=0.5,
        columnspacing=1.2,
        **options,
    )


def widen_y(ax: Axes, least_span: float) -> None:
    """Keep noise from looking like an effect."""
    low, high = ax.get_ylim()
    spare = max(0.0, least_span - (high - low)) / 2
    ax.set_ylim(low - spare, high + spare)


def round_down(value: float) -> float:
    """The largest of 1, 2 or 5 times a power of ten that is no more than a positive value."""
    decade = 10.0 ** math.floor(math.log10(value))
    return max((step for step in (2, 5) if step * decade <= value), default=1) * decade


def joined(rows: FloatArray | Float32Array) -> FloatArray:
    """The rows end to end with NaN between them: one artist then draws them all."""
    return np.column_stack([rows, np.full(len(rows), np.nan)]).astype(np.float64).ravel()
