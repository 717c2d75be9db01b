"""Loading motor units."""

import os
from dataclasses import fields
from typing import Any

import numpy as np

from myoarray._io import units_npz
from myoarray._io.archives import zip_members
from myoarray._io.choices import Choices
from myoarray._io.opening import open_source
from myoarray._io.reading import Decomposed, read_decomposed
from myoarray._model.errors import InputError
from myoarray._prepare.prepared import clean
from myoarray._units.building import build_units
from myoarray._units.results import MotorUnits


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
            return MotorUnits._of(units_npz.read_units(members))
    return describe_stored(read_decomposed(path, Choices(**reading)))


def describe_stored(stored: Decomposed) -> MotorUnits:
    cleaned = clean(stored.recording)
    sources = [None] * len(stored.discharges) if stored.sources is None else stored.sources
    units = build_units(
        stored.recording,
        cleaned.emg_uv,
        stored.discharges,
        [s if s is not None and np.isfinite(s).all() else None for s in sources],
        method="stored",
        bad_channels=cleaned.quality.bad_channels,
    )
    return MotorUnits._of(units)
