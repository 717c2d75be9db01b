"""The page's pictures, each as a data URI. None touches pyplot or the caller's style."""

import base64
import io
import threading
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure

from myoarray import plot
from myoarray._analysis.analysis import Analysis
from myoarray._analysis.unit_verdict import least_sure
from myoarray._report.layout import arrange
from myoarray._simulation import Simulation
from myoarray._units.results import MotorUnits
from myoarray.plot import _style as style
from myoarray.plot._losses import draw_losses
from myoarray.plot._map import draw_amplitude_map
from myoarray.plot._signals import draw_propagation
from myoarray.plot._velocity import fitted_parts

_MOST_WAVEFORMS = 8  # each more costs time, and says little that is new

_SIZE_IN = (4.7, 3.1)  # half a laptop's page, and still legible across a phone
_SVG_METADATA = ("Creator", "Date", "Format", "Type")  # left out, so that a page repeats exactly
_MOST_SVG_POINTS = 4500  # a denser picture becomes a PNG, which bounds the page's size
_PNG_DPI = 220  # sharp on a dense screen, and in print
_LOOK: dict[Any, Any] = {
    "font.size": 9,
    "axes.edgecolor": style.GREY,
    "axes.linewidth": 0.7,
    "axes.titley": 1.0,  # else every drawing measures all that might lie under a title
    "axes.labelcolor": style.INK,
    "axes.formatter.useoffset": False,
    "text.color": style.INK,
    "legend.numpoints": 1,
    "svg.hashsalt": "myoarray",
}
_DRAWING = threading.Lock()  # Matplotlib's settings are global


@dataclass(frozen=True)
class Figures:
    by_name: dict[str, str]
    waveforms: dict[int, str]
    """By the unit's index."""


def draw_figures(analysis: Analysis, truth: Simulation | None) -> Figures:
    recording, track, units = analysis.recording, analysis.track, analysis.units
    painters: dict[str, Callable[..., Axes]] = {}
    if prepared := analysis.prepared:
        painters["propagation"] = partial(draw_propagation, prepared, track)
        if recording.grid is not None and prepared.good:
            painters["amplitude_map"] = partial(draw_amplitude_map, prepared, track)
        if prepared.quality.losses:
            painters["losses"] = partial(draw_losses, prepared)
    if track is not None and track.valid.any():
        painters["velocity"] = partial(_with_truth, partial(plot.velocity, track), truth)
        if fitted_parts(track):
            painters["fatigue"] = partial(plot.fatigue, track)
    if analysis.distribution is not None:
        painters["distribution"] = partial(plot.distribution, analysis.distribution)
    if units:
        painters["discharges"] = partial(plot.discharges, units, recording)
        painters["source"] = partial(plot.source, units, least_sure(units))
        if any(np.isfinite(unit.cv_m_s) for unit in units):
            painters["unit_velocities"] = partial(plot.unit_velocities, units)
    if firing := analysis.firing:
        if any(np.isfinite(part.smoothed_rate_hz).any() for part in firing.contractions):
            painters["rates"] = partial(plot.rates, firing, recording)
        if any(len(part.coherence) for part in firing.contractions):
            painters["coherence"] = partial(plot.coherence, firing)
    with _DRAWING, mpl.rc_context():
        mpl.rcdefaults()
        mpl.rcParams.update(_LOOK)
        pictures = {name: _render(paint, _SIZE_IN) for name, paint in painters.items()}
        if not units:
            return Figures(pictures, {})
        height_in = min(max(2.2, 1 + 0.08 * len(units)), 6)
        pictures["wide_discharges"] = _render(painters["discharges"], (9.7, height_in))
        pictures["wide_source"] = _render(painters["source"], (9.7, 2.6))
        return Figures(pictures, _waveforms(units))


def _waveforms(units: MotorUnits) -> dict[int, str]:
    """A few units, spread evenly over the order of recruitment."""
    chosen = np.linspace(0, len(units) - 1, min(len(units), _MOST_WAVEFORMS)).round().astype(int)
    return {
        i: _render(partial(plot.waveform, units, i), (2.2, 2.7), margins=False)
        for i in chosen.tolist()
    }


def _with_truth(paint: Callable[..., Axes], truth: Simulation | None, *, ax: Axes) -> Axes:
    paint(ax=ax)
    if truth is not None:
        ax.plot(truth.time_s, truth.cv_m_s, color=style.VERMILION, lw=1.4, ls="--", label="Truth")
        low, high = ax.get_ylim()
        ax.set_ylim(min(low, np.nanmin(truth.cv_m_s)), max(high, np.nanmax(truth.cv_m_s)))
        style.legend_above(ax, 5)
    return ax


def _render(
    paint: Callable[..., Axes], size_in: tuple[float, float], *, margins: bool = True
) -> str:
    figure = Figure(size_in, dpi=72)
    canvas = FigureCanvasSVG(figure)
    paint(ax=figure.add_axes((0, 0, 1, 1)))
    if margins:
        arrange(figure)
    points = sum(len(line.get_path()) for ax in figure.axes for line in ax.lines)
    file, kind = io.BytesIO(), "svg+xml"
    if points <= _MOST_SVG_POINTS:
        canvas.print_svg(file, metadata=dict.fromkeys(_SVG_METADATA))  # type: ignore[no-untyped-call]
    else:
        kind = "png"
        figure.savefig(file, format="png", dpi=_PNG_DPI, metadata={"Software": None})
    return f"data:image/{kind};base64,{base64.b64encode(file.getvalue()).decode()}"
