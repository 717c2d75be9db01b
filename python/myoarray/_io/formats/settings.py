"""What the small variables beside a matrix say about it: rate, unit, spacing and labels."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np

from myoarray._io import limits
from myoarray._io.channels import is_auxiliary, words_of
from myoarray._io.clocks import seconds_per
from myoarray._io.contents import microvolts_per
from myoarray._io.facts import LEAST_GUESSED_HZ, Facts, Trust, loose_rate, stated
from myoarray._io.variables import Value, as_matrix, as_texts

_RATE = re.compile(r"(fs(amp|ample)?|sfreq|srate|sr|samp(le|ling)?(rate|freq|frequency))(hz)?")
_PERHAPS_RATE = re.compile(r"(rate|freq|frequency)(hz)?|hz")
_INTERVAL = re.compile(r"(dt|interval|samp(le|ling)?(interval|period))(s|sec|ms|us)?")
_SPACING = re.compile(r"(ied|interelectrodedistance)(mm)?")
_UNIT = re.compile(r"units?")
_LABELS = re.compile(
    r"(ch|chan|channel|col|column|signal)?(labels?|names?)|channels|columns|titles?|headers?"
    r"|block\d+items"  # as pandas writes
)
_LEAST_SPACING_MM = 0.1  # less is a length in metres


@dataclass(frozen=True)
class Settings:
    """The variables that speak of the matrix ``name``: in its struct, or else in one round it."""

    values: Mapping[str, Value]
    owners: frozenset[str]
    """The words that the names of all variables begin with."""
    homes: frozenset[str]
    """The structs that hold signals. What stands in any other may speak of them all."""
    name: str = ""

    @classmethod
    def among(cls, values: Mapping[str, Value], signals: Iterable[str]) -> Self:
        kinds = (_RATE, _PERHAPS_RATE, _INTERVAL, _SPACING, _UNIT, _LABELS)
        kept = {n: v for n, v in values.items() if any(_rest_of(n, k) is not None for k in kinds)}
        firsts = (word for name in values for word in words_of(last_part(name))[:1])
        return cls(kept, frozenset([*firsts, "emg"]), frozenset(map(parent_of, signals)))

    def of(self, name: str) -> Self:
        return replace(self, name=name)

    def rate(self) -> Facts[float]:
        facts: Facts[float] = ()
        for kind, trust in ((_RATE, Trust.STATED), (_PERHAPS_RATE, Trust.GUESSED)):
            for name, is_overruled in self._named(kind).items():
                fs_hz = self._number(name)
                if fs_hz is not None and (kind is _RATE or fs_hz >= LEAST_GUESSED_HZ):
                    weight = Trust.GUESSED if is_overruled else trust
                    facts += loose_rate(fs_hz, _origin(name), weight)
        for name in self._named(_INTERVAL):
            if period := self._number(name):
                period *= seconds_per(last_part(name)) or 1
                facts += loose_rate(round(1 / max(period, 1e-12), 6), _origin(name), Trust.GUESSED)
        apart = (n for n in self.values if parent_of(n) not in self.homes and not is_auxiliary(n))
        for name in () if facts else (n for n in apart if _rest_of(n, _RATE) == []):
            facts += loose_rate(self._number(name) or 0, _origin(name), Trust.GUESSED)
        return facts

    def unclaimed_rates(self) -> dict[str, float]:
        """Such as ``fs_new``: rates that are named for no variable, so may be this one's."""
        return {
            name: fs_hz
            for name in self._in_scope()
            if (rest := _rest_of(name, _RATE))
            and self.owners.isdisjoint(rest)
            and (fs_hz := self._number(name))
        }

    def units(self, channels: int) -> tuple[Facts[str], list[str]]:
        """The unit of all channels, or else of each."""
        for name, is_overruled in self._named(_UNIT).items():
            texts = [text.strip() for text in as_texts(self.values[name])]
            if len(texts) == 1 and microvolts_per(texts[0]) and not is_overruled:
                return stated(texts[0], _origin(name)), [""] * channels
            if len(texts) == channels and not is_overruled:
                return (), texts
        suffix = re.search(r"_([um]v)$", self.name, re.I)
        return stated(suffix[1].lower()[0] + "V" if suffix else None, "its name"), [""] * channels

    def labels(self, channels: int) -> list[str]:
        found = (as_texts(self.values[name]) for name in self._named(_LABELS))
        return next((t for t in found if len(t) == channels > 1 and all(t)), [""] * channels)

    def spacing(self) -> Facts[float]:
        lengths = {name: self._number(name) or 0 for name in self._named(_SPACING)}
        known = [(mm, name) for name, mm in lengths.items() if _LEAST_SPACING_MM <= mm < np.inf]
        return stated(known[0][0], _origin(known[0][1])) if known else ()

    def _named(self, kind: re.Pattern[str]) -> dict[str, bool]:
        """The nearest variables of a kind, each with whether one named for the matrix overrules it.

        ``fs_emg`` is for the EMG, ``fs_force`` is not, and ``fs`` is for whatever has no other.
        """
        own = {*words_of(last_part(self.name)), "emg"}
        rests = {name: _rest_of(name, kind) for name in self._in_scope()}
        rests = {n: rest for n, rest in rests.items() if rest is not None and own.issuperset(rest)}
        nearest = max(map(len, map(parent_of, rests)), default=0)
        found = sorted(
            (n for n in rests if len(parent_of(n)) == nearest), key=lambda n: not rests[n]
        )
        return {name: bool(rests[found[0]] and not rests[name]) for name in found}

    def _in_scope(self) -> list[str]:
        return [name for name in self.values if f"{self.name}.".startswith(parent_of(name))]

    def _number(self, name: str) -> float | None:
        """One number, or the same for every channel, or one written as text."""
        value = self.values[name]
        if isinstance(value, str):
            found = re.fullmatch(r"\s*(\d{1,9}(?:\.\d+)?)\s*(?:hz|mm)?\s*", value, re.I)
            return float(found[1]) if found else None
        vector = as_matrix(value)
        if vector is None or min(vector.shape) > 1 or max(vector.shape) > limits.MOST_CHANNELS:
            return None
        numbers = np.unique(vector.values())
        return float(numbers[0]) if len(numbers) == 1 else None


def parent_of(name: str) -> str:
    return name[: name.rfind(".") + 1]


def last_part(name: str) -> str:
    return name.rpartition(".")[2]


def _origin(name: str) -> str:
    return f"its variable {name}"


@lru_cache(maxsize=4096)
def _rest_of(name: str, kind: re.Pattern[str]) -> list[str] | None:
    """The words of a name beside those that say its kind; None if it is not of that kind."""
    words = words_of(last_part(name)[:64])
    for length in range(len(words), 0, -1):
        for first in {0, len(words) - length}:
            if kind.fullmatch("".join(words[first : first + length])):
                return words[:first] + words[first + length :]
    return None
