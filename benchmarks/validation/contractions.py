"""Contractions, their steady parts and their velocities, on simulated protocols."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import myoarray as ma
from manual import write_table

MUSCLES = 8
PROTOCOLS: dict[str, dict[str, Any]] = {
    "Two holds at 4.0 and 3.4 m/s": {"efforts": 2, "rest_s": 1.5, "effort_cv_m_s": [4, 3.4]},
    "Trapezoid with ramps of 3 s": {"contraction_pct": [0, 30, 30, 30, 30, 0]},
    "Ramp from 0 to 50 %": {"contraction_pct": [0, 50]},
    "12 bursts of 0.7 s": {"efforts": 12, "rest_s": 0.5},
    "Two trains at 20 Hz": {"efforts": 2, "rest_s": 1.5, "stimulation_hz": 20},
    "Two trains at 40 Hz": {"efforts": 2, "rest_s": 1.5, "stimulation_hz": 40},
}


def _score(sim: ma.Simulation, track: ma.VelocityTrack) -> tuple[bool, bool, list[float]]:
    """Whether the count is right, whether any part is steady, and each median's error."""
    errors = []
    for number, each in enumerate(track.contractions, 1):
        used = track.valid & (track.contraction == number) & (track.steady | (not each.steady_s))
        truth = sim.cv_at(track.time_s[used])
        truth = truth[np.isfinite(truth)]
        errors.append(each.median_m_s / np.median(truth) - 1 if len(truth) else np.nan)
    steady = any(each.steady_s for each in track.contractions)
    return len(track.contractions) == len(sim.efforts_s), steady, errors


def rows() -> Iterator[list[object]]:
    for name, protocol in PROTOCOLS.items():
        scores: dict[str, list[tuple[bool, bool, list[float]]]] = {}
        for seed in range(MUSCLES):
            sim = ma.simulate(
                ma.Grid.linear(10, ied_mm=5),
                duration_s=15,
                units=30,
                fat_mm=(1.5, 5)[seed % 2],
                snr_db=(20, 30)[seed // 2 % 2],
                mains_uv=20,
                seed=100 + seed,
                **protocol,
            )
            rec = sim.recording
            alone = ma.Recording(rec.emg_uv, fs_hz=rec.fs_hz, grid=rec.grid)
            sources = {"stimuli": alone} if len(sim.stimuli_s) else {"force": rec, "EMG": alone}
            for source, recording in sources.items():
                scores.setdefault(source, []).append(_score(sim, ma.conduction_velocity(recording)))
        for source, scored in scores.items():
            right, steady, by_muscle = zip(*scored, strict=True)
            errors = 100 * np.concatenate(by_muscle)
            known = errors[np.isfinite(errors)]
            yield [
                name,
                source,
                f"{sum(right)} of {MUSCLES}",
                sum(steady),
                f"{len(known)} of {len(errors)}",
                f"{np.median(known):+.1f} %, {np.abs(known).max():.1f} %",
            ]


def main() -> None:
    counts = ["Count right", "With a steady part", "With a CV"]
    header = ["Protocol", "From", *counts, "Median, worst error"]
    write_table("contractions.protocols", header, rows())
