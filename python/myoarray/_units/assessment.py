"""From trains and their signal to all that is known of each: source, accuracy and doubts.

Trains that the search found and trains from anywhere else are judged by the same steps.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from myoarray._core import separation
from myoarray._model.arrays import Float32Array, FloatArray, IntArray
from myoarray._prepare.prepared import Prepared
from myoarray._runtime.workers import Workers
from myoarray._units.accuracy import Setting, judge
from myoarray._units.preparation import SLOWEST_HZ, Stretch, WorkingSignal
from myoarray._units.search.candidates import best_shifts
from myoarray._units.search.evidence import Discharges, Evidence, Spares, weigh
from myoarray._units.search.movement import courses, followed_course
from myoarray._units.search.residual import MARGIN, TICKS, Residual, Train
from myoarray._units.search.resolving import apart
from myoarray._units.search.templates import TEMPLATE
from myoarray._units.search.territory import intact_share
from myoarray._units.search.timing import anchored_share, timing_errors
from myoarray._units.search.whitening import ORDER, Whitened

_Columns = TypeVar("_Columns", Discharges, Spares)

_REACH = 64  # frames: how far from the middle of its potential another program may put a discharge
_HIGHEST = 1e4  # times a usual discharge, in a source; float16 ends at 65504
_DOUBT_BAND = 0.1  # of a usual discharge's height, on either side of the threshold


class Assessed(NamedTuple):
    """One train, in the recording's samples. ``MotorUnit`` describes the fields."""

    discharges: IntArray
    source: Float32Array | None = None
    accuracy: float = math.nan
    doubtful: IntArray = np.empty(0, np.int64)
    doubt: FloatArray = np.empty(0)
    threshold: float = math.nan
    borderline: float = math.nan
    """Peaks near the threshold, for each discharge. SIL cannot see these: any threshold leaves a
    tight class of peaks just above itself."""


class Assessment(NamedTuple):
    trains: list[Assessed]
    whitening: Float32Array | None = None


class Ledger:
    """Gathers the evidence on the same trains, stretch after stretch.

    ``wanted`` are the indices of those to report; the rest only compete with them.
    """

    def __init__(self, signal: WorkingSignal, wanted: Sequence[int], workers: Workers) -> None:
        self._signal, self._workers = signal, workers
        self._evidence: list[list[Evidence]] = []
        # A long recording's sources are most of the memory. Three digits are far below their noise.
        dtype = np.float16 if signal.is_long else np.float32
        self._sources: dict[int, NDArray[np.floating]] = {
            unit: np.zeros(signal.recording.samples, dtype) for unit in wanted
        }
        self._whitening: Float32Array | None = None
        self._intact = dict.fromkeys(wanted, 1.0)

    def add(
        self,
        stretch: Stretch,
        trains: list[Train],
        residual: Residual,
        lags: Sequence[int],
        whitened: Whitened | None = None,
    ) -> None:
        """``lags`` lead from the middle of each waveform to the instant that stands for it."""
        whitened = whitened or Whitened(residual, self._workers)
        evidence, sources = weigh(trains, residual, whitened, self._workers)
        for unit, whole in self._sources.items():
            stretch.paste(np.roll(sources[unit], lags[unit]).clip(-_HIGHEST, _HIGHEST), whole)
            if residual.is_sliding:
                intact = intact_share(trains[unit].ticks, residual.states)
                intact *= anchored_share(trains[unit], whitened)
                self._intact[unit] += (intact - self._intact[unit]) / (len(self._evidence) + 1)
        self._evidence.append(
            [self._in_seconds(stretch, e, unit, np.array(lags)) for unit, e in enumerate(evidence)]
        )
        if self._whitening is None:
            filters = whitened.filters.reshape(len(whitened.filters), ORDER + 1, -1)
            shape = (*filters.shape[:2], self._signal.recording.channels)
            self._whitening = np.zeros(shape, dtype=np.float32)
            self._whitening[..., self._signal.channels] = filters @ residual.basis.T

    def _in_seconds(self, stretch: Stretch, e: Evidence, unit: int, lags: IntArray) -> Evidence:
        fs_hz, working_hz = self._signal.recording.fs_hz, self._signal.rate.fs_hz
        found, spares = e.discharges, e.spares
        samples, is_own = stretch.to_recording(found.times + found.delays + lags[unit])
        found = found._replace(
            times=samples / fs_hz,
            stretches=found.stretches / working_hz,
            rival_lags=(found.rival_lags + lags[found.rivals] - lags[unit]) / working_hz,
        )
        spare_samples, is_own_spare = stretch.to_recording(spares.times + lags[unit])
        return Evidence(
            Discharges._make(column[is_own] for column in found),
            Spares(spare_samples[is_own_spare] / fs_hz, spares.heights[is_own_spare]),
            e.threshold,
        )

    def close(self) -> Assessment:
        """Uses the ledger up."""
        evidence = [
            Evidence(
                _joined([part.discharges for part in parts]),
                _joined([part.spares for part in parts]),
                float(np.median([part.threshold for part in parts])),
            )
            for parts in zip(*self._evidence, strict=True)
        ]
        signal, fs_hz = self._signal, self._signal.recording.fs_hz
        block_s = signal.prepared.mask.block / fs_hz
        judgements = judge(evidence, Setting.of(fs_hz, block_s, signal.activity, signal.lost))
        trains = []
        for unit in list(self._sources):
            source = self._sources.pop(unit).astype(np.float32, copy=False)
            (found, spares, threshold), judgement = evidence[unit], judgements[unit]
            source *= abs(source)
            doubtful = np.round(judgement.doubtful_s * fs_hz).astype(np.int64)
            doubtful, first = np.unique(doubtful.clip(0, len(source) - 1), return_index=True)
            near = abs(np.r_[found.heights, spares.heights] - threshold) < _DOUBT_BAND
            trains.append(
                Assessed(
                    np.unique(np.floor(found.times * fs_hz + 0.5).astype(np.int64)),
                    source,
                    judgement.accuracy * self._intact[unit],
                    doubtful,
                    judgement.doubt[first],
                    threshold**2,
                    near.sum() / max(len(found.times), 1),
                )
            )
        return Assessment(trains, self._whitening)


def _joined(parts: list[_Columns]) -> _Columns:
    return type(parts[0])(*(np.concatenate(column) for column in zip(*parts, strict=True)))


def assess(prepared: Prepared, discharges: Sequence[IntArray], workers: Workers) -> Assessment:
    """Judge any trains on a recording, and leave their discharges as they are.

    They are in its samples, at any constant lag of up to 30 ms from their potentials. A unit that
    is not among them counts as noise. Accuracy is NaN for under 8 discharges, and under 1000 Hz.
    """
    given = [np.unique(train).astype(np.int64) for train in discharges]
    signal = WorkingSignal(prepared, with_rests=True)
    if prepared.recording.fs_hz < SLOWEST_HZ or not signal.spans or not any(map(len, given)):
        return Assessment([Assessed(train) for train in given])
    ledger = Ledger(signal, range(len(given)), workers)
    for stretch in signal.parts() if signal.is_long else [signal.learning()]:
        residual = stretch.residual(workers)
        trains, lags, _ = fit_trains([stretch.from_recording(t) for t in given], residual, workers)
        ledger.add(stretch, trains, residual, lags)
    trains_judged, whitening = ledger.close()
    pairs = zip(trains_judged, given, strict=True)
    return Assessment([as_given(judged, train) for judged, train in pairs], whitening)


def as_given(judged: Assessed, discharges: IntArray) -> Assessed:
    """With the given discharges, and with the doubts about them on their very samples."""
    if not len(discharges):
        return Assessed(discharges)
    nearest = discharges[np.searchsorted((discharges[1:] + discharges[:-1]) / 2, judged.doubtful)]
    is_own = np.isin(judged.doubtful, judged.discharges)
    doubtful, first = np.unique(np.where(is_own, nearest, judged.doubtful), return_index=True)
    return judged._replace(discharges=discharges, doubtful=doubtful, doubt=judged.doubt[first])


def fit_trains(
    times: list[FloatArray], residual: Residual, workers: Workers
) -> tuple[list[Train], list[int], Float32Array]:
    """Trains centred, timed and subtracted; their lags; and filters that whiten what is left."""
    whitened = Whitened(residual, workers)
    candidates = courses(residual, whitened)
    found = [centred(own, residual, whitened) for own in times]
    trains, lags = [train for train, _ in found], [lag for _, lag in found]
    whitened = Whitened(residual, workers)
    if followed := followed_course(candidates, trains, whitened):
        residual.follow(followed[0].states, followed[1], trains)
    for train in trains:
        retime(train, residual, whitened)
    return trains, lags, whitened.filters


def centred(times: FloatArray, residual: Residual, whitened: Whitened) -> tuple[Train, int]:
    """Subtract a new train at the middle of its potential, and return it with its lag."""
    ticks = apart(np.round((times + MARGIN) * TICKS).astype(np.int64))
    starts = ticks[None] // TICKS - _REACH - TEMPLATE // 2
    ones = np.ones(starts.shape, dtype=np.float32)
    total = separation.sum_windows(whitened.frames, starts, ones, 2 * _REACH + TEMPLATE)
    lag = -int(best_shifts(total, TEMPLATE)[0])
    train = residual.new_train(ticks - lag * TICKS, height=10)
    residual.fit(train)
    return train, lag


def retime(train: Train, residual: Residual, whitened: Whitened) -> None:
    """Time a subtracted train's discharges between samples."""
    templates = whitened.template(train.stages, TEMPLATE)
    delays, _ = timing_errors(train, templates, residual, whitened)
    residual.move(train, train.ticks + np.round(delays * TICKS).astype(np.int64))
    residual.fit(train)
