"""What is known of motor units, as plain values. `results` adds what can be done with them."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal, Self, TypeAlias, TypedDict, overload

import numpy as np

from myoarray._model.arrays import Float32Array, FloatArray, IntArray
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.recording import Montage, Recording, require_recording

UnitsFormat: TypeAlias = Literal["myoarray", "openhdemg", "muedit", "bids"]

MUAP_HALF_WIDTH_S = 0.025  # holds a potential, wherever in it a program puts the discharge


def muap_half_width(fs_hz: float) -> int:
    """The samples that a waveform reaches to either side of its discharge."""
    return max(1, round(MUAP_HALF_WIDTH_S * fs_hz))


class Edit(TypedDict):
    """The arguments of one call of ``MotorUnits.edit``."""

    add: dict[int, list[int]]
    remove: dict[int, list[int]]
    drop: list[int]
    join: list[list[int]]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class MotorUnit:
    """One motor unit. A measure is NaN where the unit has too few discharges to give it.

    Attributes
    ----------
    discharges : ndarray of int
        Samples of the recording, from 0, rising.
    accuracy : float
        From 0 to 1: the rate of agreement with the true discharges that is expected. NaN for
        fewer than 8 discharges, and in files of format version 1.
    doubtful : ndarray of int
        Samples, rising: discharges that may be false, and moments at which one may be missing.
    doubt : ndarray
        The chance of an error at each of ``doubtful``.
    source : ndarray or None
        The pulse train, one value a sample, 1 on average at the discharges; None if unknown.
    threshold : float
        The height of ``source`` from which a peak is taken for a discharge, where the rhythm is
        neutral; NaN if unknown.
    sil, pnr_db : float
        Silhouette (Negro et al. 2016) and pulse-to-noise ratio (Holobar et al. 2014) of the source.
    mean_rate_hz, interval_cov : float
        One over the mean interval, and SD over mean, without doublets and pauses of 250 ms or more.
    recruitment_force, derecruitment_force : float
        ``aux["force"]`` at the first and last discharge of sustained firing; NaN without it.
    muap_uv : ndarray
        (channels, samples): the spike-triggered average of the cleaned EMG, with the discharge in
        the middle. Zero on bad channels, and for a unit with no discharges.
    cv_m_s, cv_se_m_s : float
        The unit's conduction velocity and its standard error.
    cv_reason : str
        Why ``cv_m_s`` is NaN; empty if it is not.
    cv_channels : tuple of tuple of int
        The runs of neighbouring channels that gave ``cv_m_s``.

    Examples
    --------
    >>> sim = ma.simulate(ma.Grid.rectangular(6, 3, ied_mm=8), units=2, depth_mm=3)
    >>> unit = ma.decompose(sim.recording, rounds=2)[0]
    >>> unit.accuracy > 0.9, 8 < unit.mean_rate_hz < 20
    (True, True)
    """

    discharges: IntArray
    source: Float32Array | None
    sil: float
    pnr_db: float
    mean_rate_hz: float
    interval_cov: float
    recruitment_force: float
    derecruitment_force: float
    muap_uv: Float32Array
    cv_m_s: float
    cv_se_m_s: float
    cv_reason: str
    cv_channels: tuple[tuple[int, ...], ...]
    accuracy: float = math.nan
    doubtful: IntArray = field(default_factory=lambda: np.empty(0, np.int64))
    doubt: FloatArray = field(default_factory=lambda: np.empty(0))
    threshold: float = math.nan

    def __repr__(self) -> str:
        return (
            f"MotorUnit({len(self.discharges)} discharges, {self.mean_rate_hz:.1f} Hz, "
            f"SIL {self.sil:.2f}, {self.cv_m_s:.2f} m/s)"
        )


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class UnitSet(Sequence[MotorUnit]):
    """The fields of ``MotorUnits``. Analyses and writers use it, so imports form no circle."""

    _units: tuple[MotorUnit, ...]
    _inputs: tuple[Path, ...] = ()
    """The files of the recording, which the units may not be saved over."""
    method: str
    """What found the discharges: a method of ``decompose``, or another program."""
    rejected: Mapping[str, int]
    """How many candidates were dropped, by reason."""
    fs_hz: float
    samples: int
    start_s: float
    grid: Grid | None
    montage: Montage
    channel_numbers: tuple[int, ...]
    bad_channels: Mapping[int, str]
    """The channels that were left out, and why."""
    cautions: tuple[str, ...] = ()
    """What to know before using the units, or why there are none, in sentences."""
    whitening: Float32Array | None = None
    """(outputs, 9 taps, channels), the oldest tap first: filters that whiten what the units leave
    of the cleaned EMG in uV, at the working rate near 2048 Hz. None if unknown."""
    edits: tuple[Edit, ...] = ()
    """The log of corrections, oldest first: ``units.edit(recording, **entry)`` repeats one."""

    @property
    def muap_time_s(self) -> FloatArray:
        """The time of each sample of ``muap_uv``, from the discharge."""
        half = muap_half_width(self.fs_hz)
        return np.arange(-half, half + 1, dtype=np.float64) / self.fs_hz

    def __len__(self) -> int:
        return len(self._units)

    def __iter__(self) -> Iterator[MotorUnit]:
        return iter(self._units)

    @overload
    def __getitem__(self, index: int) -> MotorUnit: ...
    @overload
    def __getitem__(self, index: slice) -> Self: ...
    def __getitem__(self, index: int | slice) -> MotorUnit | Self:
        if isinstance(index, slice):
            return replace(self, _units=self._units[index])
        return self._units[index]


def require_units(**values: object) -> None:
    for name, value in values.items():
        if not isinstance(value, UnitSet):
            raise InputError(
                f"{name} must be the MotorUnits that decompose or load_units returns, "
                f"got {type(value).__name__}."
            )


def require_source(units: UnitSet, recording: Recording) -> None:
    """Refuse a recording whose samples cannot be those that the discharges count."""
    require_recording(recording)
    expected = len(units.channel_numbers), units.samples, units.fs_hz
    if (recording.channels, recording.samples, recording.fs_hz) != expected:
        raise InputError(
            "These units come from {} channels of {} samples at {:g} Hz, ".format(*expected)
            + f"not from {recording}. Pass the recording that was decomposed."
        )
