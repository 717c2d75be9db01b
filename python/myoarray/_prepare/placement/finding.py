"""The placement of one recording, or of several trials that share it."""

from collections.abc import Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np

from myoarray._model.arrays import IntArray
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.numbering import as_ranges
from myoarray._model.recording import Recording, require_recording
from myoarray._prepare.placement.choosing import choose
from myoarray._prepare.placement.judging import NO_PROPAGATION, described, judge
from myoarray._prepare.placement.lines import STEPS, GridLine, require_grid, straight_lines
from myoarray._prepare.placement.named import named_line
from myoarray._prepare.placement.result import Choice, Placement
from myoarray._prepare.placement.spectra import Spectra, cross_spectra, pooled
from myoarray._prepare.prepared import BAND_HZ, Prepared
from myoarray._prepare.wiring.arrays import Array, find_arrays, line_of
from myoarray._prepare.wiring.likeness import likeness

_CROSSING = "the given channels cross the innervation zone"
_OWN: "WeakKeyDictionary[Prepared, Placement]" = WeakKeyDictionary()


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
        however long or strong. A channel that is bad in any of them is left out.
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
    spectra, bad = [], set[str]()
    for trial in trials:  # one at a time, since each may keep its cleaned signal
        prepared = Prepared(trial, band_hz)
        spectra.append(cross_spectra(prepared, prepared.good))
        bad |= set(prepared.quality.bad_channels.values())
    return _place(trials[0], pooled(spectra), bad, channels)


def place(
    prepared: Prepared, channels: Sequence[int] | None = None, shared: Placement | None = None
) -> Placement:
    """The placement of a prepared recording: found, or named, or ``shared`` with other trials."""
    recording = prepared.recording
    _require_lines(recording)
    if shared is not None:
        return _under_shared(prepared, shared, channels)
    if channels is None and prepared in _OWN:
        return _OWN[prepared]
    faults = set(prepared.quality.bad_channels.values())
    found = _place(recording, cross_spectra(prepared, prepared.good), faults, channels)
    if channels is None:
        _OWN[prepared] = found
    return found


def own_choice(prepared: Prepared) -> Choice | None:
    """The fibres and lines that `place` finds; None if no travel can be seen."""
    grid = prepared.recording.grid
    if grid is None or not straight_lines(grid, prepared.recording.montage):
        return None
    return place(prepared)._choice


def _under_shared(prepared: Prepared, shared: Placement, channels: object) -> Placement:
    recording = prepared.recording
    own = judge(_shared_choice(shared, recording, channels), cross_spectra(prepared, prepared.good))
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


def _place(
    recording: Recording, spectra: Spectra, faults: set[str], channels: Sequence[int] | None
) -> Placement:
    grid, montage = require_grid(recording.grid), recording.montage
    named = None if channels is None else named_line(recording, channels)
    if isinstance(named, Grid):  # the user overrules the map
        line = straight_lines(named, montage)[0]
        found = _on_own_line(recording, spectra, np.array(channels), named, faults, line)
    elif named is None and (arrays := _arrays(recording)):
        found = _on_active_array(recording, spectra, arrays, faults)
    else:
        found = _on_grid(spectra, grid, montage, faults, named)
    return replace(found, _wiring=_wiring(recording))


def _on_grid(
    spectra: Spectra, grid: Grid, montage: str, faults: set[str], named: GridLine | None = None
) -> Placement:
    lines = [named] if named else straight_lines(grid, montage)
    if all(line.within(spectra.channels).present.sum() < 2 for line in lines):
        cause = " or ".join(sorted(faults))
        gaps = "too few evenly spaced channels" if named else "too many gaps in the grid"
        return Placement(reason=f"too many channels are {cause}" if faults else gaps)
    choice = choose(spectra, grid, montage, named)
    if choice is None:
        return Placement(reason=NO_PROPAGATION)
    if named and not choice.stretches:
        return replace(described(choice), reason=_CROSSING)
    return replace(judge(choice, spectra), _choice=choice)  # single units may still be measured


def _arrays(recording: Recording) -> list[Array]:
    """Those of a line, unless it is one array in the right order."""
    line = line_of(require_grid(recording.grid))
    alike = None if line is None else likeness(recording)
    if line is None or alike is None or not alike.usable.any():
        return []
    arrays = find_arrays(alike, line)
    return arrays if len(arrays) > 1 or arrays[0].better is not None else []


def _on_active_array(
    recording: Recording, spectra: Spectra, arrays: list[Array], faults: set[str]
) -> Placement:
    """The one array that shows propagation, in the order that the signals show."""
    ied_mm, numbers = require_grid(recording.grid).ied_mm, np.array(recording.channel_numbers)
    tried = [
        (
            a,
            _on_own_line(
                recording, spectra, a.order, Grid.linear(len(a.order), ied_mm=ied_mm), faults
            ),
        )
        for a in arrays
        if a.is_active
    ]
    answers = [(array, found) for array, found in tried if found.runs]
    if len(answers) > 1:
        choices = " or ".join(as_ranges(numbers[array.order]) for array, _ in answers)
        return Placement(reason=f"several arrays are active: choose --channels {choices}")
    array, found = (answers or tried)[0]
    if found._choice is None or found.reason:
        return found
    how = (
        "in an order that differs from the map's"
        if array.better is not None
        else "the active array"
    )
    caution = f"Only channels {as_ranges(numbers[array.order])} were analysed, {how}."
    return replace(
        found,
        cautions=(caution, *found.cautions),
        _choice=replace(found._choice, cautions=(caution,)),
    )


def _on_own_line(
    recording: Recording,
    spectra: Spectra,
    order: IntArray,
    own_grid: Grid,
    faults: set[str],
    named: GridLine | None = None,
) -> Placement:
    """Some channels as a line by themselves. The result counts channels as the recording does."""
    picked = spectra.of(order.tolist())
    renumbered = replace(picked, channels=tuple(order.tolist().index(c) for c in picked.channels))
    found = _on_grid(renumbered, own_grid, recording.montage, faults, named)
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
