"""Firing measures as plain data and as rows. Units and contractions count from 1."""

from collections.abc import Iterator, Mapping
from typing import Any

UNIT_MEASURES = (
    *("recruitment_s", "recruitment_force", "recruitment_pct", "recruitment_rate_hz"),
    *("derecruitment_s", "derecruitment_force", "derecruitment_pct", "derecruitment_rate_hz"),
    *("steady_rate_hz", "steady_interval_cov", "delta_f_hz"),
)
FORCE_MEASURES = ("steady_force", "force_cov")
POOL_MEASURES = (
    *("coherence_limit", "coherence_delta", "coherence_alpha", "coherence_beta", "common_input"),
)
FIRING_COLUMNS = (
    *("contraction", "motor_unit", "discharges", *UNIT_MEASURES, "delta_f_pairs"),
    *("steady_start_s", "steady_stop_s", *FORCE_MEASURES, "group_size", *POOL_MEASURES, "reasons"),
)
_TRACES = ("time_s", "smoothed_rate_hz", "cumulative_train")


def firing_data(firing: Any) -> dict[str, Any]:
    """A `FiringMeasures` for JSON: every attribute by name, but the traces over time."""

    def of_unit(unit: Any) -> dict[str, Any]:
        return {**vars(unit), "delta_f_controls": _from_one(unit.delta_f_controls)}

    return {
        "left_out": _from_one(firing.left_out),
        "cautions": firing.cautions,
        "contractions": [
            {name: value for name, value in vars(each).items() if name not in _TRACES}
            | {"units": [of_unit(unit) for unit in each.units]}
            | {"pooled_units": [index + 1 for index in each.pooled_units]}
            for each in firing.contractions
        ],
    }


def firing_rows(data: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """`FIRING_COLUMNS` by name, from `firing_data`. A contraction's own measures are repeated."""
    for contraction, each in enumerate(data["contractions"], 1):
        start_s, stop_s = each["steady_s"] or (float("nan"),) * 2
        for number, unit in enumerate(each["units"], 1):
            yield {
                **each,
                **unit,
                "contraction": contraction,
                "motor_unit": number,
                "delta_f_pairs": len(unit["delta_f_controls"]),
                "steady_start_s": start_s,
                "steady_stop_s": stop_s,
                "reasons": _by_reason(unit["reasons"] | each["reasons"]),
            }


def _by_reason(reasons: Mapping[str, str]) -> str:
    names: dict[str, list[str]] = {}
    for name, why in reasons.items():
        names.setdefault(why, []).append(name)
    return "; ".join(f"{', '.join(own)}: {why}" for why, own in names.items())


def _from_one(by_unit: Mapping[int, Any]) -> dict[int, Any]:
    return {index + 1: value for index, value in by_unit.items()}
