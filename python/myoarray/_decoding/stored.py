"""The calibration's file: an ``.npz`` archive of plain arrays, around the bytes for the core."""

import os
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from myoarray._decoding.calibration import describe
from myoarray._io.archives import Member, zip_members
from myoarray._io.binary import read_at
from myoarray._io.contents import damaged
from myoarray._io.formats.npy import stored_array, stored_bytes
from myoarray._io.opening import open_source
from myoarray._model.errors import InputError
from myoarray._output.files import whole_file

VERSION_KEY = "myoarray_unit_stream_version"
VERSION = 1


def write_calibration(
    path: str | os.PathLike[str],
    calibration: bytes,
    source_units: Sequence[int],
    *,
    overwrite: bool,
    inputs: Iterable[Path],
) -> None:
    arrays: dict[str, Any] = {
        VERSION_KEY: np.int64(VERSION),
        "calibration": np.frombuffer(calibration, np.uint8),
        "source_units": np.array(source_units, np.int64),
    }
    with (
        whole_file(path, overwrite=overwrite, inputs=inputs) as scratch,
        scratch.open("wb") as file,
    ):
        np.savez(file, **arrays)


def read_calibration(path: str | os.PathLike[str]) -> tuple[bytes, tuple[int, ...]]:
    with open_source(path) as source:
        members = zip_members(source) if source.file.read(2) == b"PK" else {}
        if f"{VERSION_KEY}.npy" not in members:
            raise InputError(
                "It is no calibration. Make one from a recording, and any units that you have "
                "for it: ma.UnitStream.calibrate(recording, units).save(path)."
            )
        (version,) = _flat(members, VERSION_KEY, "i8")
        if version != VERSION:
            raise InputError(
                f"It has format version {version}; this is {VERSION}. Upgrade myoarray."
            )
        calibration = _flat(members, "calibration", "u1").tobytes()
        source_units = tuple(_flat(members, "source_units", "i8").tolist())
        if len(source_units) != describe(calibration).units:
            raise damaged("its units do not match its calibration")
        return calibration, source_units


def _flat(members: Mapping[str, Member], name: str, dtype: str) -> NDArray[Any]:
    if (member := members.get(f"{name}.npy")) is None:
        raise damaged(f"{name} is missing")
    array = stored_array(member.open())
    if array.dtype.str[1:] != dtype or array.offset + stored_bytes(array) > member.size:
        raise damaged(f"{name} has the wrong type or size")
    return np.frombuffer(read_at(array.stream, array.offset, stored_bytes(array)), array.dtype)
