"""The map of amplitude over the electrodes."""

from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.ticker import MaxNLocator

from myoarray._model.arrays import FloatArray
from myoarray._model.recording import Recording
from myoarray._prepare.placement.lines import require_grid
from myoarray._prepare.prepared import Prepared
from myoarray._velocity.track import VelocityTrack
from myoarray.plot import _style as style
from myoarray.plot._signals import prepared_for

_MOST_NUMBERED = (16, 8)  # electrodes along and across; more leave no room for their numbers
_NUMBER_LOOK: dict[str, Any] = {
    "size": "x-small",
    "ha": "center",
    "va": "center",
    "in_layout": False,
}


def amplitude_map(
    recording: Recording, track: VelocityTrack | None = None, *, ax: Axes | None = None
) -> Axes:
    """The RMS of each channel over the grid, with its number; bad channels are crossed out.

    The fibres, or else the grid's longer side, run from left to right.

    Parameters
    ----------
    recording : Recording
        With a grid.
    track : VelocityTrack, optional
        Adds the fibres' direction, the innervation zone, and the chosen runs as arrows.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        In millimetres, with a colour bar in microvolts.

    Raises
    ------
    InputError
        If the recording has no grid, or the track does not fit it.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> rec = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=2, units=10).recording
    >>> ma.plot.amplitude_map(rec, ax=Figure().add_subplot()).get_xlabel()
    'Along the columns (mm)'
    """
    return draw_amplitude_map(prepared_for(recording, track), track, ax=ax)


def draw_amplitude_map(prepared: Prepared, track: VelocityTrack | None, *, ax: Axes | None) -> Axes:
    recording = prepared.recording
    grid = require_grid(recording.grid)
    ax = style.axes(ax)
    turned = track.axis == "row" if track and track.axis else grid.columns > grid.rows
    counts = (grid.columns, grid.rows) if turned else (grid.rows, grid.columns)
    places_mm = grid.positions_mm[:, ::-1] if turned else grid.positions_mm
    rms_uv = _rms_uv(prepared)
    image = np.full(counts, np.nan)
    image[tuple(np.rint(places_mm.T / grid.ied_mm).astype(int))] = rms_uv
    x_mm, y_mm = (grid.ied_mm * (np.arange(count + 1) - 0.5) for count in counts)
    mesh = ax.pcolormesh(x_mm, y_mm, image.T, cmap="cividis", edgecolors="white", linewidth=0.3)
    if np.isfinite(rms_uv).any():
        # A scale that hugged the values would turn a few per cent into a pattern.
        mesh.set_clim(min(np.nanmin(rms_uv), np.nanmax(rms_uv) / 2), np.nanmax(rms_uv))
        ax.figure.colorbar(mesh, ax=ax, location="bottom", aspect=35, label="RMS (\N{MICRO SIGN}V)")
    if np.less_equal(counts, _MOST_NUMBERED).all():  # numbers above, marks below
        _draw_numbers(ax, mesh, recording, places_mm - (0, 0.24 * grid.ied_mm), rms_uv)
        places_mm = places_mm + np.array([0, 0.14 * grid.ied_mm])
    if bad := list(prepared.quality.bad_channels):
        ax.plot(
            *places_mm[bad].T, "x", color=style.VERMILION, mew=1.8, zorder=4, label="Bad channel"
        )
    if track is not None:
        _draw_track(ax, track, places_mm, wraps=grid.closed and not turned)
        _draw_fibres(ax, track, (np.array(counts) - 1) * grid.ied_mm / 2, turned=turned)

    direction = (
        "Along the rows" if turned else "Round the probe" if grid.closed else "Along the columns"
    )
    ax.set(xlabel=f"{direction} (mm)", xlim=x_mm[[0, -1]], ylim=y_mm[[-1, 0]])
    for axis, count in zip((ax.xaxis, ax.yaxis), counts, strict=True):
        steps = MaxNLocator(8, integer=True).tick_values(0, count - 1) if count > 1 else []
        ticks_mm = [step * grid.ied_mm for step in steps if 0 <= step < count]
        axis.set_ticks(ticks_mm, [f"{tick:.3g}" for tick in ticks_mm])
    if counts[1] > 1:
        ax.set_ylabel("Across (mm)")
        if track and track.fibre_angle_deg is not None:
            ax.set_aspect("equal")  # or the angle would not be the one that the legend names
    else:
        ax.set_box_aspect(0.25)
    ax.spines[:].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        style.legend_above(ax)
    return ax


def _rms_uv(prepared: Prepared) -> FloatArray:
    """NaN for bad channels."""
    rec = prepared.recording
    good = prepared.good
    energy = np.full(rec.channels, np.nan)
    if good:
        pieces = prepared.pieces(good)
        energy[good] = sum(np.einsum("ij,ij->i", x, x, dtype=np.float64) for _, x in pieces)
    usable = ~prepared.mask.lost @ np.diff(prepared.mask.edges)
    return np.asarray(np.sqrt(energy / np.maximum(usable, 1)))


def _draw_numbers(
    ax: Axes, mesh: QuadMesh, recording: Recording, places_mm: FloatArray, rms_uv: FloatArray
) -> None:
    is_dark = np.asarray(mesh.norm(rms_uv)) < 0.55
    for channel, number in enumerate(recording.channel_numbers):
        x_mm, y_mm = places_mm[channel]
        colour = "white" if is_dark[channel] else style.INK
        cell = {"color": mesh.to_rgba(rms_uv[channel]), "pad": 0.4, "lw": 0}
        ax.text(x_mm, y_mm, str(number), color=colour, bbox=cell, **_NUMBER_LOOK)


def _draw_track(ax: Axes, track: VelocityTrack, places_mm: FloatArray, *, wraps: bool) -> None:
    outline = [patheffects.withStroke(linewidth=3.4, foreground=style.INK)]
    if track.runs:
        ax.plot([], [], "->", ms=4, mfc="white", color=style.INK, label="Chosen run")
    for run in track.runs:
        path = places_mm[[c for c in run.channels[:: run.direction] if c is not None]]
        signs = np.sign(np.diff(path[:, 0]))
        rightwards = signs.sum() > 0
        if wraps:  # the line breaks where the ring is cut open
            path = np.insert(path, np.flatnonzero((signs > 0) != rightwards) + 1, np.nan, axis=0)
        ax.plot(
            *path.T,
            color="white",
            lw=1.6,
            marker=">" if rightwards else "<",
            markevery=[-1],
            ms=5,
            path_effects=outline,
        )


def _draw_fibres(ax: Axes, track: VelocityTrack, middle_mm: FloatArray, *, turned: bool) -> None:
    """The zone, and the fibres' direction through the middle. ``turned`` swaps the map's axes."""
    angle_deg = track.fibre_angle_deg
    if angle_deg is None:
        along = np.array([1.0, 0.0])
    else:
        along = np.array([np.cos(np.radians(angle_deg)), np.sin(np.radians(angle_deg))])
        along = along[::-1] if turned else along
        label = f"Fibres, {angle_deg:+z.0f}\N{DEGREE SIGN}".replace("-", "\N{MINUS SIGN}")
        ends = (tuple(middle_mm), tuple(middle_mm + along))
        ax.axline(*ends, color=style.INK, lw=1.4, ls=(0, (1, 1.2)), gapcolor="white", label=label)
    if track.innervation_zone_mm is not None:
        crossing = np.array([track.innervation_zone_mm, middle_mm[1]])
        ax.axline(
            tuple(crossing),
            tuple(crossing + along[::-1] * [-1, 1]),
            color=style.VERMILION,
            lw=2,
            ls=(0, (2.5, 1.2)),
            gapcolor="white",
            label="Innervation zone",
        )
