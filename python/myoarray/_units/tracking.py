"""Known units in another recording.

Their waveforms seed a short decomposition of it. The units that it finds beside them keep a
known unit from taking a stranger's discharges. What comes out is matched to the known waveforms.
"""

import numpy as np

from myoarray._model.arrays import Float32Array, FloatArray, IntArray, Progress
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording, require_recording
from myoarray._runtime.progress import progress_between
from myoarray._runtime.workers import Workers, working
from myoarray._units.building import build_units
from myoarray._units.preparation import WorkingSignal, prepare
from myoarray._units.search.candidates import best_shifts
from myoarray._units.search.pursuit import Pursuit
from myoarray._units.search.residual import WAVEFORM, Residual
from myoarray._units.search.resolving import TEMPLATE, Templates
from myoarray._units.search.timing import peak_lag
from myoarray._units.search.whitening import Whitened
from myoarray._units.values import MUAP_HALF_WIDTH_S, UnitSet

_SHORTEST_S = 2.0
_ROUNDS = 8
_TAPER_S = 0.005
_COMPARED = 80  # frames
_LEAST_SIMILARITY = 0.75

_Tracks = dict[int, tuple[IntArray, Float32Array]]


def track_units(
    units: UnitSet,
    recording: Recording,
    *,
    threads: int | None = None,
    progress: Progress | None = None,
) -> UnitSet:
    """The same units in the same order. One that is not found has no discharges."""
    require_recording(recording)
    if (recording.channels, recording.montage) != (len(units.channel_numbers), units.montage):
        raise InputError(
            f"The units come from {len(units.channel_numbers)} {units.montage} channels, but this "
            f"recording has {recording.channels} {recording.montage} ones. Read it with the same "
            "channels and montage."
        )
    overall = progress_between(progress, 0, 1)
    with working(threads) as workers:
        overall(0, "Cleaning")
        prepared = prepare(recording, _SHORTEST_S, left_out=units.bad_channels)
        tracks = _track(units, prepared, workers, progress_between(progress, 0.05, 0.92))
        overall(0.92, "Describing the units")
        absent = (np.empty(0, dtype=np.int64), None)
        found = [tracks.get(index, absent) for index in range(len(units))]
        result = build_units(
            recording,
            prepared.cleaned.emg_uv,
            [discharges for discharges, _ in found],
            [pulses for _, pulses in found],
            method=units.method,
            bad_channels=prepared.cleaned.quality.bad_channels,
        )
    overall(1, "Done")
    return result


def _track(
    units: UnitSet, prepared: WorkingSignal, workers: Workers, progress: Progress
) -> _Tracks:
    from scipy.optimize import linear_sum_assignment

    known = [i for i, unit in enumerate(units) if len(unit.discharges) and unit.muap_uv.any()]
    if not (known and prepared.channels):
        return {}
    residual = Residual(prepared.signal(workers), prepared.rate.fs_hz, workers)
    whitened = Whitened(residual, workers)
    time_s = (np.arange(WAVEFORM)[:, None] - WAVEFORM // 2) / prepared.rate.fs_hz
    taper = np.clip((MUAP_HALF_WIDTH_S - abs(time_s)) / _TAPER_S, 0, 1)
    taper = np.sin(taper * np.pi / 2, dtype=np.float32) ** 2
    resampler = taper * _resampler(units, time_s, prepared.rate.fs_hz)
    waveforms = [resampler @ units[i].muap_uv[prepared.channels].T @ residual.basis for i in known]
    wide = np.stack([whitened.template(waveform, 2 * TEMPLATE) for waveform in waveforms])
    shifts = best_shifts(wide, TEMPLATE)
    seeds = [np.roll(w, -shift, axis=0) for w, shift in zip(waveforms, shifts, strict=True)]
    findings = Pursuit(residual, workers, seed=0, expected=seeds).run(_ROUNDS, progress)
    if not findings:
        return {}
    centres = [peak_lag(finding.waveform) for finding in findings]
    for finding, centre in zip(findings, centres, strict=True):
        waveforms.append(taper * np.roll(finding.waveform, -centre, axis=0))
    counts = [len(units[i].discharges) for i in known] + [len(f.times) for f in findings]
    similarity, lags = _compare(waveforms, np.array(counts), len(known), whitened)
    similarity[similarity < _LEAST_SIMILARITY] = 0
    return {
        known[row]: prepared.restore(*findings[column].delayed(centres[column] - lags[row, column]))
        for row, column in zip(*linear_sum_assignment(similarity, maximize=True), strict=True)
        if similarity[row, column]
    }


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
    return 2 * overlaps.max(axis=1) / scale, overlaps.argmax(axis=1) - (_COMPARED - 1)
