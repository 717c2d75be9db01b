"""The line of electrodes that a user names."""

import warnings
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from myoarray._model.arrays import IntArray
from myoarray._model.errors import InputError, RecordingWarning
from myoarray._model.numbering import as_ranges
from myoarray._model.recording import Recording
from myoarray._prepare.placement.lines import GridLine, Step, difference_order, require_grid


class OwnLine(NamedTuple):
    """Channels that are taken as one line, whatever the map says."""

    order: IntArray
    ied_mm: float


def named_line(recording: Recording, channels: Sequence[int]) -> GridLine | OwnLine:
    """The channels as a line of the grid, unless the grid denies that they are one."""
    grid, given = require_grid(recording.grid), _checked(recording, channels)
    places = np.rint(grid.positions_mm[given] / grid.ied_mm).astype(int)
    steps = np.diff(places, axis=0)
    if grid.closed:
        steps[:, 0] = (steps[:, 0] + grid.rows // 2) % grid.rows - grid.rows // 2
    counts = Counter((int(rows), int(columns)) for rows, columns in steps)
    step: Step = min(counts, key=lambda step: (-counts[step], np.hypot(*step)))
    ied_mm = grid.ied_mm * float(np.hypot(*step))
    uneven = f"The given channels are not evenly spaced on one line of {grid}."
    multiples = steps @ step / np.dot(step, step)
    if (multiples <= 0).any() or not np.allclose(multiples[:, None] * step, steps):
        _warn(f"{uneven} They are taken as a line with {ied_mm:.3g} mm between electrodes.")
        return OwnLine(given, ied_mm)

    # A difference needs equal distances, so those between the most common steps cannot take part.
    whole, part = np.divmod(np.r_[0, multiples.cumsum()].round(6), 1)
    in_step = np.isclose(part, Counter(part.round(6).tolist()).most_common(1)[0][0])
    at = dict(zip(whole[in_step] - whole[in_step][0], given[in_step].tolist(), strict=True))
    if len(counts) > 1:
        between = as_ranges(recording.channel_numbers[c] for c in given[~in_step])
        left_out = f" Channel {between} lies between, and is left out." if between else ""
        _warn(f"{uneven} Each keeps its true place, in steps of {ied_mm:.3g} mm.{left_out}")
    row, column = places[in_step][0].tolist()
    line = tuple(at.get(place) for place in range(int(max(at)) + 1))
    return GridLine(line, difference_order(recording.montage, step), (row, column), step)


def _checked(recording: Recording, channels: Sequence[int]) -> IntArray:
    given = np.asarray(channels)
    if (
        given.ndim != 1
        or given.dtype.kind not in "iu"
        or not ((given >= 0) & (given < recording.channels)).all()
    ):
        raise InputError(
            f"channels must list channels from 0 to {recording.channels - 1}, got {channels!r}."
        )
    fewest = 2 + difference_order(recording.montage, (1, 0))
    if len(set(given)) < max(len(given), fewest):
        raise InputError(
            f"channels must list {fewest} or more different channels, in spatial order."
        )
    return given


def _warn(message: str) -> None:
    warnings.warn(message, RecordingWarning, stacklevel=5)
