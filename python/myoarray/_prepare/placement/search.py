"""A first guess of the fibres' angle, the velocity and the zone, by trying them all."""

from typing import NamedTuple

import numpy as np

from myoarray._model.arrays import FloatArray
from myoarray._prepare.placement.field import Field
from myoarray._prepare.placement.waves import SHORTEST_HALF_FIBRE_MM, Fibres

_ANGLES_RAD = np.radians(np.arange(-90, 90, 7.5))  # well within the reach of the fit
_VELOCITIES_M_S = np.geomspace(1.3, 14, 25)  # beyond any muscle's, to show up a wrong setting
_FARTHEST = 3.2  # spacings; waveforms change over longer distances
_SAME_FIBRES_MM = 4.0  # the SD of how far aside two electrodes may lie and see the same fibres
_LAG_STEPS = 150  # on each side of zero
_FADED = 0.3  # of the mean evidence of travel: where less is left, the fibres have ended
_BEYOND_MM = 5.0  # a wave fades before it reaches the tendon
_INWARDS_MM = 12.0  # about the width of a zone


class Search(NamedTuple):
    guesses: list[Fibres]
    significance: float
    """Of the travel that the best guess explains, in SDs of chance for one segment."""


def search(field: Field) -> Search:
    """The best guess; and if its zone is at an end of the array, the same further in.

    A zone under the first few electrodes leaves too few pairs behind it to turn the search.
    """
    best, score = _best_guess(field)
    significance = score * 2 * len(field.noise) ** 0.5 / np.sqrt(field.power.sum())
    along = best.coordinates(field.electrodes, field.electrodes.positions_mm)[0]
    nearest_end = min(along.min(), along.max(), key=abs)
    if abs(nearest_end) > _INWARDS_MM / 2 or field.electrodes.circumference_mm is not None:
        return Search([best], significance)
    shift_mm = nearest_end - np.sign(best.zone_mm) * _INWARDS_MM
    back_mm, forth_mm = (
        max(mm, SHORTEST_HALF_FIBRE_MM)
        for mm in (best.back_mm + shift_mm, best.forth_mm - shift_mm)
    )
    further_in = best._replace(zone_mm=best.zone_mm + shift_mm, back_mm=back_mm, forth_mm=forth_mm)
    return Search([best, further_in], significance)


def _best_guess(field: Field) -> tuple[Fibres, float]:
    """The fibres whose delays best explain the odd part of the neighbours' cross-correlations.

    That part comes from travelling signal alone: noise, mains and far potentials are even.
    """
    electrodes = field.electrodes
    ied_mm, positions = electrodes.ied_mm, electrodes.positions_mm
    i, j = np.nonzero(np.triu(electrodes.squared_distances_mm2 <= (_FARTHEST * ied_mm) ** 2, 1))
    step_s = 1.1e-3 * _FARTHEST * ied_mm / _VELOCITIES_M_S[0] / _LAG_STEPS
    lags_s = step_s * np.arange(-_LAG_STEPS, _LAG_STEPS + 1)
    sines = np.sin(2 * np.pi * field.frequency_hz[:, None] * lags_s) / np.sqrt(field.power)[:, None]
    odd = field.sharpened[:, i, j].imag.T @ sines.astype(np.float32)

    only_angle = 0.0 if electrodes.spans[0] else np.pi / 2
    best_score, best = -np.inf, Fibres(0, 0, 0, 0, 0, 0)
    for angle in _ANGLES_RAD if electrodes.has_angle else [only_angle]:
        along = positions @ [np.cos(angle), np.sin(angle)]
        across = positions @ [-np.sin(angle), np.cos(angle)]
        share = np.exp(-0.5 * ((across[j] - across[i]) / _SAME_FIBRES_MM) ** 2)
        pairs = np.flatnonzero(share > 0.1)
        apart = electrodes.wrapped(along[j] - along[i])[pairs]
        lags = np.rint(1e-3 * apart / _VELOCITIES_M_S[:, None] / step_s).astype(int) + _LAG_STEPS
        evidence = odd[pairs, lags.clip(0, 2 * _LAG_STEPS)] * share[pairs]
        zones = np.arange(along.min() - ied_mm / 2, along.max() + ied_mm, ied_mm / 2)
        beyond = electrodes.wrapped((along[i][pairs] + apart / 2)[:, None] - zones)
        # A pair that straddles the zone sees the two waves cancel.
        sides = np.clip(beyond / np.maximum(np.abs(apart) / 2, 1)[:, None], -1, 1)
        scores = evidence @ sides / (np.linalg.norm(share[pairs]) + 1e-30)
        speed, place = np.unravel_index(scores.argmax(), scores.shape)
        if scores[speed, place] <= best_score:
            continue
        best_score, side = scores[speed, place], sides[:, place]
        found, expected = evidence[speed] * side, (share[pairs] * side) ** 2
        surplus = found - _FADED * expected * found.sum() / (expected.sum() + 1e-30)
        reach_mm = [_tendon_mm(way * beyond[:, place], surplus, ied_mm) for way in (-1, 1)]
        zone_mm = zones[place] - electrodes.middle_mm @ [np.cos(angle), np.sin(angle)]
        best = Fibres(float(np.log(_VELOCITIES_M_S[speed])), angle, zone_mm, 0.0, *reach_mm)
    return best, float(best_score)


def _tendon_mm(beyond_mm: FloatArray, surplus: FloatArray, ied_mm: float) -> float:
    """Where the evidence of travel fades for good on one side, or else past the last pair."""
    order = np.argsort(beyond_mm)[np.sort(beyond_mm) > 0]
    if not len(order):
        return SHORTEST_HALF_FIBRE_MM
    last_mm = beyond_mm[order[surplus[order].cumsum().argmax()]]
    return float(max(last_mm + ied_mm + _BEYOND_MM, SHORTEST_HALF_FIBRE_MM))
