"""Files that hold discharges apart from their EMG: a BIDS events table, or ``MUPulses``."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from myoarray._io import limits
from myoarray._io.contents import Group, Source, positive
from myoarray._io.dialect import Dialect, TextLine
from myoarray._io.formats.bids_files import UNIT_COLUMNS, read_json
from myoarray._io.formats.stored_units import discharge_samples, sources_of
from myoarray._io.formats.text_table import lines_of
from myoarray._io.variables import Array, Cell, Value, as_items, as_matrix, as_number, as_vector
from myoarray._model.arrays import Float32Array, FloatArray
from myoarray._model.errors import InputError
from myoarray._output.inputs import note_input

MOST_SAMPLES = 2**28  # 36 hours at 2048 Hz

_MOST_SETTINGS = 256  # values in an array that is no signal, such as a mask of channels
_RATE_NAMES = ("fsamp", "fs", "fs_hz", "samplingfrequency")
_RESULT_NAMES = ("ipts", "mupulses", "ref_signal", "pnr", "sil", "cost")
_OWN_ORIGIN = re.compile(r"which lies at (-?[\d.]+(?:e[+-]?\d+)?) s of the source file")
_OWN_COUNT = re.compile(r"The motor unit, from 0\. There are (\d{1,4})\.")


@dataclass(frozen=True)
class Discharges:
    """At least one of ``samples`` and ``times_s`` is given; both count from the first sample."""

    samples: Sequence[FloatArray] | None
    times_s: Sequence[FloatArray] | None = None
    fs_hz: float | None = None
    """Of ``samples``."""
    sources: Float32Array | None = None
    start_s: float | None = None
    """The time of that first sample on the recording's clock, if the file says."""


def only_discharges(kind: str) -> InputError:
    return InputError(
        f"It holds the discharges of motor units ({kind}), and is no recording. Read it with "
        "myoarray.load_units, or with its EMG: myoarray decompose RECORDING --discharges FILE."
    )


def groups(source: Source) -> list[Group]:
    raise only_discharges("an events table")


def has_pulses(variables: Mapping[str, Value]) -> bool:
    return isinstance(variables.get("MUPulses"), Cell)


def has_signals(variables: Mapping[str, Value]) -> bool:
    """Whether anything beside the results of a decomposition could be the EMG."""

    def is_signal(value: Value) -> bool:
        if isinstance(value, Array):
            return math.prod(value.shape) > _MOST_SETTINGS
        items = value.values() if isinstance(value, Mapping) else as_items(value)
        return isinstance(value, Mapping | Cell) and any(map(is_signal, items))

    return any(is_signal(v) for name, v in variables.items() if name.lower() not in _RESULT_NAMES)


def pulses_of(variables: Mapping[str, Value]) -> Discharges:
    """As DEMUSE stores them: a cell of sample numbers from 1 for each unit."""
    stored = [as_vector(unit) for unit in as_items(variables["MUPulses"])]
    trains = [discharge_samples(x, MOST_SAMPLES, first=1).astype(np.float64) for x in stored]
    rates = (as_number(value) for name, value in variables.items() if name.lower() in _RATE_NAMES)
    fs_hz = next((positive("fsamp", rate) for rate in rates if rate), None)
    matrix = as_matrix(variables.get("IPTs"))
    sources = sources_of(matrix, len(trains), max(matrix.shape)) if matrix else None
    return Discharges(trains, fs_hz=fs_hz, sources=sources)


def events_of(source: Source) -> Discharges:
    """One row a discharge. Units are in the order of their names; rows without one are skipped."""
    lines = lines_of(source)
    dialect, header = _header(lines)
    unit_column = next(header.index(name) for name in UNIT_COLUMNS if name in header)
    time_column = next((header.index(n) for n in ("onset", "spike_time") if n in header), None)
    columns = [time_column, header.index("sample") if "sample" in header else None]
    rows: dict[str, list[list[float]]] = {}
    for line in lines:
        cells = dialect.cells(line.text)
        if len(cells) != len(header) and any(cells):
            raise InputError(
                f"Line {line.number} has {len(cells)} of {len(header)} cells. Correct it."
            )
        if any(cells) and cells[unit_column] not in ("", "n/a"):
            texts = ["" if i is None else cells[i].replace(",", ".") for i in columns]
            values = [dialect.value(text) for text in texts]
            numbers = [math.nan if value is None else value for value in values]
            rows.setdefault(cells[unit_column], []).append(numbers)
    start_s, count = _own_description(source)
    names = sorted(rows, key=lambda name: [p.zfill(20) for p in re.split(r"(\d+)", name)])
    if set(names) <= set(every := list(map(str, range(count)))):
        names = every  # with the units that never discharge
    limits.check_shape(len(names), 0)
    trains = [np.array(rows.get(name, []), np.float64).reshape(-1, 2) for name in names]
    times_s, samples = np.concatenate([np.empty((0, 2)), *trains]).T
    has_times, has_samples = (bool((np.abs(x) < MOST_SAMPLES).all()) for x in (times_s, samples))
    if not (has_times or (has_samples and (samples == np.rint(samples)).all())):
        raise InputError("Some of its rows give no number as the onset. Correct them.")
    fs_hz = _rate_hz(times_s, samples) if has_times and has_samples else None
    leads = samples - fs_hz * times_s if fs_hz else np.zeros(1)
    origin = round(float(leads.min() + leads.max()) / 2)  # the first sample; MATLAB's is 1
    return Discharges(
        [train[:, 1] - origin for train in trains] if has_samples else None,
        [train[:, 0] for train in trains] if has_times else None,
        fs_hz,
        start_s=start_s,
    )


def _header(lines: Iterator[TextLine]) -> tuple[Dialect, list[str]]:
    """The row of headings, below any titles, spelled as BIDS spells them."""
    for line in lines:
        dialect = Dialect(max("\t;,", key=line.text.count))
        header = ["_".join(cell.lower().split()) for cell in dialect.cells(line.text)]
        if any(name in header for name in UNIT_COLUMNS):
            return dialect, header
    raise InputError("It seems to list discharges, but has no column unit_id. Name one so.")


def _rate_hz(times_s: FloatArray, samples: FloatArray) -> float | None:
    """The roundest rate at which the two columns agree, to within a sample and a millisecond."""
    if len(times_s) < 2 or not np.ptp(times_s) > 1e-6 or not np.ptp(samples):
        return None
    rate = float(np.ptp(samples) / np.ptp(times_s))
    misfits = {
        hz: np.ptp(samples - hz * times_s) for hz in (round(rate, n) for n in range(7)) if hz
    }
    allowed = 2 * min(misfits.values(), default=0) + 1e-6
    return next(
        (hz for hz, misfit in misfits.items() if misfit <= min(allowed, 2 + hz / 1e3)), None
    )


def _own_description(source: Source) -> tuple[float | None, int]:
    """From the sidecar of a table that we wrote: where its clock starts, and the count of units."""
    sidecar = source.path.with_suffix(".json")
    if sidecar == source.path or not sidecar.is_file():
        return None, 0
    note_input(sidecar)
    text = str(read_json(sidecar))
    origin, count = _OWN_ORIGIN.search(text), _OWN_COUNT.search(text)
    start_s = Dialect(None).value(origin[1]) if origin else None
    return start_s if abs(start_s or 0) < 1e12 else None, int(count[1]) if count else 0
