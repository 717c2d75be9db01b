"""Which channels of an OT Bioelettronica recording belong to one electrode."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from myoarray._io.layouts import vendor_grid
from myoarray._model.grid import Grid
from myoarray._model.vendor_maps import VENDOR_COLUMNS


@dataclass(frozen=True)
class Wire:
    column: int
    """In the file."""
    connector: str
    code: str
    """Of the electrode."""
    index: int
    """On the connector, from 0."""
    differential: bool = False


@dataclass(frozen=True)
class Electrode:
    wires: Sequence[Wire]

    @property
    def columns(self) -> list[int]:
        return [wire.column for wire in self.wires]

    @property
    def grid(self) -> Grid | None:
        first = self.wires[0]
        if first.differential and first.code in VENDOR_COLUMNS:
            return None  # how the vendor numbers the differences on a grid is not established
        return vendor_grid(first.code, [wire.index for wire in self.wires])


def electrodes(wires: Sequence[Wire]) -> list[Electrode]:
    """One for each connector, or for several in a row that just fill one grid."""
    runs: list[list[Wire]] = []
    for wire in wires:
        last = runs[-1][-1] if runs else None
        if (
            last
            and (last.connector, last.code) == (wire.connector, wire.code)
            and last.index < wire.index
        ):
            runs[-1].append(wire)
        else:
            runs.append([wire])
    found = []
    while runs:
        count = _runs_that_fill_a_grid(runs)
        joined = [wire for run in runs[:count] for wire in run]
        if count > 1:
            joined = [replace(wire, index=index) for index, wire in enumerate(joined)]
        found.append(Electrode(joined))
        del runs[:count]
    return found


def _runs_that_fill_a_grid(runs: Sequence[Sequence[Wire]]) -> int:
    code = runs[0][0].code
    missing = Grid.from_code(code).channels if code in VENDOR_COLUMNS else 0
    for count, run in enumerate(runs, 1):
        missing -= len(run)
        if run[0].code != code or missing < 0:
            break
        if missing == 0:
            return count
    return 1
