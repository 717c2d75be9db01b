"""All units' discharges at once, so that overlapping potentials go to the right units."""

from typing import NamedTuple

import numpy as np

from myoarray._core import separation
from myoarray._model.arrays import Float32Array, FloatArray, IntArray
from myoarray._runtime.workers import Workers, pieces
from myoarray._units.search.residual import MARGIN, PIECE, TICKS, Residual, Train, add_at
from myoarray._units.search.whitening import ECHO_LAGS, Whitened

TEMPLATE = 48
"""The frames of a whitened waveform that are matched: 23 ms."""
REFRACTORY = 30

_RIVALRY = 10
_LEAST_SHARE = 0.55  # of the usual height: over half, as unknown units match better than noise
_RARITY = 4.5  # the log odds against a discharge at any one instant
_SETTLED_SHARE = 0.98
_OVERLAP = 3 * TEMPLATE
_NOISE_LAGS = np.r_[-90:-19:10, 20:91:10]


class Templates:
    """Whitened waveforms, and their inner products at every lag."""

    def __init__(
        self, waveforms: list[Float32Array], whitened: Whitened, length: int = TEMPLATE
    ) -> None:
        templates = np.stack([whitened.template(waveform, length) for waveform in waveforms])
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


class _Piece(NamedTuple):
    ticks: IntArray
    owners: IntArray
    noise: FloatArray
    """The power of the owner's residual score near each discharge."""


def resolve(
    trains: list[Train],
    templates: Templates,
    residual: Residual,
    whitened: Whitened,
    workers: Workers,
    *,
    sweeps: int,
    sources: Float32Array | None = None,
) -> Float32Array:
    """Renew the trains' discharges and heights, and the residual with them.

    ``sources``, (trains, frames), receives each template's match with the signal less the other
    units' potentials: 1 at a usual discharge. Returns the least height of a discharge in each.
    """
    ticks = np.concatenate([train.ticks for train in trains])
    samples = np.concatenate([train.samples for train in trains])
    counts = np.array([len(train.ticks) for train in trains])
    averaged = np.array([train.averaged for train in trains])
    owners = np.repeat(np.arange(len(trains)), counts)
    own_noise = whitened.energy(samples - TEMPLATE // 2, TEMPLATE) / averaged[owners]
    template_noise = np.bincount(owners, own_noise, len(trains)) / np.maximum(counts, 1)
    energies = np.maximum(templates.energies - template_noise, templates.energies / 3)
    least_scores = _LEAST_SHARE * energies + _RARITY * templates.energies / energies
    penalties = (2 * least_scores - templates.energies).astype(np.float32)
    phases = ticks - samples * TICKS + separation.CENTRE_PHASE

    def resolve_piece(span: slice) -> _Piece:
        first, stop = span.start - _OVERLAP, span.stop + _OVERLAP
        frames = whitened.frames[first - TEMPLATE // 2 : stop + TEMPLATE // 2]
        outputs = separation.SignalSpectra(frames, TEMPLATE).filter(templates.filters)
        scores = np.ascontiguousarray(outputs[:, : stop - first].T)
        placed = np.zeros(scores.shape, dtype=np.uint8)
        here = (samples + ECHO_LAGS[0] >= first) & (samples + ECHO_LAGS[-1] < stop)
        rows, units = samples[here] - first, owners[here]
        placed[rows, units] = phases[here]
        scores[rows[:, None] + ECHO_LAGS, units[:, None]] -= own_noise[here, None] * whitened.echo
        for _ in range(sweeps):
            separation.resolve_superposition(
                scores, placed, templates.overlaps, penalties, REFRACTORY, _RIVALRY
            )
        if sources is not None:
            sources[:, span] = scores[_OVERLAP:-_OVERLAP].T
        rows, units = np.divmod(np.flatnonzero(placed[_OVERLAP:-_OVERLAP] > 0), len(trains))
        rows += _OVERLAP
        noise = np.square(scores[rows[:, None] + _NOISE_LAGS, units[:, None]], dtype=np.float64)
        found = (rows + first) * TICKS + placed[rows, units] - separation.CENTRE_PHASE
        return _Piece(found, units, noise.mean(axis=1))

    found = workers.map(resolve_piece, pieces(MARGIN, MARGIN + residual.samples, PIECE))
    new_ticks, new_owners, noise = (np.concatenate(column) for column in zip(*found, strict=True))
    for unit, train in enumerate(trains):
        own = new_ticks[new_owners == unit]
        # Neighbouring pieces may each have kept one discharge at their border.
        before = train.samples
        residual.move(train, own[np.diff(own, prepend=0) >= REFRACTORY * TICKS])
        kept = np.isin(train.samples, before[:, None] + np.arange(-1, 2)).sum()
        train.is_settled = kept >= _SETTLED_SHARE * max(len(before), len(train.ticks))
        train.passes += 1
        train.height = 0.0
        if len(train.ticks) > 1:
            windows = whitened.energy(train.samples - TEMPLATE // 2, TEMPLATE)
            energy = templates.energies[unit] - windows.mean() / train.averaged
            train.height = float(energy / np.sqrt(noise[new_owners == unit].mean() + 1e-30))
        if sources is not None:
            add_at(sources[unit, :, None], train.ticks, templates.overlaps[unit, :, unit, None])
            sources[unit] /= energies[unit]
    return np.asarray(least_scores / energies, dtype=np.float32)
