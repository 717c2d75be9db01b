"""Adds a unit's potential at each of its discharges, as it is at that moment."""

import math
from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import Float32Array, FloatArray, IntArray
from myoarray._model.errors import InputError
from myoarray._simulation.fibres import sampled
from myoarray._simulation.settings import require_within

_FATIGUE_STEP = 0.001  # a waveform is stretched anew whenever its CV has changed by this share
_SLIDE_STEP_MM = 1.0  # a cubic through such steps errs by under 1 % for fibres 2 mm deep


@dataclass(frozen=True)
class Firing:
    """How one discharge differs from the next. `simulate` describes the fields."""

    fs_hz: float
    fatigue_pct_per_s: float
    size_cov: float
    between_samples: bool
    slide_mm: float
    slide_period_s: float

    def __post_init__(self) -> None:
        require_within(0, 0.5, size_cov=self.size_cov)
        require_within(0, 30, slide_mm=self.slide_mm)
        require_within(0.1, 10_000, slide_period_s=self.slide_period_s)
        if self.between_samples not in (True, False):
            raise InputError(f"between_samples is True or False, got {self.between_samples!r}.")

    @property
    def slides_mm(self) -> FloatArray:
        """The places of the muscle at which potentials are needed. The middle one is rest."""
        steps = math.ceil(self.slide_mm / _SLIDE_STEP_MM) + 1 if self.slide_mm else 0
        return np.arange(-steps, steps + 1.0) * _SLIDE_STEP_MM

    def add_train(
        self,
        rng: np.random.Generator,
        frames: Float32Array,
        potentials: Float32Array,
        times_s: FloatArray,
        mm_per_sample: float,
    ) -> IntArray:
        """Add to ``frames``, (samples, channels), and return the samples of the discharges.

        ``potentials`` has shape (steps of travel, ``slides_mm``, channels).
        """
        exact = times_s * self.fs_hz
        train, first = np.unique((exact + self.between_samples / 2).astype(int), return_index=True)
        train, exact = train[train < len(frames)], exact[first][train < len(frames)]
        delays = (exact - train) * self.between_samples
        falls = train * (self.fatigue_pct_per_s / 100 / self.fs_hz)
        falls = np.round(falls / _FATIGUE_STEP) * _FATIGUE_STEP
        slides = self.slide_mm * np.sin(2 * np.pi * train / (self.slide_period_s * self.fs_hz))
        sizes = np.maximum(rng.normal(1, self.size_cov, len(train)), 0).astype(np.float32)
        last, waveform = None, frames[:0]
        for start, size, *state in zip(train.tolist(), sizes, falls, delays, slides, strict=True):
            if state != last:
                fall, delay, slide = last = state
                waveform = sampled(_slid(potentials, slide), mm_per_sample * (1 - fall), delay)
            span = frames[start : start + len(waveform)]
            span += size * waveform[: len(span)]
        return train.astype(np.int64)


def _slid(potentials: Float32Array, slide_mm: float) -> Float32Array:
    """The potential at one place of the muscle, by a cubic through the four nearest."""
    places = potentials.shape[1]
    if places == 1:
        return potentials[:, 0]
    position = slide_mm / _SLIDE_STEP_MM + places // 2
    first = min(int(position) - 1, places - 4)
    x = position - first - np.arange(4)
    weights = [np.delete(x, k).prod() / scale for k, scale in enumerate((-6, 2, -2, 6))]
    return np.asarray(np.array(weights, np.float32) @ potentials[:, first : first + 4])
