"""openhdemg's JSON: usually gzipped, and each value is a string that holds more JSON."""

import gzip
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from myoarray._io import limits
from myoarray._io.binary import in_memory
from myoarray._io.contents import Group, Source, StoredUnits, Traces, damaged, no_emg, positive
from myoarray._io.facts import stated
from myoarray._io.formats.stored_units import discharge_samples
from myoarray._model.arrays import FloatArray
from myoarray._model.errors import InputError


def groups(source: Source) -> list[Group]:
    fields = _parsed(_unpacked(source))
    if not isinstance(fields, dict) or "FSAMP" not in fields:
        raise InputError("It is JSON, but not from openhdemg. Give the recording itself.")
    emg = _table(fields, "RAW_SIGNAL").T
    if not emg.size:
        raise no_emg("RAW_SIGNAL is missing or empty")
    samples = emg.shape[1]
    force = _table(fields, "REF_SIGNAL").T
    has_force = force.size and force.shape[1] == samples
    pulses, ied_mm = _field(fields, "MUPULSES"), _field(fields, "IED")

    def units() -> StoredUnits:
        discharges = [discharge_samples(_numbers(p, "MUPULSES"), samples, first=0) for p in pulses]
        sources = _table(fields, "IPTS").T
        fits = sources.shape == (len(discharges), samples)
        return StoredUnits(discharges, sources.astype(np.float32, order="C") if fits else None)

    return [
        Group(
            "RAW_SIGNAL",
            in_memory(emg),
            range(len(emg)),
            samples,
            rate=stated(positive("FSAMP", _field(fields, "FSAMP")), "its field FSAMP"),
            spacing=stated(
                ied_mm if isinstance(ied_mm, int | float) and 0 < ied_mm < 1e3 else None,
                "its field IED",
            ),
            aux=[Traces(in_memory(force), {"force": 0}, samples)] if has_force else [],
            units=units if isinstance(pulses, list) and pulses else None,
        )
    ]


def _unpacked(source: Source) -> bytes:
    is_packed = source.file.read(2) == b"\x1f\x8b"
    source.file.seek(0)
    stream = gzip.GzipFile(fileobj=source.file) if is_packed else source.file
    parts: list[bytes] = []
    size = 0
    try:
        while part := stream.read(limits.BUFFER_BYTES):
            if not parts and not part.lstrip().startswith(b"{"):
                raise InputError("It is compressed with gzip. Unpack it first.")
            size += len(part)
            limits.check_expansion(size, source.file.tell())
            limits.check_json_size(size)
            parts.append(part)
    except gzip.BadGzipFile:
        raise damaged("its gzip stream is garbled") from None
    return b"".join(parts)


def _parsed(text: bytes | str) -> Any:
    try:
        return json.loads(text)
    except (ValueError, RecursionError):
        raise damaged("its JSON is cut short or malformed") from None


def _field(fields: Mapping[str, Any], key: str) -> Any:
    value = fields.get(key)
    return _parsed(value) if isinstance(value, str) else value


def _numbers(values: object, key: str) -> FloatArray:
    try:
        return np.array(values, np.float64)
    except (ValueError, TypeError, OverflowError):
        raise damaged(f"{key} is not a table of numbers") from None


def _table(fields: Mapping[str, Any], key: str) -> FloatArray:
    """Shape (rows, columns), from the "split" form of pandas."""
    table = _field(fields, key)
    values = _numbers(table.get("data", []) if isinstance(table, dict) else [], key)
    return values if values.ndim == 2 else np.empty((0, 0))
