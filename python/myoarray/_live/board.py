"""The reference firmware, behind a serial port or a pyserial URL."""

import time
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np

from myoarray._live.commands import Commander
from myoarray._live.interface import POLL_S, Block, Item, Notice, Signal, UnitActivity, gap
from myoarray._live.messages import (
    Acknowledgement,
    DeviceSettings,
    DeviceStatus,
    Discharges,
    Samples,
    SelfTest,
)
from myoarray._live.packets import ADC_CHANNELS, Packet, PacketDecoder
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._velocity.stream import StreamEpoch

_LARGEST_READ = 1 << 20  # bytes; bounds the wait before the stop flag is seen
_RECEIVE_BUFFER = 1 << 20  # bytes; Windows gives 4096, which raw samples fill in 68 ms


class Board:
    """With ``blocks``, the samples that the commander asks for are also given as blocks."""

    silence_hint = "Check the power, the wiring and --baud."

    def __init__(self, port: str, baud: int, commander: Commander, *, blocks: bool) -> None:
        self.signal: Signal | None = None
        self.ended = False
        self._port = _opened(port, baud)
        self._commander, self._blocks = commander, blocks
        self._link = PacketDecoder()
        self._restarts = 0
        self._status = DeviceStatus(0, 0, 0, 0, "")
        self._self_test: SelfTest | None = None
        self._next_sample = 0
        self._clock: tuple[float, float] | None = None
        """The device's latest time, and time.monotonic() when it arrived."""

    def read(self) -> Iterator[Item]:
        self._write(self._commander.due(time.monotonic()))
        time.sleep(POLL_S)
        yield from self._waiting()

    def finish(self) -> Iterator[Item]:
        yield from self._waiting()
        if self.ended:
            yield Notice("The connection ended.")
        link = self._link
        text = f"Packets: {link.received} received, {link.lost} lost, {link.damaged} damaged."
        yield Notice(text, is_warning=False)

    def close(self) -> None:
        self._write(self._commander.farewell())
        self._port.close()

    def _write(self, data: bytes) -> None:
        if data:
            with suppress(OSError):  # a dead line shows in the next read, after what it holds
                self._port.write(data)

    def _waiting(self) -> Iterator[Item]:
        data = bytearray()
        try:
            while len(data) < _LARGEST_READ and (chunk := self._port.read(4096)):
                data += chunk
        except OSError:
            self.ended = True
        for packet in self._link.feed(bytes(data)):
            if self._link.restarts > self._restarts:
                self._restarts, self._self_test, self._clock = self._link.restarts, None, None
                yield Notice("The device restarted, and so did its clock.")
            was_settled = self._commander.settled
            self._commander.take(packet)
            if isinstance(packet, Acknowledgement) and self._commander.settled and not was_settled:
                yield Notice(_settings_text(packet.settings), is_warning=False)
            yield from self._items(packet)

    def _items(self, packet: Packet) -> Iterator[Item]:
        if isinstance(packet, SelfTest) and packet != self._self_test:
            self._self_test = packet
            yield Notice(packet.summary, is_warning=not packet.passed)
            yield from map(Notice, packet.warnings)
        elif isinstance(packet, DeviceStatus):
            yield from _changes(self._status, packet)
            self._status = packet
            yield packet
        if not self._commander.settled:  # results belong to the settings that are being replaced
            return
        if isinstance(packet, StreamEpoch):
            yield packet
        elif isinstance(packet, Samples):
            yield packet
            yield from self._as_blocks(packet) if self._blocks else ()
        elif isinstance(packet, Discharges) and len(packet.unit):
            self._clock = float(packet.time_s.max()), time.monotonic()
            discharges = zip(packet.unit.tolist(), packet.time_s.tolist(), strict=True)
            yield self._activity(self._clock[0], list(discharges))
        elif isinstance(packet, DeviceStatus) and packet.units and self._clock:
            # At rest no discharge tells the time, and the rates must still fall.
            yield self._activity(self._clock[0] + time.monotonic() - self._clock[1], [])

    def _activity(self, time_s: float, discharges: list[tuple[int, float]]) -> UnitActivity:
        status = self._status
        units = max([status.units, *(unit + 1 for unit, _ in discharges)])
        state = "decoding" if status.calibration_fits else "misfit"
        return UnitActivity(time_s, units, state, status.lost_units, discharges)

    def _as_blocks(self, samples: Samples) -> Iterator[Item]:
        channels, count = samples.emg_uv.shape
        if self.signal is None:
            ied_mm, settings = self._status.ied_mm, self._status.settings
            is_one_line = settings is None or (settings.lines, settings.channels) == (1, channels)
            has_map = ied_mm > 0 and is_one_line and channels == ADC_CHANNELS
            self.signal = Signal(
                "Reference firmware",
                samples.fs_hz,
                tuple(range(1, channels + 1)),
                Grid.linear(channels, ied_mm=ied_mm) if has_map else None,
                start_s=samples.first / samples.fs_hz,
            )
        elif channels != self.signal.channels or not _same_rate(samples.fs_hz, self.signal.fs_hz):
            raise InputError("The device changed its rate or its channels, so the recording ends.")
        else:
            missing = samples.first - self._next_sample
            yield from gap(self.signal, missing if missing >= 0 else 1)  # 1 marks a restart
        self._next_sample = samples.first + count
        yield Block(samples.emg_uv, np.empty((0, count), np.float32))


def _same_rate(first_hz: float, second_hz: float) -> bool:
    """The device measures its rate at each start; it drifts by less than this between two."""
    return abs(first_hz / second_hz - 1) < 0.005


def _opened(port: str, baud: int) -> Any:
    try:
        import serial
    except ImportError:
        raise InputError("Serial ports need pyserial: pip install pyserial.") from None
    try:
        # A read that waits would discard what it had gathered when the cable is pulled.
        opened = serial.serial_for_url(port, baudrate=baud, timeout=0)
    except Exception as error:  # each URL handler fails in its own way
        raise InputError(
            f"Cannot open {port}: {error}. `python -m serial.tools.list_ports` lists the ports, "
            "and `myoarray live --help` the amplifiers."
        ) from error
    if hasattr(opened, "set_buffer_size"):
        opened.set_buffer_size(rx_size=_RECEIVE_BUFFER, tx_size=4096)  # sending keeps its default
    return opened


def _settings_text(settings: DeviceSettings) -> str:
    first = (settings.first_channel or 0) + 1
    return (
        f"Settings: {settings.fs_hz:g} Hz, gain {settings.gain}, {settings.ied_mm:g} mm, epochs of "
        f"{settings.epoch_s:g} s, mains {settings.mains_hz or '50 and 60'} Hz, channels "
        f"{first}-{first + (settings.channels or 1) - 1} in {settings.lines} line(s)."
    )


def _changes(before: DeviceStatus, now: DeviceStatus) -> Iterator[Notice]:
    if (now.fs_hz, now.ied_mm) != (before.fs_hz, before.ied_mm):
        yield Notice(f"Device: {now.fs_hz:g} Hz, electrodes {now.ied_mm:g} mm apart.", False)
    if now.fault and now.fault != before.fault:
        yield Notice(f"The device reports that {now.fault}.")
    if now.overruns > before.overruns or now.bad_frames > before.bad_frames:
        yield Notice(f"The device has had {now.overruns} overruns, {now.bad_frames} bad frames.")
    if before.samples_fit and not now.samples_fit:
        yield Notice("The line cannot carry the samples at this rate. Lower --fs-hz.")
