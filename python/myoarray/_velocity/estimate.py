"""Conduction velocity from single epochs of a line of channels (Meste et al. 2001)."""

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, get_args

import numpy as np
from numpy.typing import ArrayLike

from myoarray._core import velocity as core
from myoarray._model.arrays import FloatArray, read_only
from myoarray._model.checks import require_choice, require_finite, require_positive
from myoarray._model.errors import InputError
from myoarray._velocity.delays import channel_stack

Method: TypeAlias = Literal["ml", "chasles", "ends"]  # in the order of the core's enum

MIN_CV_M_S = 1.5  # this and the next lie beyond any muscle's, so that no true value is cut off
MAX_CV_M_S = 10.0
LOWEST_RATE_HZ = 500.0  # below it, much of the EMG's power is lost or aliased

VERDICTS = (
    "",
    "no signal",
    "no propagation",
    "velocity below the plausible range",
    "velocity above the plausible range",
    "the direction changes along the channels, as at the innervation zone",
)
"""The reason for each of the core's verdicts."""

_NO_SIGNAL = VERDICTS.index("no signal")
_MOST_SAMPLES = 2**24  # float32 counts no further
_LEAST_DELAY_SAMPLES = 0.25  # a shorter one points to a rate or a spacing in the wrong unit


@dataclass(frozen=True, repr=False, eq=False)
class VelocityEstimate:
    """What `estimate_velocity` returns: one estimate, or arrays with the input's leading axes.

    Attributes
    ----------
    cv_m_s : float or ndarray
        Positive in either direction of travel; NaN unless valid.
    se_m_s : float or ndarray
        Its standard error.
    delay_s : float or ndarray
        Between neighbours; positive if the higher channel trails.
    fit : float or ndarray
        The mean correlation of the channels, once aligned.
    valid : bool or ndarray
        Whether the potentials travel one way, at a velocity within the range.
    reason : str or ndarray
        Why the estimate is not valid; empty if it is.
    local_cv_m_s : ndarray, shape (..., channels - 1)
        Between each two neighbours, from the Chasles projection; negative where potentials run
        against the overall direction. NaN with the method ``"ends"``.

    Examples
    --------
    >>> estimate = ma.estimate_velocity(np.zeros((4, 128)), fs_hz=2000, ied_mm=5)
    >>> estimate.valid, estimate.cv_m_s, estimate.reason
    (False, nan, 'no signal')
    """

    cv_m_s: Any
    se_m_s: Any
    delay_s: Any
    fit: Any
    valid: Any
    reason: Any
    local_cv_m_s: FloatArray

    def __repr__(self) -> str:
        if np.ndim(self.valid):
            return f"VelocityEstimate({np.sum(self.valid)} of {np.size(self.valid)} valid)"
        value = f"{self.cv_m_s:.3f} +- {self.se_m_s:.3f} m/s" if self.valid else self.reason
        return f"VelocityEstimate({value}, fit {self.fit:.2f})"


def estimate_velocity(
    x: ArrayLike,
    *,
    fs_hz: float,
    ied_mm: float,
    method: Method = "ml",
    min_cv_m_s: float = MIN_CV_M_S,
    max_cv_m_s: float = MAX_CV_M_S,
) -> VelocityEstimate:
    """Estimate one velocity along equally spaced channels (Meste et al. 2001).

    The channels are used as given, unfiltered. For a whole recording use `conduction_velocity`,
    which cleans the signal and chooses the channels.

    Parameters
    ----------
    x : array_like, shape (..., channels, samples)
        One epoch or a stack of them, in spatial order; best as double differentials.
    fs_hz : float
        The sampling rate.
    ied_mm : float
        The distance between neighbouring channels.
    method : {"ml", "chasles", "ends"}
        ``"ends"`` uses the two end channels (eq. 10), ``"chasles"`` the harmonic mean of the
        projected pair delays (eq. 8), and ``"ml"`` refines that on the multichannel likelihood.
    min_cv_m_s, max_cv_m_s : float
        A velocity outside this range is not valid.

    Returns
    -------
    VelocityEstimate
        An epoch that shows no propagation has NaN, and a reason.

    Raises
    ------
    InputError
        If a sample is not finite, or the rate or the epoch cannot show a delay at this spacing.

    Examples
    --------
    >>> arrival = 40 + 2.5 * np.arange(4)[:, None]  # 2.5 samples from each channel to the next
    >>> t = (np.arange(128) - arrival) / 4
    >>> round(ma.estimate_velocity(t * np.exp(-(t**2)), fs_hz=2000, ied_mm=5).cv_m_s, 2)
    4.0
    """
    require_choice("method", method, get_args(Method))
    require_positive(fs_hz=fs_hz, ied_mm=ied_mm, min_cv_m_s=min_cv_m_s, max_cv_m_s=max_cv_m_s)
    if not min_cv_m_s * 1.001 < max_cv_m_s:
        raise InputError(f"max_cv_m_s must be above min_cv_m_s, which is {min_cv_m_s:g}.")
    stack, batch = channel_stack(x)
    check_sampling(stack.shape[-1], fs_hz, ied_mm, min_cv_m_s)
    index = get_args(Method).index(method)
    rows, local = core.estimate(stack, fs_hz, ied_mm, min_cv_m_s, max_cv_m_s, index)
    cv, se, delay, fit, verdict = rows.T.astype(np.float64)
    require_finite(x=stack[verdict == _NO_SIGNAL])  # the only place where NaN can hide

    def shaped(values: np.ndarray[Any, Any]) -> Any:
        return read_only(values.reshape(batch)) if batch else values.item()

    return VelocityEstimate(
        cv_m_s=shaped(cv),
        se_m_s=shaped(se),
        delay_s=shaped(delay),
        fit=shaped(fit),
        valid=shaped(verdict == 0),
        reason=shaped(np.array(VERDICTS, dtype=object)[verdict.astype(int)]),
        local_cv_m_s=read_only((local * np.sign(delay)[:, None]).reshape(*batch, local.shape[1])),
    )


def check_sampling(samples: int, fs_hz: float, ied_mm: float, min_cv_m_s: float) -> None:
    """Refuse a rate or an epoch that cannot show the delay between electrodes."""
    longest_delay = 1e-3 * ied_mm * fs_hz / min_cv_m_s
    typical_delay = 1e-3 * ied_mm * fs_hz / max(4.0, min_cv_m_s)
    # Delays of a fraction of a sample can be measured only if the rate spans the band of EMG.
    if typical_delay < (_LEAST_DELAY_SAMPLES if fs_hz >= LOWEST_RATE_HZ else 1):
        raise InputError(
            f"A rate of {fs_hz:g} Hz is too low for electrodes {ied_mm:g} mm apart: a potential "
            f"takes {typical_delay:.2g} samples between them. Check fs_hz (in Hz) and ied_mm (in "
            "mm), or record at a higher rate."
        )
    if samples < max(16, 2 * longest_delay):
        raise InputError(
            f"{samples} samples are too few at {fs_hz:g} Hz and {ied_mm:g} mm: an epoch needs "
            f"{max(16, 2 * longest_delay + 0.5):.0f} or more. Use a longer one."
        )
    if samples > _MOST_SAMPLES:
        raise InputError(f"An epoch may have {_MOST_SAMPLES} samples at most. Split the signal.")


def velocity_density(
    velocity_m_s: ArrayLike, *, delay_s: float, delay_sd_s: float, ied_mm: float
) -> FloatArray:
    """The probability density of a velocity whose delay is Gaussian (Meste et al. 2001, eq. 7).

    Parameters
    ----------
    velocity_m_s : array_like
        Where to evaluate it.
    delay_s : float
        The mean delay between the two channels. Its sign is ignored.
    delay_sd_s : float
        Its SD. For a `VelocityEstimate` that is ``abs(delay_s) * se_m_s / cv_m_s``.
    ied_mm : float
        The distance between the channels.

    Returns
    -------
    ndarray
        Per m/s, in the shape of ``velocity_m_s``.

    Raises
    ------
    InputError
        If the delay is zero, or the SD or the distance is not positive.

    Examples
    --------
    >>> speeds = np.linspace(2, 8, 61)
    >>> density = ma.velocity_density(speeds, delay_s=0.0025, delay_sd_s=0.0001, ied_mm=10)
    >>> round(float(speeds[density.argmax()]), 1), round(float(0.1 * density.sum()), 3)
    (4.0, 1.0)
    """
    require_positive(delay_s=abs(delay_s), delay_sd_s=delay_sd_s, ied_mm=ied_mm)
    velocity = np.asarray(velocity_m_s, dtype=np.float64)
    with np.errstate(all="ignore"):
        delay = 1e-3 * ied_mm / velocity
        gaussian = np.exp(-0.5 * ((delay - abs(delay_s)) / delay_sd_s) ** 2)
        density = gaussian * delay / (velocity * delay_sd_s * math.sqrt(2 * math.pi))
    return np.where(gaussian == 0, 0.0, density)
