"""The analysis of a simulated recording, set beside its truth."""

from dataclasses import dataclass

import numpy as np

from myoarray._report.analysis import Analysis
from myoarray._simulation import Simulation
from myoarray._units.comparison import compare_units
from myoarray._units.results import MotorUnits
from myoarray._velocity.track import VelocityTrack
from myoarray._velocity.trend import fit_trend


@dataclass(frozen=True)
class Pair:
    key: str
    label: str
    estimate: float | list[int] | None
    truth: float | list[int]
    decimals: int = 0

    def cells(self) -> tuple[str, str, str]:
        return self.label, self._text(self.estimate), self._text(self.truth)

    def _text(self, value: float | list[int] | None) -> str:
        if isinstance(value, list):
            return ", ".join(map(str, value)) or "none"
        return "-" if value is None or np.isnan(value) else f"{value:.{self.decimals}f}"


def beside_truth(analysis: Analysis, truth: Simulation) -> list[Pair]:
    pairs = []
    if analysis.track is not None and analysis.track.valid.any():
        pairs += _velocity_pairs(analysis.track, truth)
    if analysis.units is not None:
        pairs += _unit_pairs(analysis.units, truth)
    return pairs


def _velocity_pairs(track: VelocityTrack, truth: Simulation) -> list[Pair]:
    true_m_s = np.where(track.valid, truth.cv_at(track.time_s), np.nan)
    numbers = truth.recording.channel_numbers
    return [
        Pair("median_m_s", "Conduction velocity, m/s", track.median_m_s, np.nanmedian(true_m_s), 2),
        Pair(
            "slope_m_s_per_s",
            "Its slope, m/s per s",
            track.slope_m_s_per_s,
            fit_trend(track.time_s, true_m_s).slope_per_s,
            4,
        ),
        Pair(
            "innervation_zone_mm",
            "Innervation zone, mm",
            track.innervation_zone_mm,
            truth.innervation_zone_mm,
        ),
        Pair(
            "bad_channels",
            "Bad channels",
            [numbers[c] for c in sorted(track.quality.bad_channels)],
            [numbers[c] for c in sorted(truth.bad_channels)],
        ),
    ]


def _unit_pairs(units: MotorUnits, truth: Simulation) -> list[Pair]:
    """The surface sees only the largest units, so those found are compared with their own twins."""
    matches = compare_units(units, [unit.discharges for unit in truth.units]).matches
    pairs = [Pair("units", "Motor units (found, active)", len(units), len(truth.units))]
    twins = [(units[match.first], truth.units[match.second]) for match in matches]
    if twins:
        counts = np.sum([[len(unit.discharges) for unit in twin] for twin in twins], axis=0)
        agreement_pct = 100 * sum(match.agreement for match in matches) / len(units)
        pairs += [
            Pair("discharges", "Discharges of those found", counts[0], counts[1]),
            Pair("agreement_pct", "Their agreement with the truth, %", agreement_pct, 100, 1),
        ]
    return pairs
