"""The stretches of a line over which one delay describes the signals."""

from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import BoolArray, FloatArray, IntArray
from myoarray._velocity.lines import Line, Run
from myoarray._velocity.spectra import FARTHEST, LineSpectra

_DELAY_STEPS = 60  # on each side of zero
_SLOWEST_SEARCHED_M_S = 1.3

LEAST_CORRELATION = 0.35
_LEAST_SIGNIFICANCE = 5.0


@dataclass(frozen=True)
class Stretch:
    """Double differentials ``first`` to ``last`` of a line; on a ring they may wrap round."""

    line: Line
    first: int
    last: int
    delay_s: float
    """Between neighbours; positive if potentials travel towards the last."""
    correlation: float
    pairs: int

    @property
    def cv_m_s(self) -> float:
        return 1e-3 * self.line.ied_mm / abs(self.delay_s)

    @property
    def places(self) -> IntArray:
        return np.arange(self.first, self.last + 1) % self.line.length

    def as_run(self) -> Run:
        line = self.line
        period = line.length if line.closed else len(line.channels)
        channels = (
            line.channels[i % period] for i in range(self.first, self.last + line.order + 1)
        )
        return Run(tuple(channels), 1 if self.delay_s > 0 else -1, line.order)


class Correlations:
    """The correlation of each pair of double differentials of a line, at every delay."""

    def __init__(self, spectra: LineSpectra) -> None:
        self.line = line = spectra.line
        self.chance = spectra.chance
        longest_s = 1e-3 * line.ied_mm / _SLOWEST_SEARCHED_M_S
        self.delays_s = np.linspace(-longest_s, longest_s, 2 * _DELAY_STEPS + 1)
        distances = np.arange(1, FARTHEST + 1)
        turns = np.exp(
            1j * distances[:, None, None] * np.outer(spectra.radians_per_s, self.delays_s)
        )
        partner = (np.arange(line.length) + distances[:, None]) % line.length
        scale = np.sqrt(spectra.power * spectra.power[partner])
        self.exists = spectra.double[1:].any(axis=2) & (scale > 0)
        """[distance - 1, place]"""
        self.values = (spectra.double[1:] @ turns).real / np.where(self.exists, scale, 1)[..., None]
        """[distance - 1, place, delay]"""
        self.present = line.present(line.order)

    def pooled(self, first: int, last: int) -> tuple[FloatArray, int]:
        """The mean correlation of the pairs in a stretch, at each delay, and their number."""
        total, count = np.zeros(len(self.delays_s)), 0
        for distance in range(1, min(FARTHEST, last - first) + 1):
            places = np.arange(first, last - distance + 1) % self.line.length
            total += self.values[distance - 1, places].sum(axis=0)
            count += int(self.exists[distance - 1, places].sum())
        return total / max(count, 1), count

    def stretch(self, first: int, last: int) -> Stretch:
        curve, pairs = self.pooled(first, last)
        return Stretch(self.line, first, last, self.apex(curve), float(curve.max()), pairs)

    def apex(self, curve: FloatArray, near_s: float | None = None) -> float:
        """The delay of a curve's top; with ``near_s``, of its top within half of that delay."""
        allowed = True if near_s is None else np.abs(self.delays_s - near_s) <= 0.5 * abs(near_s)
        top = int(np.clip(np.where(allowed, curve, -np.inf).argmax(), 1, len(curve) - 2))
        before, at, after = curve[top - 1 : top + 2]
        offset = 0.5 * (after - before) / max(2 * at - before - after, 1e-12)
        step = self.delays_s[1] - self.delays_s[0]
        return float(self.delays_s[top] + np.clip(offset, -0.5, 0.5) * step) or 1e-12

    def propagates(self, stretch: Stretch) -> bool:
        """Whether the stretch correlates well, and better in its direction than in the other."""
        curve, pairs = self.pooled(stretch.first, stretch.last)
        top = int(curve.argmax())
        asymmetry = 0.5 * (curve[top] - curve[-1 - top])
        return bool(
            curve[top] >= LEAST_CORRELATION
            and asymmetry * np.sqrt(pairs) > _LEAST_SIGNIFICANCE * self.chance
        )

    def end_delay_s(self, stretch: Stretch, end: int) -> float:
        """The delay between the first (``end`` 0) or last (1) channel and its two nearest."""
        places = [
            p for p in range(stretch.first, stretch.last + 1) if self.present[p % self.line.length]
        ]
        own, *others = places[::-1] if end else places
        curve = np.zeros(len(self.delays_s))
        for other in others[:2]:
            if abs(own - other) <= FARTHEST:
                curve += self.values[abs(own - other) - 1, min(own, other) % self.line.length]
        return self.apex(curve, stretch.delay_s)

    def best_stretches(self, allowed: BoolArray, floor: float) -> list[Stretch]:
        """The disjoint stretches of allowed places with most correlation above ``floor``.

        A channel joins a stretch if that raises the sum, over the pairs, of correlation less floor.
        """
        length = self.line.length
        free = allowed.copy()
        gain = self.values - floor * self.exists[..., None]
        found = []
        while True:
            best_gain, best = 0.0, None
            # All stretches grow together by one place a round.
            firsts = np.arange(length)
            alive = free & self.present
            total = np.zeros((length, len(self.delays_s)))
            for span in range(1, length):
                lasts = (firsts + span) % length
                alive = alive & free[lasts] & (self.line.closed | (firsts + span < length))
                if not alive.any():
                    break
                for distance in range(1, min(FARTHEST, span) + 1):
                    total += gain[distance - 1, (lasts - distance) % length]
                scores = np.where(alive & self.present[lasts], total.max(axis=1), 0)
                if scores.max() > best_gain:
                    best_gain, best = (
                        scores.max(),
                        (int(scores.argmax()), int(scores.argmax()) + span),
                    )
            if best is None:
                return found
            found.append(self.stretch(*best))
            free[found[-1].places] = False
