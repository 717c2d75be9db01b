"""From a recording to clean signals: band-passed, free of mains, with bad channels left out."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from myoarray._core import filters
from myoarray._model.arrays import BoolArray, Float32Array, IntArray
from myoarray._model.checks import require_positive
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording, require_recording
from myoarray._prepare import mains
from myoarray._prepare.faults import LARGEST_UV, find_outliers, find_raw_faults

BAND_HZ = (20.0, 500.0)

_LOWEST_CORNER_HZ = 5.0  # below it, float32 sections lose their accuracy at high rates
_LOWEST_TOP_HZ = 150.0
_HIGHEST_CORNER = 0.45  # of the sampling rate
_PIECE_VALUES = 6_000_000  # bounds the working memory, whatever the recording's length
_EXCERPT_BLOCKS = 8
_SETTLING_PERIODS = 5  # of the lower corner


@dataclass(frozen=True)
class SignalQuality:
    """What was wrong with a recording. Channels count from 0."""

    bad_channels: Mapping[int, str]
    """Left out, each with its reason: flat, noisy, clipped, non-finite or marked bad."""
    briefly_clipped: tuple[int, ...]
    """Kept, but left out of the epochs in which they clip."""
    mains_hz: float | None
    """50 or 60, if interference was found and removed."""


class Prepared:
    """Screens a recording once, then cleans any part of it."""

    def __init__(self, recording: Recording, band_hz: tuple[float, float] = BAND_HZ) -> None:
        require_recording(recording)
        self.recording = recording
        self.band_hz = _usable_band(band_hz, recording.fs_hz)
        self._faults = find_raw_faults(recording.emg_uv, recording.fs_hz)
        bad = dict(self._faults.bad_channels)
        if list(bad.values()).count("non-finite") == recording.channels:
            raise InputError(
                "Every channel holds NaN or infinity. Fill those samples, or choose a span "
                "without them (--start-s, --stop-s)."
            )
        bad |= dict.fromkeys(recording.marked_bad, "marked bad")
        self._line_hz: float | None = None
        kept = [c for c in range(recording.channels) if c not in bad]
        if kept:
            bad |= self._screen(kept)
        self.quality = SignalQuality(
            bad_channels=dict(sorted(bad.items())),
            briefly_clipped=tuple(c for c in self._faults.briefly_clipped if c not in bad),
            mains_hz=None if self._line_hz is None else round(self._line_hz, -1),
        )

    def _screen(self, channels: list[int]) -> dict[int, str]:
        """Find the mains and the noisy channels, on blocks spread over the recording."""
        rec = self.recording
        length = min(rec.samples, round(mains.BLOCK_S * rec.fs_hz))
        affordable = max(2, _PIECE_VALUES // (length * len(channels)))
        count = min(rec.samples // length, _EXCERPT_BLOCKS, affordable)
        starts = np.linspace(0, rec.samples - length, count).astype(int)
        blocks = np.stack([self._raw(channels, start, start + length) for start in starts])
        self._line_hz = mains.detect_mains(blocks.swapaxes(0, 1), rec.fs_hz)
        for block in blocks:
            self._filter(block)
        outliers = find_outliers(blocks, rec.fs_hz, self.band_hz, rec.montage == "monopolar")
        return {channels[index]: reason for index, reason in outliers.items()}

    def _raw(self, channels: Sequence[int], start: int, stop: int) -> Float32Array:
        """A copy without its mean, with gaps filled by that mean."""
        x = np.ascontiguousarray(self.recording.emg_uv[list(channels), start:stop])
        for row in np.flatnonzero(~self._faults.finite[list(channels)]):
            known = np.abs(x[row]) < LARGEST_UV
            x[row, ~known] = x[row, known].mean() if known.any() else 0
        x -= x.mean(axis=1, keepdims=True)
        return x

    def _filter(self, x: Float32Array) -> Float32Array:
        fs_hz = self.recording.fs_hz
        if self._line_hz is not None:
            mains.remove_mains(x, fs_hz, self._line_hz, self.band_hz[1])
        filters.band_pass(x, *self.band_hz, fs_hz, min(self._margin, x.shape[1] - 1))
        return x

    @property
    def _margin(self) -> int:
        return round(_SETTLING_PERIODS * self.recording.fs_hz / self.band_hz[0])

    def span(self, channels: Sequence[int], start: int, stop: int) -> Float32Array:
        """Some channels, cleaned with zero phase, from sample ``start`` up to ``stop``."""
        rec = self.recording
        shortfall = max(0, round(mains.BLOCK_S * rec.fs_hz) - (stop - start))
        first = max(0, start - self._margin - shortfall)
        x = self._filter(
            self._raw(channels, first, min(rec.samples, stop + self._margin + shortfall))
        )
        return x[:, start - first : stop - first]

    def pieces(
        self, channels: Sequence[int], multiple: int = 1
    ) -> Iterator[tuple[int, Float32Array]]:
        """The whole recording in cleaned pieces of bounded size, each with its first sample.

        All pieces but the last hold a whole number of times ``multiple`` samples.
        """
        rec = self.recording
        wanted = max(_PIECE_VALUES // len(channels), 8 * self._margin)
        length = max(1, wanted // multiple) * multiple
        for start in range(0, rec.samples, length):
            yield start, self.span(channels, start, min(start + length, rec.samples))

    def usable(self, starts: IntArray, length: int) -> BoolArray:
        """Shape (spans, channels): whether a channel is free of clipping and gaps in each span."""
        faults = self._faults
        last_block = faults.unusable.shape[1] - 1
        before = np.pad(np.cumsum(faults.unusable, axis=1, dtype=np.int32), ((0, 0), (1, 0)))
        first = np.minimum(starts // faults.block, last_block)
        last = np.minimum((starts + length - 1) // faults.block, last_block)
        usable: BoolArray = (before[:, last + 1] == before[:, first]).T
        return usable


@dataclass(frozen=True, eq=False)
class Cleaned:
    emg_uv: Float32Array
    """The recording's shape; bad channels are zero."""
    quality: SignalQuality
    band_hz: tuple[float, float]
    """The pass band, after fitting it under half the sampling rate."""


def clean(recording: Recording, band_hz: tuple[float, float] = BAND_HZ) -> Cleaned:
    """The whole recording, cleaned."""
    prepared = Prepared(recording, band_hz)
    emg = np.zeros(recording.emg_uv.shape, np.float32)
    good = [c for c in range(recording.channels) if c not in prepared.quality.bad_channels]
    for start, piece in prepared.pieces(good) if good else ():
        emg[good, start : start + piece.shape[1]] = piece
    return Cleaned(emg, prepared.quality, prepared.band_hz)


def _usable_band(band_hz: tuple[float, float], fs_hz: float) -> tuple[float, float]:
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
