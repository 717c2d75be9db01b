"""From a recording to motor units."""

import warnings
from collections import Counter
from dataclasses import replace
from typing import Literal, NamedTuple

import numpy as np

from myoarray._model.arrays import IntArray, Progress
from myoarray._model.checks import require_choice, require_integer
from myoarray._model.errors import RecordingWarning
from myoarray._model.recording import Recording
from myoarray._prepare.prepared import Prepared
from myoarray._runtime.memory import return_freed_memory
from myoarray._runtime.progress import progress_between
from myoarray._runtime.workers import Workers, working
from myoarray._units import cautions, measures
from myoarray._units.assessment import Assessed, Assessment, assess
from myoarray._units.building import describe
from myoarray._units.comparison import agreement
from myoarray._units.criteria import DUPLICATE, IRREGULAR, NOISE, STIMULUS, Criteria
from myoarray._units.following import follow
from myoarray._units.preparation import Stretch, WorkingSignal, require_decomposable
from myoarray._units.results import MotorUnits
from myoarray._units.search.curation import distinct
from myoarray._units.search.pursuit import Pursuit
from myoarray._units.search.residual import Axes
from myoarray._units.search.timing import peak_lag

METHODS = ("peel", "tf")
_SHORTEST_S = 3.0  # 30 intervals of a unit that fires at 10 Hz
_MOST_BORDERLINE = 0.2  # peaks near the threshold, for each discharge; more is a cut through noise
_CLEAR_ACCURACY = 0.85  # of an irregular train, to be worth a looser threshold
_EVOKED_AGREEMENT = 0.3  # with the stimuli, as between duplicates


class _Separated(NamedTuple):
    assessment: Assessment
    """The clearest train first."""
    rejected: Counter[str]
    noise_share: float = 0.0
    stages: int = 1


def decompose(
    recording: Recording,
    *,
    method: Literal["peel", "tf"] = "peel",
    seed: int = 0,
    min_sil: float = 0.9,
    max_interval_cov: float = 0.35,
    min_intervals: int = 30,
    rounds: int = 8,
    threads: int | None = None,
    progress: Progress | None = None,
) -> MotorUnits:
    """Find the motor units of a recording, in order of recruitment. No grid is needed.

    Parameters
    ----------
    recording : Recording
        At least 3 s, at 1000 Hz or more. Several contractions share their units.
    method : {"peel", "tf"}
        ``"peel"`` finds units, subtracts them and looks again, and resolves overlapping
        potentials. ``"tf"`` is the time-frequency method of Holobar and Zazula alone.
    seed : int
        The same recording, options and seed give the same units, on any number of threads.
    min_sil : float
        The least silhouette of a unit's source.
    max_interval_cov : float
        The most that a unit's intervals may vary, as SD over mean. Raise it where units discharge
        irregularly; 1.2 suits a tremor.
    min_intervals : int
        The fewest intervals under 250 ms that a unit must have.
    rounds : int
        The most rounds of ``"peel"``. More take longer, and may find more units.
    threads : int, optional
        By default one for each core.
    progress : callable, optional
        Called in the calling thread, with the share done and a few words.

    Returns
    -------
    MotorUnits
        The units, each with the ``accuracy`` that it can expect and its ``doubtful`` moments.
        ``rejected`` counts the candidates that were dropped, by reason, and ``cautions`` says
        what else to know, such as why no unit was found.

    Raises
    ------
    InputError
        Under 3 s or 1000 Hz, or for an impossible option.

    Warns
    -----
    RecordingWarning
        If many clear trains are dropped as irregular, as in a tremor.

    Examples
    --------
    >>> sim = ma.simulate(ma.Grid.rectangular(6, 3, ied_mm=8), units=2, depth_mm=3)
    >>> [unit.accuracy > 0.9 for unit in ma.decompose(sim.recording, rounds=2)]
    [True, True]
    """
    criteria = Criteria(min_sil, max_interval_cov, min_intervals)
    require_decomposable(recording, _SHORTEST_S)
    progress_between(progress, 0, 1)(0, "Cleaning")
    return find_units(
        Prepared(recording),
        criteria,
        method=method,
        seed=seed,
        rounds=rounds,
        threads=threads,
        progress=progress,
    )


def find_units(
    prepared: Prepared,
    criteria: Criteria = Criteria(),  # noqa: B008 (it is frozen)
    *,
    method: str = "peel",
    seed: int = 0,
    rounds: int = 8,
    threads: int | None = None,
    progress: Progress | None = None,
) -> MotorUnits:
    """`decompose`, for a recording that is prepared already."""
    require_choice("method", method, METHODS)
    require_integer(seed=seed, at_least=0)
    require_integer(rounds=rounds, at_least=1)
    require_decomposable(prepared.recording, _SHORTEST_S)
    fs_hz = prepared.recording.fs_hz
    overall, searching = progress_between(progress, 0, 1), progress_between(progress, 0.05, 0.92)
    with working(threads) as workers:
        signal = WorkingSignal(prepared)
        found = _Separated(Assessment([]), Counter())
        if signal.spans and method == "tf":
            found = _time_frequency(signal, seed, workers, searching)
        elif signal.spans:
            found = _peel(signal, criteria, seed, rounds, workers, searching)
        overall(0.92, "Describing the units")
        kept, irregular = [], []
        while found.assessment.trains:  # so that the sources of those dropped are freed
            train = found.assessment.trains.pop(0)
            if (fault := _fault(train, criteria, prepared)) is None:
                kept.append(train)
                continue
            found.rejected[fault] += 1
            if fault == IRREGULAR and train.accuracy >= _CLEAR_ACCURACY:
                irregular.append(measures.firing(train.discharges, fs_hz).interval_cov)
        return_freed_memory()
        kept.sort(key=lambda train: _recruitment(train.discharges, fs_hz))
        units = describe(signal, Assessment(kept, found.assessment.whitening), method=method)
    notes = [] if kept else [cautions.why_nothing(signal, found.rejected, found.noise_share)]
    if note := cautions.irregular_caution(irregular, len(kept), criteria.max_interval_cov):
        warnings.warn(note, RecordingWarning, stacklevel=3)
        notes.append(note)
    if kept:
        notes += cautions.signal_cautions(signal, found.stages, [u.accuracy for u in units])
    overall(1, "Done")
    rejected = dict(sorted((+found.rejected).items()))
    return MotorUnits._of(replace(units, rejected=rejected, cautions=tuple(notes)))


def _fault(train: Assessed, criteria: Criteria, prepared: Prepared) -> str | None:
    fs_hz = prepared.recording.fs_hz
    if train.source is None or train.borderline > _MOST_BORDERLINE:
        return NOISE
    evoked = agreement(train.discharges, prepared.stimuli, fs_hz, tolerance_s=0.001).common
    if evoked > _EVOKED_AGREEMENT * len(train.discharges):
        return STIMULUS
    return criteria.fault(train.discharges, train.source, fs_hz)


def _peel(
    signal: WorkingSignal,
    criteria: Criteria,
    seed: int,
    rounds: int,
    workers: Workers,
    progress: Progress,
) -> _Separated:
    learning, share = signal.learning(), 0.5 if signal.is_long else 1
    pursuit = Pursuit(learning.residual(workers), workers, seed, (), criteria.max_interval_cov)
    clear = pursuit.run(rounds, progress_between(progress, 0, share))
    wanted = {train: peak_lag(train.waveform) for train in clear}
    later = progress_between(progress, share, 1)
    assessment = follow(signal, learning, pursuit, wanted, workers, later)
    residual = pursuit.residual
    return _Separated(assessment, pursuit.rejected, residual.noise_share, residual.stages)


def _time_frequency(
    signal: WorkingSignal, seed: int, workers: Workers, progress: Progress
) -> _Separated:
    from myoarray._units.time_frequency import separate

    fs_hz, stretch = signal.rate.fs_hz, Stretch(signal, signal.spans)
    emg_uv = stretch.emg_uv(workers)
    trains = separate(emg_uv, fs_hz, seed=seed, progress=progress)
    trains = [train for train in trains if len(train[0]) > 1]
    trains.sort(key=lambda t: -measures.silhouette(measures.pulse_train(t[1]), t[0], fs_hz))
    is_first = distinct([discharges for discharges, _ in trains])
    discharges, sources = [], []
    for (times, source), keep in zip(trains, is_first, strict=True):
        if keep:
            samples, is_own = stretch.to_recording(times.astype(float))
            discharges.append(np.floor(samples[is_own] + 0.5).astype(np.int64))
            sources.append(np.zeros(signal.recording.samples, dtype=np.float32))
            stretch.paste(source, sources[-1])
    judged, whitening = assess(signal.prepared, discharges, workers)
    own = [
        train._replace(source=measures.pulse_train(source), threshold=np.nan, borderline=0.0)
        for train, source in zip(judged, sources, strict=True)
    ]
    rejected = Counter({DUPLICATE: len(trains) - len(own)})
    return _Separated(Assessment(own, whitening), rejected, Axes.of(emg_uv, workers).noise_share)


def _recruitment(discharges: IntArray, fs_hz: float) -> int:
    span = measures.sustained_span(discharges, fs_hz)
    return int(discharges[0]) if span is None else span[0]
