"""The scales and the margins of a picture of the report.

Matplotlib's own layout draws a figure several times to measure it, and each of its ticks is five
artists; together they take most of a picture's time. The report knows its font and what its
plots hold, so it counts characters instead, and writes each scale as one line and plain texts.
Matplotlib still chooses the ticks and their labels. Lengths are in points.
"""

from typing import Any, Literal

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT, TICKRIGHT
from matplotlib.text import Text
from matplotlib.transforms import ScaledTranslation, Transform

from myoarray.plot import _style as style

_FONT_PT = 8.0  # of a tick's label
_WIDTHS_EM = {"\N{MINUS SIGN}": 0.84, ".": 0.32}  # in DejaVu Sans
_DIGIT_EM = 0.64
_TICK_PT = 3.5  # Matplotlib's own length of a tick, and of the gap to its label
_LINE_PT = 12.0  # one line of text, with its spacing
_EDGE_PT = 3.0  # between the outermost text and the picture's edge
_OVERHANG_PT = 12.0  # half of the last label of a horizontal scale
_BAR_PT = 8.0  # the thickness of a colour bar
_BELOW_PT = 2 * _TICK_PT + 2 * _LINE_PT  # a horizontal scale with its title


def arrange(figure: Figure) -> None:
    """Place the axes, with their second y axis or their colour bar below, and write the scales."""
    width, height = 72 * figure.get_size_inches()
    ax, *others = figure.axes
    twins = [other for other in others if ax.get_shared_x_axes().joined(ax, other)]
    bars = [other for other in others if other not in twins]
    legend = ax.get_legend()
    size = legend.get_window_extent().size if legend else (0, 0)
    legend_pt = [72 * side / figure.dpi for side in size]

    # The height decides the vertical ticks, and their labels decide the width.
    bottom = _EDGE_PT + _BELOW_PT + len(bars) * (_BELOW_PT + _BAR_PT + _EDGE_PT)
    tall = height - bottom - max(legend_pt[1], _LINE_PT) - 2 * _EDGE_PT
    ax.set_position((0, bottom / height, 1, tall / height))
    left = max(_OVERHANG_PT, _scale_beside(ax, "left"))
    right = max([_OVERHANG_PT, *(_scale_beside(twin, "right") for twin in twins)])
    start, wide = left / width, (width - left - right) / width
    ax.set_position((start, bottom / height, wide, tall / height))
    _scale_below(ax)
    for bar in bars:
        bar.set_box_aspect(None)
        bar.set_position((start, (_EDGE_PT + _BELOW_PT) / height, wide, _BAR_PT / height))
        _scale_below(bar)
    if legend and (excess := left + legend_pt[0] + 2 * _EDGE_PT - width) > 0:
        legend.set_bbox_to_anchor((0, 1), _shifted(ax, ax.transAxes, -excess, 0))


def _scale_beside(ax: Axes, side: Literal["left", "right"]) -> float:
    """Returns the margin that it needs."""
    x, outwards, inner = (0, -1, "right") if side == "left" else (1, 1, "left")
    ticks, title = _take_over(ax.yaxis)
    edge = ax.get_yaxis_transform()
    _marks(ax, [x] * len(ticks), list(ticks), edge, TICKLEFT if side == "left" else TICKRIGHT)
    beside = _shifted(ax, edge, outwards * 2 * _TICK_PT, 0)
    for y, text in ticks.items():
        _write(ax, x, y, text, beside, size=_FONT_PT, ha=inner, va="center_baseline")
    ems = (sum(_WIDTHS_EM.get(c, _DIGIT_EM) for c in text) for text in ticks.values())
    reach = _EDGE_PT + max((2 * _TICK_PT + _FONT_PT * em for em in ems), default=0)
    beyond = _shifted(ax, ax.transAxes, outwards * reach, 0)
    colour = ax.yaxis.label.get_color()
    _write(ax, x, 0.5, title, beyond, color=colour, rotation=90, ha=inner, va="center")
    return reach + _LINE_PT * bool(title) + _EDGE_PT


def _scale_below(ax: Axes) -> None:
    ticks, title = _take_over(ax.xaxis)
    edge = ax.get_xaxis_transform()
    _marks(ax, list(ticks), [0] * len(ticks), edge, TICKDOWN)
    below = _shifted(ax, edge, 0, -2 * _TICK_PT)
    for x, text in ticks.items():
        _write(ax, x, 0, text, below, size=_FONT_PT, ha="center", va="top")
    beyond = _shifted(ax, ax.transAxes, 0, _LINE_PT - _BELOW_PT)
    _write(ax, 0.5, 0, title, beyond, ha="center", va="top")


def _take_over(axis: Axis) -> tuple[dict[float, str], str]:
    """Hide an axis. Returns the labels within its limits, by their places, and its title."""
    axis.set_visible(False)
    low, high = sorted(axis.get_view_interval())
    slack = 1e-9 * (high - low)  # a tick at a limit may be rounded past it
    places, formatter = list(axis.get_majorticklocs()), axis.get_major_formatter()
    labels = zip(places, formatter.format_ticks(places), strict=True)
    ticks = {place: text for place, text in labels if low - slack <= place <= high + slack}
    title, factor = axis.get_label_text(), formatter.get_offset()
    return ticks, f"{title} \N{MULTIPLICATION SIGN} {factor}" if factor else title


def _marks(ax: Axes, x: list[float], y: list[float], edge: Transform, marker: int) -> None:
    look: dict[str, Any] = {"marker": marker, "ms": _TICK_PT, "mew": 0.8, "color": style.GREY}
    ax.add_artist(Line2D(x, y, ls="", transform=edge, clip_on=False, **look))


def _write(ax: Axes, x: float, y: float, text: str, where: Transform, **look: Any) -> None:
    ax.add_artist(Text(x, y, text, transform=where, clip_on=False, **look))


def _shifted(ax: Axes, transform: Transform, right_pt: float, up_pt: float) -> Transform:
    return transform + ScaledTranslation(right_pt / 72, up_pt / 72, ax.figure.dpi_scale_trans)
