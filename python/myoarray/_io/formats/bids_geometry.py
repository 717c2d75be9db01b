"""Montage, grid and spacing from EMG-BIDS sidecars.

BIDS's distance between electrodes is that between a channel's two contacts. It is the spacing of
the array only where neighbouring channels share an electrode, or all have a common reference.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from myoarray._io.contents import Group, Source, number_in
from myoarray._io.dialect import Dialect
from myoarray._io.facts import Facts, doubted, likeliest, stated
from myoarray._io.formats.bids_files import Row, applicable, read_json, read_table
from myoarray._io.layouts import grid_from_positions
from myoarray._model.arrays import FloatArray
from myoarray._model.grid import Grid
from myoarray._model.recording import Montage

_MILLIMETRES = {"mm": 1.0, "cm": 10.0, "m": 1000.0}
_SAME_SPACING = 0.02  # relative; coordinates are rounded


def with_geometry(
    group: Group, source: Source, settings: Mapping[str, Any], rows: Sequence[Row]
) -> Group:
    """``rows`` has each channel's row of ``channels.tsv``, or an empty one."""
    references = [row.get("reference", "") for row in rows]
    chains = _chains(rows)
    said = {reference.lower() for reference in references}
    is_bipolar = said == {"bipolar"} or (
        len(rows) > 1 and "" not in said and len(set(references)) == len(rows)
    )
    is_bipolar |= str(settings.get("EMGReference")).lower() == "bipolar"
    cautions = list(group.cautions)
    if "bipolar" in said and not is_bipolar:
        cautions.append("Only some of its channels are bipolar. Give --channels and --montage.")
    grid = _measured_grid(source.path, rows)
    spacing = _stated_spacing(settings, rows) if len(rows) > 1 else ()
    spacing_mm, lattice = likeliest(spacing), likeliest(grid)
    if spacing_mm and is_bipolar and not chains:
        spacing = doubted(
            "its sidecar",
            f"its InterelectrodeDistance, {spacing_mm:g} mm, lies between the contacts of one "
            "bipolar sensor, and need not be the distance from one sensor to the next",
        )
    elif spacing_mm and lattice and abs(lattice.ied_mm / spacing_mm - 1) > _SAME_SPACING:
        cautions.append(
            f"Its electrodes.tsv gives a spacing of {lattice.ied_mm:g} mm, and its "
            f"InterelectrodeDistance {spacing_mm:g} mm. The first is used unless --ied-mm is given."
        )
    elif spacing_mm and not lattice and len(chains) == 1:
        line = Grid.from_map([[channel] for channel in chains[0]], ied_mm=spacing_mm)
        grid = stated(line, "the references in its channels.tsv")
    elif not lattice and (len(chains) > 1 or grid):  # the channels are not one even line
        spacing = ()
        grid = grid or doubted("its channels.tsv", f"its channels form {len(chains)} lines")
    montage: Facts[Montage] = stated("single_differential" if is_bipolar else None, "its sidecar")
    return replace(group, grid=grid, spacing=spacing, montage=montage, cautions=cautions)


def _electrode_name(row: Row) -> str | None:
    return row.get("signal_electrode") or row.get("name")


def _chains(rows: Sequence[Row]) -> list[list[int]]:
    """Lines in which a channel's reference is the next one's electrode, if all lie in such."""
    of_electrode = {_electrode_name(row): channel for channel, row in enumerate(rows)}
    following = [of_electrode.get(row.get("reference", "")) for row in rows]
    chains = [[channel] for channel in sorted(set(range(len(rows))).difference(following))]
    for chain in chains:
        while (after := following[chain[-1]]) is not None and len(chain) <= len(rows):
            chain.append(after)
    each_once = sorted(channel for chain in chains for channel in chain) == [*range(len(rows))]
    return chains if each_once and min(map(len, chains)) > 1 else []


def _stated_spacing(settings: Mapping[str, Any], rows: Sequence[Row]) -> Facts[float]:
    general = str(settings.get("InterelectrodeDistance") or "n/a")
    texts = {row.get("interelectrode_distance", general) for row in rows} - {"n/a"}
    values = {Dialect(None).value(text.removesuffix("mm").strip()) for text in texts}
    if not values:
        return ()
    if len(values) > 1 or not 1e-3 < (value := values.pop() or 0) < 1e4:
        return doubted("its sidecar", "its InterelectrodeDistance is not one number")
    return stated(value, "its sidecar")


def _measured_grid(path: Path, rows: Sequence[Row]) -> Facts[Grid]:
    files = applicable(path, "electrodes.tsv")
    table = read_table(files[-1]) if files else []
    electrodes = {(e.get("name"), e.get("group", "")): e for e in table if "x" in e and "y" in e}

    def located(names: Sequence[str | None]) -> list[Row]:
        """None unless all are."""
        found = [
            electrodes.get((name, row.get("group", ""))) or electrodes.get((name, ""))
            for name, row in zip(names, rows, strict=True)
        ]
        return list(filter(None, found)) if all(found) else []

    places = located([_electrode_name(row) for row in rows])
    if len(places) < 2:
        return ()
    system = places[0].get("coordinate_system", "")
    millimetres = _millimetres(path, system)
    if not millimetres or any(e.get("coordinate_system", "") != system for e in places):
        return ()
    positions, references = millimetres * _coordinates(places), [r.get("reference") for r in rows]
    ends = located(references) if len(set(references)) == len(rows) else []
    # A pair of contacts lies along the fibres. It may be longer or shorter than the array's pitch.
    grid = (
        grid_from_positions(positions, millimetres * _coordinates(ends)[0] - positions[0])
        if ends
        else None
    )
    grid = grid or grid_from_positions(positions)
    origin = "its electrodes.tsv"
    return stated(grid, origin) or doubted(origin, "its electrodes are not on a square lattice")


def _millimetres(path: Path, system: str) -> float | None:
    files = applicable(path, "coordsystem.json")
    named = [file for file in files if f"space-{system}_" in file.name]
    chosen = named or [file for file in files if "space-" not in file.name or len(files) == 1]
    return (
        _MILLIMETRES.get(str(read_json(chosen[-1]).get("EMGCoordinateUnits"))) if chosen else None
    )


def _coordinates(electrodes: Sequence[Row]) -> FloatArray:
    return np.array([[number_in("a coordinate", e.get(a, 0)) for a in "xyz"] for e in electrodes])
