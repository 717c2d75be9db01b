"""From discharge trains to described motor units."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from myoarray._model.arrays import Float32Array, IntArray, read_only
from myoarray._model.grid import Grid
from myoarray._model.recording import Recording
from myoarray._units import measures
from myoarray._units.values import MotorUnit, UnitSet, muap_half_width
from myoarray._units.velocity import unit_velocity
from myoarray._units.waveforms import triggered_sums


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
    """Describe each train, in the order given.

    ``cleaned_uv`` has the shape of ``recording.emg_uv``. Trains are in its samples, and may be
    empty. A source is a pulse train (see ``measures.pulse_train``) of any scale, with
    one value a sample and its peaks at the discharges.
    """

    def along_columns(grid: Grid | None) -> tuple[MotorUnit, ...]:
        return tuple(
            _build_unit(
                recording,
                cleaned_uv,
                grid,
                set(bad_channels),
                np.unique(train).astype(np.int64),
                source,
            )
            for train, source in zip(discharges, sources, strict=True)
        )

    grid = recording.grid
    units = along_columns(grid)
    # The grid may have been laid across the fibres. Single differentials fix the direction.
    can_turn = recording.montage == "monopolar" and grid and grid.columns > 1 and not grid.closed
    if grid and can_turn and 2 * _count_velocities(units) < len(units):
        units = max(units, along_columns(grid.transposed()), key=_count_velocities)
    return UnitSet(
        _units=units,
        method=method,
        rejected={reason: int(count) for reason, count in (rejected or {}).items() if count},
        fs_hz=recording.fs_hz,
        samples=recording.samples,
        start_s=recording.start_s,
        grid=recording.grid,
        montage=recording.montage,
        channel_numbers=recording.channel_numbers,
        _inputs=recording._inputs,
        bad_channels={int(channel): str(reason) for channel, reason in bad_channels.items()},
    )


def _count_velocities(units: Sequence[MotorUnit]) -> int:
    return sum(not unit.cv_reason for unit in units)


def _build_unit(
    recording: Recording,
    cleaned_uv: Float32Array,
    grid: Grid | None,
    bad_channels: set[int],
    discharges: IntArray,
    source: Float32Array | None,
) -> MotorUnit:
    fs_hz = recording.fs_hz
    sil = pnr_db = math.nan
    if source is not None:
        height = source[discharges].mean(dtype=np.float64) if len(discharges) else 0.0
        source = read_only((source / float(height if height > 0 else 1)).astype(np.float32))
        sil = measures.silhouette(source, discharges, fs_hz)
        pnr_db = measures.pulse_to_noise_db(source, discharges, fs_hz)
    firing = measures.firing(discharges, fs_hz)
    force = recording.aux.get("force")
    span = measures.sustained_span(discharges, fs_hz)
    forces = (math.nan, math.nan) if force is None or span is None else force[list(span)]
    sums = triggered_sums(cleaned_uv, discharges, muap_half_width(fs_hz))
    velocity = unit_velocity(sums, recording, grid, bad_channels)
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
    )
