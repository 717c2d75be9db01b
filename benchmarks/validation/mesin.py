"""The experiments of Mesin (2008)."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike, NDArray

import myoarray as ma
from manual import write_table
from validation._panels import panels

Array = NDArray[np.float64]

PROBE_MM, SNR_DB, FS_HZ = 14.0, 15.0, 4096.0
RING = ma.Grid.circular(16, diameter_mm=PROBE_MM)
DEPTHS_MM, OFFSETS_MM = np.arange(1, 9), np.arange(11)
PLANAR_DEPTHS_MM, ANGLES_DEG = (1, 4, 8), (0, 5, 10, 15, 20, 25, 35, 45)
BETWEEN = slice(28, 43)  # of the 55 planar electrodes: between the zone and one tendon
COUNTS = (4, 8, 12, 16, 24, 32, 48, 64)


def potentials(grid: ma.Grid, **settings: Any) -> list[Array]:
    """The monopolar potentials of single fibres, unless the settings say otherwise."""
    single: dict[str, Any] = {"fibres": 1, "scatter_mm": 0, "lateral_mm": 0, "cv_sd_m_s": 0}
    units = ma.simulate(grid, fs_hz=FS_HZ, duration_s=0.1, **single | settings).units
    return [unit.muap_uv.astype(float) for unit in units]


def rebuilt(m: Array, closed: bool = True, noise_sd: float = 0.0, trials: int = 1) -> Array:
    """Shape (trials, channels, samples): from the differences of ``m``, with noise on each."""
    sd = m - np.roll(m, -1, axis=0) if closed else m[:-1] - m[1:]
    noise = np.random.default_rng(len(m)).normal(0, noise_sd, (trials, *sd.shape))
    return ma.monopolar_from_differential(sd + noise, closed).astype(float)


def rms(x: Array) -> float:
    return float(np.sqrt(np.mean(np.square(x))))


def error_pct(estimate: Array, truth: Array) -> float:
    return 100 * rms(estimate - truth) / rms(truth)


def ring_errors(m: Array) -> tuple[float, float, float]:
    """In %: without noise, with it, and what the noise gain predicts from the first."""
    noise_sd = rms(m - np.roll(m, -1, axis=0)) * 10 ** (-SNR_DB / 20)
    clean = error_pct(rebuilt(m), m)
    from_noise = 100 * noise_sd * np.sqrt((len(m) ** 2 - 1) / (12 * len(m))) / rms(m)
    return clean, error_pct(rebuilt(m, True, noise_sd, 20), m), float(np.hypot(clean, from_noise))


def position_errors(depths_mm: ArrayLike, offsets_mm: ArrayLike) -> Array:
    """Shape (depths, offsets, 3): `ring_errors` of a fibre at each place."""
    depth, offset = np.meshgrid(depths_mm, offsets_mm, indexing="ij")
    fibres = potentials(RING, depth_mm=depth.ravel(), lateral_mm=offset.ravel())
    return np.reshape([ring_errors(m) for m in fibres], (*depth.shape, 3))


def large_unit() -> Array:
    return potentials(RING, fibres=[154], depth_mm=2, scatter_mm=6)[0]


def interference(duration_s: float = 5, **settings: Any) -> ma.Recording:
    shared: dict[str, Any] = {
        "units": 60,
        "contraction_pct": 40,
        "noise_uv": 0,
        "duration_s": duration_s,
    }
    return ma.simulate(RING, **shared | settings).recording


def planar(angle_deg: float = 0) -> list[Array]:
    """55 electrodes over 270 mm, centred on fibres 160 mm long."""
    return potentials(
        ma.Grid.linear(55, ied_mm=5),
        innervation_zone_mm=135,
        fibre_length_mm=160,
        fibre_angle_deg=angle_deg,
        depth_mm=PLANAR_DEPTHS_MM,
    )


def coverage(m: Array) -> dict[str, tuple[Array, Array]]:
    """Estimate and truth."""
    whole, part = rebuilt(m, closed=False)[0], m[BETWEEN]
    return {
        "55 channels": (whole, m),
        "15 channels": (rebuilt(part, closed=False)[0], part),
        "The same 15, from 55": (whole[BETWEEN], part),
    }


def angle_errors(angle_deg: float) -> list[float]:
    return [error_pct(rebuilt(m, closed=False), m) for m in planar(angle_deg)]


def noise_gain(electrodes: int, closed: bool) -> float:
    return rms(rebuilt(np.zeros((electrodes, 20_000)), closed, noise_sd=1)) ** 2


def count_errors(electrodes: int) -> tuple[float, float]:
    """In %, for a fibre 1 mm deep: from sampling, and with noise that is 15 dB down at N = 16."""
    m, usual = (
        potentials(grid, depth_mm=[1])[0]
        for grid in (ma.Grid.circular(electrodes, diameter_mm=PROBE_MM), RING)
    )
    noise_sd = rms(usual - np.roll(usual, -1, axis=0)) * 10 ** (-SNR_DB / 20)
    return error_pct(rebuilt(m), m), error_pct(rebuilt(m, True, noise_sd, 20), m)


def common_mode_errors(**settings: Any) -> dict[str, tuple[float, float]]:
    """In %, as recorded and as rebuilt, with interference as strong as the EMG."""
    m = interference(**settings).emg_uv.astype(float)
    hum = np.sqrt(2) * rms(m) * np.sin(2 * np.pi * 50 * np.arange(m.shape[1]) / 2048)
    cases = {
        "Mains, equal on all electrodes": m + hum,
        "Distant EMG": interference(common_mode_uv=rms(m), **settings).emg_uv.astype(float),
        "Mains, unequal pick-up": interference(mains_uv=rms(m), **settings).emg_uv.astype(float),
    }
    return {name: (error_pct(x, m), error_pct(rebuilt(x), m)) for name, x in cases.items()}


def show(table: str, header: list[str], rows: dict[Any, Any], decimals: int = 2) -> None:
    cells = ([name, *(f"{v:.{decimals}f}" for v in values)] for name, values in rows.items())
    write_table(f"mesin.{table}", header, cells)


def overlay(axes: Axes, title: str, estimate: Array, truth: Array) -> None:
    time_ms = 1000 * np.arange(truth.shape[1]) / FS_HZ
    for x, style, label in ((truth, "k-", "true"), (estimate, "C1--", "rebuilt")):
        stacked = 1.5 * x.T / np.abs(truth).max() + np.arange(1, len(x) + 1)
        axes.plot(time_ms, stacked, style, linewidth=0.9)[0].set_label(label)
    axes.set(title=title, xlabel="Time, ms", ylabel="Channel", xlim=(0, 1.4 * time_ms[-1]))
    axes.set_yticks(range(1, len(truth) + 1, 2))


def main() -> None:
    places, unit = position_errors(DEPTHS_MM, OFFSETS_MM), large_unit()
    rows = {
        "88 fibres: mean": places.mean(axis=(0, 1)),
        "88 fibres: SD": places.std(axis=(0, 1)),
        "88 fibres: worst": places.max(axis=(0, 1)),
        "Unit of 154 fibres": ring_errors(unit),
        "60 units at 40 % MVC": ring_errors(interference().emg_uv.astype(float)),
    }
    show("ring", ["Error, %", "No noise", "15 dB", "15 dB, predicted"], rows)
    covered = coverage(planar()[1])
    show(
        "coverage",
        ["Planar array", "Error, %"],
        {k: [error_pct(*v)] for k, v in covered.items()},
        1,
    )
    angles = {angle: angle_errors(angle) for angle in ANGLES_DEG}
    depths = [f"{depth} mm deep" for depth in PLANAR_DEPTHS_MM]
    show("angle", ["Angle, degrees", *depths], angles, 1)
    gains = {
        n: (n / 12, noise_gain(n, True), noise_gain(n, False), *count_errors(n)) for n in COUNTS
    }
    show("count", ["N", "N / 12", "Ring", "Open", "Error, %: no noise", "with noise"], gains)
    show(
        "common-mode", ["Interference", "Error as recorded, %", "Rebuilt, %"], common_mode_errors()
    )

    with panels("mesin-signals", 2) as (ring, short):
        overlay(ring, "Ring: a unit of 154 fibres", rebuilt(unit)[0], unit)
        overlay(short, "Plane: 15 channels", *covered["15 channels"])
    with panels("mesin-errors", 3) as (by_depth, by_angle, by_count):
        for i, label in enumerate(("no noise", "15 dB")):
            errors = places[..., i]
            by_depth.errorbar(DEPTHS_MM, errors.mean(1), errors.std(1), fmt="o-", label=label)
        by_depth.set(title="88 fibres round a ring", xlabel="Depth, mm", ylabel="Error, %")
        by_angle.plot(ANGLES_DEG, list(angles.values()), "o-", label=depths)
        by_angle.set(title="Misalignment", xlabel="Angle, degrees", ylabel="Error, %", ylim=0)
        n = np.array(COUNTS)
        by_count.plot(n, [g[1:3] for g in gains.values()], "o", label=["ring", "open array"])
        by_count.plot(n, n / 12, "C0-", label="N / 12")
        by_count.plot(n, n / 6, "C1-", label="N / 6")
        by_count.set(title="Noise gain", xlabel="Electrodes, N", ylabel="Power ratio")
