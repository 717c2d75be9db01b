"""What the user asks of a file, set against what the file says."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real

import numpy as np

from myoarray._io.contents import Group, Source, microvolts_per
from myoarray._io.layouts import grid_from_text, part_of_grid, same_number
from myoarray._model.checks import require_choice, require_positive
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.numbering import as_ranges
from myoarray._model.recording import MONTAGES, Montage

_MOST_LISTED = 12
_LONGEST_ARRAY = 16  # more channels with a spacing but no map are a grid, not a line


@dataclass(frozen=True)
class Choices:
    """The keywords of ``read``. None means as the file says."""

    fs_hz: float | None = None
    grid: Grid | str | None = None
    ied_mm: float | None = None
    channels: Iterable[int] | None = None
    unit: str | None = None
    montage: Montage | None = None
    start_s: float | None = None
    stop_s: float | None = None
    group: int | str | None = None
    allow_truncated: bool = False

    def __post_init__(self) -> None:
        for name in ("fs_hz", "ied_mm"):
            if getattr(self, name) is not None:
                require_positive(**{name: getattr(self, name)})
        for name in ("start_s", "stop_s"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and not math.isnan(value)):
                raise InputError(f"{name} must be a time in seconds, got {value!r}.")
        if self.montage is not None:
            require_choice("montage", self.montage, MONTAGES)
        if self.unit is not None and not microvolts_per(str(self.unit)):
            raise InputError(f"unit must be uV, mV or V; got {self.unit!r}.")
        if not isinstance(self.grid, Grid | str | None):
            raise InputError(f"grid must be a Grid or the name of one, got {self.grid!r}.")
        if self.channels is not None:
            object.__setattr__(self, "channels", _checked_channels(self.channels))

    def select(self, groups: Sequence[Group]) -> tuple[Group, list[int]]:
        """The group to read, and the channels wanted of it, counted within it."""
        if self.group is not None:
            groups = [_named_group(groups, self.group)]
        if self.channels is None:
            if len(groups) > 1:
                raise InputError(
                    f"It holds {len(groups)} groups of channels: {_listed(groups)}. "
                    "Pick one with --group (group=)."
                )
            return groups[0], list(range(len(groups[0].rows)))
        numbers = [channel + 1 for channel in self.channels]
        present = [number for group in groups for number in group.numbers]
        if absent := sorted(set(numbers) - set(present)):
            raise InputError(
                f"There is no EMG channel {as_ranges(absent)} among {as_ranges(present)}. These "
                "numbers count from 1, as --channels does; channels= in Python counts from 0."
            )
        group = _joined([group for group in groups if not set(numbers).isdisjoint(group.numbers)])
        index = {number: i for i, number in enumerate(group.numbers)}
        return group, [index[number] for number in numbers]

    def rate_hz(self, source: Source, group: Group) -> float:
        if self.fs_hz is None:
            if group.fs_hz is None:
                raise InputError(
                    f"It holds {len(group.rows)} channels of {group.samples} samples, but no "
                    f"sampling rate{group.rate_doubt and f' ({group.rate_doubt})'}. "
                    "Give it with --fs-hz (fs_hz=)."
                )
            return group.fs_hz
        if group.fs_hz and not same_number(group.fs_hz, self.fs_hz):
            source.warn(f"It says {group.fs_hz:g} Hz; using {self.fs_hz:g} Hz as asked.")
        return self.fs_hz

    def microvolts(self, source: Source, group: Group) -> float:
        """The size of one stored unit."""
        stated, asked = microvolts_per(group.unit or ""), microvolts_per(self.unit or "")
        if stated and asked and stated != asked:
            source.warn(f"It says {group.unit}; using {self.unit} as asked.")
        return asked or stated or 1.0

    def layout(self, source: Source, group: Group, channels: Sequence[int]) -> Grid | None:
        stored = group.grid
        stored_mm = stored.ied_mm if stored else group.ied_mm
        if isinstance(self.grid, Grid):
            grid = self.grid
        elif self.grid is not None:
            grid = grid_from_text(self.grid, len(channels), self.ied_mm or stored_mm)
        elif stored and (self.channels is None or not self._is_new_line(stored, channels)):
            grid = part_of_grid(stored, channels)
        elif self.ied_mm:
            return Grid.linear(len(channels), ied_mm=self.ied_mm)
        elif stored_mm and (stored or len(channels) <= _LONGEST_ARRAY):
            return Grid.linear(len(channels), ied_mm=stored_mm)
        else:
            return None
        if self.ied_mm and not same_number(grid.ied_mm, self.ied_mm):
            source.warn(f"The spacing of {grid} is replaced by {self.ied_mm:g} mm as asked.")
            grid = replace(grid, ied_mm=self.ied_mm, code=None)
        if len(channels) < grid.channels == len(group.rows):
            grid = part_of_grid(grid, channels)
        return grid

    def _is_new_line(self, stored: Grid, channels: Sequence[int]) -> bool:
        """A spacing makes a line of the channels; so does a new order on a linear array."""
        steps = np.diff(stored.positions_mm[list(channels), 0])
        reordered = (steps > 0).any() and (steps < 0).any()
        return bool(self.ied_mm or (reordered and stored.columns == 1 and not stored.closed))


def _checked_channels(channels: Iterable[int]) -> tuple[int, ...]:
    given = tuple(channels) if isinstance(channels, Iterable) else ()
    if not given or not all(
        isinstance(c, Integral) and not isinstance(c, bool) and int(c) >= 0 for c in given
    ):
        raise InputError(f"channels must be a list of whole numbers from 0, got {channels!r}.")
    if len(set(given)) < len(given):
        raise InputError("A channel is asked for twice. Name each channel once.")
    return tuple(map(int, given))


def _named_group(groups: Sequence[Group], wanted: int | str) -> Group:
    if isinstance(wanted, str):
        found = [g for g in groups if g.name.lower() == wanted.lower()]
        found = found or [g for g in groups if wanted.lower() in g.name.lower()]
    else:
        found = [g for index, g in enumerate(groups) if index == wanted]
    if len(found) != 1:
        raise InputError(
            f"The group asked for is not just one of these: {_listed(groups)}. Give --group a "
            "name or a number; group= in Python counts from 0."
        )
    return found[0]


def _joined(groups: Sequence[Group]) -> Group:
    """Channels of several connectors, which the user says belong together."""
    first = groups[0]
    if len(groups) == 1:
        return first
    if len({(g.load, g.samples, g.fs_hz, g.unit, g.montage) for g in groups}) > 1:
        raise InputError(
            f"These channels lie in groups that cannot be mixed: {_listed(groups)}. "
            "Choose the channels of one."
        )
    rows: list[int] = []
    bad: list[int] = []
    for group in groups:
        bad += [len(rows) + channel for channel in group.bad_channels]
        rows += group.rows
    numbers = [number for group in groups for number in group.numbers]
    return replace(
        first, rows=rows, numbers=numbers, bad_channels=bad, grid=None, ied_mm=None, units=None
    )


def _listed(groups: Sequence[Group]) -> str:
    entries = [
        f"{number}. {group.name} (channels {as_ranges(group.numbers)}"
        f"{f', {group.fs_hz:g} Hz' if group.fs_hz else ''})"
        for number, group in enumerate(groups[:_MOST_LISTED], 1)
    ]
    return "; ".join(entries) + ("; and more" if len(groups) > _MOST_LISTED else "")
