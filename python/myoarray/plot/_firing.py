"""Plots of how motor units fire."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from myoarray._firing.results import FiringMeasures
from myoarray._model.recording import Recording, require_recording
from myoarray._output.wording import sentence
from myoarray.plot import _style as style
from myoarray.plot._units import draw_force

_RATE_STRIDE = 5  # a point in 0.1 s draws a rate that is smoothed over 2 s
_HIGHEST_HZ = 60  # the end of the highest band that is reported in the field
_BAND_EDGES_HZ = (1, 5, 15, 35, _HIGHEST_HZ)


def rates(
    firing: FiringMeasures, recording: Recording | None = None, *, ax: Axes | None = None
) -> Axes:
    """Each unit's smoothed rate, from dark for the first unit to light for the last.

    Parameters
    ----------
    firing : FiringMeasures
    recording : Recording, optional
        Its force is drawn too, if it has one.
    ax : Axes, optional
        By default those of a new figure.

    Returns
    -------
    Axes
        Plateaus are shaded.

    Examples
    --------
    >>> sim = ma.simulate(ma.Grid.linear(8, ied_mm=8), units=2, depth_mm=3, lateral_mm=0)
    >>> firing = ma.firing_measures(ma.decompose(sim.recording, rounds=1), sim.recording)
    >>> ma.plot.rates(firing, sim.recording).get_ylabel()
    'Smoothed rate (Hz)'
    """
    ax = _axes(firing, ax)
    ax.set(xlabel="Time (s)", ylabel="Smoothed rate (Hz)")
    parts = firing.contractions
    if not any(np.isfinite(part.smoothed_rate_hz).any() for part in parts):
        return style.explain(ax, "No unit has a rate to show")
    time_s = np.concatenate([[*part.time_s[::_RATE_STRIDE], np.nan] for part in parts])
    gap = np.full((len(parts[0].units), 1), np.nan)
    rates_hz = np.hstack([x for p in parts for x in (p.smoothed_rate_hz[:, ::_RATE_STRIDE], gap)])
    for rate_hz, colour in zip(rates_hz, _colours(len(rates_hz)), strict=True):
        ax.plot(time_s, rate_hz, color=colour, lw=1)
    for part in parts:
        if part.steady_s:
            ax.axvspan(*part.steady_s, color=style.PALE, alpha=0.6, lw=0, zorder=0)
    ax.set(xlim=(np.nanmin(time_s), np.nanmax(time_s)), ylim=(0, 1.08 * np.nanmax(rates_hz)))
    if recording is not None:
        require_recording(recording)
        if "force" in recording.aux:
            draw_force(ax, recording)
    return ax


def coherence(firing: FiringMeasures, *, ax: Axes | None = None) -> Axes:
    """The coherence between two groups of units on each plateau, and its limit by chance.

    Parameters
    ----------
    firing : FiringMeasures
    ax : Axes, optional
        By default those of a new figure.

    Returns
    -------
    Axes
        Without any coherence, they say why.

    Examples
    --------
    >>> sim = ma.simulate(ma.Grid.linear(8, ied_mm=8), units=2, depth_mm=3, lateral_mm=0)
    >>> firing = ma.firing_measures(ma.decompose(sim.recording, rounds=1), sim.recording)
    >>> ma.plot.coherence(firing).get_xlabel()
    'Frequency (Hz)'
    """
    ax = _axes(firing, ax)
    ax.set(xlabel="Frequency (Hz)", ylabel="Coherence", xlim=(0, _HIGHEST_HZ))
    ax.set_xticks(_BAND_EDGES_HZ)
    parts = {n: part for n, part in enumerate(firing.contractions, 1) if len(part.coherence)}
    if not parts:
        reasons = (part.reasons["coherence_limit"] for part in firing.contractions)
        return style.explain(ax, sentence(next(reasons, "there is no contraction")))
    for (number, part), colour in zip(parts.items(), _colours(len(parts)), strict=True):
        shown = part.frequency_hz <= _HIGHEST_HZ
        label = f"Contraction {number}" if number in (min(parts), max(parts)) else None
        ax.plot(part.frequency_hz[shown], part.coherence[shown], color=colour, lw=1.3, label=label)
        label = "95 % limit by chance" if number == max(parts) else None
        ax.axhline(part.coherence_limit, color=colour, lw=0.9, ls="--", label=label)
    ax.set_ylim(bottom=0)
    style.legend_above(ax)
    return ax


def _axes(firing: FiringMeasures, ax: Axes | None) -> Axes:
    style.require_type(firing, FiringMeasures, "firing", "firing_measures")
    return style.axes(ax)


def _colours(count: int) -> list[tuple[float, ...]]:
    """In order, and without the palest end of the scale."""
    return [tuple(colour) for colour in colormaps["viridis"](np.linspace(0.15, 0.85, count))]
