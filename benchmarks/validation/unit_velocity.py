"""Each unit's CV against the truth, from its true discharges, and on the vendor's units."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

import myoarray as ma
from harness import data_path
from manual import write_table
from myoarray._prepare.prepared import Prepared
from myoarray._units.building import build_units
from validation._halfspace import Muscle, half_space

_SEEDS = range(10_000, 10_004)
_SECONDS, _UNITS = 10, 20
_SQUARE = ma.Grid.rectangular(8, 8, ied_mm=10)
_BARE = {"fat_mm": 0, "skin_mm": 0, "shallowest_mm": 2}


def _ours(grid: ma.Grid | None = None, /, **options: Any) -> Muscle:
    sim = ma.simulate(grid, duration_s=_SECONDS, units=_UNITS, **options)
    speeds = np.array([unit.cv_m_s for unit in sim.units])
    return Muscle(sim.recording, np.nan, speeds, [unit.discharges for unit in sim.units])


_second = partial(half_space, _SQUARE, seconds=_SECONDS, units=_UNITS)
_CASES: dict[str, Callable[..., Muscle]] = {
    "13 x 5 at 8 mm": _ours,
    "The same at 10 dB": partial(_ours, snr_db=10),
    "The same, from tendon to tendon": partial(_ours, innervation_zone_mm=48, fibre_length_mm=100),
    "A line of 8 at 5 mm": partial(_ours, ma.Grid.linear(8, ied_mm=5)),
    "Half-space, zone under 8 x 8": partial(_ours, _SQUARE, innervation_zone_mm=33, **_BARE),
    "Half-space, 13 x 5 at 20 degrees": partial(_ours, fibre_angle_deg=20, **_BARE),
    "Second simulator, zone under 8 x 8": partial(_second, zone_mm=33),
    "Second simulator, 8 x 8 at 20 degrees": partial(_second, angle_deg=20),
}


def measured(muscle: Muscle) -> list[tuple[float, float]]:
    """For each unit, the relative error and standard error of its velocity; NaN with none."""
    recording, trains = muscle.recording, muscle.discharges
    cleaned = Prepared(recording).whole()
    units = build_units(
        recording, cleaned, trains, [None] * len(trains), method="", bad_channels={}
    )
    pairs = zip(units, muscle.unit_cv_m_s, strict=True)
    return [(unit.cv_m_s / truth - 1, unit.cv_se_m_s / truth) for unit, truth in pairs]


def _row(name: str, make: Callable[..., Muscle]) -> list[str]:
    every = np.concatenate([measured(make(seed=seed)) for seed in _SEEDS])
    errors, ses = every[np.isfinite(every[:, 0])].T
    return [
        name,
        f"{len(errors)} of {len(every)}",
        f"{100 * np.median(errors):+.1f} %",
        f"{100 * np.mean(abs(errors) <= 0.05):.0f} %",
        f"{100 * np.mean(abs(errors) <= 2 * ses):.0f} %",
    ]


def main() -> None:
    header = ["Case", "Units with a CV", "Median error", "Within 5 %", "Within 2 SE"]
    write_table("unit_velocity.simulated", header, (_row(*case) for case in _CASES.items()))
    units = ma.load_units(data_path("recordings/vastus_lateralis.mat"))
    cells = [u.cv_reason or f"{u.cv_m_s:.2f} ± {u.cv_se_m_s:.2f}" for u in units]
    write_table("unit_velocity.vendor", ["Vendor unit", *"12345"], [["CV ± SE (m/s)", *cells]])
