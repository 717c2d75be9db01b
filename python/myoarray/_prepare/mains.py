"""Finding and removing mains interference.

Mains is a comb of narrow lines at multiples of nearly 50 or 60 Hz, while the spectrum of EMG is
smooth. So each frequency's power is set against that of its neighbours, and against what chance
would give.
"""

import functools
from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import BoolArray, Float32Array, FloatArray, IntArray
from myoarray._prepare.gaps import bridge, donor_weights, donors

BLOCK_S = 2.0
"""Interference is fitted in blocks of this length, which takes out 1.5 Hz at each harmonic."""

_SHORTEST_S = 0.2  # less cannot tell 50 Hz from 60
_NOMINAL_HZ = (50.0, 60.0)  # the world's public grids
TOLERANCE = 0.015  # of the frequency: public grids keep within 1 %, and clocks err too
_CANDIDATES = 61  # frequencies tried; their steps stay under a bin of 0.5 Hz at the tenth harmonic
_NEARBY_HZ = 8  # to either side of a line, and at least as many bins: EMG is level over this
# Minus the logarithm of the chance that noise passes for a line.
_SURPRISE_ALONE = 14  # one in a million, since every channel and harmonic has a try
_SURPRISE_TOGETHER = 9  # one in 8000: the mean over the channels has one try for each frequency
_HIGHEST_HZ = 500.0  # the top of the band of surface EMG
_WITNESSES = 8  # channels that show how loud each moment is: enough for a median
_LEVEL_S = 0.125  # holds a discharge of every active unit
_UNEVEN = 10.0  # between the loudest and the quietest moment of a block; a hold stays under 5
_MOST_WEIGHT = 100.0  # more would fit the mains to a moment, and extrapolate its noise
_GAP_WEIGHT = 0.001  # of a lost sample: keeps a fit bounded when little of its block is known


def detect_mains(blocks: Float32Array, fs_hz: float) -> float | None:
    """The frequency of a line near 50 or 60 Hz. ``blocks`` is (channels, blocks, samples)."""
    _, count, samples = blocks.shape
    top_hz = min(_HIGHEST_HZ, 0.45 * fs_hz)
    if samples < _SHORTEST_S * fs_hz or top_hz < 1.1 * max(_NOMINAL_HZ):
        return None
    step_hz = fs_hz / samples
    reach = round(_NEARBY_HZ / min(1, step_hz))
    each = _prominence(blocks, int(top_hz / step_hz), reach)
    frequencies = np.arange(each.shape[1]) * step_hz
    # Mains may be strong on one channel, or weak at several harmonics of many.
    strongest, pooled = (
        each.max(axis=0),
        each[len(blocks) :].mean(axis=0) if len(blocks) > 2 else each.mean(axis=0),
    )
    # `together` is for the mean of the first four odd harmonics.
    alone = _chance_level(count, count * (reach - 2), _SURPRISE_ALONE)
    together = _chance_level(4 * count, 4 * count * (reach - 2), _SURPRISE_TOGETHER)

    best_score, best_hz = 0.0, None
    for nominal in _NOMINAL_HZ:
        candidates = nominal * np.linspace(1 - TOLERANCE, 1 + TOLERANCE, _CANDIDATES)
        orders = np.arange(1, int(top_hz / candidates[-1]) + 1)
        heights = np.interp(candidates[:, None] * orders, frequencies, strongest)
        levels = np.interp(candidates[:, None] * orders, frequencies, pooled)
        scores = np.log(np.maximum(heights / alone, 1) * np.maximum(levels, 1)).sum(axis=1)
        top = int(scores.argmax())
        # Even harmonics alone are not mains: 100 Hz may be a stimulator's.
        found = heights[top, ::2].max() > alone or levels[top, :7:2].sum() > 4 * together
        if found and scores[top] > best_score:
            order = orders[heights[top].argmax()]
            best_score = scores[top]
            best_hz = _apex(strongest, order * candidates[top] / step_hz) * step_hz / order
    return None if best_hz is None else float(best_hz)


def _chance_level(averaged: int, averaged_nearby: int, surprise: float) -> float:
    """The ratio of two mean powers that noise exceeds with a chance under exp(-surprise)."""
    # The tail bound of a gamma variable; then widened, since the power nearby is uncertain too.
    level = 1 + np.sqrt(2 * surprise / averaged) + surprise / averaged
    spread = averaged / averaged_nearby
    return float(np.expm1(level * spread) / spread)


def _prominence(blocks: Float32Array, bins: int, reach: int) -> FloatArray:
    """Power over the power nearby, in each channel and then in each second difference of them.

    Every block counts alike. Otherwise one loud block would hide the mains that is plain at rest,
    and pass off a harmonic of its own discharge rates as a line.
    """
    window = np.hanning(blocks.shape[-1]).astype(np.float32)
    power = np.zeros((len(blocks) + max(0, len(blocks) - 2), bins))
    each = np.empty_like(power)
    for block in blocks.swapaxes(0, 1):
        # A few rows at a time stay in the cache, and spare the system fresh pages.
        spectra = np.concatenate(
            [
                np.fft.rfft(block[row : row + 8] * window)[:, :bins]
                for row in range(0, len(block), 8)
            ]
        )
        each[: len(block)], each[len(block) :] = (
            np.abs(spectra),
            np.abs(np.diff(spectra, 2, axis=0)),
        )
        each *= each
        level = np.median(each[:, bins // 16 : bins // 2], axis=1, keepdims=True)  # 30 to 250 Hz
        each /= level + 1e-12 * each.max() + 1e-30
        power += each
    padded = np.pad(power + 1e-12 * power.max() + 1e-30, ((0, 0), (reach, reach)), mode="reflect")
    nearby = np.zeros_like(power)
    offsets = [k for k in range(-reach, reach + 1) if abs(k) > 2]  # a line spreads over two bins
    for offset in offsets:
        nearby += padded[:, reach + offset : reach + offset + bins]
    return np.asarray(len(offsets) * power / nearby)


def _apex(values: FloatArray, near: float) -> float:
    """The top of the peak beside an index, by a parabola through the logarithms."""
    first = min(round(near) - 1, len(values) - 4)
    top = first + int(values[first : first + 3].argmax())
    before, at, after = np.log(values[top - 1 : top + 2] + 1e-30)
    bend = 2 * at - before - after
    return top + float(np.clip(0.5 * (after - before) / bend, -0.5, 0.5)) if bend > 0 else near


def remove_mains(
    x: Float32Array, unknown: dict[int, BoolArray], fs_hz: float, mains_hz: float, top_hz: float
) -> None:
    """Subtract the harmonics up to ``top_hz`` in place.

    Each is fitted with a slowly changing amplitude and phase, in overlapping blocks. Unlike a
    notch filter, this does not ring at the ends of the recording. ``unknown`` has, for some rows,
    the samples that were filled in without mains: the fit does not take them for its absence.
    """
    samples = x.shape[1]
    length = min(samples, round(BLOCK_S * fs_hz))
    basis = _basis(length, fs_hz, mains_hz, top_hz)
    blocks = 1 + int(np.ceil((samples - length) / (length / 2)))
    spans = [slice(s, s + length) for s in np.linspace(0, samples - length, blocks).astype(int)]
    window = np.hanning(length + 2)[1:-1].astype(np.float32)
    coverage = np.zeros(samples, np.float32)
    for span in spans:
        coverage[span] += window
    fits = [_fit(x[:, span], {row: u[span] for row, u in unknown.items()}, basis) for span in spans]
    for span, fit in zip(spans, fits, strict=True):
        x[:, span] -= (fit @ basis.lines) * (window / coverage[span])


@dataclass(frozen=True, eq=False)
class _Basis:
    terms: Float32Array
    """Shape (terms, samples): the ``lines``, then slow terms that keep drift out of them."""
    lines: Float32Array
    edges: IntArray
    """Of the parts of a block, each of which has one weight."""
    products: FloatArray
    """Shape (parts, terms, terms): of the terms with each other."""
    even: FloatArray
    """Shape (terms, lines): from a signal's products with the terms to its mains, unweighted."""


def _fit(x: Float32Array, unknown: dict[int, BoolArray], basis: _Basis) -> Float32Array:
    """Shape (rows, lines), for one block."""
    terms, products = basis.terms, basis.products.sum(axis=0)
    fit = (x @ terms.T) @ basis.even
    if (weights := _weights(x, unknown, fit, basis)) is not None:
        terms = terms * np.repeat(weights, np.diff(basis.edges)).astype(np.float32)
        products = np.tensordot(weights, basis.products, 1)
        fit = (x @ terms.T) @ np.linalg.inv(products)[:, : len(basis.lines)]
    alike: dict[bytes, list[int]] = {}
    for row, where in unknown.items():
        if where.any() and not where.all():
            alike.setdefault(where.tobytes(), []).append(row)
    # A row with a gap is what its donors predict, whose fit is known, plus a small rest that is
    # fitted on the known samples. Those that lack least come first, since they may be donors.
    for rows in sorted(alike.values(), key=lambda rows: unknown[rows[0]].sum()):
        where = unknown[rows[0]]
        rests = x[rows]
        for row, rest in zip(rows, rests, strict=True):
            fit[row] = 0
            if near := donors(row, len(x), unknown):
                hum = fit[near] @ basis.lines
                emg = x[near] - hum
                for each, donor in zip(emg, near, strict=True):
                    if donor in unknown:
                        bridge(each, unknown[donor])
                shares = donor_weights(rest, where, emg, basis.lines)
                fit[row] = shares @ fit[near]
                rest -= shares @ (emg + hum)
                bridge(rest, where)
        rests[:, where] *= _GAP_WEIGHT
        lost = terms[:, where].astype(np.float64) @ basis.terms[:, where].T
        solution = np.linalg.solve(products - (1 - _GAP_WEIGHT) * lost, terms @ rests.T)
        fit[rows] += solution[: len(basis.lines)].T
    return fit.astype(np.float32)


def _weights(
    x: Float32Array, unknown: dict[int, BoolArray], fit: FloatArray, basis: _Basis
) -> FloatArray | None:
    """For each part, one over its power; None if that hardly changes.

    An even fit takes a little of a burst for mains, and so copies it into the rest beside it.
    """
    rows, starts = range(0, len(x), -(-len(x) // _WITNESSES)), basis.edges[:-1]
    residual = x[rows] - fit[rows].astype(np.float32) @ basis.lines
    steps = np.square(np.diff(residual), dtype=np.float64)  # which have no drift
    each = np.add.reduceat(steps, starts, axis=1) / np.diff(basis.edges)
    for power, row in zip(each, rows, strict=True):
        if row in unknown:  # a gap is no rest
            power[2 * np.add.reduceat(unknown[row], starts) > np.diff(basis.edges)] = power.max()
    power = np.sort(each, axis=0)[len(each) // 2]
    if not power.max() > _UNEVEN * power.min():
        return None
    return np.asarray(1 / np.maximum(power / power.max(), 1 / _MOST_WEIGHT))


@functools.lru_cache(maxsize=2)
def _basis(length: int, fs_hz: float, mains_hz: float, top_hz: float) -> _Basis:
    orders = np.arange(1, max(1, int(min(1.1 * top_hz, 0.48 * fs_hz) / mains_hz)) + 1)
    carriers = np.exp(2j * np.pi * mains_hz / fs_hz * np.outer(orders, np.arange(length)))
    slow = np.polynomial.legendre.legvander(np.linspace(-1, 1, length), 2).T
    envelopes = slow[: 1 + min(2, round(length / fs_hz))]
    lines = np.concatenate([carriers.real, carriers.imag])[:, None] * envelopes
    terms = np.concatenate([lines.reshape(-1, length), slow])
    edges = np.linspace(0, length, 1 + max(1, round(length / fs_hz / _LEVEL_S))).astype(np.int64)
    products = np.array([part @ part.T for part in np.split(terms, edges[1:-1], axis=1)])
    even = np.linalg.inv(products.sum(axis=0))[:, : -len(slow)]
    single = terms.astype(np.float32)
    return _Basis(single, single[: -len(slow)], edges, products, even)
