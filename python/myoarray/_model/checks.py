"""Checks on arguments. Each raises InputError with the argument's name."""

import math
from collections.abc import Collection
from numbers import Integral, Real

import numpy as np
from numpy.typing import ArrayLike

from myoarray._model.arrays import Float32Array
from myoarray._model.errors import InputError


def require_positive(**values: object) -> None:
    for name, value in values.items():
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not (is_number and 0 < float(value) < math.inf):  # type: ignore[arg-type]
            raise InputError(f"{name} must be a positive number, got {value!r}.")


def require_integer(*, at_least: int, **values: object) -> None:
    for name, value in values.items():
        if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < at_least:
            raise InputError(f"{name} must be a whole number, {at_least} or more, got {value!r}.")


def require_choice(name: str, value: object, choices: Collection[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}; got {value!r}.")


def require_finite(**arrays: ArrayLike) -> None:
    for name, array in arrays.items():
        if not np.isfinite(array).all():
            raise InputError(f"{name} holds NaN or infinity. Remove or fill those values.")


def as_float32(name: str, values: ArrayLike) -> Float32Array:
    """A C-contiguous float32 array, copied only if need be. Overflow becomes infinity."""
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} must be an array with rows of equal length.") from error
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, got {array.dtype}.")
    with np.errstate(over="ignore"):
        return np.asarray(array, dtype=np.float32, order="C")
