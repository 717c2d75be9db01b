"""Matches between visits against the truth: in simulated muscles, and in the real recording."""

import itertools
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np

import myoarray as ma
from harness import data_path
from manual import write, write_table
from validation._visits import true_and_false, visit

Named = tuple[ma.MotorUnits, list[int]]

MUSCLES = range(101, 107)
DECOMPOSED = range(101, 105)
MOVED: dict[str, Any] = {"shift_mm": (3, 2), "changed": 1 / 3}
HARDER: dict[str, Any] = {"shift_mm": (-9, 5), "changed": 0.5, "faster": 0.06, "fibre_angle_deg": 4}
LINE: dict[str, Any] = {"grid": ma.Grid.linear(16, ied_mm=5)}
SPLITS = 8
PEERS_CORRELATION = 0.8

_shift_errors_mm: list[float] = []


@cache
def first_visit(muscle: int, **options: Any) -> Named:
    return visit(muscle, 0, **options).strongest(20)


def row(name: str, pairs: Iterable[tuple[Named, Named]]) -> list[object]:
    counts = np.zeros(6, int)
    for (first, first_names), (second, second_names) in pairs:
        result = ma.match_units(first, second)
        by_threshold = np.nan_to_num(result.similarity) >= PEERS_CORRELATION
        is_shared = np.isin(first_names, second_names)
        strangers = (by_threshold.any(axis=1) & ~is_shared).sum()
        counts += [1, len(first), *true_and_false(result, first_names, second_names), strangers]
        if name.startswith("Moved") and result.matches:
            _shift_errors_mm.append(float(np.linalg.norm(np.subtract(result.shift_mm, (3, 2)))))
    cases, units, true, false, shared, strangers = counts.tolist()
    cells = [name, cases, units, f"{true} of {shared}", false, strangers]
    print(*cells, sep=" | ", flush=True)
    return cells


def simulated() -> Iterable[list[object]]:
    def revisits(both: dict[str, Any], later: dict[str, Any]) -> list[tuple[Named, Named]]:
        return [
            (first_visit(m, **both), visit(m, 1, **both, **later).strongest(20)) for m in MUSCLES
        ]

    found = [(visit(m, 0).decomposed(), visit(m, 1, **MOVED).decomposed()) for m in DECOMPOSED]
    yield row("Moved, decomposed", found)
    others = itertools.permutations(found, 2)
    yield row("Different muscles, decomposed", ((a[0], b[1]) for a, b in others))
    moved = revisits({}, MOVED)
    yield row("Moved", moved)
    few = [((a[:6], x[:6]), (b[:6], y[:6])) for (a, x), (b, y) in moved]
    yield row("The 6 strongest units only", few)
    yield row(
        "Different muscles, 6 units", ((a[0], b[1]) for a, b in itertools.permutations(few, 2))
    )
    yield row("1 mm of fat for 5", revisits({"fat_mm": 1.0}, MOVED))
    yield row("Electrodes' gains vary by 10 %", revisits({}, MOVED | {"gain_cov": 0.1}))
    yield row("9 and 5 mm, 4°, 6 % faster, half changed", revisits({}, HARDER))
    yield row("A line of 16 at 5 mm", revisits(LINE, MOVED))


def real() -> Iterable[list[object]]:
    """Each half is decomposed alone. Units are named by their discharges in the whole."""
    recording = ma.read(data_path("recordings/vastus_lateralis.mat"))
    whole = ma.decompose(recording)
    halves = [ma.decompose(recording.crop(*span_s)) for span_s in ((0, 16), (16, None))]
    names = [{m.first: m.second for m in ma.compare_units(half, whole).matches} for half in halves]

    def parts(shared: float, seed: int = 0) -> tuple[Named, Named]:
        """A unit that is not shared is removed from one half or the other."""
        lots = np.random.default_rng(seed).uniform(size=len(whole))
        kept = lots < (1 + shared) / 2, (lots < shared) | (lots >= (1 + shared) / 2)
        first, second = (
            (
                replace(half, _units=tuple(half[i] for i, name in named.items() if own[name])),
                [name for name in named.values() if own[name]],
            )
            for half, named, own in zip(halves, names, kept, strict=True)
        )
        return first, second

    yield row("Real halves", [parts(1)])
    yield row("Real halves, half the partners removed", (parts(0.5, s) for s in range(SPLITS)))
    yield row("Real halves, every partner removed", (parts(0, s) for s in range(SPLITS)))


def main() -> None:
    header = ["Visits", "Pairs", "Units in the first", "Shared units matched", "False matches"]
    write_table("matching.table", [*header, "Strangers over 0.8"], [*simulated(), *real()])
    write("matching.shift", f"{np.sqrt(np.mean(np.square(_shift_errors_mm))):.1f}")
