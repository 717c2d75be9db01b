"""A distribution of conduction velocities."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from myoarray._model.arrays import FloatArray
from myoarray._model.views import frame_of_arrays

WEIGHT_COLUMNS = ("velocity_m_s", "weight", "weight_low", "weight_high")
_QUANTILES = (0.05, 0.25, 0.5, 0.75, 0.95)


@dataclass(frozen=True, repr=False, eq=False)
class VelocityDistribution:
    """How the power of the double differentials at the skin is shared among velocities.

    `velocity_distribution` returns it.

    Attributes
    ----------
    velocity_m_s : ndarray
        Evenly spaced.
    weight : ndarray
        The share of each velocity; sums to 1.
    weight_low, weight_high : ndarray
        For each velocity, the range of 95 % of the bootstrap's weights; NaN without a bootstrap.
    channels : tuple of int
        Those that were used, from 0.
    method : str
        ``"mixture"`` or ``"impulse_response"``.
    reason : str
        If not empty, why there is no distribution. The weights and their statistics are then NaN.
    mean_se_m_s : float
        The SD of the mean over the bootstrap.
    non_propagating_share : float
        Of the power of the double differentials: standing signal and noise.
    noise_share : float
        Of the same power: noise alone.
    fit : float
        The share of the squared cross-spectra that the model explains; for the impulse response,
        the squared correlation of its prediction with held-out signal.
    cautions : tuple of str
        Those of the placement, whose bias shifts the whole distribution; and an angle between the
        channels and the fibres, which widens it.

    Examples
    --------
    >>> noise = np.random.default_rng(0).normal(0, 10, (8, 6144))
    >>> rec = ma.Recording(noise, fs_hz=2048, grid=ma.Grid.linear(8, ied_mm=5))
    >>> result = ma.velocity_distribution(rec)
    >>> result.valid, result.mean_m_s
    (False, nan)
    """

    velocity_m_s: FloatArray
    weight: FloatArray
    weight_low: FloatArray
    weight_high: FloatArray
    channels: tuple[int, ...]
    method: str
    reason: str = ""
    mean_se_m_s: float = math.nan
    non_propagating_share: float = math.nan
    noise_share: float = math.nan
    fit: float = math.nan
    cautions: tuple[str, ...] = ()

    @property
    def valid(self) -> bool:
        """Whether there is a distribution; if not, ``reason`` says why."""
        return not self.reason

    @property
    def mean_m_s(self) -> float:
        """The mean velocity, weighted by power."""
        return float(self.weight @ self.velocity_m_s)

    @property
    def sd_m_s(self) -> float:
        """The spread. Read it as an upper bound: any change of the waveforms' shape widens it."""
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

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each velocity, as in the CSV file. Needs pandas."""
        return frame_of_arrays(self, WEIGHT_COLUMNS)

    def __repr__(self) -> str:
        if not self.valid:
            return f"VelocityDistribution(none: {self.reason})"
        return (
            f"VelocityDistribution(mean {self.mean_m_s:.2f} m/s, SD {self.sd_m_s:.2f} m/s, "
            f"{len(self.channels)} channels)"
        )
