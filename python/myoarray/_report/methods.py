"""A methods paragraph for a paper, and what is needed to repeat the analysis."""

import math
import platform
from importlib.metadata import version

import myoarray
from myoarray._analysis.analysis import Analysis
from myoarray._analysis.unit_verdict import sure_units
from myoarray._model.numbering import as_ranges
from myoarray._model.recording import Recording
from myoarray._output.wording import counted
from myoarray._prepare.description import lost_s
from myoarray._prepare.quality import SignalQuality
from myoarray._report.origin import Origin
from myoarray._units.criteria import SURE, Criteria
from myoarray._units.results import MotorUnits
from myoarray._velocity.track import VelocityTrack

_DISTRIBUTION = (
    "The distribution of velocities, weighted by power at the skin, was estimated by fitting the "
    "cross-spectra of the double differentials with a non-negative mixture of travelling waves, "
    "with a 95 % bootstrap band."
)
_FIRING = (
    "Firing was measured in each contraction for the units with an accuracy of {:g} or more: "
    "thresholds at the first and last discharge of sustained firing, rates there over three "
    "intervals, and plateau rates without intervals under 15 ms or from 250 ms."
)
_DELTA_F = (
    "Delta F (Gorassini et al. 2002) was averaged over control units that started over 1 s "
    "earlier and stopped later, with rates that varied by over 0.5 Hz and correlated by over 0.7."
)
_COHERENCE = (
    "Coherence between cumulative spike trains was pooled over all divisions into two equal "
    "groups (1 s Hann segments, half overlapping); the proportion of common input follows Negro "
    "et al. (2016)."
)


def electrodes(recording: Recording) -> str:
    grid = recording.grid
    if grid is None:
        return "electrodes of unknown layout"
    if grid.columns == 1:
        shape = "a circular array" if grid.closed else "a linear array"
    else:
        shape = f"a {grid.rows} \N{MULTIPLICATION SIGN} {grid.columns} grid"
    return f"{shape} ({f'{grid.code}, ' if grid.code else ''}{grid.ied_mm:.3g} mm spacing)"


def methods_paragraph(analysis: Analysis) -> str:
    """It describes only what was done."""
    rec, track = analysis.recording, analysis.track
    sentences = [
        f"Surface EMG from {electrodes(rec)}, {rec.channels} {rec.montage.replace('_', '-')} "
        f"channels sampled at {rec.fs_hz:g} Hz for {rec.duration_s:.1f} s, was analysed with "
        f"myoarray {myoarray.__version__}."
    ]
    if analysis.quality is not None:
        sentences.append(_cleaning(analysis.quality, analysis.band_hz))
    if track is not None:
        sentences.append(_velocity(track, automatic=analysis.options.channels is None))
    if track is not None and track.valid.any() and track.contractions:
        sentences.append(_contractions(track))
    if analysis.distribution is not None:
        sentences.append(_DISTRIBUTION)
    if analysis.units is not None:
        sentences.append(_units(analysis.units, analysis.options.criteria))
    if parts := analysis.firing.contractions if analysis.firing else ():
        sentences.append(_FIRING.format(SURE))
        sentences += [_DELTA_F] * any(u.delta_f_controls for part in parts for u in part.units)
        sentences += [_COHERENCE] * any(len(part.coherence) for part in parts)
    return " ".join(sentences)


def provenance(analysis: Analysis, origin: Origin) -> dict[str, str]:
    options, numbers = analysis.options, analysis.recording.channel_numbers
    flags = {
        **origin.options,
        "epoch_s": options.epoch_s,
        "use": options.channels and as_ranges(numbers[c] for c in options.channels),
        "seed": options.seed,
        "max_force": options.max_force,
        "no_distribution": not options.distribution,
        "no_units": not options.units,
    }
    libraries = (f"{name} {version(name)}" for name in ("NumPy", "SciPy", "Matplotlib"))
    facts = {
        "Input": origin.name,
        "SHA-256": origin.sha256,
        "Options": " ".join(
            f"--{name.replace('_', '-')}" + ("" if value is True else f" {value}")
            for name, value in flags.items()
            if value is not None and value is not False
        ),
        "Versions": f"myoarray {myoarray.__version__} ({myoarray.simd_backend()}), "
        f"Python {platform.python_version()}, {', '.join(libraries)}",
    }
    return {name: text for name, text in facts.items() if text}


def _cleaning(quality: SignalQuality, band_hz: tuple[float, float]) -> str:
    mains = f", {quality.mains_hz:g} Hz interference was removed" if quality.mains_hz else ""
    bad = len(quality.bad_channels)
    screening = f"excluded {counted(bad, 'channel')}" if bad else "excluded no channel"
    text = (
        f"Signals were band-pass filtered ({band_hz[0]:g}\N{EN DASH}{band_hz[1]:g} Hz, "
        f"fourth-order Butterworth, forwards and backwards){mains}, and automatic screening "
        f"{screening}."
    )
    if lost := lost_s(quality.losses):
        text += f" Passing faults ({lost:.1f} s in all) were masked on their own channels."
    if quality.bridged_samples:
        text += " Gaps of up to 10 ms were interpolated."
    if corrected := quality.gains.keys() - quality.bad_channels.keys():
        text += f" The gain of {counted(len(corrected), 'channel')} was corrected."
    return text


def _contractions(track: VelocityTrack) -> str:
    sources = {
        "force": "the force",
        "emg": "the amplitude of the EMG",
        "stimuli": "the stimulus artefacts (which were blanked)",
    }
    used = dict.fromkeys(sources[contraction.found_from] for contraction in track.contractions)
    return (
        f"Automatic detection from {' and '.join(used)} gave "
        f"{counted(len(track.contractions), 'contraction')}, with values from the steady part "
        "where there was one."
    )


def _velocity(track: VelocityTrack, *, automatic: bool) -> str:
    if not track.runs:
        return "No channels were found from which conduction velocity could be estimated."
    signals = sum(int(run.present().sum()) for run in track.runs)
    choice = (
        "chosen automatically, once for the recording, for propagation in one direction"
        if automatic
        else "chosen by the user"
    )
    text = (
        f"Muscle-fibre conduction velocity was estimated in consecutive {track.epoch_s:.3g} s "
        f"epochs by multichannel maximum likelihood, from {signals} double differentials on "
        f"{counted(len(track.runs), 'line')} of electrodes {choice}; {track.valid.sum()} of "
        f"{len(track.valid)} epochs met the criteria of validity."
    )
    if track.fibre_angle_deg is not None:
        text += (
            " A model of two waves that leave the innervation zone put the fibres at "
            f"{track.fibre_angle_deg:z.0f} degrees to the columns, and velocities are along them."
        )
    if not math.isfinite(track.slope_m_s_per_s):
        return text
    return (
        f"{text} RMS, average rectified value, and mean and median frequency were computed from "
        "the same signals. Initial values and slopes are those of Theil\N{EN DASH}Sen lines "
        "through the valid epochs, with 95 % confidence intervals (Sen 1968) widened for serial "
        "correlation."
    )


def _units(units: MotorUnits, criteria: Criteria) -> str:
    text = (
        "Motor units were sought by convolutive blind source separation (after Holobar and Zazula "
        "2007), with subtraction of the units found and resolution of superimposed potentials. A "
        f"unit was accepted with a silhouette (Negro et al. 2016) of at least "
        f"{criteria.min_sil:g}, at least {criteria.min_intervals:g} inter-discharge intervals, and "
        f"a coefficient of variation of those intervals of at most {criteria.max_interval_cov:g}; "
        f"{len(units) or 'none'} met these criteria, with no manual editing."
    )
    if units:
        text += (
            " The rate of agreement with the true discharges was estimated for each unit from its "
            f"source and its rhythm, and was {SURE} or more for {len(sure_units(units))}."
        )
    if any(math.isfinite(unit.cv_m_s) for unit in units):
        text += " Each unit's conduction velocity was estimated from its spike-triggered average."
    return text
