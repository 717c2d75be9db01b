"""Checks on arguments. Each raises InputError with the argument's name."""

import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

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


def as_reals(name: str, values: ArrayLike, dtype: DTypeLike | None = None) -> NDArray[Any]:
    """An aligned, C-contiguous array, copied only if need be. Overflow becomes infinity.

    Without ``dtype``, float32 and narrower floats become float32, and all else float64.
    """
    try:
        array = np.asarray(values)
    except ValueError as error:
        raise InputError(f"{name} must be an array with rows of equal length.") from error
    if array.dtype.kind not in "fiub":
        raise InputError(f"{name} must hold real numbers, got {array.dtype}.")
    if dtype is None:
        dtype = np.float32 if array.dtype.kind == "f" and array.itemsize <= 4 else np.float64
    with np.errstate(over="ignore"):
        reals = np.asarray(array, dtype=dtype, order="C")
    return reals if reals.flags.aligned else reals.copy()


def as_float32(name: str, values: ArrayLike) -> Float32Array:
    return as_reals(name, values, np.float32)
