"""The conduction velocity of single units, from their spike-triggered averages.

The recording's placement gives the fibres' angle. Each unit then finds its own end plates, and
its velocity is fitted along the fibres as that of the whole muscle is (see `placement.along`).
Where a model of its fibres fits the waveform, that corrects for their ends (see `fibre_model`).
"""

import math
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from myoarray._model.arrays import FloatArray, IntArray
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording
from myoarray._prepare.placement.along import Pairs, Reach
from myoarray._prepare.placement.lines import straight_lines
from myoarray._prepare.placement.result import Choice
from myoarray._prepare.placement.spectra import ComplexArray
from myoarray._prepare.placement.stretches import clear_of_zone, short_of_tendon, step_along_mm
from myoarray._units.fibre_model import LineSource, fit_line_source
from myoarray._units.overlaps import without_others
from myoarray._units.waveforms import TriggeredSums
from myoarray._velocity.estimate import MAX_CV_M_S, MIN_CV_M_S, check_sampling

_FEWEST_DISCHARGES = 8  # one for each group of the jackknife
_FEWEST_DIFFERENCES = 3  # in a line; two cannot show whether their one delay is true
_LEAST_SNR = 2.0  # the average of unrelated instants gives 1: other units' EMG, which travels too
_FREQUENCY_HZ = np.arange(2, 26) * 16.0  # a waveform of 50 ms has no finer detail
_ZONE_OFFSETS_MM = np.arange(-20, 21, 2.0)  # of a unit's end plates from the muscle's
_ZONE_SD_MM = 10.0  # of those offsets, so that a faint unit keeps to the muscle's zone
_NEAR_ZONE_MM = 10.0  # the scale on which the standing signal of the end plates fades
_FAR = Reach(60.0, 0.3)  # one unit has one velocity, so distant pairs stay alike
_NEAR = Reach(0.0)
# Frequencies count by their power times this power of theirs. The likelihood's is 2, but the
# standing signal of the fibres' ends is richer in high frequencies than the travelling one.
_SLOPE = 0.3
_LEAST_FIT = 0.4  # the mean correlation of near pairs, once aligned
_MOST_RELATIVE_SE = 0.06  # units of one muscle differ by little more
_NOT_CLEAN = "no clean propagation"
# Each sign of error, and the share of it that goes into the standard error, as fitted to
# simulated units (benchmarks/validation/unit_velocity.py has others).
_ERROR_SHARES = {
    "sampling": 1.4,  # of the jackknife
    "noise": 0.035,  # its amplitude over the waveform's
    "dispersion": 0.2,  # between high frequencies and all
    "distance": 0.8,  # between near pairs and all
    "zone": 1.1,  # the square of the nearness to the end plates, from 0 to 1
    "few": 0.02,  # over the number of differences that carry the waveform
}
_MODELLED_BINS = slice(1, 17)  # 48 to 288 Hz, where a unit's waveform stands out of the others'
_MODELLED_WIDTH_MM = 22.0  # to each side of the unit; little of it is seen further away
_LEAST_MODEL_ERROR, _LEAST_MODEL_ERROR_ON_LINE = 0.005, 0.03  # one line cannot see its angle


class UnitVelocity(NamedTuple):
    cv_m_s: float = math.nan
    se_m_s: float = math.nan
    reason: str = ""
    channels: tuple[tuple[int, ...], ...] = ()


def unit_velocities(
    every: Sequence[TriggeredSums],
    trains: Sequence[IntArray],
    recording: Recording,
    bad: Collection[int],
    choice: Choice | None,
) -> list[UnitVelocity]:
    """``choice`` is that of the recording's placement; None if nothing was seen to travel."""
    grid, good = recording.grid, set(range(recording.channels)) - set(bad)
    if grid is None or not every:
        return [UnitVelocity(reason="no grid")] * len(every)
    try:
        check_sampling(every[0].sums_uv.shape[-1], recording.fs_hz, grid.ied_mm, MIN_CV_M_S)
    except InputError:
        return [UnitVelocity(reason="the sampling rate does not suit the spacing")] * len(every)
    lines = straight_lines(grid, recording.montage)
    if all(line.within(good).present.sum() < _FEWEST_DIFFERENCES for line in lines):
        return [UnitVelocity(reason="too few good channels in a line")] * len(every)
    if choice is None or not choice.lines:
        return [UnitVelocity(reason=_NOT_CLEAN)] * len(every)
    differences = _Differences(recording, good, choice, every[0].sums_uv.shape[-1])
    return [differences.velocity(sums) for sums in without_others(every, trains, recording.samples)]


def _error(**signs: Any) -> float:
    return math.hypot(*(_ERROR_SHARES[name] * sign for name, sign in signs.items()))


class _Differences:
    """The double differentials of all lines, and where each lies along and across the fibres."""

    def __init__(self, recording: Recording, good: set[int], choice: Choice, width: int) -> None:
        self._choice = choice
        lines = [line.within(good) for line in choice.lines]
        self._stencils = np.array(
            [
                line.channels[place : place + line.order + 1]
                for line in lines
                for place in np.flatnonzero(line.present)
            ],
            int,
        ).reshape(-1, lines[0].order + 1)
        self._line = np.repeat(np.arange(len(lines)), [line.present.sum() for line in lines])
        centres = np.concatenate([line.centres(recording.montage)[line.present] for line in lines])
        self._along, self._across, self._beyond = choice.fibres.coordinates(
            choice.electrodes, centres * choice.electrodes.ied_mm
        )
        self._step_mm = step_along_mm(lines[0].step, choice.fibres, choice.electrodes)
        self._ied_mm = choice.electrodes.ied_mm
        is_next = np.isclose(np.diff(self._along), self._step_mm)
        self._links = np.flatnonzero((np.diff(self._line) == 0) & is_next)
        """Each difference whose next one is its neighbour."""
        self._radians = 2 * np.pi * _FREQUENCY_HZ[0.45 * recording.fs_hz > _FREQUENCY_HZ]
        # The ends of the window hold little but other units.
        taper = np.minimum(1, 3 * np.hanning(width))[:, None]
        time_s = np.arange(width)[:, None] / recording.fs_hz
        self._basis = (taper * np.exp(-1j * time_s * self._radians)).astype(np.complex64)

    def velocity(self, sums: TriggeredSums) -> UnitVelocity:
        if sums.counts.sum() < _FEWEST_DISCHARGES:
            return UnitVelocity(reason="too few discharges")
        averages = np.concatenate([sums.average_uv[None], sums.leave_one_out_uv])
        spectra = (averages @ self._basis.view(np.float32)).view(np.complex64)[:, self._stencils]
        spectra = np.diff(spectra, self._stencils.shape[1] - 1, axis=2)[:, :, 0].swapaxes(1, 2)
        jackknife_gain = len(averages) - 2
        power = np.square(np.abs(spectra[0])).sum(axis=0)
        noise = jackknife_gain * spectra[1:].var(axis=0).sum(axis=0)
        side, weights, beyond_mm = self._weights(spectra[0], power)
        if not weights.any():
            return UnitVelocity(reason=_NOT_CLEAN)
        if not weights**2 @ power > _LEAST_SNR * weights**2 @ noise:
            return UnitVelocity(reason="waveform lost in noise")

        def fitted(reach: Reach, slope: float, near_m_s: float, of: ComplexArray) -> FloatArray:
            pairs = Pairs.among(self._along, self._across, side, weights, self._ied_mm, reach)
            cross = of[..., pairs.later] * of[..., pairs.earlier].conj()
            emphasis = (self._radians ** (slope - 2)).astype(np.float32)[:, None]
            return pairs.velocity_m_s(cross * emphasis, self._radians, near_m_s)

        near_m_s = float(fitted(_NEAR, 0, self._choice.fibres.velocity_m_s, spectra[0]))
        if not MIN_CV_M_S < near_m_s < MAX_CV_M_S:
            return UnitVelocity(reason=_NOT_CLEAN)
        cv_m_s, *without = fitted(_FAR, _SLOPE, near_m_s, spectra).tolist()
        fit = self._fit(spectra[0], side * weights, cv_m_s)
        if not fit >= _LEAST_FIT:
            return UnitVelocity(reason=_NOT_CLEAN)
        nearness = np.average(
            np.exp(-np.abs(beyond_mm) / _NEAR_ZONE_MM), weights=weights**2 * power
        )
        by_chance = _error(
            sampling=np.sqrt(jackknife_gain * np.var(without)) / cv_m_s,
            noise=np.sqrt(weights**2 @ noise / (weights**2 @ power)),
        )
        bias = _error(
            dispersion=fitted(_FAR, 3, near_m_s, spectra[0]) / cv_m_s - 1,
            distance=near_m_s / cv_m_s - 1,
            zone=nearness**2,
            few=np.square(weights * power).sum() / (weights @ power) ** 2,
        )
        if modelled := self._modelled(spectra[0], power, beyond_mm, cv_m_s):
            model_m_s, model_bias = modelled
            share = bias**2 / (bias**2 + model_bias**2)  # each counts by its precision
            cv_m_s, bias = cv_m_s + share * (model_m_s - cv_m_s), model_bias * math.sqrt(share)
        if not (error := math.hypot(by_chance, bias)) <= _MOST_RELATIVE_SE:
            return UnitVelocity(reason=_NOT_CLEAN)
        return UnitVelocity(cv_m_s, error * cv_m_s, "", self._runs(side, weights * np.sqrt(power)))

    def _modelled(
        self, spectra: ComplexArray, power: FloatArray, beyond_mm: FloatArray, near_m_s: float
    ) -> tuple[float, float] | None:
        """The velocity of a line source that fits the waveform, and its relative error."""
        fibres, electrodes = self._choice.fibres, self._choice.electrodes
        if electrodes.circumference_mm is not None:
            return None
        across_mm = np.average(self._across, weights=power**2)
        beside = np.abs(self._across - across_mm) < _MODELLED_WIDTH_MM
        if beside.sum() < _FEWEST_DIFFERENCES:
            return None
        plates_mm = np.mean((self._along - beyond_mm)[beside])
        start = LineSource(
            math.log(near_m_s), plates_mm, across_mm, fibres.back_mm, fibres.forth_mm
        )
        step_mm = self._ied_mm * complex(*self._choice.lines[0].step) / complex(*fibres.unit)
        places_mm = (self._along + 1j * self._across)[beside, None] + step_mm * np.arange(-1, 2)
        radians = self._radians[_MODELLED_BINS]
        data = spectra[_MODELLED_BINS].T[beside] * radians**-_SLOPE
        if (found := fit_line_source(data, radians, places_mm, start)) is None:
            return None
        least = _LEAST_MODEL_ERROR if electrodes.has_angle else _LEAST_MODEL_ERROR_ON_LINE
        return found[0], math.hypot(least, found[1])

    def _fit(self, spectra: ComplexArray, signed_weights: FloatArray, cv_m_s: float) -> float:
        """The correlation of neighbours along the lines, once aligned."""
        first, second = self._links, self._links + 1
        weights = np.maximum(signed_weights[first] * signed_weights[second], 0)
        delay_s = 1e-3 * self._step_mm / cv_m_s * np.sign(signed_weights[first])
        aligned = spectra[:, second] * np.exp(1j * np.outer(self._radians, delay_s))
        sizes = np.linalg.norm(spectra, axis=0)
        alike = (aligned * spectra[:, first].conj()).real.sum(axis=0)
        return float(weights @ alike / (weights @ (sizes[first] * sizes[second]) + 1e-30))

    def _weights(self, spectra: ComplexArray, power: FloatArray) -> tuple[FloatArray, ...]:
        """Each difference's side of the unit's own zone, its weight, and how far beyond it lies."""
        electrodes, fibres = self._choice.electrodes, self._choice.fibres
        first = self._links
        delay_s = 1e-3 * self._step_mm / fibres.velocity_m_s
        forwards = (
            -np.sin(self._radians * delay_s)
            @ (spectra[:, first + 1] * spectra[:, first].conj()).imag
        )
        middles = (self._beyond[first] + self._beyond[first + 1])[:, None] / 2 - _ZONE_OFFSETS_MM
        scores = forwards @ np.clip(electrodes.wrapped(middles) / abs(self._step_mm), -1, 1)
        offset_mm = _ZONE_OFFSETS_MM[
            (scores * np.exp(-0.5 * (_ZONE_OFFSETS_MM / _ZONE_SD_MM) ** 2)).argmax()
        ]
        beyond = electrodes.wrapped(self._beyond - offset_mm)
        weights = clear_of_zone(beyond, abs(self._step_mm), electrodes) * short_of_tendon(
            self._beyond, fibres
        )
        # Right over the unit, the ends of its fibres distort the least.
        beside = np.exp(
            -0.5 * ((self._across[:, None] - self._across) / (electrodes.ied_mm / 2)) ** 2
        )
        level = beside @ (weights * power) / (beside @ weights + 1e-30)
        return (
            np.where(beyond < 0, -1.0, 1.0),
            weights * (level / (level.max() + 1e-30)) ** 0.5,
            beyond,
        )

    def _runs(self, side: FloatArray, strength: FloatArray) -> tuple[tuple[int, ...], ...]:
        """The channels of the differences that matter, by line and side."""
        matter = strength > 0.25 * strength.max()
        groups = 2 * self._line + (side > 0)
        runs = (self._stencils[matter & (groups == group)] for group in np.unique(groups[matter]))
        return tuple(tuple(dict.fromkeys(run.ravel().tolist())) for run in runs)
