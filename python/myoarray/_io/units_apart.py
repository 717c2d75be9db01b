"""Joins discharges from one file to the EMG from another, or describes them without any."""

import os
import warnings
from dataclasses import replace

import numpy as np

from myoarray._io import limits
from myoarray._io.choices import Choices
from myoarray._io.contents import Source
from myoarray._io.formats import demuse, discharges, matlab
from myoarray._io.formats.discharges import MOST_SAMPLES, Discharges
from myoarray._io.layouts import same_number
from myoarray._io.opening import open_file, open_source
from myoarray._io.reading import Decomposed, load, read_decomposed
from myoarray._io.signatures import format_of
from myoarray._model.arrays import IntArray
from myoarray._model.errors import InputError, RecordingWarning
from myoarray._model.recording import Recording, with_inputs
from myoarray._output.inputs import inputs_read, watching_files
from myoarray._units.building import build_units
from myoarray._units.values import UnitSet

_NO_EMG = "no EMG was given"


def discharges_apart(source: Source) -> tuple[Discharges, bool] | None:
    """Those that no reader ties to signals, and whether the file may hold signals too."""
    source.file.seek(0)
    format = format_of(source.path, source.file.read(1024))
    source.file.seek(0)
    if format == "discharges":
        return discharges.events_of(source), False
    if format == "matlab" and discharges.has_pulses(variables := matlab.variables_of(source)):
        has_signals = discharges.has_signals(variables)
        if not (has_signals and demuse.matches(variables)):
            return discharges.pulses_of(variables), has_signals
    return None


def stored_units(
    path: str | os.PathLike[str], emg: Recording | str | os.PathLike[str] | None, choices: Choices
) -> Decomposed:
    """The discharges in ``path`` with their EMG, which is in the same file unless it is given."""
    if emg is None:
        with open_source(path, allow_truncated=choices.allow_truncated) as source:
            emg = path if discharges_apart(source) else None
    return read_decomposed(path, choices) if emg is None else _joined(path, emg, choices)


def _joined(
    path: str | os.PathLike[str], emg: Recording | str | os.PathLike[str], choices: Choices
) -> Decomposed:
    with watching_files():
        found = _discharges_in(path)
        if isinstance(emg, Recording):
            recording, first_s, whole = emg.crop(), emg.start_s, emg.samples
        else:
            with open_file(emg, allow_truncated=choices.allow_truncated) as file:
                group, channels = choices.select(file.groups)
                recording = load(file.source, group, channels, choices)
            first_s, whole = group.start_s, group.samples
        with_inputs(recording, [*recording._inputs, *inputs_read()])
    trains = _at_rate(path, found, recording.fs_hz)
    if found.start_s is None:
        joined = np.concatenate([[0], *trains])
        if joined.min() < 0 or joined.max() >= whole:
            raise InputError(
                f"{path}: Its discharges lie at samples {joined.min()} to {joined.max()}, but the "
                f"EMG has {whole}. Give the whole recording that was decomposed."
            )
    first = round(
        (recording.start_s - (first_s if found.start_s is None else found.start_s))
        * recording.fs_hz
    )
    last = first + recording.samples
    kept = [np.unique(train[(train >= first) & (train < last)]) - first for train in trains]
    if found.start_s is not None and any(map(len, trains)) and not any(map(len, kept)):
        raise InputError(f"{path}: None of its discharges lies within the span of the EMG.")
    sources = found.sources
    fits = sources is not None and sources.shape[1] == whole
    if sources is not None and not fits:
        warnings.warn(
            f"{path}: Its sources have {sources.shape[1]} samples and the EMG {whole}, so they are "
            "left out. If only a part was decomposed, give just that part.",
            RecordingWarning,
            stacklevel=2,
        )
    return Decomposed(
        recording, kept, sources[:, first:last] if sources is not None and fits else None
    )


def without_emg(source: Source, found: Discharges, fs_hz: float | None) -> UnitSet:
    """One flat, bad channel stands for the EMG, so that the result can be saved like any other."""
    if not (rate_hz := fs_hz or found.fs_hz):
        raise InputError("It states no sampling rate. Give fs_hz=, or the EMG as recording=.")
    if fs_hz and found.fs_hz and not same_number(fs_hz, found.fs_hz):
        source.warn(f"It says {found.fs_hz:g} Hz; using {fs_hz:g} Hz as asked.")
    trains = _at_rate(
        source.path, replace(found, fs_hz=rate_hz) if found.times_s is None else found, rate_hz
    )
    joined = np.concatenate([[0], *trains])
    samples = int(joined.max()) + 1 if found.sources is None else found.sources.shape[1]
    if joined.min() < 0 or not joined.max() < samples <= MOST_SAMPLES or not 1 <= rate_hz <= 1e6:
        raise InputError(f"At {rate_hz:g} Hz its discharges lie outside any recording.")
    flat = limits.empty_signal(1, samples)
    flat[:] = 0
    recording = Recording(flat, fs_hz=rate_hz, start_s=found.start_s or 0.0)
    units = build_units(
        with_inputs(recording, inputs_read()),
        flat,
        trains,
        [None] * len(trains)
        if found.sources is None or not np.isfinite(found.sources).all()
        else found.sources,
        method="stored",
        bad_channels={0: _NO_EMG},
    )
    return replace(units, _units=tuple(replace(unit, cv_reason=_NO_EMG) for unit in units))


def _discharges_in(path: str | os.PathLike[str]) -> Discharges:
    with open_source(path) as source:
        if apart := discharges_apart(source):
            return apart[0]
    with open_file(path) as file:
        decomposed = [(group, group.units) for group in file.groups if group.units]
        if len(decomposed) != 1:
            raise InputError(f"It holds motor units of {len(decomposed)} grids; one is needed.")
        group, read = decomposed[0]
        stored = read()
    trains = [train.astype(np.float64) for train in stored.discharges]
    return Discharges(trains, fs_hz=group.fs_hz, sources=stored.sources)


def _at_rate(path: str | os.PathLike[str], found: Discharges, fs_hz: float) -> list[IntArray]:
    """Samples are exact where times may be rounded, but times hold at any rate."""
    is_same_rate = bool(found.fs_hz and same_number(found.fs_hz, fs_hz))
    if found.times_s is not None and not is_same_rate:
        return [np.rint(train * fs_hz).astype(np.int64) for train in found.times_s]
    if found.fs_hz and not is_same_rate:
        raise InputError(
            f"{path}: Its discharges count samples at {found.fs_hz:g} Hz, but the EMG has "
            f"{fs_hz:g} Hz. Give the recording that was decomposed."
        )
    return [np.rint(train).astype(np.int64) for train in found.samples or ()]
