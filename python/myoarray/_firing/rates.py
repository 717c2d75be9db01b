"""One unit in one contraction: its thresholds and its rates. Times are in seconds."""

import math
from typing import NamedTuple, TypeAlias

import numpy as np

from myoarray._model.arrays import FloatArray
from myoarray._units.measures import DOUBLET_S, PAUSE_S, SLOWEST_S

Measured: TypeAlias = dict[str, float | str]
"""Each measure's value, or the reason why it has none."""

SILENCE_S = 0.5
"""No unit fires this slowly, even where a discharge was missed: it has stopped."""
NO_PLATEAU = "the contraction has no plateau"
NO_FORCE = "there is no force trace"

_END_INTERVALS = 3  # the custom, for the rates at recruitment and derecruitment
_FEWEST_STEADY = 10  # intervals; the SD of fewer errs by a quarter and more
_SMOOTHING_S = 2.0  # the whole Hann window: about 13 intervals' worth at 10 Hz
_SLOPE_DAMPING_S = 0.05  # keeps a line through two or three intervals from running away
_ONSET_BLUR_S = 0.1  # one interval, and the time that a twitch takes to rise
_MOST_BLUR = 0.2  # of the peak force; a threshold that is less certain than this says nothing


class Scene(NamedTuple):
    """What surrounds the units in one contraction."""

    span_s: tuple[float, float]
    """With its share of the rest on either side."""
    steady_s: tuple[float, float] | None
    lost_s: FloatArray
    """(spans, 2): where the signal is lost, so that discharges may be missing."""
    time_s: FloatArray
    """Of each sample in ``span_s``."""
    force: FloatArray | None
    peak_force: float
    """Signed, since a transducer may count a pull as negative."""
    max_force: float | None

    def is_seen(self, start_s: float, stop_s: float) -> bool:
        """Whether a discharge would have been found anywhere between these times."""
        is_lost = (self.lost_s[:, 0] < stop_s) & (self.lost_s[:, 1] > start_s)
        return self.span_s[0] <= start_s and stop_s <= self.span_s[1] and not is_lost.any()


def threshold_measures(train_s: FloatArray, scene: Scene, *, at_end: bool) -> Measured:
    """Time, force and rate at the first discharge of a sustained train, or at its last."""
    prefix, edge = ("derecruitment", "end") if at_end else ("recruitment", "start")
    names = [f"{prefix}_{name}" for name in ("s", "force", "pct", "rate_hz")]
    at_s = float(train_s[-1] if at_end else train_s[0])
    if not scene.is_seen(*((at_s, at_s + PAUSE_S) if at_end else (at_s - PAUSE_S, at_s))):
        return dict.fromkeys(names, f"the {edge} of firing is not seen")
    _, intervals_s = _intervals(train_s, SLOWEST_S)
    nearest_s = intervals_s[-_END_INTERVALS:] if at_end else intervals_s[:_END_INTERVALS]
    is_enough = len(nearest_s) == _END_INTERVALS
    rate = float(np.mean(1 / nearest_s)) if is_enough else f"under {_END_INTERVALS} intervals"
    force = percent = _force_at(at_s, scene)
    if not isinstance(force, str):
        maximum = scene.max_force and math.copysign(scene.max_force, scene.peak_force)
        percent = 100 * force / maximum if maximum else "no maximum force was given"
    return dict(zip(names, (at_s, force, percent, rate), strict=True))


def _force_at(at_s: float, scene: Scene) -> float | str:
    if scene.force is None:
        return NO_FORCE
    around_s = at_s + _ONSET_BLUR_S * np.array([-0.5, 0, 0.5])
    before, force, after = np.interp(around_s, scene.time_s, scene.force)
    if not math.isfinite(before + force + after):
        return "the force is missing there"
    if abs(after - before) > _MOST_BLUR * abs(scene.peak_force):
        return "the force changes too fast"
    return float(force)


def steady_measures(train_s: FloatArray, steady_s: tuple[float, float] | None) -> Measured:
    names = "steady_rate_hz", "steady_interval_cov"
    if steady_s is None:
        return dict.fromkeys(names, NO_PLATEAU)
    _, intervals_s = _intervals(train_s[(train_s >= steady_s[0]) & (train_s <= steady_s[1])])
    if len(intervals_s) < _FEWEST_STEADY:
        return dict.fromkeys(names, f"under {_FEWEST_STEADY} intervals on the plateau")
    values = np.mean(1 / intervals_s), intervals_s.std(ddof=1) / intervals_s.mean()
    return dict(zip(names, map(float, values), strict=True))


def smoothed_rate_hz(train_s: FloatArray, time_s: FloatArray) -> FloatArray:
    """At evenly spaced times, a line fitted to the rates under a Hann window. NaN in silence.

    A window over the bare train would sag at both ends, just where delta F is read. Each rate
    weighs as much as its interval lasts, so that irregular firing does not raise the result.
    """
    middles_s, intervals_s = _intervals(train_s)
    step_s = time_s[1] - time_s[0]
    half = round(_SMOOTHING_S / 2 / step_s)
    lags_s, window = step_s * np.arange(-half, half + 1), np.hanning(2 * half + 1)
    edges_s = np.append(time_s, time_s[-1] + step_s) - step_s / 2

    def moment(weights: FloatArray | None, power: int) -> FloatArray:
        binned = np.histogram(middles_s, edges_s, weights=weights)[0]
        return np.convolve(binned, window * lags_s**power)[half:-half]

    time, lean, spread = (moment(intervals_s, power) for power in range(3))
    spread += time * _SLOPE_DAMPING_S**2
    with np.errstate(invalid="ignore", divide="ignore"):
        rate_hz = (spread * moment(None, 0) - lean * moment(None, 1)) / (time * spread - lean**2)
    gaps_s = np.r_[np.inf, np.diff(train_s), np.inf][np.searchsorted(train_s, time_s)]
    return np.where(gaps_s < SILENCE_S, rate_hz, np.nan)


def _intervals(train_s: FloatArray, longest_s: float = PAUSE_S) -> tuple[FloatArray, FloatArray]:
    """The middle and the length of each, without pauses and doublets."""
    intervals_s = np.diff(train_s)
    is_rhythm = (intervals_s > DOUBLET_S) & (intervals_s < longest_s)
    return (train_s[1:] - intervals_s / 2)[is_rhythm], intervals_s[is_rhythm]
