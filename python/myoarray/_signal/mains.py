"""Finding and removing mains interference."""

import functools

import numpy as np

from myoarray._model.arrays import Float32Array, FloatArray

BLOCK_S = 2.0
"""Interference is fitted in blocks of this length, which takes out 1.5 Hz at each harmonic."""

_SHORTEST_S = 0.2
_NOMINAL_HZ = (50.0, 60.0)
_TOLERANCE = 0.015
_HIGHEST_HZ = 500.0


def detect_mains(blocks: Float32Array, fs_hz: float) -> float | None:
    """The frequency of a line near 50 or 60 Hz. ``blocks`` is (channels, blocks, samples)."""
    _, count, samples = blocks.shape
    top_hz = min(_HIGHEST_HZ, 0.45 * fs_hz)
    if samples < _SHORTEST_S * fs_hz or top_hz < 1.1 * max(_NOMINAL_HZ):
        return None
    step_hz = fs_hz / samples
    prominence = _prominence(blocks, int(top_hz / step_hz), round(max(6, 4 / step_hz)))
    frequencies = np.arange(len(prominence)) * step_hz
    threshold = 1.5 + 6 / np.sqrt(count) + 16 / count  # noise stays below this in a million bins

    best_score, best_hz = 0.0, None
    for nominal in _NOMINAL_HZ:
        candidates = nominal * np.linspace(1 - _TOLERANCE, 1 + _TOLERANCE, 61)
        orders = np.arange(1, int(top_hz / candidates[-1]) + 1)
        heights = np.interp(candidates[:, None] * orders, frequencies, prominence)
        scores = np.log(np.maximum(heights / threshold, 1)).sum(axis=1)
        top = int(scores.argmax())
        # Even harmonics alone are not mains: 300 Hz belongs to both, 100 Hz to a stimulator.
        if scores[top] > best_score and heights[top, ::2].max() > threshold:
            order = orders[heights[top].argmax()]
            best_score = scores[top]
            best_hz = _apex(prominence, order * candidates[top] / step_hz) * step_hz / order
    return None if best_hz is None else float(best_hz)


def _prominence(blocks: Float32Array, bins: int, reach: int) -> FloatArray:
    """Power over the power nearby, in the channel or difference of channels where it is largest."""
    window = np.hanning(blocks.shape[-1]).astype(np.float32)
    power = np.zeros((2 * len(blocks) - 1, bins))
    for block in blocks.swapaxes(0, 1):
        spectra = np.fft.rfft((block - block.mean(axis=1, keepdims=True)) * window)[:, :bins]
        power += np.abs(np.concatenate([spectra, np.diff(spectra, axis=0)])) ** 2
    padded = np.pad(power + 1e-12 * power.max() + 1e-30, ((0, 0), (reach, reach)), mode="reflect")
    sums = np.cumsum(padded[:, ::-1], axis=1)[:, ::-1]
    width = reach - 3
    below = sums[:, :bins] - sums[:, width : width + bins]
    above = sums[:, reach + 3 : reach + 3 + bins] - sums[:, 2 * reach : 2 * reach + bins]
    prominence: FloatArray = (power * width / np.maximum(np.maximum(below, above), 1e-30)).max(
        axis=0
    )
    return prominence


def _apex(values: FloatArray, near: float) -> float:
    """The top of the peak beside an index, by a parabola through the logarithms."""
    first = min(round(near) - 1, len(values) - 4)
    top = first + int(values[first : first + 3].argmax())
    before, at, after = np.log(values[top - 1 : top + 2] + 1e-30)
    bend = 2 * at - before - after
    return top + float(np.clip(0.5 * (after - before) / bend, -0.5, 0.5)) if bend > 0 else near


def remove_mains(x: Float32Array, fs_hz: float, mains_hz: float, top_hz: float) -> None:
    """Subtract the harmonics up to ``top_hz`` in place.

    Each is fitted with a slowly changing amplitude and phase, in overlapping blocks. Unlike a
    notch filter, this does not ring at the ends of the recording.
    """
    samples = x.shape[1]
    length = min(samples, round(BLOCK_S * fs_hz))
    analysis, synthesis = _basis(length, fs_hz, mains_hz, top_hz)
    blocks = 1 + int(np.ceil((samples - length) / (length / 2)))
    spans = [slice(s, s + length) for s in np.linspace(0, samples - length, blocks).astype(int)]
    window = np.hanning(length + 2)[1:-1].astype(np.float32)
    coverage = np.zeros(samples, np.float32)
    for span in spans:
        coverage[span] += window
    fits = [x[:, span] @ analysis for span in spans]
    for span, fit in zip(spans, fits, strict=True):
        x[:, span] -= (fit @ synthesis) * (window / coverage[span])


@functools.lru_cache(maxsize=2)
def _basis(
    length: int, fs_hz: float, mains_hz: float, top_hz: float
) -> tuple[Float32Array, Float32Array]:
    orders = np.arange(1, max(1, int(min(1.1 * top_hz, 0.48 * fs_hz) / mains_hz)) + 1)
    carriers = np.exp(2j * np.pi * mains_hz / fs_hz * np.outer(orders, np.arange(length)))
    slow = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), 2).T
    envelopes = slow[: 1 + min(2, round(length / fs_hz))]
    lines = (np.concatenate([carriers.real, carriers.imag])[:, None] * envelopes).reshape(
        -1, length
    )
    # The slow terms are fitted too, so that drift does not leak into the lines, but not removed.
    design = np.concatenate([lines, slow])
    analysis = np.linalg.inv(design @ design.T)[: len(lines)] @ design
    return np.ascontiguousarray(analysis.T, np.float32), lines.astype(np.float32)
