"""The placement of one recording, or of several trials that share it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from weakref import WeakKeyDictionary

import numpy as np

from myoarray._model.arrays import IntArray
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.numbering import as_ranges
from myoarray._model.recording import Recording, require_recording
from myoarray._prepare.placement.choosing import choose
from myoarray._prepare.placement.judging import NO_PROPAGATION, TOO_FEW, compared, judge
from myoarray._prepare.placement.lines import STEPS, GridLine, require_grid, straight_lines
from myoarray._prepare.placement.named import OwnLine, named_line
from myoarray._prepare.placement.result import Choice, Placement
from myoarray._prepare.placement.spectra import Spectra, cross_spectra, pooled
from myoarray._prepare.prepared import BAND_HZ, Prepared
from myoarray._prepare.wiring.arrays import Array, find_arrays, line_of
from myoarray._prepare.wiring.likeness import likeness

_CROSSING = "the given channels cross the innervation zone"
_OWN: "WeakKeyDictionary[Prepared, Placement]" = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class _Trial:
    recording: Recording
    spectra: Spectra
    faults: frozenset[str]
    """What is wrong with the bad channels, in a word each."""

    @classmethod
    def of(cls, prepared: Prepared) -> "_Trial":
        faults = frozenset(prepared.quality.bad_channels.values())
        return cls(prepared.recording, cross_spectra(prepared, prepared.good), faults)


def find_placement(
    recordings: Recording | Sequence[Recording],
    *,
    channels: Sequence[int] | None = None,
    band_hz: tuple[float, float] = BAND_HZ,
) -> Placement:
    """Find how an array lies on the muscle, from one trial or from several that share it.

    Give the result to `conduction_velocity`, and every trial is measured on the same channels with
    the same weights. Differences between trials are then not differences between choices.

    Parameters
    ----------
    recordings
        One recording, or several between which the electrodes were not moved. Each counts alike,
        however long or strong, and a channel that is bad in one is left out. A trial that gives
        no placement by itself, as at rest, does not count if others do.
    channels
        One line of electrodes in spatial order, from 0, in place of the automatic choice.
    band_hz
        The pass band.

    Returns
    -------
    Placement
        The fibres' angle, the innervation zone and the runs of channels. If nothing propagates
        it has no runs, and its ``reason`` says why.

    Raises
    ------
    InputError
        If the recordings differ in their grid, montage or channels, or the grid is too small.

    Examples
    --------
    >>> line = ma.Grid.linear(8, ied_mm=5)
    >>> trials = [ma.simulate(line, duration_s=2, units=12, contraction_pct=pct).recording
    ...           for pct in (20, 40)]
    >>> placement = ma.find_placement(trials)
    >>> tracks = [ma.conduction_velocity(trial, placement=placement) for trial in trials]
    >>> tracks[0].channels == tracks[1].channels == placement.channels
    True
    """
    trials = list(recordings) if isinstance(recordings, Sequence) else [recordings]
    if not trials:
        raise InputError("find_placement needs one recording or more.")
    for trial in trials:
        require_recording(trial)
        _require_same(_wiring(trials[0]), trial)
    _require_lines(trials[0])
    # One at a time, since each may keep its cleaned signal.
    seen = [_Trial.of(Prepared(trial, band_hz)) for trial in trials]
    line = _named(trials[0], channels)
    alone = {trial: _place(trial, line) for trial in seen}
    counted = [trial for trial in seen if alone[trial].runs] or seen
    if len(counted) == 1:
        return alone[counted[0]]
    # The trial that is surest by itself shows the arrays and their order best.
    surest = min(counted, key=lambda trial: np.ptp(alone[trial]._scale.log_interval))
    faults = frozenset().union(*(trial.faults for trial in counted))
    return _place(_Trial(surest.recording, pooled([t.spectra for t in counted]), faults), line)


def place(
    prepared: Prepared, channels: Sequence[int] | None = None, shared: Placement | None = None
) -> Placement:
    """The placement of a prepared recording: found, or named, or ``shared`` with other trials."""
    recording = prepared.recording
    _require_lines(recording)
    if shared is None and channels is None and prepared in _OWN:
        return _OWN[prepared]
    trial, given = _Trial.of(prepared), None
    if shared is not None:
        given = _under_shared(trial, shared, channels)
    elif channels is not None:
        given = _place(trial, _named(recording, channels))
    if prepared not in _OWN:
        _OWN[prepared] = _place(trial)
    return _OWN[prepared] if given is None else compared(given, _OWN[prepared])


def own_choice(prepared: Prepared) -> Choice | None:
    """The fibres and lines that `place` finds; None if no travel can be seen."""
    grid = prepared.recording.grid
    if grid is None or not straight_lines(grid, prepared.recording.montage):
        return None
    return place(prepared)._choice


def _under_shared(trial: _Trial, shared: Placement, channels: object) -> Placement:
    recording = trial.recording
    own = judge(_shared_choice(shared, recording, channels), trial.spectra)
    if own.reason == TOO_FEW and not set(shared.channels) <= set(trial.spectra.channels):
        return Placement(reason="too many channels of the given placement are bad in this trial")
    if own.reason:
        return replace(own, reason=f"{own.reason} on the channels of the given placement")
    lost = [recording.channel_numbers[c] for c in shared.channels if c not in own.channels]
    caution = f"This trial lacks channel {as_ranges(lost)} of the shared placement."
    return replace(
        shared, runs=own.runs, cautions=own.cautions + (caution,) * bool(lost), _scale=own._scale
    )


def _wiring(recording: Recording) -> tuple[object, ...]:
    grid = require_grid(recording.grid)
    return grid.channel_map, grid.ied_mm, grid.closed, recording.montage, recording.channel_numbers


def _require_same(wiring: tuple[object, ...], recording: Recording) -> None:
    if wiring != _wiring(recording):
        raise InputError(
            "Trials of one placement must have the same grid, montage and channels, in the same "
            f"order; {recording} differs. Read them with the same options."
        )


def _shared_choice(shared: Placement, recording: Recording, channels: object) -> Choice:
    if not isinstance(shared, Placement):
        raise InputError(f"placement must come from find_placement, got {type(shared).__name__}.")
    if channels is not None:
        raise InputError(
            "A placement (--placement-from) already fixes the channels: leave out channels (--use)."
        )
    if shared.reason or shared._choice is None:
        raise InputError(f"The given placement has no channels: {shared.reason}.")
    _require_same(shared._wiring, recording)
    return shared._choice


def _require_lines(recording: Recording) -> None:
    grid = require_grid(recording.grid)
    if not straight_lines(grid, recording.montage):
        raise InputError(
            f"{grid} is too small: conduction velocity needs 4 electrodes in a line (3 single "
            "differentials). For two prepared channels use estimate_velocity."
        )


def _named(recording: Recording, channels: Sequence[int] | None) -> GridLine | OwnLine | None:
    return None if channels is None else named_line(recording, channels)


def _place(trial: _Trial, named: GridLine | OwnLine | None = None) -> Placement:
    recording, grid = trial.recording, require_grid(trial.recording.grid)
    if isinstance(named, OwnLine):  # the user overrules the map
        found = _on_own_line(trial, named, is_named=True)
    elif not (arrays := _arrays(recording)):
        found = _on_grid(trial, grid, named)
    elif named is None:
        found = _on_active_array(trial, arrays)
    else:
        found = _named_among_arrays(trial, named, arrays)
    return replace(found, _wiring=_wiring(recording))


def _on_grid(trial: _Trial, grid: Grid, named: GridLine | None = None) -> Placement:
    spectra, montage, faults = trial.spectra, trial.recording.montage, trial.faults
    lines = [named] if named else straight_lines(grid, montage)
    if all(line.within(spectra.channels).present.sum() < 2 for line in lines):
        cause = " or ".join(sorted(faults))
        gaps = "too few evenly spaced channels" if named else "too many gaps in the grid"
        return Placement(reason=f"too many channels are {cause}" if faults else gaps)
    choice = choose(spectra, grid, montage, named)
    if choice is None:
        return Placement(reason=NO_PROPAGATION)
    if named and not choice.stretches:
        whole = _on_grid(trial, grid)  # a zone is stated only where the signals bear it out
        reason = NO_PROPAGATION if whole.reason == NO_PROPAGATION else _CROSSING
        return replace(whole, runs=(), cautions=(), reason=reason)
    return replace(judge(choice, spectra), _choice=choice)  # single units may still be measured


def _arrays(recording: Recording) -> list[Array]:
    """Those of a line, unless it is one array in the right order."""
    line = line_of(require_grid(recording.grid))
    alike = None if line is None else likeness(recording)
    if line is None or alike is None or not alike.usable.any():
        return []
    arrays = find_arrays(alike, line)
    return arrays if len(arrays) > 1 or arrays[0].better is not None else []


def _named_among_arrays(trial: _Trial, named: GridLine, arrays: list[Array]) -> Placement:
    """Fitted on the named channels alone, since the map is wrong about the others."""
    channels = [c for c in named.channels if c is not None]
    own = replace(trial, spectra=trial.spectra.of(channels))
    found = _on_grid(own, require_grid(trial.recording.grid), named)
    if any(np.isin(channels, array.channels).all() for array in arrays):
        return found
    if found.reason:  # the join is no zone
        return Placement(reason="the given channels seem to lie on several arrays")
    return _cautioned(found, "The given channels seem to lie on several arrays.")


def _on_active_array(trial: _Trial, arrays: list[Array]) -> Placement:
    """The one array that shows propagation, in the order that the signals show."""
    recording = trial.recording
    ied_mm, numbers = require_grid(recording.grid).ied_mm, np.array(recording.channel_numbers)
    tried = [(a, _on_own_line(trial, OwnLine(a.order, ied_mm))) for a in arrays if a.is_active]
    answers = [(array, found) for array, found in tried if found.runs]
    if len(answers) > 1:
        choices = " or ".join(as_ranges(numbers[array.order]) for array, _ in answers)
        return Placement(reason=f"several arrays are active: choose --channels {choices}")
    array, found = (answers or tried)[0]
    if found.reason:
        return found
    how = (
        "in an order that differs from the map's"
        if array.better is not None
        else "the active array"
    )
    only = as_ranges(numbers[array.order])
    return _cautioned(found, f"Only channels {only} were analysed, {how}.")


def _cautioned(found: Placement, caution: str) -> Placement:
    """With a caution that every trial of this placement gets."""
    choice = found._choice and replace(found._choice, cautions=(caution,))
    return replace(found, cautions=(caution, *found.cautions), _choice=choice)


def _on_own_line(trial: _Trial, line: OwnLine, *, is_named: bool = False) -> Placement:
    """Some channels as a line by themselves. The result counts channels as the recording does."""
    recording, order = trial.recording, line.order
    own_grid = Grid.linear(len(order), ied_mm=line.ied_mm)
    named = straight_lines(own_grid, recording.montage)[0] if is_named else None
    picked = trial.spectra.of(order.tolist())
    renumbered = replace(picked, channels=tuple(order.tolist().index(c) for c in picked.channels))
    found = _on_grid(replace(trial, spectra=renumbered), own_grid, named)
    if found._choice is None:
        return found
    choice = _renumbered(found._choice, order)
    grid, zone_mm = require_grid(recording.grid), found.innervation_zone_mm
    axis = int(grid.rows == 1)
    if zone_mm is not None:  # to where the map has the nearest electrodes
        places_mm = grid.positions_mm[order, axis]
        zone_mm = float(np.interp(zone_mm / own_grid.ied_mm, np.arange(len(order)), places_mm))
    runs = tuple(stretch.as_run() for stretch in choice.stretches) if found.runs else ()
    return replace(
        found,
        runs=runs,
        axis=found.axis and list(STEPS)[axis],
        innervation_zone_mm=zone_mm,
        _choice=choice,
    )


def _renumbered(choice: Choice, order: IntArray) -> Choice:
    def renumbered(line: GridLine) -> GridLine:
        return replace(
            line, channels=tuple(c if c is None else int(order[c]) for c in line.channels)
        )

    stretches = tuple(replace(s, line=renumbered(s.line)) for s in choice.stretches)
    return replace(choice, stretches=stretches, lines=tuple(map(renumbered, choice.lines)))
