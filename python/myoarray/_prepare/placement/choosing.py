"""From cross-spectra to the fibres, and to the weighted stretches that follow them."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from myoarray._model.grid import Grid
from myoarray._prepare.placement.evidence import evidence_of
from myoarray._prepare.placement.field import Field, strip_along
from myoarray._prepare.placement.lines import STEPS, GridLine, grid_lines
from myoarray._prepare.placement.result import Choice
from myoarray._prepare.placement.search import search
from myoarray._prepare.placement.spectra import Spectra
from myoarray._prepare.placement.stretches import Stretch, expected_delay_s, sides, weighed
from myoarray._prepare.placement.waves import Fibres, fit_waves

_LEAST_SIGNIFICANCE = 4.0  # SDs of chance; the best geometry that noise offers reaches about 2
_ANGLE_ERROR_SHARE = 0.8  # of the likelihood's for one segment: the model's errors outweigh noise
_LEAST_NAMED_WEIGHT = 0.05  # a named channel always takes part
_STEEPEST_RAD = np.radians(60)  # lines that cross the fibres more steeply do not follow a unit
_DIAGONAL_RAD = np.radians(25)  # from here on a diagonal lies nearer to the fibres


def choose(
    spectra: Spectra, grid: Grid, montage: str, named: GridLine | None = None
) -> Choice | None:
    """Fit the fibres, and weigh the lines that follow them best, or else the ``named`` one.

    None if nothing travels.
    """
    field = Field.of(spectra, grid, montage)
    guesses, significance = search(field)
    if not significance * np.sqrt(spectra.segments) > _LEAST_SIGNIFICANCE:
        return None
    if (strip := strip_along(spectra, grid, guesses[0].angle_rad)) is not spectra:
        whole, field = field.electrodes, Field.of(strip, grid, montage)
        shift_mm = float((whole.middle_mm - field.electrodes.middle_mm) @ guesses[0].unit)
        guesses = [guess._replace(zone_mm=guess.zone_mm + shift_mm) for guess in guesses]
    fibres, errors, _ = fit_waves(field, guesses)
    angle_se_rad = _ANGLE_ERROR_SHARE * errors.angle_rad
    choice = Choice(fibres, field.electrodes, angle_se_rad, (), (), (), named is not None, grid)

    steps = [step for step in STEPS.values() if abs(fibres.unit @ step) >= np.cos(_STEEPEST_RAD)]
    lines = max(
        (grid_lines(grid, montage, step) for step in steps), key=lambda k: _worth(k, fibres)
    )
    straight = chosen = _stretches(lines, spectra, choice, montage)
    if named is not None:
        chosen = _named_stretch(named.within(spectra.channels), spectra, choice, montage)
    elif np.abs(fibres.unit).max() < np.cos(_DIAGONAL_RAD):
        step = (1, 1 if fibres.unit.prod() > 0 else -1)
        diagonal = _stretches(grid_lines(grid, montage, step), spectra, choice, montage)
        chosen = max(straight, diagonal, key=lambda some: _precision(some, spectra, choice))
    side_by_side = straight if field.electrodes.has_angle else ()
    return replace(choice, stretches=chosen, side_by_side=side_by_side, lines=tuple(lines))


def _worth(lines: list[GridLine], fibres: Fibres) -> float:
    """The links of parallel lines, discounted for their angle."""
    return float(sum((line.length - 1) * (fibres.unit @ line.step) ** 4 for line in lines))


def _precision(stretches: tuple[Stretch, ...], spectra: Spectra, choice: Choice) -> float:
    """In proportion to the inverse variance of an epoch's velocity."""
    found = evidence_of(stretches, spectra, choice)
    if found is None:
        return 0.0
    squared = np.clip(found.correlation, 0, 0.95) ** 2
    return float(found.links * found.delay_s**2 * squared / (1 - squared))


def _stretches(
    lines: Iterable[GridLine], spectra: Spectra, choice: Choice, montage: str
) -> tuple[Stretch, ...]:
    sound = (line.within(spectra.channels) for line in lines)
    found = [s for line in sound for s in sides(line, choice.fibres, choice.electrodes, montage)]
    if not found:
        return ()
    delay_s = expected_delay_s(found[0].line.step, choice.fibres, choice.electrodes)
    return tuple(weighed(found, spectra, delay_s))


def _named_stretch(
    line: GridLine, spectra: Spectra, choice: Choice, montage: str
) -> tuple[Stretch, ...]:
    """The whole line, weighted as if it had been chosen; nothing if it crosses the zone."""
    places = np.flatnonzero(line.present)
    beyond = choice.fibres.coordinates(
        choice.electrodes, line.centres(montage)[places] * choice.electrodes.ied_mm
    )[2]
    if len(places) < 2 or beyond.min() < 0 < beyond.max():
        return ()
    weights = np.full(len(places), _LEAST_NAMED_WEIGHT)
    for stretch in _stretches([line], spectra, choice, montage):
        chosen = np.isin(places, stretch.places)
        weights[chosen] = np.maximum(stretch.weights, _LEAST_NAMED_WEIGHT)
    direction = 1 if abs(beyond[-1]) > abs(beyond[0]) else -1
    return (Stretch(line, places, np.abs(beyond), weights / weights.max(), direction),)
