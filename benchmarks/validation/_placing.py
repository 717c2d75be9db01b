"""Random placements of random arrays on random muscles, with the faults of real recordings."""

from typing import Any, NamedTuple

import numpy as np

import myoarray as ma
from validation._halfspace import half_space

_GRIDS = ((13, 5, 8), (13, 5, 4), (8, 8, 10), (8, 1, 5), (8, 1, 10), (16, 1, 5), (16, 1, 10))
TISSUES = ("fat", "thin", "half-space", "second simulator")
_SECONDS = 4.0
_STEEPEST_DEG = 45.0


class Placed(NamedTuple):
    recording: ma.Recording
    tissue: str
    cv_m_s: float
    angle_deg: float
    zone_mm: float


def random_placement(seed: int) -> Placed:
    rng = np.random.default_rng([7, seed])
    rows, columns, ied_mm = _GRIDS[rng.integers(len(_GRIDS))]
    grid, tissue = ma.Grid.rectangular(rows, columns, ied_mm=ied_mm), TISSUES[seed % len(TISSUES)]
    angle_deg = rng.uniform(-_STEEPEST_DEG, _STEEPEST_DEG)
    zone_mm = rng.uniform(-25, (rows - 1) * ied_mm + 25)
    reach_mm = max(abs(zone_mm), abs((rows - 1) * ied_mm - zone_mm))
    length_mm = 2 * max(50, reach_mm * rng.uniform(0.8, 1.5))  # some arrays reach a tendon
    shared: dict[str, Any] = {
        "cv_m_s": rng.uniform(3, 5.5),
        "scatter_mm": rng.uniform(3, 12),
        "snr_db": rng.uniform(15, 30),
        "seed": seed,
    }
    gain_cov = rng.choice([0, 0.02])
    if tissue == "second simulator":
        recording, cv_m_s, *_ = half_space(
            grid,
            angle_deg=angle_deg,
            zone_mm=zone_mm,
            half_length_mm=length_mm / 2,
            seconds=_SECONDS,
            gain_sd=gain_cov,
            **shared,
        )
    else:
        layers: dict[str, dict[str, Any]] = {
            "fat": {"fat_mm": rng.uniform(3, 7)},
            "thin": {"fat_mm": rng.uniform(0.5, 2)},
            "half-space": {"fat_mm": 0, "skin_mm": 0, "shallowest_mm": 2},
        }
        simulation = ma.simulate(
            grid,
            duration_s=_SECONDS,
            montage="monopolar" if rng.random() < 0.75 else "single_differential",
            units=int(rng.integers(20, 50)),
            innervation_zone_mm=zone_mm,
            fibre_length_mm=length_mm,
            fibre_angle_deg=angle_deg,
            gain_cov=gain_cov,
            common_mode_uv=rng.choice([0, 150]),
            mains_uv=rng.choice([0, 20, 200]),
            mains_hz=rng.choice([50, 60]),
            bad_channels=int(rng.integers(2 + rows * columns // 20)),
            **layers[tissue],
            **shared,
        )
        recording, cv_m_s = simulation.recording, float(simulation.cv_at(_SECONDS / 2))
    return Placed(_with_losses(recording, rng), tissue, cv_m_s, angle_deg, zone_mm)


def _with_losses(recording: ma.Recording, rng: np.random.Generator) -> ma.Recording:
    """Each in a quarter of the recordings: a few NaN, a gap of zeros, a tug on the cable."""
    emg, fs_hz = recording.emg_uv.copy(), recording.fs_hz
    gap, tug = (
        slice(at, at + round(0.1 * fs_hz)) for at in rng.integers(emg.shape[1] // 2, size=2)
    )
    has_nan, has_gap, has_tug = rng.random(3) < 0.25
    if has_tug:
        emg[:, tug] += (
            30
            * emg.std()
            * np.outer(rng.normal(1, 0.5, len(emg)), np.hanning(tug.stop - tug.start))
        )
    if has_gap:
        emg[:, gap] = 0
    if has_nan:
        emg.flat[rng.integers(emg.size, size=3)] = np.nan
    return ma.Recording(emg, fs_hz=fs_hz, grid=recording.grid, montage=recording.montage)
