"""A simulated recording, and its truth."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field, fields

import numpy as np
from numpy.typing import ArrayLike

from myoarray._model.arrays import Float32Array, FloatArray, IntArray
from myoarray._model.recording import Recording

_TRUTH_VERSION = 1


@dataclass(frozen=True, repr=False, eq=False)
class SimulatedUnit:
    """One motor unit as it truly is."""

    discharges: IntArray
    """The samples at which the end plates fire, and ``muap_uv`` begins."""
    muap_uv: Float32Array
    """Shape (channels, samples), in the recording's montage, before any fatigue."""
    cv_m_s: float
    """Along the fibres, before any fatigue."""
    power_share: float
    """Its share of the power of the double differentials, over the whole recording."""
    fibres: int
    depth_mm: float
    """Of the territory's centre, below the surface of the muscle."""
    lateral_mm: float
    """Across the fibres, from the middle of the grid."""
    innervation_zone_mm: float
    threshold_pct: float

    def __repr__(self) -> str:
        return (
            f"SimulatedUnit({len(self.discharges)} discharges, {self.cv_m_s:.2f} m/s, "
            f"{self.fibres} fibres, {self.depth_mm:.1f} mm deep)"
        )


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """What `simulate` returns."""

    recording: Recording
    units: tuple[SimulatedUnit, ...]
    """In order of recruitment."""
    time_s: FloatArray
    cv_m_s: FloatArray
    """At each of ``time_s``, the units' mean CV, weighted by the power that each adds to the
    double differentials. NaN where no unit is active."""
    innervation_zone_mm: float
    """From row 0, along the middle of the grid. It may lie outside the grid."""
    bad_channels: Mapping[int, str]
    """The fault of each bad channel."""
    noise_uv: float
    """The RMS of the white noise on each channel."""
    efforts_s: tuple[tuple[float, float], ...] = ()
    """The start and the stop of each effort."""
    stimuli_s: FloatArray = field(default_factory=lambda: np.empty(0))
    """The time of each stimulus."""

    def cv_at(self, time_s: ArrayLike) -> FloatArray:
        """The true CV at any times, such as those of a velocity track."""
        return np.asarray(np.interp(np.asarray(time_s, float), self.time_s, self.cv_m_s))

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write an ``.npz`` file that `read` opens, with the truth as arrays named ``truth_*``."""
        from myoarray._io.npz import write_npz

        truth = {f"truth_{name}": values for name, values in self._truth().items()}
        write_npz(path, self.recording, extra=truth, overwrite=overwrite)

    def _truth(self) -> dict[str, ArrayLike]:
        longest = max((unit.muap_uv.shape[1] for unit in self.units), default=0)
        muaps = np.zeros((len(self.units), self.recording.channels, longest), np.float32)
        for padded, unit in zip(muaps, self.units, strict=True):
            padded[:, : unit.muap_uv.shape[1]] = unit.muap_uv
        trains = [unit.discharges for unit in self.units]
        scalars = [f.name for f in fields(SimulatedUnit) if f.type in (int, float)]
        return {
            "version": _TRUTH_VERSION,
            "time_s": self.time_s,
            "cv_m_s": self.cv_m_s,
            "innervation_zone_mm": self.innervation_zone_mm,
            "noise_uv": self.noise_uv,
            "efforts_s": np.reshape(self.efforts_s, (-1, 2)),
            "stimuli_s": self.stimuli_s,
            "bad_channels": np.array(list(self.bad_channels), np.int64),
            "bad_channel_faults": np.array(list(self.bad_channels.values()), np.str_),
            "discharges": np.concatenate([np.empty(0, np.int64), *trains]),
            "discharge_unit": np.repeat(np.arange(len(trains)), [len(t) for t in trains]),
            "unit_muap_uv": muaps,
            **{f"unit_{name}": [getattr(unit, name) for unit in self.units] for name in scalars},
        }

    def __repr__(self) -> str:
        return f"Simulation({len(self.units)} units, {self.recording})"
