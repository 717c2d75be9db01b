"""What a reader is given, and how it describes a file."""

import math
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import IO, TypeAlias

import numpy as np

from myoarray._model.arrays import Float32Array, IntArray
from myoarray._model.errors import InputError, RecordingWarning
from myoarray._model.grid import Grid
from myoarray._model.recording import Montage

Loader: TypeAlias = Callable[[Sequence[int], slice], Float32Array]
"""Returns a new array of the given rows, in that order, over a span of samples."""

_MICROVOLTS = {"nv": 1e-3, "uv": 1.0, "mv": 1e3, "v": 1e6}
_SPELLINGS = {"\u00b5": "u", "\u03bc": "u", "micro": "u", "milli": "m", "volts": "v", "volt": "v"}
_FORCE = re.compile(r"force|torque|kraft|forza|fuerza|acquired data|load ?cell|%\W*mvc", re.I)
_AUXILIARY = re.compile(
    _FORCE.pattern + r"|trigger|marker|status|counter|quatern|(?<![a-z])(aux(iliary)?|acc(el\w*)?"
    r"|gyro\w*|mag\W?[xyz]|imu|ecg|ekg|eog|eeg|resp|angle|gonio\w*|position|temperature|trig|sync|event|target"
    r"|path|ramp ?channel|buffer(channel)?|battery|digital)(?![a-z])",
    re.I,
)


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
    """EMG channels that share a rate and an electrode. None stands for what the file lacks."""

    name: str
    load: Loader
    rows: Sequence[int]
    """The loader's row for each channel."""
    samples: int
    fs_hz: float | None = None
    rate_doubt: str = ""
    """Why the file's own clock gives no rate."""
    unit: str | None = None
    grid: Grid | None = None
    ied_mm: float | None = None
    """The spacing, where the file gives that but no map."""
    montage: Montage | None = None
    aux: Sequence[Traces] = ()
    bad_channels: Sequence[int] = ()
    """Channels of the group, from 0, that the file marks as bad."""
    start_s: float = 0.0
    numbers: Sequence[int] = ()
    """Channel numbers, from 1. Left empty, they run on through the groups of the file."""
    caution: str = ""
    """A warning for whoever reads this group."""
    units: Callable[[], StoredUnits] | None = field(default=None, repr=False)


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


def is_auxiliary(label: str) -> bool:
    """Whether a channel's name says that it is not EMG, though it may be a voltage."""
    return bool(_AUXILIARY.search(label)) and "emg" not in label.lower()


def named_rows(labels: Mapping[int, str]) -> dict[str, int]:
    """Distinct names for auxiliary traces. The first that is a force or torque is ``force``."""
    names: dict[str, int] = {}
    for row, label in labels.items():
        name = label.strip() or "aux"
        if _FORCE.search(name) and "force" not in names and "target" not in name.lower():
            name = "force"
        names[f"{name} ({row + 1})" if name in names else name] = row
    return names


def in_one_unit(load: Loader, units: Sequence[str], unit: str | None) -> Loader:
    """A loader that gives all rows that are voltages in one unit."""
    size = microvolts_per(unit or "") or 1.0
    gains = np.array([(microvolts_per(own) or size) / size for own in units], np.float32)

    def converted(rows: Sequence[int], span: slice) -> Float32Array:
        out = load(rows, span)
        if (gains[list(rows)] != 1).any():
            out *= gains[list(rows), None]
        return out

    return converted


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
