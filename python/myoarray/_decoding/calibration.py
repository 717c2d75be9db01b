"""A calibration, and the bytes in which the core takes it (cpp/src/unit_calibration.hpp)."""

import struct
import zlib
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from myoarray._core import decoding as core
from myoarray._model.arrays import FloatArray, IntArray
from myoarray._model.errors import InputError

MAGIC = b"MYOU"
VERSION = 1
HOP = 16  # frames that the core works on at once
MOST_CHANNELS = 1024
MOST_UNITS = 256
RATES_HZ = 950.0, 21_000.0  # 1 to 20 kHz, with room for a clock that was estimated

HEADER = struct.Struct("<4s9I2f")


class Description(NamedTuple):
    channels: int
    units: int
    memory_bytes: int
    fs_hz: float
    latency_s: float


def describe(calibration: bytes) -> Description:
    """What the core finds in the bytes, once it has checked them."""
    if fields := core.check(calibration):
        return Description(*fields)
    version = int.from_bytes(calibration[4:8], "little")
    if calibration.startswith(MAGIC) and version > VERSION:
        raise InputError(
            f"The calibration has format version {version}; this is {VERSION}. Upgrade myoarray."
        )
    raise InputError("The calibration is cut short or damaged. Copy it, or calibrate, again.")


@dataclass(frozen=True, eq=False, kw_only=True)
class Calibration:
    """Powers and energies are those of the whitened signal, whose residual has a power of 1."""

    fs_hz: float
    decimation: int
    """The samples in a frame."""
    wait: int
    """The frames for which a discharge stays open to revision."""
    power: float
    """While the units were active."""
    sections: FloatArray
    """(sections, 5): biquads for the differences of successive samples."""
    precision: FloatArray
    """(channels, channels): the inverse covariance of the frames."""
    whitener: FloatArray
    """(axes, channels, taps), the oldest tap first."""
    waveforms: FloatArray
    """(units, axes, taps). The other fields have one value for each unit."""
    lead: IntArray
    """The frames from the waveform's start to the discharge."""
    penalty: FloatArray
    """By how much a discharge must lower the squared error."""
    short_interval: FloatArray
    """In frames; a shorter one adds to the penalty."""
    size_precision: FloatArray
    """One over the variance of a discharge's size."""
    noise_energy: FloatArray
    """The part of the waveform's energy that is error of its estimate."""
    learning_rate: FloatArray
    """The weight of one discharge in the waveform."""
    firing_drive_hz: FloatArray
    """The unit was firing when the other units' rates summed to this."""
    irregularity: FloatArray
    """The share of intervals that were unlike the one before."""

    def to_bytes(self) -> bytes:
        units, axes, taps = self.waveforms.shape
        _, channels, whitener_taps = self.whitener.shape
        sizes = channels, units, axes, whitener_taps, taps, len(self.sections)
        each_unit = np.column_stack(
            [
                self.lead,
                self.penalty,
                self.short_interval,
                self.size_precision,
                self.noise_energy,
                self.learning_rate,
                self.firing_drive_hz,
                self.irregularity,
            ]
        )
        arrays = self.sections, self.precision, self.whitener, each_unit, self.waveforms
        body = HEADER.pack(
            MAGIC, VERSION, *sizes, self.decimation, self.wait, self.fs_hz, self.power
        ) + b"".join(array.astype("<f4").tobytes() for array in arrays)
        return body + struct.pack("<I", zlib.crc32(body))
