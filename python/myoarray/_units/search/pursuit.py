"""The rounds of a decomposition: whiten the residual, revise the known units, look for more."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from myoarray._core import separation
from myoarray._model.arrays import BoolArray, Float32Array, FloatArray, Progress
from myoarray._runtime.workers import Workers
from myoarray._units import measures
from myoarray._units.criteria import DUPLICATE, MERGED, NOISE
from myoarray._units.search.candidates import Candidate, Search, excerpts
from myoarray._units.search.curation import (
    AKIN,
    ALIKE,
    FEWEST_DISCHARGES,
    blend_sides,
    distinct,
    families,
    scavengers,
)
from myoarray._units.search.residual import MARGIN, TICKS, Residual, Train
from myoarray._units.search.resolving import REFRACTORY, Templates, resolve
from myoarray._units.search.timing import evenly_timed, peak_fraction
from myoarray._units.search.whitening import Whitened

_CLEAR_HEIGHT = 6.0  # SDs; above it a train is no noise, however it fires
_FAINT_HEIGHT = 4.5
_FAINT_INTERVAL_COV = 0.45
_YOUNG_INTERVAL_COV = 0.6
_DOUBT_BAND = 0.1  # of a usual discharge's height, on either side of the threshold
_MOST_DOUBT = 0.2  # peaks in that band for each discharge
_SPLIT_SDS = 2.5  # a wrong split is soon undone
_MERGED_SDS = 3.5


class Finding(NamedTuple):
    """A train that stands clear of the noise."""

    times: FloatArray
    """In samples of the signal, with fractions: the middle of ``waveform``."""
    source: Float32Array
    waveform: Float32Array

    def delayed(self, shift: int) -> tuple[FloatArray, Float32Array]:
        """Times and source, later by ``shift`` samples."""
        source = np.zeros_like(self.source)
        kept = slice(max(-shift, 0), len(source) - max(shift, 0))
        source[kept.start + shift : kept.stop + shift] = self.source[kept]
        return self.times + shift, source


class Pursuit:
    """``expected`` are waveforms to try in every round until they take hold."""

    def __init__(
        self, residual: Residual, workers: Workers, seed: int, expected: Sequence[Float32Array] = ()
    ) -> None:
        self._expected: list[tuple[Float32Array, Train | None]] = [(w, None) for w in expected]
        self.rejected: Counter[str] = Counter()
        self.trains: list[Train] = []
        self._residual = residual
        self._workers = workers
        self._rng = np.random.default_rng(seed)
        self._excerpts: Iterator[slice] | None = None

    def run(self, rounds: int, progress: Progress) -> list[Finding]:
        """Ends early after two rounds in a row that bring nothing."""
        steps = rounds + 2
        idle = 0
        for done in range(rounds):
            progress(done / steps, f"Searching: {len(self.trains)} candidates")
            idle = 0 if self._round() else idle + 1
            if idle == 2:
                break
        progress(rounds / steps, "Resolving overlaps")
        if self.trains:
            self._revise(Whitened(self._residual, self._workers), closing=True)
        progress((rounds + 1) / steps, "Resolving overlaps")
        return self._findings() if self.trains else []

    def _round(self) -> bool:
        """Whether any train was added, or a clear one is still changing."""
        before = list(self.trains)
        for index, (waveform, train) in enumerate(self._expected):
            if train not in self.trains:
                self.trains.append(Train(np.empty(0, dtype=np.int64), waveform, prior=waveform))
                self._expected[index] = waveform, self.trains[-1]
        whitened = Whitened(self._residual, self._workers)
        if self._excerpts is None:
            self._excerpts = excerpts(whitened, self._rng)
        search = Search(whitened, next(self._excerpts), self._rng)
        candidates: list[Candidate] = []
        jobs: list[Callable[[], None]] = [
            lambda: self._revise(whitened, closing=False),
            lambda: candidates.extend(search.run(self._workers)),
        ]
        self._workers.map(lambda job: job(), jobs)
        self._admit([self._residual.new_train(*candidate) for candidate in candidates])
        return any(
            train not in before or (train.height >= _CLEAR_HEIGHT and not train.is_settled)
            for train in self.trains
        )

    def _admit(self, trains: list[Train]) -> None:
        plausible = [train for train in trains if self._is_plausible(train)]
        is_new = distinct([t.samples for t in plausible], [t.samples for t in self.trains])
        new = [train for train, keep in zip(plausible, is_new, strict=True) if keep]
        self.rejected[NOISE] += len(trains) - len(plausible)
        self.rejected[DUPLICATE] += len(plausible) - len(new)
        for train in 2 * new:  # twice, as the first fit holds a trace of the other new units
            self._residual.fit(train)
        self.trains += new

    def _revise(self, whitened: Whitened, *, closing: bool) -> None:
        if not self.trains:
            return
        templates = Templates([train.waveform for train in self.trains], whitened)
        resolve(self.trains, templates, self._residual, whitened, self._workers, sweeps=1 + closing)
        trains = list(self.trains)
        for family in families(trains, templates, ALIKE):
            first, *others = family.lags
            for other in others:
                self._drop(trains[other], DUPLICATE)
            if others:
                self._residual.move(trains[first], family.ticks)
        for train in scavengers(trains, templates, self._residual.fs_hz):
            if train in self.trains:
                self._drop(train, DUPLICATE)
        self._weed()
        if not closing:
            divisions = self._divisions(whitened, _SPLIT_SDS)
            for train, side in zip(list(self.trains), divisions, strict=True):
                if side is not None:
                    self.trains.append(replace(train, ticks=train.ticks[side], passes=0))
                    train.ticks = train.ticks[~side]
        for train in self.trains:
            if closing and train.prior is None:
                self._residual.move(train, train.ticks + peak_fraction(train.waveform))
            # An old waveform changes little, so every other round will do.
            if closing or train.passes < 3 or train.passes % 2 == 0:
                self._residual.fit(train)

    def _divisions(self, whitened: Whitened, least_sds: float) -> list[BoolArray | None]:
        return self._workers.map(lambda t: blend_sides(t, whitened, least_sds), self.trains)

    def _weed(self) -> None:
        for train in [train for train in self.trains if not self._is_plausible(train)]:
            self._drop(train, NOISE)
        self.trains.sort(key=lambda train: -train.height)
        is_first = distinct([train.samples for train in self.trains])
        for train in [t for t, keep in zip(self.trains, is_first, strict=True) if not keep]:
            self._drop(train, DUPLICATE)

    def _drop(self, train: Train, reason: str) -> None:
        self._residual.release(train)
        self.trains.remove(train)
        self.rejected[reason] += 1

    def _is_plausible(self, train: Train) -> bool:
        """Whether a train is worth subtracting, which asks less than reporting it."""
        if len(train.ticks) < FEWEST_DISCHARGES:
            return False
        if train.height >= _CLEAR_HEIGHT:
            return True
        firing = measures.firing(train.samples, self._residual.fs_hz)
        limit = _YOUNG_INTERVAL_COV if train.passes < 2 else _FAINT_INTERVAL_COV
        is_regular = firing.intervals >= 2 * FEWEST_DISCHARGES and firing.interval_cov <= limit
        return is_regular and (train.passes == 0 or train.height >= _FAINT_HEIGHT)

    def _findings(self) -> list[Finding]:
        whitened = Whitened(self._residual, self._workers)
        trains = list(self.trains)
        templates = Templates([train.waveform for train in trains], whitened)
        sources = np.zeros((len(trains), len(whitened.frames)), dtype=np.float32)
        thresholds = resolve(
            trains, templates, self._residual, whitened, self._workers, sweeps=3, sources=sources
        )
        self._weed()
        clear = []
        for train, side in zip(self.trains, self._divisions(whitened, _MERGED_SDS), strict=True):
            unit = trains.index(train)
            doubt = _doubtful_peaks(sources[unit], thresholds[unit]) / len(train.ticks)
            if side is not None:
                self.rejected[MERGED] += 1
            elif train.height < _CLEAR_HEIGHT or doubt > _MOST_DOUBT:
                self.rejected[NOISE] += 1
            else:
                clear.append(unit)
        if not clear:
            return []
        timed = self._workers.map(
            lambda unit: replace(trains[unit], ticks=evenly_timed(trains[unit], whitened)), clear
        )
        templates = Templates([train.waveform for train in timed], whitened)
        findings = []
        for family in families(timed, templates, AKIN):
            (first, _), *others = ((clear[index], lag) for index, lag in family.lags.items())
            source = sources[first]
            for other, lag in others:
                np.maximum(source, np.roll(sources[other], lag), out=source)
            times = family.ticks / TICKS - MARGIN
            findings.append(Finding(times, source[MARGIN:-MARGIN], trains[first].waveform))
        return findings


def _doubtful_peaks(source: Float32Array, threshold: float) -> int:
    """SIL cannot see these: any threshold leaves a tight class of peaks just above itself."""
    peaks = separation.find_peaks(source[None], threshold - _DOUBT_BAND, REFRACTORY)[0]
    return int(np.sum(source[peaks[peaks > 0]] < threshold + _DOUBT_BAND))
