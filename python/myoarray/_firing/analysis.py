"""From motor units and their recording to the measures of each contraction."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from myoarray._firing import delta_f, rates
from myoarray._firing.coherence import pool_measures
from myoarray._firing.rates import NO_FORCE, NO_PLATEAU, Measured, Scene
from myoarray._firing.results import ContractionFiring, FiringMeasures, UnitFiring
from myoarray._firing.tables import FORCE_MEASURES, POOL_MEASURES, UNIT_MEASURES
from myoarray._model.arrays import FloatArray, IntArray, read_only
from myoarray._model.checks import as_reals, require_integer, require_positive
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording
from myoarray._prepare.contractions import Effort
from myoarray._prepare.mask import stretches
from myoarray._prepare.prepared import Prepared
from myoarray._units.comparison import is_same_unit
from myoarray._units.criteria import SURE, Criteria
from myoarray._units.measures import sustained_span
from myoarray._units.origin import require_own_signal
from myoarray._units.values import UnitSet, require_source, require_units

_STEP_S = 0.02  # of the smoothed rates
_REST_S = 1.0  # without EMG, a silence of all units this long parts two contractions
_NOTABLE_OFFSET = 0.1  # of the peak force, at rest
_STIMULATED = "the contraction is stimulated"


def firing_measures(
    units: UnitSet,
    recording: Recording | None = None,
    *,
    plateau_s: ArrayLike | None = None,
    max_force: float | None = None,
    min_accuracy: float = SURE,
    group_size: int | None = None,
) -> FiringMeasures:
    """Thresholds, rates, delta F, coherence and common input, for each contraction.

    A measure that a contraction does not suit is NaN, and ``reasons`` says why.

    Parameters
    ----------
    units : MotorUnits
    recording : Recording, optional
        The one that was decomposed. It gives the contractions, their plateaus and
        ``aux["force"]``. Without it, contractions are parted where all units rest.
    plateau_s : (start, stop) or a list of them, optional
        In seconds on the recording's clock. Each replaces the plateau of its contraction.
    max_force : float, optional
        The maximal voluntary force in the trace's unit, for thresholds in per cent.
    min_accuracy : float
        Units below it are left out, and so are duplicates and irregular units of unknown
        accuracy. 0 keeps all.
    group_size : int, optional
        The units in each of the two groups for coherence, which grows with it; by default half
        of those that fire throughout. Fix it to compare recordings.

    Returns
    -------
    FiringMeasures

    Raises
    ------
    InputError
        If the recording is not the units' own, or a plateau does not lie in one contraction.

    Examples
    --------
    >>> grid, ramps = ma.Grid.rectangular(6, 3, ied_mm=8), [0, 30, 30, 30, 0]
    >>> sim = ma.simulate(grid, duration_s=8, contraction_pct=ramps, units=2, depth_mm=3)
    >>> units = ma.decompose(sim.recording, rounds=2)
    >>> (contraction,) = ma.firing_measures(units, sim.recording, max_force=100).contractions
    >>> [unit.recruitment_pct > 15 for unit in contraction.units]
    [False, True]
    """
    require_units(units=units)
    prepared = None
    if recording is not None:
        require_source(units, recording)
        require_own_signal(units, prepared := Prepared(recording))
    return measure_firing(units, prepared, plateau_s, max_force, min_accuracy, group_size)


def measure_firing(
    units: UnitSet,
    prepared: Prepared | None,
    plateau_s: ArrayLike | None = None,
    max_force: float | None = None,
    min_accuracy: float = SURE,
    group_size: int | None = None,
) -> FiringMeasures:
    """`firing_measures`, for a recording that is prepared already."""
    check_firing_options(plateau_s, max_force, min_accuracy, group_size)
    left_out = _left_out(units, min_accuracy) if min_accuracy else {}
    efforts = (prepared.contractions if prepared else ()) or _efforts_of(units)
    between_s = [(before.stop_s + after.start_s) / 2 for before, after in pairwise(efforts)]
    cuts = [0, *(round((t - units.start_s) * units.fs_hz) for t in between_s), units.samples]
    cuts_s = units.start_s + np.array(cuts) / units.fs_hz
    if plateau_s is not None:
        efforts = _with_plateaus(efforts, cuts_s, plateau_s)
    force = prepared.recording.aux.get("force") if prepared else None
    lost_s = _lost_s(units, prepared)
    contractions = []
    for effort, (first, last) in zip(efforts, pairwise(cuts), strict=False):
        time_s = units.start_s + np.arange(first, last + 1) / units.fs_hz
        own, peak = None, 0.0
        if force is not None:
            own = np.nan_to_num(
                force[first:last].astype(float), nan=np.nan, posinf=np.nan, neginf=np.nan
            )
            peak = max(np.nanmax(own, initial=0), np.nanmin(own, initial=0), key=abs)
        scene = Scene(
            span_s=(float(time_s[0]), float(time_s[-1])),
            steady_s=effort.steady_s,
            lost_s=lost_s,
            time_s=time_s[:-1],
            force=own,
            peak_force=float(peak),
            max_force=max_force,
        )
        trains = [u.discharges[(u.discharges >= first) & (u.discharges < last)] for u in units]
        contractions.append(_contraction(units, trains, left_out, effort, scene, group_size))
    return FiringMeasures(tuple(contractions), left_out, _force_cautions(prepared))


def check_firing_options(
    plateau_s: ArrayLike | None = None,
    max_force: float | None = None,
    min_accuracy: float = SURE,
    group_size: int | None = None,
) -> None:
    """For callers to refuse them before they decompose."""
    if plateau_s is not None:
        _spans(plateau_s)
    if max_force is not None:
        require_positive(max_force=max_force)
    if group_size is not None:
        require_integer(group_size=group_size, at_least=1)
    if not (isinstance(min_accuracy, Real) and 0 <= min_accuracy <= 1):
        raise InputError(f"min_accuracy must be from 0 to 1, got {min_accuracy!r}.")


def _spans(plateau_s: ArrayLike) -> FloatArray:
    spans_s = np.atleast_2d(as_reals("plateau_s", plateau_s, np.float64))
    if spans_s.shape[1:] != (2,) or not (spans_s[:, 0] < spans_s[:, 1]).all():
        raise InputError("plateau_s must be (start, stop) in seconds, or a list of such pairs.")
    return spans_s


def _contraction(
    units: UnitSet,
    trains: list[IntArray],
    left_out: Mapping[int, str],
    effort: Effort,
    scene: Scene,
    group_size: int | None,
) -> ContractionFiring:
    is_evoked = effort.found_from == "stimuli"
    trains_s, measured = {}, list[Measured]()
    for index, train in enumerate(trains):
        span = sustained_span(train, units.fs_hz)
        why = _STIMULATED if is_evoked else left_out.get(index)
        measured.append(dict.fromkeys(UNIT_MEASURES, why or "there is no sustained firing"))
        if span and not why:
            own_s = units.start_s + train[(train >= span[0]) & (train <= span[1])] / units.fs_hz
            trains_s[index] = own_s
            measured[index] |= rates.threshold_measures(own_s, scene, at_end=False)
            measured[index] |= rates.threshold_measures(own_s, scene, at_end=True)
            measured[index] |= rates.steady_measures(own_s, scene.steady_s)

    time_s = np.arange(scene.span_s[0], scene.span_s[1] + 2 * _STEP_S, _STEP_S)
    rates_hz = np.full((len(trains), len(time_s)), np.nan)
    for index, own_s in trains_s.items():
        rates_hz[index] = rates.smoothed_rate_hz(own_s, time_s)
    drive = np.nansum(rates_hz, axis=0)
    if scene.force is not None and effort.found_from == "force":
        drive = np.interp(time_s, scene.time_s, scene.force) * np.sign(scene.peak_force)
    unsuited = delta_f.why_unsuited(time_s, drive, (effort.start_s, effort.stop_s), scene.steady_s)
    spans_s = {index: (own_s[0], own_s[-1]) for index, own_s in trains_s.items()}
    controls: dict[int, dict[int, float]] = {}
    for index in trains_s:
        ends = measured[index]["recruitment_s"], measured[index]["derecruitment_s"]
        why = unsuited or next((end for end in ends if isinstance(end, str)), "")
        controls[index] = {} if why else delta_f.by_control(index, spans_s, time_s, rates_hz)
        values = list(controls[index].values())
        mean_hz = float(np.mean(values)) if values else why or "no unit is a valid control"
        measured[index]["delta_f_hz"] = mean_hz

    pool = dict.fromkeys(POOL_MEASURES, _STIMULATED)
    if not is_evoked:
        pool = pool_measures(trains_s, scene, units.fs_hz, group_size)
    return ContractionFiring(
        start_s=effort.start_s,
        stop_s=effort.stop_s,
        steady_s=scene.steady_s,
        units=tuple(
            UnitFiring(discharges=len(train), delta_f_controls=controls.get(i, {}), **_fields(own))
            for i, (train, own) in enumerate(zip(trains, measured, strict=True))
        ),
        time_s=read_only(time_s),
        smoothed_rate_hz=read_only(rates_hz),
        **_fields(_steadiness(scene) | pool),
    )


def _fields(measured: Mapping[str, Any]) -> dict[str, Any]:
    """The values, and the reasons of the rest, which keep their default of NaN."""
    reasons = {name: why for name, why in measured.items() if isinstance(why, str)}
    return {name: v for name, v in measured.items() if name not in reasons} | {"reasons": reasons}


def _left_out(units: UnitSet, min_accuracy: float) -> dict[int, str]:
    """A unit that another program found twice would count twice, and pass for common input."""
    doubts, kept = {}, list[IntArray]()
    for index, unit in enumerate(units):
        if unit.accuracy < min_accuracy:
            doubts[index] = f"the accuracy is under {min_accuracy:g}"
        elif math.isnan(unit.accuracy) and unit.interval_cov > Criteria.max_interval_cov:
            doubts[index] = "the train is irregular and of unknown accuracy"
        elif any(is_same_unit(train, unit.discharges, units.fs_hz) for train in kept):
            doubts[index] = "the train repeats an earlier one"
        else:
            kept.append(unit.discharges)
    return doubts


def _steadiness(scene: Scene) -> Measured:
    if scene.force is None or scene.steady_s is None:
        return dict.fromkeys(FORCE_MEASURES, NO_FORCE if scene.force is None else NO_PLATEAU)
    held = scene.force[slice(*np.searchsorted(scene.time_s, scene.steady_s))]
    held = held[np.isfinite(held)]
    if len(held) < 2 or not (np.ptp(held) and held.mean()):
        return dict.fromkeys(FORCE_MEASURES, "the force is missing or flat on the plateau")
    mean = float(held.mean())
    return {"steady_force": mean, "force_cov": float(held.std(ddof=1)) / abs(mean)}


def _efforts_of(units: UnitSet) -> tuple[Effort, ...]:
    """From the discharges alone. They have no plateau."""
    samples = np.sort(np.concatenate([[], *(unit.discharges for unit in units)]))
    times_s = units.start_s + samples / units.fs_hz
    bouts = np.split(times_s, np.flatnonzero(np.diff(times_s) > _REST_S) + 1)
    return tuple(Effort(float(b[0]), float(b[-1]), None, "emg") for b in bouts if len(b) > 2)


def _with_plateaus(
    efforts: Sequence[Effort], cuts_s: FloatArray, plateau_s: ArrayLike
) -> tuple[Effort, ...]:
    given: dict[int, tuple[float, float]] = {}
    for start_s, stop_s in _spans(plateau_s).tolist():
        index = int(np.searchsorted(cuts_s, start_s, side="right")) - 1
        if not 0 <= index < len(efforts) or stop_s > cuts_s[index + 1] or index in given:
            spans = ", ".join(f"{e.start_s:.1f} to {e.stop_s:.1f} s" for e in efforts) or "none"
            raise InputError(
                f"The plateau from {start_s:g} to {stop_s:g} s must lie in one contraction, and be "
                f"its only one. The contractions are: {spans}."
            )
        given[index] = start_s, stop_s
    return tuple(replace(e, steady_s=given.get(i, e.steady_s)) for i, e in enumerate(efforts))


def _lost_s(units: UnitSet, prepared: Prepared | None) -> FloatArray:
    if prepared is None:
        return np.empty((0, 2))
    used = [channel for channel in prepared.good if channel not in units.bad_channels]
    lost = stretches(prepared.mask.lost[used].sum(axis=0) > 0)
    return units.start_s + prepared.mask.edges[lost] / units.fs_hz


def _force_cautions(prepared: Prepared | None) -> tuple[str, ...]:
    if prepared is None or "force" not in prepared.recording.aux or not prepared.contractions:
        return ()
    if any(effort.found_from == "emg" for effort in prepared.contractions):
        return ("The force does not follow the EMG, so thresholds and steadiness may mean little.",)
    recording, force = prepared.recording, prepared.recording.aux["force"]
    time_s = recording.start_s + np.arange(recording.samples) / recording.fs_hz
    at_rest = np.isfinite(force)
    peak = abs(force[at_rest]).max(initial=0)
    for effort in prepared.contractions:
        at_rest[slice(*np.searchsorted(time_s, [effort.start_s, effort.stop_s]))] = False
    if at_rest.any() and abs(offset := np.median(force[at_rest])) > _NOTABLE_OFFSET * peak:
        return (
            f"The force is {offset:.3g} at rest. Thresholds and steadiness take it as recorded, "
            "so subtract that offset first.",
        )
    return ()
