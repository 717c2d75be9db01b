"""How much each double differential counts.

No channel is cut at a threshold. Each gets a weight that falls smoothly towards the zone and the
tendons, and where its neighbours do not pass the waveform on, so a little noise changes little.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoarray._model.arrays import BoolArray, FloatArray, IntArray
from myoarray._prepare.placement.field import Electrodes
from myoarray._prepare.placement.lines import GridLine, Run, Step
from myoarray._prepare.placement.links import Link, line_spectra
from myoarray._prepare.placement.spectra import Spectra
from myoarray._prepare.placement.waves import Fibres

_ZONE_HALF_WIDTH_MM = 3.0  # of the narrowest zones
_FORMING_MM = 8.0  # beyond that, the weight rises to 1 over this distance
_FADING_MM = 10.0  # before a tendon it falls over this one,
_PAST_TENDON = 0.25  # but only to this: a fitted tendon may be no more than a fall in amplitude
_UNLIKE, _ALIKE = 0.35, 0.65  # correlations, over the recording's best, that give weights 0 and 1
_HARMLESS_DISTORTION = 0.06  # biases a delay by 2 to 3 %
# Of a link's log delay from the typical one. Unequal electrodes make real links scatter by 0.25,
# which averages out; a standing signal shortens a delay more often than it lengthens it.
_TOO_FAST, _TOO_SLOW = 0.42, 0.7
_BETTER = 0.4  # the quantile of the links' distortions that the others are judged by
_LEAST_WEIGHT = 0.15  # of the best


@dataclass(frozen=True, eq=False)
class Stretch:
    """The double differentials of a line on one side of the zone."""

    line: GridLine
    places: IntArray
    """Ascending; on a ring they may run past its end."""
    beyond_mm: FloatArray
    """How far each lies from the zone, along the fibres."""
    weights: FloatArray
    direction: int
    """1 if potentials travel towards the last."""

    @property
    def at(self) -> IntArray:
        """The places as indices into the line."""
        return self.places % self.line.length

    def only(self, kept: BoolArray) -> "Stretch":
        return replace(
            self,
            places=self.places[kept],
            beyond_mm=self.beyond_mm[kept],
            weights=self.weights[kept],
        )

    def links(self, spectra: Spectra, near_s: float) -> list[Link]:
        return line_spectra(spectra, self.line).links(self.places, self.direction * near_s)

    def link_weights(self, links: Sequence[Link]) -> FloatArray:
        return np.asarray(self.weights[self.ends(links)].prod(axis=1))

    def ends(self, links: Sequence[Link]) -> IntArray:
        """Shape (links, 2): which of its double differentials each link joins."""
        return np.searchsorted(self.places, np.reshape([link[:2] for link in links], (-1, 2)))

    def as_run(self) -> Run:
        line, first, last = self.line, self.places[0], self.places[-1]
        period = line.length if line.closed else len(line.channels)
        channels = tuple(line.channels[k % period] for k in range(first, last + line.order + 1))
        weights = np.zeros(last - first + 1)
        weights[self.places - first] = self.weights
        return Run(channels, self.direction, line.order, tuple(weights.tolist()))


def step_along_mm(step: Step, fibres: Fibres, electrodes: Electrodes) -> float:
    """How far along the fibres one step of a line leads."""
    return float(electrodes.ied_mm * np.dot(step, fibres.unit))


def expected_delay_s(step: Step, fibres: Fibres, electrodes: Electrodes) -> float:
    return 1e-3 * abs(step_along_mm(step, fibres, electrodes)) / fibres.velocity_m_s


def clear_of_zone(beyond_mm: FloatArray, step_mm: float, electrodes: Electrodes) -> FloatArray:
    """From 0 to 1. A difference that reaches half a step over the zone shows no delay at all."""
    clear_mm = np.abs(beyond_mm)
    if electrodes.circumference_mm is not None:  # opposite the zone, the two waves meet
        clear_mm = np.minimum(clear_mm, electrodes.circumference_mm / 2 - clear_mm)
    return _ramp(clear_mm - max(step_mm / 2, _ZONE_HALF_WIDTH_MM), _FORMING_MM)


def short_of_tendon(beyond_mm: FloatArray, fibres: Fibres) -> FloatArray:
    """From 1, down to what is left past a tendon."""
    left_mm = np.minimum(fibres.back_mm + beyond_mm, fibres.forth_mm - beyond_mm)
    return np.maximum(_ramp(left_mm, _FADING_MM), _PAST_TENDON)


def sides(
    line: GridLine, fibres: Fibres, electrodes: Electrodes, montage: str
) -> Iterator[Stretch]:
    """Up to two stretches of a line, weighted by their distance from the zone and the tendons."""
    beyond = fibres.coordinates(electrodes, line.centres(montage) * electrodes.ied_mm)[2]
    along_mm = step_along_mm(line.step, fibres, electrodes)
    weights = clear_of_zone(beyond, abs(along_mm), electrodes) * short_of_tendon(beyond, fibres)
    for side in (-1, 1):
        at = np.flatnonzero((side * beyond * weights > 0) & line.present)
        if len(at) >= 2:
            at = at[np.argsort(beyond[at])] if line.closed else at
            places = at[0] + (at - at[0]) % line.length
            direction = side if along_mm > 0 else -side
            yield Stretch(line, places, side * beyond[at], weights[at], direction)


def weighed(stretches: Sequence[Stretch], spectra: Spectra, delay_s: float) -> list[Stretch]:
    """With lower weights where the waveform is not passed on; what is left out goes.

    Each link is judged beside the recording's better ones. If those pass the waveform on
    unchanged, the others are near the end plates or a tendon. If even they change it, the cause is
    unequal electrodes, whose errors average out over a long run: only outliers go.
    """
    links = [stretch.links(spectra, delay_s) for stretch in stretches]
    if not any(links):
        return []
    *_, delays_s, correlation, distortion = np.array([link for some in links for link in some]).T
    clear = np.concatenate([s.link_weights(some) for s, some in zip(stretches, links, strict=True)])
    best = max(quantile(correlation, clear, 0.9), _UNLIKE)
    merit = _ramp(correlation / best - _UNLIKE, _ALIKE - _UNLIKE)
    better = quantile(distortion, clear * merit, _BETTER)
    tolerated = np.hypot(_HARMLESS_DISTORTION, better * (1.2 + 12 * better))  # 1 at a real 0.25
    merit /= 1 + (distortion / tolerated) ** 4
    lag = np.log(np.abs(delays_s) / quantile(np.abs(delays_s), clear * merit, 0.5))
    merit /= 1 + (lag / np.where(lag < 0, _TOO_FAST, _TOO_SLOW)) ** 8

    lowered = []
    merits = np.split(merit, np.cumsum([len(some) for some in links]))
    for stretch, some, of_links in zip(stretches, links, merits, strict=False):
        vouched = np.zeros(len(stretch.places))  # one good link vouches for both its ends
        np.maximum.at(vouched, stretch.ends(some), of_links[:, None])
        lowered.append(replace(stretch, weights=stretch.weights * vouched))
    pairs = zip(lowered, links, strict=True)
    most = np.sqrt(max(stretch.link_weights(some).max(initial=1e-12) for stretch, some in pairs))
    # Weights count from the least that matters, so that a channel fades in and does not jump in.
    scaled = (
        replace(s, weights=_ramp(s.weights / most - _LEAST_WEIGHT, 1 - _LEAST_WEIGHT))
        for s in lowered
    )
    return [s.only(s.weights > 0) for s in scaled if np.count_nonzero(s.weights) >= 2]


def quantile(values: FloatArray, weights: FloatArray, share: float) -> float:
    """A weighted quantile that changes smoothly with the weights."""
    order = np.argsort(values)
    weights = weights[order] + 1e-9
    return float(np.interp(share, (weights.cumsum() - weights / 2) / weights.sum(), values[order]))


def _ramp(x: FloatArray, width: float) -> FloatArray:
    return np.clip(x / width, 0, 1)
