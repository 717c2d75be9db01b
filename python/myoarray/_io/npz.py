"""Our own recording format: an ``.npz`` archive that NumPy opens without pickle."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from myoarray._io.layouts import grid_fields
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording
from myoarray._output.files import whole_file

VERSION_KEY = "myoarray_recording_version"
VERSION = 1
LONGEST_LABEL = 1000  # letters; an array of text gives every label the room of the longest


def write_npz(
    path: str | os.PathLike[str],
    recording: Recording,
    *,
    extra: Mapping[str, ArrayLike] | None = None,
    overwrite: bool = False,
) -> None:
    """Write a recording, and any ``extra`` arrays, which ``read`` passes over."""
    arrays: dict[str, Any] = {
        VERSION_KEY: VERSION,
        "emg_uv": recording.emg_uv,
        "fs_hz": recording.fs_hz,
        "montage": recording.montage,
        "start_s": recording.start_s,
        "channel_numbers": recording.channel_numbers,
        "marked_bad": np.array(recording.marked_bad, np.int64),
    }
    if recording.grid:
        arrays |= grid_fields(recording.grid)
    if recording.aux:
        arrays |= {"aux_names": list(recording.aux), "aux": np.stack(list(recording.aux.values()))}
    if recording.markers:
        arrays |= {
            "marker_times_s": [marker.time_s for marker in recording.markers],
            "marker_durations_s": [marker.duration_s for marker in recording.markers],
            "marker_labels": [marker.label[:LONGEST_LABEL] for marker in recording.markers],
        }
    for name, values in (extra or {}).items():
        if name in arrays or np.asarray(values).dtype.hasobject:
            raise InputError(f"extra[{name!r}] must be a plain array, under a name of its own.")
        arrays[name] = values
    with (
        whole_file(path, overwrite=overwrite, inputs=recording._inputs) as scratch,
        scratch.open("wb") as file,
    ):
        np.savez(file, **arrays)
