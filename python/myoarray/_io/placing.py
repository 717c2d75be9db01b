"""Where the chosen channels lie on the skin: by the options, the file's map, or their labels."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from myoarray._io.channels import SHORTEST_ARRAY, place_of
from myoarray._io.choices import Choices
from myoarray._io.contents import Group, Source
from myoarray._io.facts import Fact, Matter, doubts_in
from myoarray._io.layouts import (
    grid_from_places,
    grid_from_text,
    part_of_grid,
    rectangle_named,
    same_number,
)
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.numbering import as_ranges

_GRID = Matter[Grid]("grid", "--grid (grid=)", str)
_SPACING = Matter[float]("spacing", "--ied-mm (ied_mm=)", "{:g} mm".format)
_LONGEST_ARRAY = 16  # more channels with a spacing but no map are a grid, not a line
_WIDEST_GAP = 3  # electrodes; a longer jump may be the next connector, or a turn of the wiring


def placed(source: Source, group: Group, channels: Sequence[int], choices: Choices) -> Fact[Grid]:
    """The grid of these channels of the group. Its value is None if nothing gives one."""
    found = _placed(source, group, channels, choices)
    grid = found.value
    if grid is None:
        if doubts := doubts_in(group.grid + group.spacing):
            source.warn(f"It has no grid: {doubts}. Give --ied-mm (ied_mm=) or --grid (grid=).")
        return found
    if choices.channels is None:
        _warn_of_alphabet(source, group)
    if choices.ied_mm and not same_number(grid.ied_mm, choices.ied_mm):
        source.warn(f"The spacing of {grid} is replaced by {choices.ied_mm:g} mm as asked.")
        grid = replace(grid, ied_mm=choices.ied_mm, code=None)
    if len(channels) < grid.channels == len(group.rows):
        grid = part_of_grid(grid, channels)
    if grid.channels != len(channels):
        raise InputError(
            f"{grid} has {grid.channels} channels, but the signal has {len(channels)}. "
            "Choose the matching grid (--grid), or the channels that belong to it (--channels)."
        )
    return replace(found, value=grid)


def _placed(source: Source, group: Group, channels: Sequence[int], choices: Choices) -> Fact[Grid]:
    if isinstance(choices.grid, Grid):
        return Fact(choices.grid, "--grid")
    in_file = _GRID.weigh(group.grid, None, source.warn) or Fact(None, "")
    stored = in_file.value
    if stored and not choices.ied_mm:
        spacing: Fact[float] | None = Fact(stored.ied_mm, in_file.origin)
    else:
        spacing = _SPACING.weigh(group.spacing, choices.ied_mm, source.warn)
    ied_mm = spacing.value if spacing else None
    labelled = _by_labels(group, channels, ied_mm, choices.grid) if ied_mm else None
    if choices.grid is not None:
        numbers = [group.numbers[channel] for channel in channels]
        named = labelled or grid_from_text(
            choices.grid, len(numbers), ied_mm, numbers, len(group.rows)
        )
        return Fact(named, "--grid")
    if stored and (choices.channels is None or not _is_new_line(stored, channels, choices)):
        return replace(in_file, value=part_of_grid(stored, channels))
    if labelled:
        return Fact(labelled, "the labels of its channels")
    if spacing and ied_mm and (stored or choices.ied_mm or len(channels) <= _LONGEST_ARRAY):
        line = _line(source, group, channels, stored, ied_mm)
        return Fact(line, f"the order of the channels, and {spacing.origin}")
    return Fact(None, "")


def _is_new_line(stored: Grid, channels: Sequence[int], choices: Choices) -> bool:
    """A spacing makes a line of the channels; so does a new order on a linear array."""
    steps = np.diff(stored.positions_mm[list(channels), 0])
    reordered = (steps > 0).any() and (steps < 0).any()
    return bool(choices.ied_mm or (reordered and stored.columns == 1 and not stored.closed))


def _by_labels(
    group: Group, channels: Sequence[int], ied_mm: float, asked: str | None
) -> Grid | None:
    """From labels such as ``R2C7``, unless the user names another grid than it or its transpose."""
    known = [place_of(label) for label in group.labels]
    if not known or None in known or len(set(known)) < len(known):
        return None
    places = np.array(known)
    places -= places.min(axis=0)
    shape = tuple(places.max(axis=0) + 1)
    wanted = shape if asked is None else rectangle_named(asked)
    if wanted not in (shape, shape[::-1]):
        return None
    places = places if wanted == shape else places[:, ::-1]
    return part_of_grid(grid_from_places(places, ied_mm), channels)


def _line(
    source: Source, group: Group, channels: Sequence[int], stored: Grid | None, ied_mm: float
) -> Grid:
    """The channels in their order, with a gap wherever an electrode is skipped."""
    numbers = [group.numbers[channel] for channel in channels]
    labels = [group.labels[channel] for channel in channels] if group.labels else []
    _warn_of_arrays(source, labels, numbers)
    along = _along_a_line(stored, channels) if stored else None
    counts = along or _label_numbers(labels) or numbers
    if labels and counts is numbers and not stored:
        _warn_of_others_between(source, [group.rows[channel] for channel in channels], numbers)
    unit = min((abs(b - a) for a, b in pairwise(counts)), default=1)
    rows = [0]
    for index, (a, b) in enumerate(pairwise(counts)):
        between = range(min(a, b) + unit, max(a, b), unit)
        skips = len(between) if (b - a) % unit == 0 and set(counts).isdisjoint(between) else 0
        is_gap = bool(along) or skips <= _WIDEST_GAP
        rows.append(rows[-1] + 1 + skips * is_gap)
        if skips and not along:
            pair = f"Channels {numbers[index]} and {numbers[index + 1]}"
            pair += f" ({labels[index]!r} and {labels[index + 1]!r})" if counts != numbers else ""
            source.warn(
                f"{pair} skip {skips}, so the line has a gap there. If they are neighbours on the "
                f"skin, give --grid {len(channels)}x1."
                if is_gap
                else f"{pair} skip {skips}, but are taken as neighbours. Confirm that with "
                f"--grid {len(channels)}x1, or choose the channels on one side."
            )
    return grid_from_places(np.array([[row, 0] for row in rows]), ied_mm)


def _warn_of_others_between(source: Source, rows: Sequence[int], numbers: Sequence[int]) -> None:
    """Numbers count only the EMG, so they hide an electrode that was taken for something else."""
    apart = np.flatnonzero((np.abs(np.diff(numbers)) == 1) & (np.abs(np.diff(rows)) > 1))
    if 0 < len(apart) < (len(rows) - 1) / 2:  # more are a layout, such as a time for each channel
        source.warn(
            f"Channels {numbers[apart[0]]} and {numbers[apart[0] + 1]} are taken as neighbours, "
            "though a signal that is not read as EMG stands between them (see myoarray info). If "
            f"that is an electrode, add it with --channels; if not, give --grid {len(rows)}x1."
        )


def _along_a_line(stored: Grid, channels: Sequence[int]) -> list[int] | None:
    """The places of channels that follow each other on one row or column of a grid."""
    places = np.rint(stored.positions_mm[list(channels)] / stored.ied_mm).astype(int)
    for along, across in (places.T, places.T[::-1]):
        if np.ptp(across) == 0 and len(set(np.sign(np.diff(along)))) == 1:
            return [int(place) for place in along]
    return None


def _label_numbers(labels: Sequence[str]) -> list[int] | None:
    """What labels count: ``ch3`` and ``ch5``, ``E3-E4`` and ``E5-E6``, or ``C`` and ``E``."""
    if len(labels) >= SHORTEST_ARRAY and all(re.fullmatch("[A-Za-z]", label) for label in labels):
        letters = [ord(label.lower()) for label in labels]
        return letters if all(a < b for a, b in pairwise(letters)) else None
    parts = [re.split(r"(\d{1,6})", label) for label in labels]
    if len({len(each) for each in parts}) != 1 or len(set(labels)) < len(labels):
        return None
    varying = [column for column in zip(*parts, strict=True) if len(set(column)) > 1]
    if not varying or not all(text.isdecimal() for column in varying for text in column):
        return None
    numbers = np.array([[int(text) for text in column] for column in varying])
    in_step = not np.ptp(numbers - numbers[0], axis=1).any()
    return numbers[0].tolist() if in_step and len(set(numbers[0])) == len(labels) else None


def _warn_of_alphabet(source: Source, group: Group) -> None:
    """Sorting columns by name puts ``ch10`` before ``ch2``."""
    counts = _label_numbers(group.labels) or []
    if counts != sorted(counts) and list(group.labels) == sorted(group.labels):
        order = [group.numbers[channel] for channel in np.argsort(counts)]
        source.warn(
            "Its channels stand in the order of the alphabet, not of their numbers. For that "
            f"order give --channels {as_ranges(order)}."
        )


def _warn_of_arrays(source: Source, labels: Sequence[str], numbers: Sequence[int]) -> None:
    """Labels of one array differ only in their last number, and each stands once."""
    arrays: dict[tuple[str, int], list[int]] = {}
    seen: Counter[str] = Counter()
    for label, number in zip(labels, numbers, strict=False):
        seen[label] += 1
        series = re.sub(r"[\W_]*\d+(?=\D*$)", "", label).lower()
        arrays.setdefault((series, seen[label]), []).append(number)
    named = [
        f"{labels[numbers.index(members[0])]!r} and on ({as_ranges(members)})"
        for members in arrays.values()
        if len(members) >= SHORTEST_ARRAY
    ]
    if len(named) > 1:
        source.warn(
            f"The labels name {len(named)} arrays, which are taken as one line: "
            f"{', '.join(named[:4])}. Choose one with --channels, or give --grid."
        )
