"""The automatic choice of channels for conduction velocity.

The choice is made once, from cross-spectra averaged over the whole recording:

1. On every column and row, find the stretches of double differentials that share one delay.
2. Take the axis whose stretches are better as the direction of the fibres.
3. Locate the innervation zone, and find the stretches again at a distance from it.
4. Trim the ends, and drop the stretches, whose delay disagrees with the rest.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import BoolArray
from myoarray._model.errors import InputError, RecordingWarning
from myoarray._model.grid import Grid
from myoarray._signal.cleaning import Cleaner
from myoarray._velocity.lines import Axis, Line, Run, grid_lines
from myoarray._velocity.runs import LEAST_CORRELATION, Correlations, Stretch
from myoarray._velocity.spectra import LineSpectra, line_spectra
from myoarray._velocity.zone import Zone, find_zone

PLAUSIBLE_M_S = (1.8, 8.0)

_ZONE_CLEARANCES_MM = (8.0, 4.0, 0.0)
"""From the zone to the nearest electrode used: the widest that leaves enough channels."""
_ENOUGH_PAIRS = 3
_RELATIVE_CORRELATION = 0.7  # of the best stretch's
_END_TOLERANCE = 0.06
_RUN_TOLERANCE = 0.15


@dataclass(frozen=True)
class Selection:
    runs: tuple[Run, ...] = ()
    ied_mm: float = np.nan
    cv_m_s: float = np.nan
    """A rough velocity for the whole recording."""
    axis: Axis | None = None
    innervation_zone_mm: float | None = None
    reason: str = ""
    """Why there is no run."""

    @property
    def channels(self) -> list[int]:
        """All channels of the runs, each once, in the runs' order."""
        return list(dict.fromkeys(c for run in self.runs for c in run.channels if c is not None))


def select_channels(cleaner: Cleaner, channels: Sequence[int] | None = None) -> Selection:
    """Choose runs of channels; or check ``channels``, one line in spatial order, as a run."""
    rec = cleaner.recording
    grid = require_grid(rec.grid)
    bad = cleaner.quality.bad_channels
    lines = (
        grid_lines(grid, rec.montage, bad)
        if channels is None
        else [_given_line(cleaner, grid, channels)]
    )
    if not lines:
        raise InputError(
            f"{grid} is too small: conduction velocity needs 4 electrodes in a line (3 single "
            "differentials). For two prepared channels use estimate_velocity."
        )
    lines = [line for line in lines if line.present(line.order).sum() >= 2]
    if not lines:
        faults = " or ".join(sorted(set(bad.values())))
        return Selection(
            reason=f"too many channels are {faults}" if bad else "too many gaps in the grid"
        )
    rows = sorted({c for line in lines for c in line.channels if c is not None})
    pieces = (piece for _, piece in cleaner.pieces(rows))
    spectra = line_spectra(pieces, rows, lines, rec.fs_hz, cleaner.band_hz)
    return _choose(spectra) if channels is None else _accept(spectra[0], grid, channels)


def require_grid(grid: Grid | None) -> Grid:
    if grid is None:
        raise InputError(
            "The electrode spacing is not known. Give the grid (grid=..., or --grid), or for one "
            "line of electrodes their spacing (ied_mm=..., or --ied-mm)."
        )
    return grid


def _choose(spectra: list[LineSpectra]) -> Selection:
    options = []
    for axis in ("column", "row"):
        on_axis = [s for s in spectra if s.line.axis == axis]
        lines = [Correlations(s) for s in on_axis]
        found = _stretches(lines, [np.ones(c.line.length, bool) for c in lines])
        evidence = sum(s.pairs * s.correlation for s in found) / max(
            1, sum(int(c.exists.sum()) for c in lines)
        )
        options.append((evidence, on_axis, lines, found))
    _, on_axis, lines, found = max(options, key=lambda option: option[0])
    if not found:
        return Selection(reason="no channels show propagation")

    zone = find_zone(on_axis, _typical_delay_s(found))
    if zone is not None:
        by_clearance = (
            _stretches(lines, [_clear_of(zone, c.line, mm) for c in lines])
            for mm in _ZONE_CLEARANCES_MM
        )
        found = []
        for candidates in by_clearance:
            found = candidates if _pairs(candidates) > _pairs(found) else found
            if _pairs(found) >= _ENOUGH_PAIRS:
                break
    line = lines[0].line
    zone_mm = None if zone is None else zone.place * line.ied_mm
    found = _consistent(found, {c.line: c for c in lines})
    if not found:
        return Selection(
            axis=line.axis,
            innervation_zone_mm=zone_mm,
            reason="no propagation clear of the innervation zone",
        )
    return Selection(
        tuple(s.as_run() for s in found),
        line.ied_mm,
        1e-3 * line.ied_mm / _typical_delay_s(found),
        line.axis,
        zone_mm,
    )


def _pairs(stretches: Sequence[Stretch]) -> int:
    return sum(stretch.pairs for stretch in stretches)


def _stretches(lines: Sequence[Correlations], allowed: Sequence[BoolArray]) -> list[Stretch]:
    """Twice: first to learn how well this recording's channels can correlate."""

    def search(floor: float) -> list[Stretch]:
        return [
            stretch
            for line, places in zip(lines, allowed, strict=True)
            for stretch in line.best_stretches(places, floor)
            if PLAUSIBLE_M_S[0] <= stretch.cv_m_s <= PLAUSIBLE_M_S[1] and line.propagates(stretch)
        ]

    rough = search(0.5) or search(LEAST_CORRELATION)
    if not rough:
        return []
    most = max(stretch.pairs for stretch in rough)
    best = max(stretch.correlation for stretch in rough if 3 * stretch.pairs >= most)
    return search(max(LEAST_CORRELATION, _RELATIVE_CORRELATION * best))


def _typical_delay_s(stretches: Sequence[Stretch]) -> float:
    """The median over all pairs."""
    return float(
        np.median(np.repeat([abs(s.delay_s) for s in stretches], [s.pairs for s in stretches]))
    )


def _clear_of(zone: Zone, line: Line, clearance_mm: float) -> BoolArray:
    offset = np.arange(line.length) + 1 - zone.at(line.index)
    if line.closed:
        offset = (offset + line.length / 2) % line.length - line.length / 2
    # A quarter of a spacing is within the error of the zone's place.
    return np.asarray(np.abs(offset) >= 0.75 + clearance_mm / line.ied_mm)


def _consistent(stretches: list[Stretch], lines: dict[Line, Correlations]) -> list[Stretch]:
    """Near a tendon the potentials stop travelling, which shows as an end that disagrees."""
    if not stretches:
        return []
    typical_s = _typical_delay_s(stretches)

    def departure(delay_s: float) -> float:
        return abs(abs(delay_s) / typical_s - 1)

    # Unequal electrodes scatter the delays of real recordings; only more than that is a fault.
    inner = [
        departure(line.stretch(first, first + 2).delay_s)
        for s in stretches
        for line in [lines[s.line]]
        for first in range(s.first, s.last - 1)
    ]
    tolerance = max(_END_TOLERANCE, 4 * float(np.median(inner or [0])))
    kept = []
    for stretch in stretches:
        line = lines[stretch.line]
        while stretch.pairs > _ENOUGH_PAIRS:
            ends = [departure(line.end_delay_s(stretch, end)) for end in (0, 1)]
            if max(ends) <= tolerance:
                break
            places = [
                p
                for p in range(stretch.first, stretch.last + 1)
                if line.present[p % line.line.length]
            ]
            stretch = line.stretch(
                *((places[1], places[-1]) if ends[0] > ends[1] else (places[0], places[-2]))
            )
        if departure(stretch.delay_s) <= _RUN_TOLERANCE and line.propagates(stretch):
            kept.append(stretch)
    long = [stretch for stretch in kept if stretch.pairs >= _ENOUGH_PAIRS]
    return long or kept


def _given_line(cleaner: Cleaner, grid: Grid, channels: Sequence[int]) -> Line:
    rec = cleaner.recording
    order = 2 if rec.montage == "monopolar" else 1
    given = np.asarray(channels)
    if (
        given.ndim != 1
        or given.dtype.kind not in "iu"
        or not ((given >= 0) & (given < rec.channels)).all()
    ):
        raise InputError(
            f"channels must list channels from 0 to {rec.channels - 1}, got {channels!r}."
        )
    if len(set(given)) < max(len(given), order + 2):
        raise InputError(
            f"channels must list {order + 2} or more different channels, in spatial order."
        )
    steps = np.diff(grid.positions_mm[given], axis=0)
    if grid.closed:
        circumference = grid.rows * grid.ied_mm
        steps[:, 0] = (steps[:, 0] + circumference / 2) % circumference - circumference / 2
    ied_mm = float(np.hypot(*steps[0]))
    if not np.allclose(steps, steps[0]):
        ied_mm = grid.ied_mm
        warnings.warn(
            f"The given channels are not evenly spaced on one line of {grid}. They are taken as "
            f"a line with {ied_mm:.3g} mm between electrodes.",
            RecordingWarning,
            stacklevel=4,
        )
    bad = cleaner.quality.bad_channels
    axis: Axis = "row" if abs(steps[0, 1]) > abs(steps[0, 0]) else "column"
    return Line(tuple(None if c in bad else int(c) for c in given), order, ied_mm, axis=axis)


def _accept(spectra: LineSpectra, grid: Grid, channels: Sequence[int]) -> Selection:
    """The user's line is used whole, unless that cannot give a true number."""
    line, correlations = spectra.line, Correlations(spectra)
    whole = correlations.stretch(0, line.length - 1)
    parts = _stretches([correlations], [np.ones(line.length, bool)])
    zone = find_zone([spectra], _typical_delay_s(parts)) if parts else None
    zone_mm = None
    if zone is not None:
        along_mm = grid.positions_mm[list(channels[:2]), int(line.axis == "row")]
        zone_mm = float(along_mm[0] + zone.place * (along_mm[1] - along_mm[0]))
        if 1 <= zone.place <= line.length:
            return Selection(
                axis=line.axis,
                innervation_zone_mm=zone_mm,
                reason="the given channels cross the innervation zone",
            )
    return Selection((whole.as_run(),), line.ied_mm, whole.cv_m_s, line.axis, zone_mm)
