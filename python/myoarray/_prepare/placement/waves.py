"""A model of the field: two waves that leave the innervation zone and die at the tendons.

In each band the covariance between electrodes is a sum of terms of free power:

    waves * (narrow + middling + wide) + ends + smooth + noise

``waves`` has the phases of travel along the fibres. The three widths are real, and fall with
the distance across the fibres, as shallow and deep units do. ``ends`` stands still over the
zone and the tendons, ``smooth`` everywhere. The fit maximises the Gaussian (Whittle) likelihood,
in which every electrode counts wherever it lies, so no angle is favoured.

It serves to find the angle and the zone. Its velocity is only a start: near the zone or a tendon
the standing signal is coherent with the waves, which the model leaves out, and it reads high.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from myoarray._model.arrays import FloatArray
from myoarray._prepare.placement.field import Electrodes, Field
from myoarray._prepare.placement.spectra import ComplexArray

_WIDTHS_MM = (5.0, 12.0, 28.0)  # across the fibres, of potentials from shallow to deep
SHORTEST_HALF_FIBRE_MM = 30.0
_FORMING_MM, _FADING_MM = 5.0, 6.0  # scales on which a wave forms at the zone and dies at a tendon
_END_PLATE_SD_MM = 2.5  # between units; it blurs the likeness of the two sides
_VELOCITY_SD = 0.07  # between units, over their mean; it blurs the likeness over a distance
_BAND_SD_HZ = 9.0  # of the frequencies in a band, which does the same
_ENDS_REACH_MM, _ENDS_SCALE_MM = 15.0, 12.0  # how far standing signal reaches, and its grain
_DISTRUST = 0.03  # the share of a band's power below which the model is not expected to hold
_UNSEEN_POWER = 100.0  # so large that what no channel sees does not count
_TRIAL_ROUNDS, _ROUNDS = 2, 5


class Fibres(NamedTuple):
    """The geometry that is fitted. Distances count from the middle of the electrodes."""

    log_velocity: float
    """Of m/s."""
    angle_rad: float
    """From the columns, towards higher columns."""
    zone_mm: float
    """Along the fibres."""
    slant: float
    """How far the zone moves along the fibres for each mm across them."""
    back_mm: float
    """From the zone to the tendon behind it."""
    forth_mm: float

    @property
    def velocity_m_s(self) -> float:
        return float(np.exp(self.log_velocity))

    @property
    def unit(self) -> FloatArray:
        """The direction of the fibres, in rows and columns."""
        return np.array([np.cos(self.angle_rad), np.sin(self.angle_rad)])

    def coordinates(self, electrodes: Electrodes, positions_mm: FloatArray) -> FloatArray:
        """Rows: along the fibres from the zone's middle; across; along from the slanted zone."""
        offset = positions_mm - electrodes.middle_mm
        cos, sin = self.unit
        along, across = electrodes.wrapped(offset @ [cos, sin] - self.zone_mm), offset @ [-sin, cos]
        return np.array([along, across, along - self.slant * across])


_PROBE = np.array(Fibres(0.003, 0.003, 0.1, 0.01, 0.2, 0.2))  # for numerical derivatives
_LONGEST_STEP = np.array(Fibres(0.1, 0.1, 5, 0.2, 8, 8))  # well within one lobe of the likelihood
_DAMPING = np.array(Fibres(1e-9, 1e-9, 1e-5, 3.0, 1e-5, 1e-5))  # for what the data cannot show


class WaveFit(NamedTuple):
    fibres: Fibres
    errors: Fibres
    """Of each, from the likelihood of one segment: a scale of how well it is determined."""
    cost: float
    """The negative log-likelihood."""


class _Model:
    """The terms at one geometry. What blurs the waves is kept as it is for nearby geometries."""

    def __init__(self, field: Field, frequency_hz: FloatArray, fibres: Fibres) -> None:
        self._field, self._radians = field, 2e-3 * np.pi * frequency_hz[:, None]
        electrodes = field.electrodes
        travelled = np.abs(fibres.coordinates(electrodes, electrodes.positions_mm)[2])
        per_mm = self._radians / fibres.velocity_m_s
        blur = per_mm**2 * (_VELOCITY_SD**2 + (_BAND_SD_HZ / frequency_hz[:, None]) ** 2)
        squares = np.square(travelled[:, None] - travelled, dtype=np.float32)
        self._coherence = np.exp(-0.5 * blur[..., None].astype(np.float32) * squares)
        self._mirror = np.exp(-2 * (per_mm * _END_PLATE_SD_MM) ** 2)
        self._grain = (1 + electrodes.squared_distances_mm2 / _ENDS_SCALE_MM**2) ** -1.5
        self._floor = (_UNSEEN_POWER * field.unseen + _DISTRUST * np.eye(len(squares))).astype("f4")

    def terms(self, fibres: Fibres) -> tuple[ComplexArray, FloatArray, FloatArray]:
        """``waves`` for each band; the widths; and ``ends``, ``smooth`` and ``noise``."""
        field = self._field
        along, across, beyond = fibres.coordinates(field.electrodes, field.electrodes.positions_mm)
        travel = np.exp(-1j * self._radians / fibres.velocity_m_s * along)
        formed = _step(beyond / _FORMING_MM)
        forth = travel * formed * _step((fibres.forth_mm - beyond) / _FADING_MM)
        back = travel.conj() * (1 - formed) * _step((fibres.back_mm + beyond) / _FADING_MM)
        even, odd = np.sqrt((1 + self._mirror) / 2), np.sqrt((1 - self._mirror) / 2)
        modes = np.stack([(forth + back) * even, (forth - back) * odd], -1).astype(np.complex64)
        waves = modes @ modes.conj().swapaxes(1, 2) * self._coherence
        aside = np.square(across[:, None] - across, dtype=np.float32)
        near = 1 / (1 + aside / np.square(_WIDTHS_MM, dtype=np.float32)[:, None, None])
        places = np.array([0, fibres.forth_mm, -fibres.back_mm])[:, None]
        at_ends = np.exp(-0.5 * ((beyond - places) / _ENDS_REACH_MM) ** 2).sum(axis=0)
        standing = [np.outer(at_ends, at_ends) * self._grain, field.smooth, field.noise]
        return waves, near * np.sqrt(near), np.array(standing, np.float32)

    def covariance(
        self, terms: tuple[ComplexArray, FloatArray, FloatArray], powers: FloatArray
    ) -> ComplexArray:
        waves, widths, standing = terms
        total = waves * np.tensordot(powers[:, : len(widths)], widths, 1)
        total += np.tensordot(powers[:, len(widths) :], standing, 1) + self._floor
        return np.asarray(total)


def fit_waves(field: Field, guesses: Sequence[Fibres]) -> WaveFit:
    """The best fit that is reached from any of the guesses."""
    start = guesses[0]
    if len(guesses) > 1:
        trials = (_climb(field, guess, _TRIAL_ROUNDS) for guess in guesses)
        start = min(trials, key=lambda trial: trial.cost).fibres
    return _climb(field, start, _ROUNDS)


def _climb(field: Field, fibres: Fibres, rounds: int) -> WaveFit:
    """The powers by a fixed point, and the geometry by Fisher scoring."""
    frequency_hz, spectra, weight = field.bands()
    size = len(field.noise)
    data = (spectra + _UNSEEN_POWER * field.unseen + _DISTRUST * np.eye(size)).astype(np.complex64)
    turns = field.electrodes.has_angle
    free = np.flatnonzero(Fibres(1, turns, 1, turns, 1, 1))
    first_powers = np.array([1] * len(_WIDTHS_MM) + [1, 10, 0.3], np.float32)
    powers: NDArray[Any] = np.tile(first_powers, (len(weight), 1))
    for done in range(rounds):
        model = _Model(field, frequency_hz, fibres)
        terms = model.terms(fibres)
        for _ in range(1 if done else 3):
            precision = np.linalg.inv(model.covariance(terms, powers))
            seen, expected = _traces(precision @ data @ precision, terms), _traces(precision, terms)
            powers = (powers * seen / expected).clip(1e-4, 1e4)
        covariance = model.covariance(terms, powers)
        precision = np.linalg.inv(covariance)
        probes = (Fibres(*(fibres + probe)) for probe in np.diag(_PROBE)[free])
        changes = np.array([model.covariance(model.terms(p), powers) - covariance for p in probes])
        slopes = precision @ changes / _PROBE[free, None, None, None].astype(np.float32)
        turned = slopes.swapaxes(2, 3).reshape(len(free), len(weight), -1)
        misfit = (precision @ data - np.eye(size, dtype=np.float32)).reshape(len(weight), -1, 1)
        scores = (turned.swapaxes(0, 1) @ misfit)[..., 0].real * weight[:, None]
        by_band = turned.swapaxes(0, 1) @ slopes.reshape(turned.shape).transpose(1, 2, 0)
        spread = np.linalg.inv(np.tensordot(weight, by_band.real, 1) + np.diag(_DAMPING[free]))
        upright = np.array(Fibres(0, 0, 0, fibres.slant, 0, 0)) * _DAMPING  # most zones nearly are
        step = np.zeros(6)
        step[free] = spread @ (scores.sum(axis=0) - upright[free])
        fibres = Fibres(*(fibres + step.clip(-_LONGEST_STEP, _LONGEST_STEP)))
        back_mm, forth_mm = np.maximum([fibres.back_mm, fibres.forth_mm], SHORTEST_HALF_FIBRE_MM)
        fibres = fibres._replace(back_mm=back_mm, forth_mm=forth_mm)

    errors = np.zeros(len(fibres))
    errors[free] = np.sqrt(np.abs(spread.diagonal()))
    misfit = np.einsum("fij,fji->f", precision, data).real
    return WaveFit(fibres, Fibres(*errors), weight @ (np.linalg.slogdet(covariance)[1] + misfit))


def _traces(matrix: ComplexArray, terms: tuple[ComplexArray, FloatArray, FloatArray]) -> FloatArray:
    """Shape (bands, terms): the trace of the matrix times each term."""
    waves, widths, standing = terms
    of_waves = np.tensordot((matrix * waves.conj()).real, widths, ((1, 2), (1, 2)))
    of_standing = np.tensordot(matrix.real, standing, ((1, 2), (1, 2)))
    return np.hstack([of_waves, of_standing]).clip(1e-9)


def _step(x: FloatArray) -> FloatArray:
    return 0.5 + 0.5 * np.tanh(x / 2)
