"""Moments and stretches that were marked during a recording, and the spans that they name."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from numbers import Real

from myoarray._model.errors import InputError

NOT_RECORDED = "BAD_ACQ_SKIP"
"""MNE's label for a stretch that holds filling in place of samples."""

_MOST_LISTED = 12  # labels in a message; more would bury its advice


@dataclass(frozen=True)
class Marker:
    """A marker, annotation or event of a recording.

    Attributes
    ----------
    time_s : float
        When it begins, on the clock of ``Recording.start_s``.
    label : str
        Its text.
    duration_s : float
        How long it lasts; 0 for a moment.

    Raises
    ------
    InputError
        If a time is not finite, or the duration is negative.

    Examples
    --------
    >>> ma.Marker(2.0, "hold", duration_s=5.0)
    Marker(time_s=2.0, label='hold', duration_s=5.0)
    """

    time_s: float
    label: str
    duration_s: float = 0.0

    def __post_init__(self) -> None:
        times = (self.time_s, self.duration_s)
        if not all(isinstance(t, Real) and math.isfinite(t) for t in times) or self.duration_s < 0:
            raise InputError(
                "A marker needs a finite time_s and a duration_s of 0 or more; "
                f"got {self.time_s!r} and {self.duration_s!r}."
            )
        vars(self).update(
            time_s=float(self.time_s), label=str(self.label), duration_s=float(self.duration_s)
        )


def in_order(markers: Iterable[Marker]) -> tuple[Marker, ...]:
    given = tuple(markers)
    if not all(isinstance(marker, Marker) for marker in given):
        raise InputError("markers must be a list of Marker(time_s, label, duration_s).")
    return tuple(sorted(given, key=lambda marker: marker.time_s))


def markers_within(
    markers: Iterable[Marker], start_s: float, samples: int, fs_hz: float
) -> tuple[Marker, ...]:
    """Those that touch a span, with half a sample's grace since spans are cut at samples."""
    first_s, last_s = start_s - 0.5 / fs_hz, start_s + (samples + 0.5) / fs_hz
    return in_order(m for m in markers if m.time_s <= last_s and m.time_s + m.duration_s >= first_s)


def marked_span(
    markers: Sequence[Marker],
    start_s: float | None,
    stop_s: float | None,
    start_marker: str | None,
    stop_marker: str | None,
    origin_s: float,
) -> tuple[float | None, float | None]:
    """The start and stop, each given as a time, as a marker, or not at all.

    Without a stop, a start marker that has a duration gives its own span. A bare ``stop_marker``
    means the first of that label after the start. ``origin_s`` is when the recording begins.
    """
    for end, time_s, name in (("start", start_s, start_marker), ("stop", stop_s, stop_marker)):
        if time_s is not None and name is not None:
            raise InputError(
                f"Give either {end}_s (--{end}-s) or {end}_marker (--{end}-marker), not both."
            )
    if start_marker is not None:
        first, *others = _named(markers, start_marker)
        if others:
            raise InputError(
                f"There are {1 + len(others)} markers {start_marker!r}. Say which, from "
                f"'{start_marker}#1' at {first.time_s:g} s to '{start_marker}#{1 + len(others)}' "
                f"at {others[-1].time_s:g} s."
            )
        start_s = max(first.time_s, origin_s)
        if first.duration_s and stop_s is None:
            stop_s = first.time_s + first.duration_s
    if stop_marker is not None:
        after_s = origin_s if start_s is None else start_s
        later = [marker for marker in _named(markers, stop_marker) if marker.time_s > after_s]
        if not later:
            raise InputError(f"No marker {stop_marker!r} follows the start, at {after_s:g} s.")
        stop_s = later[0].time_s
    return start_s, stop_s


def listed_markers(markers: Sequence[Marker]) -> str:
    """The labels, with how often each occurs."""
    counts = list(Counter(marker.label for marker in markers).items())
    entries = [f"{label!r}" + f" ({count} times)" * (count > 1) for label, count in counts]
    return ", ".join(entries[:_MOST_LISTED]) + ", and more" * (len(entries) > _MOST_LISTED)


def _named(markers: Sequence[Marker], name: str) -> list[Marker]:
    """The markers with this label, or the one that ``LABEL#N`` counts to, from 1."""
    if not markers:
        raise InputError("The recording has no markers. Give the span in seconds.")
    found = _labelled(markers, str(name))
    if not found and (counted := re.fullmatch(r"(.*)#([0-9]{1,9})", str(name), re.S)):
        found = _labelled(markers, counted[1])[int(counted[2]) - 1 : int(counted[2])]
    if not found:
        raise InputError(f"There is no marker {name!r}. There are: {listed_markers(markers)}.")
    return found


def _labelled(markers: Sequence[Marker], label: str) -> list[Marker]:
    """Exactly; or else but for case, spaces and a kind in front, as in ``Stimulus/S  1``."""

    def plain(text: str) -> str:
        return "".join(text.casefold().split())

    exact = [marker for marker in markers if marker.label == label]
    return exact or [m for m in markers if f"/{plain(m.label)}".endswith(f"/{plain(label)}")]
