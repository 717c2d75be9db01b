"""An amplifier at the other end of a TCP connection."""

import socket
import time
from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from myoarray._io.choices import Choices
from myoarray._live.address import Address, chosen_channels
from myoarray._live.frames import COUNTER_VALUES, Framer, Run, WrongWidthError
from myoarray._live.interface import POLL_S, Block, Item, Notice, Signal, gap
from myoarray._live.otb import model_at
from myoarray._model.errors import InputError

_CONNECT_S = 5.0
_LARGEST_READ = 1 << 20  # bytes; bounds the wait before the stop flag is seen
_QUIET_S = 0.1  # after the stop command, this much silence shows that the device has stopped
_LONGEST_GOODBYE_S = 1.0  # some go on sending


class Amplifier:
    """One of OT Bioelettronica's devices, or their program's server."""

    def __init__(self, address: Address, choices: Choices) -> None:
        self._model = model = model_at(address, choices.fs_hz)
        self._host, self._port = address.host_and_port(model.port, model.which_host)
        offered = len(next(iter(model.emg_words.values())))
        self._channels, grid = chosen_channels(choices, offered)
        self.signal = Signal(
            model.name,
            model.fs_hz,
            tuple(channel + 1 for channel in self._channels),
            grid,
            choices.montage or "monopolar",
            {name: trace.unit for name, trace in model.traces.items()},
        )
        self.ended = False
        self._framer = Framer(list(model.emg_words), model.after_counter, model.byte_order)
        self._listener: socket.socket | None = None
        self._socket: socket.socket | None = None
        self._greeting = b""
        self._running = False
        self._has_sent_frames = False
        self._heard_s: float | None = None
        self._longest_silence_s = 0.0
        """Since the counter last leapt."""

    @property
    def silence_hint(self) -> str:
        if self._listener:
            return f"Switch the {self._model.name} on, and set it to connect to this computer."
        return f"Check that the {self._model.name} is acquiring, and that no other program has it."

    def read(self) -> Iterator[Item]:
        if self._socket is None:
            yield from self._accept() if self._model.connects_to_us else self._connect()
        time.sleep(POLL_S)
        if self._socket is None:
            return
        data = self._after_greeting(self._receive())
        if not self._running and self._greeting == self._model.greeting:
            self._running = True
            self._send(self._model.start)
        yield from self._decode(data)

    def finish(self) -> Iterator[Item]:
        hung_up, was_running = self.ended, self._running
        self._stop_device()
        began_s = heard_s = time.monotonic()
        while was_running and not self.ended:
            time.sleep(POLL_S)
            if data := self._receive():
                heard_s = time.monotonic()
                yield from self._decode(data)
            if time.monotonic() > min(heard_s + _QUIET_S, began_s + _LONGEST_GOODBYE_S):
                break
        yield from self._decode(b"", final=True)
        if hung_up and not self._has_sent_frames:
            raise InputError(f"The connection ended before any sample. {self.silence_hint}")
        if hung_up:
            yield Notice("The connection ended.")

    def close(self) -> None:
        if self._running:
            self._stop_device()
            time.sleep(_QUIET_S)  # closing with bytes unread resets the line, command and all
        for held in filter(None, (self._socket, self._listener)):
            held.close()

    def _connect(self) -> Iterator[Notice]:
        try:
            self._adopt(socket.create_connection((self._host, self._port), _CONNECT_S))
        except OSError as error:
            raise InputError(
                f"Cannot connect to the {self._model.name} at {self._host}:{self._port}: "
                f"{error.strerror or error}. Check that it is on, and that this is "
                f"{self._model.which_host}."
            ) from error
        yield Notice(f"Connected to {self._host}:{self._port}.", is_warning=False)

    def _accept(self) -> Iterator[Notice]:
        """Take the first device that calls, and no other."""
        if self._listener is None:
            family = socket.AF_INET6 if ":" in self._host else socket.AF_INET
            try:
                self._listener = socket.create_server((self._host, self._port), family=family)
            except OSError as error:
                raise InputError(
                    f"Cannot listen on {self._host}:{self._port}: {error.strerror or error}. Give "
                    f"{self._model.which_host}, and close other programs that use the port."
                ) from error
            self._listener.setblocking(False)
            place = f"{self._host}:{self._listener.getsockname()[1]}"
            yield Notice(f"Waiting for the {self._model.name} on {place}.", is_warning=False)
        try:
            connection, peer = self._listener.accept()
        except (BlockingIOError, ConnectionError):
            return
        self._adopt(connection)
        self._listener.close()
        self._listener = None
        yield Notice(f"Connected to {peer[0]}.", is_warning=False)

    def _adopt(self, connection: socket.socket) -> None:
        self._socket = connection
        connection.setblocking(False)
        with suppress(OSError):  # a dead line shows in the first read
            connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

    def _send(self, command: bytes) -> None:
        if self._socket:
            with suppress(OSError):  # a dead line shows in the next read, after what it holds
                self._socket.sendall(command)

    def _stop_device(self) -> None:
        if self._running:
            self._running = False
            self._send(self._model.stop)

    def _receive(self) -> bytes:
        """Everything that is waiting, up to a limit."""
        data = bytearray()
        while self._socket and not self.ended and len(data) < _LARGEST_READ:
            try:
                chunk = self._socket.recv(1 << 16)
            except BlockingIOError:
                break
            except OSError:
                chunk = b""
            self.ended = not chunk
            data += chunk
        if data:
            now_s = time.monotonic()
            silence_s = now_s - (self._heard_s or now_s)
            self._heard_s, self._longest_silence_s = now_s, max(self._longest_silence_s, silence_s)
        return bytes(data)

    def _after_greeting(self, data: bytes) -> bytes:
        missing = len(self._model.greeting) - len(self._greeting)
        self._greeting += data[:missing]
        if not self._model.greeting.startswith(self._greeting):
            raise InputError(
                f"What answers at {self._host}:{self._port} is not {self._model.name}: it begins "
                f"with {self._greeting!r}."
            )
        return data[missing:]

    def _decode(self, data: bytes, *, final: bool = False) -> Iterator[Item]:
        slips = self._framer.slips
        try:
            for run in self._framer.feed(data, final=final):
                self._has_sent_frames = True
                if run.skipped:
                    yield from self._leap(run.skipped)
                yield self._block(run)
        except WrongWidthError as found:
            raise InputError(self._wrong_width(found.width)) from None
        if self._framer.slips > slips:
            yield Notice(
                "The frames went out of step. They are left out until the counter is back."
            )

    def _leap(self, skipped: int) -> Iterator[Item]:
        """Samples can only have been lost while time passed."""
        wrap_s = COUNTER_VALUES / self.signal.fs_hz
        silence_s, self._longest_silence_s = self._longest_silence_s, 0.0
        if skipped >= COUNTER_VALUES // 2 and silence_s < wrap_s / 4:
            yield Notice("The counter went back, so the length of the gap there is not known.")
            skipped = 1
        elif silence_s > wrap_s:
            yield Notice(
                f"The counter wraps in {wrap_s:.3g} s: the gap may be longer than it says."
            )
        yield from gap(self.signal, skipped)

    def _block(self, run: Run) -> Block:
        words = run.words.T
        emg_words = np.take(self._model.emg_words[len(words)], self._channels)
        aux = [
            words[trace.word].astype(np.int32) & trace.flag_bits != 0
            if trace.flag_bits
            else words[trace.word] * trace.scale
            for trace in self._model.traces.values()
        ]
        emg_uv = (words[emg_words] * self._model.uv_per_count).astype(np.float32)
        return Block(emg_uv, np.array(aux, np.float32))

    def _wrong_width(self, width: int | None) -> str:
        expected = " or ".join(map(str, self._model.emg_words))
        wrong = f"Wrong frame width: the {self._model.name} should send {expected} channels"
        if width is None:
            return f"{wrong}, but no counter fits that. Check the model, and switch it off and on."
        if relative := self._model.relatives.get(width):
            return f"{wrong}, but the counter shows {width}. That fits {relative}://."
        return f"{wrong}, but the counter shows {width}. Check the model and its settings."
