"""Whether the units are real: against simulated truth, beside a peer, and on a real recording."""

import hashlib
import json
from collections.abc import Iterator

import numpy as np
import scipy.io
from numpy.typing import NDArray

import myoarray as ma
from decomposition_peer import NAME, run_peer
from harness import CACHE, data_path, markdown_table
from myoarray._units.measures import firing

Trains = list[NDArray[np.int64]]

FS_HZ = 2048.0
FALSE_BELOW = 0.5
BESIDE_THE_PEER = ((5, 10, 1), (20, 15, 2), (40, 20, 3), (60, 25, 4))  # units, dB, seed


def _simulated(units: int, snr_db: float, seed: int) -> tuple[ma.Recording, Trains]:
    sim = ma.simulate(duration_s=20, units=units, snr_db=snr_db, seed=seed)
    return sim.recording, [unit.discharges for unit in sim.units]


def _score(found: Trains, truth: Trains) -> list[int]:
    """How many are reported, how many of them agree to 90 %, and how many are false."""
    rates = [match.agreement for match in ma.compare_units(found, truth, fs_hz=FS_HZ).matches]
    real = sum(rate >= FALSE_BELOW for rate in rates)
    return [len(found), sum(rate >= 0.9 for rate in rates), len(found) - real]


def _ours(rec: ma.Recording) -> Trains:
    return [unit.discharges for unit in ma.decompose(rec)]


def _peers(rec: ma.Recording) -> Trains:
    """Its units that fire as ours must. Kept on disk, since each signal takes minutes."""
    path = CACHE / f"openhdemg-{hashlib.sha256(rec.emg_uv.tobytes()).hexdigest()[:16]}.json"
    if not path.exists():
        path.write_text(json.dumps(run_peer(rec.emg_uv, rec.fs_hz).discharges), encoding="utf-8")
    trains = [np.array(train) for train in json.loads(path.read_text(encoding="utf-8"))]
    return [t for t in trains if (f := firing(t, FS_HZ)).intervals >= 30 and f.interval_cov <= 0.35]


def beside_the_peer() -> Iterator[list[int]]:
    for units, snr_db, seed in BESIDE_THE_PEER:
        rec, truth = _simulated(units, snr_db, seed)
        yield [units, snr_db, *_score(_ours(rec), truth), *_score(_peers(rec), truth)]


def over_the_range() -> Iterator[list[object]]:
    for units in (5, 10, 20, 40, 60):
        signals = (_simulated(units, snr_db, seed=100 + units + snr_db) for snr_db in (10, 17, 25))
        scores = (_score(_ours(rec), truth) for rec, truth in signals)
        yield [units, *(" / ".join(map(str, score)) for score in scores)]


def seeds(rec: ma.Recording, vendor: Trains) -> Iterator[list[object]]:
    for seed in range(5):
        units = ma.decompose(rec, seed=seed)
        rates = ma.compare_units(vendor, units).agreement.max(axis=1)
        yield [seed, len(units), *(f"{rate:.3f}" for rate in rates)]


def halves(rec: ma.Recording) -> Iterator[list[object]]:
    assert rec.grid is not None
    rows, columns = (rec.grid.positions_mm / rec.grid.ied_mm).round().T
    whole = ma.decompose(rec)
    for name, side in (("Chessboard", (rows + columns) % 2 == 0), ("Two ends", rows <= 6)):
        a, b = (ma.decompose(ma.Recording(rec.emg_uv[s], fs_hz=rec.fs_hz)) for s in (side, ~side))
        rates = [match.agreement for match in ma.compare_units(a, b).matches]
        in_whole = (len(ma.compare_units(half, whole).matches) for half in (a, b))
        yield [
            name,
            f"{len(a)} and {len(b)}",
            len(rates),
            sum(rate >= 0.9 for rate in rates),
            " and ".join(map(str, in_whole)),
        ]


def main() -> None:
    counts = ["reported", "at 90 %", "false"]
    header = ["Units", "SNR (dB)", *(f"{who}: {c}" for who in ("myoarray", NAME) for c in counts)]
    print(markdown_table(header, beside_the_peer()), end="\n\n")
    print(markdown_table(["Units", "10 dB", "17 dB", "25 dB"], over_the_range()), end="\n\n")
    path = data_path("recordings/vastus_lateralis.mat")
    rec = ma.read(path)
    vendor = [np.flatnonzero(train) for train in scipy.io.loadmat(path)["Data"][0, 0].T[64:69]]
    header = ["Seed", "Units", *(f"Vendor unit {k}" for k in range(1, 6))]
    print(markdown_table(header, seeds(rec, vendor)), end="\n\n")
    header = ["Halves", "Units", "In both", "In both, at 90 %", "Also found with all channels"]
    print(markdown_table(header, halves(rec)))
