"""Filtering any part of a recording, so that no fault rings into the samples beside it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoarray._core import filters
from myoarray._model.arrays import BoolArray, Float32Array, IntArray
from myoarray._model.checks import require_positive
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording
from myoarray._prepare import mains
from myoarray._prepare.gaps import bridge, fill
from myoarray._prepare.mask import LARGEST_UV, Mask

_LOWEST_CORNER_HZ = 5.0  # below it, float32 sections lose their accuracy at high rates
_LOWEST_TOP_HZ = 150.0  # a lower one would cut into the peak of the spectrum
_HIGHEST_CORNER = 0.45  # of the sampling rate; at a half the filter cannot be designed
_SETTLING_PERIODS = 5  # of the lower corner; its slowest pole has then decayed by 100 dB


@dataclass(frozen=True, eq=False)
class Cleaner:
    """Obeys the mask as it stands at each call."""

    recording: Recording
    band_hz: tuple[float, float]
    mask: Mask
    finite: BoolArray
    """For each channel, whether all its samples are."""
    blanked: IntArray
    """The samples to bridge on every channel, in order."""
    line_hz: float | None = None
    """The frequency of the mains, if there is any to remove."""

    @property
    def margin(self) -> int:
        """The samples that the filter needs to settle."""
        return round(_SETTLING_PERIODS * self.recording.fs_hz / self.band_hz[0])

    def raw(self, channels: Sequence[int], start: int, stop: int) -> Float32Array:
        """A copy without its mean, with a straight line through all that is not usable."""
        return self._bridged(channels, start, stop)[0]

    def span(self, channels: Sequence[int], start: int, stop: int) -> Float32Array:
        """Cleaned with zero phase, and zero where masked.

        Channels whose differences are wanted belong in one call, which treats them alike.
        """
        rec = self.recording
        # A fit of the mains needs a whole block.
        shortfall = round(mains.BLOCK_S * rec.fs_hz) - (stop - start) if self.line_hz else 0
        reach = self.margin + max(0, (shortfall + 1) // 2)
        first = max(0, min(start - reach, rec.samples - (stop - start) - 2 * reach))
        last = min(rec.samples, first + stop - start + 2 * reach)
        x, unknown = self._bridged(channels, first, last)
        if self.line_hz is not None:
            mains.remove_mains(x, unknown, rec.fs_hz, self.line_hz, self.band_hz[1])
            for row, where in unknown.items():
                bridge(x[row], where)
        fill(x, unknown)
        filters.band_pass(x, *self.band_hz, rec.fs_hz, min(self.margin, x.shape[1] - 1))
        x = x[:, start - first : stop - first]
        for row in unknown:
            x[row] *= self.mask.samples([channels[row]], start, stop)[0]
        return x

    def _bridged(
        self, channels: Sequence[int], start: int, stop: int
    ) -> tuple[Float32Array, dict[int, BoolArray]]:
        """Also the samples that were replaced, for each row that has any."""
        x = np.ascontiguousarray(self.recording.emg_uv[list(channels), start:stop])
        blanked = self.blanked[slice(*np.searchsorted(self.blanked, [start, stop]))] - start
        first, last = self.mask.block_of(np.array([start, stop - 1]))
        masked = np.count_nonzero(self.mask.causes[list(channels), first : last + 1], axis=1)
        unknown = {}
        for row, channel in enumerate(channels):
            if masked[row] or len(blanked) or not self.finite[channel]:
                where = ~self.mask.samples([channel], start, stop)[0]
                where[blanked] = True
                if not self.finite[channel]:
                    where |= ~(np.abs(x[row]) < LARGEST_UV)
                bridge(x[row], where)
                unknown[row] = where
        x -= x.mean(axis=1, keepdims=True)
        return x, unknown


def usable_band(band_hz: tuple[float, float], fs_hz: float) -> tuple[float, float]:
    """The band, with its top lowered to fit the sampling rate."""
    if np.shape(band_hz) != (2,):
        raise InputError(f"band_hz must be two frequencies, such as (20, 500); got {band_hz!r}.")
    require_positive(**{"band_hz[0]": band_hz[0], "band_hz[1]": band_hz[1]})
    low, high = float(band_hz[0]), min(float(band_hz[1]), _HIGHEST_CORNER * fs_hz)
    if low < _LOWEST_CORNER_HZ or band_hz[1] < _LOWEST_TOP_HZ:
        raise InputError(
            f"band_hz must begin at {_LOWEST_CORNER_HZ:g} Hz or more, and end at "
            f"{_LOWEST_TOP_HZ:g} Hz or more."
        )
    if 2 * low > high:
        raise InputError(
            f"At {fs_hz:g} Hz the band from {band_hz[0]:g} to {band_hz[1]:g} Hz spans less than "
            "an octave. Check fs_hz (in Hz) and band_hz."
        )
    return low, high
