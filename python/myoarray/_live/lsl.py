"""Lab Streaming Layer: a stream as a source, and results as streams for other programs."""

import time
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from myoarray._io.channels import is_auxiliary, named_rows
from myoarray._io.choices import Choices
from myoarray._io.contents import microvolts_per
from myoarray._io.layouts import same_number
from myoarray._live.address import Address, chosen_channels
from myoarray._live.interface import POLL_S, Block, Item, Notice, Signal, UnitActivity, gap
from myoarray._live.stamps import GapFinder
from myoarray._model.arrays import Float32Array, FloatArray
from myoarray._model.errors import InputError
from myoarray._velocity.stream import StreamEpoch

_ANSWER_S = 5.0  # liblsl's calls wait for ever unless told otherwise
_LOOK_S = 1.0  # every outlet on a local network answers within it
_LONGEST_HOLD_S = 1.5  # of silence, after which no more evidence on a gap is awaited
_LARGEST_PULL = 1024  # samples
_POWERS_OF_TEN = {"0": "V", "-3": "mV", "-6": "uV", "-9": "nV"}  # as MNE-LSL writes units
_VELOCITY_CHANNELS = {
    "cv_m_s": "m/s",
    "se_m_s": "m/s",
    "rms_uv": "microvolts",
    "mean_frequency_hz": "Hz",
    "fit": "",
}
_CLOCK_BLOCKS = 500  # some 5 s: enough to hold a prompt block, too short for clocks to drift
_LAST_SEND_S = 0.2  # an outlet drops what it has not sent when it is destroyed


def _pylsl() -> Any:
    try:
        import pylsl
    except ImportError:
        raise InputError("Lab Streaming Layer needs pylsl: pip install pylsl.") from None
    except (RuntimeError, OSError) as error:
        raise InputError("pylsl cannot load liblsl. Install it, and set PYLSL_LIB.") from error
    return pylsl


@dataclass(frozen=True)
class _Channel:
    label: str = ""
    kind: str = ""
    unit: str = ""

    @property
    def microvolts(self) -> float | None:
        return microvolts_per(_POWERS_OF_TEN.get(self.unit.strip(), self.unit))


class Inlet:
    """``lsl://NAME``, or ``lsl://`` for the one stream of type EMG."""

    silence_hint = "Check the program that sends the stream, and the firewall."

    def __init__(self, address: Address, choices: Choices) -> None:
        address.require_options_among(())
        self._lsl = _pylsl()
        found = _find(self._lsl, address.place)
        fs_hz = found.nominal_srate()
        if not fs_hz > 0 or found.channel_format() == self._lsl.cf_string:
            raise InputError(f"The stream {found.name()} is not numbers at a regular rate.")
        # Raw stamps, since smoothing them would hide the gaps.
        self._inlet = self._lsl.StreamInlet(found, recover=True, processing_flags=0)
        try:
            described = _described(self._inlet.info(_ANSWER_S))
            self._inlet.open_stream(_ANSWER_S)
        except RuntimeError as error:
            raise InputError(f"Cannot open {found.name()}. {self.silence_hint}") from error
        others = _not_emg(described)
        emg_rows = [row for row in range(len(described)) if row not in others]
        channels, grid = chosen_channels(choices, len(emg_rows))
        self._rows = [emg_rows[channel] for channel in channels]
        self._aux_rows = named_rows(others)
        self.signal = Signal(
            "Lab Streaming Layer",
            choices.fs_hz or fs_hz,
            tuple(channel + 1 for channel in channels),
            grid,
            choices.montage or "monopolar",
            {name: described[row].unit for name, row in self._aux_rows.items()},
        )
        self._notices = []
        if not same_number(self.signal.fs_hz, fs_hz):
            self._notices += [f"The stream says {fs_hz:g} Hz; using {choices.fs_hz:g} Hz as asked."]
        asked_uv = choices.gain_uv or microvolts_per(choices.unit or "")
        sizes = [asked_uv or described[row].microvolts for row in self._rows]
        if None in sizes:
            self._notices += ["The stream names no voltage. Taking uV: see --unit and --gain-uv."]
        self._microvolts = np.array([[size or 1.0] for size in sizes], np.float32)
        self._gaps = GapFinder(self.signal.fs_hz, len(described))
        self._heard_s = time.monotonic()
        self.ended = False

    def read(self) -> Iterator[Item]:
        while self._notices:
            yield Notice(self._notices.pop(0))
        time.sleep(POLL_S)
        values, stamps_s = self._pull()
        if len(values):
            self._heard_s = time.monotonic()
        yield from self._blocks(
            values, stamps_s, time.monotonic() - self._heard_s > _LONGEST_HOLD_S
        )

    def finish(self) -> Iterator[Item]:
        yield from self._blocks(*self._pull(), final=True)
        if self.ended:
            yield Notice("The connection ended.")

    def close(self) -> None:
        self._inlet.close_stream()

    def _pull(self) -> tuple[Float32Array, FloatArray]:
        """Everything that is waiting, as (samples, channels), and its stamps."""
        values, stamps_s = [np.empty((0, self._inlet.channel_count))], [np.empty(0)]
        try:
            while len(stamps_s) == 1 or len(stamps_s[-1]) == _LARGEST_PULL:
                chunk, stamps = self._inlet.pull_chunk(0.0, _LARGEST_PULL, as_numpy=True)
                stamps_s.append(stamps)
                values += [chunk] if len(stamps) else []
        except self._lsl.util.LostError:
            self.ended = True
        return np.concatenate(values, dtype=np.float32), np.concatenate(stamps_s)

    def _blocks(self, values: Float32Array, stamps_s: FloatArray, final: bool) -> Iterator[Item]:
        for lost, stretch in self._gaps.feed(values, stamps_s, final=final):
            yield from gap(self.signal, lost)
            rows = stretch.T
            yield Block(rows[self._rows] * self._microvolts, rows[list(self._aux_rows.values())])


def _find(lsl: Any, name: str) -> Any:
    for _ in range(round(_ANSWER_S / _LOOK_S)):
        seen = lsl.resolve_streams(_LOOK_S)
        found = [s for s in seen if (s.name() == name if name else s.type().lower() == "emg")]
        if found:
            break
    if len(found) == 1:
        return found[0]
    wanted = f"named {name!r}" if name else "of type EMG"
    listed = ", ".join(sorted(f"{s.name()} ({s.type()})" for s in found or seen)) or "none"
    raise InputError(
        f"There are {len(found) or 'no'} streams {wanted}. Found: {listed}. "
        "Write lsl://NAME, with a name that one stream has."
    )


def _described(info: Any) -> list[_Channel]:
    """A description that does not list every channel is not trusted."""
    channels = []
    node = info.desc().child("channels").child("channel")
    while not node.empty():
        channels.append(_Channel(*map(node.child_value, ("label", "type", "unit"))))
        node = node.next_sibling("channel")
    count = info.channel_count()
    return channels if len(channels) == count else [_Channel()] * count


def _not_emg(channels: Sequence[_Channel]) -> dict[int, str]:
    """Their labels, by row. A sign that would rule out every channel is passed over: drivers made
    for EEG give all of them that type."""
    signs: list[Callable[[_Channel], bool]] = [
        lambda channel: is_auxiliary(channel.label),
        lambda channel: is_auxiliary(channel.kind),
        lambda channel: bool(channel.unit) and channel.microvolts is None,
    ]
    left = dict(enumerate(channels))
    for is_other in signs:
        left = {row: channel for row, channel in left.items() if not is_other(channel)} or left
    return {row: channel.label for row, channel in enumerate(channels) if row not in left}


class Outlets:
    """Velocity and discharges as irregular streams, stamped with when they happened."""

    def __init__(self, name: str) -> None:
        self._lsl = _pylsl()
        self._lags_s: deque[float] = deque(maxlen=_CLOCK_BLOCKS)
        self._outlets = [
            self._outlet(f"{name}-velocity", "Velocity", "float32", _VELOCITY_CHANNELS),
            self._outlet(f"{name}-discharges", "Markers", "int32", {"unit": ""}),
        ]

    def _outlet(self, name: str, kind: str, number_type: str, units: dict[str, str]) -> Any:
        info = self._lsl.StreamInfo(name, kind, len(units), 0.0, number_type, f"myoarray {name}")
        channels = info.desc().append_child("channels")
        for label, unit in units.items():
            channel = channels.append_child("channel")
            channel.append_child_value("label", label)
            channel.append_child_value("unit", unit)
        return self._lsl.StreamOutlet(info)

    def note_arrival(self, time_s: float, arrived_s: float) -> None:
        """The signal had reached ``time_s`` when time.monotonic() read ``arrived_s``."""
        self._lags_s.append(arrived_s - time_s)

    def _stamp_s(self, time_s: float) -> float:
        """By the promptest recent block; where no blocks come, now."""
        age_s = time.monotonic() - (time_s + min(self._lags_s)) if self._lags_s else 0.0
        return float(self._lsl.local_clock()) - age_s

    def send_epoch(self, epoch: StreamEpoch) -> None:
        values = [getattr(epoch, name) for name in _VELOCITY_CHANNELS]
        self._outlets[0].push_sample(values, self._stamp_s(epoch.time_s))

    def send_discharges(self, activity: UnitActivity) -> None:
        offset_s = self._stamp_s(activity.time_s) - activity.time_s
        for unit, time_s in activity.discharges:
            self._outlets[1].push_sample([unit + 1], time_s + offset_s)

    def close(self) -> None:
        if any(outlet.have_consumers() for outlet in self._outlets):
            time.sleep(_LAST_SEND_S)
        self._outlets.clear()
