"""Plots of conduction velocity: over time, with fatigue, and as a distribution."""

import math
from collections import Counter
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from myoarray._distribution.results import VelocityDistribution
from myoarray._velocity.track import VelocityTrack
from myoarray.plot import _style as style

_Z_95 = 1.96
_FATIGUE_SERIES = {
    "cv_m_s": ("CV", style.BLUE, "o"),
    "mean_frequency_hz": ("MNF", style.GREEN, "s"),
    "median_frequency_hz": ("MDF", style.PURPLE, "D"),
    "rms_uv": ("RMS", style.VERMILION, "^"),
    "arv_uv": ("ARV", style.ORANGE, "v"),
}


def velocity(track: VelocityTrack, *, ax: Axes | None = None) -> Axes:
    """Conduction velocity over time: each epoch's 95 % interval, the trend, and rejected epochs."""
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
    trend = track.trends["cv_m_s"]
    if math.isfinite(trend.slope_per_s):
        ends_s = track.time_s[track.valid][[0, -1]]
        line = trend.initial + trend.slope_per_s * (ends_s - ends_s[0])
        ax.plot(ends_s, line, color=style.INK, lw=1.2, label="Trend")
    style.widen_y(ax, 0.2 * track.median_m_s)
    style.legend_above(ax, 5)
    return ax


def fatigue(track: VelocityTrack, *, ax: Axes | None = None) -> Axes:
    """Velocity, mean and median frequency, RMS and ARV, each in per cent of its initial value."""
    ax = _time_axes(track, ax, "Share of the initial value (%)", rejected_label=None)
    if not track.valid.any():
        return ax
    if not math.isfinite(track.slope_m_s_per_s):
        return style.explain(ax, "Too few valid epochs for a trend")
    ends_s = track.time_s[track.valid][[0, -1]]
    ax.axhline(100, color=style.GREY, lw=0.6)
    for layer, (key, (label, colour, marker)) in enumerate(_FATIGUE_SERIES.items()):
        trend = track.trends[key]
        if not trend.initial > 0:
            continue
        percent = np.where(track.valid, 100 * getattr(track, key) / trend.initial, np.nan)
        look: dict[str, Any] = {"color": colour, "zorder": 3 - layer / 10}
        ax.plot(track.time_s, percent, marker, ms=2.8, mew=0, alpha=0.8, label=label, **look)
        ax.plot(ends_s, 100 + trend.slope_pct_per_s * (ends_s - ends_s[0]), lw=1.3, **look)
    style.widen_y(ax, 20)
    style.legend_above(ax, 5, markerscale=2)
    return ax


def distribution(result: VelocityDistribution, *, ax: Axes | None = None) -> Axes:
    """The density of power over conduction velocity, with its bootstrap band and its mean."""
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
