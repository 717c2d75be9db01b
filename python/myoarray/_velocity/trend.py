"""A robust straight line through a measure over time."""

import math
from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import FloatArray

_LEAST_EPOCHS = 3  # two always lie on a line
_MOST_LAGS = 200  # keeps the work linear in the number of epochs
_Z_95 = 1.96


@dataclass(frozen=True)
class Trend:
    """The Theil-Sen line through a measure over time, in that measure's unit.

    All is NaN with under 3 epochs, and the intervals with under 5.

    Attributes
    ----------
    initial : float
        The line's value at the first epoch that counts.
    slope_per_s : float
        The change in a second.
    slope_interval_per_s : (float, float)
        Its 95 % confidence interval (Sen 1968), widened where successive epochs are correlated.
    slope_pct_per_s : float
        The slope in per cent of ``initial``.
    slope_interval_pct_per_s : (float, float)
        Its interval, likewise.
    """

    initial: float = math.nan
    slope_per_s: float = math.nan
    slope_interval_per_s: tuple[float, float] = (math.nan, math.nan)
    slope_pct_per_s: float = math.nan
    slope_interval_pct_per_s: tuple[float, float] = (math.nan, math.nan)


def fit_trend(time_s: FloatArray, values: FloatArray) -> Trend:
    """Epochs whose value is NaN are left out."""
    known = np.isfinite(values)
    t, y, count = time_s[known], values[known], int(known.sum())
    if count < _LEAST_EPOCHS:
        return Trend()
    lags = range(1, count, math.ceil(count / _MOST_LAGS))
    slopes = np.concatenate([(y[lag:] - y[:-lag]) / (t[lag:] - t[:-lag]) for lag in lags])
    slope = float(np.median(slopes))
    residuals = y - slope * (t - t[0])
    initial = float(np.median(residuals))

    rank_sd = math.sqrt((2 * count + 5) / (18 * count * (count - 1)))
    half_width = _Z_95 * rank_sd * _inflation(residuals)
    low = high = math.nan
    if _Z_95 * rank_sd < 0.5:
        low, high = map(
            float, np.quantile(slopes, [max(0, 0.5 - half_width), min(1, 0.5 + half_width)])
        )
    percent = 100 / initial if initial > 0 else math.nan
    return Trend(initial, slope, (low, high), slope * percent, (low * percent, high * percent))


def _inflation(residuals: FloatArray) -> float:
    """How much a first-order autoregression of the residuals' ranks widens an interval."""
    count = len(residuals)
    ranks = residuals.argsort().argsort() - (count - 1) / 2
    # Fitting a line biases the correlation by about -2 / count.
    correlation = float(np.clip(ranks[1:] @ ranks[:-1] / (ranks @ ranks) + 2 / count, 0, 0.9))
    return math.sqrt((1 + correlation) / (1 - correlation))
