"""Motor units as plain values, for JSON. Channels count from 1, as in all outputs."""

from myoarray._units.values import MotorUnit, UnitSet

MEASURES = (
    "sil",
    "pnr_db",
    "mean_rate_hz",
    "interval_cov",
    "recruitment_force",
    "derecruitment_force",
    "cv_m_s",
    "cv_se_m_s",
)
"""The attributes of a MotorUnit that are one number each, and in every version of its file."""
EVIDENCE = ("accuracy", "threshold")
"""Those that version 2 adds."""


def summarize(units: UnitSet) -> dict[str, object]:
    """All but the sources and waveforms."""
    numbers = units.channel_numbers
    return {
        "method": units.method,
        "fs_hz": units.fs_hz,
        "samples": units.samples,
        "start_s": units.start_s,
        "bad_channels": {numbers[channel]: why for channel, why in units.bad_channels.items()},
        "rejected": dict(units.rejected),
        "cautions": list(units.cautions),
        "units": [_summarize_unit(unit, numbers) for unit in units],
    }


def _summarize_unit(unit: MotorUnit, numbers: tuple[int, ...]) -> dict[str, object]:
    return {name: getattr(unit, name) for name in MEASURES + EVIDENCE} | {
        "cv_reason": unit.cv_reason,
        "cv_channels": [[numbers[channel] for channel in run] for run in unit.cv_channels],
        "discharges": unit.discharges,
        "doubtful": unit.doubtful,
        "doubt": unit.doubt,
    }
