"""The decomposition in hard muscles, and whether each unit's stated accuracy holds."""

import numpy as np
from matplotlib.figure import Figure

import myoarray as ma
from manual import ROOT, write, write_table
from validation._muscles import CONDITIONS, TISSUES, Scored, muscle, options, score

RIGHT, WRONG, SURE = 0.9, 0.8, 0.9
MUSCLES = dict(zip(TISSUES, (2, 1), strict=True))
FIRST_SEED = 5000


def _scored(tissue: str, condition: str, seed: int) -> list[Scored]:
    sim = muscle(tissue, condition, seed)
    units = ma.decompose(sim.recording, **options(condition))
    return score(units, [unit.discharges for unit in sim.units])


def _cells(muscles: list[list[Scored]]) -> list[str]:
    counts = [
        [
            sum(u.agreement >= RIGHT for u in units),
            sum(u.agreement < WRONG for u in units),
            sum(u.agreement < WRONG and u.accuracy >= SURE for u in units),
        ]
        for units in muscles
    ]
    return [", ".join(map(str, column)) for column in zip(*counts, strict=True)]


def _listed(units: list[Scored]) -> str:
    return f"{100 * sum(u.listed_errors for u in units) / sum(u.errors for u in units):.0f} %"


def _plot(units: list[Scored]) -> None:
    figure = Figure((9.6, 3.3), layout="constrained")
    names = {"accuracy": "Stated accuracy", "sil": "SIL", "pnr_db": "PNR (dB)"}
    agreement = [unit.agreement for unit in units]
    for ax, (name, label) in zip(figure.subplots(1, 3, sharey=True), names.items(), strict=True):
        ax.plot([getattr(unit, name) for unit in units], agreement, "o", ms=3, alpha=0.5, mew=0)
        ax.set_xlabel(label)
    figure.axes[0].axline((1, 1), slope=1, color="0.6", lw=0.8)
    figure.axes[0].set_ylabel("Agreement with the truth")
    figure.savefig(ROOT / "docs/figures/unit-accuracy.png", dpi=100)


def main() -> None:
    rows, every = [], []
    for condition in CONDITIONS:
        rows.append([condition])
        for index, (tissue, count) in enumerate(MUSCLES.items()):
            seeds = FIRST_SEED + 100 * index + np.arange(count)
            muscles = [_scored(tissue, condition, int(seed)) for seed in seeds]
            rows[-1] += _cells(muscles)
            every += [unit for units in muscles for unit in units]
        print(rows[-1], flush=True)
    header = [
        cell for tissue in TISSUES for cell in (f"{tissue}: right", "wrong", "wrongly trusted")
    ]
    write_table("accuracy.conditions", ["Condition", *header], rows)
    sure = [unit for unit in every if unit.accuracy >= SURE]
    write("accuracy.trusted", f"{sum(u.agreement < WRONG for u in sure)} of the {len(sure)}")
    write("accuracy.error", f"{np.mean([abs(u.accuracy - u.agreement) for u in every]):.3f}")
    write("accuracy.listed", _listed([unit for unit in every if unit.agreement >= WRONG]))
    write("accuracy.listed-all", _listed(every))
    _plot(every)
