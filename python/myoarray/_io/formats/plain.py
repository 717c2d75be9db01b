"""Variables that people saved themselves, in a MAT, HDF5 or NumPy file: which hold the EMG."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

from myoarray._io.channels import Channel, is_auxiliary, is_derived, named_rows, series_of
from myoarray._io.clocks import Stamps, could_be_clock
from myoarray._io.contents import Group, Traces
from myoarray._io.facts import likeliest
from myoarray._io.formats.matrices import Matrix, checked_groups
from myoarray._io.formats.settings import Settings, last_part, parent_of
from myoarray._io.variables import (
    Array,
    Cell,
    Other,
    Value,
    as_matrix,
    longer_axis,
    shape_text,
    unwrapped,
)
from myoarray._model.errors import InputError

_FORCE = re.compile(r"force|torque|ref_?signal", re.I)
_SHORTEST_SHARE = 1 / 32  # of the longest matrix; shorter ones are maps and settings
_FEWEST_LISTED = 256  # values; smaller variables are settings, and nobody misses them
_MOST_NAMED = 6  # variables in one message; more would bury its advice
_SHORTEST_SERIES = 3  # two vectors are as likely two trials, or two muscles
_UNEVEN_SAMPLES = 2  # Spike2 ends its channels a sample apart
_MOST_TRACES = 64  # more vectors beside a matrix are results, such as spike trains
_SAME_DURATION = 0.02  # relative; devices stop a little apart


def groups_of(variables: Mapping[str, Value]) -> list[Group]:
    """A group for each matrix, or series of vectors, that could be the EMG, and spare ones."""
    values = dict(_flattened(variables))
    if {"data", "datastart", "dataend"} <= values.keys():
        raise InputError(
            "It is a LabChart export, with its channels end to end in one vector (see datastart). "
            "Export it from LabChart as text."
        )
    arrays = {n: m for n, value in values.items() if (m := as_matrix(value)) and max(m.shape) > 1}
    longest = max((max(array.shape) for array in arrays.values()), default=0)
    long = {n: m for n, m in arrays.items() if max(m.shape) >= _SHORTEST_SHARE * longest}
    vectors = {n: m for n, m in long.items() if min(m.shape) == 1}
    clocks = {n: stamps for n, m in vectors.items() if (stamps := _clock(n, m))}
    vectors = {n: m for n, m in vectors.items() if n not in clocks}
    tables = {n: {n: m} for n, m in long.items() if min(m.shape) > 1}
    tables |= _in_series(vectors, alone=not tables)
    unread = {n: why for n, value in values.items() if (why := _why_unread(value))}
    largest = max((_size(*table.values()) for table in tables.values()), default=0)
    is_found = any("emg" in name.lower() for name in tables)
    missed = [
        n for n in unread if not is_found and ("emg" in n.lower() or _size(values[n]) > largest)
    ]
    if not tables or (unread and largest < _FEWEST_LISTED):
        listed = "; ".join(f"{n} is {why}" for n, why in list(unread.items())[:_MOST_NAMED])
        raise InputError(
            f"It has no matrix of real numbers, channels by samples{listed and f': {listed}'}. "
            "Save the EMG as one (in MATLAB, with table2array or reshape)."
        )
    cautions = [f"Its variable {n} is not read: it is {unread[n]}." for n in missed[:_MOST_NAMED]]
    left_out = [f"{n}: it is {why}" for n, why in unread.items()]
    left_out += [
        f"{n}: it is too short for the EMG ({shape_text(m.shape)})"
        for n, m in arrays.items()
        if n not in long and _size(m) >= _FEWEST_LISTED
    ]
    in_tables = {n for table in tables.values() for n in table}
    beside = {n: m for n, m in vectors.items() if n not in in_tables}
    spare, groups, first = _spare(tables), [], 1
    everything, twins = Settings.among(values, long), _twins([*clocks, *beside])
    for name in sorted(tables, key=spare.__contains__):
        matrix = Matrix(list(tables[name].values()))
        settings = everything.of(next(iter(tables[name])))
        whole = _whole(name, matrix, settings, first)
        whole = replace(whole, cautions=[*whole.cautions, *cautions], left_out=left_out)
        whole = _with_traces(whole, matrix.length, beside, settings, twins)
        first += matrix.channels
        if name in spare:
            groups.append(replace(whole, spare=[spare[name]] * matrix.channels))
            continue
        times = [
            replace(stamps, values=stamps.values[: whole.samples], origin=f"its variable {n}")
            for n, stamps in clocks.items()
            if len(stamps.values) == matrix.length and _belongs(n, settings.name, twins)
        ]
        groups += checked_groups(whole, matrix, _columns(tables[name], matrix, settings), times)
    return groups


def _clock(name: str, vector: Array) -> Stamps | None:
    column = Channel(0, re.sub(r"\{\d+\}|(?<=[a-z])\d+$", "", last_part(name)))
    matrix, samples = Matrix([vector]), max(vector.shape)
    if not (could_be_clock(column, is_outer=False) and matrix.rises(0, samples)):
        return None  # a vector called "samples" or "timeseries" may be a signal
    return matrix.clock(column, samples)


def _twins(names: Iterable[str]) -> set[str]:
    """The series of which there is more than one."""
    return {series for series, count in Counter(map(series_of, names)).items() if count > 1}


def _belongs(name: str, table: str, twins: set[str]) -> bool:
    """Whether a vector goes with a table: in its scope, and of ``t1`` and ``t2`` by its number."""
    if not table.startswith(parent_of(name)):
        return False
    return series_of(name) not in twins or re.findall(r"\d+", name) == re.findall(r"\d+", table)


def _in_series(vectors: Mapping[str, Array], *, alone: bool) -> dict[str, dict[str, Array]]:
    """Vectors whose names differ in a number, in its order; others only if they are ``alone``."""
    series: dict[str, list[str]] = {}
    for name in vectors:
        if not (_FORCE.fullmatch(last_part(name)) or is_auxiliary(last_part(name))):
            # trial1.ch1 and trial2.ch1 are two series, but ch1.values and ch2.values are one.
            series.setdefault(re.sub(r"\d+(?=\D*$)", "", name), []).append(name)
    tables = {}
    for names in series.values():
        names.sort(key=lambda name: int(["0", *re.findall(r"\d{1,9}", name)][-1]))
        lengths = [max(vectors[name].shape) for name in names]
        if len(names) >= _SHORTEST_SERIES and max(lengths) - min(lengths) <= _UNEVEN_SAMPLES:
            tables[f"{names[0]} to {names[-1]}"] = {name: vectors[name] for name in names}
    if tables or not alone:
        return tables
    return {name: {name: vectors[name]} for names in series.values() for name in names}


def _is_other_signal(name: str) -> bool:
    last = last_part(name)
    return bool(_FORCE.fullmatch(last)) or is_auxiliary(last) or is_auxiliary(name)


def _spare(tables: Mapping[str, Mapping[str, Array]]) -> dict[str, str]:
    """Why each table that is not the EMG is not. A name alone displaces no larger table."""
    lasts = {name: last_part(name) if len(table) == 1 else name for name, table in tables.items()}
    is_told = any("emg" in last.lower() for last in lasts.values())
    names = lasts if is_told else {n: n for n in tables}  # such as emg.data
    spare = {n: "its name says that it is not EMG" for n in tables if _is_other_signal(n)}
    spare |= {
        n: "its name says that it is derived from EMG" for n in tables if is_derived(lasts[n])
    }
    if len(spare) == len(tables):
        return {}
    shapes = {n: Matrix(list(tables[n].values())) for n in tables if n not in spare}
    if named := [shapes[n] for n in shapes if "emg" in names[n].lower()]:
        spare |= {
            n: "another variable is named EMG"
            for n, own in shapes.items()
            if "emg" not in names[n].lower()
            and any(own.length <= e.length or own.channels < e.channels for e in named)
        }
    whole = [own.channels for n, own in shapes.items() if len(tables[n]) == 1 and n not in spare]
    series = (n for n in shapes if len(tables[n]) > 1 and n not in spare)
    fewer = (n for n in series if shapes[n].channels <= max(whole, default=0))
    return spare | dict.fromkeys(fewer, "a matrix beside these vectors has as many channels")


def _whole(name: str, matrix: Matrix, settings: Settings, first_number: int) -> Group:
    load, samples = matrix.signals()
    rate = settings.rate()
    used_hz = likeliest(rate)
    return Group(
        name,
        load,
        range(matrix.channels),
        samples,
        rate=rate,
        unit=settings.units(matrix.channels)[0],
        spacing=settings.spacing(),
        numbers=range(first_number, first_number + matrix.channels),
        cautions=[
            f"Its variable {other} names another rate, {fs_hz:g} Hz, which is not used."
            for other, fs_hz in settings.unclaimed_rates().items()
            if used_hz and fs_hz != used_hz
        ],
    )


def _columns(table: Mapping[str, Array], matrix: Matrix, settings: Settings) -> list[Channel]:
    if len(table) == 1:
        labels, units = settings.labels(matrix.channels), settings.units(matrix.channels)[1]
        return [Channel(row, *cells) for row, cells in enumerate(zip(labels, units, strict=True))]
    owns = [settings.of(name).units(1) for name in table]
    return [
        Channel(row, name, likeliest(unit) or text)
        for row, (name, (unit, (text,))) in enumerate(zip(table, owns, strict=True))
    ]


def _with_traces(
    whole: Group, length: int, vectors: Mapping[str, Array], settings: Settings, twins: set[str]
) -> Group:
    """Vectors as long as the EMG, in samples or at their own rate; the others are named."""
    traces: list[Traces] = []
    cautions, left_out = list(whole.cautions), list(whole.left_out)
    for name, vector in vectors.items():
        home = parent_of(name)
        has_own_struct = is_auxiliary(home) and not settings.name.startswith(home)
        goes_with = has_own_struct or _belongs(name, settings.name, twins)
        if not goes_with or len(traces) == _MOST_TRACES:
            left_out.append(f"{name}: it does not go with {whole.name}")
            continue
        label = "force" if _FORCE.fullmatch(last_part(name)) else last_part(name)
        label = name if has_own_struct else label  # such as force.data
        rows, samples = named_rows({0: label}), max(vector.shape)
        duration_s = length / (whole.fs_hz or math.inf)
        rates = (fact.value for fact in settings.of(name).rate() if fact.value)
        fs_hz = next(
            (r for r in rates if math.isclose(samples / r, duration_s, rel_tol=_SAME_DURATION)),
            None,
        )
        if samples == length or fs_hz:
            load, present = vector.signals(longer_axis(vector))
            traces.append(Traces(load, rows, present, None if samples == length else fs_hz))
            continue
        left_out.append(f"{name}: it has {samples} samples, and no rate that fits")
        if "force" in rows:
            cautions.append(
                f"Its variable {name} is left out: it has {samples} samples, not {length}."
            )
    return replace(whole, aux=traces, cautions=cautions, left_out=left_out)


def vector_trace(name: str, value: Value, samples: int) -> list[Traces]:
    """The value as an auxiliary trace, if it is a vector as long as the EMG."""
    vector = as_matrix(value)
    if vector is None or sorted(vector.shape) != [1, samples]:
        return []
    load, present = vector.signals(longer_axis(vector))
    return [Traces(load, {name: 0}, present)]


def _why_unread(value: Value) -> str:
    if isinstance(value, Array) and len(value.shape) > 2 and all(value.shape):
        return f"an array of {len(value.shape)} dimensions ({shape_text(value.shape)})"
    return value.kind if isinstance(value, Other) else ""


def _size(*values: Value) -> int:
    return sum(math.prod(value.shape) for value in values if isinstance(value, Array))


def _flattened(values: Mapping[str, Value], prefix: str = "") -> Iterator[tuple[str, Value]]:
    """Fields and cells by their full names. A cell of texts, such as labels, stays whole."""
    for name, wrapped in values.items():
        value = unwrapped(wrapped)
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, Cell) and not all(
            isinstance(unwrapped(v), str) for v in value.items
        ):
            yield from _flattened(
                {f"{name}{{{i}}}": v for i, v in enumerate(value.items, 1)}, prefix
            )
        elif name:
            yield prefix + name, value
