"""Plots of the signals themselves: along one line of electrodes, and over the grid."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from myoarray._model.arrays import FloatArray
from myoarray._model.checks import require_positive
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.recording import Recording, require_recording, sample_span
from myoarray._signal.cleaning import Cleaner
from myoarray._velocity.selection import require_grid
from myoarray._velocity.track import VelocityTrack
from myoarray.plot import _style as style

_MOST_UNMAPPED = 16  # channels shown of a recording without a grid
_MOST_TICKS = 16
_MOST_NUMBERED = 70  # electrodes; more have no room for their numbers
_SEARCHED_S = 1.0
_NUMBER_LOOK: dict[str, Any] = {
    "size": "x-small",
    "ha": "center",
    "va": "center",
    "in_layout": False,
}


def propagation(
    recording: Recording,
    track: VelocityTrack | None = None,
    *,
    channels: Sequence[int] | None = None,
    start_s: float | None = None,
    duration_s: float = 0.08,
    ax: Axes | None = None,
) -> Axes:
    """Stacked single differentials of one line of electrodes: travelling potentials slant.

    The line is ``channels``, in spatial order; or the one with the longest run of ``track``, whose
    chosen channels are coloured; or the grid's middle column. Without ``start_s`` it shows the
    strongest moment of the middle second, or of the second round the middle valid epoch.
    """
    cleaner = _cleaner(recording, track)
    require_positive(duration_s=duration_s)
    line = _line(recording, track) if channels is None else _checked(channels, recording)
    ax = style.axes(ax)
    bad, numbers = cleaner.quality.bad_channels, recording.channel_numbers
    all_bad = bad.keys() >= set(line)
    width = 2 if recording.montage == "monopolar" and len(line) > 1 and not all_bad else 1
    groups = [line[first : first + width] for first in range(len(line) - width + 1)]
    first, signals = _excerpt(cleaner, track, line, width, start_s, duration_s)
    sound = np.array([all_bad or bad.keys().isdisjoint(group) for group in groups])
    chosen = set(track.channels if track else ())
    used = sound & np.array([chosen.issuperset(group) for group in groups])

    peaks_uv = np.abs(np.nan_to_num(signals[sound])).max(axis=1)
    step_uv = (2 if all_bad else 1.1) * float(np.quantile(peaks_uv, 0.8)) if sound.any() else 0
    step_uv = float(f"{step_uv:.2g}") or 1.0
    time_ms = 1e3 * np.arange(signals.shape[1]) / recording.fs_hz
    stacked = np.arange(len(groups))[:, None] - signals / step_uv
    for rows, colour, label in (
        (used, style.BLUE, "Chosen"),
        (sound & ~used, style.GREY if chosen else style.INK, "Not chosen"),
    ):
        if rows.any():
            times = style.joined(np.tile(time_ms, (rows.sum(), 1)))
            ax.plot(times, style.joined(stacked[rows]), color=colour, lw=1, label=label)
    for row in np.flatnonzero(~sound).tolist():
        fault = next(bad[channel] for channel in groups[row] if channel in bad)
        ax.text(time_ms[-1] / 2, row, fault, color=style.VERMILION, ha="center", va="center")
    ticks = range(0, len(groups), -(-len(groups) // _MOST_TICKS))
    ax.set_yticks(ticks, ["\N{MINUS SIGN}".join(str(numbers[c]) for c in groups[t]) for t in ticks])
    ax.set(
        xlabel=f"Time from {recording.start_s + first / recording.fs_hz:.2f} s (ms)",
        ylabel="Channels",
        xlim=(0, 1e3 * signals.shape[1] / recording.fs_hz),
        ylim=(len(groups) + 0.2, -1.2),
    )
    if sound.any():
        ax.set_title(f"{step_uv:g} \N{MICRO SIGN}V between traces", loc="right", size="small")
    if all_bad:
        ax.set_title("Bad channels, as recorded", loc="left", size="small", color=style.VERMILION)
    elif used.any():
        style.legend_above(ax)
    return ax


def amplitude_map(
    recording: Recording, track: VelocityTrack | None = None, *, ax: Axes | None = None
) -> Axes:
    """The RMS of each channel over the grid, with its number; bad channels are crossed out.

    ``track`` adds the innervation zone, and the chosen runs as arrows in the direction of travel.
    """
    cleaner = _cleaner(recording, track)
    grid = require_grid(recording.grid)
    ax = style.axes(ax)
    along_mm, across_mm = grid.positions_mm.T
    rms_uv = _rms_uv(cleaner)
    image = np.full((grid.columns, grid.rows), np.nan)
    image[tuple(np.rint(grid.positions_mm / grid.ied_mm).astype(int).T[::-1])] = rms_uv
    edges = (grid.ied_mm * (np.arange(count + 1) - 0.5) for count in (grid.rows, grid.columns))
    mesh = ax.pcolormesh(*edges, image, cmap="cividis", edgecolors="white", linewidth=0.3)
    if np.isfinite(rms_uv).any():
        # A scale that hugged the values would turn a few per cent into a pattern.
        mesh.set_clim(min(np.nanmin(rms_uv), np.nanmax(rms_uv) / 2), np.nanmax(rms_uv))
        ax.figure.colorbar(mesh, ax=ax, location="bottom", aspect=35, label="RMS (\N{MICRO SIGN}V)")
    if max(grid.rows, grid.columns) <= _MOST_TICKS and grid.channels <= _MOST_NUMBERED:
        dark = np.asarray(mesh.norm(rms_uv)) < 0.55
        for channel, number in enumerate(recording.channel_numbers):
            place = along_mm[channel], across_mm[channel] - 0.24 * grid.ied_mm
            colour = "white" if dark[channel] else style.INK
            cell = {"color": mesh.to_rgba(rms_uv[channel]), "pad": 0.4, "lw": 0}
            ax.text(*place, str(number), color=colour, bbox=cell, **_NUMBER_LOOK)
    if bad := list(cleaner.quality.bad_channels):
        places = along_mm[bad], across_mm[bad] + 0.14 * grid.ied_mm
        ax.plot(*places, "x", color=style.VERMILION, mew=1.8, zorder=4, label="Bad channel")
    if track is not None:
        _draw_runs(ax, grid, track)
        _draw_zone(ax, track)
    ax.set(
        xlabel=f"{'Round the probe' if grid.closed else 'Along the columns'} (mm)",
        ylabel="Across (mm)" if grid.columns > 1 else "",
        xlim=(-grid.ied_mm / 2, (grid.rows - 0.5) * grid.ied_mm),
        ylim=((grid.columns - 0.5) * grid.ied_mm, -grid.ied_mm / 2),
    )
    for axis, count in ((ax.xaxis, grid.rows), (ax.yaxis, grid.columns)):
        rows = MaxNLocator(8, integer=True).tick_values(0, count - 1) if count > 1 else []
        ticks_mm = [row * grid.ied_mm for row in rows if 0 <= row < count]
        axis.set_ticks(ticks_mm, [f"{tick:.3g}" for tick in ticks_mm])
    if grid.columns == 1:
        ax.set_box_aspect(0.25)
    ax.spines[:].set_visible(False)
    if ax.get_legend_handles_labels()[0]:
        style.legend_above(ax)
    return ax


def _cleaner(recording: Recording, track: VelocityTrack | None) -> Cleaner:
    require_recording(recording)
    if track is None:
        return Cleaner(recording)
    style.require_type(track, VelocityTrack, "track", "conduction_velocity")
    if recording.grid is None or max(track.channels, default=0) >= recording.channels:
        raise InputError("The track is of another recording. Pass the one that it was made from.")
    return Cleaner(recording, track.band_hz)


def _checked(channels: Sequence[int], recording: Recording) -> list[int]:
    given = np.asarray(channels)
    is_list = given.ndim == 1 and given.dtype.kind in "iu" and given.size > 0
    if not (is_list and given.min() >= 0 and given.max() < recording.channels):
        raise InputError(
            f"channels must list channels from 0 to {recording.channels - 1}, got {channels!r}."
        )
    return [int(channel) for channel in given]


def _line(recording: Recording, track: VelocityTrack | None) -> list[int]:
    grid = recording.grid
    if grid is None:
        return list(range(min(recording.channels, _MOST_UNMAPPED)))
    along_rows = track.axis == "row" if track and track.axis else grid.rows == 1
    lines = grid.channel_map if along_rows else [grid.column(i) for i in range(grid.columns)]
    wired = [[channel for channel in line if channel is not None] for line in lines]
    chosen = set(track.channels if track else ())

    def merit(index: int) -> tuple[int, int, float]:
        line = wired[index]
        return len(chosen.intersection(line)), len(line), -abs(index - (len(wired) - 1) / 2)

    return wired[max(range(len(wired)), key=merit)]


def _excerpt(
    cleaner: Cleaner,
    track: VelocityTrack | None,
    line: list[int],
    width: int,
    start_s: float | None,
    duration_s: float,
) -> tuple[int, FloatArray]:
    """The first sample to show, and the signals from there."""
    rec = cleaner.recording
    length = max(2, round(duration_s * rec.fs_hz))
    if start_s is not None:
        span = sample_span(rec.samples, rec.fs_hz, start_s, start_s + duration_s, rec.start_s)
        first, last = span.start, span.stop
    else:
        middle = rec.samples // 2
        if track is not None and track.valid.any():
            middle_s = np.quantile(track.time_s[track.valid], 0.5, method="lower")
            middle = int(np.clip((middle_s - rec.start_s) * rec.fs_hz, 0, rec.samples - 1))
        reach = max(length, round(_SEARCHED_S * rec.fs_hz / 2))
        first, last = max(0, middle - reach), min(rec.samples, middle + reach)
    is_bad = [channel in cleaner.quality.bad_channels for channel in line]
    if all(is_bad):  # filtering would hide what is wrong with them
        raw = np.ma.masked_invalid(rec.emg_uv[line, first:last].astype(np.float64))
        x = (raw - raw.mean(axis=1, keepdims=True)).filled(np.nan)
    else:
        x = cleaner.span(line, first, last).astype(np.float64)
        x[is_bad] = np.nan
    signals = x[:-1] - x[1:] if width == 2 else x
    peak = int(np.nansum(signals**2, axis=0).argmax())
    skip = 0 if start_s is not None else max(0, min(peak - length // 2, last - first - length))
    return first + skip, signals[:, skip : skip + length]


def _rms_uv(cleaner: Cleaner) -> FloatArray:
    """NaN for bad channels."""
    rec = cleaner.recording
    good = [c for c in range(rec.channels) if c not in cleaner.quality.bad_channels]
    energy = np.full(rec.channels, np.nan)
    if good:
        pieces = cleaner.pieces(good)
        energy[good] = sum(np.einsum("ij,ij->i", x, x, dtype=np.float64) for _, x in pieces)
    return np.asarray(np.sqrt(energy / rec.samples))


def _draw_runs(ax: Axes, grid: Grid, track: VelocityTrack) -> None:
    outline = [patheffects.withStroke(linewidth=3.4, foreground=style.INK)]
    if track.runs:
        ax.plot([], [], "->", ms=4, mfc="white", color=style.INK, label="Chosen run")
    for run in track.runs:
        travelled = [channel for channel in run.channels[:: run.direction] if channel is not None]
        path = grid.positions_mm[travelled] + (0, 0.14 * grid.ied_mm)
        step = path[-1] - path[-2]
        if grid.closed:  # the line breaks where the ring is cut open
            step[0] = run.direction
            wraps = np.flatnonzero(np.diff(path[:, 0]) * run.direction < 0) + 1
            path = np.insert(path, wraps, np.nan, axis=0)
        sideways = abs(step[1]) > abs(step[0])
        head = ("^v" if sideways else "<>")[int(step[int(sideways)] > 0)]
        ax.plot(
            *path.T,
            color="white",
            lw=1.6,
            marker=head,
            markevery=[-1],
            ms=5,
            path_effects=outline,
        )


def _draw_zone(ax: Axes, track: VelocityTrack) -> None:
    if track.innervation_zone_mm is not None:
        draw = ax.axvline if track.axis == "column" else ax.axhline
        draw(
            track.innervation_zone_mm,
            color=style.VERMILION,
            lw=2,
            ls=(0, (2.5, 1.2)),
            gapcolor="white",
            zorder=2,
            label="Innervation zone",
        )
