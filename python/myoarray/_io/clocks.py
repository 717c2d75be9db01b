"""The columns of a table that count time or rows, and what they show: rate, gaps, repeats.

Text, MAT, NumPy and HDF5 tables all come here, so that each gets the same checks.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoarray._io.channels import Channel, is_auxiliary, is_named_emg, words_of
from myoarray._io.contents import Group, microvolts_per
from myoarray._io.facts import Facts, doubted, loose_rate
from myoarray._io.timing import Clock, clock_of, rough_places, with_gaps
from myoarray._model.arrays import BoolArray, FloatArray, IntArray

_TIME = re.compile(r"(?<![a-z])(time|zeit|temps|tiempo|tempo|tijd|tid|czas|elapsed)", re.I)
_PERHAPS_TIME = re.compile(r"(t|x|s|ms|sec\w*|milli\w*|micros\w*)($|[\W_])", re.I)
_INDEX = re.compile(
    r"(samples?|(sub ?)?frames?|index|idx|row|n[or]?\.?|i|#|unnamed: 0|n?seq(uence)?"
    r"|count(er)?|cnt|pkt|pack(et|age))"
    r"([ _]?(index|id|number|num|no\.?|nr\.?|#|count(er)?|cnt))?:?",
    re.I,
)
_SECONDS = {
    r"s|secs?|sek|se[ckg][ou]nd(s|en?|es|i|os)?": 1.0,
    r"ms|msecs?|milli(s\w*)?": 1e-3,
    r"[u\u00b5\u03bc]s(ecs?)?|mi[ck]ro(s\w*)?": 1e-6,
    r"ns|nsecs?|nano(s\w*)?": 1e-9,
    r"mins?|minut\w{1,2}": 60.0,
    r"h|hrs?|hours?": 3600.0,
    r"days?": 86400.0,
}
# Times without a unit are seconds if that gives such a rate. In milliseconds 50 Hz would be
# 50 kHz, and in minutes 1 kHz would pass for 60 kHz.
_UNNAMED_SECONDS_HZ = (50.0, 52_000.0)
_CLOCK_TOLERANCE = 0.01  # a computer's clock and an amplifier's differ by less
_JUMP_STEPS = 200  # 0.1 s at 2 kHz: more than a computer that stamps packets lags
_COMPARED_CHANNELS = 8  # rows that are alike in so many are the same row


@dataclass(frozen=True)
class Stamps:
    origin: str
    values: FloatArray
    """One for each row. A counter that wraps runs on."""
    seconds: float | None
    """The unit, if the label names one."""
    is_counter: bool


def could_be_clock(column: Channel, *, is_outer: bool) -> bool:
    """By its heading. Without a telling one, only the first two columns and the last are tried."""
    if microvolts_per(column.unit):
        return False
    is_signal = is_auxiliary(column.label) or is_named_emg(column.label)
    is_named = _is_named_clock(column.label) or bool(_PERHAPS_TIME.match(column.label))
    return is_named or (is_outer and not is_signal)


def stamps_of(column: Channel, values: FloatArray) -> Stamps | None:
    """None if the column is a signal: EMG goes up and down; time and counts hardly ever fall."""
    counts = _unwrapped(values)
    steps = np.diff(counts[np.isfinite(counts)])
    rises = (steps < 0).sum() <= 0.01 * len(steps) and (steps > 0).sum() > 0.05 * len(steps)
    is_evident = rises and (len(steps) > 5 or _PERHAPS_TIME.match(column.label))
    if not (is_evident or _is_named_clock(column.label)):
        return None
    is_counter = bool(_INDEX.fullmatch(column.label)) or (
        counts is not values and not _is_named_clock(column.label)
    )
    origin = "its counter" if is_counter else "its time column"
    return Stamps(origin, counts, seconds_per(f"{column.label} {column.unit}"), is_counter)


def seconds_per(text: str) -> float | None:
    """The unit of time that a heading ends with, or else names. ``milliSec`` is two words."""
    words = words_of(text)
    pairs = ["".join(pair) for pair in zip(["", *words], words, strict=False)]
    for spellings in reversed(list(zip(pairs, words, strict=True))):
        for spelling in spellings:
            for pattern, seconds in _SECONDS.items():
                if re.fullmatch(pattern, spelling):
                    return seconds
    return None


def timed(table: Group, clocks: Sequence[Stamps]) -> Group:
    """The table on an even clock: with the rate that its times give, gaps as NaN, no repeats."""
    rate, cautions = table.rate, list(table.cautions)
    uneven: list[Stamps] = []
    found: list[tuple[bool, int, str, IntArray]] = []
    for stamps in clocks:
        kept = ~_repeated(table, stamps.values)
        times = stamps.values[kept]
        clock = clock_of(times, is_counter=stamps.is_counter)
        places = clock.places if clock else rough_places(times)
        if clock is None and places is not None:
            spread = np.full(places[-1] + 1, np.nan)
            spread[places] = times
            clock = clock_of(spread)
        if not stamps.is_counter:
            rate += _rate(stamps, clock)
        if places is None and clock is None:
            uneven.append(stamps)
        if places is not None or not kept.all():
            places = (np.arange(len(times)) if places is None else places)[np.cumsum(kept) - 1]
            found.append((bool(clock), int(places[-1]), stamps.origin, places))
    for stamps in uneven:  # a computer's stamps may jitter, if another clock vouches for the rows
        cautions += _break_in(stamps) or (_uneven(stamps) if len(uneven) == len(clocks) else [])
    table = replace(table, rate=rate, cautions=cautions)
    if not found:
        return table
    # An index that was added afterwards shows no loss, and a counter that wraps may show too few.
    *_, origin, places = max(found, key=lambda each: each[:2])
    return with_gaps(table, places, origin)


def _is_named_clock(label: str) -> bool:
    return len(label) > 1 and bool(_TIME.search(label) or _INDEX.fullmatch(label))


def _unwrapped(values: FloatArray) -> FloatArray:
    """A counter of a few bits as if it had many; anything else as it is."""
    steps = np.diff(values)
    moves = steps[steps != 0]
    is_whole = np.isfinite(values).all() and (values == np.rint(values)).all()
    if not (is_whole and (moves < 0).any() and (moves == 1).mean() > 0.8):
        return values
    period = np.ptp(values) + 1
    is_restart = (moves < 0).sum() == 1 and int(period) & (int(period) - 1)  # no power of two
    return values if is_restart else np.cumsum(np.append(0.0, steps % period))


def _repeated(table: Group, times: FloatArray) -> BoolArray:
    """Rows that were written twice. A coarse clock repeats its times too, but not the samples."""
    latest = np.maximum.accumulate(np.nan_to_num(times, nan=-np.inf))
    stale = np.flatnonzero(times[1:] <= latest[:-1]) + 1
    repeated = np.zeros(len(times), bool)
    if not (len(stale) and table.rows):
        return repeated
    x = table.load(table.rows[:_COMPARED_CHANNELS], slice(0, len(times)))
    follows = times[stale] == times[stale - 1]
    earlier = np.where(follows, stale - 1, np.searchsorted(latest, times[stale]))
    same = (times[earlier] == times[stale]) & (x[:, earlier] == x[:, stale]).all(axis=0)
    fresh = np.flatnonzero(times[1:] > latest[:-1]) + 1
    is_flat = 2 * (x[:, fresh] == x[:, fresh - 1]).all(axis=0).sum() >= len(fresh)
    repeated[stale[same]] = same.mean() > 0.9 and not is_flat
    return repeated


def _rate(stamps: Stamps, clock: Clock | None) -> Facts[float]:
    origin = stamps.origin
    if clock is None:
        return doubted(origin, f"{origin} does not rise evenly")
    least_hz, most_hz = _UNNAMED_SECONDS_HZ
    if stamps.seconds or least_hz <= clock.rate_hz() <= most_hz:
        return loose_rate(clock.rate_hz(stamps.seconds or 1), origin, tolerance=_CLOCK_TOLERANCE)
    return doubted(origin, f"a column rises by {clock.step:.4g}, but names no unit of time")


def _uneven(stamps: Stamps) -> list[str]:
    if not np.nan_to_num(np.diff(stamps.values)).any():
        return []  # such as the time at which the trial began
    return [
        f"{stamps.origin.capitalize()} does not rise evenly, so rows may be lost or out of order. "
        "They are taken as evenly spaced."
    ]


def _break_in(stamps: Stamps) -> list[str]:
    """A caution if an uneven clock pauses or starts again, as between two trials."""
    steps = np.nan_to_num(np.diff(stamps.values))
    usual = steps[steps > 0].sum() / max(len(steps), 1)
    breaks = np.flatnonzero(np.abs(steps) > min(_JUMP_STEPS, len(steps) / 4) * usual)
    if not (usual and len(breaks)):
        return []
    return [
        f"{stamps.origin.capitalize()} jumps {'ahead' if steps[breaks[0]] > 0 else 'back'} after "
        f"row {breaks[0] + 1} of the numbers. The parts are joined without a gap; read one "
        "with --start-s and --stop-s."
    ]
