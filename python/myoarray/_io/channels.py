"""Which of a file's channels are EMG: one rule for every format that labels them."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from myoarray._io.contents import Group, Loader, Traces, microvolts_per
from myoarray._io.facts import Fact, Facts, doubted, likeliest, stated
from myoarray._model.arrays import Float32Array

_FORCE = re.compile(
    r"force|torque|kraft|forza|fuerza|acquired data|load ?cell|dynamomet|%\W*mvc", re.I
)
_AUXILIARY = re.compile(
    _FORCE.pattern + r"|trigger|marker|status|counter|quatern|(?<![a-z])(aux(iliary)?|acc(el\w*)?"
    r"|gyro\w*|mag\W?[xyz]|imu|ecg|ekg|eog|eeg|resp|angle|gonio\w*|position|temperature|trig|sync"
    r"|event|target|path|ramp ?channel|buffer(channel)?|battery|digital)(?![a-z])",
    re.I,
)
_NO_SIGNAL = re.compile(  # whole labels, since "E1-Ref" and "trial_ch1" are EMG
    r"c?ref(erence)?|gnd|ground|d[io]|(subject|participant|patient|trial|session|run|block|label"
    r"|class|condition|gesture|(re)?stimulus|(re)?repetition|rep|task|exercise|group|id)"
    r"([ _.]?(id|no|nr|number))?",
    re.I,
)
_EMG = re.compile(r"e[mx]g", re.I)
_DERIVED = re.compile(r"rms|env(elopes?)?|mav|arv|rect(ified)?|features?")
_OTHER_UNIT = re.compile(
    r"k?N|N[ .*\u00b7]?m|[gG]|(?i:kgf?|lbf?|newtons?|deg\w*|rad|[mc]m|k?pa|mmhg|bpm|k?ohms?)"
    r"|\u00b0.*|%.*|.*/s.*"
)
_NO_UNIT = re.compile(r"|-|n/?a|none|unknown|raw|counts?|adc|lsb|bits?|a\.?u\.?", re.I)
_PLACE = re.compile(r"R(\d{1,2})[ _-]?C(\d{1,2})", re.I)
_MOSTLY = 0.75  # of the channels; with a sensor's other signals between them, EMG is half at most
SHORTEST_ARRAY = 4
"""Electrodes; fewer give no two double differentials, so their labels prove no array."""


@dataclass(frozen=True)
class Channel:
    """One signal of a file, as the file describes it."""

    row: int
    """For the loader."""
    label: str = ""
    unit: str = ""
    """As written; empty if there is none."""
    is_emg: Fact[bool] | None = None
    """Where the file gives the channel a type. That overrules label and unit."""
    array: str = ""
    """The name of its electrode, where the file tells several apart."""
    rate: Facts[float] = ()
    samples: int | None = None
    """With ``rate``, for a channel that has a clock of its own."""
    fault: str = ""
    """Why its samples cannot be read, such as ``its range is empty``."""


def grouped(whole: Group, channels: Sequence[Channel]) -> list[Group]:
    """The EMG by electrode and clock, and then spare groups of the other channels.

    ``whole`` gives the loader, in each channel's own unit, and all that the groups share; its
    rows are not used. The other channels also become traces of every group.
    """
    reasons = _not_emg(channels)
    emg = [c for c in channels if c.row not in reasons]
    others = [c for c in channels if c.row in reasons and not c.fault]
    by_row = {c.row: c for c in others}
    traces = [
        Traces(whole.load, {name: row}, _samples(whole, by_row[row]), likeliest(by_row[row].rate))
        for name, row in named_rows({c.row: c.label for c in others}).items()
    ]
    unit = _unit(emg or others)
    faults = [f"{name_of(c)}: {c.fault}" for c in channels if c.fault and c.row in reasons]
    shared = replace(
        whole,
        load=_in_one_unit(whole.load, channels, likeliest(unit)),
        unit=unit + whole.unit,
        aux=[*traces, *whole.aux],
        left_out=[*whole.left_out, *faults],
    )
    parts: dict[tuple[bool, str, bool, float | None, int], list[Channel]] = {}
    for c in emg + others:
        is_spare, is_placed = c.row in reasons, bool(place_of(c.label))
        where = ("", False) if is_spare else (c.array, is_placed)
        parts.setdefault((is_spare, *where, likeliest(c.rate), _samples(whole, c)), []).append(c)
    # The channels of a textile grid come first.
    order = sorted(parts, key=lambda key: (key[0], not key[2]))
    return [_group(shared, parts[key], reasons) for key in order]


def _group(shared: Group, members: Sequence[Channel], reasons: Mapping[int, str]) -> Group:
    first, name = members[0], shared.name
    rate = first.rate or shared.rate
    if first.row in reasons:
        name = f"{name} other signals".strip()
    elif places := [place for c in members if (place := place_of(c.label))]:
        height, width = (len({place[axis] for place in places}) for axis in (0, 1))
        name = first.array or f"grid {height}x{width}"
    else:
        name = first.array or name or (f"{hz:g} Hz" if (hz := likeliest(rate)) else "EMG")
    faults = [f"{name_of(c)} is read as NaN: {c.fault}." for c in members if c.fault]
    return replace(
        shared,
        name=name,
        rows=[c.row for c in members],
        labels=[c.label for c in members],
        samples=_samples(shared, first),
        rate=rate,
        bad_channels=[i for i, c in enumerate(members) if c.fault],
        cautions=[*shared.cautions, *faults],
        spare=[reasons[c.row] for c in members if c.row in reasons],
    )


def _samples(whole: Group, channel: Channel) -> int:
    return whole.samples if channel.samples is None else channel.samples


def _not_emg(channels: Sequence[Channel]) -> dict[int, str]:
    """Why each channel that is not EMG is not, by its row."""
    reasons = {c.row: why for c in channels if (why := _evidently_other(c))}
    sieves: list[tuple[str, Callable[[Sequence[Channel]], Sequence[Channel]]]] = [
        ("its name says that it is derived from EMG", _not_derived),
        ("its unit is no voltage", _with_possible_unit),
        ("others are named EMG or are voltages", _marked),
        ("it stands apart from the numbered channels", _in_series),
    ]
    for why, sieve in sieves:
        left = [c for c in channels if c.row not in reasons]
        kept = {c.row for c in sieve(left) or left}
        reasons |= {c.row: why for c in left if c.row not in kept and not c.is_emg}
    return reasons


def _evidently_other(channel: Channel) -> str:
    if channel.is_emg:
        return "" if channel.is_emg.value else f"{channel.is_emg.origin} gives it another type"
    if is_auxiliary(channel.label) or _NO_SIGNAL.fullmatch(channel.label.strip()):
        return "its name says that it is not EMG"
    return "its unit is no voltage" if _OTHER_UNIT.fullmatch(channel.unit) else ""


def _not_derived(channels: Sequence[Channel]) -> list[Channel]:
    return [c for c in channels if not is_derived(c.label)]


def _with_possible_unit(channels: Sequence[Channel]) -> list[Channel]:
    """Beside voltages, a unit that we do not know is that of something else."""
    if not any(microvolts_per(c.unit) for c in channels):
        return []
    return [c for c in channels if _NO_UNIT.fullmatch(c.unit) or _is_marked(c) or _is_garbled(c)]


def _marked(channels: Sequence[Channel]) -> list[Channel]:
    """A mark on one channel holds for its series, and a stray one displaces no array."""
    series = {series_of(c.label) for c in channels if _is_marked(c)}
    marked = [c for c in channels if series_of(c.label) in series]
    if len(marked) >= max(SHORTEST_ARRAY, _MOSTLY * len(channels)):
        series |= {series_of(c.label) for c in _amid_voltages(channels)}
        marked = [c for c in channels if series_of(c.label) in series]
    plain = Counter(series_of(c.label) for c in channels if series_of(c.label) not in series)
    is_stray = len(marked) == 1 or not any(is_named_emg(c.label) for c in marked)
    is_outnumbered = max(plain.values(), default=0) >= max(SHORTEST_ARRAY, 2 * len(marked))
    return [] if is_stray and is_outnumbered else marked


def _amid_voltages(channels: Sequence[Channel]) -> list[Channel]:
    """Electrodes with names of their own (``Fz``, ``Cz``, ``Pz``), of which one may lack a unit."""
    return [
        own
        for before, own, after in zip(channels, channels[1:], channels[2:], strict=False)
        if all(microvolts_per(c.unit) and not is_named_emg(c.label) for c in (before, after))
        if series_of(before.label) != series_of(after.label)
    ]


def _in_series(channels: Sequence[Channel]) -> list[Channel]:
    """Beside an array, a few lone channels are EMG only if they are marked just as it is."""
    sizes = Counter(series_of(c.label) for c in channels)
    arrays = [c for c in channels if sizes[series_of(c.label)] >= SHORTEST_ARRAY]
    if len(arrays) < 2 * sum(size == 1 for size in sizes.values()):
        return []

    def marks(channel: Channel) -> tuple[bool, float | None]:
        return is_named_emg(channel.label), microvolts_per(channel.unit)

    named, units = ({marks(c)[i] for c in arrays} - {False, None} for i in (0, 1))
    return [
        c
        for i, c in enumerate(channels)
        if sizes[series_of(c.label)] > 1
        or marks(c)[0] in named
        or marks(c)[1] in units
        or _continues_count(channels, i)
    ]


def _continues_count(channels: Sequence[Channel], index: int) -> bool:
    """Whether an odd label stands where its neighbours' numbers leave room: ``ch3, bad, ch5``."""
    labels = (
        channels[i].label if 0 <= i < len(channels) else "" for i in range(index - 1, index + 2)
    )
    before, own, after = (float(["nan", *re.findall(r"\d{1,6}", label)][-1]) for label in labels)
    return after - before == 2 or 1 in (own - before, after - own)


def _is_marked(channel: Channel) -> bool:
    return is_named_emg(channel.label) or bool(microvolts_per(channel.unit))


def _is_garbled(channel: Channel) -> bool:
    """A unit that is meant as a voltage, of unknown size: ``.V``, or a power of ten."""
    is_like = re.fullmatch(r".{1,3}v(olts?)?|[-+\d.e^]*\d", channel.unit, re.I)
    return bool(is_like) and not microvolts_per(channel.unit)


def _unit(channels: Sequence[Channel]) -> Facts[str]:
    origin = "the unit of its channels"
    if known := next((c.unit for c in channels if microvolts_per(c.unit)), None):
        return stated(known, origin)
    odd = next((c.unit for c in channels if _is_garbled(c)), None)
    return doubted(origin, f"its unit {odd!r} is unknown") if odd else ()


def _in_one_unit(load: Loader, channels: Sequence[Channel], unit: str | None) -> Loader:
    """A channel without a unit has that of its series. One with a fault is NaN."""
    size = microvolts_per(unit or "") or 1.0
    of_series = {series_of(c.label): own for c in channels[::-1] if (own := microvolts_per(c.unit))}
    sizes = {c.row: microvolts_per(c.unit) or of_series.get(series_of(c.label)) for c in channels}
    gains = {c.row: np.nan if c.fault else (sizes[c.row] or size) / size for c in channels}

    def converted(rows: Sequence[int], span: slice) -> Float32Array:
        out = load(rows, span)
        if any(gains[row] != 1 for row in rows):
            out *= np.array([gains[row] for row in rows], np.float32)[:, None]
        return out

    return converted


def in_one_unit(load: Loader, units: Sequence[str], unit: str | None) -> Loader:
    """A loader that gives all rows that are voltages in one unit."""
    return _in_one_unit(load, [Channel(row, unit=own) for row, own in enumerate(units)], unit)


def name_of(channel: Channel) -> str:
    return repr(channel.label[:32]) if channel.label else f"Signal {channel.row + 1}"


def series_of(label: str) -> str:
    """What is left of a label without its numbers: the same for all channels of an array."""
    return re.sub(r"\d+", "", label).strip(" _-.:#()[]{}").lower()


def place_of(label: str) -> tuple[int, int] | None:
    """The row and column that a label such as ``R2C7`` names."""
    found = _PLACE.fullmatch(label.strip())
    return (int(found[1]), int(found[2])) if found else None


def is_named_emg(label: str) -> bool:
    return bool(_EMG.search(label))


def is_derived(label: str) -> bool:
    """Whether a name says that the signal is an envelope or the like."""
    return any(map(_DERIVED.fullmatch, words_of(label)))


def words_of(name: str) -> list[str]:
    """In lower case, split at signs, digits and capitals: ``EMGSampleRate_2`` has four."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z])", " ", name)
    return re.findall(r"\d+|[^\W\d_]+", apart.lower())


def is_auxiliary(label: str) -> bool:
    """Whether a channel's name says that it is not EMG, though it may be a voltage."""
    return bool(_AUXILIARY.search(label)) and "emg" not in label.lower()


def named_rows(labels: Mapping[int, str]) -> dict[str, int]:
    """Distinct names for auxiliary traces. The first that is a force or torque is ``force``."""
    names: dict[str, int] = {}
    for row, label in labels.items():
        name = label.strip() or "aux"
        if _FORCE.search(name) and "force" not in names and "target" not in name.lower():
            name = "force"
        names[f"{name} ({row + 1})" if name in names else name] = row
    return names
