"""What the chosen double differentials show together: one delay, and signs that it is biased."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import FloatArray
from myoarray._prepare.placement.along import Pairs
from myoarray._prepare.placement.links import LineSpectra, best_delay, line_spectra
from myoarray._prepare.placement.result import Choice
from myoarray._prepare.placement.spectra import ComplexArray, Spectra
from myoarray._prepare.placement.stretches import Stretch, expected_delay_s, step_along_mm

_FARTHEST = 4  # places; pairs that are further apart say little of whether anything travels
_NEAR_ZONE_MM = 10.0  # the scale on which the standing signal of the end plates fades
_LOW_LEAN = 1.5  # takes back most of the likelihood's square of the frequency
_LEAST_ASIDE_STEPS = 0.1  # one pair in a hundred joins two lines; a full grid has 0.4


@dataclass(frozen=True)
class Evidence:
    delay_s: float
    """Between neighbours, as the likelihood of an epoch finds it."""
    dispersion: float
    """The log of the delay when all frequencies count by their power alone, over that one."""
    radians_per_mm: float
    """The RMS wavenumber of the potentials along the line: large where they are narrow."""
    correlation: float
    """Of neighbours, once aligned."""
    significance: float
    """How much better they align one way than the other, in SDs of chance."""
    links: float
    """The sum of the links' weights."""
    span: float
    """The same within a typical stretch."""
    distortion: float
    unevenness: float
    """The SD of the links' log delays."""
    disagreement: float
    """The standard error that the scatter of the stretches' log delays implies."""
    near_zone: float
    """From 0, far from the zone, to 1."""


def evidence_of(stretches: Sequence[Stretch], spectra: Spectra, choice: Choice) -> Evidence | None:
    """None if no two double differentials are near enough to be compared."""
    if not stretches:
        return None
    near_s = expected_delay_s(stretches[0].line.step, choice.fibres, choice.electrodes)
    linked = [(stretch, stretch.links(spectra, near_s)) for stretch in stretches]
    linked = [(stretch, links) for stretch, links in linked if links]
    if not linked:
        return None
    stretches, any_line = (
        [stretch for stretch, _ in linked],
        line_spectra(spectra, linked[0][0].line),
    )
    radians = any_line.radians_per_s
    distances = list(range(1, max(int(np.ptp(s.places)) for s in stretches) + 1))
    sums = [_by_distance(s, line_spectra(spectra, s.line), distances) for s in stretches]
    cross, sizes, squares = (np.array(part) for part in zip(*sums, strict=True))
    total = cross.sum(axis=0)
    delay_s = best_delay(total, distances, radians, near_s)[0]
    by_power_s = best_delay(total / radians**2, distances, radians, delay_s)[0]
    own = np.log([best_delay(one, distances, radians, delay_s)[0] / delay_s for one in cross])
    share = sizes @ np.square(distances) / (sizes @ np.square(distances)).sum()
    odd = -np.sum((total.imag * np.sin(np.outer(distances, radians) * delay_s))[:_FARTHEST])

    of_stretch = [stretch.link_weights(links) for stretch, links in linked]
    weights = np.concatenate(of_stretch)
    *_, delays_s, correlation, distortion = np.array([k for _, links in linked for k in links]).T
    beyond_mm = np.concatenate([s.beyond_mm[s.ends(links)].min(axis=1) for s, links in linked])
    spans = [
        w @ [k.second - k.first for k in links]
        for w, (_, links) in zip(of_stretch, linked, strict=True)
    ]

    power = np.abs(total[np.flatnonzero(sizes.any(axis=0))[0]]) + 1e-30  # of the nearest pairs
    step_mm = abs(step_along_mm(stretches[0].line.step, choice.fibres, choice.electrodes))

    def mean(values: FloatArray) -> float:
        return float(np.average(values, weights=weights))

    return Evidence(
        delay_s=delay_s,
        dispersion=float(np.log(by_power_s / delay_s)),
        radians_per_mm=float(np.sqrt(power @ radians**2 / power.sum())) * delay_s / step_mm,
        correlation=mean(correlation),
        significance=float(odd / np.sqrt(squares[:, :_FARTHEST].sum()) / any_line.chance),
        links=float(weights.sum()),
        span=float(share @ spans),
        distortion=mean(distortion),
        unevenness=mean(np.log(np.abs(delays_s) / delay_s) ** 2) ** 0.5,
        disagreement=float(np.sqrt(share**2 @ own**2 / max(1 - share @ share, 0.3))),
        near_zone=mean(np.exp(-beyond_mm / _NEAR_ZONE_MM)),
    )


def _by_distance(
    stretch: Stretch, spectra: LineSpectra, distances: list[int]
) -> tuple[ComplexArray, FloatArray, FloatArray]:
    """Weighted sums over the pairs at each distance: cross-spectra, sizes and squared sizes."""
    i, j = np.triu_indices(len(stretch.places), 1)
    apart = stretch.places[j] - stretch.places[i] == np.array(distances)[:, None]
    weights = apart * stretch.weights[i] * stretch.weights[j]
    earlier, later = (stretch.at[i], stretch.at[j])[:: stretch.direction]
    sizes = weights * np.sqrt(spectra.power[earlier] * spectra.power[later])
    cross = weights @ spectra.values[:, later, earlier].T
    return cross, sizes.sum(axis=1), np.square(sizes).sum(axis=1)


def velocities_along_m_s(
    stretches: Sequence[Stretch], spectra: Spectra, choice: Choice
) -> tuple[float, float] | None:
    """On a grid: the velocity along the fibres, from all stretches (see `along`).

    The first weighs frequencies as the likelihood does, and the second leans to low ones.
    None if the stretches do not lie side by side.
    """
    if not stretches:
        return None
    fibres, electrodes = choice.fibres, choice.electrodes
    own = [line_spectra(spectra, stretch.line) for stretch in stretches]
    forming = np.concatenate([k.from_channels[s.at] for s, k in zip(stretches, own, strict=True)])
    cross = (
        forming
        @ spectra.values
        @ forming.T
        * np.mean([k.wiener for k in own], axis=0)[:, None, None]
    )
    first = 0
    for stretch, line in zip(stretches, own, strict=True):  # within a line, noise is shared
        block = slice(first, first := first + len(stretch.at))
        cross[:, block, block] = line.values[:, stretch.at[:, None], stretch.at]
    # The offset of single differentials is the same for all, so it may be left out.
    centres = np.concatenate([s.line.centres("monopolar")[s.at] for s in stretches])
    along, across, _ = fibres.coordinates(electrodes, centres * electrodes.ied_mm)
    ways = [np.sign(s.direction * np.dot(s.line.step, fibres.unit)) for s in stretches]
    side = np.repeat(ways, [len(stretch.at) for stretch in stretches])
    weights = np.concatenate([stretch.weights for stretch in stretches])
    pairs = Pairs.among(along, across, side, weights, electrodes.ied_mm)
    if pairs.aside_steps < _LEAST_ASIDE_STEPS:
        return None
    radians = own[0].radians_per_s
    emphases = np.stack([radians**0, radians**-_LOW_LEAN])[..., None]
    cross = cross[:, pairs.later, pairs.earlier] * emphases
    sharp_m_s, broad_m_s = pairs.velocity_m_s(cross, radians, fibres.velocity_m_s).tolist()
    return sharp_m_s, broad_m_s
