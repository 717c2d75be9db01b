"""The steady part of one contraction.

It is the longest stay of the force, or of the EMG's amplitude, within a narrow band. The band is
laid on the logarithm, so that it is the same share of a weak effort as of a strong one.
"""

from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import BoolArray, FloatArray
from myoarray._prepare.mask import running_median, stretches

_SHORTEST_S = 1.0  # two epochs of the default length
_LONGEST_SLIP_S = 1.0  # out of the band and back, without ending the steady part
_PARTS = 5  # of a stay, whose medians show whether it creeps; more would show scatter instead
_MOST_CREEP = 0.8  # half-widths between the parts; a ramp crosses 1.6, the top of a triangle 1.4
_WIDTHS = (1.0, 0.6, 0.4)  # of the half-width, tried in turn
_DRIFTING_SHARE = 0.8  # of a contraction; a drift that holds for less of it is a ramp
_ARRIVED = 1 / 3  # of the half-width: what is further off at either end still belongs to a ramp


@dataclass(frozen=True)
class Tolerance:
    """How steady a trace must be."""

    half_width: float
    """Of the band that it stays in, as a natural logarithm: about a share of its level."""
    smoothing_s: float
    least_share: float
    """Of the contraction. Scatter alone makes brief plateaus on a ramp."""
    drifts_per_s: tuple[float, ...]
    """The slopes that the band may have, besides none."""


FORCE = Tolerance(0.08, 0.5, 0.0, ())
"""Targets are commonly held to 5 or 10 %."""
EMG = Tolerance(0.25, 1.0, 0.25, (0.005, -0.005, 0.01, -0.01, 0.015, -0.015))
"""At a constant force the amplitude scatters by 10 %, and drifts with fatigue."""


def steady_part(level: FloatArray, block_s: float, tolerance: Tolerance) -> tuple[int, int] | None:
    """The blocks of the longest plateau of a trace that is zero at rest, if it has one."""
    if len(level) * block_s < _SHORTEST_S or not level.max() > 0:
        return None
    smooth = running_median(level, round(tolerance.smoothing_s / block_s / 2))
    trace = np.log(np.maximum(smooth, 1e-3 * level.max()))
    # A wide band takes in so much of slow ramps that the plateau between them seems to creep.
    plateaus = (_plateau(trace, block_s, share * tolerance.half_width) for share in _WIDTHS)
    best = next(filter(None, plateaus), None)
    for drift in tolerance.drifts_per_s:
        least = max(_DRIFTING_SHARE * len(trace), best[1] - best[0] if best else 0)
        if least < len(trace):
            tilted = trace - drift * block_s * np.arange(len(trace))
            part = _plateau(tilted, block_s, tolerance.half_width)
            best = part if part and part[1] - part[0] > least else best
    return best if best and best[1] - best[0] >= tolerance.least_share * len(trace) else None


def _plateau(trace: FloatArray, block_s: float, half: float) -> tuple[int, int] | None:
    """The longest stay in a level band, unless the trace only passes through it."""
    shortest = round(_SHORTEST_S / block_s)
    slip = min(round(_LONGEST_SLIP_S / block_s), len(trace) // 10)
    centres = np.quantile(trace, np.linspace(0.1, 0.9, 9), method="nearest")
    inside = np.abs(trace - centres[:, None]) < half
    if inside.sum(axis=1).max() < shortest:
        return None
    stays = [_longest(each, slip) for each in inside]
    start, stop = max(stays, key=lambda stay: stay[1] - stay[0])
    offset = trace - np.median(trace[start:stop])
    start, stop = _longest(np.abs(offset) < half, slip)
    if stop - start < shortest:
        return None
    if np.ptp([np.median(part) for part in np.array_split(offset[start:stop], _PARTS)]) > (
        _MOST_CREEP * half
    ):
        return None
    # Each end is judged by the level near it, since the plateau may sag or swell.
    near = (stop - start) // _PARTS
    ends = offset[start:stop], offset[start:stop][::-1]
    rise, fall = (np.argmax(np.abs(x - np.median(x[: 2 * near])) < _ARRIVED * half) for x in ends)
    start, stop = start + int(rise) * (start > 0), stop - int(fall) * (stop < len(trace))
    return (start, stop) if stop - start >= shortest else None


def _longest(inside: BoolArray, slip: int) -> tuple[int, int]:
    """The longest run of True, across breaks of up to ``slip``."""
    runs = stretches(inside)
    if not len(runs):
        return 0, 0
    breaks = runs[1:, 0] - runs[:-1, 1] > slip
    starts, stops = runs[np.append(True, breaks), 0], runs[np.append(breaks, True), 1]
    longest = (stops - starts).argmax()
    return int(starts[longest]), int(stops[longest])
