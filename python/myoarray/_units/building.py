"""From discharge trains to described motor units."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from myoarray._model.arrays import Float32Array, IntArray, read_only
from myoarray._model.recording import Recording
from myoarray._prepare.placement.finding import own_choice
from myoarray._prepare.placement.result import Choice
from myoarray._prepare.prepared import Prepared
from myoarray._runtime.workers import working
from myoarray._units import measures
from myoarray._units.assessment import Assessed, Assessment, assess
from myoarray._units.preparation import WorkingSignal
from myoarray._units.values import MotorUnit, UnitSet, muap_half_width
from myoarray._units.velocity import UnitVelocity, unit_velocities
from myoarray._units.waveforms import TriggeredSums, prepared_sums, triggered_sums


def describe_trains(
    prepared: Prepared,
    discharges: Sequence[IntArray],
    *,
    method: str,
    sources: Sequence[Float32Array | None] | None = None,
    threads: int | None = None,
) -> UnitSet:
    """Waveforms, accuracy, doubts and all other measures of any trains, in the order given.

    See `assess` for the trains. ``sources`` are pulse trains to keep instead of ours.
    """
    with working(threads) as workers:
        trains, whitening = assess(prepared, discharges, workers)
        if sources is not None:
            pairs = zip(trains, map(_own_copy, sources), strict=True)
            trains = [train._replace(source=source, threshold=math.nan) for train, source in pairs]
        signal = WorkingSignal(prepared, with_rests=True)
        return describe(signal, Assessment(trains, whitening), method=method)


def describe(
    signal: WorkingSignal, assessment: Assessment, *, method: str, beside: Sequence[MotorUnit] = ()
) -> UnitSet:
    """Add waveforms and measures. The sources are scaled in place.

    ``beside`` are the recording's other units, if they are described already.
    """
    trains, whitening = assessment
    half_width = muap_half_width(signal.recording.fs_hz)
    sums = prepared_sums(signal.prepared, [train.discharges for train in trains], half_width)
    for own in sums:
        own.sums_uv[:, list(signal.bad_channels)] = 0
    fibres = own_choice(signal.prepared) if trains else None
    units = _described(signal.recording, trains, sums, method, signal.bad_channels, fibres, beside)
    return replace(units, whitening=None if whitening is None else read_only(whitening))


def build_units(
    recording: Recording,
    cleaned_uv: Float32Array,
    discharges: Sequence[IntArray],
    sources: Sequence[Float32Array | None] | Float32Array,
    *,
    method: str,
    bad_channels: Mapping[int, str],
    rejected: Mapping[str, int] | None = None,
) -> UnitSet:
    """Describe each train, in the order given, without judging it.

    ``cleaned_uv`` has the shape of ``recording.emg_uv``. Trains are in its samples, and may be
    empty. A source is a pulse train (see ``measures.pulse_train``) of any scale, with
    one value a sample and its peaks at the discharges.
    """
    trains = [
        Assessed(np.unique(train).astype(np.int64), _own_copy(source))
        for train, source in zip(discharges, sources, strict=True)
    ]
    half_width = muap_half_width(recording.fs_hz)
    sums = [triggered_sums(cleaned_uv, train.discharges, half_width) for train in trains]
    counts = {reason: int(count) for reason, count in (rejected or {}).items() if count}
    fibres = own_choice(Prepared(recording)) if recording.grid else None
    return replace(
        _described(recording, trains, sums, method, bad_channels, fibres), rejected=counts
    )


def _own_copy(source: Float32Array | None) -> Float32Array | None:
    return None if source is None else np.array(source, dtype=np.float32)


def _described(
    recording: Recording,
    trains: list[Assessed],
    sums: list[TriggeredSums],
    method: str,
    bad_channels: Mapping[int, str],
    fibres: Choice | None,
    beside: Sequence[MotorUnit] = (),
) -> UnitSet:
    discharges = [train.discharges for train in trains] + [unit.discharges for unit in beside]
    # With no count, an average is taken out of the others but gets no velocity itself.
    every = sums + [TriggeredSums(unit.muap_uv[None], np.zeros(1, np.int64)) for unit in beside]
    velocities = unit_velocities(every, discharges, recording, bad_channels, fibres)[: len(sums)]
    units = tuple(
        _measured(recording, *unit) for unit in zip(trains, sums, velocities, strict=True)
    )
    return UnitSet(
        _units=units,
        method=method,
        rejected={},
        fs_hz=recording.fs_hz,
        samples=recording.samples,
        start_s=recording.start_s,
        grid=recording.grid,
        montage=recording.montage,
        channel_numbers=recording.channel_numbers,
        _inputs=recording._inputs,
        bad_channels={int(channel): str(reason) for channel, reason in bad_channels.items()},
    )


def _measured(
    recording: Recording, train: Assessed, sums: TriggeredSums, velocity: UnitVelocity
) -> MotorUnit:
    fs_hz, discharges, source = recording.fs_hz, train.discharges, train.source
    sil = pnr_db = threshold = math.nan
    if source is not None:
        height = float(source[discharges].mean(dtype=np.float64)) if len(discharges) else 0.0
        height = height if height > 0 else 1
        source /= np.float32(height)
        source, threshold = read_only(source), train.threshold / height
        sil = measures.silhouette(source, discharges, fs_hz)
        pnr_db = measures.pulse_to_noise_db(source, discharges, fs_hz)
    firing = measures.firing(discharges, fs_hz)
    force = recording.aux.get("force")
    span = measures.sustained_span(discharges, fs_hz)
    forces = (math.nan, math.nan) if force is None or span is None else force[list(span)]
    return MotorUnit(
        discharges=read_only(discharges),
        source=source,
        sil=sil,
        pnr_db=pnr_db,
        mean_rate_hz=firing.mean_rate_hz,
        interval_cov=firing.interval_cov,
        recruitment_force=float(forces[0]),
        derecruitment_force=float(forces[1]),
        muap_uv=read_only(sums.average_uv),
        cv_m_s=velocity.cv_m_s,
        cv_se_m_s=velocity.se_m_s,
        cv_reason=velocity.reason,
        cv_channels=velocity.channels,
        accuracy=train.accuracy,
        doubtful=read_only(train.doubtful),
        doubt=read_only(train.doubt),
        threshold=threshold,
    )
