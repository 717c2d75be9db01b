"""Whether to trust the motor units, and why."""

from dataclasses import dataclass

from myoarray._analysis.verdict import Check, Verdict
from myoarray._output.wording import counted
from myoarray._units.cautions import FOLLOWED
from myoarray._units.criteria import SURE
from myoarray._units.values import UnitSet

_LEAST_SURE_SHARE = 2 / 3  # every search ends in a few faint units; more than a third is a sign
_TITLES = {
    "good": "Most motor units are sure",
    "doubtful": "Treat the motor units with care",
    "none": "No motor unit was found",
}


@dataclass(frozen=True)
class UnitVerdict(Verdict):
    @property
    def title(self) -> str:
        return _TITLES[self.level]


def sure_units(units: UnitSet) -> list[int]:
    return [index for index, unit in enumerate(units) if unit.accuracy >= SURE]


def least_sure(units: UnitSet) -> int:
    return min(range(len(units)), key=lambda index: units[index].accuracy)


def judge_units(units: UnitSet) -> UnitVerdict:
    checks = [Check(caution == FOLLOWED, caution) for caution in units.cautions]
    if not units:
        return UnitVerdict("none", tuple(checks))
    sure = len(sure_units(units))
    text = (
        f"{sure} of {counted(len(units), 'unit')} can be expected to agree with the true "
        f"discharges by {100 * SURE:.0f} % or more."
    )
    if sure < len(units):
        text += " Edit the others, or leave them out."
    checks.insert(0, Check(sure >= _LEAST_SURE_SHARE * len(units), text))
    checks.sort(key=lambda check: check.passed)
    return UnitVerdict("good" if checks[0].passed else "doubtful", tuple(checks))
