"""Matrices that people saved themselves, in a MAT or NumPy file."""

import re
from collections.abc import Iterator, Mapping

from myoarray._io.contents import Group, Traces, microvolts_per, no_emg, positive
from myoarray._io.facts import stated
from myoarray._io.timing import clock_of
from myoarray._io.variables import (
    Array,
    Cell,
    Value,
    as_matrix,
    as_number,
    as_vector,
    longer_axis,
    unwrapped,
)

_RATE = re.compile(r"fs(amp|ample)?(hz)?|sfreq|srate|sampl(e|ing)(rate|freq|frequency)(hz)?")
_SPACING = re.compile(r"ied(mm)?")
_TIME = re.compile(r"t|times?|timevector")
_FORCE = re.compile(r"force|torque|refsignal")
_UNIT = re.compile(r"units?")
_SHORTEST_SHARE = 1 / 32  # of the longest matrix; shorter ones are maps and settings


def groups_of(variables: Mapping[str, Value]) -> list[Group]:
    """A group for each matrix that could be the EMG. Its longer side is time."""
    values = dict(_flattened(variables))
    matrices = {
        name: matrix
        for name, value in values.items()
        if (matrix := as_matrix(value))
        and max(matrix.shape) > 1
        and not (_is_named(_TIME, name) or _is_named(_FORCE, name))
    }
    if not matrices:
        raise no_emg("there is no matrix of real numbers, channels by samples")
    longest = max(max(matrix.shape) for matrix in matrices.values())
    matrices = {n: m for n, m in matrices.items() if max(m.shape) >= _SHORTEST_SHARE * longest}
    matrices = {n: m for n, m in matrices.items() if "emg" in _last_word(n)} or matrices
    matrices = {n: m for n, m in matrices.items() if min(m.shape) > 1} or matrices
    return [_group(name, matrix, values) for name, matrix in matrices.items()]


def _group(name: str, matrix: Array, values: Mapping[str, Value]) -> Group:
    def beside(pattern: re.Pattern[str]) -> Value:
        """The value with such a name in the same struct, or else in one round it."""
        found = [n for n in values if _is_named(pattern, n) and name.startswith(_parent(n))]
        return values[max(found, key=lambda n: len(_parent(n)))] if found else None

    length = max(matrix.shape)
    load, samples = matrix.signals(longer_axis(matrix))
    fs_hz, times = as_number(beside(_RATE)), as_matrix(beside(_TIME))
    if fs_hz is None and times and sorted(times.shape) == [1, length]:
        clock = clock_of(as_vector(times))
        fs_hz = clock.rate_hz() if clock and clock.is_in_seconds and clock.places is None else None
    unit = beside(_UNIT)
    if not (isinstance(unit, str) and microvolts_per(unit)):
        unit = next((u for u in ("uV", "mV") if name.lower().endswith(f"_{u.lower()}")), None)
    ied_mm = as_number(beside(_SPACING))
    return Group(
        name,
        load,
        range(min(matrix.shape)),
        samples,
        rate=stated(
            None if fs_hz is None else positive("the sampling rate", fs_hz), "its variables"
        ),
        unit=stated(unit, "its variables"),
        spacing=stated(ied_mm if ied_mm and ied_mm >= 0.1 else None, "its variables"),
        aux=vector_trace("force", beside(_FORCE), length),
    )


def vector_trace(name: str, value: Value, samples: int) -> list[Traces]:
    """The value as an auxiliary trace, if it is a vector as long as the EMG."""
    vector = as_matrix(value)
    if vector is None or sorted(vector.shape) != [1, samples]:
        return []
    load, present = vector.signals(longer_axis(vector))
    return [Traces(load, {name: 0}, present)]


def _flattened(values: Mapping[str, Value], prefix: str = "") -> Iterator[tuple[str, Value]]:
    for name, wrapped in values.items():
        value = unwrapped(wrapped)
        if isinstance(value, Mapping):
            yield from _flattened(value, f"{prefix}{name}.")
        elif isinstance(value, Cell):
            yield from _flattened(
                {f"{name}{{{i}}}": v for i, v in enumerate(value.items, 1)}, prefix
            )
        elif name:
            yield prefix + name, value


def _parent(name: str) -> str:
    return name[: name.rfind(".") + 1]


def _last_word(name: str) -> str:
    return name.rpartition(".")[2].lower().replace("_", "")


def _is_named(pattern: re.Pattern[str], name: str) -> bool:
    return bool(pattern.fullmatch(_last_word(name)))
