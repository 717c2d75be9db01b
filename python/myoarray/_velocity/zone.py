"""The innervation zone: the place from which potentials travel away on both sides."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import FloatArray
from myoarray._velocity.spectra import FARTHEST, LineSpectra

_STEP = 0.1  # electrodes
_SLOPES = np.linspace(-0.6, 0.6, 13)  # electrodes along the fibres for each line across them
_LEAST_GAIN = 0.15  # over having no zone under the array, in shares of one channel's fit


@dataclass(frozen=True)
class Zone:
    """A straight band across the lines, in electrode spacings from their first electrode."""

    place: float
    """At the middle line."""
    slope: float
    middle: float

    def at(self, line_index: int) -> float:
        return self.place + self.slope * (line_index - self.middle)


def find_zone(lines: Sequence[LineSpectra], delay_s: float) -> Zone | None:
    """Fit the single differentials of parallel lines with waves that leave one place."""
    closed = lines[0].line.closed
    places = lines[0].single.shape[1]
    candidates = np.arange(0, places + (0 if closed else _STEP / 2), _STEP)
    model = _model(candidates, places, closed, lines[0].radians_per_s * delay_s)
    fits = np.array([_fit(spectra, model) for spectra in lines])
    indices = np.array([spectra.line.index for spectra in lines])
    middle = float(indices.min() + indices.max()) / 2
    slopes = _SLOPES if len(lines) >= 3 else np.zeros(1)
    shifted = candidates + slopes[:, None, None] * (indices - middle)[:, None]
    total = sum(
        np.interp(shifted[:, i], candidates, fit, period=places if closed else None)
        for i, fit in enumerate(fits)
    )
    slope, place = np.unravel_index(np.argmax(total), np.shape(total))
    best = np.max(total)
    # At either end the model is a wave that crosses the whole array.
    rival = np.median(total) if closed else fits[:, [0, -1]].sum(axis=0).max()
    if not (best - rival) * places > _LEAST_GAIN * best > 0:
        return None
    return Zone(round(float(candidates[place]), 6), float(slopes[slope]), middle)


def _model(
    candidates: FloatArray, places: int, closed: bool, phase: FloatArray
) -> np.ndarray[tuple[int, ...], np.dtype[np.complex64]]:
    """The cross-spectra [candidate, distance, place, frequency] of such waves.

    A single differential changes sign across the zone, and vanishes when centred on it.
    """
    offset = np.arange(places) + 0.5 - candidates[:, None]
    if closed:
        offset = (offset + places / 2) % places - places / 2
    travelled = np.maximum(np.abs(offset), 0.5)
    wave = (
        np.clip(2 * offset, -1, 1)[..., None] * np.exp(-1j * travelled[..., None] * phase)
    ).astype(np.complex64)
    partner = (np.arange(places) + np.arange(FARTHEST + 1)[:, None]) % places
    return np.asarray(wave[:, partner] * wave.conj()[:, None])


def _fit(
    spectra: LineSpectra, model: np.ndarray[tuple[int, ...], np.dtype[np.complex64]]
) -> FloatArray:
    """For each candidate, the length of the data's projection onto its model."""
    counted = spectra.single.any(axis=2) * np.array([1.0, *[2.0] * FARTHEST])[:, None]
    data = (spectra.single * counted[..., None]).conj().ravel()
    data = (data / max(np.abs(data).max(), 1e-300)).astype(np.complex64)
    norm = np.sqrt((np.abs(model[..., 0]) ** 2 * counted).sum(axis=(1, 2)))
    return np.asarray(
        (model.reshape(len(model), -1) @ data).real
        / np.maximum(norm, 1e-9)
        * np.sqrt(spectra.power.sum())
    )
