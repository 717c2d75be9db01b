"""Firing measures against known common input and hysteresis, and against openhdemg."""

import os

import numpy as np

import myoarray as ma
from harness import data_path, peer_python
from manual import write, write_table
from validation import _trains as trains
from validation._openhdemg import PLATEAU_S, measured_by_openhdemg

RUNS = 20


def spread(values: list[float]) -> str:
    return f"{np.mean(values):.2f} ± {np.std(values, ddof=1):.2f}"


def common_input(ratio: float, count: int) -> list[float]:
    found, above = [], []
    for seed in range(100, 100 + RUNS):
        made = trains.with_common_input(count, ratio, 20, np.random.default_rng(seed))
        units, _ = trains.units_of(made, 20 * trains.FS_HZ)
        (part,) = ma.firing_measures(units, plateau_s=(0, 20)).contractions
        found.append(part.common_input)
        above.append(np.mean(part.coherence > part.coherence_limit))
    if (ratio, count) == (0, 12):
        write("firing.chance", f"{100 * np.mean(above):.1f}")
    return found


def delta_f(hysteresis: float) -> list[float]:
    found = []
    for seed in range(100, 100 + RUNS):
        made, force = trains.with_hysteresis(
            range(9, 26, 2), hysteresis, np.random.default_rng(seed)
        )
        (part,) = ma.firing_measures(*trains.units_of(made, len(force), force)).contractions
        found.append(float(np.nanmean([unit.delta_f_hz for unit in part.units])))
    return found


def main() -> None:
    ratios, hystereses = (0, 0.3, 0.6, 0.9), (0, 10 / 3, 20 / 3)
    rows = [[f"{n} units", *(spread(common_input(r, n)) for r in ratios)] for n in (4, 12)]
    write_table("firing.common", ["True proportion", *map(str, ratios)], rows)
    header = ["True delta F (Hz)", *(f"{0.3 * h:g}" for h in hystereses)]
    write_table("firing.delta_f", header, [["Found", *(spread(delta_f(h)) for h in hystereses)]])

    path = data_path("recordings/vastus_lateralis.mat")
    units, recording = ma.load_units(path), ma.read(path)
    python = os.environ.get("MYOARRAY_OPENHDEMG_PYTHON") or peer_python(
        "openhdemg", "openhdemg==0.2.0b2"
    )
    theirs = measured_by_openhdemg(python, units, recording)
    (ours,) = ma.firing_measures(units, recording, plateau_s=PLATEAU_S, min_accuracy=0).contractions
    rows = [
        [
            f"`{name}`",
            *(f"{getattr(u, name):.2f}, {x:.2f}" for u, x in zip(ours.units, values, strict=True)),
        ]
        for name, values in theirs["units"].items()
    ]
    write_table("firing.peer", ["Ours, openhdemg's", *(f"Unit {n}" for n in "12345")], rows)
    write("firing.steadiness", f"{100 * ours.force_cov:.3f} and {100 * theirs['force_cov']:.3f}")
    (sound,) = ma.firing_measures(
        units, recording, plateau_s=PLATEAU_S, min_accuracy=0.75
    ).contractions
    write("firing.proportion", f"{sound.common_input:.2f} and {theirs['common_input']:.2f}")
    apart_hz = [
        np.interp(np.arange(len(other)) / 4, sound.time_s, own) - other
        for own, other in zip(sound.smoothed_rate_hz, theirs["smoothed_rate_hz"], strict=True)
    ]
    write("firing.smoothed", f"{np.sqrt(np.nanmean(np.square(apart_hz))):.2f}")
