"""From a recording to a distribution of conduction velocities."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Literal, TypeAlias, get_args

import numpy as np

from myoarray._distribution.impulse import impulse_response
from myoarray._distribution.mixture import VELOCITY_M_S, fit_mixture
from myoarray._distribution.results import VelocityDistribution
from myoarray._distribution.spectra import CrossSpectra, cross_spectra, segment_samples
from myoarray._model.arrays import Float32Array, IntArray, read_only
from myoarray._model.checks import require_choice, require_integer
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording, require_recording
from myoarray._prepare.placement.finding import place
from myoarray._prepare.placement.lines import Run, require_grid, straight_lines
from myoarray._prepare.placement.result import Placement
from myoarray._prepare.prepared import Prepared

Method: TypeAlias = Literal["mixture", "impulse_response"]

_SHORTEST_S = 2.0  # seven segments; with fewer, chance coherence passes for spread
_LOWEST_RATE_HZ = 500.0  # as for conduction velocity
_FEWEST_CHANNELS = 3  # double differentials: two have one phase, which cannot show a spread
_MOST_CHANNELS = 12  # a longer run is split: over such distances waveforms change
_LEAST_WEIGHT = 0.7  # of a double differential, 1 at best; below, it has lost half its power
_FEWEST_RESAMPLES, _MOST_RESAMPLES = 20, 10_000  # fewer cannot show 95 %; more only take time
_ARTEFACT_POWER = 4.0  # times the 90th percentile of the segments' power
_LEAST_FIT = 0.5  # real holds reach 0.75
_LEAST_TRAVELLING = 0.1  # of the power; real holds reach 0.8
_MOST_OUT_OF_RANGE = 0.2  # of the power; more than a tail means a wrong spacing or no waves
_WIDENING_DEG = 8.0  # from here on, the angle adds as much spread as a muscle has
_PAPERS_DISTANCE_MM = 10.0  # between the two bipolar channels of Hassan et al. 2013


def velocity_distribution(
    recording: Recording,
    *,
    channels: Sequence[int] | None = None,
    placement: Placement | None = None,
    method: Method = "mixture",
    bootstrap: int = 100,
    seed: int = 0,
) -> VelocityDistribution:
    """The distribution of conduction velocities, weighted by power at the skin.

    Parameters
    ----------
    recording
        2 s of contraction or more, best 10 s, on 5 electrodes in a line, best 8.
    channels
        One line of electrodes in spatial order, from 0. By default, the cleanest of those that
        `conduction_velocity` chooses.
    placement
        From `find_placement`: the same channels as in other trials.
    method
        ``"impulse_response"`` gives the density of Hassan et al. 2013 instead, for comparison.
    bootstrap
        The number of resamples behind the mixture's band; 0 for none.
    seed
        Random seed of the resampling.

    Returns
    -------
    VelocityDistribution
        If travelling waves do not explain the signals it is not ``valid``, and has a ``reason``.

    Raises
    ------
    InputError
        If the grid is missing or too small, the rate too low, or the recording too short.

    Examples
    --------
    >>> rec = ma.simulate(ma.Grid.linear(8, ied_mm=8), duration_s=3, units=12).recording
    >>> round(ma.velocity_distribution(rec, bootstrap=0).mean_m_s)
    4
    """
    require_recording(recording)
    require_choice("method", method, get_args(Method))
    require_integer(bootstrap=bootstrap, seed=seed, at_least=0)
    if bootstrap and not _FEWEST_RESAMPLES <= bootstrap <= _MOST_RESAMPLES:
        raise InputError(
            f"bootstrap must be 0, or from {_FEWEST_RESAMPLES} to {_MOST_RESAMPLES}; "
            f"got {bootstrap}."
        )
    check_size(recording, channels, method)  # refuse before the work
    prepared = Prepared(recording)
    return distribution_of(prepared, place(prepared, channels, placement), method, bootstrap, seed)


def distribution_of(
    prepared: Prepared,
    placement: Placement,
    method: Method = "mixture",
    bootstrap: int = 100,
    seed: int = 0,
) -> VelocityDistribution:
    """`velocity_distribution` of a prepared and placed recording that passed `check_size`."""
    if not placement.runs:
        return _none(method, placement.reason)
    if method == "mixture":
        result = _from_mixture(prepared, placement, bootstrap, seed)
    else:
        result = _from_impulse_responses(prepared, placement)
    if not result.valid:
        return result
    cautions = placement.cautions
    if method == "mixture" and (off_deg := placement._scale.off_fibres_deg) >= _WIDENING_DEG:
        cautions += (
            f"The channels lie {off_deg:.0f} degrees off the fibres. The distribution's mean "
            "allows for that, but its width is overstated, up to threefold.",
        )
    return replace(result, cautions=cautions)


def check_size(recording: Recording, channels: Sequence[int] | None, method: Method) -> None:
    fewest = _FEWEST_CHANNELS if method == "mixture" else 2
    grid = require_grid(recording.grid)
    if recording.fs_hz < _LOWEST_RATE_HZ:
        raise InputError(
            f"A rate of {recording.fs_hz:g} Hz is too low for a velocity distribution. "
            "Check fs_hz (--fs-hz), or record at 1000 Hz or more."
        )
    if recording.duration_s < _SHORTEST_S:
        raise InputError(
            f"The signal lasts {recording.duration_s:.3g} s, too short for a velocity distribution."
            f" It needs {_SHORTEST_S:g} s of contraction, and is best with 10 s or more."
        )
    longest = max((line.length for line in straight_lines(grid, recording.montage)), default=0)
    if channels is not None:
        longest = np.size(channels) - (2 if recording.montage == "monopolar" else 1)
    if longest < fewest:
        raise InputError(
            f"Too few electrodes: a velocity distribution needs {fewest + 2} in a line "
            f"({fewest + 1} single differentials), and is best with 8 or more."
        )


def _none(method: str, reason: str) -> VelocityDistribution:
    nothing = read_only(np.full(len(VELOCITY_M_S), np.nan))
    return VelocityDistribution(read_only(VELOCITY_M_S), *(nothing,) * 3, (), method, reason)


def _wired(runs: Sequence[Run]) -> list[int]:
    return list(dict.fromkeys(c for run in runs for c in run.channels if c is not None))


def _clean_runs(runs: Sequence[Run]) -> list[Run]:
    """Without their doubtful differences, whose errors would look like spread.

    A short array keeps its best few, whatever their weight.
    """
    weights = [sorted(run._weights) for run in runs if len(run._weights) >= _FEWEST_CHANNELS]
    least = min(_LEAST_WEIGHT, max((own[-_FEWEST_CHANNELS] for own in weights), default=0))
    kept = (run.heavier_than(0.999 * least) for run in runs)
    return [run for run in kept if run and np.count_nonzero(run._weights) >= _FEWEST_CHANNELS]


def _from_mixture(
    prepared: Prepared, placement: Placement, resamples: int, seed: int
) -> VelocityDistribution:
    runs = _clean_runs(placement.runs)
    if not runs:
        return _none(
            "mixture", f"fewer than {_FEWEST_CHANNELS + 2} electrodes in a line show propagation"
        )
    by_run = {run: list(_spectra(prepared, placement, run)) for run in runs}
    lines = [line for parts in by_run.values() for line in parts]
    if not lines:
        return _none("mixture", f"less than {_SHORTEST_S:g} s is free of clipping and gaps")
    if max(line.travelling_share() for line in lines) < _LEAST_TRAVELLING:
        return _none("mixture", "almost none of the power propagates")

    mixture = fit_mixture(
        lines,
        ied_mm=placement._scale.spread_spacing_mm,
        typical_m_s=placement._scale.velocity_m_s,
        resamples=resamples,
        seed=seed,
    )
    evidence = replace(
        _none("mixture", ""),
        channels=tuple(_wired([run for run in runs if by_run[run]])),
        non_propagating_share=mixture.non_propagating_share,
        noise_share=mixture.noise_share,
        fit=mixture.fit,
    )
    if mixture.out_of_range_share > _MOST_OUT_OF_RANGE:
        limits = f"{VELOCITY_M_S[0]:g} to {VELOCITY_M_S[-1]:g} m/s"
        return replace(evidence, reason=f"much of the power lies outside {limits}")
    if not (mixture.fit >= _LEAST_FIT and mixture.weight.any()):
        return replace(evidence, reason="travelling waves do not explain the signals")
    result = replace(evidence, weight=read_only(mixture.weight))
    if not resamples:
        return result
    low, high = np.quantile(mixture.resampled, [0.025, 0.975], axis=0)
    return replace(
        result,
        weight_low=read_only(np.minimum(low, mixture.weight)),
        weight_high=read_only(np.maximum(high, mixture.weight)),
        mean_se_m_s=float((mixture.resampled @ VELOCITY_M_S).std(ddof=1)),
    )


def _spectra(prepared: Prepared, placement: Placement, run: Run) -> Iterator[CrossSpectra]:
    """Those of each part of a run, unless too little of its signal is sound."""
    rows, fs_hz = _wired([run]), prepared.recording.fs_hz
    pieces = [run.double_differentials(piece, rows) for _, piece in prepared.pieces(rows)]
    signals = np.concatenate(pieces, axis=1)[:: run.direction]
    starts = _sound_segments(prepared, rows, signals)
    if (len(starts) + 1) * segment_samples(fs_hz) / 2 < 0.99 * _SHORTEST_S * fs_hz:
        return
    places = np.flatnonzero(run._weights[:: run.direction])
    delay_s = placement._scale.delay_s
    for part in np.array_split(places, math.ceil(len(places) / _MOST_CHANNELS)):
        yield cross_spectra(
            signals[part],
            part,
            starts,
            fs_hz=fs_hz,
            band_hz=prepared.band_hz,
            delay_s=delay_s,
            is_periodic=len(prepared.stimuli) > 0,
        )


def _sound_segments(prepared: Prepared, rows: list[int], signals: Float32Array) -> IntArray:
    """The starts of the half-overlapping segments that hold no clipping, gap or artefact."""
    size = segment_samples(prepared.recording.fs_hz)
    starts = np.arange(0, signals.shape[1] - size + 1, size // 2)
    starts = starts[prepared.usable(starts, size)[:, rows].all(axis=1)]
    if not len(starts):
        return starts
    energy = np.r_[0, np.einsum("ij,ij->j", signals, signals, dtype=np.float64).cumsum()]
    power = energy[starts + size] - energy[starts]
    return np.asarray(starts[power <= _ARTEFACT_POWER * np.quantile(power, 0.9, method="lower")])


def _from_impulse_responses(prepared: Prepared, placement: Placement) -> VelocityDistribution:
    """The mean of the paper's densities, from one pair of bipolar channels in each run."""
    fs_hz, ied_mm = prepared.recording.fs_hz, placement._scale.spacing_mm
    # As in the paper, 10 mm apart; further if the two would share an electrode.
    wanted = max(round(_PAPERS_DISTANCE_MM / ied_mm), 2) if ied_mm <= _PAPERS_DISTANCE_MM else 1
    densities, fits, used = [], [], []
    for run in placement.runs:
        line = run.channels[:: run.direction]
        step = min(wanted, len(line) - run.order)
        pairs = [
            [line[i + j] for i in (first, first + step) for j in range(run.order)]
            for first in range(len(line) - run.order - step + 1)
        ]
        whole = [[c for c in pair if c is not None] for pair in pairs if None not in pair]
        if not whole:
            continue
        rows = whole[len(whole) // 2]
        x = prepared.span(rows, 0, prepared.recording.samples)
        bipolar = x if run.order == 1 else x[::2] - x[1::2]
        h = impulse_response(*bipolar, fs_hz=fs_hz, tolerance=0.2)
        if h.reason:
            continue
        velocity_m_s, density = h.velocity_density(step * ied_mm)
        seen, unseen = np.array_split(bipolar, 2, axis=1)
        half = impulse_response(*seen, fs_hz=fs_hz, tolerance=0.2)
        densities.append(density)
        fits.append(half.prediction_correlation(*unseen) ** 2)
        used += rows
    if not densities:
        return _none("impulse_response", "no pair of bipolar channels has a clear impulse response")
    no_band = read_only(np.full(len(velocity_m_s), np.nan))
    return VelocityDistribution(
        read_only(velocity_m_s),
        read_only(np.sum(densities, axis=0) / np.sum(densities)),
        no_band,
        no_band,
        tuple(dict.fromkeys(used)),
        "impulse_response",
        fit=float(np.mean(fits)),
    )
