"""The rounds of a decomposition: whiten the residual, revise the known units, look for more."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from myoarray._model.arrays import BoolArray, Float32Array, Progress
from myoarray._runtime.workers import Workers
from myoarray._units import measures
from myoarray._units.criteria import DUPLICATE, MERGED, NOISE, Criteria
from myoarray._units.search.candidates import Candidate, Search, excerpts
from myoarray._units.search.curation import (
    AKIN,
    ALIKE,
    FEWEST_DISCHARGES,
    MEETING,
    blend_sides,
    distinct,
    families,
    scavengers,
    surplus,
)
from myoarray._units.search.movement import Course, courses, followed_course
from myoarray._units.search.residual import TICKS, WAVEFORM, Residual, Train
from myoarray._units.search.resolving import apart, resolve
from myoarray._units.search.templates import Model
from myoarray._units.search.territory import broken_sides, claimed, homeland
from myoarray._units.search.timing import onset_lags, peak_fraction, shift_to_onset
from myoarray._units.search.whitening import Whitened

_CLEAR_HEIGHT = 6.0  # SDs; above it a train is no noise, however it fires
_FAINT_HEIGHT = 4.5  # SDs; below it, subtracting a train adds more error than it takes away
_FAINT_INTERVAL_COV = 0.45  # of a unit with some errors; peaks of noise have 0.6 and more
_YOUNG_INTERVAL_COV = 0.6  # before it has competed for its discharges
_MOST_FITTED = 0.5  # values of all waveforms, over samples; beyond it they sustain each other
_LEAST_DRIFT = 0.5  # frames, of a potential's start over all states; less is within rounding
_SPLIT_SDS = 2.5  # a wrong split is soon undone
_PASSES_TO_PART = 3  # for the halves of a split to trade discharges, before either is split again
_MOST_CLOSINGS = 2  # the second lets the others take the discharges of a train that the first drops
_MERGED_SDS = 3.5  # a wrong verdict loses the unit


class Pursuit:
    """``expected`` are waveforms to try in every round until they take hold.

    ``interval_cov`` is how irregular the wanted units may be; fainter ones are then followed too.
    """

    def __init__(
        self,
        residual: Residual,
        workers: Workers,
        seed: int,
        expected: Sequence[Float32Array] = (),
        interval_cov: float = 0.0,
    ) -> None:
        self._expected: list[tuple[Float32Array, Train | None]] = [(w, None) for w in expected]
        self.rejected: Counter[str] = Counter()
        self.trains: list[Train] = []
        self.faults: dict[Train, str] = {}
        self.course: Course | None = None
        self._courses: list[Course] | None = None
        self.residual = residual
        self._workers = workers
        self._slack = max(interval_cov - Criteria.max_interval_cov, 0)
        self._rng = np.random.default_rng(seed)
        self._excerpts: Iterator[slice] | None = None

    def run(self, rounds: int, progress: Progress) -> list[Train]:
        """The trains that stand clear of the noise, the clearest first; ``trains`` holds all.

        Ends early after two rounds in a row that bring nothing.
        """
        steps = rounds + 2
        idle = 0
        for done in range(rounds):
            progress(done / steps, f"Searching: {len(self.trains)} candidates")
            idle = 0 if self._round() else idle + 1
            if idle == 2:
                break
        progress(rounds / steps, "Resolving overlaps")
        for _ in range(_MOST_CLOSINGS if self.trains else 0):
            clear = {train for train in self.trains if train.height >= _CLEAR_HEIGHT}
            self._revise(Whitened(self.residual, self._workers), closing=True)
            # Potentials that are left over get whitened away, and their unit's shape with them.
            if clear <= set(self.trains):
                break
        progress((rounds + 1) / steps, "Resolving overlaps")
        return self._close() if self.trains else []

    def _round(self) -> bool:
        """Whether any train was added, or a clear one is still changing."""
        before = list(self.trains)
        for index, (waveform, train) in enumerate(self._expected):
            if train not in self.trains:
                self.trains.append(self.residual.expected_train(waveform))
                self._expected[index] = waveform, self.trains[-1]
        whitened = Whitened(self.residual, self._workers)
        if self._choose_course(whitened):
            whitened = Whitened(self.residual, self._workers)
        if self._excerpts is None:
            self._excerpts = excerpts(whitened, self._rng)
        search = Search(whitened, next(self._excerpts), self._rng)
        candidates: list[Candidate] = []
        jobs: list[Callable[[], None]] = [
            lambda: self._revise(whitened, closing=False),
            lambda: candidates.extend(search.run(self._workers)),
        ]
        self._workers.map(lambda job: job(), jobs)
        self._admit([self.residual.new_train(*candidate) for candidate in candidates])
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
        room = int(_MOST_FITTED * self.residual.usable.sum() / WAVEFORM) - len(self.trains)
        new = new[: max(room, 0)]
        for train in new if self.residual.is_sliding else ():
            train.ticks = homeland(train.ticks, self.residual.states, self.residual.stages)
        for train in 2 * new:  # twice, as the first fit holds a trace of the other new units
            self.residual.fit(train)
        self.trains += new

    def _revise(self, whitened: Whitened, *, closing: bool) -> None:
        if not self.trains:
            return
        trains = list(self.trains)
        model = Model(trains, self.residual, whitened)
        resolve(trains, model, self.residual, self._workers, sweeps=1 + closing)
        self._join(trains, model, ALIKE)
        if self.residual.is_sliding:
            self._hand_over(trains, model)
        spare = scavengers(trains, model, self.residual.fs_hz)
        if closing and not self.residual.is_sliding:  # sooner, a third train helps twins to part
            spare += surplus(trains, model, self.residual.fs_hz)
        for train in spare:
            if train in self.trains:
                self._drop(train, DUPLICATE)
        self._weed()
        if not closing:
            divisions = self._divisions(whitened, _SPLIT_SDS)
            for train, side in zip(list(self.trains), divisions, strict=True):
                if side is not None and train.passes >= train.splits_from:
                    train.passes, train.splits_from = 0, _PASSES_TO_PART
                    self.trains.append(replace(train, ticks=train.ticks[side]))
                    train.ticks = train.ticks[~side]
        for train in self.trains:
            if closing and self.residual.is_sliding:  # a large drift takes two steps to undo
                self._retime(train, whitened)
                self.residual.fit(train)
            if closing:
                self._retime(train, whitened)
            # An old waveform changes little, so every other round will do, unless it is spreading.
            is_spreading = self.residual.is_sliding and not train.is_settled
            if closing or is_spreading or train.passes < 3 or train.passes % 2 == 0:
                self.residual.fit(train)

    def _retime(self, train: Train, whitened: Whitened) -> None:
        if self.course:
            lags = onset_lags(train, whitened) @ self.residual.shares(train.ticks)
            if len(lags) and np.ptp(lags) > _LEAST_DRIFT:
                self.residual.move(train, apart(train.ticks + np.round(lags * TICKS).astype(int)))
                if train.prior is None and (shift := shift_to_onset(train, whitened)):
                    self.residual.recentre(train, shift)
        elif train.prior is None:
            self.residual.move(train, train.ticks + peak_fraction(train.waveform))

    def _join(self, trains: list[Train], model: Model, least_similarity: float) -> list[Train]:
        """Make one train of each family, and return those that grew."""
        grown = []
        states = self.residual.states if self.residual.is_sliding else None
        for family in families(trains, model, least_similarity, states):
            first, *others = (trains[index] for index in family.lags)
            for other in others:
                self._drop(other, DUPLICATE)
            if others:
                self.residual.move(first, family.ticks)
                grown.append(first)
        return grown

    def _hand_over(self, trains: list[Train], model: Model) -> None:
        """Give a train that ends at some state the rest of its unit, if another holds that."""
        free = {train for train in self.trains if len(train.ticks) >= FEWEST_DISCHARGES}
        pairs = np.argwhere(model.similarity > MEETING).tolist()
        for mine, theirs in sorted(pairs, key=lambda pair: -model.similarity[tuple(pair)]):
            own, other = trains[mine], trains[theirs]
            if own is not other and {own, other} <= free:
                moved = other.ticks + int(model.lags[theirs, mine]) * TICKS
                if found := claimed(own.ticks, moved, self.residual.states):
                    self.residual.move(own, apart(found[0]))
                    self.residual.move(other, other.ticks[~found[1]])
                    own.is_settled = other.is_settled = False
                    free -= {own, other}

    def _choose_course(self, whitened: Whitened) -> bool:
        """Look for courses in the whole signal; later, take the one that the trains follow."""
        if self._courses is None:
            self._courses = courses(self.residual, whitened)
        elif self._courses and self.trains:
            followed = followed_course(self._courses, self.trains, whitened)
            self._courses = []
            if followed:
                self.course, stages = followed
                self.residual.follow(self.course.states, stages, self.trains)
                for train in self.trains if self.residual.is_sliding else ():
                    self.residual.move(train, homeland(train.ticks, self.course.states, stages))
                    self.residual.fit(train)
                return True
        return False

    def _divisions(self, whitened: Whitened, least_sds: float) -> list[BoolArray | None]:
        def sides(train: Train) -> BoolArray | None:
            states = self.residual.states
            if self.residual.is_sliding and (side := broken_sides(train.ticks, states)) is not None:
                return side
            is_tried = train.is_settled and least_sds < _MERGED_SDS and train.passes > 2
            return None if is_tried else blend_sides(train, whitened, least_sds)

        return self._workers.map(sides, self.trains)

    def _weed(self) -> None:
        for train in [train for train in self.trains if not self._is_plausible(train)]:
            self._drop(train, NOISE)
        self.trains.sort(key=lambda train: -train.height)
        is_first = distinct([train.samples for train in self.trains])
        for train in [t for t, keep in zip(self.trains, is_first, strict=True) if not keep]:
            self._drop(train, DUPLICATE)

    def _drop(self, train: Train, reason: str) -> None:
        self.residual.release(train)
        self.trains.remove(train)
        self.rejected[reason] += 1

    def _is_plausible(self, train: Train) -> bool:
        """Whether a train is worth subtracting, which asks less than reporting it."""
        if len(train.ticks) < FEWEST_DISCHARGES:
            return False
        if train.height >= _CLEAR_HEIGHT:
            return True
        firing = measures.firing(train.samples, self.residual.fs_hz)
        limit = self._slack + (_YOUNG_INTERVAL_COV if train.passes < 2 else _FAINT_INTERVAL_COV)
        is_regular = firing.intervals >= 2 * FEWEST_DISCHARGES and firing.interval_cov <= limit
        return is_regular and (train.passes == 0 or train.height >= _FAINT_HEIGHT)

    def _close(self) -> list[Train]:
        whitened = Whitened(self.residual, self._workers)
        model = Model(self.trains, self.residual, whitened)
        trains = list(self.trains)
        resolve(trains, model, self.residual, self._workers, sweeps=3)
        self._weed()
        for train, side in zip(self.trains, self._divisions(whitened, _MERGED_SDS), strict=True):
            if side is not None:
                self.faults[train] = MERGED
            elif train.height < _CLEAR_HEIGHT:
                self.faults[train] = NOISE
        self.rejected.update(self.faults.values())
        clear = [train for train in self.trains if train not in self.faults]
        if clear:
            for train in self._join(clear, Model(clear, self.residual, whitened), AKIN):
                self.residual.fit(train)
        return [train for train in clear if train in self.trains]
