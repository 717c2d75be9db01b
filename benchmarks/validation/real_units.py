"""The units of the real vastus lateralis, and their stated accuracy, where no truth is known."""

from collections.abc import Iterator

import numpy as np

import myoarray as ma
from harness import data_path
from manual import write, write_table
from validation._known import phase_randomised, with_known_units
from validation._muscles import score

SIZES = (1.0, 0.7, 0.5, 0.4, 0.3, 0.25, 0.2, 0.15)


def halves(rec: ma.Recording) -> Iterator[list[object]]:
    assert rec.grid is not None
    rows, columns = (rec.grid.positions_mm / rec.grid.ied_mm).round().T
    for name, side in (("Chessboard", (rows + columns) % 2 == 0), ("Two ends", rows <= 6)):
        a, b = (ma.decompose(ma.Recording(rec.emg_uv[s], fs_hz=rec.fs_hz)) for s in (side, ~side))
        matches = ma.compare_units(a, b).matches
        rates = np.array([match.agreement for match in matches])
        claims = np.array([a[m.first].accuracy * b[m.second].accuracy for m in matches])
        means = (f"{values.mean():.3f}" for values in (rates, claims, abs(claims - rates)))
        yield [name, f"{len(a)} and {len(b)}", len(matches), *means]


def added(rec: ma.Recording, units: ma.MotorUnits) -> Iterator[list[str]]:
    mixed, trains = with_known_units(rec, units, SIZES)
    found = ma.decompose(mixed)
    scores = score(found, trains)
    pairs = {m.second: scores[m.first] for m in ma.compare_units(found, trains).matches}
    for label, name in (("Agreement", "agreement"), ("Stated accuracy", "accuracy")):
        cells = (f"{getattr(pairs[k], name):.2f}" if k in pairs else "-" for k in range(len(SIZES)))
        yield [label, *cells]


def main() -> None:
    path = data_path("recordings/vastus_lateralis.mat")
    rec, vendor = ma.read(path), ma.load_units(path)
    runs = [ma.decompose(rec, seed=seed) for seed in range(3)]
    rows = (
        [seed, len(units), sum(unit.accuracy >= 0.9 for unit in units)]
        + [f"{rate:.3f}" for rate in ma.compare_units(vendor, units).agreement.max(axis=1)]
        for seed, units in enumerate(runs)
    )
    header = ["Seed", "Units", "Claiming 0.9", *(f"Vendor unit {k}" for k in range(1, 6))]
    write_table("real_units.seeds", header, rows)
    header = ["Halves", "Units", "In both", "Mean agreement", "Predicted", "Mean error"]
    write_table("real_units.halves", header, halves(rec))
    write_table("real_units.added", ["Size", *map(str, SIZES)], added(rec, runs[0]))
    write("real_units.surrogate", len(ma.decompose(phase_randomised(rec))))
