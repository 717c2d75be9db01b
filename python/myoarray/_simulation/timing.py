"""What makes discharges less orderly than the pool's rates: tremor, synchrony and doublets."""

import math
from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import FloatArray
from myoarray._simulation.settings import require_within

_BURST_SHARPNESS = 2.0  # of a von Mises bump: four fifths of the discharges in a third of a cycle
_COMMON_INPUT_S = 0.05  # between the inputs that synchronise, so that none moves over 25 ms
_SYNCHRONY_JITTER_S = 0.00167  # SD, as in Yao, Fuglevand and Enoka (2000)
_SHORTEST_INTERVAL_S = 0.02  # synchrony makes no doublets
_DOUBLET_S = (0.004, 0.012)  # beyond the refractory period, and within the 20 ms of a doublet


@dataclass(frozen=True)
class Timing:
    """`simulate` describes the fields."""

    tremor_hz: float
    synchrony: float
    doublet_share: float

    def __post_init__(self) -> None:
        require_within(0, 20, tremor_hz=self.tremor_hz)
        require_within(0, 1, synchrony=self.synchrony, doublet_share=self.doublet_share)

    def disturbed(
        self, rng: np.random.Generator, trains_s: list[FloatArray], duration_s: float
    ) -> list[FloatArray]:
        """The units' discharge times, rising, and inside the recording."""
        syncing, doubling = rng.spawn(2)
        if self.tremor_hz:
            trains_s = [_in_bursts(times, self.tremor_hz) for times in trains_s]
        if self.synchrony:
            count = math.ceil(duration_s / _COMMON_INPUT_S) + 1
            inputs_s = (np.arange(count) + syncing.uniform(-0.25, 0.25, count)) * _COMMON_INPUT_S
            trains_s = [_drawn_to(syncing, times, inputs_s, self.synchrony) for times in trains_s]
        if self.doublet_share:
            trains_s = [_doubled(doubling, times, self.doublet_share) for times in trains_s]
        return [times[(times >= 0) & (times < duration_s)] for times in trains_s]


def _in_bursts(times_s: FloatArray, tremor_hz: float) -> FloatArray:
    """Bend time within each cycle, so that the rate swings and its mean stays."""
    phase = np.linspace(0, 1, 257)
    rate = np.exp(-_BURST_SHARPNESS * np.cos(2 * np.pi * (phase[1:] + phase[:-1]) / 2))
    cycles, within = np.divmod(times_s * tremor_hz, 1)
    bent = np.interp(within, np.r_[0, np.cumsum(rate)] / rate.sum(), phase)
    return np.asarray((cycles + bent) / tremor_hz)


def _drawn_to(
    rng: np.random.Generator, times_s: FloatArray, inputs_s: FloatArray, share: float
) -> FloatArray:
    """Move a share of the discharges to the nearest of the inputs that all units have."""
    nearest = inputs_s[np.searchsorted((inputs_s[1:] + inputs_s[:-1]) / 2, times_s)]
    targets = nearest + rng.normal(0, _SYNCHRONY_JITTER_S, len(times_s))
    moved = np.r_[-np.inf, times_s, np.inf]
    for i in np.flatnonzero(rng.random(len(times_s)) < share).tolist():
        if min(targets[i] - moved[i], moved[i + 2] - targets[i]) > _SHORTEST_INTERVAL_S:
            moved[i + 1] = targets[i]
    return np.asarray(moved[1:-1])


def _doubled(rng: np.random.Generator, times_s: FloatArray, share: float) -> FloatArray:
    has_room = np.diff(times_s, append=np.inf) > _DOUBLET_S[1] + _DOUBLET_S[0]
    firsts = times_s[has_room & (rng.random(len(times_s)) < share)]
    return np.sort(np.r_[times_s, firsts + rng.uniform(*_DOUBLET_S, len(firsts))])
