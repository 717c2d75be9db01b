"""A unit's velocity from a model of its fibres, which includes their ends.

Phases between channels are biased by a few per cent near the end plates and the tendons, where
part of the potential stands still. A line source predicts that part too. At each frequency

    potential(electrode) = source * sum over s of dipole(electrode, s) * exp(-i k |s|) * sign(s)

in which ``s`` runs along the fibres from the end plates to both tendons, ``k`` is frequency over
velocity, and ``source`` is free. The model fits straight fibres under even tissue to a few per
cent of the power. Many real units it does not fit, and then it gives no answer.
"""

import math
from typing import NamedTuple

import numpy as np

from myoarray._model.arrays import FloatArray
from myoarray._prepare.placement.spectra import ComplexArray

_PIECE_MM = 2.0  # of fibre; a fraction of the shortest wavelength and of the least depth
_ENDING_MM = 2.5  # the scale on which the fibres of a unit end at a tendon
_LONGEST_HALF_FIBRE_MM = 150.0
# The misfit that each round must leave. Where the model holds, two rounds bring it under 0.2.
_MOST_MISFITS = (0.6, 0.4, 0.3, 0.3, 0.3, 0.3, 0.3)
_LEAST_MISFIT = 0.01  # of the tissue's layers, which a fit to few channels absorbs
_TRADED_SHARE = 0.12  # of the largest error that the misfit could cause, in simulated units
_MISFIT_SHARE = 0.15  # so that a model that barely fits counts for little
_SETTLED = 0.01  # a round that lowers the misfit by a smaller share is the last


class LineSource(NamedTuple):
    """What is fitted. Distances are along and across the fibres."""

    log_velocity: float
    end_plates_mm: float
    across_mm: float
    back_mm: float
    """From the end plates to the tendon behind them."""
    forth_mm: float
    log_depth_mm: float = math.log(14)
    """As it appears: muscle conducts best along its fibres, which stretches depth and width."""
    log_anisotropy: float = math.log(4)


_STEP = np.array(LineSource(0.05, 3, 3, 8, 8, 0.3, 0.5))  # over which the model is nearly linear
_PRIOR = 1e-4  # a step must change this share of the power to count as seen
_PROBE = 0.01  # of a step, for numerical derivatives


def fit_line_source(
    spectra: ComplexArray, radians_per_s: FloatArray, places_mm: ComplexArray, start: LineSource
) -> tuple[float, float] | None:
    """The velocity and its relative error; None if much of the power is left unexplained.

    ``spectra`` is (double differentials, frequencies). ``places_mm`` has the three electrodes of
    each, as along + 1j * across.
    """
    data = (spectra / np.linalg.norm(spectra)).astype(np.complex64)
    electrodes, which = np.unique(places_mm.round(3), return_inverse=True)
    differences = np.tensordot([1, -2, 1], np.eye(len(electrodes))[which.reshape(-1, 3)], (0, 1))
    differences = differences.astype(np.float32)
    reach_mm = np.minimum([start.back_mm, start.forth_mm], _LONGEST_HALF_FIBRE_MM) + 15
    back, forth = np.ceil(reach_mm / _PIECE_MM)
    s = _PIECE_MM * (np.arange(-back, forth) + 0.5)

    def residuals(values: FloatArray) -> FloatArray:
        p = LineSource(*values)
        along = (electrodes.real[:, None] - p.end_plates_mm - s).astype(np.float32)
        aside = math.exp(p.log_anisotropy) * (electrodes.imag - p.across_mm) ** 2
        squares = along**2 + (aside + math.exp(2 * p.log_depth_mm)).astype(np.float32)[:, None]
        alive = (1 + np.tanh(np.minimum(p.forth_mm - s, p.back_mm + s) / (2 * _ENDING_MM))) / 2
        phases = np.outer(np.abs(s), 1e-3 * radians_per_s / math.exp(p.log_velocity))
        phases, sizes = phases.astype(np.float32), (np.sign(s) * alive).astype(np.float32)
        dipoles = differences @ (along / (squares * np.sqrt(squares)) * sizes)
        model = dipoles @ np.cos(phases) - 1j * (dipoles @ np.sin(phases))
        source = (model.conj() * data).sum(axis=0) / (np.square(np.abs(model)).sum(axis=0) + 1e-30)
        return np.asarray((data - model * source).ravel().view(np.float32), float)

    # Levenberg-Marquardt. SciPy's takes longer to import than a recording's units take to fit.
    values, damping = np.array(start), 0.003
    left = residuals(values)
    for most_misfit in _MOST_MISFITS:
        before = left @ left
        slopes = np.array([residuals(values + h) - left for h in _PROBE * np.diag(_STEP)]) / _PROBE
        for _ in range(3):
            normal = slopes @ slopes.T + damping * np.eye(len(values))
            tried = values - _STEP * np.linalg.solve(normal, slopes @ left).clip(-1.5, 1.5)
            if (better := residuals(tried)) @ better < before:
                values, left, damping = tried, better, damping / 5
                break
            damping *= 10
        if not left @ left < most_misfit:
            return None
        if left @ left > (1 - _SETTLED) * before:
            break
    # The velocity of a unit beside the grid can be traded against its place, and errs the more.
    misfit = float(left @ left)
    spread = np.linalg.inv(slopes @ slopes.T + _PRIOR * np.eye(len(values)))[0, 0]
    traded = _TRADED_SHARE * _STEP[0] * math.sqrt(spread * (misfit + _LEAST_MISFIT))
    return math.exp(values[0]), math.hypot(traded, _MISFIT_SHARE * misfit)
