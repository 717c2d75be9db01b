"""VelocityStream on random placements, and on the real 8-electrode holds."""

import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np

import myoarray as ma
from harness import data_path
from manual import write_table

_LINES = ((8, 5), (8, 5), (8, 8), (8, 10), (16, 5))
_BICEPS = [13, 12, 11, 10, 9, 8, 15, 14]
_WRONG = 0.05
_PLACEMENTS = 60

MUSCLES: dict[str, dict[str, tuple[float, float]]] = {
    "usual": {"fat_mm": (2, 7), "scatter_mm": (3, 12), "fibre_length_mm": (100, 200)},
    "shallow": {"fat_mm": (0, 1), "muscle_mm": (4, 8), "fibre_length_mm": (100, 200)},
    "harsh": {
        "fat_mm": (1, 9),
        "muscle_mm": (5, 15),
        "scatter_mm": (2, 18),
        "fibre_length_mm": (75, 160),
        "cv_sd_m_s": (0.2, 0.5),
        "snr_db": (10, 30),
    },
}
"""The ranges from which the simulator's settings are drawn, beside those of `_COMMON`."""
_COMMON = {
    "contraction_pct": (10, 60),
    "cv_m_s": (3, 5.5),
    "fibre_angle_deg": (-10, 10),
    "snr_db": (15, 30),
}


def placement(muscle: str, seed: int, inside: bool) -> ma.Simulation:
    """With the innervation zone under the array, or up to 20 mm before it."""
    random = np.random.default_rng([23, list(MUSCLES).index(muscle), inside, seed])
    electrodes, ied_mm = _LINES[random.integers(len(_LINES))]
    ranges = _COMMON | MUSCLES[muscle]
    ranges["innervation_zone_mm"] = (0, (electrodes - 1) * ied_mm) if inside else (-20, 0)
    drawn = {name: random.uniform(*limits) for name, limits in ranges.items()}
    drawn["mains_uv"] = random.choice([0, 20, 200])
    grid = ma.Grid.linear(electrodes, ied_mm=ied_mm)
    return ma.simulate(grid, fs_hz=2000, duration_s=2, seed=seed, **drawn)  # type: ignore[arg-type]


def _streamed(recording: ma.Recording) -> np.ndarray:
    """Each epoch's time, velocity and standard error, as three rows."""
    assert recording.grid is not None
    stream = ma.VelocityStream(
        recording.channels, fs_hz=recording.fs_hz, ied_mm=recording.grid.ied_mm
    )
    return np.transpose([(e.time_s, e.cv_m_s, e.se_m_s) for e in stream.push(recording.emg_uv)])


def errors(muscle: str, seeds: Iterable[int], inside: bool) -> np.ndarray:
    """All epochs' errors and standard errors, as shares of the truth; NaN where not valid."""
    found = []
    for seed in seeds:
        simulation = placement(muscle, seed, inside)
        time_s, cv_m_s, se_m_s = _streamed(simulation.recording)
        truth = simulation.cv_at(time_s)
        found.append([cv_m_s / truth - 1, se_m_s / truth])
    return np.hstack(found)


def share_misleading(error: np.ndarray, standard_error: np.ndarray) -> float:
    """Of the valid epochs, those both over 5 % and over three standard errors wrong."""
    misleading = np.abs(error) > np.maximum(_WRONG, 3 * standard_error)
    return float(misleading.sum() / np.isfinite(error).sum())


def holds(folder: Path) -> dict[str, ma.Recording]:
    grid = ma.Grid.linear(8, ied_mm=5)
    biceps = ma.read(folder / "biceps_6kg.mat", fs_hz=2048, unit="mV", channels=_BICEPS, grid=grid)
    found = {"biceps_6kg": biceps}
    for name, channels in (("light", _BICEPS), ("weak_channel", _BICEPS), ("artefact", range(8))):
        with warnings.catch_warnings():  # the header takes two arrays for one
            warnings.simplefilter("ignore", ma.RecordingWarning)
            emg_uv = ma.read(folder / f"two_arrays/{name}.otb+").emg_uv
        found[name] = ma.Recording(emg_uv[list(channels)], fs_hz=2048, grid=grid)
    return found


def _placement_row(muscle: str, inside: bool) -> list[str]:
    error, standard_error = errors(muscle, range(_PLACEMENTS), inside)
    valid = error[np.isfinite(error)]
    return [
        muscle,
        "under the array" if inside else "beside it",
        f"{len(valid) / len(error):.0%}",
        f"{np.median(valid):+.1%}",
        f"{np.nanmedian(standard_error):.1%}",
        f"{np.mean(np.abs(valid) > _WRONG):.1%}",
        f"{share_misleading(error, standard_error):.1%}",
    ]


def _hold_row(name: str, recording: ma.Recording) -> list[str]:
    _, cv_m_s, se_m_s = _streamed(recording)
    return [
        name,
        f"{np.isfinite(cv_m_s).sum()} of {len(cv_m_s)}",
        f"{np.nanmin(cv_m_s):.2f} to {np.nanmax(cv_m_s):.2f}",
        f"{np.nanmedian(se_m_s):.2f}",
        f"{np.nanmedian(cv_m_s):.2f}",
        f"{ma.conduction_velocity(recording).median_m_s:.2f}",
    ]


def main() -> None:
    header = ["Muscle", "Zone", "Valid", "Median error", "Median SE", "Over 5 % wrong"]
    rows = (_placement_row(muscle, inside) for muscle in MUSCLES for inside in (False, True))
    write_table("stream.placements", [*header, "And over 3 SE"], rows)
    header = ["Hold", "Valid", "Range", "Median SE", "Median", "`conduction_velocity`"]
    recordings = holds(data_path("recordings/biceps_6kg.mat").parent)
    write_table("stream.holds", header, (_hold_row(*item) for item in recordings.items()))
