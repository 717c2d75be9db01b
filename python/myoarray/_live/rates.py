"""Each motor unit's discharge rate at the moment, and what the user should hear of the decoder."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Iterator
from dataclasses import dataclass

from myoarray._live.interface import Notice, UnitActivity
from myoarray._model.numbering import as_ranges

_MEAN_OVER_S = 1.0  # some ten intervals: steady to read, and quick enough for feedback
_SILENT_AFTER_S = 0.5  # no unit keeps firing at 2 Hz


@dataclass(frozen=True)
class UnitState:
    unit: int
    """From 1."""
    rate_hz: float
    """0 while it is silent, and NaN while that cannot be known."""
    lost: bool
    discharges_s: list[float]
    """Those since the last report."""


@dataclass(frozen=True)
class UnitReport:
    time_s: float
    state: str
    units: list[UnitState]


class Rates:
    """Turns a decoder's activity into a report each ``every_s``."""

    def __init__(self, every_s: float) -> None:
        self.counts: Counter[int] = Counter()
        """Discharges so far, by unit from 0."""
        self._every_s = every_s
        self._recent_s: defaultdict[int, deque[float]] = defaultdict(deque)
        self._untold_s: defaultdict[int, list[float]] = defaultdict(list)
        self._last = UnitActivity(-math.inf, 0, "", (), ())
        self._told_lost: set[int] = set()
        self._period: int | None = None

    def take(self, activity: UnitActivity) -> Iterator[UnitReport | Notice]:
        if activity.time_s < self._last.time_s - _MEAN_OVER_S:  # a device's clock began again
            self._recent_s.clear()
        for unit, time_s in activity.discharges:
            self.counts[unit] += 1
            self._recent_s[unit].append(time_s)
            self._untold_s[unit].append(time_s)
        if lost := sorted(set(activity.lost_units) - self._told_lost):
            self._told_lost.update(lost)  # once each, since a faint unit comes and goes
            yield Notice(
                f"Units lost at {activity.time_s:.1f} s: {as_ranges(u + 1 for u in lost)}."
            )
        if activity.state == "misfit" and self._last.state != "misfit":
            yield Notice(
                f"At {activity.time_s:.1f} s the calibration no longer fits the signal. Check the "
                "electrodes, or calibrate again."
            )
        self._last = activity
        period = math.floor(activity.time_s / self._every_s)
        if self._period is not None and period != self._period:
            yield self._report()
        self._period = period

    def finish(self) -> Iterator[UnitReport]:
        if any(self._untold_s.values()):
            yield self._report()

    def _report(self) -> UnitReport:
        last = self._last
        units = [
            UnitState(u + 1, self._rate_hz(u), u in last.lost_units, self._untold_s.pop(u, []))
            for u in range(last.units)
        ]
        return UnitReport(last.time_s, last.state, units)

    def _rate_hz(self, unit: int) -> float:
        times_s, last = self._recent_s[unit], self._last
        while times_s and times_s[0] < last.time_s - _MEAN_OVER_S:
            times_s.popleft()
        if unit in last.lost_units or last.state in ("no signal", "misfit"):
            return math.nan
        if len(times_s) < 2 or times_s[-1] < last.time_s - _SILENT_AFTER_S:
            return 0.0
        return (len(times_s) - 1) / (times_s[-1] - times_s[0])
