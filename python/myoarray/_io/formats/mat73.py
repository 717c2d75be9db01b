"""HDF5, which is also the container of MATLAB 7.3 files. Shapes are reversed, as MATLAB has it."""

import io
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import h5py
import numpy as np

from myoarray._io import limits
from myoarray._io.contents import Loader, Source, damaged
from myoarray._io.variables import Cell, Other, RawArray, Value, as_texts, matlab_object
from myoarray._model.arrays import Float32Array, FloatArray

_DEEPEST = 16  # levels of structs; ends a loop of references
_TILE_VALUES = 2**20  # read at a time, which bounds the memory


@dataclass(frozen=True)
class _Dataset:
    stored: Any
    file_bytes: int

    @property
    def shape(self) -> tuple[int, ...]:
        return (*self.stored.shape[::-1], 1, 1)[: max(2, self.stored.ndim)]

    def checked(self) -> Any:
        limits.check_expansion(self.stored.size * self.stored.dtype.itemsize, self.file_bytes)
        chunk_bytes = math.prod(self.stored.chunks or ()) * self.stored.dtype.itemsize
        limits.check_expansion(chunk_bytes, self.file_bytes)
        return self.stored

    def values(self) -> FloatArray:
        return np.asarray(self.checked()[()], np.float64).T.reshape(self.shape)

    def line(self, time_axis: int, index: int, samples: int) -> FloatArray:
        stored, span = self.checked(), slice(samples)
        where = span if stored.ndim < 2 else (span, index) if time_axis else (index, span)
        return np.asarray(stored[where], np.float64)

    def signals(self, time_axis: int) -> tuple[Loader, int]:
        stored = self.checked()

        def load(rows: Sequence[int], span: slice) -> Float32Array:
            if stored.ndim < 2:
                return np.asarray(stored[span], np.float32)[None]
            out = limits.empty_signal(len(rows), span.stop - span.start)
            chunk = stored.chunks or (1, 1)
            chunk_samples, chunk_rows = chunk[1 - time_axis], chunk[time_axis]
            # Whole chunks at a time, so that none is unpacked twice.
            band = chunk_rows * max(1, _TILE_VALUES // (chunk_samples * chunk_rows))
            height = min(band, max(rows) + 1 - min(rows))
            step = chunk_samples * max(1, _TILE_VALUES // (chunk_samples * height))
            wanted = np.array(rows)
            for which in np.unique(wanted // band):
                inside = np.flatnonzero(wanted // band == which)
                lines = slice(wanted[inside].min(), wanted[inside].max() + 1)
                for first in range(span.start - span.start % step, span.stop, step):
                    part = slice(max(first, span.start), min(first + step, span.stop))
                    tile = stored[part, lines].T if time_axis else stored[lines, part]
                    target = slice(part.start - span.start, part.stop - span.start)
                    out[inside, target] = tile[wanted[inside] - lines.start]
            return out

        return load, self.shape[time_axis]


class _Field:
    """One field of a table of rows, with as much of a data set's interface as we use."""

    def __init__(self, table: Any, name: str) -> None:
        self._values, kind = table.fields(name), table.dtype[name]
        self.dtype, self.shape = kind.base, table.shape + kind.shape
        self.ndim, self.size = len(self.shape), math.prod(self.shape)
        self.chunks = (*(table.chunks or (1,)), *kind.shape)

    def __getitem__(self, where: Any) -> Any:
        rows, *rest = where if isinstance(where, tuple) and where else (where,)
        if isinstance(rows, int):
            return self._values[rows : rows + 1][0][tuple(rest)]
        return self._values[rows][(slice(None), *rest)]


def _small_value(stored: Any) -> Value:
    """An attribute, or a data set of texts."""
    array = np.asarray(stored)
    if array.dtype.kind in "fiu":
        data = array.astype("<f8").tobytes()
        return RawArray(io.BytesIO(data), 0, np.dtype("<f8"), (1, array.size), False)
    items = [x.decode("utf-8", "replace") if isinstance(x, bytes) else x for x in array.ravel()]
    texts = [str(item) for item in items if isinstance(item, str)]
    return Cell((1, len(texts)), texts) if texts else None


class _Walker:
    def __init__(self, file: Any, file_bytes: int) -> None:
        self._file, self._file_bytes, self._entries = file, file_bytes, 0

    def value(self, node: Any, depth: int) -> Value:
        self._entries += 1
        limits.check_entries(self._entries)
        if depth > _DEEPEST:
            return None
        if "MATLAB_sparse" in node.attrs:
            return Other("a sparse matrix")
        if "MATLAB_object_decode" in node.attrs:
            return matlab_object("".join(as_texts(_small_value(node.attrs.get("MATLAB_class")))))
        if isinstance(node, h5py.Group):
            return self.fields(node, depth)
        if not isinstance(node, h5py.Dataset) or "MATLAB_empty" in node.attrs or not node.size:
            return None
        if node.is_virtual or node.external:
            raise damaged("it takes its data from other files, which are never opened")
        array = _Dataset(node, self._file_bytes)
        if h5py.check_ref_dtype(node.dtype):
            limits.check_entries(node.size)
            references = np.ravel(array.checked()[()])
            items = [self.value(self._file[r], depth + 1) if r else None for r in references]
            return Cell(array.shape, items)
        if node.dtype.names == ("real", "imag") or node.dtype.kind == "c":
            return Other("complex")
        if node.dtype.names and node.ndim == 1:
            array.checked()
            names = [name for name in node.dtype.names if node.dtype[name].base.kind in "fiub"]
            return {name: _Dataset(_Field(node, name), self._file_bytes) for name in names}
        if h5py.check_string_dtype(node.dtype) and node.size <= limits.MOST_CHANNELS:
            return _small_value(array.checked()[()])
        if node.dtype.kind not in "fiub":
            return None
        if node.attrs.get("MATLAB_class") not in (b"char", "char"):
            return array
        limits.check_header_size("A text", 8 * node.size)
        codes = array.values().reshape(array.shape[0], -1).astype("<u2")
        lines = [line.tobytes().decode("utf-16-le", "replace").rstrip() for line in codes]
        return lines[0] if len(lines) == 1 else Cell((len(lines), 1), lines)

    def fields(self, group: Any, depth: int) -> dict[str, Value]:
        """With the attributes of each, as its fields. Links could lead to other files, so end."""
        found = _attributes(group)
        for name in group:
            if not str(name).startswith("#") and isinstance(
                group.get(name, getlink=True), h5py.HardLink
            ):
                node = group[name]
                found[str(name)] = self.value(node, depth + 1)
                if isinstance(node, h5py.Dataset):
                    found |= {f"{name}.{key}": value for key, value in _attributes(node).items()}
        return found


def _attributes(node: Any) -> dict[str, Value]:
    """Where people who write HDF5 keep the rate and the unit."""
    found = {}
    for name in node.attrs:
        with suppress(OSError, TypeError):  # of a type that NumPy lacks
            if not name.startswith(("MATLAB_", "H5PATH")):
                found[name] = _small_value(node.attrs[name])
    return found


def variables(source: Source) -> dict[str, Value]:
    try:
        file = source.resources.enter_context(h5py.File(source.file, "r"))
    except OSError:
        raise damaged("its HDF5 structure is cut short or garbled") from None
    return _Walker(file, source.size).fields(file, depth=0)
