"""CSV and other text: what the columns of the table mean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoarray._io import limits
from myoarray._io.binary import in_blocks
from myoarray._io.contents import (
    Group,
    Source,
    Traces,
    in_one_unit,
    is_auxiliary,
    microvolts_per,
    named_rows,
    no_emg,
)
from myoarray._io.formats.text_table import Table, table_of
from myoarray._io.timing import Clock, clock_of
from myoarray._model.arrays import Float32Array, FloatArray

_TIME = re.compile(
    r"(?<![a-z])(time|zeit|temps|tiempo|tempo|tijd|tid|czas|elapsed)|^(t|x|s|ms|sec\w*)($|[\W_])",
    re.I,
)
_INDEX = re.compile(
    r"^(samples?|(sub ?)?frames?|index|idx|row|n[or]?\.?|i|#|unnamed: 0)"
    r"([ _]?(index|number|no\.?|nr\.?|#|count(er)?))?$",
    re.I,
)
_SECONDS = {"s": 1, "sec": 1, "secs": 1, "seconds": 1, "min": 60, "ns": 1e-9}
_SECONDS |= dict.fromkeys(("ms", "msec", "millis", "milliseconds"), 1e-3)
_SECONDS |= dict.fromkeys(("us", "\u00b5s", "\u03bcs", "micros", "microseconds"), 1e-6)
_AMOUNT = r"(\d{1,9}(?:[.,]\d+)?(?:e[+-]?\d{1,3})?)\s*(k(?=hz))?"
_STATED_RATE = re.compile(
    r"(?<![a-z])(?:sampl\w{1,3}[ _]?(?:rate|freq\w*)|fs(?:amp)?|frequency|abtastrate)"
    rf"(?:[ _(\[]*hz[)\]]?)?[\s:=,;\"]+{_AMOUNT}",
    re.I,
)
_STATED_UNIT = re.compile(r"\bunits?[ \t:=,;\"]+([^\s,;\"]{0,5}(?:v|volts?))\b", re.I)
_DELSYS_SIGNAL = re.compile(
    r"Label: (.{1,200}?) Sampling frequency: (\S+) Number of points: (\d{1,12}) .{0,99}?Unit: (\S+)"
)
_EMG = re.compile(r"e[mx]g", re.I)
_AGREEMENT = 0.01


@dataclass(frozen=True)
class _Column:
    index: int
    label: str
    unit: str
    fs_hz: float | None
    declared_samples: int = 0
    is_clock: bool = False


def groups(source: Source) -> list[Group]:
    table = table_of(source)
    columns = _columns(table)
    blocks, clocks = _numbers(table, columns)
    columns = [replace(c, is_clock=c.index in clocks) for c in columns]
    signals = [c for c in columns if not c.is_clock]
    emg = _emg(signals)
    if not emg:
        raise no_emg("its columns are " + ", ".join(repr(c.label[:24]) for c in columns[:6]))
    unit = next((c.unit for c in emg if microvolts_per(c.unit)), None)
    if unit is None and (stated := _STATED_UNIT.search(table.preamble)):
        unit = stated[1] if microvolts_per(stated[1]) else None
    if table.preamble.startswith("%OpenBCI"):
        unit = "uV"

    # A signal runs on the time column before it, or else on the first.
    timed = [c for c in columns if c.is_clock and not _INDEX.match(c.label)]
    timed = timed or [c for c in columns if c.is_clock]
    timings = {c.index: _Timing.of(c, clocks[c.index]) for c in timed}
    rows = sum(map(len, blocks))
    stated_hz = _stated_rate(table.preamble)

    def timing(column: _Column) -> _Timing:
        before = [index for index in timings if index < column.index][-1:] or [*timings]
        found = timings[before[0]] if before else _Timing(rows)
        is_alone = len(timings) < 2
        return found.given(column.fs_hz or stated_hz, rows if is_alone else found.samples)

    if (
        len(timings) == 1
        and (clock := clock_of(clocks[timed[0].index]))
        and clock.places is not None
    ):
        blocks = _with_missing_rows(source, blocks, clock)
        rows = sum(map(len, blocks))
    elif table.empty_rows and not any(t.is_even for t in timings.values()):
        source.warn(
            f"Line {table.empty_rows[0]} is a row of empty cells, and is left out. If it stands "
            "for a missing sample, write NaN in its cells."
        )
    firsts = np.cumsum([0, *map(len, blocks)])[:-1].tolist()
    load = in_blocks(firsts, blocks.__getitem__)
    emg_load = in_one_unit(load, [c.unit for c in columns], unit)

    others = {c.index: c for c in signals if c not in emg}
    aux = [
        Traces(load, {name: i}, timing(others[i]).samples, timing(others[i]).fs_hz)
        for name, i in named_rows({i: c.label for i, c in others.items()}).items()
    ]
    by_timing: dict[_Timing, list[_Column]] = {}
    for column in emg:
        by_timing.setdefault(timing(column), []).append(column)
    return [
        Group(
            f"{key.fs_hz:g} Hz" if key.fs_hz else "EMG",
            emg_load,
            [column.index for column in members],
            key.samples,
            fs_hz=key.fs_hz,
            rate_doubt=key.doubt,
            unit=unit,
            aux=aux,
            caution=f"It holds {key.samples} of the {members[0].declared_samples} samples that "
            "its header declares." * (members[0].declared_samples > key.samples),
        )
        for key, members in by_timing.items()
    ]


@dataclass(frozen=True)
class _Timing:
    samples: int
    fs_hz: float | None = None
    doubt: str = ""
    is_even: bool = False

    @classmethod
    def of(cls, column: _Column, times: FloatArray) -> "_Timing":
        samples = int(np.flatnonzero(np.isfinite(times)).max(initial=-1)) + 1
        clock = clock_of(times)
        if clock is None:
            return cls(samples, doubt="its first column or time column does not rise evenly")
        words = re.findall(r"[^\W_]+", f"{column.label} {column.unit}".lower())
        seconds = next((_SECONDS[word] for word in reversed(words) if word in _SECONDS), None)
        if not _INDEX.match(column.label) and (seconds or clock.is_in_seconds):
            return cls(samples, clock.rate_hz(seconds or 1), is_even=True)
        doubt = f"a column rises in steps of {clock.step:.4g}, but names no unit of time"
        return cls(samples, doubt=doubt, is_even=True)

    def given(self, stated_hz: float | None, samples: int) -> "_Timing":
        if stated_hz and self.fs_hz and abs(self.fs_hz / stated_hz - 1) > _AGREEMENT:
            doubt = f"its header says {stated_hz:g} Hz and its time column {self.fs_hz:g} Hz"
            return _Timing(samples, doubt=doubt)
        fs_hz = stated_hz or self.fs_hz
        return _Timing(samples, fs_hz, "" if fs_hz else self.doubt)


def _stated_rate(preamble: str) -> float | None:
    """The rate above the table, if just one is given."""
    rates = {_hertz(*found) for found in _STATED_RATE.findall(preamble)}
    return rates.pop() if len(rates) == 1 else None


def _hertz(amount: str, kilo: str | None) -> float | None:
    """None for ``2,048``, which may be two or two thousand."""
    if re.fullmatch(r"\d{1,2}[.,]\d{3}", amount) and not kilo:
        return None
    rate = float(amount.replace(",", ".")) * (1000 if kilo else 1)
    return rate if 0 < rate < 1e9 else None


def _columns(table: Table) -> list[_Column]:
    delsys = {label: facts for label, *facts in _DELSYS_SIGNAL.findall(table.preamble)}
    columns = []
    for index, cells in enumerate(table.headers):
        rates = [re.fullmatch(_AMOUNT + "hz", cell, re.I) for cell in cells]
        fs_hz = next((_hertz(*rate.groups()) for rate in rates if rate), None)
        names = [cell for cell in cells if not re.fullmatch(_AMOUNT + "(hz|s)", cell, re.I)]
        column = _Column(index, *_label_and_unit(names), fs_hz)
        if cells and cells[-1] in delsys:
            rate, declared, unit = delsys[cells[-1]]
            fs_hz = _hertz(rate, None) if re.fullmatch(_AMOUNT, rate, re.I) else None
            column = _Column(index, cells[-1], unit, fs_hz, int(declared))
        columns.append(column)
    return columns


def _label_and_unit(cells: Sequence[str]) -> tuple[str, str]:
    """From ``EMG 1 (mV)``, ``emg1_uV``, ``EMG 1 / mV``, or a unit in a row of its own."""
    label = " ".join(cells[-2:])[:200]
    if found := re.search(r"\s*[(\[]\s*([^()\[\]]*?[^\d\s()\[\]])\s*[)\]]$", label):
        return label[: found.start()], found[1]
    found = re.search(r"(?:^|[\s_/,]+)([^\s_/,]+)$", label)
    if found and microvolts_per(found[1]):
        return label[: found.start()], found[1]
    return label, ""


def _numbers(
    table: Table, columns: Sequence[_Column]
) -> tuple[list[Float32Array], dict[int, FloatArray]]:
    """The table in blocks, and in full precision the columns that count time or rows."""
    named = [c.index for c in columns if _TIME.search(c.label) or _INDEX.match(c.label)]
    ends = {*range(min(2, len(columns))), len(columns) - 1}
    kept = sorted({*named, *(i for i in ends if not is_auxiliary(columns[i].label))})
    blocks, precise, rows = [], [], 0
    for block in filter(len, table.blocks):
        rows += len(block)
        limits.check_shape(len(columns), rows)
        blocks.append(block.astype(np.float32))
        precise.append(block[:, kept])
    if not blocks:
        raise no_emg("it is text without a table of numbers")
    candidates = dict(zip(kept, np.concatenate(precise).T, strict=True))
    return blocks, {
        i: values
        for i, values in candidates.items()
        if _is_clock(columns[i], values, is_named=i in named)
    }


def _is_clock(column: _Column, values: FloatArray, *, is_named: bool) -> bool:
    """EMG goes up and down; time and row numbers hardly ever fall."""
    if microvolts_per(column.unit):
        return False
    steps = np.diff(values[np.isfinite(values)])
    rises = (steps < 0).sum() <= 0.01 * len(steps) and (steps > 0).sum() > 0.05 * len(steps)
    if is_named:
        return bool(rises) or len(column.label) > 1
    return bool(rises) and len(steps) > 5 and not _EMG.search(column.label)


def _emg(signals: Sequence[_Column]) -> list[_Column]:
    """If some columns are named EMG or are voltages, then only those."""
    plain = [c for c in signals if not is_auxiliary(c.label)]
    marked = [c for c in plain if _EMG.search(c.label) or microvolts_per(c.unit)]
    if marked and not (len(marked) == 1 and marked[0] is plain[0] and _is_spanned(plain)):
        return marked
    return [c for c in plain if not re.fullmatch(r"N|Nm|kg|g|deg|\u00b0|%.*|deg/s|mm", c.unit)]


def _is_spanned(columns: Sequence[_Column]) -> bool:
    """Whether the others differ only in a number, as under one merged cell that says EMG."""
    stems = {re.sub(r"\d+", "", column.label) for column in columns[1:]}
    return (
        len(stems) == 1
        and len(columns) > 2
        and re.sub(r"\d+", "", columns[0].label).endswith(*stems)
    )


def _with_missing_rows(
    source: Source, blocks: Sequence[Float32Array], clock: Clock
) -> list[Float32Array]:
    assert clock.places is not None
    values = np.concatenate(blocks)
    filled = np.full((clock.places[-1] + 1, values.shape[1]), np.nan, np.float32)
    filled[clock.places] = values
    source.warn(
        f"Its time column skips {len(filled) - len(values)} samples, first after sample "
        f"{np.argmax(np.diff(clock.places) > 1) + 1}. They are read as NaN."
    )
    return [filled]
