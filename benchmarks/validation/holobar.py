"""Table 1 of Holobar and Zazula on our simulator, for their method and for the default."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

import myoarray as ma
from manual import write_table
from myoarray._units.comparison import agreement

RUNS = 5
PAPER = {  # (units, SNR in dB): units found, true positives and false positives in %
    (5, 20): (3.8, 90.0, 5.9),
    (5, 15): (3.3, 81.6, 7.5),
    (5, 10): (2.8, 77.3, 12.7),
    (10, 20): (7.3, 89.0, 5.0),
    (10, 15): (6.1, 83.9, 5.9),
    (10, 10): (4.7, 76.7, 9.4),
}


@dataclass
class Score:
    found: list[int] = field(default_factory=list)
    true_pct: list[float] = field(default_factory=list)
    false_pct: list[float] = field(default_factory=list)
    unmatched: int = 0

    def add(self, units: ma.MotorUnits, sim: ma.Simulation) -> None:
        comparison = ma.compare_units(units, [unit.discharges for unit in sim.units])
        self.found.append(len(comparison.matches))
        self.unmatched += len(comparison.only_first)
        for match in comparison.matches:
            ours, truth = units[match.first].discharges, sim.units[match.second].discharges
            common = agreement(ours, truth, units.fs_hz).common
            self.true_pct.append(100 * common / len(truth))
            self.false_pct.append(100 * (1 - common / len(ours)))

    def __str__(self) -> str:
        return (
            f"{np.mean(self.found):.1f} ± {np.std(self.found, ddof=1):.1f} / "
            f"{np.mean(self.true_pct):.1f} / {np.mean(self.false_pct):.1f}"
        )


def simulate(ied_mm: float, units: int, snr_db: float, seed: int) -> ma.Simulation:
    """50 single differentials over the distal half of the fibres, 10 mm from either end of it."""
    return ma.simulate(
        ma.Grid.rectangular(11, 5, ied_mm=ied_mm),
        montage="single_differential",
        duration_s=10,
        contraction_pct=10,
        units=units,
        fibres=np.random.default_rng(seed).integers(50, 301, units),
        innervation_zone_mm=-10,
        fibre_length_mm=2 * (10 * ied_mm + 20),
        snr_db=snr_db,
        seed=seed,
    )


def rows(ied_mm: float) -> Iterator[list[object]]:
    for (units, snr_db), paper in PAPER.items():
        tf, default = Score(), Score()
        for seed in range(200, 200 + RUNS):
            sim = simulate(ied_mm, units, snr_db, seed)
            tf.add(ma.decompose(sim.recording, method="tf"), sim)
            default.add(ma.decompose(sim.recording), sim)
        unmatched = f"{tf.unmatched}, {default.unmatched}"
        yield [units, snr_db, " / ".join(map(str, paper)), tf, default, unmatched]


def main() -> None:
    header = ["Units", "SNR (dB)", "Paper", "`tf`", "Default", "False units: `tf`, default"]
    for ied_mm in (5, 8):
        write_table(f"holobar.{ied_mm}mm", header, rows(ied_mm))
