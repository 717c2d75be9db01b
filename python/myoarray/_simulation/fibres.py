"""The action potential of a unit's fibres, from the end plates to the tendons."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myoarray._model.arrays import Float32Array, FloatArray
from myoarray._simulation.conductors import Conductor, Territory

FIBRES_PER_MM2 = 20.0  # of one unit within its territory, as in Fuglevand et al. (1993)
CORE_MS_MM = 1.01 * math.pi * 0.035**2
"""Conductivity times cross-section of the inside of a fibre 70 um thick."""
STEP_MM = 0.25  # of travel; an eighth of a sample at 4 m/s and 2048 Hz, so lines can join the steps
_CELL_MM = 2 * STEP_MM  # of fibre; its centre then lies a whole number of steps from the end plate
_PULSE_SCALE_MM = 2.0  # twice Rosenfalck's, whose spectrum is too high for surface EMG
_PULSE_MM = 18 * _PULSE_SCALE_MM  # by then the pulse is under 0.01 % of its peak


@dataclass(frozen=True)
class Bundle:
    """The fibres of one unit."""

    territory: Territory
    fibres: int
    reach_mm: tuple[float, float]
    """From the end plate to the tendon, towards lower rows and towards higher ones."""
    scatter_mm: float
    """The width over which the fibres' end plates, and their ends, are spread evenly."""


def territory_radius_mm(fibres: FloatArray) -> FloatArray:
    return np.sqrt((fibres - 1) / (np.pi * FIBRES_PER_MM2))


def intracellular_mv(behind_front_mm: FloatArray) -> FloatArray:
    """The potential above rest: Rosenfalck's (1969), lengthened to match surface spectra."""
    z = np.maximum(behind_front_mm, 0) / _PULSE_SCALE_MM
    return 96 * z**3 * np.exp(-z)


def surface_potential(conductor: Conductor, bundle: Bundle, cutoff_per_mm: float) -> Float32Array:
    """Shape (steps, electrodes), in uV: row i is when the fronts have travelled i * STEP_MM.

    The axial current is cut off at the tendons and reverses at the end plate, which gives the
    standing waves of extinction and generation. ``cutoff_per_mm`` is the corner of the
    amplifier's anti-alias filter, in cycles for each mm travelled.
    """
    half_cells = max(round(bundle.scatter_mm / _CELL_MM), 1)
    spread = half_cells * _CELL_MM
    back, forth = bundle.reach_mm
    cells = np.arange(-math.ceil((back + spread) / _CELL_MM), (forth + spread) // _CELL_MM + 1)
    centres = 2 * cells.astype(np.int64) + 1  # in steps
    along = centres.astype(float) * STEP_MM
    share_of_fibres = np.clip(np.minimum(along + back, forth - along) / spread + 0.5, 0, 1)

    farthest = int(np.abs(centres).max()) + half_cells
    steps = farthest + math.ceil((_PULSE_MM + 3 / cutoff_per_mm) / STEP_MM)
    pulse = _low_pass(
        intracellular_mv(np.arange(steps, dtype=float) * STEP_MM), cutoff_per_mm * STEP_MM
    )
    delayed = sliding_window_view(np.r_[np.zeros(farthest), pulse].astype(np.float32), steps)[::-1]
    # The mean slope over evenly spread end plates is a difference across their spread.
    rise = delayed[np.abs(centres + half_cells)] - delayed[np.abs(centres - half_cells)]

    scale = -1000 * CORE_MS_MM * bundle.fibres * _CELL_MM / spread
    field = conductor.lead_field(bundle.territory, along) * (scale * share_of_fibres)
    return np.asarray(rise.T @ field.T.astype(np.float32))


def sampled(potential: Float32Array, mm_per_sample: float, delay: float = 0.0) -> Float32Array:
    """Shape (samples, electrodes): the potential at one velocity, ``delay`` samples late."""
    position = np.arange(0, len(potential) - 1.001, mm_per_sample / STEP_MM)
    position = np.clip(position - delay * mm_per_sample / STEP_MM, 0, len(potential) - 1.001)
    index = position.astype(np.int64)
    before = potential[index]
    fraction = (position - index).astype(np.float32)[:, None]
    return np.asarray(before + fraction * (potential[index + 1] - before))


def _low_pass(x: FloatArray, cutoff_per_step: float) -> FloatArray:
    """An analogue fourth-order Butterworth filter."""
    size = 1 << (2 * len(x)).bit_length()
    s = 1j * np.fft.rfftfreq(size) / cutoff_per_step
    first, second = (s * s + 2 * math.cos(turn * math.pi / 8) * s + 1 for turn in (1, 3))
    return np.fft.irfft(np.fft.rfft(x, size) / (first * second))[: len(x)]
