"""Delta F (Gorassini et al. 2002): how much less drive a unit needs to go on than to start.

An earlier control unit's rate stands for the drive. The limits are the field's usual ones.
"""

from collections.abc import Mapping

import numpy as np

from myoarray._model.arrays import FloatArray

_LEAST_LEAD_S = 1.0  # the control's own inward current takes this long to set in
_LEAST_CORRELATION = 0.7  # of the two rates, to show that the units share their drive
_LEAST_MODULATION_HZ = 0.5  # a control that varies less is saturated, and says nothing of drive
_SHORTEST_RAMP_S = 3.0  # on a faster one, the smoothing spans most of the ramp
_LONGEST_HOLD = 0.2  # of the contraction; rates adapt during a hold, which would pass for delta F
_FEWEST_POINTS = 3  # two rates always correlate


def why_unsuited(
    time_s: FloatArray,
    drive: FloatArray,
    effort_s: tuple[float, float],
    steady_s: tuple[float, float] | None,
) -> str:
    """Empty for a slow ramp up and down. ``drive`` is anything that peaks with the effort."""
    start_s, stop_s = effort_s
    if steady_s and steady_s[1] - steady_s[0] > _LONGEST_HOLD * (stop_s - start_s):
        return "it needs a ramp up and down without a hold"
    peak_s = time_s[np.nan_to_num(drive).argmax()]
    if min(peak_s - start_s, stop_s - peak_s) < _SHORTEST_RAMP_S:
        return f"it needs ramps of {_SHORTEST_RAMP_S:g} s or more, up and down"
    return ""


def by_control(
    test: int, spans_s: Mapping[int, tuple[float, float]], time_s: FloatArray, rates_hz: FloatArray
) -> dict[int, float]:
    """The test unit's delta F by each valid control. ``spans_s`` say when each unit fires."""
    start_s, stop_s = spans_s[test]
    found = {}
    for control, (first_s, last_s) in spans_s.items():
        both = np.isfinite(rates_hz[test] + rates_hz[control])
        if start_s - first_s <= _LEAST_LEAD_S or last_s <= stop_s or both.sum() < _FEWEST_POINTS:
            continue
        own, other = rates_hz[test, both], rates_hz[control, both]
        if np.ptp(other) <= _LEAST_MODULATION_HZ or not np.ptp(own):
            continue
        at_start, at_stop = np.interp([start_s, stop_s], time_s, rates_hz[control])
        if np.corrcoef(own, other)[0, 1] > _LEAST_CORRELATION and np.isfinite(at_start - at_stop):
            found[control] = float(at_start - at_stop)
    return found
