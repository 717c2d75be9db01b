"""MAT files that OTBioLab+ exports: one matrix, and a label for each of its columns."""

import re
from collections.abc import Mapping, Sequence
from functools import partial

import numpy as np

from myoarray._io.channels import in_one_unit, is_auxiliary, named_rows
from myoarray._io.contents import (
    Group,
    Loader,
    StoredUnits,
    Traces,
    damaged,
    microvolts_per,
    no_emg,
    positive,
)
from myoarray._io.facts import stated
from myoarray._io.formats.otb_wiring import Wire, electrodes
from myoarray._io.variables import Value, as_matrix, as_number, as_texts
from myoarray._model.arrays import Float32Array, FloatArray, IntArray

_UNIT = re.compile(r"\[([^\[\]]*)\]\s*$")
_NUMBER = re.compile(r"\((\d{1,4})\)$")
_FIRINGS, _SOURCES = "Decomposition of ", "Source for decomposition of "
_LONGEST_EXTENSION = 64  # samples; the usual factor is 8, and 1000 over 16 channels is 63


def matches(variables: Mapping[str, Value]) -> bool:
    return {"Data", "Description", "SamplingFrequency"} <= variables.keys()


def groups_of(variables: Mapping[str, Value]) -> list[Group]:
    data, labels = as_matrix(variables["Data"]), as_texts(variables["Description"])
    if data is None:
        raise no_emg("Data is not one matrix")
    if len(labels) not in data.shape:
        raise damaged(f"Data has shape {data.shape}, but there are {len(labels)} labels")
    load, samples = data.signals(time_axis=int(data.shape[1] != len(labels)))
    fs_hz = positive("SamplingFrequency", as_number(variables["SamplingFrequency"]))

    names = [_UNIT.sub("", label).strip() for label in labels]
    units = [found[1] if (found := _UNIT.search(label)) else "" for label in labels]
    gains = [microvolts_per(unit) for unit in units]
    recorded = [i for i, name in enumerate(names) if _FIRINGS.lower() not in name.lower()]
    wires = [wire for i in recorded if gains[i] and (wire := _wire(i, names[i]))]
    if not wires:
        raise no_emg(f"its columns are {', '.join(map(repr, names[:6]))}")
    emg = {wire.column for wire in wires}
    aux = Traces(load, named_rows({i: names[i] for i in recorded if i not in emg}), samples)

    arrays, unit = electrodes(wires), units[wires[0].column]
    emg_load = in_one_unit(load, units, unit)
    found_groups = []
    for array in arrays:
        first = array.wires[0]
        owner = first.connector if len(arrays) > 1 else ""
        firings, sources = (
            [i for i, name in enumerate(names) if kind + owner in name]
            for kind in (_FIRINGS, _SOURCES)
        )
        found_groups.append(
            Group(
                first.connector,
                emg_load,
                array.columns,
                samples,
                rate=stated(fs_hz, "its variable SamplingFrequency"),
                unit=stated(unit, "its labels"),
                grid=stated(array.grid, "the electrode code in its labels"),
                montage=stated("single_differential" if first.differential else None, "its labels"),
                aux=[aux],
                units=partial(_units, load, firings, sources, samples) if firings else None,
            )
        )
    return found_groups


def _wire(column: int, name: str) -> Wire | None:
    """From a label such as ``Biceps - IN 1 (Channel 1->64) - GR08MM1305 (7)``."""
    number = _NUMBER.search(name)
    connector = _NUMBER.sub("", name).strip()
    code = connector.rpartition(" - ")[2]
    if is_auxiliary(code):
        return None
    known = re.search(r"(GR|HD)\d\dMM\d{4}|SA\d+_\d+", code)
    index = int(number[1]) - 1 if number else 0
    return Wire(
        column, connector, known[0] if known else code, index, "differential" in name.lower()
    )


def _units(
    load: Loader, firings: Sequence[int], sources: Sequence[int], samples: int
) -> StoredUnits:
    span = slice(0, samples)
    discharges = [np.flatnonzero(load([row], span)[0] > 0.5) for row in firings]
    if len(sources) != len(firings):
        return StoredUnits(discharges)
    trains = load(sources, span)
    # The export marks each discharge later than its source's peak, by the extension factor.
    heights = sum(map(_heights_before, discharges, trains), np.zeros(_LONGEST_EXTENSION + 1))
    lag = int(np.argmax(heights))
    return StoredUnits([times[times >= lag] - lag for times in discharges], trains)


def _heights_before(discharges: IntArray, source: Float32Array) -> FloatArray:
    earlier = np.maximum(discharges[:, None] - np.arange(_LONGEST_EXTENSION + 1), 0)
    return np.asarray(source[earlier].sum(axis=0), np.float64)
