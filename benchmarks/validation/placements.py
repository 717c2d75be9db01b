"""The automatic conduction velocity on random placements and fault mixes."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

import myoarray as ma
from harness import markdown_table

_GRIDS = ((13, 5, 8), (13, 5, 4), (8, 8, 10), (8, 1, 5), (8, 1, 10), (16, 1, 5), (16, 1, 10))
_GROUPS = (("0 to 10", 0.0, 10.0, 300), ("10 to 30", 10.0, 30.0, 100))
_WRONG = 0.05


@dataclass(frozen=True)
class Trial:
    angle_deg: float
    error: float
    """Of the median, relative to the truth; NaN for a refusal."""
    epoch_errors: np.ndarray
    cautioned: bool
    zone_error_rows: float
    """NaN unless the zone is a row or more inside the array, and was found."""


def placement(seed: int, least_deg: float, most_deg: float) -> tuple[ma.Simulation, float]:
    rng = np.random.default_rng([7, seed])
    rows, columns, ied_mm = _GRIDS[rng.integers(len(_GRIDS))]
    length_mm = (rows - 1) * ied_mm
    angle_deg = rng.uniform(least_deg, most_deg) * rng.choice([-1, 1])
    simulation = ma.simulate(
        ma.Grid.rectangular(rows, columns, ied_mm=ied_mm),
        duration_s=4,
        montage="monopolar" if rng.random() < 0.75 else "single_differential",
        contraction_pct=rng.uniform(10, 60),
        cv_m_s=rng.uniform(3, 5.5),
        innervation_zone_mm=rng.uniform(-25, length_mm + 25),
        fibre_length_mm=rng.uniform(100, 200),
        fibre_angle_deg=angle_deg,
        scatter_mm=rng.uniform(3, 12),
        fat_mm=rng.uniform(2, 7),
        snr_db=rng.uniform(15, 30),
        common_mode_uv=rng.choice([0, 150]),
        mains_uv=rng.choice([0, 20, 200]),
        mains_hz=rng.choice([50, 60]),
        bad_channels=int(rng.integers(2 + rows * columns // 20)),
        seed=seed,
    )
    return simulation, abs(angle_deg)


def trial(seed: int, least_deg: float = 0, most_deg: float = 10) -> Trial:
    simulation, angle_deg = placement(seed, least_deg, most_deg)
    track = ma.conduction_velocity(simulation.recording)
    truth = simulation.cv_at(track.time_s)
    grid = simulation.recording.grid
    assert grid is not None
    inside = grid.ied_mm <= simulation.innervation_zone_mm <= (grid.rows - 2) * grid.ied_mm
    found_mm = (
        np.nan if track.innervation_zone_mm is None or not inside else track.innervation_zone_mm
    )
    return Trial(
        angle_deg,
        track.median_m_s / float(np.median(truth)) - 1,
        (track.cv_m_s / truth - 1)[track.valid],
        bool(track.cautions),
        (found_mm - simulation.innervation_zone_mm) / grid.ied_mm,
    )


def _row(name: str, trials: list[Trial]) -> list[str]:
    errors = np.array([t.error for t in trials])
    answered = errors[np.isfinite(errors)]
    plain = np.array([t.error for t in trials if not t.cautioned and np.isfinite(t.error)])
    epochs = np.concatenate([t.epoch_errors for t in trials])
    zones = np.abs([t.zone_error_rows for t in trials if np.isfinite(t.zone_error_rows)])
    return [
        name,
        str(len(trials)),
        f"{1 - len(answered) / len(trials):.0%}",
        f"{np.median(answered):+.1%}",
        f"{np.quantile(np.abs(answered), 0.95):.1%}",
        f"{np.sum(np.abs(answered) > _WRONG)} of {len(answered)}",
        f"{np.sum(np.abs(plain) > _WRONG)} of {len(plain)}",
        f"{np.mean(np.abs(epochs) > _WRONG):.1%}",
        f"{np.mean(zones <= 0.5):.0%}",
    ]


def _plot(trials: list[Trial]) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(7, 3.2), layout="constrained")
    axes = figure.subplots()
    axes.axhspan(-100 * _WRONG, 100 * _WRONG, color="0.92")
    for cautioned, label, style in ((False, "no caution", "o"), (True, "with a caution", "x")):
        shown = [t for t in trials if t.cautioned == cautioned]
        axes.plot(
            [t.angle_deg for t in shown], [100 * t.error for t in shown], style, ms=3.5, label=label
        )
    axes.set(xlabel="Angle between grid and fibres (degrees)", ylabel="Error of the median (%)")
    axes.legend(frameon=False, loc="lower left")
    figure.savefig(Path(__file__).parents[2] / "docs/figures/placements.png", dpi=100)


def main() -> None:
    groups = {
        name: [trial(10_000 * (index + 1) + seed, least, most) for seed in range(count)]
        for index, (name, least, most, count) in enumerate(_GROUPS)
    }
    header = (
        "Angle (degrees)",
        "Placements",
        "Refused",
        "Median error",
        "95th percentile",
        "Over 5 % wrong",
        "The same, without a caution",
        "Epochs over 5 % wrong",
        "Zone within half a row",
    )
    print(markdown_table(header, (_row(name, trials) for name, trials in groups.items())))
    _plot([t for trials in groups.values() for t in trials])
