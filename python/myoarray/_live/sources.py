"""Where live results come from. Each source runs until it ends or `stop` is set."""

import math
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

from myoarray._live.packets import Packet, PacketDecoder, request
from myoarray._model.arrays import Float32Array
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording
from myoarray._prepare.prepared import Prepared
from myoarray._velocity.selection import require_grid, select_channels
from myoarray._velocity.stream import StreamEpoch, VelocityStream

_POLL_S = 0.01
_REQUEST_EVERY_S = 0.5
_LARGEST_READ = 1 << 20


@dataclass
class Stop:
    """A flag that a signal handler may set: unlike threading.Event it takes no lock."""

    wanted: bool = False


@dataclass(frozen=True)
class Line:
    """The monopolar electrodes of a recording that lie along the fibres, in order."""

    emg_uv: Float32Array
    fs_hz: float
    ied_mm: float
    start_s: float
    channel_numbers: tuple[int, ...]


def line_of(recording: Recording, most_channels: int) -> Line:
    """A short line as it is; from a grid or a longer line, the best stretch."""
    if recording.montage != "monopolar":
        raise InputError(
            "A velocity stream takes monopolar signals. Convert them with `myoarray monopolar`."
        )
    grid = require_grid(recording.grid)
    channels = _longest_unbroken([grid.column(0)])
    if len(channels) < grid.channels or len(channels) > most_channels:
        selection = select_channels(Prepared(recording))
        channels = _longest_unbroken(run.channels for run in selection.runs)
        if not channels:
            raise InputError(
                f"Cannot choose a line of electrodes: {selection.reason}. List up to "
                f"{most_channels} in order with --channels, and give --ied-mm."
            )
        channels = channels[max(len(channels) - most_channels, 0) // 2 :][:most_channels]
    numbers = tuple(recording.channel_numbers[channel] for channel in channels)
    emg_uv = recording.emg_uv[channels]
    return Line(emg_uv, recording.fs_hz, grid.ied_mm, recording.start_s, numbers)


def _longest_unbroken(lines: Iterable[Iterable[int | None]]) -> list[int]:
    stretches = (
        [channel for channel in stretch if channel is not None]
        for line in lines
        for _, stretch in groupby(line, key=lambda channel: channel is None)
    )
    return max(stretches, key=len, default=[])


def replay(line: Line, stream: VelocityStream, stop: Stop) -> Iterator[StreamEpoch]:
    """Each epoch at the moment at which its last sample would have been taken."""
    began = time.monotonic()
    pushed = 0
    while pushed < line.emg_uv.shape[1] and not stop.wanted:
        time.sleep(_POLL_S)
        due = int((time.monotonic() - began) * line.fs_hz)
        for epoch in stream.push(line.emg_uv[:, pushed:due]):
            yield replace(epoch, time_s=line.start_s + epoch.time_s)
        pushed = due


class Device:
    """The reference firmware behind a serial port or a pyserial URL."""

    def __init__(self, port: str, baud: int) -> None:
        try:
            import serial
        except ImportError:
            raise InputError("Serial ports need pyserial: pip install pyserial.") from None
        try:
            # A read that waits would discard what it had gathered when the cable is pulled.
            self._port: Any = serial.serial_for_url(port, baudrate=baud, timeout=0)
        except Exception as error:  # each URL handler fails in its own way
            raise InputError(
                f"Cannot open {port}: {error}. `python -m serial.tools.list_ports` lists the ports."
            ) from error
        self.decoder = PacketDecoder()
        self.disconnected = False

    def packets(self, stop: Stop, *, samples: bool) -> Iterator[Packet]:
        """All that arrives, with what is waiting when `stop` is set."""
        asked_at = -math.inf
        while not self.disconnected:
            last_round = stop.wanted
            if samples and time.monotonic() - asked_at >= _REQUEST_EVERY_S:
                self._ask(samples=True)  # again and again, since the device may restart
                asked_at = time.monotonic()
            data = self._read()
            yield from self.decoder.feed(data)
            if last_round:
                break
            if not data:
                time.sleep(_POLL_S)
        if samples:
            self._ask(samples=False)

    def close(self) -> None:
        self._port.close()

    def _read(self) -> bytes:
        """Everything that is waiting, up to a limit."""
        data = bytearray()
        try:
            while len(data) < _LARGEST_READ and (chunk := self._port.read(4096)):
                data += chunk
        except OSError:
            self.disconnected = True
        return bytes(data)

    def _ask(self, *, samples: bool) -> None:
        with suppress(OSError):  # a dead line shows in the next read, after what it still holds
            self._port.write(request(samples=samples))
