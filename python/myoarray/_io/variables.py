"""The named values of a MAT or NumPy file, with large arrays left in the file."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeAlias, runtime_checkable

import numpy as np

from myoarray._io import limits
from myoarray._io.binary import Bytes, RawMatrix, read_at
from myoarray._io.contents import Loader
from myoarray._model.arrays import FloatArray


@runtime_checkable
class Array(Protocol):
    """Real numbers."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    def values(self) -> FloatArray:
        """All of them, in ``shape``."""

    def line(self, time_axis: int, index: int, samples: int) -> FloatArray:
        """For a matrix: the start of one line, in full precision."""

    def signals(self, time_axis: int) -> tuple[Loader, int]:
        """For a matrix: a loader of its lines along an axis, and how many samples they have."""


@dataclass(frozen=True)
class Cell:
    shape: tuple[int, ...]
    items: Sequence["Value"]
    """Column by column, as MATLAB stores them."""


@dataclass(frozen=True)
class Other:
    """A value that may hold a recording, but that we do not read."""

    kind: str
    """Such as ``a MATLAB table``."""


Value: TypeAlias = Array | Cell | Other | str | Mapping[str, "Value"] | None
"""None stands for an empty value, or a kind that is never a recording."""


@dataclass(frozen=True)
class RawArray:
    stream: Bytes
    offset: int
    dtype: np.dtype[Any]
    shape: tuple[int, ...]
    column_major: bool

    def values(self) -> FloatArray:
        count = math.prod(self.shape)
        limits.check_shape(1, count)
        data = read_at(self.stream, self.offset, count * self.dtype.itemsize)
        flat = np.frombuffer(data, self.dtype).astype(np.float64)
        return flat.reshape(self.shape, order="F" if self.column_major else "C")

    def matrix(self, time_axis: int) -> RawMatrix:
        channels, samples = self.shape[1 - time_axis], self.shape[time_axis]
        interleaved = self.column_major == (time_axis == 1)
        return RawMatrix(self.stream, self.offset, self.dtype, channels, samples, interleaved)

    def line(self, time_axis: int, index: int, samples: int) -> FloatArray:
        out = np.empty((1, samples))
        self.matrix(time_axis).fill(out, [index], 0)
        return np.asarray(out[0])

    def signals(self, time_axis: int) -> tuple[Loader, int]:
        return self.matrix(time_axis).load, self.shape[time_axis]


def matlab_object(class_name: str) -> Other | None:
    is_small = class_name in ("string", "datetime", "duration", "categorical", "function_handle")
    return None if is_small else Other(f"a MATLAB object of class {class_name[:32]}")


def squeezed(shape: tuple[int, ...]) -> tuple[int, ...]:
    """A matrix of 1 x 8 x 2048 is one of 8 x 2048."""
    return (
        shape
        if len(shape) <= 2
        else (*(n for n in shape if n != 1), 1, 1)[: max(2, len(shape) - shape.count(1))]
    )


def shape_text(shape: tuple[int, ...]) -> str:
    return " x ".join(map(str, shape))


def unwrapped(value: Value) -> Value:
    """What a cell of one element holds."""
    while isinstance(value, Cell) and len(value.items) == 1:
        value = value.items[0]
    return value


def as_matrix(value: Value) -> Array | None:
    """The value if it is a matrix or vector that holds something."""
    value = unwrapped(value)
    return (
        value if isinstance(value, Array) and len(value.shape) == 2 and all(value.shape) else None
    )


def longer_axis(matrix: Array) -> int:
    return int(matrix.shape[1] >= matrix.shape[0])


def as_number(value: Value) -> float | None:
    value = unwrapped(value)
    is_scalar = isinstance(value, Array) and math.prod(value.shape) == 1
    return float(value.values().item()) if isinstance(value, Array) and is_scalar else None


def as_items(value: Value) -> Sequence[Value]:
    return value.items if isinstance(value, Cell) else () if value is None else (value,)


def as_texts(value: Value) -> list[str]:
    return [text if isinstance(text := unwrapped(item), str) else "" for item in as_items(value)]


def as_vector(value: Value) -> FloatArray:
    matrix = as_matrix(value)
    return np.empty(0) if matrix is None else matrix.values().ravel(order="F")
