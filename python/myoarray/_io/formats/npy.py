"""NumPy's ``.npy`` files, alone or as members of an archive. Nothing is unpickled."""

import math
import warnings
from tokenize import TokenError
from typing import IO

import numpy as np

from myoarray._io import limits
from myoarray._io.channels import Channel
from myoarray._io.contents import Group, Source, damaged, no_emg
from myoarray._io.formats.matrices import Matrix, checked_groups
from myoarray._io.variables import RawArray, longer_axis, shape_text, squeezed
from myoarray._model.errors import InputError


def stored_array(stream: IO[bytes]) -> RawArray:
    """The array that a header describes; it may be of any type."""
    stream.seek(0)
    try:
        major, _ = np.lib.format.read_magic(stream)
        if major > 1 and stream.read(4)[2:] != b"\0\0":
            raise ValueError("the header is too long")
        stream.seek(8)
        with warnings.catch_warnings(action="ignore"):
            shape, column_major, dtype = (
                np.lib.format.read_array_header_1_0(stream)
                if major == 1
                else np.lib.format.read_array_header_2_0(stream)
            )
    except (ValueError, TypeError, SyntaxError, TokenError, RecursionError):
        raise damaged("an array has no valid header") from None
    if min(shape, default=0) < 0:
        raise damaged(f"an array has shape {shape}")
    return RawArray(
        stream, stream.tell(), dtype, squeezed((*[1] * (2 - len(shape)), *shape)), column_major
    )


def stored_bytes(array: RawArray) -> int:
    return math.prod(array.shape) * array.dtype.itemsize


def groups(source: Source) -> list[Group]:
    array = stored_array(source.file)
    if array.dtype.names:
        raise InputError(
            "It is a structured array, with named fields. Save the EMG as a plain matrix, as "
            "numpy.lib.recfunctions.structured_to_unstructured gives."
        )
    if array.dtype.kind not in "fiu":
        raise InputError(
            f"It holds values of type {array.dtype.name}, not real numbers. Save the EMG as a "
            "plain matrix; pickled objects are never loaded."
        )
    if len(array.shape) > 2:
        raise InputError(
            f"It is an array of {len(array.shape)} dimensions ({shape_text(array.shape)}). "
            "Save the EMG as (channels, samples)."
        )
    if not all(array.shape):
        raise no_emg(f"the array has shape {array.shape}")
    matrix = array.matrix(longer_axis(array))
    samples = source.usable_samples(matrix.samples, matrix.whole_samples(source.size))
    limits.check_shape(matrix.channels, samples)
    whole = Group("array", matrix.load, (), samples, numbers=range(1, matrix.channels + 1))
    return checked_groups(whole, Matrix([array]), [Channel(row) for row in range(matrix.channels)])
