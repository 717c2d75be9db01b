"""Whitened waveforms, and how well each matches the whitened residual at each frame."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from myoarray._core import separation
from myoarray._model.arrays import BoolArray, Float32Array, FloatArray, IntArray
from myoarray._runtime.workers import pieces
from myoarray._units.search.residual import MARGIN, PIECE, TICKS, Residual, Train, blend
from myoarray._units.search.territory import reachable
from myoarray._units.search.whitening import ECHO_LAGS, Whitened

TEMPLATE = 48
"""The frames of a whitened waveform that are matched: 23 ms."""

_CONTEXT = 2 * TEMPLATE  # frames on either side of a span, in which its neighbours are resolved too
_MARGIN_SHARE = 0.05  # of the usual score, beyond half: unknown units match better than noise
# The margin of a unit 17 SDs high. If it grew on with the energy, it would outweigh the difference
# between look-alikes: the smaller would take the larger's discharges, alone or with a third unit.
_MOST_MARGIN = 15.0
_BARRED = 1e30  # a penalty that no discharge is worth
_RARITY = 4.5  # the log odds against a discharge at any one instant
_FEWEST_AVERAGED = 3  # discharges; a waveform that is worth fewer says nothing of likeness


class Templates:
    """Whitened waveforms, and their inner products at every lag."""

    def __init__(
        self,
        waveforms: Sequence[Float32Array] | Float32Array,
        whitened: Whitened | None,
        length: int = TEMPLATE,
    ) -> None:
        """Without ``whitened``, the waveforms are whitened and cut already."""
        templates = np.asarray(waveforms)
        if whitened is not None:
            templates = whitened.template(templates, length)
        count, _, components = templates.shape
        self.filters = templates.reshape(count, -1)
        self.overlaps = np.empty((count, 2 * length - 1, count), dtype=np.float32)
        """[u, length - 1 + k, v]: of u at sample 0 and v at sample k."""
        for lag in range(length):
            skipped = lag * components
            products = self.filters[:, skipped:] @ self.filters[:, : -skipped or None].T
            self.overlaps[:, length - 1 + lag] = products
            self.overlaps[:, length - 1 - lag] = products.T
        self.energies = np.maximum(np.diagonal(self.overlaps[:, length - 1]), 1e-20)
        self.similarity = 2 * self.overlaps.max(axis=1) / (self.energies[:, None] + self.energies)
        """Of each pair at its best lag: 1 less their squared distance over their summed energy."""
        self.lags = self.overlaps.argmax(axis=1) - (length - 1)


class Piece(NamedTuple):
    """Spans of frames in one level of the muscle's state, each with its context, end to end."""

    level: int
    frames: IntArray
    is_own: BoolArray
    """False in the context."""


class Model:
    """The templates of some trains at each level of the muscle's state.

    The levels are the stages and the points halfway between them. Arrays are (levels, trains).
    """

    def __init__(self, trains: list[Train], residual: Residual, whitened: Whitened) -> None:
        self._whitened = whitened
        count = 2 * residual.stages - 1
        self.level_of = np.round(residual.states * (count - 1)).astype(np.int64)
        """For each frame."""
        shares = blend(np.linspace(0, 1, count), residual.stages)
        self.stages = np.stack([whitened.template(train.stages, TEMPLATE) for train in trains])
        """(trains, stages, TEMPLATE, components)."""
        self.levels = [Templates(np.tensordot(s, self.stages, (0, 1)), None) for s in shares.T]
        self._leverage = np.empty((count, len(trains)))
        noise = np.zeros((count, len(trains)))
        self._phases = np.zeros((len(whitened.frames), len(trains)), dtype=np.uint8)
        for unit, train in enumerate(trains):
            samples = train.samples
            self._phases[samples, unit] = train.ticks - samples * TICKS + separation.CENTRE_PHASE
            reach = np.linalg.solve(residual.support(train), shares)
            self._leverage[:, unit] = (reach * shares).sum(axis=0)
            windows = whitened.energy(samples - TEMPLATE // 2, TEMPLATE)
            noise[:, unit] = np.square(reach.T @ residual.shares(train.ticks)) @ windows
        noisy = np.stack([level.energies for level in self.levels])
        self.unbiased: FloatArray = noisy - noise
        """The templates' energies, less that of the noise that was averaged into them."""
        self.energies = np.maximum(self.unbiased, noisy / 3)
        margins = np.minimum(_MARGIN_SHARE * self.energies, _MOST_MARGIN)
        self.least_scores = self.energies / 2 + margins + _RARITY * noisy / self.energies
        self.penalties = (2 * self.least_scores - noisy).astype(np.float32)
        if residual.is_sliding:
            exposure = np.bincount(self.level_of[residual.usable], minlength=count)
            for unit, train in enumerate(trains):
                if train.prior is None:
                    counts = np.bincount(self.level_of[train.samples], minlength=count)
                    self.penalties[~reachable(counts, exposure), unit] = _BARRED
        known = (self._leverage < 1 / _FEWEST_AVERAGED) | (count == 1)
        similarity = np.stack([level.similarity for level in self.levels])
        similarity *= known[:, :, None] & known[:, None]
        best = similarity.argmax(axis=0)[None]
        self.similarity = similarity.max(axis=0)
        """Of each pair, in the state in which both are known and most alike."""
        self.lags = np.take_along_axis(np.stack([t.lags for t in self.levels]), best, axis=0)[0]

    def pieces(self) -> list[Piece]:
        levels = self.level_of[MARGIN:-MARGIN]
        edges = np.flatnonzero(np.diff(levels, prepend=-1, append=-1)) + MARGIN
        groups: dict[int, list[list[slice]]] = {}
        for start, stop in zip(edges[:-1].tolist(), edges[1:].tolist(), strict=True):
            group = groups.setdefault(int(self.level_of[start]), [[]])
            for span in pieces(start, stop, PIECE):
                if sum(s.stop - s.start for s in (*group[-1], span)) > PIECE:
                    group.append([])
                group[-1].append(span)
        return [_piece(level, spans) for level, group in groups.items() for spans in group]

    def scores(self, piece: Piece) -> tuple[Float32Array, NDArray[np.uint8]]:
        """The arrays of ``resolve_superposition``, (frames, trains): scores, and phases.

        Each discharge is judged by a template without the noise that it added itself.
        """
        whitened, half = self._whitened, TEMPLATE // 2
        spectra = separation.SignalSpectra(whitened.frames[piece.frames], TEMPLATE)
        outputs = spectra.filter(self.levels[piece.level].filters)
        is_whole = np.zeros(len(piece.frames), dtype=bool)
        is_whole[half:-half] = piece.frames[TEMPLATE:] - piece.frames[:-TEMPLATE] == TEMPLATE
        scores = np.zeros(outputs.shape[::-1], dtype=np.float32)
        scores[half:] = outputs[:, :-half].T
        phases = self._phases[piece.frames]
        scores[~is_whole] = phases[~is_whole] = 0
        rows, units = np.divmod(np.flatnonzero(phases > 0), phases.shape[1])
        windows = whitened.energy(piece.frames[rows] - half, TEMPLATE)
        own_noise = windows * self._leverage[piece.level, units]
        scores[rows[:, None] + ECHO_LAGS, units[:, None]] -= own_noise[:, None] * whitened.echo
        return scores, phases


def _piece(level: int, spans: list[slice]) -> Piece:
    reach = _CONTEXT + TEMPLATE // 2
    frames = np.concatenate([np.arange(s.start - reach, s.stop + reach) for s in spans])
    is_own = np.concatenate([np.pad(np.ones(s.stop - s.start, bool), reach) for s in spans])
    return Piece(level, frames, is_own)
