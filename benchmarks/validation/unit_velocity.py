"""Each unit's CV against the truth, from its true discharges, and on the vendor's units."""

from typing import Any

import numpy as np

import myoarray as ma
from harness import data_path, markdown_table
from myoarray._io.reading import Decomposed
from myoarray._io.units import describe_stored

RUNS = 3
CASES: dict[str, dict[str, Any]] = {
    "13 x 5 at 8 mm, 25 dB": {},
    "The same at 10 dB": {"snr_db": 10},
    "13 x 5 at 4 mm": {"grid": ma.Grid.rectangular(13, 5, ied_mm=4)},
    "A line of 8 at 5 mm": {"grid": ma.Grid.linear(8, ied_mm=5)},
    "13 x 5 at 8 mm, from tendon to tendon": {"innervation_zone_mm": 48, "fibre_length_mm": 100},
}


def simulated_row(name: str, options: dict[str, Any]) -> list[str]:
    pairs: list[tuple[ma.MotorUnit, Any]] = []
    for seed in range(100, 100 + RUNS):
        sim = ma.simulate(duration_s=10, units=20, seed=seed, **options)
        trains = [unit.discharges for unit in sim.units]
        pairs += zip(
            describe_stored(Decomposed(sim.recording, trains, None)), sim.units, strict=True
        )
    errors, ses = np.array(
        [(u.cv_m_s - truth.cv_m_s, u.cv_se_m_s) for u, truth in pairs if not u.cv_reason]
    ).T
    return [
        name,
        f"{len(errors)} of {len(pairs)}",
        f"{errors.mean():+.2f}",
        f"{np.sqrt(np.mean(errors**2)):.2f}",
        f"{np.mean(abs(errors) <= 2 * ses):.0%}",
    ]


def main() -> None:
    header = ["Electrodes", "Units with a CV", "Bias (m/s)", "RMS error (m/s)", "Within 2 SE"]
    print(markdown_table(header, (simulated_row(*case) for case in CASES.items())), end="\n\n")
    units = ma.load_units(data_path("recordings/vastus_lateralis.mat"))
    cells = [u.cv_reason or f"{u.cv_m_s:.2f} ± {u.cv_se_m_s:.2f}" for u in units]
    print(markdown_table(["Vendor unit", *"12345"], [["CV ± SE (m/s)", *cells]]))
