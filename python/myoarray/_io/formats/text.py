"""CSV and other text: what the columns of the table mean."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoarray._io import limits
from myoarray._io.binary import in_blocks
from myoarray._io.channels import in_one_unit, is_auxiliary, named_rows
from myoarray._io.contents import Group, Source, Traces, microvolts_per, no_emg
from myoarray._io.facts import Facts, doubted, stated
from myoarray._io.formats.text_table import Table, lines_of, table_of
from myoarray._io.timing import Clock, clock_of
from myoarray._model.arrays import Float32Array, FloatArray, IntArray

_TIME = re.compile(r"(?<![a-z])(time|zeit|temps|tiempo|tempo|tijd|tid|czas|elapsed)", re.I)
_PERHAPS_TIME = re.compile(r"(t|x|s|ms|sec\w*)($|[\W_])", re.I)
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
_OTHER_UNIT = re.compile(r"N|Nm|kg|[gG]|deg|\u00b0|%.*|.*/s.*|mm")
_AGREEMENT = 0.01


@dataclass(frozen=True)
class _Column:
    index: int
    label: str
    unit: str
    fs_hz: float | None
    declared_samples: int = 0


def groups(source: Source) -> list[Group]:
    return groups_of(source, table_of(source, lines_of(source)))


def groups_of(source: Source, table: Table, rate: Facts[float] = ()) -> list[Group]:
    """``rate`` is what a vendor's header says, in place of what the preamble might."""
    columns = _columns(table)
    blocks, times = _numbers(table, columns)
    signals = [c for c in columns if c.index not in times]
    emg = _emg(signals)
    if not emg:
        raise no_emg("its columns are " + ", ".join(repr(c.label[:24]) for c in columns[:6]))
    timed = [i for i in times if not _INDEX.match(columns[i].label)] or list(times)
    clocks = {i: clock_of(times[i]) for i in timed}
    even = [clock for clock in clocks.values() if clock]
    if len(clocks) == 1 and even and even[0].places is not None:
        blocks = _with_missing_rows(source, blocks, even[0].places)
    elif table.empty_rows and not even:
        source.warn(
            f"Line {table.empty_rows[0]} is a row of empty cells, and is left out. If it stands "
            "for a missing sample, write NaN in its cells."
        )
    *firsts, rows = np.cumsum([0, *map(len, blocks)]).tolist()
    # Where signals have time columns of their own, the slower ones end higher up.
    timings = {
        i: _Timing.of(columns[i], clock, _filled_rows(times[i]) if len(clocks) > 1 else rows)
        for i, clock in clocks.items()
    }
    stated_hz = rate[0].value if rate else _stated_rate(table.preamble)

    def timing(column: _Column) -> _Timing:
        """By the time column before it, or else by the first."""
        chosen = [i for i in timings if i < column.index][-1:] or list(timings)
        return (timings[chosen[0]] if chosen else _Timing(rows)).given(column.fs_hz or stated_hz)

    load, unit = in_blocks(firsts, blocks.__getitem__), _unit(emg, table.preamble)
    emg_load = in_one_unit(load, [c.unit for c in columns], unit)
    aux = [
        Traces(load, {name: i}, timing(columns[i]).samples, timing(columns[i]).fs_hz)
        for name, i in named_rows({c.index: c.label for c in signals if c not in emg}).items()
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
            rate=stated(key.fs_hz, "its header") or doubted("its time column", key.doubt),
            unit=stated(unit, "its header"),
            aux=aux,
            cautions=list(filter(None, [_shortfall(key.samples, members[0].declared_samples)])),
        )
        for key, members in by_timing.items()
    ]


def _filled_rows(values: FloatArray) -> int:
    return int(np.flatnonzero(np.isfinite(values)).max(initial=-1)) + 1


def _shortfall(samples: int, declared: int) -> str:
    return f"It holds {samples} of the {declared} samples declared." if samples < declared else ""


def _unit(emg: Sequence[_Column], preamble: str) -> str | None:
    implied = ["uV"] if preamble.startswith("%OpenBCI") else []
    units = [column.unit for column in emg] + _STATED_UNIT.findall(preamble) + implied
    return next((unit for unit in units if microvolts_per(unit)), None)


@dataclass(frozen=True)
class _Timing:
    samples: int
    fs_hz: float | None = None
    doubt: str = ""

    @classmethod
    def of(cls, column: _Column, clock: Clock | None, samples: int) -> "_Timing":
        if clock is None:
            return cls(samples, doubt="its time column does not rise evenly")
        words = re.findall(r"[^\W_]+", f"{column.label} {column.unit}".lower())
        seconds = next((_SECONDS[word] for word in reversed(words) if word in _SECONDS), None)
        if not _INDEX.match(column.label) and (seconds or clock.is_in_seconds):
            return cls(samples, clock.rate_hz(seconds or 1))
        return cls(samples, doubt=f"a column rises by {clock.step:.4g}, but names no unit of time")

    def given(self, stated_hz: float | None) -> "_Timing":
        if stated_hz and self.fs_hz and abs(self.fs_hz / stated_hz - 1) > _AGREEMENT:
            doubt = f"its header says {stated_hz:g} Hz and its time column {self.fs_hz:g} Hz"
            return _Timing(self.samples, doubt=doubt)
        return _Timing(self.samples, stated_hz) if stated_hz else self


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
    ends = (0, 1, len(columns) - 1)
    kept = [
        c.index
        for c in columns
        if _is_named_clock(c.label)
        or _PERHAPS_TIME.match(c.label)
        or (c.index in ends and not (is_auxiliary(c.label) or _EMG.search(c.label)))
    ]
    blocks, precise, rows = [], [], 0
    for block in filter(len, table.blocks):
        rows += len(block)
        limits.check_shape(len(columns), rows)
        blocks.append(block.astype(np.float32))
        precise.append(block[:, kept])
    if not blocks:
        raise no_emg("it is text without a table of numbers")
    candidates = dict(zip(kept, np.concatenate(precise).T, strict=True))
    return blocks, {i: x for i, x in candidates.items() if _is_clock(columns[i], x)}


def _is_named_clock(label: str) -> bool:
    return len(label) > 1 and bool(_TIME.search(label) or _INDEX.match(label))


def _is_clock(column: _Column, values: FloatArray) -> bool:
    """EMG goes up and down; time and row numbers hardly ever fall."""
    steps = np.diff(values[np.isfinite(values)])
    rises = (steps < 0).sum() <= 0.01 * len(steps) and (steps > 0).sum() > 0.05 * len(steps)
    is_evident = rises and (len(steps) > 5 or _PERHAPS_TIME.match(column.label))
    return not microvolts_per(column.unit) and bool(is_evident or _is_named_clock(column.label))


def _emg(signals: Sequence[_Column]) -> list[_Column]:
    """If some columns are named EMG or are voltages, then only those."""
    plain = [c for c in signals if not is_auxiliary(c.label)]
    marked = [c for c in plain if _EMG.search(c.label) or microvolts_per(c.unit)]
    # Columns that differ only in a number are one array, though the unit stands on just one.
    is_series = len({re.sub(r"\d+", "", c.label) for c in plain}) == 1
    if marked and not is_series:
        return marked
    return [c for c in plain if not _OTHER_UNIT.fullmatch(c.unit)]


def _with_missing_rows(
    source: Source, blocks: Sequence[Float32Array], places: IntArray
) -> list[Float32Array]:
    values = np.concatenate(blocks)
    filled = np.full((places[-1] + 1, values.shape[1]), np.nan, np.float32)
    filled[places] = values
    source.warn(
        f"Its time column skips {len(filled) - len(values)} samples, first after sample "
        f"{np.argmax(np.diff(places) > 1) + 1}. They are read as NaN."
    )
    return [filled]
