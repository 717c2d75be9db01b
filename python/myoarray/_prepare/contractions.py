"""When the muscle contracts: from the force if it follows the EMG, and else from the EMG."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from myoarray._model.arrays import BoolArray, FloatArray, IntArray
from myoarray._model.recording import Recording
from myoarray._prepare import steadiness
from myoarray._prepare.mask import WINDOW_BLOCKS, Mask, running_median, stretches

Source: TypeAlias = Literal["force", "emg", "stimuli"]

_SHORTEST_BLOCKS = 4  # a quarter of a second; one potential or heartbeat, smoothed, fills three
# Ratios of EMG amplitude between the loudest and the quietest moment.
_CONTRAST = 1.6  # less is the scatter of a steady signal
_SURELY_REST = 8.0  # the quietest is rest, whatever its spectrum
_WHITE = 0.3  # of `Activity.whiteness`; real arrays give about 0.5 at rest, and 0.05 at work
_WHITER = 1.5  # than the loudest moment: potentials under thin tissue are sharp at any level
_ABOVE_NOISE = 0.8  # EMG of this many times the noise's amplitude counts as activity
_FAINTEST = 0.04  # of the strongest contraction; less is a twitch, or drift of the force
_EDGE = 0.05  # of its own peak, where a contraction starts and stops: just clear of rest
_VALLEY = 0.25  # of the lower of two peaks: a fall to this parts two contractions
_FOLLOWS = 0.5  # the least correlation of a force with the EMG of a muscle that makes it
_STEP = 0.2  # the log ratio of two plateaus that are two efforts: more than a steady band is wide
_SHORTEST_STEP_S = 2.0  # a shorter plateau is a hesitation
_RELAXATION_S = 0.5  # after the last stimulus, the force has fallen within this


@dataclass(frozen=True)
class Effort:
    """The times of one contraction, on the recording's clock."""

    start_s: float
    stop_s: float
    steady_s: tuple[float, float] | None
    found_from: Source
    stimulation_hz: float | None = None


@dataclass(frozen=True, eq=False)
class Activity:
    """The local EMG over time, pooled over the channels. NaN where it is not known."""

    power: FloatArray
    """For each block."""
    whiteness: FloatArray
    """For each window, the density in the upper band over the mean: 1 for white noise."""


def find_efforts(
    recording: Recording, mask: Mask, activity: Activity, trains: Sequence[IntArray]
) -> tuple[Effort, ...]:
    """In order of time. A recording that never changes is one effort, though it may be rest."""
    time_s = (recording.start_s + mask.edges / recording.fs_hz).tolist()
    efforts = [_stimulated(train, recording) for train in trains]
    if not np.nansum(activity.power) > 0:
        return tuple(efforts)
    amplitude = np.sqrt(_smoothed(_filled(activity.power)))
    level, rest = _above_rest(amplitude, activity.whiteness)
    force = _force_level(recording, mask, amplitude, rest)
    source: Source = "emg" if force is None else "force"
    level = level if force is None else force
    tolerance = steadiness.EMG if force is None else steadiness.FORCE
    block_s, faintest = mask.block / recording.fs_hz, _FAINTEST * level.max()
    for train in trains:
        after = round(_RELAXATION_S * recording.fs_hz)
        first, last = mask.block_of(np.array([train[0], train[-1] + after]))
        level[max(0, first - _SHORTEST_BLOCKS) : last + 1] = 0
    for whole in _bursts(level, faintest, blur=int(force is None)):
        for start, stop in [whole] if force is None else _steps(level, *whole, block_s):
            part = steadiness.steady_part(level[start:stop], block_s, tolerance)
            steady_s = part and (time_s[start + part[0]], time_s[start + part[1]])
            efforts.append(Effort(time_s[start], time_s[stop], steady_s, source))
    return tuple(sorted(efforts, key=lambda effort: effort.start_s))


def _stimulated(train: IntArray, recording: Recording) -> Effort:
    period = float(np.diff(train).mean())
    ends = train[0], min(train[-1] + period, recording.samples)
    start_s, stop_s = (float(recording.start_s + end / recording.fs_hz) for end in ends)
    return Effort(start_s, stop_s, (start_s, stop_s), "stimuli", recording.fs_hz / period)


def _filled(values: FloatArray) -> FloatArray:
    """A gap neither ends a contraction nor starts one."""
    known = np.flatnonzero(np.isfinite(values))
    return np.asarray(np.interp(np.arange(len(values)), known, values[known]))


def _smoothed(power: FloatArray) -> FloatArray:
    """Over three blocks, in which even the slowest unit discharges."""
    return running_median(np.convolve(np.pad(power, 1, "edge"), np.ones(3) / 3, "valid"), 1)


def _above_rest(amplitude: FloatArray, whiteness: FloatArray) -> tuple[FloatArray, BoolArray]:
    """The amplitude without the noise, and zero at rest; and which blocks are rest."""
    low, high = running_median(amplitude, 2).min(), running_median(amplitude, 2).max()
    quiet = amplitude < _CONTRAST * low
    floor = float(np.median(amplitude[quiet])) if quiet.any() else 0.0
    size = min(WINDOW_BLOCKS, len(amplitude))
    by_window = amplitude[: len(whiteness) * size].reshape(-1, size).mean(axis=1)
    at_rest, at_work = whiteness[by_window.argmin()], whiteness[by_window.argmax()]
    white = at_rest > max(_WHITE, _WHITER * at_work)
    if high <= (_CONTRAST if white else _SURELY_REST) * floor:
        return amplitude.copy(), np.zeros(len(amplitude), bool)
    # The powers of EMG and noise add.
    level = np.sqrt(np.maximum(amplitude**2 - floor**2, 0))
    active = np.zeros(len(level), bool)
    for start, stop in stretches(level > _ABOVE_NOISE * floor):
        active[start:stop] = amplitude[start:stop].max() > min(2 * floor, (high + floor) / 2)
    return level * active, ~active


def _force_level(
    recording: Recording, mask: Mask, amplitude: FloatArray, rest: BoolArray
) -> FloatArray | None:
    """The force of each block, positive and zero at rest; None if it does not tell the effort."""
    if "force" not in recording.aux:
        return None
    trace = recording.aux["force"]
    known = np.abs(trace) < 1e30
    counts = np.add.reduceat(known, mask.edges[:-1], dtype=np.int64)
    if 2 * np.count_nonzero(counts) <= len(counts):
        return None
    sums = np.add.reduceat(np.where(known, trace, 0), mask.edges[:-1], dtype=np.float64)
    force = running_median(_filled(sums / np.where(counts, counts, np.nan)), 1)
    varies = np.ptp(force) > 0 and np.ptp(amplitude) > 0
    follows = float(np.corrcoef(force, amplitude)[0, 1]) if varies else 0.0
    if rest.any():
        level = np.sign(follows) * (force - np.median(force[rest]))
        return np.maximum(level, 0) if abs(follows) > _FOLLOWS else None
    level = force * np.sign(np.median(force))
    low, middle, high = np.quantile(level, [0.1, 0.5, 0.9])
    # With no rest its zero must be taken on trust. One that never moves may be an offset alone.
    weak, strong = np.quantile(running_median(amplitude, WINDOW_BLOCKS), [0.1, 0.9])
    held = 0 < high - low < 2 * steadiness.FORCE.half_width * middle and strong < 2 * weak
    return np.maximum(level, 0) if held or (low > 0 and abs(follows) > _FOLLOWS) else None


def _bursts(level: FloatArray, faintest: float, blur: int) -> list[tuple[int, int]]:
    """The blocks of each contraction, without the ``blur`` that smoothing added to each end."""
    found = []
    pending = stretches(level > faintest / 2).tolist()
    while pending:
        start, stop = pending.pop()
        part = level[start:stop]
        if stop - start < min(_SHORTEST_BLOCKS, len(level)) or part.max() < faintest:
            continue
        # At each block, the lower of the highest levels before and after it.
        peaks = np.minimum(np.maximum.accumulate(part), np.maximum.accumulate(part[::-1])[::-1])
        valley = int((part / peaks).argmin())
        if part[valley] < _VALLEY * peaks[valley]:
            pending += [[start, start + valley], [start + valley + 1, stop]]
        else:
            above = np.flatnonzero(part > _EDGE * part.max())
            start, stop = start + int(above[0]), start + int(above[-1]) + 1
            if stop - start >= min(_SHORTEST_BLOCKS, len(level)):
                found.append((start + blur * (start > 0), stop - blur * (stop < len(level))))
    return found


def _steps(force: FloatArray, start: int, stop: int, block_s: float) -> Iterator[tuple[int, int]]:
    """A contraction that holds several levels in turn, cut between them."""
    plateaus, pending = [], [(start, stop)]
    while pending:
        first, last = pending.pop()
        part = steadiness.steady_part(force[first:last], block_s, steadiness.FORCE)
        if part and (part[1] - part[0]) * block_s >= _SHORTEST_STEP_S:
            plateaus.append((first + part[0], first + part[1]))
            pending += [(first, first + part[0]), (first + part[1], last)]
    plateaus.sort()
    levels = [np.log(np.median(force[first:last])) for first, last in plateaus]
    for i in np.flatnonzero(np.abs(np.diff(levels)) > _STEP):
        cut = (plateaus[i][1] + plateaus[i + 1][0]) // 2
        yield start, cut
        start = cut
    yield start, stop
