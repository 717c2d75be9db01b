"""A simulated recording, and its truth."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from myoarray._model.arrays import Float32Array, FloatArray, IntArray
from myoarray._model.recording import Recording


@dataclass(frozen=True, repr=False, eq=False)
class SimulatedUnit:
    """One motor unit as it truly is."""

    discharges: IntArray
    """The samples at which the end plates fire, and ``muap_uv`` begins."""
    muap_uv: Float32Array
    """Shape (channels, samples), in the recording's montage, before any fatigue."""
    cv_m_s: float
    """Along the fibres, before any fatigue."""
    power_share: float
    """Its share of the power of the double differentials, over the whole recording."""
    fibres: int
    depth_mm: float
    """Of the territory's centre, below the surface of the muscle."""
    lateral_mm: float
    """Across the fibres, from the middle of the grid."""
    innervation_zone_mm: float
    threshold_pct: float

    def __repr__(self) -> str:
        return (
            f"SimulatedUnit({len(self.discharges)} discharges, {self.cv_m_s:.2f} m/s, "
            f"{self.fibres} fibres, {self.depth_mm:.1f} mm deep)"
        )


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """What `simulate` returns."""

    recording: Recording
    units: tuple[SimulatedUnit, ...]
    """In order of recruitment."""
    time_s: FloatArray
    cv_m_s: FloatArray
    """At each of ``time_s``, the units' mean CV, weighted by the power that each adds to the
    double differentials. NaN where no unit is active."""
    innervation_zone_mm: float
    """From row 0, along the middle of the grid. It may lie outside the grid."""
    bad_channels: Mapping[int, str]
    """The fault of each bad channel."""
    noise_uv: float
    """The RMS of the white noise on each channel."""

    def cv_at(self, time_s: ArrayLike) -> FloatArray:
        """The true CV at any times, such as those of a velocity track."""
        return np.asarray(np.interp(np.asarray(time_s, float), self.time_s, self.cv_m_s))

    def __repr__(self) -> str:
        return f"Simulation({len(self.units)} units, {self.recording})"
