"""From a recording to motor units."""

from collections import Counter
from typing import Literal

from myoarray._model.arrays import Float32Array, FloatArray, IntArray, Progress
from myoarray._model.checks import require_choice, require_integer
from myoarray._model.recording import Recording
from myoarray._runtime.progress import progress_between
from myoarray._runtime.workers import Workers, working
from myoarray._units import measures
from myoarray._units.building import build_units
from myoarray._units.criteria import DUPLICATE, Criteria
from myoarray._units.preparation import WorkingSignal, prepare
from myoarray._units.results import MotorUnits
from myoarray._units.search.curation import distinct
from myoarray._units.search.pursuit import Pursuit
from myoarray._units.search.residual import Residual
from myoarray._units.search.timing import peak_lag

METHODS = ("peel", "tf")
_SHORTEST_S = 3.0

_Separated = tuple[list[tuple[FloatArray, Float32Array]], Counter[str]]
"""Times and source of each train at the working rate, the clearest first; and the rejections."""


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

    Args:
        method: ``"peel"`` finds units, subtracts them and looks again, and resolves overlapping
            potentials. ``"tf"`` is the time-frequency method of Holobar and Zazula alone.
        seed: The same recording, options and seed give the same units, on any number of threads.
        min_sil: The least silhouette of a unit's source.
        max_interval_cov: The most that a unit's intervals may vary, as SD over mean. Raise it
            where units discharge irregularly.
        min_intervals: The fewest intervals under 250 ms that a unit must have.
        rounds: The most rounds of ``"peel"``. More take longer, and may find more units.
        threads: By default one for each core.
        progress: Called in the calling thread, with the share done and a few words.

    ``rejected`` of the result counts the candidates that were dropped, by reason.
    """
    require_choice("method", method, METHODS)
    require_integer(seed=seed, at_least=0)
    require_integer(rounds=rounds, at_least=1)
    criteria = Criteria(min_sil, max_interval_cov, min_intervals)
    overall, searching = progress_between(progress, 0, 1), progress_between(progress, 0.05, 0.92)
    with working(threads) as workers:
        overall(0, "Cleaning")
        prepared = prepare(recording, _SHORTEST_S)
        separated: _Separated = [], Counter()
        if prepared.channels and method == "tf":
            separated = _time_frequency(prepared, seed, workers, searching)
        elif prepared.channels:
            separated = _peel(prepared, seed, rounds, workers, searching)
        trains, rejected = separated
        overall(0.92, "Describing the units")
        kept = []
        while trains:  # each source is freed as soon as it is converted
            times, source = trains.pop(0)
            discharges, pulses = prepared.restore(times, source)
            if fault := criteria.fault(discharges, pulses, recording.fs_hz):
                rejected[fault] += 1
            else:
                kept.append((discharges, pulses))
        kept.sort(key=lambda unit: _recruitment(unit[0], recording.fs_hz))
        units = build_units(
            recording,
            prepared.cleaned.emg_uv,
            [discharges for discharges, _ in kept],
            [pulses for _, pulses in kept],
            method=method,
            bad_channels=prepared.cleaned.quality.bad_channels,
            rejected=dict(sorted(rejected.items())),
        )
    overall(1, "Done")
    return MotorUnits._of(units)


def _peel(
    prepared: WorkingSignal, seed: int, rounds: int, workers: Workers, progress: Progress
) -> _Separated:
    residual = Residual(prepared.signal(workers), prepared.rate.fs_hz, workers)
    pursuit = Pursuit(residual, workers, seed)
    findings = pursuit.run(rounds, progress)
    return [found.delayed(peak_lag(found.waveform)) for found in findings], pursuit.rejected


def _time_frequency(
    prepared: WorkingSignal, seed: int, workers: Workers, progress: Progress
) -> _Separated:
    from myoarray._units.time_frequency import separate

    fs_hz = prepared.rate.fs_hz
    trains = separate(prepared.signal(workers), fs_hz, seed=seed, progress=progress)
    trains = [train for train in trains if len(train[0]) > 1]
    trains.sort(key=lambda t: -measures.silhouette(measures.pulse_train(t[1]), t[0], fs_hz))
    is_first = distinct([discharges for discharges, _ in trains])
    kept = [(t.astype(float), s) for (t, s), keep in zip(trains, is_first, strict=True) if keep]
    return kept, Counter({DUPLICATE: len(trains) - len(kept)})


def _recruitment(discharges: IntArray, fs_hz: float) -> int:
    span = measures.sustained_span(discharges, fs_hz)
    return int(discharges[0]) if span is None else span[0]
