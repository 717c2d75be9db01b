"""Saving motor units."""

import os
from pathlib import Path
from typing import get_args

from myoarray._io import units_exports, units_npz
from myoarray._model.checks import require_choice
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording
from myoarray._output.files import whole_file
from myoarray._units.values import UnitSet, UnitsFormat, require_source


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
    units: UnitSet,
    path: str | os.PathLike[str],
    *,
    format: UnitsFormat,
    recording: Recording | None,
    overwrite: bool,
) -> None:
    target, *sidecars = files_written(Path(path), format)
    inputs = units._inputs + (recording._inputs if isinstance(recording, Recording) else ())
    with whole_file(target, overwrite=overwrite, inputs=inputs) as scratch:
        if format == "myoarray":
            units_npz.write_units(scratch, units)
        elif format == "bids":
            with whole_file(sidecars[0], overwrite=overwrite, inputs=inputs) as sidecar:
                units_exports.write_events(scratch, sidecar, units)
        elif format == "muedit":
            units_exports.write_muedit(scratch, units, _own_recording(units, recording))
        else:
            own = _own_recording(units, recording)
            units_exports.write_openhdemg(scratch, units, own, target.name)


def _own_recording(units: UnitSet, recording: object) -> Recording:
    if not isinstance(recording, Recording):
        raise InputError("This format holds the EMG too. Pass the decomposed one as recording=.")
    require_source(units, recording)
    return recording
