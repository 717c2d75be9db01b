"""Known units in another recording.

Their waveforms seed a short decomposition of it. The units that it finds beside them keep a
known unit from taking a stranger's discharges. What comes out is matched to the known waveforms.
"""

from dataclasses import replace

import numpy as np

from myoarray._model.arrays import Float32Array, FloatArray, IntArray, Progress
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording, require_recording
from myoarray._prepare.prepared import Prepared
from myoarray._runtime.progress import progress_between
from myoarray._runtime.workers import Workers, working
from myoarray._units.assessment import Assessed, Assessment
from myoarray._units.building import describe
from myoarray._units.cautions import signal_cautions
from myoarray._units.following import follow
from myoarray._units.preparation import WorkingSignal, require_decomposable
from myoarray._units.search.candidates import best_shifts
from myoarray._units.search.pursuit import Pursuit
from myoarray._units.search.residual import WAVEFORM
from myoarray._units.search.templates import TEMPLATE, Templates
from myoarray._units.search.timing import peak_lag
from myoarray._units.search.whitening import Whitened
from myoarray._units.values import MUAP_HALF_WIDTH_S, UnitSet

_SHORTEST_S = 2.0  # for the dozen discharges that keep a train alive
_ROUNDS = 8  # as in `decompose`, so that as many strangers are known
_TAPER_S = 0.005  # at the ends of a stored waveform, where a step would look like a potential
_COMPARED = 80  # frames: all of a stored waveform but its taper
_LEAST_SIMILARITY = 0.75  # different units seldom reach it after whitening


def track_units(
    units: UnitSet,
    recording: Recording,
    *,
    threads: int | None = None,
    progress: Progress | None = None,
) -> UnitSet:
    """The same units in the same order. One that is not found has no discharges."""
    require_recording(recording)
    rows = _rows(units, recording)
    require_decomposable(recording, _SHORTEST_S)
    overall = progress_between(progress, 0, 1)
    with working(threads) as workers:
        overall(0, "Cleaning")
        unknown = [channel for channel, row in enumerate(rows) if row in units.bad_channels]
        signal = WorkingSignal(Prepared(recording), left_out=unknown)
        searching = progress_between(progress, 0.05, 0.92)
        indices, found, stages = _track(units, rows, signal, workers, searching)
        overall(0.92, "Describing the units")
        trains = [Assessed(np.empty(0, dtype=np.int64))] * len(units)
        for index, train in zip(indices, found.trains, strict=True):
            trains[index] = train
        result = describe(signal, Assessment(trains, found.whitening), method=units.method)
    overall(1, "Done")
    cautions = signal_cautions(signal, stages, [unit.accuracy for unit in result])
    return replace(result, cautions=tuple(cautions))


def _rows(units: UnitSet, recording: Recording) -> list[int]:
    """For each channel of the recording, its row in the units' waveforms."""
    known, given = units.channel_numbers, recording.channel_numbers
    if (len(given), recording.montage) != (len(known), units.montage):
        raise InputError(
            f"The units come from {len(known)} {units.montage} channels, but this "
            f"recording has {len(given)} {recording.montage} ones. Read it with the same "
            "channels and montage."
        )
    if sorted(given) == sorted(known) and len(set(known)) == len(known):
        return [known.index(number) for number in given]
    # A bare array is numbered from 1 whatever it holds, so its numbers say nothing.
    if given != known and tuple(range(1, len(known) + 1)) not in (given, known):
        strange = sorted(set(given) - set(known)) or given
        raise InputError(
            f"The units come from other channels: this recording has channel {strange[0]}, and "
            f"theirs run from {min(known)} to {max(known)}. Read it with the same channels."
        )
    return list(range(len(known)))


def _track(
    units: UnitSet, rows: list[int], signal: WorkingSignal, workers: Workers, progress: Progress
) -> tuple[list[int], Assessment, int]:
    """Which units are found, what is found of them, and the stages of their waveforms."""
    from scipy.optimize import linear_sum_assignment

    known = [i for i, unit in enumerate(units) if len(unit.discharges) and unit.muap_uv.any()]
    if not (known and signal.spans):
        return [], Assessment([]), 1
    learning, share = signal.learning(), 0.5 if signal.is_long else 1
    residual = learning.residual(workers)
    whitened = Whitened(residual, workers)
    time_s = (np.arange(WAVEFORM)[:, None] - WAVEFORM // 2) / signal.rate.fs_hz
    taper = np.clip((MUAP_HALF_WIDTH_S - abs(time_s)) / _TAPER_S, 0, 1)
    taper = np.sin(taper * np.pi / 2, dtype=np.float32) ** 2
    resampler = (taper * _resampler(units, time_s, signal.rate.fs_hz)).astype(np.float32)
    used = [rows[channel] for channel in signal.channels]
    waveforms: list[Float32Array] = [
        np.asarray(resampler @ units[i].muap_uv[used].T @ residual.basis, np.float32) for i in known
    ]
    shifts = best_shifts(whitened.template(np.stack(waveforms), 2 * TEMPLATE), TEMPLATE)
    seeds = [np.roll(w, -shift, axis=0) for w, shift in zip(waveforms, shifts, strict=True)]
    pursuit = Pursuit(residual, workers, seed=0, expected=seeds)
    trains = pursuit.run(_ROUNDS, progress_between(progress, 0, share))
    if not trains:
        return [], Assessment([]), 1
    means = [
        np.einsum("s,stc->tc", residual.shares(t.ticks).mean(axis=1), t.stages) for t in trains
    ]
    centres = [peak_lag(mean) for mean in means]
    waveforms += [taper * np.roll(w, -lag, axis=0) for w, lag in zip(means, centres, strict=True)]
    counts = [len(units[i].discharges) for i in known] + [len(train.ticks) for train in trains]
    similarity, lags = _compare(waveforms, np.array(counts), len(known), whitened)
    del whitened
    similarity[similarity < _LEAST_SIMILARITY] = 0
    best = zip(*linear_sum_assignment(similarity, maximize=True), strict=True)
    pairs = [pair for pair in best if similarity[pair]]
    wanted = {trains[column]: int(centres[column] - lags[row, column]) for row, column in pairs}
    found = follow(signal, learning, pursuit, wanted, workers, progress_between(progress, share, 1))
    return [known[row] for row, _ in pairs], found, residual.stages


def _resampler(units: UnitSet, time_s: FloatArray, fs_hz: float) -> Float32Array:
    """(times, samples of ``muap_uv``): interpolates a waveform with a Lanczos kernel."""
    band_hz = min(fs_hz, units.fs_hz)
    apart = band_hz * (time_s - units.muap_time_s)
    kernel = np.sinc(apart) * np.sinc(apart / 8) * (abs(apart) < 8)
    return np.asarray(kernel * band_hz / units.fs_hz, dtype=np.float32)


def _compare(
    waveforms: list[Float32Array], counts: IntArray, known: int, whitened: Whitened
) -> tuple[FloatArray, IntArray]:
    """The similarity of each known waveform to each of the rest, and the lag of the latter.

    Similarity is 1 less the squared distance of the whitened waveforms over their summed energy.
    """
    templates = Templates(waveforms, whitened, _COMPARED)
    frame_energy = whitened.energy(np.array(0), len(whitened.frames)) / len(whitened.frames)
    # An average keeps some of the signal that it was taken from, which is not the unit's energy.
    noise = _COMPARED * frame_energy / counts
    energies = np.maximum(templates.energies - noise, templates.energies / 3)
    overlaps = templates.overlaps[:known, :, known:]
    scale = energies[:known, None] + energies[known:]
    return 2 * overlaps.max(axis=1) / scale, templates.lags[:known, known:]
