"""One pass over a whole recording, which fills the mask and finds the bad channels."""

from dataclasses import dataclass, field, replace

import numpy as np

from myoarray._model.arrays import BoolArray, Float32Array, FloatArray, IntArray
from myoarray._prepare import mains
from myoarray._prepare.artefacts import find_artefacts, local_power
from myoarray._prepare.cleaning import Cleaner
from myoarray._prepare.contractions import Activity
from myoarray._prepare.faults import RawFaults
from myoarray._prepare.gains import find_gains
from myoarray._prepare.lapses import find_lapses, unexplained_power
from myoarray._prepare.mask import WINDOW_BLOCKS, Cause, widened
from myoarray._prepare.outliers import find_outliers
from myoarray._prepare.quality import mostly_lost
from myoarray._prepare.spectra import Spectra, coherence, partners_of, whiteness, window_spectra

_MAINS_BLOCKS = 9  # of 2 s; they show a line that is as strong as the EMG beside it
_PAUSE_S = 0.5  # between trains of stimuli, long enough to show mains
_MAINS_WIDTH_HZ = 1.5  # what the fit of the mains takes out at each harmonic
_EXCERPT_WINDOWS = 32  # 16 s give 256 channels enough observations to predict each other
_PARTNER_WINDOWS = 16  # a coherence is then good to about 0.05
_EXCERPT_VALUES = 2_500_000  # samples times channels: bounds the memory of an excerpt
_LEAST_LOUDNESS = 0.1  # of the power of a loud window; a quieter one is mostly noise
_LEAST_PIECE_WINDOWS = 16  # an artefact is judged against the seconds around it


def with_mains(cleaner: Cleaner, channels: list[int], faults: RawFaults) -> Cleaner:
    """The cleaner, told of any mains.

    Responses to stimuli have lines of their own, so mains is sought only where there are none.
    """
    rec, stimuli = cleaner.recording, faults.stimuli.samples
    length = min(rec.samples, round((_PAUSE_S if len(stimuli) else mains.BLOCK_S) * rec.fs_hz))
    starts = np.arange(rec.samples // length) * length
    # Mains that comes for a while, and is strong enough to matter, makes the widest block.
    widths = np.minimum.reduceat(faults.ranges, cleaner.mask.block_of(starts))
    free = np.setdiff1d(np.arange(len(starts)), [stimuli // length, stimuli // length + 1])
    if not len(free):
        return cleaner
    count = min(_MAINS_BLOCKS, max(3, 2 * _EXCERPT_VALUES // (length * len(channels))))
    chosen = starts[np.union1d(_spread(free, count - 1), free[widths[free].argmax()])]
    blocks = np.stack([cleaner.raw(channels, start, start + length) for start in chosen], axis=1)
    line_hz = mains.detect_mains(blocks, rec.fs_hz)
    for train in faults.stimuli.trains:
        rate_hz = rec.fs_hz / np.diff(train).mean()
        if line_hz and abs(rate_hz - line_hz * max(1, round(rate_hz / line_hz))) < _MAINS_WIDTH_HZ:
            return cleaner  # the responses would go with it
    return replace(cleaner, line_hz=line_hz)


@dataclass(eq=False)
class Screening:
    """Rows are the ``channels``. `run` adds to the cleaner's mask, and fills the other fields."""

    cleaner: Cleaner
    channels: list[int]
    kept: Float32Array | None
    """The cleaned signal of all the recording's channels, if it is short; kept up to date."""
    bad: dict[int, str] = field(default_factory=dict)
    gains: dict[int, float] = field(default_factory=dict)
    activity: Activity = field(default_factory=lambda: Activity(np.empty(0), np.empty(0)))

    @property
    def _window(self) -> int:
        mask = self.cleaner.mask
        return min(WINDOW_BLOCKS, mask.blocks) * mask.block

    def run(self, piece_values: int) -> None:
        rec, mask, channels = self.cleaner.recording, self.cleaner.mask, self.channels
        if len(channels) < 3:  # nothing to compare with
            return
        windows = np.arange(rec.samples // self._window)
        coherent = coherence(self._excerpt(channels, windows, _PARTNER_WINDOWS))
        partners = partners_of(coherent)
        local = np.empty((len(channels), mask.blocks), np.float32)
        power, own = np.empty((2, len(channels), len(windows)))
        white = np.empty(len(windows))
        size = max(_LEAST_PIECE_WINDOWS, piece_values // (len(channels) * self._window))
        for piece in np.array_split(windows, -(-len(windows) // size)):
            first = piece[0] * WINDOW_BLOCKS
            last = mask.blocks if piece[-1] == windows[-1] else (piece[-1] + 1) * WINDOW_BLOCKS
            x, local[:, first:last] = self._without_artefacts(first, last, partners)
            spectra = window_spectra(x, self._window, rec.fs_hz, self.cleaner.band_hz)
            power[:, piece], own[:, piece] = unexplained_power(spectra, partners)
            white[piece] = whiteness(spectra, partners)
            every = spectra if len(piece) == len(windows) else None
            del x, spectra
        power[~self._usable_windows(channels).T] = np.nan
        self._mask_lapses(*find_lapses(power, own, coherent, rec.grid is not None))
        self.bad = mostly_lost(mask, channels)
        self._judge_channels(power, every)
        sound = np.array([channel not in self.bad for channel in channels])
        usable = (mask.causes[channels] == 0) & sound[:, None]
        # A partner's fault is in the difference too.
        self.activity = Activity(_pooled(local, usable & usable[partners].all(axis=1)), white)

    def _span(self, channels: list[int], start: int, stop: int) -> Float32Array:
        if self.kept is None:
            return self.cleaner.span(channels, start, stop)
        return self.kept[channels, start:stop]

    def _clean_again(self) -> None:
        """All channels, since those that lost samples lean on the others."""
        if self.kept is not None:
            self.kept[self.channels] = self.cleaner.span(self.channels, 0, self.kept.shape[1])

    def _usable_windows(self, channels: list[int]) -> BoolArray:
        mask = self.cleaner.mask
        starts = np.arange(mask.length // self._window) * self._window
        return mask.usable(starts, self._window)[:, channels]

    def _excerpt(self, channels: list[int], windows: IntArray, most: int) -> Spectra:
        """The spectra of some of these windows, spread evenly."""
        rec, length = self.cleaner.recording, self._window
        count = min(most, max(8, 4 * _EXCERPT_VALUES // (length * len(channels))))
        spans = (
            self._span(channels, w * length, (w + 1) * length) for w in _spread(windows, count)
        )
        return np.concatenate(
            [window_spectra(x, length, rec.fs_hz, self.cleaner.band_hz) for x in spans], axis=1
        )

    def _without_artefacts(
        self, first: int, last: int, partners: IntArray
    ) -> tuple[Float32Array, FloatArray]:
        """Mask the artefacts of some blocks; return their signal and its mean `local_power`."""
        mask, channels = self.cleaner.mask, self.channels
        start, stop = mask.edges[[first, last]]
        edges = mask.edges[first : last + 1] - start
        x = self._span(channels, start, stop)
        least, mean = local_power(x, edges, partners, mask.causes[channels, first:last] == 0)
        found = find_artefacts(x, edges, least, partners, self.cleaner.recording.fs_hz)
        rows = np.flatnonzero(found.any(axis=1))
        if len(rows):
            for row in rows:
                mask.add(channels[row], found[row], Cause.ARTEFACT, first)
            self._clean_again()
            x = self._span(channels, start, stop)
            mean = local_power(x, edges, partners, mask.causes[channels, first:last] == 0)[1]
        return x, mean

    def _mask_lapses(self, noisy: BoolArray, flat: BoolArray) -> None:
        mask = self.cleaner.mask
        window_of = np.minimum(np.arange(mask.blocks) // WINDOW_BLOCKS, noisy.shape[1] - 1)
        rows = np.flatnonzero((noisy | flat).any(axis=1))
        for row in rows:
            for where, cause in ((noisy[row], Cause.NOISY), (flat[row], Cause.FLAT)):
                # It began and ended somewhere in the windows beside.
                mask.add(self.channels[row], widened(where)[window_of], cause)
        if len(rows):
            self._clean_again()

    def _judge_channels(self, power: FloatArray, every: Spectra | None) -> None:
        """Compare the channels where most are usable and the muscle is most active.

        ``every`` holds the spectra of all windows, if they are at hand.
        """
        rows = [row for row, channel in enumerate(self.channels) if channel not in self.bad]
        channels = [self.channels[row] for row in rows]
        if len(channels) < 3:
            return
        usable = self._usable_windows(channels)
        counts = usable.sum(axis=1)
        enough = np.sort(counts)[-min(len(counts), _EXCERPT_WINDOWS // 4)]
        windows = np.flatnonzero(counts >= max(enough, 1))
        if not len(windows):
            return
        loudness = np.nanmedian(power[rows][:, windows], axis=0)
        # Rest says little; the fourth loudest window is beyond any artefact that was missed.
        windows = windows[loudness >= _LEAST_LOUDNESS * np.sort(loudness)[-min(4, len(windows))]]
        channels = [c for c, ok in zip(channels, usable[windows].all(axis=0), strict=True) if ok]
        if len(channels) < 3:
            return
        if every is None:
            spectra = self._excerpt(channels, windows, _EXCERPT_WINDOWS)
        else:
            rows = [self.channels.index(channel) for channel in channels]
            spectra = every[np.array(rows)[:, None], _spread(windows, _EXCERPT_WINDOWS)]
        monopolar = self.cleaner.recording.montage == "monopolar"
        outliers = find_outliers(spectra, monopolar)
        self.bad |= {channels[row]: why for row, why in outliers.items()}
        if monopolar:
            rows = [row for row in range(len(channels)) if row not in outliers]
            gains, spoilt = find_gains(spectra[rows])
            self.gains = {channels[rows[index]]: gain for index, gain in gains.items()}
            self.bad |= {channels[rows[index]]: "noisy" for index in spoilt}


def _spread(items: IntArray, count: int) -> IntArray:
    places = np.linspace(0, len(items) - 1, min(count, len(items)))
    return items.take(places.round().astype(np.int64))


def _pooled(power: Float32Array, usable: BoolArray) -> FloatArray:
    """The mean over the channels, with no step when a strong or a weak one is lost."""
    power[~usable] = 0
    usual = power.sum(axis=1, dtype=np.float64) / np.maximum(usable.sum(axis=1), 1)
    present = np.zeros(power.shape[1])
    for level, where in zip(usual, usable, strict=True):
        present += level * where
    total = power.sum(axis=0, dtype=np.float64) * usual.mean()
    return np.asarray(total / np.where(present > 0, present, np.nan))
