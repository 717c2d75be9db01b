"""Conduction velocity over a recording, with no hand-picking of channels."""

from collections.abc import Sequence

import numpy as np

from myoarray._core import velocity as core
from myoarray._model.arrays import FloatArray, Progress, read_only
from myoarray._model.checks import require_positive
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording, require_recording
from myoarray._prepare.prepared import BAND_HZ, Prepared
from myoarray._velocity.contractions import by_contraction
from myoarray._velocity.estimate import (
    LOWEST_RATE_HZ,
    MAX_CV_M_S,
    MIN_CV_M_S,
    VERDICTS,
    check_sampling,
)
from myoarray._velocity.fatigue import MEASURES, epoch_measures
from myoarray._velocity.selection import Selection, require_grid, select_channels
from myoarray._velocity.track import VelocityTrack
from myoarray._velocity.trend import fit_trend

_SHORTEST_EPOCH_S = 0.05
_MOST_RELATIVE_ERROR = 0.1
_LEAST_RELATIVE_FIT = 0.5  # of the recording's median


def conduction_velocity(
    recording: Recording,
    epoch_s: float = 0.5,
    *,
    channels: Sequence[int] | None = None,
    band_hz: tuple[float, float] = BAND_HZ,
    progress: Progress | None = None,
) -> VelocityTrack:
    """Estimate conduction velocity, amplitude and frequency in consecutive epochs.

    The channels are chosen once, for the whole recording, so that slopes mean something.
    ``channels``, one line of electrodes in spatial order, overrides that choice.
    """
    require_recording(recording)
    _epoch_samples(recording, epoch_s)  # refuse before the work
    if progress:
        progress(0.0, "screening channels")
    return track_velocity(Prepared(recording, band_hz), epoch_s, channels, progress)


def track_velocity(
    prepared: Prepared,
    epoch_s: float = 0.5,
    channels: Sequence[int] | None = None,
    progress: Progress | None = None,
) -> VelocityTrack:
    """`conduction_velocity` of a recording that is prepared already."""
    recording = prepared.recording
    samples = _epoch_samples(recording, epoch_s)
    report = progress or (lambda _share, _step: None)
    report(0.2, "choosing channels")
    selection = select_channels(prepared, channels)

    count = recording.samples // samples
    if selection.runs:
        (cv, se, fit, *measures), reason = _measure(prepared, selection, samples, report)
    else:
        cv, se, fit, *measures = np.full((3 + len(MEASURES), count), np.nan)
        reason = (selection.reason,) * count
    valid = np.array([not why for why in reason])
    cv, se = np.where(valid, cv, np.nan), np.where(valid, se, np.nan)
    time_s = recording.start_s + (np.arange(count) + 0.5) * samples / recording.fs_hz
    series = dict(zip(("cv_m_s", *MEASURES), map(read_only, (cv, *measures)), strict=True))
    trends = {name: fit_trend(time_s, np.where(valid, v, np.nan)) for name, v in series.items()}
    parts = by_contraction(prepared, time_s, samples / recording.fs_hz, valid, series)
    report(1.0, "done")
    return VelocityTrack(
        time_s=read_only(time_s),
        se_m_s=read_only(se),
        fit=read_only(fit),
        valid=read_only(valid),
        reason=reason,
        median_m_s=float(np.median(cv[valid])) if valid.any() else np.nan,
        slope_m_s_per_s=trends["cv_m_s"].slope_per_s,
        trends=trends,
        channels=tuple(selection.channels),
        runs=selection.runs,
        axis=selection.axis,
        innervation_zone_mm=selection.innervation_zone_mm,
        quality=prepared.quality,
        cautions=(*selection.cautions, *parts.cautions) if valid.any() else (),
        epoch_s=samples / recording.fs_hz,
        band_hz=prepared.band_hz,
        contractions=parts.contractions,
        contraction=read_only(parts.number),
        steady=read_only(parts.steady),
        **series,
    )


def _epoch_samples(recording: Recording, epoch_s: float) -> int:
    require_positive(epoch_s=epoch_s)
    fs_hz, grid = recording.fs_hz, require_grid(recording.grid)
    if fs_hz < LOWEST_RATE_HZ:
        raise InputError(
            f"A rate of {fs_hz:g} Hz is too low for conduction velocity between electrodes "
            f"{grid.ied_mm:.3g} mm apart. Check fs_hz (--fs-hz), or record at 1000 Hz or more."
        )
    if epoch_s < _SHORTEST_EPOCH_S:
        raise InputError(
            f"epoch_s (--epoch-s) must be {_SHORTEST_EPOCH_S} s or more, got {epoch_s:g}."
        )
    if epoch_s * fs_hz >= recording.samples + 0.5:
        raise InputError(
            f"The recording lasts {recording.duration_s:.3g} s, too short for one epoch of "
            f"{epoch_s:g} s. Use more samples, or a smaller epoch_s (--epoch-s)."
        )
    samples = round(epoch_s * fs_hz)
    check_sampling(samples, fs_hz, grid.ied_mm, MIN_CV_M_S)
    return samples


def _measure(
    prepared: Prepared, selection: Selection, samples: int, report: Progress
) -> tuple[FloatArray, tuple[str, ...]]:
    """Rows of CV, standard error, fit and the fatigue measures; and each epoch's reason."""
    rec, runs, rows = prepared.recording, selection.runs, selection.channels
    check_sampling(samples, rec.fs_hz, selection.ied_mm, MIN_CV_M_S)
    usable = prepared.usable(np.arange(rec.samples // samples) * samples, samples)
    present = np.concatenate([run.present(usable) for run in runs], axis=1)
    lengths = [len(run.channels) - run.order for run in runs]
    layout = [(sum(lengths[:i]), lengths[i], run.direction < 0) for i, run in enumerate(runs)]
    parts = []
    for start, piece in prepared.pieces(rows, multiple=samples):
        report(0.6 + 0.4 * start / rec.samples, "measuring epochs")
        count = piece.shape[1] // samples
        signals = np.concatenate(
            [run.double_differentials(piece[:, : count * samples], rows) for run in runs]
        )
        here = present[start // samples :][:count]
        estimates = core.pooled_epochs(
            signals,
            layout,
            here,
            range(0, count * samples, samples),
            samples,
            rec.fs_hz,
            selection.ied_mm,
            MIN_CV_M_S,
            MAX_CV_M_S,
            selection.cv_m_s,
            prepared.band_hz[1],
        )
        measures = epoch_measures(signals.reshape(len(signals), count, samples), here, rec.fs_hz)
        parts.append(np.concatenate([estimates.T, measures]))
    cv, se, _, fit, verdict, *measures_by_name = np.concatenate(parts, axis=1)

    reason = np.array(VERDICTS, dtype=object)[verdict.astype(int)]
    sound = verdict == 0
    if sound.any():
        reason[sound & (se > _MOST_RELATIVE_ERROR * cv)] = "standard error above 10 %"
        reason[sound & (fit < _LEAST_RELATIVE_FIT * np.median(fit[sound]))] = (
            "much poorer fit than the other epochs"
        )
    # With other channels the epoch would not be comparable with the rest.
    lost = 2 * present.sum(axis=1) <= sum(int(run.present().sum()) for run in runs)
    reason[lost] = "clipped or missing samples"
    return np.array([cv, se, np.where(lost, np.nan, fit), *measures_by_name]), tuple(reason)
