"""What a train must be to be reported as a motor unit, and the reasons for rejecting one."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from myoarray._model.arrays import Float32Array, IntArray
from myoarray._model.checks import require_integer, require_positive
from myoarray._model.errors import InputError
from myoarray._units import measures

DUPLICATE = "duplicate"
MERGED = "merged"
NOISE = "not clear of the noise"
FEW = "too few discharges"
LOW_SIL = "low SIL"
IRREGULAR = "irregular"
STIMULUS = "stimulus"

SURE = 0.9
"""The accuracy from which a unit counts as sure: the field's usual bar for agreement."""

_CLOCKWORK_S = 0.0008  # from one interval to the next; a unit's change by 3 ms and more
_CLOCKWORK_SHARE = 0.7  # of the intervals; a missed pulse spoils three


@dataclass(frozen=True)
class Criteria:
    """The defaults are those of `decompose`."""

    min_sil: float = 0.9
    max_interval_cov: float = 0.35
    min_intervals: int = 30

    def __post_init__(self) -> None:
        sil: object = self.min_sil
        if isinstance(sil, bool) or not (isinstance(sil, Real) and 0 <= float(sil) <= 1):
            raise InputError(f"min_sil must be from 0 to 1, got {sil!r}.")
        if self.max_interval_cov != float("inf"):
            require_positive(max_interval_cov=self.max_interval_cov)
        require_integer(min_intervals=self.min_intervals, at_least=2)

    def fault(self, discharges: IntArray, pulse_train: Float32Array, fs_hz: float) -> str | None:
        firing = measures.firing(discharges, fs_hz)
        if firing.intervals < self.min_intervals:
            return FEW
        changes = abs(np.diff(discharges, 2))
        if np.mean(changes <= max(_CLOCKWORK_S * fs_hz, 1)) > _CLOCKWORK_SHARE:
            return STIMULUS
        if not measures.silhouette(pulse_train, discharges, fs_hz) >= self.min_sil:
            return LOW_SIL
        return None if firing.interval_cov <= self.max_interval_cov else IRREGULAR
