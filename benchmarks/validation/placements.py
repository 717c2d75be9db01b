"""The automatic conduction velocity on random placements, and on real recordings."""

import warnings
from dataclasses import dataclass

import numpy as np

import myoarray as ma
from harness import data_path
from manual import ROOT, write, write_table
from validation._holds import biceps, vastus_lateralis
from validation._placing import random_placement

_SEEDS = range(30_000, 30_700)  # none of these served to calibrate the interval
_WRONG = 0.05
_ALIGNED_DEG = 10.0


@dataclass(frozen=True)
class Trial:
    is_grid: bool
    angle_deg: float
    error: float
    """Of the median, relative to the truth; NaN for a refusal."""
    half_width: float
    is_covered: bool
    angle_error_deg: float = np.nan


def _judged(track: ma.VelocityTrack, truth_m_s: float, angle_deg: float, is_grid: bool) -> Trial:
    low, high = track.median_interval_m_s
    found_deg = np.nan if track.fibre_angle_deg is None else track.fibre_angle_deg
    return Trial(
        is_grid,
        abs(angle_deg),
        track.median_m_s / truth_m_s - 1,
        (high - low) / 2 / track.median_m_s,
        low <= truth_m_s <= high,
        found_deg - angle_deg,
    )


def trial(seed: int) -> Trial:
    placed = random_placement(seed)
    grid = placed.recording.grid
    assert grid is not None
    track = ma.conduction_velocity(placed.recording)
    return _judged(track, placed.cv_m_s, placed.angle_deg, grid.columns > 1)


def _percent(share: float | np.floating, digits: int = 1) -> str:
    return f"{100 * share:.{digits}f} %"


def _row(name: str, trials: list[Trial]) -> list[str]:
    answered = [t for t in trials if np.isfinite(t.error)]
    errors = np.array([t.error for t in answered])
    angles = np.abs([t.angle_error_deg for t in answered if t.is_grid])
    return [
        name,
        f"{len(answered)} of {len(trials)}",
        f"{100 * np.median(errors):+.1f} %",
        _percent(np.mean(np.abs(errors) <= 0.03), 0),
        _percent(np.mean(angles <= 2.5), 0) if len(angles) else "",
        _percent(np.median([t.half_width for t in answered])),
        _percent(np.mean([t.is_covered for t in answered]), 0),
        str(sum(abs(t.error) > _WRONG and not t.is_covered for t in answered)),
    ]


def _plot(trials: list[Trial]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(8, 3.2), layout="constrained")
    for axes, is_grid in zip(figure.subplots(1, 2, sharey=True), (True, False), strict=True):
        axes.axhspan(-3, 3, color="0.92")
        for is_covered, label, style in ((True, "inside", "o"), (False, "outside", "x")):
            shown = [t for t in trials if (t.is_grid, t.is_covered) == (is_grid, is_covered)]
            points = [t.angle_deg for t in shown], [100 * t.error for t in shown]
            axes.plot(*points, style, ms=3.5, label=f"Truth {label} the interval")
        axes.set(title="Grids" if is_grid else "Lines", xlabel="Angle to the fibres (degrees)")
    figure.axes[0].set_ylabel("Error of the median (%)")
    figure.axes[0].legend(frameon=False, loc="lower left")
    figure.savefig(ROOT / "docs/figures/placements.png", dpi=100)


def _real_lines(plateau: ma.Recording) -> list[Trial]:
    """Every 7 neighbours of a column as an array by itself, against the whole grid."""
    assert plateau.grid is not None
    whole_m_s = ma.conduction_velocity(plateau).median_m_s
    columns = (
        [c for c in column if c is not None]
        for column in zip(*plateau.grid.channel_map, strict=True)
    )
    lines = (
        ma.Recording(
            plateau.emg_uv[column[first : first + 7]],
            fs_hz=plateau.fs_hz,
            grid=ma.Grid.linear(7, ied_mm=plateau.grid.ied_mm),
        )
        for column in columns
        for first in range(len(column) - 6)
    )
    return [_judged(ma.conduction_velocity(line), whole_m_s, 0, False) for line in lines]


def _real_row(name: str, track: ma.VelocityTrack) -> list[str]:
    low, high = track.median_interval_m_s
    zone_mm = track.innervation_zone_mm
    return [
        name,
        f"{track.valid.sum()} of {len(track.valid)}",
        f"{track.median_m_s:.2f}",
        f"{low:.2f} to {high:.2f}",
        "" if zone_mm is None else f"{zone_mm:.0f}",
    ]


def _real_rows(plateau: ma.Recording) -> list[list[str]]:
    tracks = {
        "Vastus lateralis, 8 to 24 s": ma.conduction_velocity(plateau),
        "Its channels 28-34": ma.conduction_velocity(plateau, channels=range(27, 34)),
        "Biceps, from 2 s": ma.conduction_velocity(biceps()),
    }
    holds = {"light": "a light hold", "weak_channel": "a weak channel", "artefact": "an artefact"}
    for name, what in holds.items():
        with warnings.catch_warnings(action="ignore", category=ma.RecordingWarning):
            recording = ma.read(data_path(f"recordings/two_arrays/{name}.otb+"))
        tracks[f"Two arrays in one file: {what}"] = ma.conduction_velocity(recording)
    return [_real_row(*named) for named in tracks.items()]


def main() -> None:
    plateau = vastus_lateralis()
    header = ["Recording", "Valid epochs", "Median (m/s)", "95 % interval", "Zone (mm)"]
    write_table("placements.real", header, _real_rows(plateau))

    trials = [trial(seed) for seed in _SEEDS]
    groups = {
        f"{kind}, {angles} degrees": [
            t for t in trials if t.is_grid == is_grid and (t.angle_deg > _ALIGNED_DEG) == is_turned
        ]
        for kind, is_grid in (("Grids", True), ("Lines", False))
        for angles, is_turned in (("0 to 10", False), ("10 to 45", True))
    }
    groups |= {"All simulated": trials, "Lines of 7 from a real grid": _real_lines(plateau)}
    header = [
        "Placements",
        "Answered",
        "Median error",
        "Within 3 %",
        "Angle within 2.5 degrees",
        "Median half-width",
        "Interval holds",
        "Over 5 % wrong and outside",
    ]
    write_table("placements.simulated", header, (_row(*group) for group in groups.items()))
    on_grids = [abs(t.error) <= 0.03 for t in trials if t.is_grid]
    answered = [t.is_covered for t in trials if np.isfinite(t.error)]
    write("placements.grids-within-3", f"{100 * np.mean(on_grids):.0f}")
    write("placements.covered", f"{100 * np.mean(answered):.0f}")
    _plot(trials)
