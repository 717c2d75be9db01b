"""A few trains judged anew, again and again, as a user corrects them.

The signal less all potentials is kept from one correction to the next, so that only the first
pays for cleaning it and for fitting every train.
"""

import copy
import zlib
from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from myoarray._model.arrays import IntArray
from myoarray._model.recording import Recording
from myoarray._prepare.prepared import Prepared
from myoarray._runtime.workers import Workers, working
from myoarray._units import assessment
from myoarray._units.assessment import Assessed, Assessment, Ledger
from myoarray._units.building import describe
from myoarray._units.origin import require_own_signal
from myoarray._units.preparation import SLOWEST_HZ, Stretch, WorkingSignal
from myoarray._units.search.templates import Templates
from myoarray._units.search.whitening import Whitened
from myoarray._units.values import MotorUnit, UnitSet

_RIVALS = 6  # of each changed train; less similar ones take none of its discharges


class _Part:
    """One stretch of the signal, and the trains that are subtracted from it."""

    def __init__(self, stretch: Stretch, trains: Sequence[IntArray], workers: Workers) -> None:
        self.stretch, self.residual = stretch, stretch.residual(Workers())  # it outlives ours
        times = [stretch.from_recording(train) for train in trains]
        fitted, lags, self._filters = assessment.fit_trains(times, self.residual, workers)
        self.fitted = dict(zip(_keys(trains), zip(fitted, lags, strict=True), strict=True))

    def hold(self, trains: Sequence[IntArray], workers: Workers) -> Whitened:
        """Subtract these trains and no others, and whiten what is left."""
        wanted, filters = dict(zip(_keys(trains), trains, strict=True)), self._filters
        for key in [key for key in self.fitted if key not in wanted]:
            self.residual.release(self.fitted.pop(key)[0])
        if new := [key for key in wanted if key not in self.fitted]:
            whitened = Whitened(self.residual, workers, filters)
            for key in new:
                times = self.stretch.from_recording(wanted[key])
                self.fitted[key] = assessment.centred(times, self.residual, whitened)
            whitened = Whitened(self.residual, workers, filters)
            for key in new:
                assessment.retime(self.fitted[key][0], self.residual, whitened)
        return Whitened(self.residual, workers, filters)


class _Bench:
    def __init__(self, recording: Recording) -> None:
        self.checksum = _checksum(recording)
        # A copy, since the recording itself is the weak key to this.
        self.signal = WorkingSignal(Prepared(copy.copy(recording)), with_rests=True)
        self._parts: list[_Part] = []

    def assess(self, trains: Sequence[IntArray], changed: int, workers: Workers) -> list[Assessed]:
        signal = self.signal
        if signal.recording.fs_hz < SLOWEST_HZ or not signal.spans or not any(map(len, trains)):
            return [Assessed(train) for train in trains[:changed]]
        stretches = signal.parts() if signal.is_long else [signal.learning()]
        self._parts = self._parts or [_Part(stretch, trains, workers) for stretch in stretches]
        keys, ledger = _keys(trains), Ledger(signal, range(changed), workers)
        competing: list[int] = []
        for part in self._parts:
            whitened = part.hold(trains, workers)
            fitted, lags = zip(*(part.fitted[key] for key in keys), strict=True)
            if not competing:
                similarity = Templates([train.waveform for train in fitted], whitened).similarity
                nearest = np.argsort(-similarity[:changed], axis=1)[:, : _RIVALS + 1]
                competing = np.union1d(np.arange(changed), nearest).tolist()
            own, own_lags = [fitted[i] for i in competing], [lags[i] for i in competing]
            ledger.add(part.stretch, own, part.residual, own_lags, whitened)
        return list(map(assessment.as_given, ledger.close().trains, trains))


_LAST: WeakKeyDictionary[Recording, _Bench] = WeakKeyDictionary()
"""For the recording that was last edited, for as long as the user keeps that."""


def describe_changed(
    units: UnitSet, recording: Recording, changed: Sequence[IntArray], beside: Sequence[MotorUnit]
) -> UnitSet:
    """As `describe_trains`, for trains changed from ``units``. The rest, ``beside``, compete."""
    bench = _LAST.pop(recording, None)  # so that none is left half changed, or shared by threads
    if bench is None or bench.checksum != _checksum(recording):
        _LAST.clear()
        bench = _Bench(recording)
    require_own_signal(units, bench.signal.prepared)
    with working(None) as workers:
        assessed = bench.assess([*changed, *(u.discharges for u in beside)], len(changed), workers)
    _LAST[recording] = bench
    return describe(bench.signal, Assessment(assessed), method="edited", beside=beside)


def _keys(trains: Sequence[IntArray]) -> list[tuple[bytes, int]]:
    """Each train's content, and how many before it have the same."""
    contents = [train.tobytes() for train in trains]
    return [(content, contents[:index].count(content)) for index, content in enumerate(contents)]


def _checksum(recording: Recording) -> int:
    """A recording views its samples, so their owner can change them."""
    return hash(tuple(zlib.crc32(row.tobytes()) for row in recording.emg_uv))
