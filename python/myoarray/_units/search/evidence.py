"""What the signal says for and against each discharge of some trains. It changes none of them."""

from typing import NamedTuple

import numpy as np

from myoarray._core import separation
from myoarray._model.arrays import Float32Array, FloatArray, IntArray
from myoarray._runtime.workers import Workers
from myoarray._units.search.residual import MARGIN, TICKS, Residual, Train, add_at, interpolation
from myoarray._units.search.resolving import REFRACTORY, RIVALRY
from myoarray._units.search.templates import TEMPLATE, Model, Piece
from myoarray._units.search.timing import timing_errors
from myoarray._units.search.whitening import Whitened

_LOWEST_SPARE = 1.0  # SDs of the source's noise: lower peaks say nothing of its tail


class Discharges(NamedTuple):
    """One value for each discharge of a train."""

    times: FloatArray
    heights: FloatArray
    """The template's match with the signal less all other discharges; 1 is usual."""
    delays: FloatArray
    """How much later the discharge is, if all parts of the potential count alike."""
    stretches: FloatArray
    """Half of what the late part of the potential trails the early part by."""
    rivals: IntArray
    """The other train that would explain it best."""
    rival_lags: FloatArray
    """From the discharge to where that train's would be."""
    margins: FloatArray
    """The log likelihood that is lost if the rival takes it."""


class Spares(NamedTuple):
    """The peaks of a train's source at which it has no discharge."""

    times: FloatArray
    heights: FloatArray


class Evidence(NamedTuple):
    """Times are in samples of the signal, with fractions, at the middle of the waveform."""

    discharges: Discharges
    spares: Spares
    threshold: float
    """The height from which the search takes a peak for a discharge."""


def weigh(
    trains: list[Train], residual: Residual, whitened: Whitened, workers: Workers
) -> tuple[list[Evidence], Float32Array]:
    """The evidence on each train, and the sources, (trains, samples), in the unit of heights."""
    model = Model(trains, residual, whitened)
    sources = np.zeros((len(trains), len(whitened.frames)), dtype=np.float32)

    def weigh_piece(piece: Piece) -> tuple[IntArray, IntArray, IntArray, IntArray, FloatArray]:
        scores, phases = model.scores(piece)
        own = scores[piece.is_own] / model.energies[piece.level].astype(np.float32)
        sources[:, piece.frames[piece.is_own]] = own.T
        rows, units = np.divmod(np.flatnonzero(phases > 0), len(trains))
        rows, units = rows[piece.is_own[rows]], units[piece.is_own[rows]]
        return piece.frames[rows], units, *_best_rivals(model, piece, scores, rows, units)

    found = workers.map(weigh_piece, model.pieces())
    samples, owners, rivals, lags, gains = (np.concatenate(c) for c in zip(*found, strict=True))

    def weigh_train(unit: int) -> Evidence:
        train, source = trains[unit], sources[unit]
        order = np.flatnonzero(owners == unit)
        order = order[np.argsort(samples[order])]
        levels = model.level_of[train.samples]
        energies = model.energies[levels, unit]
        starts, weights = interpolation(train.ticks, 1)
        heights = (source[starts] * weights).reshape(-1, 3).sum(axis=1, dtype=np.float64)
        heights += np.array([level.energies[unit] for level in model.levels])[levels] / energies
        around = source.take(train.samples[:, None] + np.arange(-96, 97, 16), mode="clip")
        noise = float(np.square(around if len(around) else source).mean()) + 1e-12
        margins = ((2 * heights - 1) * energies - gains[order]) / (2 * noise * energies)
        delays, stretches = timing_errors(train, model.stages[unit], residual, whitened)
        times = train.ticks / TICKS - MARGIN
        spares = _spares(source, train.samples, noise**0.5)
        for index, level in enumerate(model.levels):
            pulse = level.overlaps[unit, :, unit, None] / np.float32(model.energies[index, unit])
            add_at(source[:, None], train.ticks[levels == index], pulse)
        return Evidence(
            Discharges(times, heights, delays, stretches, rivals[order], lags[order], margins),
            spares,
            float(np.median(model.least_scores[:, unit] / model.energies[:, unit])),
        )

    return workers.map(weigh_train, range(len(trains))), sources[:, MARGIN:-MARGIN]


def _best_rivals(
    model: Model, piece: Piece, scores: Float32Array, rows: IntArray, units: IntArray
) -> tuple[IntArray, IntArray, FloatArray]:
    """For each discharge: the train, lag and gain in squared error of the best in its place."""
    lags = np.arange(-RIVALRY - 1, RIVALRY + 2)
    overlaps = model.levels[piece.level].overlaps[:, TEMPLATE - 1 + lags]
    freed = scores[rows[:, None] + lags] + overlaps[units]
    gains = 2 * freed - model.energies[piece.level].astype(np.float32)
    each = np.arange(len(rows))
    gains[each, :, units] = -1e9
    rivals = gains[:, 1:-1].max(axis=1).argmax(axis=1)
    curves = gains[each, :, rivals]
    at = curves[:, 1:-1].argmax(axis=1) + 1
    before, top, after = (curves[each, at + step].astype(np.float64) for step in (-1, 0, 1))
    bend = np.maximum(2 * top - before - after, abs(after - before) + 1e-9)
    return rivals, lags[at], top + (after - before) ** 2 / (8 * bend)


def _spares(rest: Float32Array, samples: IntArray, noise_sd: float) -> Spares:
    peaks = separation.find_peaks(rest[None], _LOWEST_SPARE * noise_sd, REFRACTORY)[0]
    taken = np.zeros(len(rest), dtype=bool)
    taken[samples[:, None] + np.arange(-2, 3)] = taken[:MARGIN] = taken[-MARGIN:] = True
    peaks = peaks[~taken[peaks]]
    return Spares(peaks - float(MARGIN), rest[peaks].astype(np.float64))
