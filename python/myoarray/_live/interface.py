"""What every live source offers, and the items that it yields."""

import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol, TypeAlias

import numpy as np

from myoarray._live.messages import DeviceStatus, Samples
from myoarray._model.arrays import Float32Array
from myoarray._model.grid import Grid
from myoarray._model.recording import Montage, Recording
from myoarray._velocity.stream import StreamEpoch

POLL_S = 0.01  # small beside the latency of units, and long enough to cost next to no processor
_LONGEST_GAP_S = 60.0  # a clock that leaps by a year must not fill the memory and the disk


@dataclass
class Stop:
    """A flag that a signal handler may set: unlike threading.Event it takes no lock."""

    wanted: bool = False


@dataclass(frozen=True)
class Signal:
    """All that a Recording says of its samples, known before they arrive."""

    origin: str
    """The kind of device; never a file's or a person's name, since it is recorded."""
    fs_hz: float
    channel_numbers: tuple[int, ...]
    grid: Grid | None = None
    montage: Montage = "monopolar"
    aux_units: Mapping[str, str] = field(default_factory=dict)
    """The other traces by name, in the order of a block's rows."""
    start_s: float = 0.0
    marked_bad: tuple[int, ...] = ()

    @property
    def channels(self) -> int:
        return len(self.channel_numbers)

    def time_s(self, sample: float) -> float:
        return self.start_s + sample / self.fs_hz

    def recording(self, emg_uv: Float32Array) -> Recording:
        return Recording(
            emg_uv,
            fs_hz=self.fs_hz,
            grid=self.grid,
            montage=self.montage,
            channel_numbers=self.channel_numbers,
            marked_bad=self.marked_bad,
        )


@dataclass(frozen=True, eq=False)
class Block:
    """The next samples. Lost ones come as a block of NaN, so that counting samples gives time."""

    emg_uv: Float32Array
    """Shape (channels, n)."""
    aux: Float32Array
    """Shape (traces, n)."""
    lost: bool = False
    arrived_s: float = field(default_factory=time.monotonic)

    @property
    def samples(self) -> int:
        return int(self.emg_uv.shape[1])


@dataclass(frozen=True)
class Notice:
    """Words for the user."""

    text: str
    is_warning: bool = True


@dataclass(frozen=True)
class UnitActivity:
    """What a decoder of motor units has found since it last said. Units count from 0."""

    time_s: float
    """How far it has come."""
    units: int
    state: str
    """As `UnitStream.status` gives it."""
    lost_units: tuple[int, ...]
    discharges: Sequence[tuple[int, float]]
    """Each one's unit and time."""


Item: TypeAlias = Block | Notice | StreamEpoch | UnitActivity | Samples | DeviceStatus
"""Only the reference firmware, which analyses for itself, yields more than the first two."""


class Source(Protocol):
    """Making a source checks its settings; only reading from it starts the device."""

    @property
    def signal(self) -> Signal | None:
        """What its blocks hold. None until the first block, if the device has yet to say."""

    @property
    def ended(self) -> bool:
        """Whether the file or the connection is at its end."""

    @property
    def silence_hint(self) -> str:
        """What to check if nothing arrives."""

    def read(self) -> Iterator[Item]:
        """What has arrived, after a wait of about POLL_S."""

    def finish(self) -> Iterator[Item]:
        """Stop the device, and yield what was still on its way."""

    def close(self) -> None:
        """Stop the device if it still runs, and let go of it. Safe after any error."""


def gap(signal: Signal, samples: int) -> Iterator[Block | Notice]:
    """What stands for samples that never arrived."""
    longest = round(_LONGEST_GAP_S * signal.fs_hz)
    if samples > longest:
        yield Notice(
            f"A gap of {samples / signal.fs_hz:.0f} s is kept as {_LONGEST_GAP_S:g} s, so later "
            "times are too early."
        )
    if samples > 0:
        rows = (signal.channels, len(signal.aux_units))
        emg, aux = (np.broadcast_to(np.float32("nan"), (n, min(samples, longest))) for n in rows)
        yield Block(emg, aux, lost=True)
