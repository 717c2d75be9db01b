"""Plots of motor units."""

from numbers import Integral

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from myoarray._model.arrays import BoolArray, FloatArray
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording, require_recording
from myoarray._units.criteria import SURE
from myoarray._units.results import MotorUnit, MotorUnits
from myoarray.plot import _style as style

_FORCE_POINTS = 2000  # more than a figure has pixels across
_LEAST_FORCE_RANGE = 0.25  # of the highest force; a smaller spread is that of one steady level
_SHOWN_S = 0.015  # to either side of a waveform's middle; a surface potential lasts under 30 ms
_TRACE_WIDTH = 0.88  # of the distance between columns, so that neighbours do not touch


def discharges(
    units: MotorUnits, recording: Recording | None = None, *, ax: Axes | None = None
) -> Axes:
    """A raster of discharges: a row of ticks for each motor unit.

    Units with an ``accuracy`` under 0.9 are orange.

    Parameters
    ----------
    units : MotorUnits
        From `decompose` or `load_units`.
    recording : Recording, optional
        Its force, if it has one, is drawn over the ticks.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        In seconds, with the units numbered from 1.

    Raises
    ------
    InputError
        If an argument is of another type.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> rec = ma.simulate(ma.Grid.rectangular(8, 3, ied_mm=8), duration_s=4, units=3).recording
    >>> ma.plot.discharges(ma.decompose(rec), rec, ax=Figure().add_subplot()).get_ylabel()
    'Motor unit'
    """
    ax = _axes(units, ax)
    span_s = units.start_s, units.start_s + units.samples / units.fs_hz
    ax.set(xlabel="Time (s)", ylabel="Motor unit", xlim=span_s, ylim=(0.3, len(units) + 0.7))
    ax.yaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    for number, unit in enumerate(units, 1):
        time_s = units.start_s + unit.discharges / units.fs_hz
        ax.plot(
            style.joined(np.column_stack([time_s, time_s])),
            style.joined(np.tile([number - 0.4, number + 0.4], (len(time_s), 1))),
            color=style.ORANGE if unit.accuracy < SURE else (style.INK, style.BLUE)[number % 2],
            lw=0.55,
            solid_capstyle="butt",
            snap=False,
        )
    if not units:
        style.explain(ax, "No motor units")
    if recording is not None:
        require_recording(recording)
        if "force" in recording.aux:
            draw_force(ax, recording)
    return ax


def waveform(units: MotorUnits, index: int, *, ax: Axes | None = None) -> Axes:
    """One unit's potential at each place of the grid, as single differentials down the columns.

    Those that gave the unit's conduction velocity are coloured. Without a grid the channels are
    stacked as they were recorded.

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
        With a scale bar in microvolts and milliseconds, in place of ticks.

    Raises
    ------
    InputError
        If there is no such unit.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> rec = ma.simulate(ma.Grid.rectangular(8, 3, ied_mm=8), duration_s=4, units=3).recording
    >>> ax = ma.plot.waveform(ma.decompose(rec), 0, ax=Figure().add_subplot())
    >>> ax.texts[0].get_text().endswith("20 ms")
    True
    """
    require_index(units, index)
    ax = _axes(units, ax)
    places, traces_uv, used = _traces(units, units[index])
    largest_uv = float(np.abs(traces_uv).max(initial=0))
    ax.set_axis_off()
    if not largest_uv > 0:
        return style.explain(ax, "No waveform")
    # Programs differ in which instant of the potential they call the discharge.
    middle_s = np.average(units.muap_time_s, weights=np.square(traces_uv).sum(axis=0))
    time_s = units.muap_time_s - middle_s
    shown = np.abs(time_s) <= _SHOWN_S
    x = places[:, 1:] + _TRACE_WIDTH * time_s[shown] / (2 * _SHOWN_S)
    y = places[:, :1] - 0.8 * traces_uv[:, shown] / largest_uv
    for rows, colour in ((~used, style.GREY if used.any() else style.INK), (used, style.BLUE)):
        ax.plot(style.joined(x[rows]), style.joined(y[rows]), color=colour, lw=0.9)

    bar_uv, bar_s = style.round_down(largest_uv), 0.02
    left, bottom = -_TRACE_WIDTH / 2, places[:, 0].max() + 1.7
    right = left + _TRACE_WIDTH * bar_s / (2 * _SHOWN_S)
    top = bottom - 0.8 * bar_uv / largest_uv
    ax.plot([left, left, right], [top, bottom, bottom], color=style.INK, lw=1)
    scale = f" {bar_uv:g} \N{MICRO SIGN}V, {1e3 * bar_s:g} ms"
    ax.text(right if places[:, 1].any() else left, bottom - 0.05, scale, size="small", va="bottom")
    ax.set(xlim=(-0.5, places[:, 1].max() + 0.5), ylim=(bottom + 0.1, places[:, 0].min() - 0.9))
    return ax


def unit_velocities(units: MotorUnits, *, ax: Axes | None = None) -> Axes:
    """Each unit's conduction velocity and standard error, against its recruitment force.

    Without a force trace, or if all began at much the same force, against the unit's number.

    Parameters
    ----------
    units : MotorUnits
        From `decompose` or `load_units`.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        If no unit has a velocity, they say so.

    Raises
    ------
    InputError
        If ``units`` is of another type.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> rec = ma.simulate(ma.Grid.rectangular(8, 3, ied_mm=8), duration_s=4, units=3).recording
    >>> ma.plot.unit_velocities(ma.decompose(rec), ax=Figure().add_subplot()).get_ylabel()
    'Conduction velocity (m/s)'
    """
    ax = _axes(units, ax)
    x = np.array([unit.recruitment_force for unit in units])
    ax.set(xlabel=f"Force at recruitment ({style.FORCE_UNIT})", ylabel=style.CV_LABEL)
    forces = x[np.isfinite(x)]
    if not len(forces) or np.ptp(forces) <= _LEAST_FORCE_RANGE * np.abs(forces).max():
        x = np.arange(1.0, len(units) + 1)
        ax.set_xlabel("Motor unit")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    cv_m_s = np.array([unit.cv_m_s for unit in units])
    se_m_s = np.array([unit.cv_se_m_s for unit in units])
    known = np.isfinite(x) & np.isfinite(cv_m_s)
    if not known.any():
        return style.explain(ax, "No unit has a conduction velocity")
    ax.errorbar(
        x[known], cv_m_s[known], se_m_s[known], fmt="o", ms=4, color=style.BLUE, ecolor=style.SKY
    )
    style.widen_y(ax, 0.2 * float(np.median(cv_m_s[known])))
    return ax


def require_index(units: MotorUnits, index: int) -> None:
    style.require_type(units, MotorUnits, "units", "decompose")
    if not (isinstance(index, Integral) and -len(units) <= index < len(units)):
        raise InputError(f"index must name one of the {len(units)} units, from 0; got {index!r}.")


def _axes(units: MotorUnits, ax: Axes | None) -> Axes:
    style.require_type(units, MotorUnits, "units", "decompose")
    return style.axes(ax)


def draw_force(ax: Axes, recording: Recording) -> None:
    stride = -(-recording.samples // _FORCE_POINTS)
    count = recording.samples // stride
    with np.errstate(invalid="ignore", over="ignore"):
        force = recording.aux["force"][: count * stride].reshape(count, stride).mean(axis=1)
    time_s = recording.start_s + (np.arange(count) + 0.5) * stride / recording.fs_hz
    twin = ax.twinx()
    twin.plot(time_s, force, color=style.VERMILION, lw=1.6)
    twin.update_datalim([(time_s[0], 0)])  # or the tremor of a steady force would fill the plot
    twin.set_ylabel(f"Force ({style.FORCE_UNIT})", color=style.VERMILION)
    twin.spines[["top", "left", "bottom"]].set_visible(False)


def _traces(units: MotorUnits, unit: MotorUnit) -> tuple[FloatArray, FloatArray, BoolArray]:
    """Each trace's row and column, its samples, and whether it gave the unit's velocity."""
    grid, muap_uv = units.grid, unit.muap_uv.astype(np.float64)
    width = 2 if grid and grid.rows > 1 and units.montage == "monopolar" else 1
    columns = [grid.column(i) for i in range(grid.columns)] if grid else [range(len(muap_uv))]
    places, traces, used = [], [], []
    for across, column in enumerate(columns):
        for row in range(len(column) - width + 1):
            ends = column[row : row + width]
            group = [c for c in ends if c is not None and c not in units.bad_channels]
            if len(group) == width:
                places.append((row, across))
                traces.append(muap_uv[group[0]] - (muap_uv[group[1]] if width == 2 else 0))
                used.append(any(set(group) <= set(run) for run in unit.cv_channels))
    shape = len(places), muap_uv.shape[1]
    return (
        np.reshape(places, (-1, 2)).astype(float),
        np.reshape(traces, shape),
        np.array(used, bool),
    )
