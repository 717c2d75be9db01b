"""Whether the signals bear out the electrode map and the unit."""

from collections.abc import Iterator

import numpy as np

from myoarray._model.arrays import FloatArray, IntArray
from myoarray._model.grid import Grid
from myoarray._model.numbering import as_ranges
from myoarray._model.recording import Recording
from myoarray._model.vendor_maps import VENDOR_COLUMNS
from myoarray._prepare.wiring.arrays import WIDEST_IED_MM, Array, find_arrays, line_of
from myoarray._prepare.wiring.likeness import Likeness, likeness
from myoarray._prepare.wiring.ordering import disorder

_LEAST_RMS_UV, _LEAST_ACTIVE_RMS_UV = 0.3, 2.0  # below the noise of amplifiers, and of electrodes
_MOST_RMS_UV = 10_000.0  # above the strongest M waves
_TYPICAL_RMS_UV = 100.0  # of a moderate contraction
_UNITS = {1.0: "uV", 1e3: "mV", 1e6: "V"}
_BETTER_MAP = 0.82  # of the mean distance between neighbours
_MUCH_DISORDER = 0.3  # the share of triples that are clearly out of order
_LIKE_ANY_PAIR = 0.9  # the neighbours' mean distance, over that of all pairs
_MISPLACED = 1.8  # times the distance to the fourth nearest channel


def doubts(recording: Recording, unit_uv: float = 1.0) -> list[str]:
    """What looks wrong, each with its remedy. ``unit_uv`` is the size of a stored unit."""
    alike = likeness(recording)
    if alike is None or not alike.usable.any():
        return []
    found = (_unit_doubt(alike, unit_uv), _map_doubt(recording, alike))
    return [doubt for doubt in found if doubt]


def _unit_doubt(alike: Likeness, unit_uv: float) -> str | None:
    rms_uv = float(np.median(alike.rms_uv[alike.usable]))
    least_uv = _LEAST_ACTIVE_RMS_UV if alike.is_active else _LEAST_RMS_UV
    if least_uv <= rms_uv <= _MOST_RMS_UV:
        return None
    stored = rms_uv / unit_uv
    likely = min(_UNITS, key=lambda size: abs(np.log(stored * size / _TYPICAL_RMS_UV)))
    remedy = (
        f"If the samples are in {_UNITS[likely]}, give --unit {_UNITS[likely]} (unit=)."
        if least_uv <= stored * likely <= _MOST_RMS_UV
        else "If they are counts, give the size of one with --gain-uv (gain_uv=)."
    )
    size = "small" if rms_uv < least_uv else "large"
    return f"Amplitudes of {rms_uv:.3g} uV RMS are too {size} for surface EMG. {remedy}"


def _map_doubt(recording: Recording, alike: Likeness) -> str | None:
    grid, numbers = recording.grid, np.array(recording.channel_numbers)
    if grid is None or grid.ied_mm > WIDEST_IED_MM:
        return None
    if (line := line_of(grid)) is not None:
        advice = _line_advice(find_arrays(alike, line), numbers)
    else:
        advice = _grid_advice(alike, grid, numbers) if alike.is_active else None
    return advice and f"Neighbours on the map do not correlate as neighbours do. {advice}"


def _line_advice(arrays: list[Array], numbers: IntArray) -> str | None:
    if len(arrays) > 1:
        count = "two" if len(arrays) == 2 else len(arrays)
        names = " and ".join(as_ranges(numbers[array.channels]) for array in arrays)
        choices = " or ".join(
            f"--channels {as_ranges(numbers[a.order])}" for a in arrays if a.is_active
        )
        which = "the active one" if sum(array.is_active for array in arrays) == 1 else "one"
        return f"Channels {names} look like {count} arrays. Choose {which} with {choices}."
    if arrays[0].better is None:
        return None
    order = numbers[arrays[0].better]
    return (
        f"The order {', '.join(map(str, order))} (or its reverse) fits better. "
        f"Check the cabling, and give --channels {as_ranges(order)}."
    )


def _grid_advice(alike: Likeness, grid: Grid, numbers: IntArray) -> str | None:
    distance = alike.distance_uv
    if name := _better_map(distance, grid, numbers):
        return f"The signals fit {name} better than {grid}."
    remedy = "Check the grid (--grid) and the order of the channels (--channels)."
    link, disordered = _misfit(distance, _table(grid))
    if link > _LIKE_ANY_PAIR * np.nanmean(distance) and disordered > _MUCH_DISORDER:
        return f"On {grid} they are no more alike than any two channels. {remedy}"
    misplaced = _misplaced(distance, _table(grid))
    if len(misplaced) >= (2 if alike.monopolar else 4):
        return f"Channels {as_ranges(numbers[misplaced])} look out of place on {grid}. {remedy}"
    return None


def _table(grid: Grid) -> IntArray:
    return np.array([[-1 if c is None else c for c in row] for row in grid.channel_map])


def _in_a_row(table: IntArray, count: int) -> list[IntArray]:
    """For each direction of a map, all runs of so many wired positions."""
    windows = (
        np.lib.stride_tricks.sliding_window_view(lines, count, axis=1).reshape(-1, count)
        for lines in (table, table.T)
        if lines.shape[1] >= count
    )
    return [runs[(runs >= 0).all(axis=1)] for runs in windows]


def _misfit(distance: FloatArray, table: IntArray) -> tuple[float, float]:
    """The mean distance of neighbours, and the disorder in the worse direction."""
    links = np.concatenate([distance[tuple(pairs.T)] for pairs in _in_a_row(table, 2)])
    links = links[np.isfinite(links)]
    worst = max((disorder(distance, triples) for triples in _in_a_row(table, 3)), default=0.0)
    return float(links.mean()) if len(links) else np.nan, worst


def _known_maps(grid: Grid, numbers: IntArray) -> Iterator[tuple[str, IntArray]]:
    """Each as the options that select it, with its table."""
    codes: dict[tuple[tuple[int | None, ...], ...], list[str]] = {}
    for code in VENDOR_COLUMNS:
        if (vendor := Grid.from_code(code)).channels == grid.channels:
            codes.setdefault(vendor.channel_map, []).append(code)
    for alike_codes in codes.values():
        alike_codes.sort(key=lambda code: abs(int(code[2:4]) - grid.ied_mm))
        yield f"--grid {' or '.join(alike_codes)}", _table(Grid.from_code(alike_codes[0]))
    if grid.rows * grid.columns == grid.channels and min(grid.rows, grid.columns) > 1:
        for rows, columns in ((grid.rows, grid.columns), (grid.columns, grid.rows)):
            table = np.arange(grid.channels).reshape(rows, columns)
            yield f"--grid {rows}x{columns}", table
            winding = table.copy()
            winding[1::2] = table[1::2, ::-1]
            yield (
                f"--grid {rows}x{columns} --channels {as_ranges(numbers[winding.ravel()])}",
                winding,
            )


def _better_map(distance: FloatArray, grid: Grid, numbers: IntArray) -> str | None:
    given_link, given_disorder = _misfit(distance, _table(grid))
    # A line that winds through a grid has true neighbours too, so the grid need only match it.
    is_line = min(grid.rows, grid.columns) == 1
    longest_link = given_link / _BETTER_MAP if is_line else given_link * _BETTER_MAP
    most_disorder = _MUCH_DISORDER if is_line else min(given_disorder, _MUCH_DISORDER)
    fits = {name: _misfit(distance, table) for name, table in _known_maps(grid, numbers)}
    better = {
        name: link
        for name, (link, disordered) in fits.items()
        if link < longest_link and disordered < most_disorder
    }
    return next((n for n, link in better.items() if link <= 1.0001 * min(better.values())), None)


def _misplaced(distance: FloatArray, table: IntArray) -> IntArray:
    """Channels whose nearest neighbour on the map is much further than several others are."""
    pairs = np.concatenate(_in_a_row(table, 2))
    beside = np.full(len(distance), np.nan)
    for ends in pairs.T:
        np.fmin.at(beside, ends, distance[tuple(pairs.T)])
    rivals = np.sort(distance, axis=1)[:, min(4, len(distance) - 1)]
    usual = np.median(rivals[np.isfinite(rivals)]) if np.isfinite(rivals).any() else np.nan
    return np.flatnonzero(beside > _MISPLACED * np.maximum(rivals, usual))
