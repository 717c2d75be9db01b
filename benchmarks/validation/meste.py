"""The experiments of Meste, Muhammad, Rix and Farina (2001)."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

import myoarray as ma
from manual import write, write_table
from myoarray._velocity.estimate import Method
from validation._panels import panels

Array = NDArray[np.float64]

FS_HZ, CV_M_S, SNR_DB = 2000.0, 1.0, 18.0
LENGTH_MM, PULSE_SAMPLES, SAMPLES = 50.0, 40, 512
TRAVEL_SAMPLES = 1e-3 * LENGTH_MM * FS_HZ / CV_M_S
COUNTS = (2, 3, 5, 10, 15, 20, 30)
METHODS: tuple[Method, ...] = ("ends", "chasles", "ml")
TABLE_I = {10: (4.16, 18.3), 20: (4.04, 16.5), 30: (4.01, 16.2)}


def velocity_moments(ied_mm: float) -> tuple[float, float]:
    """Mean and second moment at 4 m/s, for a delay SD of one sample, cut at 20 m/s."""
    velocity, step = np.linspace(0.001, 20, 20_000, retstep=True)
    density = ma.velocity_density(
        velocity, delay_s=ied_mm / 4000, delay_sd_s=1 / FS_HZ, ied_mm=ied_mm
    )
    return float(step * density @ velocity), float(step * density @ velocity**2)


def pulses(electrodes: int, change: float = 0.0) -> Array:
    """A triphasic pulse on each electrode; ``change`` widens and skews it along the array."""
    place = np.linspace(0, 1, electrodes)[:, None]
    lag = np.arange(SAMPLES) - SAMPLES / 2 - (place - 0.5) * TRAVEL_SAMPLES
    t = lag / (PULSE_SAMPLES / 8 * (1 + change * place))
    return (1 - t**2 + change * place * t) * np.exp(-(t**2) / 2)


def squared_errors(x: Array, methods: Sequence[Method] = METHODS) -> list[float]:
    """The mean squared error of each method, in (m/s)^2; NaN if any trial is refused."""
    ied_mm = LENGTH_MM / (x.shape[-2] - 1)
    estimates = (
        ma.estimate_velocity(x, fs_hz=FS_HZ, ied_mm=ied_mm, method=m, min_cv_m_s=0.7, max_cv_m_s=2)
        for m in methods
    )
    return [float(np.mean((estimate.cv_m_s - CV_M_S) ** 2)) for estimate in estimates]


def noise_errors(electrodes: int, trials: int = 500) -> tuple[list[float], float]:
    """The errors in noise, and their Cramer-Rao bound."""
    clean = pulses(electrodes)
    variance = np.sum(clean[0] ** 2) / PULSE_SAMPLES / 10 ** (SNR_DB / 10)
    noise = np.random.default_rng(electrodes).normal(0, np.sqrt(variance), (trials, *clean.shape))
    slope = np.fft.irfft(2j * np.pi * np.fft.rfftfreq(SAMPLES) * np.fft.rfft(clean[0]))
    lever = electrodes * np.var(np.linspace(0, 1, electrodes))
    bound = variance / (slope @ slope * lever) * (CV_M_S / TRAVEL_SAMPLES) ** 2
    return squared_errors(clean + noise), float(bound)


def fibre_signals(electrodes: int) -> Array:
    """A unit's monopolar potential from 10 mm after its end plates to 5 mm before its tendon."""
    unit = ma.simulate(
        ma.Grid.linear(electrodes, ied_mm=LENGTH_MM / (electrodes - 1)),
        fs_hz=FS_HZ,
        duration_s=0.1,
        cv_m_s=[CV_M_S],
        innervation_zone_mm=-10,
        fibre_length_mm=130,
        scatter_mm=0,
        depth_mm=4,
        lateral_mm=0,
    ).units[0]
    return np.pad(unit.muap_uv.astype(float), ((0, 0), (50, 50)))


def main() -> None:
    moments = {ied_mm: velocity_moments(ied_mm) for ied_mm in TABLE_I}
    header = ["Spacing (mm)", "Mean: paper", "ours", '"Variance": paper', "our second moment"]
    rows = [
        [mm, TABLE_I[mm][0], f"{m1:.2f}", TABLE_I[mm][1], f"{m2:.1f}", f"{m2 - m1**2:.2f}"]
        for mm, (m1, m2) in moments.items()
    ]
    write_table("meste.density", [*header, "our variance"], rows)

    noisy = 1e6 * np.array([[*errors, bound] for errors, bound in map(noise_errors, COUNTS)])
    rows = [[k, *(f"{e:.2f}" for e in row)] for k, row in zip(COUNTS, noisy, strict=True)]
    write_table("meste.noise", ["Electrodes", *METHODS, "Bound"], rows)

    cases = {"Pulse": lambda k: pulses(k, 0.5), "Fibre": fibre_signals}
    bias = {
        name: 100 * np.sqrt([squared_errors(signals(k)) for k in COUNTS]) / CV_M_S
        for name, signals in cases.items()
    }
    both = np.hstack(list(bias.values()))
    rows = [
        [k, *("refused" if np.isnan(b) else f"{b:.2f}" for b in row)]
        for k, row in zip(COUNTS, both, strict=True)
    ]
    header = ["Electrodes", *(f"{c}: {m}" for c in cases for m in METHODS)]
    write_table("meste.shape", header, rows)

    doubled = np.diff(fibre_signals(11), 2, axis=0)
    cv_m_s = ma.estimate_velocity(
        doubled, fs_hz=FS_HZ, ied_mm=LENGTH_MM / 10, min_cv_m_s=0.7
    ).cv_m_s
    write("meste.doubled", f"{100 * (cv_m_s / CV_M_S - 1):+.1f}")

    with panels("meste", 3) as (left, *others):
        left.semilogy(COUNTS, noisy[:, :3], "o-", label=METHODS)
        left.semilogy(COUNTS, noisy[:, 3], "k--", label="bound")
        left.set(title="18 dB noise", xlabel="Electrodes", ylabel="Mean squared error, (mm/s)²")
        for axes, (name, values) in zip(others, bias.items(), strict=True):
            axes.plot(COUNTS, values, "o-", label=METHODS)
            axes.set(title=f"{name} that changes shape", xlabel="Electrodes", ylabel="Bias, %")
            axes.set_ylim(0, 1.1 * np.nanmax(values))
