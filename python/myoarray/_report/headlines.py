"""The four numbers that come first."""

import math
from dataclasses import dataclass

from myoarray._analysis.analysis import Analysis
from myoarray._analysis.unit_verdict import sure_units
from myoarray._distribution import VelocityDistribution
from myoarray._output.wording import MISSING, in_ascii, interval, number
from myoarray._units.results import MotorUnits
from myoarray._velocity.contraction_tables import fatigue_trends, measured
from myoarray._velocity.track import VelocityTrack


@dataclass(frozen=True)
class Headline:
    label: str
    value: str = MISSING
    unit: str = ""
    detail: str = ""

    def as_text(self) -> str:
        if self.value == MISSING:
            return self.detail
        amount = f"{self.value} {self.unit}".rstrip()
        return in_ascii(f"{amount} ({self.detail})")


def headlines(analysis: Analysis) -> list[Headline]:
    return [
        _velocity(analysis.valid_track),
        _fatigue(analysis.valid_track),
        _spread(analysis.distribution),
        _units(analysis.units),
    ]


def _velocity(track: VelocityTrack | None) -> Headline:
    label = "Conduction velocity"
    if track is None:
        return Headline(label, detail="not measured")
    low, high = track.median_interval_m_s
    detail = f"median; 95 % interval {low:.2f} to {high:.2f}"
    if len(each := [contraction.median_m_s for contraction in measured(track)]) > 1:
        detail += f"; {len(each)} contractions of {min(each):.2f} to {max(each):.2f}"
    return Headline(label, number(track.median_m_s), "m/s", detail)


def _fatigue(track: VelocityTrack | None) -> Headline:
    label = "Change in velocity"
    if track is None:
        return Headline(label, detail="not measured")
    if (shown := fatigue_trends(track)) is None:
        return Headline(label, detail=f"given for each of {len(measured(track))} contractions")
    trend = shown[1]["cv_m_s"]
    if not math.isfinite(trend.slope_per_s):
        return Headline(label, detail="not measured")
    low, high = trend.slope_interval_pct_per_s
    finding = "falling" if high < 0 else "rising" if low > 0 else "no clear change"
    detail = f"{finding}; 95 % CI {interval((low, high))}"
    if math.isnan(low):
        detail = "too few epochs to be sure"
    for only in measured(track):
        if only.steady_s is None:
            detail = f"{finding}, but the effort is not steady"
        elif not track.steady[track.valid].all():
            detail += "; steady part"
    return Headline(label, number(trend.slope_pct_per_s, signed=True), "% per s", detail)


def _spread(distribution: VelocityDistribution | None) -> Headline:
    label = "Spread of velocities"
    if distribution is None:
        return Headline(label, detail="not measured")
    quantiles = distribution.quantiles_m_s
    detail = f"SD, at most; 90 % from {quantiles[0.05]:.1f} to {quantiles[0.95]:.1f}"
    return Headline(label, number(distribution.sd_m_s), "m/s", detail)


def _units(units: MotorUnits | None) -> Headline:
    label = "Motor units"
    if units is None:
        return Headline(label, detail="not sought")
    if not units:
        return Headline(label, "0", detail="none met the criteria")
    rates = [unit.mean_rate_hz for unit in units]
    span = " to ".join(dict.fromkeys(f"{rate:.1f}" for rate in (min(rates), max(rates))))
    return Headline(label, str(len(units)), detail=f"{len(sure_units(units))} sure; at {span} Hz")
