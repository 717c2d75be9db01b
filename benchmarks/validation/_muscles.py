"""Hard muscles for the decomposition, and how each reported unit compares with its truth."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import myoarray as ma
from myoarray._units.comparison import agreement

Train = NDArray[np.int64]

TISSUES: dict[str, dict[str, Any]] = {
    "Half-space": {"fat_mm": 0, "skin_mm": 0, "shallowest_mm": 2},
    "Under 5 mm of fat": {},
}
CONDITIONS: dict[str, dict[str, Any]] = {
    "Steady": {},
    "Size varies by 10 %": {"size_cov": 0.1},
    "Only 3.5 s": {"duration_s": 3.5},
    "8 % doublets": {"doublet_share": 0.08},
    "Tremor at 5 Hz": {"tremor_hz": 5},
    "Synchrony of 15 %": {"synchrony": 0.15},
    "Sliding by 4 mm": {"slide_mm": 4},
    "Sliding by 8 mm": {"slide_mm": 8},
}
_COMMON = {"units": 30, "duration_s": 16, "snr_db": 20, "between_samples": True, "gain_cov": 0.05}
_POINTS_AT_S = 0.005  # a doubtful moment this near an error leads the eye to it


class Scored(NamedTuple):
    accuracy: float
    sil: float
    pnr_db: float
    agreement: float
    """With the true unit, in a one-to-one matching; 0 if there is none."""
    errors: int
    """False and missed discharges."""
    listed_errors: int
    doubtful: int
    discharges: int


def muscle(tissue: str, condition: str, seed: int) -> ma.Simulation:
    settings: dict[str, Any] = _COMMON | TISSUES[tissue] | CONDITIONS[condition]
    return ma.simulate(**settings, seed=seed)


def options(condition: str) -> dict[str, Any]:
    return {"max_interval_cov": 1.2} if "tremor_hz" in CONDITIONS[condition] else {}


def score(units: ma.MotorUnits, truth: Sequence[Train]) -> list[Scored]:
    matches = ma.compare_units(units, truth, min_agreement=0.05).matches
    truth_of = {match.first: truth[match.second] for match in matches}
    none = np.empty(0, np.int64)
    return [_scored(u, truth_of.get(index, none), units.fs_hz) for index, u in enumerate(units)]


def _scored(unit: ma.MotorUnit, true: Train, fs_hz: float) -> Scored:
    found = unit.discharges
    rate, _, shift = agreement(found, true, fs_hz)
    true = true - shift
    errors = np.r_[found[_apart(found, true) > 1], true[_apart(true, found) > 1]]
    listed = int((_apart(errors, unit.doubtful) <= _POINTS_AT_S * fs_hz).sum())
    counts = len(errors), listed, len(unit.doubtful), len(found)
    return Scored(unit.accuracy, unit.sil, unit.pnr_db, rate, *counts)


def _apart(samples: Train, others: Train) -> NDArray[np.float64]:
    return np.asarray(abs(samples[:, None] - others.astype(float)).min(axis=1, initial=np.inf))
