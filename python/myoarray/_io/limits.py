"""How much a file may ask for. Every size in a header passes here before memory is taken."""

import os

import numpy as np

from myoarray._model.arrays import Float32Array
from myoarray._model.errors import InputError

MOST_CHANNELS = 8192  # eight times the largest amplifiers; more is a transposed matrix
MOST_VALUES = 2**34  # 256 channels at 10 kHz for an hour are 2**33.1
MOST_HEADER_BYTES = 2**24  # it is parsed whole; this leaves 2 kB for each of the most channels
MOST_JSON_BYTES = 2**32  # it is parsed whole
MOST_LINE = 2**26  # letters; a text file may have a whole channel in a line
MOST_ENTRIES = 100_000  # members of an archive; variables, cells and fields of a MAT file
MOST_EXPANSION = 200  # recorded signals pack by a factor of 2 to 10
FREE_EXPANSION_BYTES = 2**26  # small files, flat test signals among them, may pack by any factor
BUFFER_BYTES = 2**21  # read at a time: small beside a recording, large beside a system call
TOO_PACKED = f"compressed over the limit of {MOST_EXPANSION} times (save it without compression)"


def check_shape(channels: int, samples: int) -> None:
    if channels > MOST_CHANNELS or channels * samples > MOST_VALUES:
        raise InputError(
            f"It declares {channels} channels of {samples} samples, over the limit of "
            f"{MOST_CHANNELS} channels and {MOST_VALUES:.2g} values. If that is real, split it."
        )


def most_unpacked_bytes(packed_bytes: int) -> int:
    return max(FREE_EXPANSION_BYTES, MOST_EXPANSION * packed_bytes)


def check_expansion(unpacked_bytes: int, packed_bytes: int) -> None:
    if unpacked_bytes > most_unpacked_bytes(packed_bytes):
        raise InputError(
            f"{packed_bytes} bytes would unpack to {unpacked_bytes} or more, over the limit of "
            f"{MOST_EXPANSION} times. If the file is real, save it without compression."
        )


def check_header_size(name: str, size_bytes: int) -> None:
    if size_bytes > MOST_HEADER_BYTES:
        raise InputError(
            f"{name} has {size_bytes} bytes, over the limit of {MOST_HEADER_BYTES} for a header. "
            "Export the recording again."
        )


def check_json_size(size_bytes: int) -> None:
    if size_bytes > MOST_JSON_BYTES:
        raise InputError(f"It is over the limit of {MOST_JSON_BYTES} bytes of JSON. Split it.")


def check_entries(count: int) -> None:
    if count > MOST_ENTRIES:
        raise InputError(
            f"It has more than the limit of {MOST_ENTRIES} parts. Save the recording on its own."
        )


def empty_signal(channels: int, samples: int) -> Float32Array:
    """Room for samples. Raises MemoryError at once where the system would kill us later."""
    check_shape(channels, samples)
    has_sysconf = "SC_PHYS_PAGES" in getattr(os, "sysconf_names", ())
    if has_sysconf and 4 * channels * samples > os.sysconf("SC_PHYS_PAGES") * os.sysconf(
        "SC_PAGE_SIZE"
    ):
        raise MemoryError
    return np.empty((channels, samples), np.float32)
