"""DEMUSE results: the channels lie in a cell array that is laid out as the grid."""

from collections.abc import Mapping

import numpy as np

from myoarray._io.contents import Group, StoredUnits, damaged, no_emg, positive
from myoarray._io.facts import stated
from myoarray._io.formats.matrices import Matrix
from myoarray._io.formats.plain import vector_trace
from myoarray._io.formats.stored_units import discharge_samples, sources_of
from myoarray._io.layouts import grid_from_places
from myoarray._io.variables import (
    Cell,
    Value,
    as_items,
    as_matrix,
    as_number,
    as_vector,
)


def matches(variables: Mapping[str, Value]) -> bool:
    return isinstance(variables.get("SIG"), Cell) and "fsamp" in variables


def groups_of(variables: Mapping[str, Value]) -> list[Group]:
    layout = variables["SIG"]
    assert isinstance(layout, Cell)
    vectors = {i: vector for i, item in enumerate(layout.items) if (vector := as_matrix(item))}
    if not vectors:
        raise no_emg("SIG is empty")
    shapes = {tuple(sorted(vector.shape)) for vector in vectors.values()}
    if len(shapes) > 1 or min(shapes)[0] != 1:
        raise damaged("the cells of SIG are not vectors of one length")
    load, samples = Matrix(list(vectors.values())).signals()

    def units() -> StoredUnits:
        pulses = as_items(variables.get("MUPulses"))
        discharges = [discharge_samples(as_vector(unit), samples, first=1) for unit in pulses]
        return StoredUnits(discharges, sources_of(variables.get("IPTs"), len(pulses), samples))

    ied_mm = as_number(variables.get("IED"))
    places = np.array([divmod(i, layout.shape[0])[::-1] for i in vectors])
    grid = grid_from_places(places, positive("IED", ied_mm)) if ied_mm else None
    discarded = as_vector(variables.get("discardChannelsVec"))
    has_mask = len(discarded) == len(layout.items)
    return [
        Group(
            "SIG",
            load,
            range(len(vectors)),
            samples,
            rate=stated(positive("fsamp", as_number(variables["fsamp"])), "its variable fsamp"),
            grid=stated(grid, "the layout of SIG"),
            aux=vector_trace("force", variables.get("ref_signal"), samples),
            bad_channels=np.flatnonzero(discarded[list(vectors)]).tolist() if has_mask else (),
            units=units if as_items(variables.get("MUPulses")) else None,
        )
    ]
