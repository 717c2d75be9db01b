"""The results of `firing_measures`. Forces are in the unit of the recording's trace."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from myoarray._firing import tables
from myoarray._model.arrays import FloatArray, IntArray
from myoarray._model.views import data_frame
from myoarray._output.wording import counted


@dataclass(frozen=True, kw_only=True)
class UnitFiring:
    """One unit in one contraction.

    Rates leave out intervals under 15 ms, and those from 250 ms, or 400 ms at either end.

    Attributes
    ----------
    discharges : int
        How many lie in the contraction and its share of the rest beside it.
    recruitment_s, derecruitment_s : float
        The first and the last discharge, strays left out, on the recording's clock.
    recruitment_force, derecruitment_force : float
        The force then, as recorded.
    recruitment_pct, derecruitment_pct : float
        The same in per cent of ``max_force``.
    recruitment_rate_hz, derecruitment_rate_hz : float
        The mean of one over each of the first three intervals, and of the last three.
    steady_rate_hz : float
        The mean of one over each interval on the plateau.
    steady_interval_cov : float
        SD over mean of the same intervals.
    delta_f_hz : float
        The smoothed rate of earlier units when this one starts, less their rate when it stops.
    delta_f_controls : mapping
        The delta F by each valid control unit, from 0; ``delta_f_hz`` is their mean.
    reasons : mapping
        For each measure that is NaN, why.
    """

    discharges: int
    recruitment_s: float = math.nan
    derecruitment_s: float = math.nan
    recruitment_force: float = math.nan
    derecruitment_force: float = math.nan
    recruitment_pct: float = math.nan
    derecruitment_pct: float = math.nan
    recruitment_rate_hz: float = math.nan
    derecruitment_rate_hz: float = math.nan
    steady_rate_hz: float = math.nan
    steady_interval_cov: float = math.nan
    delta_f_hz: float = math.nan
    delta_f_controls: Mapping[int, float] = field(default_factory=dict)
    reasons: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ContractionFiring:
    """All units in one contraction. Times are on the recording's clock.

    Attributes
    ----------
    start_s, stop_s : float
    steady_s : (start, stop) or None
        The plateau, as found or as given.
    units : tuple of UnitFiring
        One for each motor unit, in their order.
    time_s : array
    smoothed_rate_hz : array of shape (units, times)
        NaN where a unit is silent, and for one that is left out.
    steady_force : float
        The mean on the plateau, as recorded.
    force_cov : float
        Steadiness: SD over mean of the force on the plateau, neither filtered nor detrended.
    pooled_units : tuple of int
        Those that fire throughout the plateau, from 0. All that follows is of them.
    cumulative_train : array
        How many discharge at each sample of the plateau.
    group_size : int
    frequency_hz, coherence : array
        Between the cumulative trains of two groups of ``group_size`` units, over all such groups.
    coherence_limit : float
        Independent units exceed it at 5 % of the frequencies.
    coherence_delta, coherence_alpha, coherence_beta : float
        The means from 1 to 5, from 5 to 15 and from 15 to 35 Hz.
    common_input : float
        The proportion of common input (PCI), from 1 to 5 Hz. It does not grow with the number
        of units. It is the root of common over own power, and so can pass 1.
    reasons : mapping
        For each measure that is NaN, why.
    """

    start_s: float
    stop_s: float
    steady_s: tuple[float, float] | None
    units: tuple[UnitFiring, ...]
    time_s: FloatArray
    smoothed_rate_hz: FloatArray
    steady_force: float = math.nan
    force_cov: float = math.nan
    pooled_units: tuple[int, ...] = ()
    cumulative_train: IntArray = field(default_factory=lambda: np.empty(0, np.int64))
    group_size: int = 0
    frequency_hz: FloatArray = field(default_factory=lambda: np.empty(0))
    coherence: FloatArray = field(default_factory=lambda: np.empty(0))
    coherence_limit: float = math.nan
    coherence_delta: float = math.nan
    coherence_alpha: float = math.nan
    coherence_beta: float = math.nan
    common_input: float = math.nan
    reasons: Mapping[str, str] = field(default_factory=dict)

    def __repr__(self) -> str:
        return f"ContractionFiring({self.start_s:.1f} to {self.stop_s:.1f} s)"


@dataclass(frozen=True, repr=False, eq=False)
class FiringMeasures:
    """What `firing_measures` returns.

    Attributes
    ----------
    contractions : tuple of ContractionFiring
        In order of time. Each has its plateau, force steadiness, smoothed rates, coherence and
        common input, and in ``units`` the thresholds, rates and delta F of each motor unit.
    left_out : mapping
        The doubtful units, from 0, and why. Their measures are NaN.
    cautions : tuple of str
        Reasons to doubt even the measures that are given.

    Examples
    --------
    >>> sim = ma.simulate(ma.Grid.linear(8, ied_mm=8), units=2, depth_mm=3, lateral_mm=0)
    >>> firing = ma.firing_measures(ma.decompose(sim.recording, rounds=1), sim.recording)
    >>> firing.contractions[0].reasons["common_input"]
    'the plateau has under 8 s of usable signal'
    """

    contractions: tuple[ContractionFiring, ...]
    left_out: Mapping[int, str]
    cautions: tuple[str, ...]

    def to_dataframe(self) -> Any:
        """A pandas table with a row for each unit in each contraction, both counted from 1.

        The columns are those of a batch's ``firing.csv``. Needs pandas.
        """
        return data_frame(tables.FIRING_COLUMNS, tables.firing_rows(tables.firing_data(self)))

    def __repr__(self) -> str:
        parts = counted(len(self.contractions), "contraction"), counted(len(self.left_out), "unit")
        return "FiringMeasures({}, {} left out)".format(*parts)
