"""MUedit files: a struct ``signal`` with the grids stacked, and ``edition`` once edited."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import TypeVar

import numpy as np

from myoarray._io import limits
from myoarray._io.channels import named_rows
from myoarray._io.contents import Group, StoredUnits, Traces, damaged, no_emg, positive
from myoarray._io.facts import stated
from myoarray._io.formats.plain import vector_trace
from myoarray._io.formats.stored_units import discharge_samples, sources_of
from myoarray._io.layouts import grid_from_places, vendor_grid
from myoarray._io.variables import (
    Cell,
    Value,
    as_items,
    as_matrix,
    as_number,
    as_texts,
    as_vector,
    longer_axis,
)
from myoarray._model.grid import Grid
from myoarray._model.vendor_maps import VENDOR_COLUMNS

_Item = TypeVar("_Item")


def matches(variables: Mapping[str, Value]) -> bool:
    signal = variables.get("signal")
    return isinstance(signal, Mapping) and {"data", "fsamp"} <= signal.keys()


def groups_of(variables: Mapping[str, Value]) -> list[Group]:
    signal, edition = variables["signal"], variables.get("edition")
    assert isinstance(signal, Mapping)
    results = edition if isinstance(edition, Mapping) and "Dischargetimes" in edition else signal
    data = as_matrix(signal["data"])
    if data is None:
        raise no_emg("signal.data is not a matrix")
    load, samples = data.signals(longer_axis(data))
    masks = [as_vector(mask) for mask in as_items(signal.get("EMGmask"))]
    codes, muscles = as_texts(signal.get("gridname")), as_texts(signal.get("muscle"))
    counts = [len(mask) for mask in masks]
    if not counts and codes and set(codes) <= VENDOR_COLUMNS.keys():
        counts = [Grid.from_code(code).channels for code in codes]
    if sum(counts) > min(data.shape) or 0 in counts:
        raise damaged(f"its grids have {counts} channels, but signal.data has {min(data.shape)}")
    aux = _auxiliary(signal, samples)

    groups, first = [], 0
    for index, count in enumerate(counts or [min(data.shape)]):
        code, ied_mm = _nth(codes, index, ""), _spacing_mm(signal.get("IED"), index)
        trains = _trains(results.get("Dischargetimes"), index, len(counts))
        pulses = _nth(as_items(results.get("Pulsetrain")), index, None)
        places = _nth(as_items(signal.get("coordinates")), index, None)
        groups.append(
            Group(
                f"{_nth(muscles, index, '')} {code}".strip() or f"grid {index + 1}",
                load,
                range(first, first + count),
                samples,
                rate=stated(positive("signal.fsamp", as_number(signal["fsamp"])), "signal.fsamp"),
                grid=stated(vendor_grid(code, range(count)), "signal.gridname")
                or stated(_grid(places, count, ied_mm), "signal.coordinates"),
                spacing=stated(ied_mm, "signal.IED"),
                aux=aux,
                bad_channels=np.flatnonzero(masks[index]).tolist() if masks else (),
                units=partial(_units, trains, pulses, samples) if any(trains) else None,
            )
        )
        first += count
    return groups


def _nth(items: Sequence[_Item], index: int, default: _Item) -> _Item:
    return items[index] if index < len(items) else default


def _spacing_mm(value: Value, index: int) -> float | None:
    spacings = [number for item in as_items(value) for number in as_vector(item)]
    ied_mm = _nth(spacings, index, 0.0)
    return float(ied_mm) if 0 < ied_mm < np.inf else None


def _grid(coordinates: Value, channels: int, ied_mm: float | None) -> Grid | None:
    """From a row and a column number for each channel."""
    table = as_matrix(coordinates)
    if table is None or table.shape != (channels, 2) or ied_mm is None:
        return None
    places = table.values()
    places -= places.min(axis=0)
    is_lattice = (places == np.rint(places)).all() and (places.max(axis=0) + 1).prod() <= (
        limits.MOST_ENTRIES
    )
    if not is_lattice or len(np.unique(places, axis=0)) < channels:
        return None
    return grid_from_places(places.astype(np.int64), ied_mm)


def _auxiliary(signal: Mapping[str, Value], samples: int) -> list[Traces]:
    traces = vector_trace("force", signal.get("path"), samples)
    others, names = as_matrix(signal.get("auxiliary")), as_texts(signal.get("auxiliaryname"))
    if others and others.shape == (len(names), samples):
        traces.append(Traces(others.signals(1)[0], named_rows(dict(enumerate(names))), samples))
    return traces + vector_trace("target", signal.get("target"), samples)


def _trains(table: Value, index: int, grids: int) -> list[Value]:
    """One grid's row of a cell array of grids by units, with None for an empty cell."""
    if not isinstance(table, Cell) or not table.items:
        return []
    rows = table.shape[0] if grids > 1 else 1
    return [as_matrix(item) for item in table.items[index::rows]] if index < rows else []


def _units(trains: Sequence[Value], pulses: Value, samples: int) -> StoredUnits:
    kept = [index for index, train in enumerate(trains) if train]
    discharges = [discharge_samples(as_vector(trains[i]), samples, first=1) for i in kept]
    matrix = as_matrix(pulses)
    stored = min(matrix.shape) if matrix else 0
    sources = sources_of(pulses, stored, samples) if stored > kept[-1] else None
    return StoredUnits(discharges, None if sources is None else sources[kept])
