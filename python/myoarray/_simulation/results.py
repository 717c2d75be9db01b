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
    """One motor unit as it truly is.

    Attributes
    ----------
    discharges : array of int
        The samples at which the end plates fire, and ``muap_uv`` begins.
    muap_uv : array of shape (channels, samples)
        Its action potential, in the recording's montage, before any fatigue.
    cv_m_s : float
        Conduction velocity along the fibres, before any fatigue.
    power_share : float
        Its share of the power of the double differentials, over the whole recording.
    fibres : int
        How many it has.
    depth_mm : float
        Depth of the territory's centre below the surface of the muscle.
    lateral_mm : float
        Its distance across the fibres from the middle of the grid.
    innervation_zone_mm : float
        The middle of its end plates, from row 0.
    threshold_pct : float
        The level that recruits it, in % of the maximal contraction.
    """

    discharges: IntArray
    muap_uv: Float32Array
    cv_m_s: float
    power_share: float
    fibres: int
    depth_mm: float
    lateral_mm: float
    innervation_zone_mm: float
    threshold_pct: float

    def __repr__(self) -> str:
        return (
            f"SimulatedUnit({len(self.discharges)} discharges, {self.cv_m_s:.2f} m/s, "
            f"{self.fibres} fibres, {self.depth_mm:.1f} mm deep)"
        )


@dataclass(frozen=True, repr=False, eq=False)
class Simulation:
    """A simulated recording and the truth behind it: what `simulate` returns.

    Attributes
    ----------
    recording : Recording
        As from `read`. ``aux["force"]`` is in % of the maximal contraction.
    units : tuple of SimulatedUnit
        In order of recruitment. Each has ``discharges`` (samples), ``muap_uv``, ``cv_m_s``,
        ``power_share``, ``fibres``, ``depth_mm``, ``lateral_mm``, ``innervation_zone_mm`` and
        ``threshold_pct``.
    time_s : array
        The times of ``cv_m_s``, about 50 a second.
    cv_m_s : array
        The units' mean conduction velocity, weighted by the power that each adds to the double
        differentials. NaN where no unit is active.
    innervation_zone_mm : float
        From row 0, along the middle of the grid. It may lie outside the grid.
    bad_channels : mapping of int to str
        The fault of each bad channel, from 0.
    noise_uv : float
        The RMS of the white noise on each channel.
    efforts_s : tuple of (float, float)
        The start and the stop of each effort.
    stimuli_s : array
        The time of each stimulus.

    Examples
    --------
    >>> line = ma.Grid.linear(8, ied_mm=5)
    >>> sim = ma.simulate(line, duration_s=1, cv_m_s=[3.5, 4.5], bad_channels={2: "flat"})
    >>> [unit.cv_m_s for unit in sim.units], sim.bad_channels
    ([3.5, 4.5], {2: 'flat'})
    """

    recording: Recording
    units: tuple[SimulatedUnit, ...]
    time_s: FloatArray
    cv_m_s: FloatArray
    innervation_zone_mm: float
    bad_channels: Mapping[int, str]
    noise_uv: float
    efforts_s: tuple[tuple[float, float], ...] = ()
    stimuli_s: FloatArray = field(default_factory=lambda: np.empty(0))

    def cv_at(self, time_s: ArrayLike) -> FloatArray:
        """The true conduction velocity at any times, such as those of a velocity track.

        Parameters
        ----------
        time_s : float or array
            From the first sample. Times outside the recording get the value at its nearer end.

        Returns
        -------
        array
            In m/s, with the shape of ``time_s``. NaN where no unit is active.

        Examples
        --------
        >>> line = ma.Grid.linear(8, ied_mm=5)
        >>> sim = ma.simulate(line, duration_s=2, cv_m_s=[4.0], fatigue_pct_per_s=5)
        >>> sim.cv_at([0, 2]).round(2).tolist()
        [4.0, 3.6]
        """
        return np.asarray(np.interp(np.asarray(time_s, float), self.time_s, self.cv_m_s))

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write an ``.npz`` file that `read` opens, with the truth as arrays named ``truth_*``.

        Parameters
        ----------
        path : str or path
            The file to write.
        overwrite : bool
            Whether to replace a file that is there.

        Raises
        ------
        InputError
            If the file exists and ``overwrite`` is False, or it cannot be written.

        Examples
        --------
        >>> import pathlib, tempfile
        >>> sim = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=1, units=10)
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     sim.save(path := pathlib.Path(folder, "trial.npz"))
        ...     ma.read(path).grid
        Grid(linear, 8 x 1, 5 mm)
        """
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
