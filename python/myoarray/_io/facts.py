"""What files say, each with its origin, and the one rule that weighs it against the user's word."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum
from typing import Generic, TypeAlias, TypeVar

from myoarray._model.errors import InputError

T_co = TypeVar("T_co", covariant=True)
T = TypeVar("T")

# Slower than any amplifier for EMG, or than the sensors beside it; faster than any sound card.
_LEAST_RATE_HZ, _MOST_RATE_HZ = 50.0, 250_000.0
LEAST_GUESSED_HZ = 800.0
"""A mere "frequency" below it is more likely that of the mains, or of a filter."""


class Trust(IntEnum):
    """Where facts disagree the higher one wins, and equals stop the reading."""

    GUESSED = 0
    """From words that may mean something else. Using it gives a warning; overruling it, none."""
    STATED = 1
    MEASURED = 2
    """Shown by the data themselves, against a value that is only nominal."""


@dataclass(frozen=True)
class Fact(Generic[T_co]):
    value: T_co | None
    """None if the file says something that cannot be used."""
    origin: str
    """A noun phrase, such as ``its header``. It is printed, so it holds no personal field."""
    trust: Trust = Trust.STATED
    doubt: str = ""
    """Why there is no value: a clause, such as ``its time column does not rise evenly``."""
    tolerance: float = 1e-3
    """Relative, for a number. The default is as far as people type rates and lengths."""

    def agrees(self, other: "Fact[object]") -> bool:
        if isinstance(self.value, int | float) and isinstance(other.value, int | float):
            tolerance = max(self.tolerance, other.tolerance)
            return math.isclose(self.value, other.value, rel_tol=tolerance)
        return self.value == other.value


Facts: TypeAlias = tuple[Fact[T], ...]
"""All that a file says on one matter, the most exact first."""


def stated(value: T | None, origin: str, trust: Trust = Trust.STATED) -> Facts[T]:
    """One fact, or none if the file is silent. Join several with ``+``."""
    return () if value is None else (Fact(value, origin, trust),)


def doubted(origin: str, doubt: str) -> Facts[T]:
    """The file touches the matter, but leaves it open. The user hears why, unless it is settled."""
    return (Fact(None, origin, doubt=doubt),)


def loose_rate(
    fs_hz: float, origin: str, trust: Trust = Trust.STATED, tolerance: float = 1e-3
) -> Facts[float]:
    """A rate from free text or a variable's name; it counts only if EMG could have it."""
    if _LEAST_RATE_HZ <= fs_hz <= _MOST_RATE_HZ:
        return (Fact(fs_hz, origin, trust, tolerance=tolerance),)
    return doubted(origin, f"{origin} would mean {fs_hz:g} Hz, which is no rate for EMG")


def likeliest(facts: Facts[T]) -> T | None:
    """The value that `Matter.weigh` gives unasked; None where it would give none, or refuse."""
    best = _most_trusted(facts)
    is_settled = best and all(fact.agrees(best[0]) for fact in best)
    return _most_exact(facts, best[0]).value if is_settled else None


@dataclass(frozen=True)
class Matter(Generic[T]):
    """Something that both a file and an option can say."""

    name: str
    option: str
    """As messages name it, such as ``--fs-hz (fs_hz=)``."""
    show: Callable[[T], str]

    def weigh(
        self, facts: Facts[T], asked: T | None, warn: Callable[[str], None]
    ) -> Fact[T] | None:
        """The fact to go by: the user's, or else the most trusted. None if there is no value."""
        best = _most_trusted(facts)
        if asked is not None:
            given = Fact(asked, self.option.split()[0])
            if best and best[0].trust > Trust.GUESSED and not any(map(given.agrees, best)):
                warn(
                    f"It says {self.text(best[0])} ({best[0].origin}); "
                    f"using {self.text(given)} as asked."
                )
            return given
        if not best:
            return None
        if rival := next((fact for fact in best if not fact.agrees(best[0])), None):
            raise InputError(
                f"The {self.name} is in doubt: {self._both(best[0], rival)}. "
                f"Give it with {self.option}."
            )
        chosen = _most_exact(facts, best[0])
        firm = (fact for fact in facts if fact.value is not None and fact.trust > Trust.GUESSED)
        if rival := next((fact for fact in firm if not fact.agrees(best[0])), None):
            warn(
                f"The {self.name} is in doubt: {self._both(rival, chosen)}. Using "
                f"{self.text(chosen)}; if that is wrong, give {self.option}."
            )
        elif chosen.trust == Trust.GUESSED:
            warn(
                f"Taking {self.text(chosen)}, from {chosen.origin}, as the {self.name}. "
                f"If that is wrong, give {self.option}."
            )
        return chosen

    def text(self, fact: Fact[T]) -> str:
        return fact.doubt if fact.value is None else self.show(fact.value)

    def _both(self, first: Fact[T], second: Fact[T]) -> str:
        return f"{first.origin} says {self.text(first)} and {second.origin} {self.text(second)}"


def doubts_in(facts: Facts[object]) -> str:
    return "; ".join(dict.fromkeys(fact.doubt for fact in facts if fact.doubt))


def _most_trusted(facts: Facts[T]) -> list[Fact[T]]:
    known = [fact for fact in facts if fact.value is not None]
    return [fact for fact in known if fact.trust == max(each.trust for each in known)]


def _most_exact(facts: Facts[T], best: Fact[T]) -> Fact[T]:
    """A measurement that bears out a stated value leaves that value standing."""
    least = min(best.trust, Trust.STATED)
    return next((f for f in facts if f.trust >= least and f.agrees(best)), best)
