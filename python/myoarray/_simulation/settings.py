"""Checks on the simulator's settings."""

from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from myoarray._model.arrays import FloatArray
from myoarray._model.errors import InputError


def require_within(low: float, high: float, **values: object) -> None:
    for name, value in values.items():
        is_number = isinstance(value, Real) and not isinstance(value, bool)
        if not (is_number and low <= float(value) <= high):  # type: ignore[arg-type]
            raise InputError(f"{name} must be a number from {low:g} to {high:g}, got {value!r}.")


def numbers_within(low: float, high: float, name: str, values: ArrayLike) -> FloatArray:
    """One number, or a flat list of them, as an array of the same shape."""
    try:
        array = np.asarray(values, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be a number or a list of numbers.") from error
    if array.ndim > 1 or array.size == 0:
        raise InputError(f"{name} must be a number or a flat list of them, got {array.shape}.")
    for value in array[~((low <= array) & (array <= high))][:1]:
        require_within(low, high, **{name: float(value)})
    return array


def unit_count(units: int | None, **settings: FloatArray | None) -> int | None:
    """The number of units on which ``units`` and all lists of one value for each unit agree."""
    source = "units"
    for name, values in settings.items():
        if values is None or values.ndim == 0:
            continue
        if units is None:
            units, source = len(values), name
        elif len(values) != units:
            raise InputError(
                f"{name} has {len(values)} values, but {source} asks for {units} units. "
                "Give one value, or one for each unit."
            )
    return units
