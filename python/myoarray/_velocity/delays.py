"""Delays between channels, and their projection onto the Chasles relations (Meste et al. 2001)."""

import math

import numpy as np
from numpy.typing import ArrayLike

from myoarray._core import correlation as core_correlation
from myoarray._core import delays as core_delays
from myoarray._model.arrays import Float32Array
from myoarray._model.checks import as_float32, require_finite, require_integer
from myoarray._model.errors import InputError


def cross_correlate(x: ArrayLike, y: ArrayLike, max_lag: int) -> Float32Array:
    """``r[max_lag + k] = sum(x[n] * y[n + k])``, with zeros outside the signals.

    Parameters
    ----------
    x, y : array_like, shape (..., samples)
        Used as given: no mean is removed.
    max_lag : int
        The largest lag in either direction, in samples.

    Returns
    -------
    ndarray of float32, shape (..., 2 * max_lag + 1)
        A peak at positive k means that y trails x.

    Raises
    ------
    InputError
        If the shapes differ, a sample is not finite, or ``max_lag`` is negative.

    Examples
    --------
    >>> ma.cross_correlate([0, 1, 0, 0], [0, 0, 2, 0], max_lag=2).tolist()
    [0.0, 0.0, 0.0, 2.0, 0.0]
    """
    first, second = as_float32("x", x), as_float32("y", y)
    if first.ndim == 0 or first.shape != second.shape or first.shape[-1] == 0:
        raise InputError(
            f"x and y must have one shape, (..., samples); got {first.shape} and {second.shape}."
        )
    require_integer(max_lag=max_lag, at_least=0)
    require_finite(x=first, y=second)
    *batch, samples = first.shape
    reach = min(max_lag, samples - 1)
    r = core_correlation.cross_correlate(
        first.reshape(-1, samples), second.reshape(-1, samples), reach
    )
    if reach < max_lag:
        r = np.pad(r, ((0, 0), (max_lag - reach,) * 2))
    return r.reshape(*batch, 2 * max_lag + 1)


def pair_delays(x: ArrayLike, max_lag: int) -> Float32Array:
    """The delay between every two channels, to a fraction of a sample.

    Each is the apex of a parabola through the peak of their cross-correlation.

    Parameters
    ----------
    x : array_like, shape (..., channels, samples)
        Two channels or more, used as given.
    max_lag : int
        The longest delay that is sought, in samples.

    Returns
    -------
    ndarray of float32, shape (..., channels, channels)
        At ``[..., i, j]``, the samples by which channel j trails channel i. NaN where the
        correlation still rises at ``max_lag``.

    Raises
    ------
    InputError
        If a sample is not finite, there are more channels than samples, or ``max_lag`` is not
        below the number of samples.

    Examples
    --------
    >>> pulses = np.exp(-(((np.arange(64) - np.array([[20], [22.5]])) / 4) ** 2))
    >>> round(float(ma.pair_delays(pulses, max_lag=8)[0, 1]), 2)
    2.5
    """
    stack, batch = channel_stack(x)
    require_finite(x=stack)
    require_integer(max_lag=max_lag, at_least=1)
    _, channels, samples = stack.shape
    if max_lag >= samples:
        raise InputError(f"max_lag must be below the {samples} samples of x, got {max_lag}.")
    return core_delays.pair_delays(stack, max_lag).reshape(*batch, channels, channels)


def chasles_project(delays: ArrayLike, weights: ArrayLike | None = None) -> Float32Array:
    """The nearest delays that add up: ``T[i, j] + T[j, k] == T[i, k]`` (Meste et al. 2001, eq. 6).

    Parameters
    ----------
    delays : array_like, shape (..., K, K)
        As from `pair_delays`, in any unit. One that is NaN is filled in from the other pairs.
    weights : array_like, optional
        Such as inverse variances; they broadcast against ``delays``. By default all are equal.

    Returns
    -------
    ndarray of float32, shape (..., K, K)
        The least-squares fit, in the unit of ``delays``.

    Raises
    ------
    InputError
        If a weight is negative or not finite, or no pair links some channel to the others.

    Examples
    --------
    >>> delays = [[0, 1, np.nan], [-1, 0, 2], [np.nan, -2, 0]]
    >>> round(float(ma.chasles_project(delays)[0, 2]), 3)
    3.0
    """
    matrices = as_float32("delays", delays)
    if matrices.ndim < 2 or not matrices.shape[-1] == matrices.shape[-2] > 0:
        raise InputError(f"delays must have shape (..., K, K), got {matrices.shape}.")
    stack_shape = (-1, *matrices.shape[-2:])
    known = np.isfinite(matrices)
    used = None
    if weights is not None or not known.all():
        used = (known * _checked_weights(weights, matrices.shape)).reshape(stack_shape)
    arrivals = core_delays.arrivals(matrices.reshape(stack_shape), used)
    if not np.isfinite(arrivals).all():
        raise InputError(
            "Some channel is linked to the others by no pair with a finite delay and a positive "
            "weight. Leave that channel out."
        )
    return (arrivals[:, None, :] - arrivals[:, :, None]).reshape(matrices.shape)


def channel_stack(x: ArrayLike) -> tuple[Float32Array, tuple[int, ...]]:
    """``x`` as (batch, channels, samples), and its own leading axes."""
    array = as_float32("x", x)
    if array.ndim < 2 or array.shape[-2] < 2:
        raise InputError(
            f"x must have shape (..., channels, samples), 2 channels or more; got {array.shape}."
        )
    *batch, channels, samples = array.shape
    if channels > samples:
        raise InputError(
            f"x has {channels} channels of {samples} samples: too short, or transposed. "
            "Its shape must be (..., channels, samples)."
        )
    return array.reshape(math.prod(batch), channels, samples), tuple(batch)


def _checked_weights(weights: ArrayLike | None, shape: tuple[int, ...]) -> Float32Array:
    values = as_float32("weights", 1 if weights is None else weights)
    try:
        values = np.broadcast_to(values, shape)
    except ValueError as error:
        raise InputError(f"weights must have shape {shape}, got {values.shape}.") from error
    values = np.where(np.eye(shape[-1], dtype=bool), np.float32(0), values)
    if not (np.isfinite(values).all() and (values >= 0).all()):
        raise InputError("weights must be finite and not negative.")
    scaled: Float32Array = values / (values.max(initial=0) or np.float32(1))
    return scaled
