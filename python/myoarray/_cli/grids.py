"""The motor units of a file with several grids, which are decomposed apart."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from myoarray._cli import terminal
from myoarray._cli.reading import ReadOptions
from myoarray._io.opening import open_file
from myoarray._units.comparison import compare_units
from myoarray._units.preparation import SLOWEST_HZ
from myoarray._units.values import UnitSet


class Shared(NamedTuple):
    """One unit that two grids see. All count from 1."""

    first_grid: int
    first_unit: int
    second_grid: int
    second_unit: int
    agreement: float


def each_grid(path: Path, reading: ReadOptions) -> dict[str, ReadOptions]:
    """How to read each grid, by its title. Empty if there is only one, or if one was chosen."""
    if reading.group is not None or reading.channels is not None:
        return {}
    with open_file(path, allow_truncated=reading.allow_truncated) as file:
        names = {
            number: group.name
            for number, group in enumerate(file.groups, 1)
            if not group.spare and (reading.fs_hz or group.fs_hz or SLOWEST_HZ) >= SLOWEST_HZ
        }
    return {
        f"{count}: {name}": replace(reading, group=str(number))
        for count, (number, name) in enumerate(names.items(), 1)
        if len(names) > 1
    }


def summary(
    titles: Iterable[str], each: Iterable[dict[str, object]], results: Sequence[UnitSet]
) -> dict[str, object]:
    pairs = zip(titles, each, strict=True)
    return {
        "grids": [{"name": title.partition(": ")[2]} | own for title, own in pairs],
        "shared": [shared._asdict() for shared in _shared(results)],
    }


def print_shared(results: Sequence[UnitSet]) -> None:
    lines = [
        f"Unit {s.first_unit} of grid {s.first_grid} is unit {s.second_unit} of grid "
        f"{s.second_grid} (agreement {s.agreement:.2f})."
        for s in _shared(results)
    ]
    terminal.say("\n".join(lines) or "No unit is seen on two grids.")


def _shared(results: Sequence[UnitSet]) -> Iterator[Shared]:
    fs_hz = min(units.fs_hz for units in results)
    trains = [
        [np.rint((units.start_s + u.discharges / units.fs_hz) * fs_hz) for u in units]
        for units in results
    ]
    for (a, first), (b, second) in combinations(enumerate(trains, 1), 2):
        for match in compare_units(first, second, fs_hz=fs_hz).matches:
            yield Shared(a, match.first + 1, b, match.second + 1, match.agreement)
