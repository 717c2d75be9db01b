"""Saving and loading motor units."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any, get_args

import numpy as np

from myoarray._io import units_exports, units_npz
from myoarray._io.archives import zip_members
from myoarray._io.choices import Choices
from myoarray._io.opening import open_source
from myoarray._io.reading import Decomposed, read_decomposed
from myoarray._model.checks import require_choice
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording
from myoarray._output.files import whole_file
from myoarray._prepare.prepared import clean
from myoarray._units.building import build_units
from myoarray._units.results import MotorUnits, UnitsFormat


def load_units(path: str | os.PathLike[str], **reading: Any) -> MotorUnits:
    """Load the units that ``MotorUnits.save`` wrote, or those that another program found.

    From an OTBioLab+ export or a DEMUSE, MUedit or openhdemg file it takes the discharges, and
    computes waveforms, CV and the other measures from the EMG stored with them. The keywords of
    ``read``, such as ``grid``, supply what such a file lacks.
    """
    if unknown := sorted(set(reading) - {field.name for field in fields(Choices)}):
        raise TypeError(f"load_units() got an unexpected keyword argument {unknown[0]!r}")
    with open_source(path) as source:
        members = zip_members(source) if source.file.read(2) == b"PK" else {}
        if f"{units_npz.VERSION_KEY}.npy" in members:
            if reading:
                raise InputError(f"It holds finished results: leave out {', '.join(reading)}.")
            return units_npz.read_units(members)
    return describe_stored(read_decomposed(path, Choices(**reading)))


def describe_stored(stored: Decomposed) -> MotorUnits:
    cleaned = clean(stored.recording)
    sources = [None] * len(stored.discharges) if stored.sources is None else stored.sources
    return build_units(
        stored.recording,
        cleaned.emg_uv,
        stored.discharges,
        [s if s is not None and np.isfinite(s).all() else None for s in sources],
        method="stored",
        bad_channels=cleaned.quality.bad_channels,
    )


def files_written(path: Path, format: UnitsFormat) -> list[Path]:
    """What saving to ``path`` would write. Raises InputError if the name cannot serve."""
    require_choice("format", format, get_args(UnitsFormat))
    if format == "muedit" and "edited" in path.name:
        raise InputError(
            f"MUedit takes {path.name} for one of its own results. Leave 'edited' out of the name."
        )
    if format != "bids":
        return [path]
    if path.suffix != ".tsv":
        raise InputError(f"A BIDS events table is named *_events.tsv; got {path.name!r}.")
    return [path, path.with_suffix(".json")]


def save_units(
    units: MotorUnits,
    path: str | os.PathLike[str],
    *,
    format: UnitsFormat,
    recording: Recording | None,
    overwrite: bool,
) -> None:
    target, *sidecars = files_written(Path(path), format)
    with whole_file(target, overwrite=overwrite) as scratch:
        if format == "myoarray":
            units_npz.write_units(scratch, units)
        elif format == "bids":
            with whole_file(sidecars[0], overwrite=overwrite) as sidecar:
                units_exports.write_events(scratch, sidecar, units)
        elif format == "muedit":
            units_exports.write_muedit(scratch, units, _own_recording(units, recording))
        else:
            own = _own_recording(units, recording)
            units_exports.write_openhdemg(scratch, units, own, target.name)


def _own_recording(units: MotorUnits, recording: object) -> Recording:
    if not isinstance(recording, Recording):
        raise InputError("This format holds the EMG too. Pass the decomposed one as recording=.")
    expected = len(units.channel_numbers), units.samples, units.fs_hz
    if (recording.channels, recording.samples, recording.fs_hz) != expected:
        raise InputError(
            "These units come from {} channels of {} samples at {:g} Hz, ".format(*expected)
            + f"not from {recording}. Pass the recording that was decomposed."
        )
    return recording
