"""The automatic choice of channels for conduction velocity.

The choice is made once, from cross-spectra averaged over the whole recording:

1. On every column and row, find the stretches of double differentials that share one delay.
2. Take the axis whose stretches are better as the direction of the fibres.
3. Locate the innervation zone, and find the stretches again at a distance from it.
4. Trim the ends along which the waveform changes, and drop stretches that disagree with the rest.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoarray._model.arrays import BoolArray, Float32Array
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._prepare.prepared import Prepared
from myoarray._velocity.lines import Axis, Line, Run, given_line, grid_lines
from myoarray._velocity.runs import LEAST_CORRELATION, Correlations, Distortion, Stretch
from myoarray._velocity.spectra import LineSpectra, line_spectra
from myoarray._velocity.zone import Zone, find_zone

PLAUSIBLE_M_S = (1.8, 8.0)

_ZONE_HALF_WIDTH_MM = 5.0
_AMPLE_SPAN_MM, _AMPLE_PAIRS = 30.0, 10
_ENOUGH_PAIRS = 3
_RELATIVE_CORRELATION = 0.7  # of the best stretch's
_HARMLESS_DISTORTION = 0.06  # biases the delay by 2 to 3 %
_CLEAN_DISTORTION = 0.1
_HOPELESS_DISTORTION = 0.6
_RUN_TOLERANCE = 0.15
_OBLIQUE = 0.6  # evidence across the fibres, over that along them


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
    cautions: tuple[str, ...] = ()

    @property
    def channels(self) -> list[int]:
        """All channels of the runs, each once, in the runs' order."""
        return list(dict.fromkeys(c for run in self.runs for c in run.channels if c is not None))


def select_channels(prepared: Prepared, channels: Sequence[int] | None = None) -> Selection:
    """Choose runs of channels; or check ``channels``, one line in spatial order, as a run."""
    rec = prepared.recording
    grid = require_grid(rec.grid)
    bad = prepared.quality.bad_channels
    lines = (
        grid_lines(grid, rec.montage, bad)
        if channels is None
        else [given_line(grid, rec.montage, bad, channels)]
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
    spectra = line_spectra(_shared_time(prepared, rows), rows, lines, rec.fs_hz, prepared.band_hz)
    return _choose(spectra) if channels is None else _accept(spectra[0], grid, channels)


def _shared_time(prepared: Prepared, rows: list[int]) -> Iterator[Float32Array]:
    """The cleaned pieces, zero wherever any of the channels is lost."""
    for start, piece in prepared.pieces(rows):
        piece *= prepared.mask.samples(rows, start, start + piece.shape[1]).all(axis=0)
        yield piece


def require_grid(grid: Grid | None) -> Grid:
    if grid is None:
        raise InputError(
            "The electrode spacing is not known. Give the grid (grid=..., or --grid), or for one "
            "line of electrodes their spacing (ied_mm=..., or --ied-mm)."
        )
    return grid


class _AxisSurvey:
    """The propagation along all columns, or along all rows."""

    def __init__(self, spectra: list[LineSpectra], axis: Axis) -> None:
        self.lines = [Correlations(s) for s in spectra if s.line.axis == axis]
        self.stretches = _stretches(self.lines, [np.ones(c.line.length, bool) for c in self.lines])
        self.evidence = sum(s.pairs * s.correlation**2 for s in self.stretches)
        self.pairs = max(1, sum(int(line.exists.sum()) for line in self.lines))


def _choose(spectra: list[LineSpectra]) -> Selection:
    # The longer axis has more pairs; it gets some of that advantage, as its answer is the better.
    across, along = sorted(
        (_AxisSurvey(spectra, "row"), _AxisSurvey(spectra, "column")),
        key=lambda survey: survey.evidence / np.sqrt(survey.pairs),
    )
    lines, found = along.lines, along.stretches
    if not found:
        return Selection(reason=_why_nothing(along.lines + across.lines))

    zone = find_zone([c.spectra for c in lines], _typical_delay_s(found))
    if zone is not None:
        found = _stretches(lines, [_clear_of(zone, c.line) for c in lines])
    line = lines[0].line
    zone_mm = None if zone is None else round(zone.place * line.ied_mm, 3)
    located = Selection(axis=line.axis, innervation_zone_mm=zone_mm)
    found = [part for s in found if (part := s.short_of_tendon()) and _is_plausible(part)]
    found = found and _undistorted(found)
    found = found and _agreeing(found)
    if not found:
        return replace(
            located, reason="no propagation clear of the innervation zone and the tendons"
        )
    if line.length > 2 and _is_lone_pair(found):
        return replace(
            located, reason="too few channels clear of the innervation zone and the tendons"
        )
    if across.evidence / across.pairs > _OBLIQUE * along.evidence / along.pairs:
        caution = (
            "Potentials travel along both the rows and the columns, so the fibres probably cross "
            "the grid at 25 degrees or more. The velocity may be 5 to 15 % off."
        )
        located = replace(located, cautions=(caution,))
    return _with_runs(located, found)


def _why_nothing(lines: Sequence[Correlations]) -> str:
    """Clear propagation at an impossible speed points to a wrong setting, not to a quiet muscle."""
    everywhere = (s for c in lines for s in c.best_stretches(np.ones(c.line.length, bool), 0.7))
    clear = [s for s in everywhere if s.propagates and s.pairs >= _ENOUGH_PAIRS]
    if not clear or any(map(_is_plausible, clear)):
        return "no channels show propagation"
    return "propagation at an implausible speed: check the spacing, the rate and the array's angle"


def _with_runs(selection: Selection, stretches: list[Stretch]) -> Selection:
    ied_mm = stretches[0].line.ied_mm
    span_mm = ied_mm * max(s.last - s.first for s in stretches)
    cautions = list(selection.cautions)
    scant = span_mm < _AMPLE_SPAN_MM or sum(s.pairs for s in stretches) < _AMPLE_PAIRS
    if scant and _distortion(stretches).certain > _HARMLESS_DISTORTION:
        cautions.append(
            f"Propagation is followed over only {span_mm:.0f} mm, in which the potentials change "
            "shape. The velocity may be 5 to 10 % off; its change over time is less affected."
        )
    return replace(
        selection,
        runs=tuple(s.as_run() for s in stretches),
        ied_mm=ied_mm,
        cv_m_s=1e-3 * ied_mm / _typical_delay_s(stretches),
        cautions=tuple(cautions),
    )


def _stretches(lines: Sequence[Correlations], allowed: Sequence[BoolArray]) -> list[Stretch]:
    """Twice: first to learn how well this recording's channels can correlate."""

    def search(floor: float) -> list[Stretch]:
        return [
            stretch
            for line, places in zip(lines, allowed, strict=True)
            for stretch in line.best_stretches(places, floor)
            if _is_plausible(stretch)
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


def _clear_of(zone: Zone, line: Line) -> BoolArray:
    offset = np.arange(line.length) + 1 - zone.at(line.index)
    if line.closed:
        offset = (offset + line.length / 2) % line.length - line.length / 2
    # No difference may span the zone, give or take a quarter of a spacing.
    return np.asarray(np.abs(offset) >= max(0.75, _ZONE_HALF_WIDTH_MM / line.ied_mm))


def _distortion(stretches: Sequence[Stretch], quantile: float = 0.5) -> Distortion:
    values = [distortion for s in stretches for distortion in s.distortions]
    return Distortion(*np.quantile(values, quantile, axis=0, method="lower"))


def _undistorted(stretches: list[Stretch]) -> list[Stretch]:
    """Trim the ends along which the waveform changes.

    If some channels pass it on unchanged, the others are near the end plates or a tendon. If none
    does, the cause is unequal electrodes, whose errors average out: only outliers go.
    """

    def trimmed(tolerance: float) -> list[Stretch]:
        parts = (stretch.trimmed(tolerance) for stretch in stretches)
        return [part for part in parts if part is not None and _is_plausible(part)]

    best = _distortion(stretches, 0.1)
    if best.measured <= _CLEAN_DISTORTION:
        clean = trimmed(max(_HARMLESS_DISTORTION, 1.5 * best.certain))
        if clean and not _is_lone_pair(clean):
            return clean
    if best.certain > _HOPELESS_DISTORTION:
        return []
    return trimmed(3 * _distortion(stretches).measured)


def _is_lone_pair(stretches: list[Stretch]) -> bool:
    """One pair cannot show whether its delay is true, unless the waveform arrives unchanged."""
    return (
        max(s.pairs for s in stretches) == 1
        and _distortion(stretches).certain > _HARMLESS_DISTORTION
    )


def _agreeing(stretches: list[Stretch]) -> list[Stretch]:
    typical_s = _typical_delay_s(stretches)
    kept = [s for s in stretches if abs(abs(s.delay_s) / typical_s - 1) <= _RUN_TOLERANCE]
    return [s for s in kept if s.pairs >= _ENOUGH_PAIRS] or kept


def _is_plausible(stretch: Stretch) -> bool:
    return PLAUSIBLE_M_S[0] <= stretch.cv_m_s <= PLAUSIBLE_M_S[1] and stretch.propagates


def _accept(spectra: LineSpectra, grid: Grid, channels: Sequence[int]) -> Selection:
    """The user's line is used whole, unless that cannot give a true number."""
    line, correlations = spectra.line, Correlations(spectra)
    whole = Stretch(correlations, 0, line.length - 1)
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
    return _with_runs(Selection(axis=line.axis, innervation_zone_mm=zone_mm), [whole])
