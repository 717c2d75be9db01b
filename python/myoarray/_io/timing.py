"""The clock behind a column of times or sample numbers."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoarray._io import limits
from myoarray._io.contents import Group, Loader
from myoarray._model.arrays import Float32Array, FloatArray, IntArray

_TOLERANCE = 0.3  # of a step; a missing row leaves 0.5 or more
_ROUGH_JUMP = 3.0  # times a long step; jitter and rounding stay below
_MOST_JUMPS = 0.01  # of the rows; more are the rhythm of packets


@dataclass(frozen=True)
class Clock:
    step: float
    precision: float
    """Of the step, relative."""
    places: IntArray | None = None
    """The sample that each row stands for, if rows are missing."""

    def rate_hz(self, seconds_per_unit: float = 1.0) -> float:
        """The roundest rate that the times allow: they are often written with few digits."""
        rate = 1 / (self.step * seconds_per_unit)
        rounded = (round(rate, decimals) for decimals in range(7))
        return next((r for r in rounded if abs(r - rate) <= self.precision * rate), rate)


def clock_of(times: FloatArray, *, is_counter: bool = False) -> Clock | None:
    """None unless the times rise evenly, but for rounding, NaN and missing rows."""
    rows = np.flatnonzero(np.isfinite(times))
    if len(rows) < 2 or not 0 < times[rows[-1]] - times[rows[0]] < np.inf:
        return None
    known, resolution = times[rows] - times[rows[0]], _resolution(times[rows[-200:]])
    steps = np.diff(known) / np.diff(rows)
    # A count of rows is never rounded, so its long steps are losses, however evenly they come.
    counts_rows = is_counter and steps.min() == 1 < steps.max()
    if not counts_rows and (clock := _fitted(rows, known, resolution)):
        return clock
    step = 1.0 if counts_rows else np.median(steps)
    usual = steps[np.abs(steps - step) < 0.5 * step]
    # Rounded times take long steps too, so many of those are losses only on a fine clock.
    is_fine = is_counter or resolution < _TOLERANCE * step
    if not counts_rows and len(usual) < (0.5 if is_fine else 0.9) * len(steps):
        return None
    missing = np.rint(np.diff(known) / usual.mean()) - np.diff(rows)
    if missing.min() < 0 or missing.sum() > len(times):
        return None
    skips = np.zeros(len(times), np.int64)
    skips[rows[1:]] = missing
    places = np.arange(len(times)) + np.cumsum(skips)
    clock = _fitted(places[rows], known, resolution)
    return clock and Clock(clock.step, clock.precision, places)


def rough_places(times: FloatArray) -> IntArray | None:
    """The sample of each row, where times that are coarse or jitter show a few clear gaps.

    A gap is a jump after which the times stay late; after a mere delay they catch up.
    """
    steps = np.diff(times)
    if not (np.isfinite(times).all() and (steps > 0).any()):
        return None
    jumps = np.flatnonzero(steps > _ROUGH_JUMP * np.quantile(steps[steps > 0], 0.9)) + 1
    if not 0 < len(jumps) <= _MOST_JUMPS * len(times):
        return None
    rows = np.arange(len(times))
    x, y = (np.concatenate([p - p.mean() for p in np.split(v, jumps)]) for v in (rows, times))
    step = float(x @ y / (x @ x))
    if not step > 0:
        return None
    lags = [np.median(part) for part in np.split(times / step - rows, jumps)]
    jitter = np.quantile(np.abs(y / step - x), 0.99)
    missing = np.where(np.diff(lags) > 2 * jitter + 1, np.rint(np.diff(lags)), 0)
    # Rows that are stamped as they come, in bursts, seem to have lost more than they hold.
    if not 0 < missing.sum() <= len(times) / 2 or min(np.diff(lags)) < -2 * jitter - 1:
        return None
    skips = np.zeros(len(times), np.int64)
    skips[jumps] = missing
    return rows + np.cumsum(skips)


def with_gaps(group: Group, places: IntArray, origin: str) -> Group:
    """The group on an even clock, with NaN for samples that were lost, and a caution.

    ``places`` never falls, and gives each stored row's sample, from 0; of rows with the same
    place the first is read. ``origin`` is what shows them, such as ``its time column``. Traces
    that are sampled with the EMG move with it.
    """
    steps, samples = np.diff(places), int(places[-1]) + 1
    cautions = list(group.cautions)
    if lost := int((steps[steps > 1] - 1).sum()):
        cautions.append(
            f"{origin.capitalize()} skips {lost} samples, first after sample "
            f"{places[np.argmax(steps > 1)] + 1}. They are missing, and are read as NaN."
        )
    if repeated := int((steps == 0).sum()):
        cautions.append(
            f"{origin.capitalize()} shows that {repeated} rows are repeats, first at "
            f"sample {places[np.argmax(steps == 0)] + 1}. They are left out."
        )
    aux = [
        replace(traces, load=_spread(traces.load, places), samples=samples)
        if traces.fs_hz in (None, group.fs_hz) and traces.samples == group.samples
        else traces
        for traces in group.aux
    ]
    load = _spread(group.load, places)
    return replace(group, load=load, samples=samples, aux=aux, cautions=cautions)


def _spread(load: Loader, places: IntArray) -> Loader:
    def load_spread(rows: Sequence[int], span: slice) -> Float32Array:
        out = limits.empty_signal(len(rows), span.stop - span.start)
        out[:] = np.nan
        first, last = map(int, np.searchsorted(places, [span.start, span.stop]))
        if first < last:
            columns, stored = np.unique(places[first:last] - span.start, return_index=True)
            out[:, columns] = load(rows, slice(first, last))[:, stored]
        return out

    return load_spread


def _fitted(samples: IntArray, times: FloatArray, resolution: float) -> Clock | None:
    x, y = samples - samples.mean(), times - times.mean()
    step = float(x @ y / (x @ x))
    worst = float(np.abs(y - step * x).max())
    is_counter = np.diff(times).min() > 0.99 * resolution and step < 1.05 * resolution
    allowed = _TOLERANCE * step if is_counter else max(_TOLERANCE * step, 0.55 * resolution)
    if not (step > 0 and worst <= min(allowed, 0.05 * times[-1])):
        return None
    return Clock(step, worst / times[-1] + 1e-9)


def _resolution(times: FloatArray) -> float:
    """The last decimal place that is written."""
    for decimals in range(7):
        if np.abs(times - np.round(times, decimals)).max() < 1e-9:
            return 10.0**-decimals
    return 0.0
