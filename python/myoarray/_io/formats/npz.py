"""``.npz`` archives: our own recordings, and matrices that people saved."""

import math
from collections.abc import Mapping
from typing import cast

import numpy as np

from myoarray._io import limits
from myoarray._io.archives import Member, zip_members
from myoarray._io.binary import read_at
from myoarray._io.contents import Group, Source, Traces, damaged, positive
from myoarray._io.facts import stated
from myoarray._io.formats import npy, plain
from myoarray._io.layouts import grid_from_fields
from myoarray._io.npz import VERSION, VERSION_KEY
from myoarray._io.strangers import strange_archive
from myoarray._io.variables import Cell, Other, Value, as_matrix, as_number, as_texts, as_vector
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.markers import Marker
from myoarray._model.recording import MONTAGES, Montage


def groups(source: Source) -> list[Group]:
    everything = zip_members(source)
    members = {n[:-4]: m for n, m in everything.items() if n.endswith(".npy")}
    if not members:
        raise InputError(strange_archive(list(everything)))
    variables = {
        name: Other(limits.TOO_PACKED) if member.is_too_packed else _value(member, name)
        for name, member in members.items()
    }
    if VERSION_KEY in variables:
        return [_recording(variables)]
    if any(name.startswith("myoarray") or name == "discharges" for name in variables):
        raise InputError("It holds results, not a recording. Open it with myoarray.load_units.")
    return plain.groups_of(variables)


def _value(member: Member, name: str) -> Value:
    array = npy.stored_array(member.open())
    if array.dtype.kind not in "fiubU":
        kinds = {
            "O": "a pickled object, which is never loaded",
            "V": "a structured array",
            "c": "complex",
        }
        return Other(kinds[array.dtype.kind]) if array.dtype.kind in kinds else None
    size = npy.stored_bytes(array)
    if array.offset + size > member.size:
        raise damaged(f"an array of shape {array.shape} has only {member.size} bytes")
    if array.dtype.kind != "U":
        return array
    is_long = size > limits.MOST_HEADER_BYTES or math.prod(array.shape) > limits.MOST_ENTRIES
    if not size or (is_long and name != "marker_labels"):
        return None
    text = read_at(array.stream, array.offset, size).decode("utf-32-le", "replace")
    width = array.dtype.itemsize // 4
    return Cell(array.shape, [text[i : i + width].rstrip("\0") for i in range(0, len(text), width)])


def _recording(variables: Mapping[str, Value]) -> Group:
    version = as_number(variables[VERSION_KEY])
    if version != VERSION:
        raise InputError(f"It has format version {version}; this is {VERSION}. Upgrade myoarray.")
    emg, start_s = as_matrix(variables.get("emg_uv")), as_number(variables.get("start_s"))
    montage = "".join(as_texts(variables.get("montage")))
    numbers = as_vector(variables.get("channel_numbers"))
    if emg is None or start_s is None or not math.isfinite(start_s) or montage not in MONTAGES:
        raise damaged("emg_uv, start_s or montage is missing")
    if len(numbers) != emg.shape[0] or not (np.abs(numbers) < 2**31).all():
        raise damaged("channel_numbers does not fit emg_uv")
    load, samples = emg.signals(time_axis=1)
    marked = as_vector(variables.get("marked_bad"))
    traces = []
    if aux := as_matrix(variables.get("aux")):
        names = as_texts(variables.get("aux_names"))
        if aux.shape != (len(names), samples):
            raise damaged("aux does not fit aux_names and emg_uv")
        traces.append(Traces(aux.signals(1)[0], {n: i for i, n in enumerate(names)}, samples))
    return Group(
        "emg_uv",
        load,
        range(emg.shape[0]),
        samples,
        rate=stated(positive("fs_hz", as_number(variables.get("fs_hz"))), "its array fs_hz"),
        unit=stated("uV", "its format"),
        grid=stated(_grid(variables), "its array channel_map"),
        montage=stated(cast("Montage", montage), "its array montage"),
        aux=traces,
        markers=_markers(variables),
        bad_channels=np.flatnonzero(np.isin(range(len(numbers)), marked)).tolist(),
        start_s=start_s,
        numbers=numbers.astype(int).tolist(),
    )


def _markers(variables: Mapping[str, Value]) -> list[Marker]:
    times_s, durations_s = (
        as_vector(variables.get(f"marker_{name}_s")).tolist() for name in ("times", "durations")
    )
    labels = as_texts(variables.get("marker_labels"))
    if not len(times_s) == len(durations_s) == len(labels):
        raise damaged("marker_times_s, marker_durations_s and marker_labels do not fit each other")
    return list(map(Marker, times_s, labels, durations_s))


def _grid(variables: Mapping[str, Value]) -> Grid | None:
    table = as_matrix(variables.get("channel_map"))
    if table is None:
        return None
    limits.check_entries(math.prod(table.shape))
    return grid_from_fields(
        {
            "channel_map": table.values().tolist(),
            "ied_mm": as_number(variables.get("ied_mm")),
            "closed": as_number(variables.get("closed")),
            "grid_code": "".join(as_texts(variables.get("grid_code"))),
        }
    )
