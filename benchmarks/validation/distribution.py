"""The velocity distribution against simulated truth, the paper's density and real recordings."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy import signal, stats

import myoarray as ma
from harness import markdown_table
from manual import write
from validation._holds import biceps, vastus_lateralis
from validation._panels import panels

SEEDS = range(8)
# The means of the modes, and the SD of each, in m/s.
SHAPES = {"SD 0.15": ([4.0], 0.15), "SD 0.5": ([4.0], 0.5), "Modes at 3 and 5": ([3.0, 5.0], 0.15)}


def simulated(
    shape: tuple[list[float], float],
    seed: int,
    electrodes: int = 10,
    ied_mm: float = 8,
    **changes: Any,
) -> ma.Simulation:
    """40 units under one line of electrodes that begins 15 mm past the innervation zone."""
    speeds = np.random.default_rng(seed).normal(np.resize(shape[0], 40), shape[1])
    settings: dict[str, Any] = {"duration_s": 15, "snr_db": 20, "innervation_zone_mm": -15}
    grid = ma.Grid.linear(electrodes, ied_mm=ied_mm)
    return ma.simulate(grid, cv_m_s=speeds, seed=seed, **settings | changes)


def truth(sim: ma.Simulation) -> tuple[list[float], list[float]]:
    return [unit.cv_m_s for unit in sim.units], [unit.power_share for unit in sim.units]


def distance(found: ma.VelocityDistribution, sim: ma.Simulation) -> float:
    if not found.valid:
        return np.nan
    speeds, shares = truth(sim)
    return float(stats.wasserstein_distance(found.velocity_m_s, speeds, found.weight, shares))


def shows(found: ma.VelocityDistribution, modes: list[float]) -> bool:
    """Exactly one clear peak near each mode, and no other."""
    peaks = signal.find_peaks(found.weight, prominence=0.05 * found.weight.max())[0]
    return len(peaks) == len(modes) and np.allclose(found.velocity_m_s[peaks], modes, atol=0.3)


def estimate(sim: ma.Simulation, **options: Any) -> ma.VelocityDistribution:
    return ma.velocity_distribution(sim.recording, bootstrap=0, **options)


def accuracy() -> str:
    table = []
    for name, shape in SHAPES.items():
        for ied_mm in (5, 8, 10):
            sims = [simulated(shape, 100 * ied_mm + seed, ied_mm=ied_mm) for seed in SEEDS]
            found = [estimate(sim) for sim in sims]
            ours = np.array(list(map(distance, found, sims)))
            paper = np.mean([distance(estimate(s, method="impulse_response"), s) for s in sims])
            two = f"{sum(shows(d, shape[0]) for d in found)} of {len(sims)}"
            cells = [
                f"{ours.mean():.3f}",
                f"{ours.max():.3f}",
                f"{paper:.2f}",
                f"{paper / ours.mean():.0f}",
            ]
            table.append([name, ied_mm, *cells, two if len(shape[0]) == 2 else ""])
    header = [
        "Velocities",
        "Spacing (mm)",
        "Mean",
        "Worst",
        "The paper's",
        "Ratio",
        "Both modes shown",
    ]
    return markdown_table(header, table)


def harder_cases() -> str:
    cases: dict[str, dict[str, Any]] = {
        "6 electrodes": {"electrodes": 6},
        "5 electrodes": {"electrodes": 5},
        "3 s": {"duration_s": 3},
        "5 dB": {"snr_db": 5},
        "Tendon 8 mm past the array": {"fibre_length_mm": 190},
        "Zone under the third electrode": {"innervation_zone_mm": 16},
        "One flat electrode": {"bad_channels": {4: "flat"}},
        "Fibres at 12 degrees": {"fibre_angle_deg": 12},
    }

    def cell(sims: list[ma.Simulation]) -> str:
        errors = np.array([distance(estimate(sim), sim) for sim in sims])
        given = errors[np.isfinite(errors)]
        refused = f" ({len(errors) - len(given)} refused)" * (len(given) < len(errors))
        return (f"{given.mean():.2f}" if len(given) else "-") + refused

    table = [
        [
            name,
            *(cell([simulated(s, seed, **changes) for seed in range(4)]) for s in SHAPES.values()),
        ]
        for name, changes in cases.items()
    ]
    return markdown_table(["At 8 mm, but", *SHAPES], table)


def resolution() -> str:
    gaps = (0.4, 0.6, 0.8, 1.2)
    table = []
    for electrodes, ied_mm in ((6, 5), (10, 5), (10, 10)):
        single = estimate(simulated(([4.0], 0), 0, electrodes, ied_mm)).sd_m_s
        pairs = ([4 - gap / 2, 4 + gap / 2] for gap in gaps)
        shown = [
            sum(
                shows(estimate(simulated((m, 0), seed, electrodes, ied_mm)), m) for seed in range(4)
            )
            for m in pairs
        ]
        table.append(
            [f"{electrodes} at {ied_mm} mm", f"{single:.2f}", *(f"{n} of 4" for n in shown)]
        )
    header = ["Electrodes", "SD shown for one velocity", *(f"{gap} m/s apart" for gap in gaps)]
    return markdown_table(header, table)


def draw(axes: Axes, found: ma.VelocityDistribution, label: str, colour: str) -> None:
    step = found.velocity_m_s[1] - found.velocity_m_s[0]
    axes.plot(found.velocity_m_s, found.weight / step, colour, label=label)
    band = found.weight_low / step, found.weight_high / step
    axes.fill_between(found.velocity_m_s, *band, color=colour, alpha=0.3, linewidth=0)
    axes.set(xlabel="Velocity (m/s)", ylabel="Share of power per m/s", xlim=(1.5, 8))


def examples() -> None:
    with panels("distribution-simulated", len(SHAPES)) as all_axes:
        for axes, (name, shape) in zip(all_axes, SHAPES.items(), strict=True):
            sim = simulated(shape, 0)
            speeds, shares = truth(sim)
            edges = np.arange(1.5, 8.1, 0.2)
            axes.hist(speeds, list(edges), weights=shares, density=True, color="0.8", label="Truth")
            draw(axes, ma.velocity_distribution(sim.recording), "Mixture", "C0")
            draw(axes, estimate(sim, method="impulse_response"), "Hassan et al.", "C1")
            axes.set_title(name)


def real() -> str:
    arm = biceps()
    arm_channels = ma.conduction_velocity(arm).channels  # the same for both thirds
    third_s = arm.duration_s / 3
    recordings = {
        "Vastus lateralis": vastus_lateralis(),
        "Biceps": arm,
        "Biceps, first third": arm.crop(stop_s=arm.start_s + third_s),
        "Biceps, last third": arm.crop(start_s=arm.start_s + 2 * third_s),
    }
    table = []
    with panels("distribution-real", 2) as (left, right):
        for index, (name, rec) in enumerate(recordings.items()):
            channels = arm_channels if "third" in name else None
            d = ma.velocity_distribution(rec, channels=channels)
            cv_m_s = ma.conduction_velocity(rec, channels=channels).median_m_s
            values = cv_m_s, d.mean_m_s, d.mean_se_m_s, d.sd_m_s, d.non_propagating_share, d.fit
            table.append([name, *(f"{value:.2f}" for value in values)])
            if name != "Biceps":
                draw(right if index else left, d, name, f"C{index}")
    header = [
        "Recording",
        "`conduction_velocity`",
        "Mean",
        "Its SE",
        "SD",
        "Not propagating",
        "Fit",
    ]
    return markdown_table(header, table)


def main() -> None:
    examples()
    for experiment in (real, accuracy, harder_cases, resolution):
        write(f"distribution.{experiment.__name__}", experiment())
