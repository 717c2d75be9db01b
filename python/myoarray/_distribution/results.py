"""A distribution of conduction velocities."""

import math
from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import FloatArray

_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True, repr=False, eq=False)
class VelocityDistribution:
    """How the power of the double differentials at the skin is shared among velocities.

    If ``reason`` is not empty there is no distribution: the weights and their statistics are NaN.
    """

    velocity_m_s: FloatArray
    """Evenly spaced."""
    weight: FloatArray
    """For each velocity; sums to 1."""
    weight_low: FloatArray
    weight_high: FloatArray
    """For each velocity, the range of 95 % of the bootstrap's weights; NaN without a bootstrap."""
    channels: tuple[int, ...]
    """Those that were used, from 0."""
    method: str
    reason: str = ""
    mean_se_m_s: float = math.nan
    """The SD of the mean over the bootstrap."""
    non_propagating_share: float = math.nan
    """Of the power of the double differentials: standing signal and noise."""
    noise_share: float = math.nan
    """Of the same power: noise alone."""
    fit: float = math.nan
    """The share of the squared cross-spectra that the model explains; for the impulse response,
    the squared correlation of its prediction with held-out signal."""

    @property
    def valid(self) -> bool:
        return not self.reason

    @property
    def mean_m_s(self) -> float:
        return float(self.weight @ self.velocity_m_s)

    @property
    def sd_m_s(self) -> float:
        return math.sqrt(self.weight @ (self.velocity_m_s - self.mean_m_s) ** 2)

    @property
    def quantiles_m_s(self) -> dict[float, float]:
        """The velocities below which 0.05, 0.25, 0.5, 0.75 and 0.95 of the weight lies."""
        if not self.valid:
            return dict.fromkeys(_QUANTILES, math.nan)
        step = self.velocity_m_s[1] - self.velocity_m_s[0]
        edges = np.r_[self.velocity_m_s[0] - step, self.velocity_m_s] + step / 2
        values = np.interp(_QUANTILES, np.r_[0, self.weight.cumsum()], edges)
        return dict(zip(_QUANTILES, values.tolist(), strict=True))

    def __repr__(self) -> str:
        if not self.valid:
            return f"VelocityDistribution(none: {self.reason})"
        return (
            f"VelocityDistribution(mean {self.mean_m_s:.2f} m/s, SD {self.sd_m_s:.2f} m/s, "
            f"{len(self.channels)} channels)"
        )
