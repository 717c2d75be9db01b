"""The host's end of the firmware's packet link. docs/firmware.md specifies the format."""

import math
import struct
import zlib
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from myoarray._model.arrays import Float32Array, FloatArray
from myoarray._model.errors import InputError
from myoarray._velocity.stream import StreamEpoch, epoch_from_fields

VERSION = 1
ADC_CHANNELS = 8

_STATUS, _EPOCH, _SAMPLES, _REQUEST = 1, 2, 3, 128
_HEADER = struct.Struct("<BBI")
_CRC_BYTES = 4
_LONGEST_PACKET = 254
_FRAME_BYTES = 27
_SEQUENCE_NUMBERS = 2**32
_ADC_FAULTS = (
    "",
    "no ADS1298 or ADS1299 answers",
    "the ADC does not offer this rate or gain",
    "the ADC does not keep its settings",
)


@dataclass(frozen=True)
class DeviceStatus:
    fs_hz: float
    ied_mm: float
    overruns: int
    """Conversions that the device had no room for, since it started."""
    bad_frames: int
    """Conversions whose status word was out of place."""
    fault: str
    """Empty while the ADC runs."""


@dataclass(frozen=True, eq=False)
class Samples:
    first: int
    """The number of the first sample, since the device started."""
    fs_hz: float
    emg_uv: Float32Array
    """Shape (8, n). NaN where a lead was off or the frame was bad."""

    @property
    def time_s(self) -> FloatArray:
        return (self.first + np.arange(self.emg_uv.shape[1], dtype=np.float64)) / self.fs_hz


Packet: TypeAlias = DeviceStatus | StreamEpoch | Samples


def request(*, samples: bool) -> bytes:
    """The packet that switches raw samples on or off."""
    body = _HEADER.pack(VERSION, _REQUEST, 0) + bytes([samples])
    runs = (body + _crc(body)).split(b"\0")
    return b"\0" + b"".join(bytes([len(run) + 1]) + run for run in runs) + b"\0"


class PacketDecoder:
    """Turns bytes, cut anywhere, into packets. Damage costs only the packets that it touches."""

    def __init__(self) -> None:
        self.received = 0
        self.lost = 0
        """Packets that were sent and did not arrive whole, going by the sequence numbers."""
        self.damaged = 0
        """Runs of bytes between two zeros that were no packet."""
        self.restarts = 0
        self._unfinished = b""
        self._next_sequence: int | None = None

    def feed(self, data: bytes) -> Iterator[Packet]:
        """The packets that these bytes finish. Raises InputError at one of another version."""
        *finished, unfinished = (self._unfinished + data).split(b"\0")
        self._unfinished = unfinished[: _LONGEST_PACKET + 1]
        for stuffed in filter(None, finished):
            body = _checked_body(stuffed)
            if body is None:
                self.damaged += 1
                continue
            version, kind, sequence = _HEADER.unpack_from(body)
            if version != VERSION:
                raise InputError(
                    f"The device sends version {version} of the packet format, and this myoarray "
                    f"reads version {VERSION}. Use a myoarray that matches the firmware."
                )
            if kind == _REQUEST:  # our own, on a line that echoes
                continue
            self._count(sequence)
            try:
                packet = _parse(kind, body[_HEADER.size :])
            except (struct.error, ValueError):
                self.damaged += 1
            else:
                if packet is not None:
                    yield packet

    def _count(self, sequence: int) -> None:
        if self._next_sequence is not None:
            skipped = (sequence - self._next_sequence) % _SEQUENCE_NUMBERS
            went_back = skipped >= _SEQUENCE_NUMBERS // 2
            self.restarts += went_back
            self.lost += sequence if went_back else skipped
        self._next_sequence = sequence + 1
        self.received += 1


def _crc(body: bytes) -> bytes:
    return zlib.crc32(body).to_bytes(_CRC_BYTES, "little")


def _checked_body(stuffed: bytes) -> bytes | None:
    """Header and payload, or None if the stuffing or the CRC is wrong."""
    if not _HEADER.size + _CRC_BYTES < len(stuffed) <= _LONGEST_PACKET:
        return None
    plain = bytearray(stuffed)
    zero = 0
    while zero < len(stuffed):
        plain[zero] = 0
        zero += stuffed[zero]
    body, crc = bytes(plain[1:-_CRC_BYTES]), plain[-_CRC_BYTES:]
    return body if zero == len(stuffed) and crc == _crc(body) else None


def _unpack(layout: str, payload: bytes) -> tuple[Any, ...]:
    """Leading fields; floats get the shortest digits that name them."""
    fields = struct.unpack_from(layout, payload)
    return tuple(float(str(np.float32(f))) if isinstance(f, float) else f for f in fields)


def _require_scale(*values: float) -> None:
    if not all(1e-6 < value < 1e6 for value in values):
        raise ValueError("rate or scale out of range")


def _parse(kind: int, payload: bytes) -> Packet | None:
    """None for a kind that a later firmware added. Fields that it appended are skipped too."""
    if kind == _STATUS:
        fs_hz, ied_mm, overruns, bad_frames, state = _unpack("<ffIIB", payload)
        fault = _ADC_FAULTS[state] if state < len(_ADC_FAULTS) else f"ADC state {state}"
        return DeviceStatus(fs_hz, ied_mm, overruns, bad_frames, fault)
    if kind == _EPOCH:
        fields = _unpack("<II6fIIBb", payload)
        _require_scale(fields[2])
        epoch = epoch_from_fields(*fields)
        if epoch.valid != math.isfinite(epoch.cv_m_s):
            raise ValueError("velocity and status disagree")
        return epoch
    if kind == _SAMPLES:
        first, fs_hz, uv_per_count = _unpack("<Iff", payload)
        _require_scale(fs_hz, uv_per_count)
        return Samples(first, fs_hz, _microvolts(payload[12:], uv_per_count))
    return None


def _microvolts(frames: bytes, uv_per_count: float) -> Float32Array:
    triples = np.frombuffer(frames, np.uint8).reshape(len(frames) // _FRAME_BYTES, 9, 3)
    words = (triples @ np.array([1 << 16, 1 << 8, 1])).T
    status, counts = words[0], (words[1:] ^ 0x800000) - 0x800000
    lead_off = status >> 12 + np.arange(ADC_CHANNELS)[:, None] & 1 == 1
    frame_unusable = (status >> 20 != 0b1100) | (status >> 4 & 0xFF != 0)
    return np.where(lead_off | frame_unusable, np.nan, counts * uv_per_count).astype(np.float32)
