"""The double differentials of a line: their cross-spectra, and how each leads on to the next."""

import itertools
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from myoarray._model.arrays import FloatArray, IntArray
from myoarray._prepare.placement.lines import GridLine
from myoarray._prepare.placement.spectra import ComplexArray, Spectra

_WIDEST_GAP = 4  # places that a link may bridge: a bad electrode takes three
_NOISE_SHARE = 0.75  # of the highest frequency; above it there is little EMG
_SHARED_NOISE = np.array([6.0, -4.0, 1.0, 0.0])  # covariance of double differentials, by distance
_NEAR = np.geomspace(0.5, 2, 41)  # delays that are tried, over the expected one
_KNOWN: "WeakKeyDictionary[Spectra, dict[GridLine, LineSpectra]]" = WeakKeyDictionary()


class Link(NamedTuple):
    """From one double differential to the next one that exists."""

    first: int
    second: int
    delay_s: float
    """For each step of the line; positive if the second trails."""
    correlation: float
    """Once aligned; noise lowers it."""
    distortion: float
    """How far the second departs from a delayed copy of the first, beyond what chance gives.

    It is the RMS change of gain and phase over frequency, relative to the phase of the delay
    itself. Standing waves from the end plates and the tendons raise it, and bias the delay by a
    fraction of it; incoherent noise does not.
    """


def line_spectra(spectra: Spectra, line: GridLine) -> "LineSpectra":
    """Worked out once for each line of a recording."""
    known = _KNOWN.setdefault(spectra, {})
    if line not in known:
        known[line] = LineSpectra(spectra, line)
    return known[line]


class LineSpectra:
    """With electrode noise taken out, and frequencies weighted by signal over signal plus noise."""

    def __init__(self, spectra: Spectra, line: GridLine) -> None:
        self.line, self.segments = line, spectra.segments
        self.radians_per_s = 2 * np.pi * spectra.frequency_hz
        places, present = np.arange(line.length), line.present
        rows = [0 if c is None else spectra.channels.index(c) for c in line.channels]
        picked = np.eye(len(spectra.channels), dtype=np.float32)[rows]
        self.from_channels = np.diff(picked, line.order, axis=0) * present[:, None]
        """Shape (places, channels): how each double differential is formed."""
        double = (self.from_channels @ spectra.values @ self.from_channels.T).astype(complex)
        apart = np.abs(places[:, None] - places)
        apart = np.minimum(apart, line.length - apart) if line.closed else apart
        shared = _SHARED_NOISE[apart.clip(max=3)] * np.outer(present, present)
        high = spectra.frequency_hz >= _NOISE_SHARE * spectra.frequency_hz[-1]
        independent = np.flatnonzero(present)[: line.length - line.closed]  # a ring sums to zero
        noise = _electrode_noise(double[high].mean(axis=0), shared, independent)
        raw = np.einsum("fii->fi", double).real
        level = raw.sum(axis=1) / present.sum() + 1e-30
        self.wiener = np.clip(1 - _SHARED_NOISE[0] * noise / level, 0.02, 1)
        self.values = (double - noise * shared) * self.wiener[:, None, None]
        """Shape (frequencies, places, places); zero where either is absent."""
        self.noise = _SHARED_NOISE[0] * noise * self.wiener
        self.power = self.wiener @ raw + 1e-30
        """Of each double differential, noise included."""
        weighted = self.wiener * level
        self.chance = float(np.sqrt(weighted @ weighted / self.segments) / weighted.sum())
        """The standard deviation of the correlation of two unrelated channels."""

    def links(self, places: IntArray, delay_s: float) -> list[Link]:
        """Between these places, which on a ring may run past its end; near an expected delay."""
        return [
            self._link(int(first), int(second), delay_s)
            for first, second in itertools.pairwise(places)
            if second - first <= _WIDEST_GAP
        ]

    def _link(self, first: int, second: int, near_s: float) -> Link:
        ends, steps = np.array([first, second]) % self.line.length, second - first
        cross = self.values[:, ends[1], ends[0]]
        delay_s, aligned = best_delay(cross[None], [steps], self.radians_per_s, near_s)
        before, after = np.maximum(self.values[:, ends, ends].real.T, 1e-30)
        gain = np.clip(0.5 * np.log(after / before), -1, 1)
        phase = np.angle(cross * np.exp(1j * steps * self.radians_per_s * delay_s))
        weight = np.abs(cross) + 1e-30
        incoherence = (before + self.noise) * (after + self.noise) / weight**2 - 1
        weight /= weight @ (self.radians_per_s * near_s) ** 2
        by_chance = weight @ np.clip(2 * incoherence / self.segments, 0, 3)
        change = weight @ (gain**2 + 2 - 2 * np.cos(phase))
        return Link(
            first,
            second,
            delay_s,
            aligned / np.sqrt(self.power[ends].prod()),
            float(np.sqrt(max(change - by_chance, 0))),
        )


def best_delay(
    cross: ComplexArray, steps: list[int], radians_per_s: FloatArray, near_s: float
) -> tuple[float, float]:
    """The delay for each step that best aligns cross-spectra, within a factor of two of a guess.

    ``cross`` has a row for each of ``steps``. The second result is their aligned sum.
    """
    phases = np.outer(steps, radians_per_s).ravel()
    curve = (cross.ravel() @ np.exp(1j * np.outer(phases, near_s * _NEAR))).real
    top = int(np.clip(curve.argmax(), 1, len(curve) - 2))
    before, at, after = curve[top - 1 : top + 2]
    offset = np.clip(0.5 * (after - before) / max(2 * at - before - after, 1e-30), -1, 1)
    return float(near_s * _NEAR[top] * (_NEAR[1] / _NEAR[0]) ** offset), float(curve.max())


def _electrode_noise(double: ComplexArray, shared: FloatArray, places: IntArray) -> float:
    """The level of white noise on each electrode: what is left when the strongest patterns go."""
    inside = np.ix_(places, places)
    whitening = np.linalg.inv(np.linalg.cholesky(shared[inside]))
    levels = np.linalg.eigvalsh(whitening @ double[inside] @ whitening.T)
    return max(0.0, float(levels[(len(places) - 1) // 2]))
