"""What the user asks of a file, and the channels that this picks."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from numbers import Integral, Real

from myoarray._io.channels import series_of
from myoarray._io.contents import Group, microvolts_per
from myoarray._io.facts import likeliest
from myoarray._model.checks import require_choice, require_positive
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.numbering import as_ranges
from myoarray._model.recording import MONTAGES, Montage

_MOST_LISTED = 12  # groups in one message; more would bury its advice


@dataclass(frozen=True)
class Choices:
    """The keywords of ``read``. None means as the file says."""

    fs_hz: float | None = None
    grid: Grid | str | None = None
    ied_mm: float | None = None
    channels: Iterable[int] | None = None
    unit: str | None = None
    montage: Montage | None = None
    start_s: float | None = None
    stop_s: float | None = None
    group: int | str | None = None
    allow_truncated: bool = False
    gain_uv: float | None = None
    start_marker: str | None = None
    stop_marker: str | None = None

    def __post_init__(self) -> None:
        for name in ("fs_hz", "ied_mm", "gain_uv"):
            if getattr(self, name) is not None:
                require_positive(**{name: getattr(self, name)})
        for name in ("start_s", "stop_s"):
            value = getattr(self, name)
            if value is not None and not (isinstance(value, Real) and not math.isnan(value)):
                raise InputError(f"{name} must be a time in seconds, got {value!r}.")
        if self.montage is not None:
            require_choice("montage", self.montage, MONTAGES)
        if self.unit is not None and not microvolts_per(str(self.unit)):
            raise InputError(f"unit must be uV, mV or V; got {self.unit!r}.")
        if self.unit is not None and self.gain_uv is not None:
            raise InputError("Give either a unit (--unit) or the size of a count (--gain-uv).")
        if not isinstance(self.grid, Grid | str | None):
            raise InputError(f"grid must be a Grid or the name of one, got {self.grid!r}.")
        if self.channels is not None:
            object.__setattr__(self, "channels", _checked_channels(self.channels))

    def select(self, groups: Sequence[Group]) -> tuple[Group, list[int]]:
        """The group to read, and the channels wanted of it, counted within it."""
        if self.channels is None and (labelled := _labelled(groups, self.group)):
            return labelled
        if self.group is not None:
            groups = [_named_group(groups, self.group)]
        elif self.channels is None:
            groups = self._unasked(groups)
        if self.channels is None:
            if len(groups) > 1:
                raise InputError(
                    f"It holds {len(groups)} groups of channels: {_listed(groups)}. "
                    "Pick one with --group (group=)."
                )
            return groups[0], list(range(len(groups[0].rows)))
        numbers = [channel + 1 for channel in self.channels]
        present = [number for group in groups for number in group.numbers]
        if absent := sorted(set(numbers) - set(present)):
            emg = [n for group in groups if not group.spare for n in group.numbers] or present
            raise InputError(
                f"There is no EMG channel {as_ranges(absent)} among {as_ranges(emg)}. These "
                "numbers count from 1, as --channels does; channels= in Python counts from 0."
            )
        group = _joined([group for group in groups if not set(numbers).isdisjoint(group.numbers)])
        index = {number: i for i, number in enumerate(group.numbers)}
        return group, [index[number] for number in numbers]

    def _unasked(self, groups: Sequence[Group]) -> Sequence[Group]:
        """The EMG. Whoever gives a unit says that there is some, whatever the file calls it."""
        if emg := [group for group in groups if not group.spare]:
            return emg
        if self.unit or self.gain_uv:
            return groups
        first = groups[0]
        names = ", ".join(repr(label[:24]) for label in first.labels[:6]) or first.name
        raise InputError(
            f"There seems to be no EMG among its signals, {names} (of the first, "
            f"{first.spare[0]}). If they are EMG, choose them with --channels "
            f"{as_ranges(first.numbers)} (channels=)."
        )


def _checked_channels(channels: Iterable[int]) -> tuple[int, ...]:
    given = tuple(channels) if isinstance(channels, Iterable) else ()
    if not given or not all(
        isinstance(c, Integral) and not isinstance(c, bool) and int(c) >= 0 for c in given
    ):
        raise InputError(f"channels must be a list of whole numbers from 0, got {channels!r}.")
    if len(set(given)) < len(given):
        raise InputError("A channel is asked for twice. Name each channel once.")
    return tuple(map(int, given))


def _labelled(groups: Sequence[Group], wanted: object) -> tuple[Group, list[int]] | None:
    """The channel with this label, or the series: ``VL`` for ``VL_1`` to ``VL_8``."""
    if not isinstance(wanted, str) or any(g.name.lower() == wanted.lower() for g in groups):
        return None
    name = wanted.lower()
    key = str.lower if any(name in group.name.lower() for group in groups) else series_of
    found = (
        (group, [i for i, label in enumerate(group.labels) if name in (label.lower(), key(label))])
        for group in groups
    )
    having = [each for each in found if each[1]]
    return having[0] if name and len(having) == 1 else None


def _named_group(groups: Sequence[Group], wanted: int | str) -> Group:
    if isinstance(wanted, str):
        found = [g for g in groups if g.name.lower() == wanted.lower()]
        found = found or [g for g in groups if wanted.lower() in g.name.lower()]
        found = [g for g in found if not g.spare] or found
    else:
        found = [g for index, g in enumerate(groups) if index == wanted]
    if len(found) != 1:
        raise InputError(
            f"The group asked for is not just one of these: {_listed(groups)}. Give --group a "
            "name or a number; group= in Python counts from 0."
        )
    return found[0]


def _joined(groups: Sequence[Group]) -> Group:
    """Channels of several connectors, which the user says belong together."""
    first = groups[0]
    if len(groups) == 1:
        return first
    if (
        len({(g.load, g.samples, g.fs_hz, likeliest(g.unit), likeliest(g.montage)) for g in groups})
        > 1
    ):
        raise InputError(
            f"These channels lie in groups that cannot be mixed: {_listed(groups)}. "
            "Choose the channels of one."
        )
    rows: list[int] = []
    bad: list[int] = []
    for group in groups:
        bad += [len(rows) + channel for channel in group.bad_channels]
        rows += group.rows
    return replace(
        first,
        rows=rows,
        numbers=[number for group in groups for number in group.numbers],
        labels=[label for g in groups for label in g.labels or [""] * len(g.rows)],
        spare=[why for g in groups for why in g.spare or [""] * len(g.rows)],
        cautions=list(dict.fromkeys(text for group in groups for text in group.cautions)),
        bad_channels=bad,
        grid=(),
        spacing=(),
        units=None,
    )


def _listed(groups: Sequence[Group]) -> str:
    entries = [
        f"{number}. {group.name} (channels {as_ranges(group.numbers)}"
        f"{f', {group.fs_hz:g} Hz' if group.fs_hz else ''})"
        for number, group in enumerate(groups[:_MOST_LISTED], 1)
    ]
    return "; ".join(entries) + ("; and more" if len(groups) > _MOST_LISTED else "")
