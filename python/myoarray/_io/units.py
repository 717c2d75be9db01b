"""Loading motor units."""

import os
from dataclasses import fields
from typing import Any

import numpy as np

from myoarray._io import units_npz
from myoarray._io.archives import zip_members
from myoarray._io.choices import Choices
from myoarray._io.opening import open_source
from myoarray._io.reading import Decomposed
from myoarray._io.units_apart import discharges_apart, stored_units, without_emg
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording
from myoarray._prepare.prepared import Prepared
from myoarray._units.building import describe_trains
from myoarray._units.results import MotorUnits


def load_units(
    path: str | os.PathLike[str],
    *,
    recording: Recording | str | os.PathLike[str] | None = None,
    **reading: Any,
) -> MotorUnits:
    """Load the units that ``MotorUnits.save`` wrote, or those that another program found.

    Of another program's file it takes the discharges, and computes waveforms, CV and the other
    measures from the EMG.

    Parameters
    ----------
    path : str or path
        Our own file; an OTBioLab+ export or a DEMUSE, MUedit or openhdemg file, which hold their
        EMG; or discharges alone, as ``MUPulses`` in a MAT file or as a BIDS events table.
    recording : Recording or path, optional
        The EMG that was decomposed, where it lies in another file. Discharges count from its
        first sample. Without any EMG the units have discharges and rates, but no waveforms or CV.
    **reading
        The keywords of ``read``, such as ``grid``, for the file with the EMG.

    Returns
    -------
    MotorUnits

    Raises
    ------
    InputError
        If the file holds no units, or its discharges do not fit the EMG's length or rate.

    Examples
    --------
    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "a_events.tsv")
    ...     _ = path.write_text("onset,unit_id\\n0.1,0\\n0.2,0\\n0.3,0\\n")
    ...     units = ma.load_units(path, fs_hz=2000)
    >>> units[0].discharges.tolist()
    [200, 400, 600]
    """
    if unknown := sorted(set(reading) - {field.name for field in fields(Choices)}):
        raise TypeError(f"load_units() got an unexpected keyword argument {unknown[0]!r}")
    with open_source(path, allow_truncated=bool(reading.get("allow_truncated"))) as source:
        members = zip_members(source) if source.file.read(2) == b"PK" else {}
        if f"{units_npz.VERSION_KEY}.npy" in members:
            if given := [*reading, *["recording"] * (recording is not None)]:
                raise InputError(f"It holds finished results: leave out {', '.join(given)}.")
            return MotorUnits._of(units_npz.read_units(members))
        found, has_signals = (None if recording else discharges_apart(source)) or (None, False)
        if found and not has_signals:
            if extra := sorted(set(reading) - {"fs_hz"}):
                raise InputError(f"It holds no EMG for {extra[0]}= to apply to. Give recording=.")
            return MotorUnits._of(without_emg(source, found, Choices(**reading).fs_hz))
    if isinstance(recording, Recording) and reading:
        raise InputError(f"The recording is read already: leave out {', '.join(reading)}.")
    return describe_stored(stored_units(path, recording, Choices(**reading)))


def describe_stored(stored: Decomposed) -> MotorUnits:
    sources = [None] * len(stored.discharges) if stored.sources is None else stored.sources
    units = describe_trains(
        Prepared(stored.recording),
        stored.discharges,
        method="stored",
        sources=[s if s is not None and np.isfinite(s).all() else None for s in sources],
    )
    return MotorUnits._of(units)
