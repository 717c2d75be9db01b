"""Cross-spectra between the double differentials of one line of electrodes."""

from dataclasses import dataclass
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from myoarray._model.arrays import Float32Array, FloatArray, IntArray

ComplexArray: TypeAlias = NDArray[np.complex128]

SEGMENT_S = 0.5  # so long that the delay along an array costs little coherence
_BINS_PER_BAND = 8  # 16 Hz: enough bins to tell a spectral line from its band
_SHARED_NOISE = np.array([6, -4, 1, 0]) / 6  # by the distance between double differentials
_LINE_POWER = 1.5  # times the median of its band: a bin above this holds a spectral line
_MOST_BLOCKS = 30  # of time, for the bootstrap; more only take memory
_SEGMENTS_AT_ONCE = 16  # bounds the working memory


@dataclass(frozen=True, eq=False)
class CrossSpectra:
    """Mean of X[i] * conj(X[j]) in each band; potentials travel towards the higher channel."""

    frequency_hz: FloatArray
    blocks: ComplexArray
    """Shape (blocks, bands, channels, channels): the parts that successive spans of time add."""
    places: IntArray
    """Of each channel along the line, in electrode spacings; ascending."""
    band_width_hz: float
    aligned_delay_s: float

    def travelling_share(self) -> float:
        """Roughly, the share of the power that travels with the aligned delay.

        Only imaginary parts of near channels count, to which noise and standing waves add nothing.
        """
        total = self.blocks.sum(axis=0)
        near = np.abs(self.places[:, None] - self.places) <= np.diff(self.places).min()
        wave = self.of_waves(np.array([self.aligned_delay_s]))[:, 0].imag * near
        power = np.einsum("fii->f", total).real / len(self.places)
        return float(np.sum(total.imag * wave) / max(power @ np.sum(wave**2, axis=(1, 2)), 1e-300))

    def symmetrised(self) -> ComplexArray:
        """The total, averaged with its mirror image, which travelling waves leave unchanged."""
        total = self.blocks.sum(axis=0)
        opposite = self.places[0] + self.places[-1] - self.places
        index = np.searchsorted(self.places, opposite)
        exists = self.places[index] == opposite
        mirrored = total[:, index[:, None], index].conj()
        return np.asarray(np.where(exists[:, None] & exists, (total + mirrored) / 2, total))

    def of_waves(self, delay_s: FloatArray) -> ComplexArray:
        """Shape (bands, delays, channels, channels): what waves of unit power would give."""
        span = self.places[-1] - self.places[0]
        steps = np.arange(-span, span + 1)
        lag_s = delay_s[:, None] * steps
        # Averaging over a band, and the Hann window, each cost a delayed copy some coherence.
        coherence = np.sinc(self.band_width_hz * (lag_s - self.aligned_delay_s * steps))
        coherence *= np.exp(-2 / 3 * (np.pi * lag_s / SEGMENT_S) ** 2)
        by_step = coherence * np.exp(-2j * np.pi * self.frequency_hz[:, None, None] * lag_s)
        return np.asarray(by_step[..., self.places[:, None] - self.places + span])

    def of_noise(self) -> FloatArray:
        """Shape (channels, channels): what noise on the electrodes, of unit power, would give."""
        return np.asarray(_SHARED_NOISE[np.abs(self.places[:, None] - self.places).clip(max=3)])


def segment_samples(fs_hz: float) -> int:
    return round(SEGMENT_S * fs_hz)


def cross_spectra(
    x: Float32Array,
    places: IntArray,
    starts: IntArray,
    *,
    fs_hz: float,
    band_hz: tuple[float, float],
    delay_s: float,
    is_periodic: bool = False,
) -> CrossSpectra:
    """From the segments of ``x`` that begin at ``starts``.

    ``delay_s``, roughly that between neighbours, is taken out within each band, so that the
    average over the band does not blur the phase. Narrow peaks are left out as interference,
    unless the signal ``is_periodic``: a train of stimulated responses has nothing else.
    """
    size = segment_samples(fs_hz)
    bin_hz = fs_hz / size
    first = round(band_hz[0] / bin_hz)
    bands = (round(band_hz[1] / bin_hz) - first) // _BINS_PER_BAND
    bins = first + np.arange(bands * _BINS_PER_BAND).reshape(bands, -1)
    off_centre_hz = bin_hz * (bins[0] - bins[0].mean())
    align = np.exp(2j * np.pi * delay_s * places[:, None] * off_centre_hz)
    window = np.hanning(size)
    segments = np.lib.stride_tricks.sliding_window_view(x, size, axis=1)

    # Segments overlap, so a block takes at least two: blocks are resampled as if independent.
    groups = np.array_split(starts, np.clip(len(starts) // 2, 1, _MOST_BLOCKS))
    by_bin = np.zeros((len(groups), *bins.shape, len(x), len(x)), complex)
    for block, group in zip(by_bin, groups, strict=True):
        for some in np.array_split(group, -(-len(group) // _SEGMENTS_AT_ONCE)):
            spectrum = np.fft.rfft(segments[:, some] * window)[..., bins] * align[:, None, None]
            rows = np.ascontiguousarray(spectrum.transpose(2, 3, 0, 1))
            block += rows @ rows.conj().swapaxes(2, 3)
    # Interference too weak to be noticed on the electrodes can still dominate their differences.
    power = np.einsum("bfkii->fk", by_bin).real
    smooth = is_periodic | (power <= _LINE_POWER * np.median(power, axis=1, keepdims=True))
    blocks = np.einsum("bfkij,fk->bfij", by_bin, smooth / smooth.mean(axis=1, keepdims=True))
    return CrossSpectra(
        bin_hz * bins.mean(axis=1), blocks / len(starts), places, bin_hz * _BINS_PER_BAND, delay_s
    )
