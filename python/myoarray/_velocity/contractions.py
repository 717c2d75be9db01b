"""The velocity and the fatigue of each contraction."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass

import numpy as np

from myoarray._model.arrays import BoolArray, FloatArray, IntArray
from myoarray._prepare.contractions import Effort
from myoarray._prepare.prepared import Prepared
from myoarray._velocity.trend import Trend, fit_trend

_MOST_SHIFT = 0.02  # of the velocity: ramps that move the median by less do no harm
_MOST_TILT = 0.04  # of the velocity, over the steady part, between the two trend lines


@dataclass(frozen=True)
class Contraction:
    """One contraction of a `VelocityTrack`.

    The median and the trends are over the valid epochs of its steady part, or of all of it if it
    has none. Then its slopes show the changing effort as well as fatigue.

    Attributes
    ----------
    start_s, stop_s : float
        On the recording's clock.
    steady_s : (float, float) or None
        The longest plateau, if one lasts a second or more.
    median_m_s : float
        NaN with no valid epoch.
    slope_m_s_per_s : float
        NaN with under three valid epochs.
    trends : mapping of str to Trend
        As those of the track.
    valid_epochs : int
        How many epochs these values rest on.
    found_from : str
        ``"force"``, ``"emg"`` or ``"stimuli"``.
    stimulation_hz : float or None
        The rate of the stimuli; None for a voluntary contraction.

    Examples
    --------
    >>> line = ma.Grid.linear(8, ied_mm=5)
    >>> sim = ma.simulate(line, duration_s=9, efforts=2, rest_s=1, effort_cv_m_s=[4.0, 3.4])
    >>> first, second = ma.conduction_velocity(sim.recording).contractions
    >>> round(first.start_s), round(second.start_s), round(second.median_m_s / first.median_m_s, 1)
    (1, 5, 0.8)
    """

    start_s: float
    stop_s: float
    steady_s: tuple[float, float] | None
    median_m_s: float
    slope_m_s_per_s: float
    trends: Mapping[str, Trend]
    valid_epochs: int
    found_from: str
    stimulation_hz: float | None


@dataclass(frozen=True, eq=False)
class ByContraction:
    contractions: tuple[Contraction, ...]
    number: IntArray
    """For each epoch, its contraction, from 1; 0 if it lies in none."""
    steady: BoolArray
    """For each epoch, whether it lies in a steady part."""
    cautions: tuple[str, ...]


def by_contraction(
    prepared: Prepared,
    time_s: FloatArray,
    epoch_s: float,
    valid: BoolArray,
    series: Mapping[str, FloatArray],
) -> ByContraction:
    """Sort the epochs, whose middles are ``time_s``. ``series`` has each measure by its name."""
    efforts, rec = prepared.contractions, prepared.recording
    unchanging = len(efforts) == 1 and efforts[0].stop_s - efforts[0].start_s > 0.9 * rec.duration_s
    if unchanging and not valid.any() and efforts[0].found_from != "stimuli":
        efforts = ()  # nothing tells it from rest
    number = np.zeros(len(time_s), np.int64)
    steady, most = np.zeros(len(time_s), bool), np.zeros(len(time_s))
    for index, effort in enumerate(efforts, 1):
        overlap = _overlap(time_s, epoch_s, effort.start_s, effort.stop_s)
        number[overlap > most], most = index, np.maximum(most, overlap)
    contractions = []
    for index, effort in enumerate(efforts, 1):
        counts = number == index
        if effort.steady_s:
            counts &= _overlap(time_s, epoch_s, *effort.steady_s) > 0
            steady |= counts
        contractions.append(_measured(effort, time_s, counts & valid, series))
    cautions = _cautions(contractions, time_s[valid], series["cv_m_s"][valid])
    return ByContraction(tuple(contractions), number, steady, cautions)


def _overlap(time_s: FloatArray, epoch_s: float, start_s: float, stop_s: float) -> FloatArray:
    """The time that each epoch shares with a span; 0 if under half of the shorter of the two."""
    shared = np.minimum(time_s + epoch_s / 2, stop_s) - np.maximum(time_s - epoch_s / 2, start_s)
    return np.where(2 * shared >= min(epoch_s, stop_s - start_s), shared, 0)


def _measured(
    effort: Effort, time_s: FloatArray, counts: BoolArray, series: Mapping[str, FloatArray]
) -> Contraction:
    trends = {name: fit_trend(time_s[counts], values[counts]) for name, values in series.items()}
    return Contraction(
        **asdict(effort),
        median_m_s=float(np.median(series["cv_m_s"][counts])) if counts.any() else math.nan,
        slope_m_s_per_s=trends["cv_m_s"].slope_per_s,
        trends=trends,
        valid_epochs=int(counts.sum()),
    )


def _cautions(
    contractions: Sequence[Contraction], time_s: FloatArray, cv_m_s: FloatArray
) -> tuple[str, ...]:
    """Where the median and the slope of all valid epochs do not describe one steady effort."""
    measured = [contraction for contraction in contractions if contraction.valid_epochs]
    if len(measured) > 1:
        return (
            f"The overall median and slopes mix {len(measured)} contractions: use the values of "
            "each contraction.",
        )
    if not measured or not math.isfinite(slope := fit_trend(time_s, cv_m_s).slope_per_s):
        return ()
    only = measured[0]
    if only.steady_s is None:
        what = "force" if only.found_from == "force" else "amplitude"
        return (f"The {what} is not steady, so the slopes mix effort with fatigue.",)
    start_s, stop_s = only.steady_s
    shift = abs(np.median(cv_m_s) / only.median_m_s - 1)
    tilt = abs(slope - only.slope_m_s_per_s) * (stop_s - start_s) / only.median_m_s
    if shift > _MOST_SHIFT or tilt > _MOST_TILT:
        return (
            "The overall median and slopes mix the steady part with other efforts: use the values "
            f"of the contraction, from {start_s:.1f} to {stop_s:.1f} s.",
        )
    return ()
