"""Separation in the time-frequency plane (Holobar and Zazula).

Equation numbers are the paper's. Three things go beyond it, so that nothing need be known in
advance: the number of extended sources is read from the eigenvalues, the noise may be band-limited,
and the delayed copies of a source are averaged with least-squares weights, which shun the units
already found.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from myoarray._core.separation import add_windows, find_peaks
from myoarray._model.arrays import Float32Array, FloatArray, IntArray, Progress
from myoarray._runtime.workers import pieces
from myoarray._units import measures
from myoarray._units.comparison import agreement
from myoarray.linalg import joint_diagonalize

_LEARNING_S = 20.0
_EXTENDED_CHANNELS = 800
_MOST_EXTENSION_S = 0.016
_MOST_SOURCES = 400
_NOISE_MARGIN = 1.05  # the weakest components understate the noise
_CANDIDATES_PER_SOURCE = 5
_AVERAGED = 20  # matrices in each average, as in the paper
_MOST_OVERLAP = 0.3  # eq. 23 between two selected matrices of unit trace
_COPY_REACH_S = 0.02
_MOST_COPIES = 160
_ALIGNMENTS = 8
_SLOWEST_FIRING_HZ = 4.0
_REFRACTORY_S = 0.02
_FEWEST_DISCHARGES = 10
_SHUNNING = 6.0  # how much more than its variance a known unit counts against the weights
_PATIENCE = 20  # starts in a row that are aligned and give no new unit
_CLEAR_SIL = 0.9
_BLOCK = 4096


class _Whitening(NamedTuple):
    matrix: Float32Array
    """W of eq. 12: (sources, extended channels)."""
    inverse: FloatArray
    noise: FloatArray
    """The whitened covariance of the noise (eq. 25)."""


@dataclass(frozen=True)
class _Copies:
    """The extended sources that repeat one unit's train, each with its lag and weight."""

    sources: IntArray
    lags: IntArray
    weights: Float32Array

    def average(self, padded: Float32Array, reach: int) -> Float32Array:
        """``padded`` holds all sources, with ``reach`` more samples at either end."""
        windows = sliding_window_view(padded, padded.shape[1] - 2 * reach, axis=1)
        parts = pieces(0, windows.shape[2], 1024)  # that fit in the cache
        return np.concatenate(
            [self.weights @ windows[self.sources, self.lags + reach, part] for part in parts]
        )


def separate(
    emg_uv: Float32Array, fs_hz: float, *, seed: int, progress: Progress
) -> list[tuple[IntArray, Float32Array]]:
    """The discharges and the linear source of each candidate unit, from cleaned channels."""
    channels, samples = emg_uv.shape
    extension = max(2, min(-(-_EXTENDED_CHANNELS // channels), round(_MOST_EXTENSION_S * fs_hz)))
    reach = round(_COPY_REACH_S * fs_hz)
    excerpt = _most_active(emg_uv, round(_LEARNING_S * fs_hz))
    progress(0.0, "Whitening")
    whitening = _whiten(excerpt, extension)
    if not len(whitening.matrix):
        return []
    whitened = _filtered(whitening.matrix, excerpt, 0, excerpt.shape[1])
    progress(0.2, "Selecting time-frequency matrices")
    factors = _single_source_factors(whitened, np.random.default_rng(seed))
    progress(0.3, "Diagonalising")
    rotation = joint_diagonalize(
        factors, low_rank=True, subtract=whitening.noise, tolerance=1e-3, max_sweeps=10
    ).vectors.astype(np.float32)
    mixing = (whitening.inverse @ rotation)[:channels]  # eq. 18, for the undelayed channels
    found = _gather_copies(rotation.T @ whitened, mixing, reach, fs_hz, progress)

    separation = rotation.T @ whitening.matrix  # eq. 19
    sources = np.empty((len(found), samples), dtype=np.float32)
    for first in range(0, samples, _BLOCK):
        last = min(first + _BLOCK, samples)
        padded = _filtered(separation, emg_uv, first - reach, last + reach)
        for source, (copies, _) in zip(sources, found, strict=True):
            source[first:last] = copies.average(padded, reach)
    for source, (_, delay) in zip(sources, found, strict=True):
        source[:] = np.pad(source, 2 * reach)[2 * reach - delay :][:samples]
    return [(_detect(source, fs_hz), source) for source in sources]


def _most_active(emg_uv: Float32Array, length: int) -> Float32Array:
    if emg_uv.shape[1] <= length:
        return emg_uv
    # Amplitude, not power, so that an artefact does not choose the excerpt.
    running = np.cumsum(np.sqrt(np.einsum("cn,cn->n", emg_uv, emg_uv)), dtype=np.float64)
    first = int(np.argmax(running[length:] - running[:-length]))
    return emg_uv[:, first : first + length]


def _extended(emg_uv: Float32Array, extension: int, first: int, last: int) -> Float32Array:
    """Eq. 7 for a span. Row k * channels + c is delayed by k.

    An instant whose delays reach outside the signal, or into a gap of zeros, is zero as a whole.
    Else it would hold a step, which whitening makes a thousand times a discharge, and which would
    decide the order of the starts, the weights of the copies and whether a unit counts as clear.
    """
    channels, samples = emg_uv.shape
    extended = np.zeros((extension, channels, last - first), dtype=np.float32)
    start, stop = max(first, extension - 1), min(last, samples)
    for k in range(extension if start < stop else 0):
        extended[k, :, start - first : stop - first] = emg_uv[:, start - k : stop - k]
    extended[..., ~extended.any(axis=1).all(axis=0)] = 0
    return extended.reshape(extension * channels, -1)


def _filtered(matrix: Float32Array, emg_uv: Float32Array, first: int, last: int) -> Float32Array:
    extension = matrix.shape[1] // len(emg_uv)
    spans = ((start, min(start + _BLOCK, last)) for start in range(first, last, _BLOCK))
    return np.hstack([matrix @ _extended(emg_uv, extension, *span) for span in spans])


def _whiten(emg_uv: Float32Array, extension: int) -> _Whitening:
    """Whiten the directions that stand above the noise.

    The noise is taken as independent between channels, with the spectrum that the weakest quarter
    of the spatial components have. For white noise that is the paper's sigma^2 I.
    """
    from scipy.linalg import eigh

    channels, samples = emg_uv.shape
    size = channels * extension
    covariance = np.zeros((size, size))
    for first in range(0, samples, _BLOCK):
        block = _extended(emg_uv, extension, first, min(first + _BLOCK, samples))
        covariance += block @ block.T / samples
    weakest = np.linalg.eigh(covariance[:channels, :channels])[1][:, : max(1, channels // 4)]
    by_delay = covariance.reshape(extension, channels, extension, channels)
    lagged = np.einsum("kilj,ij->kl", by_delay, weakest @ weakest.T) / weakest.shape[1]
    noise = np.kron(lagged, np.eye(channels))
    # The floor covers the stop band of the filter, and the rounding of the float32 products.
    floor = max(0.01 * lagged[0, 0], 1e-7 * np.trace(covariance), np.finfo(np.float32).tiny)
    ratios, directions = eigh(covariance, noise + floor * np.eye(size))
    by_chance = (1 + (size / samples) ** 0.5) ** 2  # the edge of the Marchenko-Pastur law
    kept = np.flatnonzero(ratios > _NOISE_MARGIN * by_chance)[-_MOST_SOURCES:]
    matrix = (directions[:, kept] / np.sqrt(ratios[kept])).T
    return _Whitening(matrix.astype(np.float32), covariance @ matrix.T, matrix @ noise @ matrix.T)


def _single_source_factors(whitened: Float32Array, rng: np.random.Generator) -> Float32Array:
    """(matrices, sources, averaged): factors F of averages F F' that each hold one source (eq. 24).

    The matrix of an instant is z z' (eq. 17), so eq. 23 between two instants is a squared inner
    product. An average whose instants agree holds one source; two that hardly overlap hold
    different ones (eq. 21).
    """
    size, samples = whitened.shape
    instants = np.ascontiguousarray(whitened.T)
    traces = np.einsum("ni,ni->n", instants, instants)
    active = np.argsort(traces)[samples // 2 :]
    # Halfway between eq. 23 and its transpose: neither faint instants nor superpositions win.
    pool = (instants[active] / np.maximum(traces[active], 1e-12)[:, None] ** 0.25).T
    centres = instants[rng.permutation(active)[: _CANDIDATES_PER_SOURCE * size]]
    factors = np.empty((len(centres), _AVERAGED, size), dtype=np.float32)
    for first in range(0, len(centres), 128):
        batch = slice(first, first + 128)
        for _ in range(2):  # the second time, from the less noisy average
            alike = np.argpartition(centres[batch] @ pool, -_AVERAGED)[:, -_AVERAGED:]
            factors[batch] = instants[active[alike]]
            centres[batch] = factors[batch].mean(axis=1)
    lengths = np.linalg.norm(centres, axis=1)
    purity = lengths / np.linalg.norm(factors, axis=(1, 2))
    overlap = np.square(centres @ centres.T / np.outer(lengths, lengths))
    selected: list[int] = []
    for candidate in np.argsort(-purity).tolist():
        if len(selected) < size and (overlap[candidate, selected] < _MOST_OVERLAP).all():
            selected.append(candidate)
    return factors[selected].transpose(0, 2, 1) / np.float32(_AVERAGED**0.5)


def _gather_copies(
    sources: Float32Array, mixing: FloatArray, reach: int, fs_hz: float, progress: Progress
) -> list[tuple[_Copies, int]]:
    """Each unit's copies, and the delay from their average's pulses to the potential's middle."""
    count, samples = sources.shape
    padded = np.pad(sources, ((0, 0), (reach, reach)))
    # The sources less the pulses of the units found. It proposes trains; it is never averaged.
    rest = np.ascontiguousarray(padded.T)
    skewness = np.einsum("ni,ni,ni->i", rest, rest, rest)
    untried = np.ones(count, dtype=np.bool_)
    window = np.arange(2 * reach + 1)
    # A faint source begins with this many pulses, or its weights would fit just a few of them.
    plausible = round(_SLOWEST_FIRING_HZ * samples / fs_hz)
    found, clear_trains, fruitless = [], list[IntArray](), 0
    known = np.zeros((0, len(window), count), dtype=np.float32)
    while untried.any() and fruitless < _PATIENCE:
        progress(0.95 - 0.6 * untried.mean(), "Aligning the copies of each source")
        start = int(np.argmax(np.where(untried, abs(skewness), -1)))
        untried[start] = False
        source = np.sign(skewness[start]) * rest[reach:-reach, start]
        discharges = _detect(source, fs_hz, plausible)
        for step in range(1, _ALIGNMENTS + 1):
            if len(discharges) < _FEWEST_DISCHARGES or any(
                agreement(discharges, train, fs_hz).rate > 0.5 for train in clear_trains
            ):
                break
            fruitless += step == 1  # a far copy of a known unit costs nothing, and there are many
            pulses = rest[discharges[:, None] + window].mean(axis=0)
            copies = _align(padded, pulses, known)
            source = copies.average(padded, reach)
            discharges = _detect(source, fs_hz, plausible if 2 * step < _ALIGNMENTS else 0)
        else:
            found.append((copies, _middle(rest, discharges + reach, mixing, 2 * reach)))
            if measures.silhouette(measures.pulse_train(source), discharges, fs_hz) > _CLEAR_SIL:
                clear_trains.append(discharges)
                fruitless = 0
                known = np.concatenate([known, pulses[None] * (len(discharges) / samples) ** 0.5])
                add_windows(rest, discharges, np.full(len(discharges), -1, np.float32), pulses)
                skewness = np.einsum("ni,ni,ni->i", rest, rest, rest)
    return found


def _middle(by_time: Float32Array, pulses: IntArray, mixing: FloatArray, reach: int) -> int:
    """The lag from the pulses to the centroid of the potential that the mixing matrix rebuilds.

    Its peak would not do: that may be the wave at the fibres' end, long after the travelling one.
    """
    lags = np.arange(-reach, reach + 1)
    average = by_time.take(pulses[:, None] + lags, axis=0, mode="clip").sum(axis=0)
    energy = np.square(mixing @ average.T).sum(axis=0)
    return round(float(lags @ energy / max(energy.sum(), np.finfo(float).tiny)))


def _align(padded: Float32Array, pulses: Float32Array, known: Float32Array) -> _Copies:
    """``pulses`` is (lags, sources): the sources, averaged over one unit's discharges.

    ``known`` holds the same for each unit found so far, times the root of its discharges per
    sample. The weights shun these units: a strong one would else capture a faint one's train.
    """
    reach = len(pulses) // 2
    heights = abs(pulses)
    beside = np.pad(heights, ((1, 1), (0, 0)))
    heights[(heights < beside[:-2]) | (heights < beside[2:])] = 0
    offsets, sources = np.divmod(np.argsort(-heights.ravel())[:_MOST_COPIES], pulses.shape[1])
    windows = sliding_window_view(padded, padded.shape[1] - 2 * reach, axis=1)
    aligned = windows[sources, offsets, ::3]  # a third of the samples settles the weights
    covariance = aligned @ aligned.T / aligned.shape[1] + 0.01 * np.eye(len(sources))
    spread = np.pad(known, ((0, 0), (2 * reach, 2 * reach), (0, 0)))
    leaks = spread[:, np.arange(4 * reach + 1)[:, None] + offsets, sources].reshape(
        -1, len(sources)
    )
    covariance += _SHUNNING * leaks.T @ leaks
    weights = np.linalg.solve(covariance, pulses[offsets, sources]).astype(np.float32)
    return _Copies(sources, offsets - reach, weights)


def _detect(source: Float32Array, fs_hz: float, at_least: int = 0) -> IntArray:
    """The higher of two classes of peaks; or the highest ``at_least``, if that is more."""
    peaks: IntArray = find_peaks(source[None], 0.0, round(_REFRACTORY_S * fs_hz))[0]
    peaks = peaks[peaks > 0]
    if len(peaks) <= _FEWEST_DISCHARGES:
        return peaks
    heights = np.square(source[peaks])
    heights = np.minimum(heights, np.sort(heights)[-_FEWEST_DISCHARGES])  # against artefacts
    high = heights >= heights.max() / 2
    for _ in range(10):
        if not high.all():
            high = heights >= (heights[high].mean() + heights[~high].mean()) / 2
    high[np.argsort(-heights)[:at_least]] = True
    return np.compress(high, peaks)
