"""The one step that settles rate, unit, montage and grid, from the file's facts and the options."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from myoarray._io.choices import Choices
from myoarray._io.contents import Group, Source, microvolts_per
from myoarray._io.facts import Fact, Facts, Matter, T, doubts_in
from myoarray._io.placing import placed
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.recording import Montage

_UNIT_NAMES = {1e-3: "nV", 1.0: "uV", 1e3: "mV", 1e6: "V"}

RATE = Matter[float]("sampling rate", "--fs-hz (fs_hz=)", "{:g} Hz".format)
UNIT = Matter[float](
    "unit", "--unit (unit=)", lambda size: _UNIT_NAMES.get(size, f"{size:g} uV a count")
)
MONTAGE = Matter[Montage]("montage", "--montage (montage=)", str)


@dataclass(frozen=True)
class Settled:
    fs_hz: float
    microvolts: float
    """The size of one stored unit."""
    montage: Montage
    grid: Grid | None
    origins: dict[str, str | None]
    """Of ``fs_hz``, ``unit``, ``montage`` and ``grid``; None where nothing says."""
    set_aside: list[str]
    """What else the file says on them, and was overruled or could not be used."""


def settle(source: Source, group: Group, channels: Sequence[int], choices: Choices) -> Settled:
    """Warns where something is overruled or assumed in doubt, and refuses without a rate."""
    set_aside: list[str] = []

    def weigh(matter: Matter[T], facts: Facts[T], asked: T | None, usual: T | None) -> Fact[T]:
        chosen = matter.weigh(facts, asked, source.warn) or Fact(usual, "")
        if not chosen.origin and usual and (doubts := doubts_in(facts)):
            source.warn(
                f"The {matter.name} is taken as {matter.text(chosen)}, but {doubts}. "
                f"Give it with {matter.option}."
            )
        set_aside.extend(
            fact.doubt or f"{fact.origin} says {matter.text(fact)}"
            for fact in facts
            if not fact.agrees(chosen)
        )
        return chosen

    rate = weigh(RATE, group.rate, choices.fs_hz, None)
    if rate.value is None:
        doubts = doubts_in(group.rate)
        raise InputError(
            f"It holds {len(group.rows)} channels of {group.samples} samples, but no "
            f"sampling rate{doubts and f' ({doubts})'}. Give it with {RATE.option}."
        )
    sizes = tuple(
        Fact(microvolts_per(f.value or ""), f.origin, f.trust, f.doubt) for f in group.unit
    )
    scale = replace(UNIT, option="--gain-uv (gain_uv=)") if choices.gain_uv else UNIT
    unit = weigh(scale, sizes, choices.gain_uv or microvolts_per(choices.unit or ""), 1.0)
    montage = weigh(MONTAGE, group.montage, choices.montage, "monopolar")
    grid = placed(source, group, channels, choices)
    facts: dict[str, Fact[object]] = {"fs_hz": rate, "unit": unit, "montage": montage, "grid": grid}
    return Settled(
        rate.value,
        unit.value or 1.0,
        montage.value or "monopolar",
        grid.value,
        {name: fact.origin or None for name, fact in facts.items()},
        list(dict.fromkeys(set_aside)),
    )
