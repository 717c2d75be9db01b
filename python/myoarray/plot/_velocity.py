"""Plots of conduction velocity: over time, with fatigue, and as a distribution."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from myoarray._distribution.results import VelocityDistribution
from myoarray._model.arrays import BoolArray, FloatArray
from myoarray._velocity.track import VelocityTrack
from myoarray._velocity.trend import Trend
from myoarray.plot import _style as style

_Z_95 = 1.96  # standard errors to either side that hold 95 % of a normal distribution
_FATIGUE_SERIES = {
    "cv_m_s": ("CV", style.BLUE, "o"),
    "mean_frequency_hz": ("MNF", style.GREEN, "s"),
    "median_frequency_hz": ("MDF", style.PURPLE, "D"),
    "rms_uv": ("RMS", style.VERMILION, "^"),
    "arv_uv": ("ARV", style.ORANGE, "v"),
}


def velocity(track: VelocityTrack, *, ax: Axes | None = None) -> Axes:
    """Conduction velocity over time: each epoch's 95 % interval, and rejected epochs.

    Each contraction has a bar, thick where it is steady, and its own trend line.

    Parameters
    ----------
    track : VelocityTrack
        From `conduction_velocity`.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        If no epoch is valid, they give the commonest reason.

    Raises
    ------
    InputError
        If ``track`` is of another type.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> line = ma.Grid.linear(8, ied_mm=5)
    >>> rec = ma.simulate(line, duration_s=4, units=10, fatigue_pct_per_s=2).recording
    >>> ma.plot.velocity(ma.conduction_velocity(rec), ax=Figure().add_subplot()).get_ylabel()
    'Conduction velocity (m/s)'
    """
    ax = _time_axes(track, ax, style.CV_LABEL)
    if not track.valid.any():
        return ax
    half = _Z_95 * track.se_m_s
    ax.plot(track.time_s, track.cv_m_s, "o", color=style.BLUE, ms=3, zorder=3, label="Epoch")
    ax.plot(
        style.joined(np.column_stack([track.time_s, track.time_s])),
        style.joined(np.column_stack([track.cv_m_s - half, track.cv_m_s + half])),
        color=style.SKY,
        lw=1.2,
        label="95 % interval",
    )
    if parts := fitted_parts(track):
        ends_s = np.array([track.time_s[epochs][[0, -1]] for epochs, _ in parts])
        initial = np.array([[trends["cv_m_s"].initial] for _, trends in parts])
        slopes = np.array([[trends["cv_m_s"].slope_per_s] for _, trends in parts])
        lines = initial + slopes * (ends_s - ends_s[:, :1])
        ax.plot(_joined(ends_s), _joined(lines), color=style.INK, lw=1.2, label="Trend", zorder=4)
    style.widen_y(ax, 0.2 * track.median_m_s)
    _draw_contractions(ax, track)
    style.legend_above(ax, 5)
    return ax


def fatigue(track: VelocityTrack, *, ax: Axes | None = None) -> Axes:
    """Velocity, mean and median frequency, RMS and ARV, each in per cent of its initial value.

    Each contraction is set against its own initial values, over its steady part if it has one.

    Parameters
    ----------
    track : VelocityTrack
        From `conduction_velocity`.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        If too few epochs are valid for a trend, they say so.

    Raises
    ------
    InputError
        If ``track`` is of another type.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> line = ma.Grid.linear(8, ied_mm=5)
    >>> rec = ma.simulate(line, duration_s=4, units=10, fatigue_pct_per_s=2).recording
    >>> ma.plot.fatigue(ma.conduction_velocity(rec), ax=Figure().add_subplot()).get_ylabel()
    'Share of the initial value (%)'
    """
    ax = _time_axes(track, ax, "Share of the initial value (%)", rejected_label=None)
    if not track.valid.any():
        return ax
    if not (parts := fitted_parts(track)):
        return style.explain(ax, "Too few valid epochs for a trend")
    ends_s = np.array([track.time_s[epochs][[0, -1]] for epochs, _ in parts])
    ax.axhline(100, color=style.GREY, lw=0.6)
    for layer, (key, (label, colour, marker)) in enumerate(_FATIGUE_SERIES.items()):
        percent = np.full(len(track.time_s), np.nan)
        for epochs, trends in parts:
            if trends[key].initial > 0:
                percent[epochs] = 100 * getattr(track, key)[epochs] / trends[key].initial
        slopes = np.array([[trends[key].slope_pct_per_s] for _, trends in parts])
        look: dict[str, Any] = {"color": colour, "zorder": 3 - layer / 10}
        ax.plot(track.time_s, percent, marker, ms=2.8, mew=0, alpha=0.8, label=label, **look)
        ax.plot(_joined(ends_s), _joined(100 + slopes * (ends_s - ends_s[:, :1])), lw=1.3, **look)
    style.widen_y(ax, 20)
    style.legend_above(ax, 5, markerscale=2)
    return ax


def distribution(result: VelocityDistribution, *, ax: Axes | None = None) -> Axes:
    """The density of power over conduction velocity, with its bootstrap band and its mean.

    Parameters
    ----------
    result : VelocityDistribution
        From `velocity_distribution`.
    ax : Axes, optional
        Where to draw; by default a new figure.

    Returns
    -------
    Axes
        If the result is not valid, they give its reason.

    Raises
    ------
    InputError
        If ``result`` is of another type.

    Examples
    --------
    >>> from matplotlib.figure import Figure
    >>> rec = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=2, units=10).recording
    >>> result = ma.velocity_distribution(rec)
    >>> ma.plot.distribution(result, ax=Figure().add_subplot()).get_ylabel()
    'Share of power (% per m/s)'
    """
    style.require_type(result, VelocityDistribution, "result", "velocity_distribution")
    ax = style.axes(ax)
    ax.set(xlabel=style.CV_LABEL, ylabel="Share of power (% per m/s)")
    speeds = result.velocity_m_s
    ax.set_xlim(speeds[0], speeds[-1])
    if not result.valid:
        return style.explain(ax, f"No distribution: {result.reason}")
    scale = 100 / (speeds[1] - speeds[0])
    ax.plot(speeds, scale * result.weight, color=style.BLUE, lw=1.6, label="Estimate")
    if np.isfinite(result.weight_low).all():
        low, high = scale * result.weight_low, scale * result.weight_high
        ax.fill_between(speeds, low, high, color=style.SKY, alpha=0.45, lw=0, label="95 % band")
    ax.axvline(result.mean_m_s, color=style.INK, lw=1, ls="--", label="Mean")
    ax.set_ylim(bottom=0)
    style.legend_above(ax)
    return ax


def fitted_parts(track: VelocityTrack) -> list[tuple[BoolArray, Mapping[str, Trend]]]:
    """The epochs and the trends of each contraction that has trends."""
    parts = [
        (track.valid & (track.contraction == number) & (track.steady | (not c.steady_s)), c.trends)
        for number, c in enumerate(track.contractions, 1)
    ] or [(track.valid, track.trends)]
    return [part for part in parts if math.isfinite(part[1]["cv_m_s"].slope_per_s)]


def _joined(rows: FloatArray) -> FloatArray:
    return style.joined(rows)[:-1]


def _draw_contractions(ax: Axes, track: VelocityTrack) -> None:
    if not track.contractions:
        return
    low, high = ax.get_ylim()
    ax.set_ylim(low - 0.06 * (high - low), high)
    whole = [(each.start_s, each.stop_s) for each in track.contractions]
    steady = [each.steady_s for each in track.contractions if each.steady_s]
    for spans_s, width in ((whole, 1.2), (steady, 4.5)):
        times_s = style.joined(np.reshape(spans_s, (-1, 2)))
        ax.plot(
            times_s,
            np.full(len(times_s), 0.03),
            transform=ax.get_xaxis_transform(),
            color=style.GREEN,
            lw=width,
            solid_capstyle="butt",
        )


def _time_axes(
    track: VelocityTrack, ax: Axes | None, ylabel: str, rejected_label: str | None = "Rejected"
) -> Axes:
    """With the rejected epochs shaded, and the reason if all are."""
    style.require_type(track, VelocityTrack, "track", "conduction_velocity")
    ax = style.axes(ax)
    edges_s = np.r_[track.time_s, track.time_s[-1] + track.epoch_s] - track.epoch_s / 2
    ax.set(xlabel="Time (s)", ylabel=ylabel, xlim=edges_s[[0, -1]])
    spans_s = edges_s[np.flatnonzero(np.diff(np.r_[False, ~track.valid, False]))].reshape(-1, 2)
    if len(spans_s):
        ax.fill_between(
            style.joined(spans_s),
            0,
            1,
            transform=ax.get_xaxis_transform(),
            color=style.PALE,
            lw=0,
            label=rejected_label,
        )
    if not track.valid.any():
        style.explain(ax, f"No valid epoch: {Counter(track.reason).most_common(1)[0][0]}")
    return ax
