"""The stretches of a line over which one delay describes the signals."""

import itertools
from functools import cached_property
from typing import NamedTuple

import numpy as np

from myoarray._model.arrays import BoolArray, FloatArray
from myoarray._velocity.lines import Run
from myoarray._velocity.spectra import FARTHEST, LineSpectra

LEAST_CORRELATION = 0.35

_DELAY_STEPS = 60  # on each side of zero
_SLOWEST_SEARCHED_M_S = 1.3
_LEAST_SIGNIFICANCE = 5.0
_FADED, _FADING_MM = 0.45, 20.0  # the share of its power that is left, and within what distance


class Distortion(NamedTuple):
    measured: float
    certain: float
    """What is left of it after allowing for chance in a short or noisy recording."""


class Correlations:
    """The correlation of each pair of double differentials of a line, at every delay."""

    def __init__(self, spectra: LineSpectra) -> None:
        self.spectra = spectra
        self.line = line = spectra.line
        self.present = line.present(line.order)
        longest_s = 1e-3 * line.ied_mm / _SLOWEST_SEARCHED_M_S
        self.delays_s = np.linspace(-longest_s, longest_s, 2 * _DELAY_STEPS + 1)
        distances = np.arange(1, FARTHEST + 1)
        step = np.exp(1j * np.outer(spectra.radians_per_s, self.delays_s))
        turns = np.cumprod([step] * FARTHEST, axis=0)
        partner = (np.arange(line.length) + distances[:, None]) % line.length
        scale = np.sqrt(spectra.power * spectra.power[partner])
        self.exists = spectra.double[1:].any(axis=2) & (scale > 0)
        """[distance - 1, place]"""
        self.values = (spectra.double[1:] @ turns).real / np.where(self.exists, scale, 1)[..., None]
        """[distance - 1, place, delay]"""

    def apex(self, curve: FloatArray, near_s: float | None = None) -> float:
        """The delay of a curve's top; with ``near_s``, of its top within half of that delay."""
        allowed = True if near_s is None else np.abs(self.delays_s - near_s) <= 0.5 * abs(near_s)
        top = int(np.clip(np.where(allowed, curve, -np.inf).argmax(), 1, len(curve) - 2))
        before, at, after = curve[top - 1 : top + 2]
        offset = 0.5 * (after - before) / max(2 * at - before - after, 1e-12)
        step = self.delays_s[1] - self.delays_s[0]
        return float(self.delays_s[top] + np.clip(offset, -0.5, 0.5) * step) or 1e-12

    def best_stretches(self, allowed: BoolArray, floor: float) -> list["Stretch"]:
        """The disjoint stretches of allowed places with most correlation above ``floor``.

        A channel joins a stretch if that raises the sum, over the pairs, of correlation less floor.
        """
        free = allowed.copy()
        gain = self.values - floor * self.exists[..., None]
        found = []
        while (best := self._best_stretch(free, gain)) is not None:
            found.append(best)
            free[np.arange(best.first, best.last + 1) % self.line.length] = False
        return found

    def _best_stretch(self, free: BoolArray, gain: FloatArray) -> "Stretch | None":
        """The stretches from all first places grow together, by one place a round."""
        length = self.line.length
        firsts = np.arange(length)
        alive = free & self.present
        total = np.zeros((length, len(self.delays_s)))
        best_gain, best = 0.0, None
        for span in range(1, length):
            lasts = (firsts + span) % length
            alive = alive & free[lasts] & (self.line.closed | (firsts + span < length))
            if not alive.any():
                break
            for distance in range(1, min(FARTHEST, span) + 1):
                total += gain[distance - 1, (lasts - distance) % length]
            scores = np.where(alive & self.present[lasts], total.max(axis=1), 0)
            first = int(scores.argmax())
            if scores[first] > best_gain:
                best_gain, best = scores[first], (first, first + span)
        return best and Stretch(self, *best)


class Stretch:
    """Double differentials ``first`` to ``last`` of a line; on a ring they may wrap round."""

    def __init__(self, correlations: Correlations, first: int, last: int) -> None:
        self._correlations = correlations
        self.line = correlations.line
        self.first, self.last = first, last
        total, self.pairs = np.zeros(len(correlations.delays_s)), 0
        for distance in range(1, min(FARTHEST, last - first) + 1):
            places = np.arange(first, last - distance + 1) % self.line.length
            total += correlations.values[distance - 1, places].sum(axis=0)
            self.pairs += int(correlations.exists[distance - 1, places].sum())
        curve = total / max(self.pairs, 1)
        top = int(curve.argmax())
        self.delay_s = correlations.apex(curve)
        """Between neighbours; positive if potentials travel towards the last."""
        self.cv_m_s = 1e-3 * self.line.ied_mm / abs(self.delay_s)
        self.correlation = float(curve[top])
        asymmetry = 0.5 * (curve[top] - curve[-1 - top])
        significance = asymmetry * np.sqrt(self.pairs) / correlations.spectra.chance
        self.propagates = (
            self.correlation >= LEAST_CORRELATION and significance > _LEAST_SIGNIFICANCE
        )
        """It correlates well, and better in its direction than in the other."""

    @cached_property
    def _links(self) -> list[tuple[int, int]]:
        places, present = range(self.first, self.last + 1), self._correlations.present
        return list(itertools.pairwise(p for p in places if present[p % self.line.length]))

    @cached_property
    def distortions(self) -> list[Distortion]:
        """How far each channel departs from a delayed copy of the one before it.

        It is the RMS change of gain and phase over frequency, relative to the phase of the delay
        itself. Standing waves from the end plates and the tendons raise it, and bias the delay by
        a fraction of it; incoherent noise does not.
        """
        return [self._distortion(*link) for link in self._links]

    def _distortion(self, place: int, following: int) -> Distortion:
        correlations, spectra = self._correlations, self._correlations.spectra
        distance, place = following - place, place % self.line.length
        if distance > FARTHEST or not correlations.exists[distance - 1, place]:
            return Distortion(np.inf, np.inf)
        own_s = correlations.apex(correlations.values[distance - 1, place], self.delay_s)
        cross = spectra.double[distance, place] * np.exp(
            1j * distance * spectra.radians_per_s * own_s
        )
        before, after = np.maximum(
            spectra.double[0, [place, following % self.line.length]].real, 1e-30
        )
        gain = np.clip(0.5 * np.log(after / before), -1, 1)
        weight = np.abs(cross) + 1e-30
        incoherence = (before + spectra.noise) * (after + spectra.noise) / weight**2 - 1
        weight /= weight @ (spectra.radians_per_s * self.delay_s) ** 2
        by_chance = weight @ np.clip(2 * incoherence / spectra.segments, 0, 3)
        change = weight @ (gain**2 + 2 - 2 * np.cos(np.angle(cross)))
        return Distortion(np.sqrt(change), np.sqrt(max(change - by_chance, 0)))

    def trimmed(self, tolerance: float) -> "Stretch | None":
        """Without the ends whose distortion is above ``tolerance``; None if nothing is left."""
        kept = [
            link
            for link, d in zip(self._links, self.distortions, strict=True)
            if d.certain <= tolerance
        ]
        return Stretch(self._correlations, kept[0][0], kept[-1][1]) if kept else None

    def short_of_tendon(self) -> "Stretch | None":
        """Up to where the power collapses for good, as it does where the fibres end."""
        places = [self._links[0][0], *(following for _, following in self._links)]
        places = places if self.delay_s > 0 else places[::-1]
        power = self._correlations.spectra.power[np.array(places) % self.line.length]
        reach = max(1, round(_FADING_MM / self.line.ied_mm))
        end = len(places) - 1
        while end > 0 and power[end] < _FADED * power[max(0, end - reach) : end].max():
            end -= 1
        return Stretch(self._correlations, *sorted((places[0], places[end]))) if end else None

    def as_run(self) -> Run:
        line = self.line
        period = line.length if line.closed else len(line.channels)
        channels = (
            line.channels[i % period] for i in range(self.first, self.last + line.order + 1)
        )
        return Run(tuple(channels), 1 if self.delay_s > 0 else -1, line.order)
