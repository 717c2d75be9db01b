"""The evidence on one motor unit."""

import numpy as np
from matplotlib.axes import Axes

from myoarray._units.measures import DOUBLET_S
from myoarray._units.results import MotorUnit, MotorUnits
from myoarray.plot import _style as style
from myoarray.plot._units import require_index

_COLUMNS = 1200  # of the source's outline: about one for each pixel
_SHOWN_DOUBT = 0.1  # lesser doubts are too many to mark, and hold few of the errors
_LONGEST_INTERVAL_S = 1.0  # beyond it the unit has stopped, and has no rate
_SOURCE_SHARE = 0.55  # of the plot's height; the rate stands above it


def source(units: MotorUnits, index: int, *, ax: Axes | None = None) -> Axes:
    """One unit's source and discharges, with its instantaneous rate above them.

    Moments with a chance of error of 10 % or more are marked: a ring for a discharge that may be
    false, and a cross where one may be missing. The rate leaves doublets out.

    Parameters
    ----------
    units : MotorUnits
        From `decompose` or `load_units`.
    index : int
        The unit, from 0.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        Those of the source, in seconds. The rate, in Hz, is on a twin.

    Raises
    ------
    InputError
        If there is no such unit, or an argument is of another type.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> rec = ma.simulate(ma.Grid.rectangular(8, 3, ied_mm=8), duration_s=4, units=3).recording
    >>> ma.plot.source(ma.decompose(rec), 0, ax=Figure().add_subplot()).get_ylabel()
    'Source'
    """
    require_index(units, index)
    ax, unit = style.axes(ax), units[index]
    span_s = units.start_s, units.start_s + units.samples / units.fs_hz
    ax.set(xlabel="Time (s)", ylabel="Source", xlim=span_s)
    if not len(unit.discharges):
        return style.explain(ax, "No discharges")
    heights = unit.source
    if heights is None:
        heights = np.zeros(units.samples, dtype=np.float32)
        heights[unit.discharges] = 1
    starts = np.arange(0, units.samples, -(-units.samples // _COLUMNS))
    tops = np.maximum.reduceat(heights, starts).clip(0)
    ax.fill_between(units.start_s + starts / units.fs_hz, tops, step="post", color="#b4bdc7", lw=0)
    doubtful = unit.doubtful[unit.doubt >= _SHOWN_DOUBT]
    is_own = np.isin(doubtful, unit.discharges)
    for samples, label, marker, size, colour, fill in (
        (unit.discharges, "Discharge", ".", 3.5, style.BLUE, style.BLUE),
        (doubtful[is_own], "May be false", "o", 6, style.VERMILION, "none"),
        (doubtful[~is_own], "May be missing", "x", 5, style.VERMILION, "none"),
    ):
        if len(samples):
            at = units.start_s + samples / units.fs_hz, heights[samples].clip(0)
            ax.plot(*at, ls="", marker=marker, ms=size, color=colour, mfc=fill, label=label)
    highest = max(float(np.quantile(heights[unit.discharges], 0.98)), 1)
    ax.set(ylim=(-0.05 * highest, highest / _SOURCE_SHARE), yticks=[0, 0.5, 1])
    style.legend_above(ax)
    _draw_rate(ax.twinx(), units, unit)
    return ax


def _draw_rate(ax: Axes, units: MotorUnits, unit: MotorUnit) -> None:
    time_s = units.start_s + unit.discharges / units.fs_hz
    intervals_s = np.diff(time_s)
    shown = (intervals_s > DOUBLET_S) & (intervals_s < _LONGEST_INTERVAL_S)
    rates_hz = 1 / intervals_s[shown]
    ax.plot(time_s[1:][shown], rates_hz, ".", ms=3, color=style.GREEN)
    top_hz = 1.1 * float(rates_hz.max(initial=5))
    step_hz = style.round_down(top_hz / 2)
    below_hz = top_hz * _SOURCE_SHARE / (1 - _SOURCE_SHARE)
    ax.set(ylim=(-below_hz, top_hz), yticks=np.arange(0, top_hz, step_hz))
    ax.set_ylabel("Discharge rate (Hz)", color=style.GREEN)
    ax.spines[["top", "left", "bottom"]].set_visible(False)
