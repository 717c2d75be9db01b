"""Commands to the firmware, repeated until it has obeyed them. No input or output happens here."""

import math
import struct
from dataclasses import asdict, astuple

from myoarray._live.messages import Acknowledgement, DeviceSettings, DeviceStatus
from myoarray._live.packets import SETTINGS_LAYOUT, Packet, encode, request
from myoarray._model.errors import InputError

_SETTINGS, _CALIBRATION = 129, 130
_PIECE_BYTES = 232  # a payload of 240 bytes, less the size and the offset
_PIECES_IN_FLIGHT = 4  # what the device's receive buffer of 1 KiB holds
_REPEAT_AFTER_S = 0.5  # many round trips, even through a USB adapter or a radio
_PATIENCE_S = 10.0  # a restart and two self-tests take under half of this


def settings_packet(settings: DeviceSettings, number: int = 0) -> bytes:
    """Refuses a value that the packet cannot hold; the device judges the rest."""
    fields = b""
    for code, (name, value) in zip(SETTINGS_LAYOUT, asdict(settings).items(), strict=True):
        if value is not None and not (value in range(256) if code == "B" else 0 < value < 1e6):
            raise InputError(f"The device cannot take {name}={value}.")
        fields += bytes([int(value or 0)]) if code == "B" else struct.pack("<f", value or 0)
    given = sum(1 << bit for bit, value in enumerate(astuple(settings)) if value is not None)
    return encode(_SETTINGS, number, bytes([given]) + fields)


def calibration_packets(calibration: bytes, number: int = 0) -> list[bytes]:
    """A calibration in pieces, which all carry the same number."""
    return [
        encode(
            _CALIBRATION,
            number,
            struct.pack("<II", len(calibration), at) + calibration[at : at + _PIECE_BYTES],
        )
        for at in range(0, max(len(calibration), 1), _PIECE_BYTES)
    ]


class Commander:
    """Brings a device to the wanted settings and calibration, and again after each restart.

    Write what `due` returns to the line, and give `take` every packet that arrives. New settings
    start the device's clock again, so results from before `settled` belong to another run.
    """

    _SETTINGS_NUMBER, _CALIBRATION_NUMBER = 1, 2

    def __init__(
        self,
        *,
        settings: DeviceSettings | None = None,
        calibration: bytes | None = None,
        samples: bool = False,
    ) -> None:
        self._samples = samples
        self._asked_at_s = -math.inf
        self._commands: dict[int, list[bytes]] = {}
        if settings is not None and settings != DeviceSettings():
            self._commands[self._SETTINGS_NUMBER] = [
                settings_packet(settings, self._SETTINGS_NUMBER)
            ]
        if calibration:
            self._commands[self._CALIBRATION_NUMBER] = calibration_packets(
                calibration, self._CALIBRATION_NUMBER
            )
        self._in_force: DeviceSettings | None = None
        self._device_heard = False
        self._begin(list(self._commands))

    def _begin(self, waiting: list[int]) -> None:
        self._waiting = waiting
        self._arrived = self._sent = 0  # pieces of the first command that is waiting
        self._sent_at_s = -math.inf
        self._progress_at_s: float | None = None

    @property
    def settled(self) -> bool:
        """Whether the device has acknowledged everything."""
        return not self._waiting

    def due(self, now_s: float) -> bytes:
        """The bytes to send now. Raises InputError if a device that talks never obeys."""
        data = b""
        if self._samples and now_s - self._asked_at_s >= _REPEAT_AFTER_S:
            self._asked_at_s = now_s  # a request has no answer, and a restart forgets it
            data = request(samples=True, every_adc=True)
        if self.settled or not self._device_heard:
            return data
        if self._progress_at_s is None:
            self._progress_at_s = self._sent_at_s = now_s
        if now_s - self._progress_at_s > _PATIENCE_S:
            raise InputError(
                "The device sends, but does not answer commands. Check the wire to its RX pin."
            )
        if now_s - self._sent_at_s >= _REPEAT_AFTER_S:
            self._sent, self._sent_at_s = self._arrived, now_s
        pieces = self._commands[self._waiting[0]][self._sent : self._arrived + _PIECES_IN_FLIGHT]
        self._sent += len(pieces)
        return data + b"".join(pieces)

    def take(self, packet: Packet) -> None:
        """Raises InputError if the device refuses a command, or is too old to take any."""
        if isinstance(packet, DeviceStatus) and self._commands:
            self._take_status(packet)
        elif isinstance(packet, Acknowledgement) and self._waiting[:1] == [packet.number]:
            self._take_answer(packet)

    def farewell(self) -> bytes:
        """The bytes to send before the line is closed."""
        return request(samples=False) if self._samples else b""

    def _take_status(self, status: DeviceStatus) -> None:
        if status.settings is None:
            raise InputError(
                "This firmware takes no settings or calibration from the host. Flash a newer "
                "one, or leave those options out."
            )
        self._device_heard = True
        uncalibrated = self._CALIBRATION_NUMBER in self._commands and status.units == 0
        if self.settled and (status.settings != self._in_force or uncalibrated):
            self._begin(list(self._commands))  # it restarted

    def _take_answer(self, answer: Acknowledgement) -> None:
        is_settings = answer.number == self._SETTINGS_NUMBER
        if answer.refusal:
            what = "settings" if is_settings else "calibration"
            raise InputError(f"The device refused the {what}: {answer.refusal}.")
        self._in_force = answer.settings
        arrived = 1 if is_settings else math.ceil(answer.calibration_bytes / _PIECE_BYTES)
        if arrived == len(self._commands[answer.number]):
            self._begin(self._waiting[1:])
        elif arrived < self._arrived:  # it restarted midway, and has lost its settings too
            self._begin(list(self._commands))
        elif arrived > self._arrived:
            self._arrived, self._sent = arrived, max(self._sent, arrived)
            self._progress_at_s = None
