"""The host's end of the firmware's packet link. docs/firmware.md specifies the format."""

import math
import struct
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import numpy as np

from myoarray._live.messages import (
    Acknowledgement,
    DeviceSettings,
    DeviceStatus,
    Discharges,
    Samples,
    SelfTest,
)
from myoarray._model.arrays import Float32Array
from myoarray._model.errors import InputError
from myoarray._velocity.stream import StreamEpoch, epoch_from_fields

__all__ = [
    "ADC_CHANNELS",
    "Acknowledgement",
    "DeviceSettings",
    "DeviceStatus",
    "Discharges",
    "Packet",
    "PacketDecoder",
    "Samples",
    "SelfTest",
    "encode",
    "request",
]

VERSION = 1
ADC_CHANNELS = 8
SETTINGS_LAYOUT = "fffBBBBB"
"""The fields of DeviceSettings, in their order."""

_REQUEST = 128  # this kind and all higher ones go from the host to the device
_HEADER = struct.Struct("<BBI")
_CRC_BYTES = 4
_LONGEST_PACKET = 254  # bytes: one block of COBS
_FRAME_BYTES = 27  # of one ADC: a status word and eight channels, three bytes each
_HIGHEST_COUNT = 2**23 - 1
_SEQUENCE_NUMBERS = 2**32
_ADC_FAULTS = (
    "",
    "no ADS1298 or ADS1299 answers",
    "the ADC does not offer this rate or gain",
    "the ADC does not keep its settings",
    "no data-ready pulse arrives: check the ADC's DRDY and START wires",
    "the ADC's frames are garbled: check SCLK and DOUT",
    "the ADC converts at the wrong rate: check its clock",
    "an ADC of the cascade does not answer, or is of another type",
)
_RESET_CAUSES = (
    "unknown",
    "power-on",
    "reset pin",
    "brown-out",
    "watchdog",
    "software",
    "processor fault",
)
_REFUSALS = (
    "",
    "it does not know this command",
    "its ADCs do not offer this rate, or cannot be read that fast",
    "its ADC does not offer this gain",
    "the spacing, epoch, mains or line of electrodes is out of range",
    "it was built with too little memory for this",
    "it was built without the decoder of motor units",
    "the calibration is damaged, or of another version",
    "the calibration is for another rate or number of channels",
)

Packet: TypeAlias = DeviceStatus | StreamEpoch | Samples | SelfTest | Acknowledgement | Discharges


def encode(kind: int, sequence: int, payload: bytes) -> bytes:
    """A packet as it goes on the line. The payload is at most 240 bytes."""
    body = _HEADER.pack(VERSION, kind, sequence) + payload
    runs = (body + _crc(body)).split(b"\0")
    return b"\0" + b"".join(bytes([len(run) + 1]) + run for run in runs) + b"\0"


def request(*, samples: bool, every_adc: bool = False) -> bytes:
    """The packet that switches raw samples on or off: the first ADC's, or those of all."""
    return encode(_REQUEST, 0, bytes([samples | (samples and every_adc) << 1]))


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
            if kind >= _REQUEST:  # our own, on a line that echoes
                continue
            self._count(sequence)
            if kind not in _PARSERS:  # added by a later firmware
                continue
            try:
                packet = _PARSERS[kind](body[_HEADER.size :])
            except (struct.error, ValueError):
                self.damaged += 1
            else:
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


def _named(names: Sequence[str], code: int, what: str) -> str:
    return names[code] if code < len(names) else f"{what} {code}"


def _set_bits(mask: int) -> tuple[int, ...]:
    return tuple(bit for bit in range(mask.bit_length()) if mask >> bit & 1)


def _status(payload: bytes) -> DeviceStatus:
    fs_hz, ied_mm, overruns, bad_frames, state = _unpack("<ffIIB", payload)
    fault = _named(_ADC_FAULTS, state, "ADC state")
    status = DeviceStatus(fs_hz, ied_mm, overruns, bad_frames, fault)
    appended = f"<17x{SETTINGS_LAYOUT}BfBBQ"
    if len(payload) < struct.calcsize(appended):
        return status
    *settings, channels, measured_fs_hz, flags, units, lost_units = _unpack(appended, payload)
    return replace(
        status,
        settings=DeviceSettings(*settings),
        channels=channels,
        measured_fs_hz=measured_fs_hz or None,
        samples_fit=not flags & 1,
        calibration_fits=not flags & 2,
        units=units,
        lost_units=_set_bits(lost_units),
    )


def _epoch(payload: bytes) -> StreamEpoch:
    fields = list(_unpack("<II6fIIBb", payload))
    _require_scale(fields[2])
    appended = "<42xQQfI"
    if len(payload) >= struct.calcsize(appended):
        fields[8], fields[9], *more = _unpack(appended, payload)  # the masks again, for 64 channels
        fields += more
    epoch = epoch_from_fields(*fields)
    if epoch.valid != math.isfinite(epoch.cv_m_s):
        raise ValueError("velocity and status disagree")
    return epoch


def _samples(payload: bytes) -> Samples:
    """Of the first ADC: a cascade of eight channels, without the byte that says so."""
    return _cascade_samples(payload[:12] + bytes([ADC_CHANNELS]) + payload[12:])


def _cascade_samples(payload: bytes) -> Samples:
    first, fs_hz, uv_per_count, channels = _unpack("<IffB", payload)
    _require_scale(fs_hz, uv_per_count, channels)
    adcs = math.ceil(channels / ADC_CHANNELS)
    return Samples(first, fs_hz, _microvolts(payload[13:], adcs, uv_per_count)[:channels])


def _microvolts(frames: bytes, adcs: int, uv_per_count: float) -> Float32Array:
    """By the same rules as the firmware's ads129x::Frame."""
    count = len(frames) // (adcs * _FRAME_BYTES)
    triples = np.frombuffer(frames, np.uint8).reshape(count, adcs, 1 + ADC_CHANNELS, 3)
    words = (triples @ np.array([1 << 16, 1 << 8, 1])).transpose(1, 2, 0)
    status, counts = words[:, :1], (words[:, 1:] ^ 0x800000) - 0x800000
    lead_off = status >> 12 + np.arange(ADC_CHANNELS)[:, None] & 1 == 1
    clipped = (counts == _HIGHEST_COUNT) | (counts == -_HIGHEST_COUNT - 1)
    # Of the negative inputs only the very first is watched; the other flags mean nothing.
    reference_off = status[0] >> 4 & 1 == 1
    unusable = lead_off | clipped | reference_off | (status >> 20 != 0b1100).any(axis=0)
    emg_uv = np.where(unusable, np.nan, counts * uv_per_count)
    return emg_uv.reshape(adcs * ADC_CHANNELS, count).astype(np.float32)


def _self_test(payload: bytes) -> SelfTest:
    cause, flags, chip, found, adcs, wrong, noisy, error, noise_uv = _unpack("<5BQQff", payload)
    return SelfTest(
        reset_cause=_named(_RESET_CAUSES, cause, "cause"),
        crystal=bool(flags & 1),
        full_speed=bool(flags & 2),
        tested=bool(flags & 4),
        chip=_named(("", "ADS1298", "ADS1299"), chip, "chip"),
        adcs_found=found,
        adcs=adcs,
        wrong_signal=_set_bits(wrong),
        noisy=_set_bits(noisy),
        signal_error=error,
        noise_uv=noise_uv,
    )


def _acknowledgement(payload: bytes) -> Acknowledgement:
    number, result, held, *settings = _unpack(f"<IBI{SETTINGS_LAYOUT}", payload)
    refusal = _named(_REFUSALS, result, "reason")
    return Acknowledgement(number, refusal, held, DeviceSettings(*settings))


def _discharges(payload: bytes) -> Discharges:
    (fs_hz,) = _unpack("<f", payload)
    _require_scale(fs_hz)
    pairs = np.frombuffer(payload[4:], [("sample", "<u4"), ("unit", "u1")])
    return Discharges(fs_hz, pairs["unit"].astype(np.int64), pairs["sample"].astype(np.int64))


_PARSERS: dict[int, Callable[[bytes], Packet]] = {
    1: _status,
    2: _epoch,
    3: _samples,
    4: _self_test,
    5: _acknowledgement,
    6: _cascade_samples,
    7: _discharges,
}
"""By kind. Each skips the fields that a later firmware appends, unless it ends in a list."""
