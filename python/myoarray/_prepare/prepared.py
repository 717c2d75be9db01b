"""A recording made ready once, for every analysis: cleaned, screened and masked."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import BoolArray, Float32Array, IntArray, read_only
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording, require_recording
from myoarray._prepare.cleaning import Cleaner, usable_band
from myoarray._prepare.contractions import Effort, find_efforts
from myoarray._prepare.faults import find_raw_faults
from myoarray._prepare.mask import Cause
from myoarray._prepare.quality import SignalQuality, list_losses, mostly_lost
from myoarray._prepare.screening import Screening, with_mains

__all__ = ["BAND_HZ", "Cleaned", "Prepared", "SignalQuality", "clean"]

BAND_HZ = (20.0, 500.0)
"""Movement lies below it, and surface EMG has next to no power above."""

_PIECE_VALUES = 6_000_000  # samples times channels: 24 MB, whatever the recording's length
_KEPT_PIECES = 2  # a recording of this size is cleaned once: 64 channels for 90 s


class Prepared:
    """Screens a recording once, then gives any part of it cleaned.

    The cleaned signal is band-passed with zero phase, free of mains, bridged over a few missing
    samples, and corrected for wrong gains. It is zero in bad channels and wherever ``mask`` says
    that a channel is lost, so check `usable` before taking a difference of channels.
    """

    def __init__(self, recording: Recording, band_hz: tuple[float, float] = BAND_HZ) -> None:
        require_recording(recording)
        self.recording = recording
        self.band_hz = usable_band(band_hz, recording.fs_hz)
        faults = find_raw_faults(recording.emg_uv, recording.fs_hz)
        self.mask = faults.mask
        if (self.mask.causes == Cause.MISSING).all():
            raise InputError(
                "Every channel holds NaN or infinity. Fill those samples, or choose a span "
                "without them (--start-s, --stop-s)."
            )
        bad = mostly_lost(self.mask, range(recording.channels))
        bad |= dict.fromkeys(recording.marked_bad, "marked bad")
        self.good = [c for c in range(recording.channels) if c not in bad]
        """The channels that are not bad."""
        self.stimuli = faults.stimuli.samples
        """The sample of each stimulus that the muscle answers. Its artefact is bridged."""
        self.contractions: tuple[Effort, ...] = ()
        self._cleaner = Cleaner(recording, self.band_hz, self.mask, faults.finite, faults.blanked)
        self._scale = np.zeros((recording.channels, 1), np.float32)
        self._scale[self.good] = 1
        self._kept: Float32Array | None = None
        gains: dict[int, float] = {}
        if self.good:
            self._cleaner = with_mains(self._cleaner, self.good, faults)
            if recording.emg_uv.size <= _KEPT_PIECES * _PIECE_VALUES:
                self.whole()
            screening = Screening(self._cleaner, self.good, self._kept)
            screening.run(_PIECE_VALUES)
            trains = faults.stimuli.trains
            self.contractions = find_efforts(recording, self.mask, screening.activity, trains)
            bad |= screening.bad
            gains = dict(sorted(screening.gains.items()))
            self._rescale({c: 1 / g for c, g in gains.items()} | dict.fromkeys(screening.bad, 0.0))
            self.good = [c for c in self.good if c not in bad]
        line_hz = self._cleaner.line_hz
        self.quality = SignalQuality(
            bad_channels=dict(sorted(bad.items())),
            briefly_clipped=tuple(c for c in self.good if Cause.CLIPPED in self.mask.causes[c]),
            mains_hz=None if line_hz is None else round(line_hz, -1),
            losses=list_losses(self.mask, self.good, recording),
            bridged_samples={c: int(faults.bridged[c]) for c in self.good if faults.bridged[c]},
            gains=gains,
        )

    def _rescale(self, factors: dict[int, float]) -> None:
        for channel, factor in factors.items():
            self._scale[channel] = factor
            if self._kept is not None:
                self._kept[channel] *= factor

    def span(self, channels: Sequence[int], start: int, stop: int) -> Float32Array:
        """A copy of some channels, cleaned, from sample ``start`` up to ``stop``."""
        if self._kept is not None:
            return self._kept[list(channels), start:stop]
        x = self._cleaner.span(channels, start, stop)
        scale = self._scale[list(channels), 0]
        for row in np.flatnonzero(scale != 1):
            x[row] *= scale[row]
        return x

    def pieces(
        self, channels: Sequence[int], multiple: int = 1
    ) -> Iterator[tuple[int, Float32Array]]:
        """The whole recording in cleaned pieces of bounded size, each with its first sample.

        All pieces but the last hold a whole number of times ``multiple`` samples.
        """
        rec = self.recording
        wanted = max(_PIECE_VALUES // len(channels), 8 * self._cleaner.margin)
        length = max(1, wanted // multiple) * multiple
        for start in range(0, rec.samples, length):
            yield start, self.span(channels, start, min(start + length, rec.samples))

    def whole(self) -> Float32Array:
        """All of the cleaned signal, read-only. It is kept from then on, whatever its size."""
        if self._kept is None:
            emg = np.zeros(self.recording.emg_uv.shape, np.float32)
            for start, piece in self.pieces(self.good) if self.good else ():
                emg[self.good, start : start + piece.shape[1]] = piece
            self._kept = emg
        return read_only(self._kept)

    def usable(self, starts: IntArray, length: int) -> BoolArray:
        """Shape (spans, channels): whether a channel is free of faults throughout each span."""
        return self.mask.usable(starts, length)


@dataclass(frozen=True, eq=False)
class Cleaned:
    emg_uv: Float32Array
    quality: SignalQuality
    band_hz: tuple[float, float]


def clean(recording: Recording, band_hz: tuple[float, float] = BAND_HZ) -> Cleaned:
    prepared = Prepared(recording, band_hz)
    return Cleaned(prepared.whole(), prepared.quality, prepared.band_hz)
