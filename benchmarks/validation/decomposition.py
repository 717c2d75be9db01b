"""Whether the units are real: steady simulated holds against their truth, beside a peer."""

import hashlib
import json
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import myoarray as ma
from decomposition_peer import NAME, run_peer
from harness import CACHE
from manual import write_table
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


def beside_the_peer() -> Iterator[list[object]]:
    for units, snr_db, seed in BESIDE_THE_PEER:
        rec, truth = _simulated(units, snr_db, seed)
        yield [units, snr_db, _cell(_score(_ours(rec), truth))]


def the_peer() -> Iterator[list[object]]:
    for units, snr_db, seed in BESIDE_THE_PEER:
        rec, truth = _simulated(units, snr_db, seed)
        yield [units, snr_db, _cell(_score(_peers(rec), truth))]


def _cell(score: list[int]) -> str:
    return " / ".join(map(str, score))


def over_the_range() -> Iterator[list[object]]:
    for units in (5, 10, 20, 40, 60):
        signals = (_simulated(units, snr_db, seed=100 + units + snr_db) for snr_db in (10, 17, 25))
        yield [units, *(_cell(_score(_ours(rec), truth)) for rec, truth in signals)]


def steady() -> None:
    write_table("decomposition.range", ["Units", "10 dB", "17 dB", "25 dB"], over_the_range())
    write_table("decomposition.ours", ["Units", "SNR (dB)", "myoarray"], beside_the_peer())


def main() -> None:
    steady()
    write_table("decomposition.peer", ["Units", "SNR (dB)", NAME], the_peer())
