"""Conduction velocity over a recording, with no hand-picking of channels."""

from collections.abc import Sequence

import numpy as np

from myoarray._core import velocity as core
from myoarray._model.arrays import FloatArray, Progress, read_only
from myoarray._model.checks import require_positive
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording, require_recording
from myoarray._prepare.placement.finding import place
from myoarray._prepare.placement.lines import require_grid
from myoarray._prepare.placement.result import Placement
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
from myoarray._velocity.track import VelocityTrack
from myoarray._velocity.trend import fit_trend

_SHORTEST_EPOCH_S = 0.05  # a few action potentials
_MOST_RELATIVE_ERROR = 0.1  # as large as most effects of fatigue
_MEDIAN_STEP_SDS = 0.954  # the median distance between two draws of a normal distribution
_LEAST_RELATIVE_FIT = 0.5  # of the recording's median


def conduction_velocity(
    recording: Recording,
    epoch_s: float = 0.5,
    *,
    channels: Sequence[int] | None = None,
    placement: Placement | None = None,
    band_hz: tuple[float, float] = BAND_HZ,
    progress: Progress | None = None,
) -> VelocityTrack:
    """Estimate conduction velocity, amplitude and frequency in consecutive epochs.

    The channels are chosen once, for the whole recording, so that slopes mean something. On a grid
    the fibres' angle is estimated, and the velocity is that along the fibres.

    Parameters
    ----------
    recording
        It needs a grid with 4 electrodes in a line (3 single differentials), and 500 Hz or more.
    epoch_s
        The length of the spans that each give one velocity, in seconds. Longer ones are more
        precise; shorter ones follow faster changes.
    channels
        One line of electrodes in spatial order, from 0, in place of the automatic choice.
    placement
        From `find_placement`: the same channels as in other trials, in place of that choice.
    band_hz
        The pass band.
    progress
        Called with the share of the work that is done, and a few words.

    Returns
    -------
    VelocityTrack
        An epoch that cannot be trusted is NaN, with a reason. At rest, none is valid.

    Raises
    ------
    InputError
        If the grid is missing or too small, the rate too low, or the recording too short.

    Examples
    --------
    >>> rec = ma.simulate(duration_s=1, units=12, cv_m_s=4.0, fibre_angle_deg=20).recording
    >>> track = ma.conduction_velocity(rec)
    >>> round(track.median_m_s), round(track.fibre_angle_deg, -1)
    (4, 20.0)
    """
    require_recording(recording)
    epoch_samples(recording, epoch_s)  # refuse before the work
    report = progress or (lambda _share, _step: None)
    report(0.0, "screening channels")
    prepared = Prepared(recording, band_hz)
    report(0.4, "choosing channels")
    return track_velocity(prepared, place(prepared, channels, placement), epoch_s, report)


def track_velocity(
    prepared: Prepared, placement: Placement, epoch_s: float, report: Progress
) -> VelocityTrack:
    """`conduction_velocity` of a recording that is prepared and placed already."""
    recording = prepared.recording
    samples = epoch_samples(recording, epoch_s)
    count = recording.samples // samples
    if placement.runs:
        (cv, se, fit, *measures), reason = _measure(prepared, placement, samples, report)
    else:
        cv, se, fit, *measures = np.full((3 + len(MEASURES), count), np.nan)
        reason = (placement.reason,) * count
    valid = np.array([not why for why in reason])
    cv, se = np.where(valid, cv, np.nan), np.where(valid, se, np.nan)
    time_s = recording.start_s + (np.arange(count) + 0.5) * samples / recording.fs_hz
    series = dict(zip(("cv_m_s", *MEASURES), map(read_only, (cv, *measures)), strict=True))
    trends = {name: fit_trend(time_s, np.where(valid, v, np.nan)) for name, v in series.items()}
    parts = by_contraction(prepared, time_s, samples / recording.fs_hz, valid, series)
    median_m_s = float(np.median(cv[valid])) if valid.any() else np.nan
    # Without one valid epoch nothing bears the geometry out.
    shown = placement if valid.any() or not placement.runs else Placement()
    report(1.0, "done")
    return VelocityTrack(
        time_s=read_only(time_s),
        se_m_s=read_only(se),
        fit=read_only(fit),
        valid=read_only(valid),
        reason=reason,
        median_m_s=median_m_s,
        median_interval_m_s=_interval_m_s(cv[valid], se[valid], placement),
        slope_m_s_per_s=trends["cv_m_s"].slope_per_s,
        trends=trends,
        channels=placement.channels,
        runs=placement.runs,
        axis=shown.axis,
        innervation_zone_mm=shown.innervation_zone_mm,
        fibre_angle_deg=shown.fibre_angle_deg,
        fibre_angle_se_deg=shown.fibre_angle_se_deg,
        quality=prepared.quality,
        cautions=(*placement.cautions, *parts.cautions) if valid.any() else (),
        epoch_s=samples / recording.fs_hz,
        band_hz=prepared.band_hz,
        contractions=parts.contractions,
        contraction=read_only(parts.number),
        steady=read_only(parts.steady),
        **series,
    )


def _interval_m_s(cv: FloatArray, se: FloatArray, placement: Placement) -> tuple[float, float]:
    """The median's 95 % interval: the placement's bias, joined with the scatter of the epochs."""
    if not len(cv):
        return np.nan, np.nan
    logs = np.log(cv)
    # Steps between successive epochs show their noise, and leave out fatigue and effort.
    steps = np.abs(np.diff(logs))
    noise = max(np.median(se / cv), np.median(steps) / _MEDIAN_STEP_SDS if len(steps) else 0)
    by_chance = 1.96 * np.sqrt(np.pi / 2 / len(cv)) * noise
    below, above = np.hypot(placement._scale.log_interval, by_chance)
    return float(np.median(cv) * np.exp(-below)), float(np.median(cv) * np.exp(above))


def epoch_samples(recording: Recording, epoch_s: float) -> int:
    """The length of an epoch, if the recording allows one."""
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
    prepared: Prepared, placement: Placement, samples: int, report: Progress
) -> tuple[FloatArray, tuple[str, ...]]:
    """Rows of CV, standard error, fit and the fatigue measures; and each epoch's reason."""
    rec, runs, rows = prepared.recording, placement.runs, placement.channels
    scale = placement._scale
    check_sampling(samples, rec.fs_hz, scale.spacing_mm, MIN_CV_M_S)
    usable = prepared.usable(np.arange(rec.samples // samples) * samples, samples)
    weights = np.concatenate([run.weights(usable) for run in runs], axis=1)
    lengths = [len(run.channels) - run.order for run in runs]
    layout = [(sum(lengths[:i]), lengths[i], run.direction < 0) for i, run in enumerate(runs)]
    parts = []
    for start, piece in prepared.pieces(rows, multiple=samples):
        report(0.6 + 0.4 * start / rec.samples, "measuring epochs")
        count = piece.shape[1] // samples
        signals = np.concatenate(
            [run.double_differentials(piece[:, : count * samples], rows) for run in runs]
        )
        here = weights[start // samples :][:count]
        estimates = core.pooled_epochs(
            signals,
            layout,
            here,
            range(0, count * samples, samples),
            samples,
            rec.fs_hz,
            scale.spacing_mm,
            MIN_CV_M_S,
            MAX_CV_M_S,
            scale.velocity_m_s,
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
    lost = 2 * weights.sum(axis=1) <= sum(sum(run._weights) for run in runs)
    reason[lost] = "clipped or missing samples"
    valid = reason == ""
    if scale.is_along_fibres and valid.any():
        # At an angle a run's delay depends on frequency, which each epoch weights in its own way.
        # So the epochs show the change, and the whole grid sets the level, over the same times.
        seen = np.bincount(np.array(scale.middles) // samples, minlength=len(cv))[: len(cv)]
        power = (seen + 1e-6) * measures_by_name[0] ** 2
        level = scale.velocity_m_s * np.average(1 / cv[valid], weights=power[valid])
        cv, se = cv * level, se * level
    return np.array([cv, se, np.where(lost, np.nan, fit), *measures_by_name]), tuple(reason)
