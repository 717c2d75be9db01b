"""Whether to trust the conduction velocity, and why."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Literal

import numpy as np

from myoarray._analysis.analysis import Analysis
from myoarray._output.wording import counted, sentence
from myoarray._prepare.description import lost_s
from myoarray._prepare.quality import SignalQuality
from myoarray._units.results import MotorUnits
from myoarray._velocity.track import VelocityTrack

_FEWEST_EPOCHS = 5  # fewer give a slope no interval
_LEAST_VALID_SHARE = 0.5  # under it, the median speaks for a minority of the contraction
_MOST_RELATIVE_ERROR = 0.05  # of an epoch: half of what gets it rejected
_MOST_FAULTY_SHARE = 0.25  # of the channels; more points to a loose array or reference
_MOST_DISAGREEMENT = 0.15  # the methods weight the units differently, so they never quite agree
_FEWEST_UNITS = 3  # for a median that one odd unit cannot set
_TITLES = {
    "good": "The velocity passed every check",
    "doubtful": "Treat the velocity with care",
    "none": "No conduction velocity could be measured",
}


@dataclass(frozen=True)
class Check:
    passed: bool
    text: str


@dataclass(frozen=True)
class Verdict:
    level: Literal["good", "doubtful", "none"]
    checks: tuple[Check, ...]
    """The failed ones first."""

    @property
    def title(self) -> str:
        return _TITLES[self.level]

    @property
    def doubts(self) -> tuple[str, ...]:
        return tuple(check.text for check in self.checks if not check.passed)


def judge(analysis: Analysis, reading_warnings: Iterable[str] = ()) -> Verdict:
    track = analysis.track
    messages = (*reading_warnings, *analysis.warnings, *(track.cautions if track else ()))
    of_units = () if analysis.units is None else analysis.units.cautions  # they have a verdict too
    checks = [Check(False, text) for text in dict.fromkeys(messages) if text not in of_units]
    if analysis.quality is not None:
        checks.append(_channels(analysis.quality, analysis.recording.channels))
    if track is None or not track.valid.any():
        failed = [check for check in checks if not check.passed]
        return Verdict("none", (Check(False, why_no_velocity(analysis)), *failed))
    checks += [*_epochs(track), *_agreement(track, analysis)]
    checks.sort(key=lambda check: check.passed)
    return Verdict("good" if checks[0].passed else "doubtful", tuple(checks))


def why_no_velocity(analysis: Analysis) -> str:
    if analysis.track is None:
        return analysis.track_reason
    return sentence(Counter(analysis.track.reason).most_common(1)[0][0])


def unit_velocities(units: MotorUnits | None) -> list[float]:
    return [unit.cv_m_s for unit in units or () if math.isfinite(unit.cv_m_s)]


def _channels(quality: SignalQuality, channels: int) -> Check:
    """Faults that were left out do no harm, unless they leave little."""
    bad, lost = len(quality.bad_channels), lost_s(quality.losses)
    briefly = f" (passing faults are left out, {lost:.1f} s in all)" if lost else ""
    return Check(
        bad <= _MOST_FAULTY_SHARE * channels,
        f"{channels - bad} of {counted(channels, 'channel')} can be used{briefly}.",
    )


def _epochs(track: VelocityTrack) -> Iterator[Check]:
    # Rest has no velocity to lose.
    active = (track.contraction > 0) | track.valid
    valid, total = int(track.valid.sum()), int(active.sum())
    text = f"{valid} of {counted(total, 'epoch')}{'' if active.all() else ' of contraction'} passed"
    if valid < _LEAST_VALID_SHARE * total:
        yield Check(False, f"Only {text}.")
    elif valid < _FEWEST_EPOCHS:
        yield Check(False, f"{text}, but those are few: record longer, or lower --epoch-s.")
    else:
        yield Check(True, f"{text}.")
    error_m_s = float(np.median(track.se_m_s[track.valid]))
    yield Check(
        error_m_s <= _MOST_RELATIVE_ERROR * track.median_m_s,
        f"An epoch's standard error is typically {error_m_s:.2f} m/s "
        f"({100 * error_m_s / track.median_m_s:.1f} %).",
    )


def _agreement(track: VelocityTrack, analysis: Analysis) -> Iterator[Check]:
    others = {}
    if analysis.distribution is not None:
        others["The distribution's median"] = analysis.distribution.quantiles_m_s[0.5]
    if len(speeds := unit_velocities(analysis.units)) >= _FEWEST_UNITS:
        others["The motor units' median"] = float(np.median(speeds))
    for name, cv_m_s in others.items():
        apart = abs(cv_m_s / track.median_m_s - 1)
        agrees = apart <= _MOST_DISAGREEMENT
        verb = f"is within {math.ceil(100 * apart)} %" if agrees else f"is {100 * apart:.0f} % off"
        yield Check(agrees, f"{name}, {cv_m_s:.2f} m/s, {verb}.")
