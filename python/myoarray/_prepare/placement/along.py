"""The velocity along the fibres, from double differentials that are taken at an angle to them.

Such a difference mixes in the slope across the fibres, which tilts its wavefronts: the delay
along its own line is up to twice what geometry gives. But any filter leaves the phase's gradient
*along the fibres* as it was. So pairs from neighbouring lines are taken too, and their phases are
fitted with

    phase(f) = 2 pi f * along / velocity + tilt(f) * across

in which ``along`` and ``across`` are a pair's offset, and the tilt is free in each band.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from myoarray._model.arrays import FloatArray, IntArray
from myoarray._prepare.placement.spectra import ComplexArray

_FARTHEST_STEPS = 2.3  # a coarse grid needs its next neighbours, whatever the reach
_WIDEST_STEPS = 1.5  # across the fibres; the weights are negligible beyond
_IN_LINE_STEPS = 0.01  # pairs that stray less from one line cannot tell a tilt from a delay
_BANDS = 6  # the tilt changes slowly with frequency
_ROUNDS = 8  # of Gauss-Newton, ample from a start within 20 %


class Reach(NamedTuple):
    """Which pairs count."""

    along_mm: float = 25.0
    """Units of different velocities drift apart over longer distances."""
    across_steps: float = 0.5
    """The SD of the weights across the fibres: the tilt is linear only that far."""


@dataclass(frozen=True, eq=False)
class Pairs:
    """Pairs of double differentials on one side of the zone, grouped by their offset."""

    later: IntArray
    earlier: IntArray
    weights: FloatArray
    """Shape (offsets, pairs): each pair's weight in its own group."""
    along_mm: FloatArray
    """For each offset, in the direction of travel."""
    across_steps: FloatArray
    aside_steps: float
    """The RMS distance of the offsets from one line: only that shows the tilt."""

    @classmethod
    def among(
        cls,
        along_mm: FloatArray,
        across_mm: FloatArray,
        side: FloatArray,
        weights: FloatArray,
        ied_mm: float,
        reach: Reach = Reach(),  # noqa: B008  (immutable)
    ) -> "Pairs":
        """Each array has a value for each double differential; ``side`` is 1 or -1."""
        along, across = (
            (mm[:, None] - mm) * side[:, None] for mm in (along_mm, across_mm / ied_mm)
        )
        share = np.outer(weights, weights) * np.exp(-0.5 * (across / reach.across_steps) ** 2)
        farthest_mm = max(reach.along_mm, _FARTHEST_STEPS * ied_mm)
        near = (along > -1e-6) & (along <= farthest_mm) & (np.abs(across) < _WIDEST_STEPS)
        np.fill_diagonal(near, False)
        i, j = np.nonzero(near & (side[:, None] == side) & (share > 0))
        offsets, group = np.unique((along[i, j] + 1j * across[i, j]).round(3), return_inverse=True)
        grouped = (group == np.arange(len(offsets))[:, None]) * share[i, j]
        along, across, of_offset = offsets.real, offsets.imag, grouped.sum(axis=1)
        lean = of_offset @ (along * across) / (of_offset @ along**2 + 1e-30)
        aside = float(np.sqrt(of_offset @ (across - lean * along) ** 2 / (of_offset.sum() + 1e-30)))
        return cls(i, j, grouped, along, across * (aside > _IN_LINE_STEPS), aside)

    def velocity_m_s(
        self, cross: ComplexArray, radians_per_s: FloatArray, near_m_s: float
    ) -> FloatArray:
        """From ``cross`` (..., frequencies, pairs), later times conj(earlier); NaN if none fits.

        Each frequency counts by its power times its square, as in the likelihood.
        """
        bins = len(radians_per_s) // _BANDS * _BANDS
        table = (cross[..., :bins, :] @ self.weights.T.astype(cross.real.dtype)).astype(complex)
        table = table.reshape(*table.shape[:-2], _BANDS, bins // _BANDS, -1)
        travel = 1e-3 * radians_per_s[:bins].reshape(_BANDS, -1, 1) * self.along_mm / near_m_s
        across, size = self.across_steps, np.abs(table)

        def in_bands(values: FloatArray) -> FloatArray:
            return np.asarray(values.sum(axis=(-2, -1), keepdims=True))

        # Gauss-Newton, with the tilts eliminated. Without pairs side by side they stay at 0.
        stiffness = in_bands(size * (across**2 + 1e-4)) + 1e-300
        leak = in_bands(size * across * travel) / stiffness
        free = travel - leak * across
        curvature = in_bands(size * free**2).sum(axis=-3, keepdims=True)
        slowness, tilt = np.ones_like(curvature), np.zeros_like(stiffness)
        with np.errstate(invalid="ignore", divide="ignore"):
            for _ in range(_ROUNDS):
                misfit = (table * np.exp(1j * (slowness * travel + tilt * across))).imag
                step = -in_bands(misfit * free).sum(axis=-3, keepdims=True) / curvature
                slowness += step
                tilt -= in_bands(misfit * across) / stiffness + leak * step
            return np.asarray(near_m_s / slowness[..., 0, 0, 0])
