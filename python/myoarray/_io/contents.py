"""What a reader is given, and how it describes a file."""

import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TypeAlias

from myoarray._io.facts import Facts, likeliest
from myoarray._model.arrays import Float32Array, IntArray
from myoarray._model.errors import InputError, RecordingWarning
from myoarray._model.grid import Grid
from myoarray._model.markers import Marker
from myoarray._model.recording import Montage

Loader: TypeAlias = Callable[[Sequence[int], slice], Float32Array]
"""Returns a new array of the given rows, in that order, over a span of samples."""

_MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "mv": 1e3, "v": 1e6}
_SPELLINGS = {"\u00b5": "u", "\u03bc": "u", "micro": "u", "milli": "m", "volts": "v", "volt": "v"}
_SPELLINGS |= {"mikro": "u", "nano": "n"}


@dataclass(frozen=True)
class Source:
    """An open file. What a reader opens besides goes on ``resources``."""

    path: Path
    file: IO[bytes]
    size: int
    resources: ExitStack
    allow_truncated: bool

    def warn(self, message: str) -> None:
        warnings.warn(f"{self.path.name}: {message}", RecordingWarning, stacklevel=2)

    def accept_cut(self, finding: str) -> None:
        """Refuse a file that is cut short, unless the user asked for what is left of it."""
        if not self.allow_truncated:
            raise InputError(
                f"It is cut short: {finding}. Copy it again, or read up to the last whole sample "
                "with --allow-truncated (allow_truncated=True)."
            )
        self.warn(f"It is cut short: {finding}. Reading up to the last whole sample.")

    def usable_samples(self, declared: int, present: int) -> int:
        if present >= declared:
            return declared
        if present <= 0:
            raise damaged(f"it is cut short, before the first of its {declared} samples")
        self.accept_cut(f"it holds {present} of {declared} samples")
        return present


@dataclass(frozen=True)
class Traces:
    """Signals beside the EMG, such as force, that start when it does."""

    load: Loader
    rows: Mapping[str, int]
    samples: int
    fs_hz: float | None = None
    """None if they are sampled with the EMG."""


@dataclass(frozen=True)
class StoredUnits:
    """Motor units that other software found."""

    discharges: Sequence[IntArray]
    """For each unit, sample numbers from 0."""
    sources: Float32Array | None = None
    """Shape (units, samples)."""


@dataclass(frozen=True)
class Group:
    """Channels that share a clock and an electrode, and all that the file says about them.

    A reader settles nothing: it reports each fact with its origin, and ``weighing`` decides.
    """

    name: str
    load: Loader
    rows: Sequence[int]
    """The loader's row for each channel."""
    samples: int
    rate: Facts[float] = ()
    """In hertz."""
    unit: Facts[str] = ()
    """Of what ``load`` gives; a voltage that `microvolts_per` knows."""
    grid: Facts[Grid] = ()
    spacing: Facts[float] = ()
    """In millimetres, where the file gives that but no map."""
    montage: Facts[Montage] = ()
    labels: Sequence[str] = ()
    """For each channel, if the file has them."""
    aux: Sequence[Traces] = ()
    markers: Sequence[Marker] = ()
    """On the clock of ``start_s`` and ``fs_hz``."""
    bad_channels: Sequence[int] = ()
    """Channels of the group, from 0, that the file marks as bad."""
    start_s: float = 0.0
    numbers: Sequence[int] = ()
    """Channel numbers, from 1. Left empty, they run on through the groups of the file."""
    cautions: Sequence[str] = ()
    """Warnings for whoever reads this group."""
    left_out: Sequence[str] = ()
    """What else the file holds that cannot be read, each as ``name: reason``."""
    spare: Sequence[str] = ()
    """For each channel, why it is not taken as EMG. Such a group is read only if asked for."""
    units: Callable[[], StoredUnits] | None = field(default=None, repr=False)

    @property
    def fs_hz(self) -> float | None:
        return likeliest(self.rate)


class NotUnderstoodError(InputError):
    """No reader knows what the file is. Whoever opened it may still be able to name it."""


def damaged(finding: str) -> InputError:
    return InputError(f"It is damaged: {finding}. Copy or export it again.")


def no_emg(finding: str) -> InputError:
    return InputError(f"It holds no EMG: {finding}. Export the EMG channels too.")


def microvolts_per(unit: str) -> float | None:
    """None if the unit is no voltage."""
    text = unit.strip().lower()
    for long, short in _SPELLINGS.items():
        text = text.replace(long, short)
    garbled_micro = re.fullmatch(r"(\?|[^ -~]{1,3}u?)v", text)  # from another code page
    return 1.0 if garbled_micro else _MICROVOLTS.get(text)


def number_in(name: str, text: object) -> float:
    """A finite number from a header, which may have a decimal comma."""
    try:
        number = float(str(text).replace(",", "."))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise damaged(f"{name} is missing or not a number")
    return number


def count_in(name: str, text: object, at_least: int = 0, at_most: int = 2**40) -> int:
    number = number_in(name, text)
    if not (number.is_integer() and at_least <= number <= at_most):
        raise damaged(f"{name} is {number:g}, not a whole number from {at_least} to {at_most}")
    return int(number)


def positive(name: str, text: object) -> float:
    number = number_in(name, text)
    if not 1e-12 < number < 1e12:
        raise damaged(f"{name} is {number:g}")
    return number
