"""The analysis of a simulated recording, set beside its truth."""

from dataclasses import dataclass

import numpy as np

from myoarray._analysis.analysis import Analysis
from myoarray._output.wording import number
from myoarray._simulation import Simulation
from myoarray._units.comparison import compare_units
from myoarray._units.results import MotorUnits
from myoarray._velocity.track import VelocityTrack
from myoarray._velocity.trend import fit_trend

_RIGHT_AGREEMENT = 0.9  # the usual mark for an accurately found discharge train


@dataclass(frozen=True)
class Pair:
    key: str
    label: str
    estimate: float | list[int] | None
    truth: float | list[int] | None
    decimals: int = 0

    def cells(self) -> tuple[str, str, str]:
        return self.label, self._text(self.estimate), self._text(self.truth)

    def _text(self, value: float | list[int] | None) -> str:
        if isinstance(value, list):
            return ", ".join(map(str, value)) or "none"
        return number(value, self.decimals)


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
    """Only the largest units can be seen at the skin: what counts is that those found are true."""
    matches = compare_units(units, [unit.discharges for unit in truth.units]).matches
    right = [match for match in matches if match.agreement >= _RIGHT_AGREEMENT]
    return [
        Pair("units", "Motor units (found; active)", len(units), len(truth.units)),
        Pair("right_units", "Found with 90 % agreement or more", len(right), None),
        Pair(
            "discharges",
            "Discharges of these",
            sum(len(units[match.first].discharges) for match in right),
            sum(len(truth.units[match.second].discharges) for match in right),
        ),
    ]
