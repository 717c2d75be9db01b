"""The potentials at the electrodes, in bands of frequency: what the model of `waves` explains."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from myoarray._model.arrays import FloatArray
from myoarray._model.grid import Grid
from myoarray._prepare.placement.spectra import ComplexArray, Spectra

_SMOOTH_MM = 30.0  # what stands still comes from afar or from below, and varies over this distance
_SMOOTH_OVER_SHARP = 30.0  # in power; such signal dominates a monopolar recording
_BAND_HZ = (80.0, 336.0)  # below, waves are longer than an array; above, little is left of them
_BINS_PER_BAND = 4  # 32 Hz, over which the phase between near electrodes changes little
_MOST_ELECTRODES = 72  # the work grows as their cube


@dataclass(frozen=True, eq=False)
class Electrodes:
    """Where potentials were taken, and how the channels derive from them."""

    positions_mm: FloatArray
    """Shape (electrodes, 2), as on the grid: along the columns, and across."""
    to_channels: FloatArray
    """Shape (channels, electrodes)."""
    ied_mm: float
    circumference_mm: float | None
    spans: tuple[bool, bool]
    """Whether the channels lie in several rows, and in several columns."""

    @classmethod
    def behind(cls, channels: tuple[int, ...], grid: Grid, montage: str) -> "Electrodes":
        places = np.rint(grid.positions_mm[list(channels)] / grid.ied_mm)
        rows, columns = np.ptp(places, axis=0) > 0
        if montage == "monopolar":
            to_channels = np.eye(len(places)) - 1 / len(places)  # as `cross_spectra` leaves them
        else:
            following = places + np.array([1, 0])
            following[:, 0] %= grid.rows if grid.closed else np.inf
            places, index = np.unique(np.r_[places, following], axis=0, return_inverse=True)
            first, second = np.eye(len(places))[index.reshape(2, -1)]
            to_channels = first - second
        circumference_mm = grid.rows * grid.ied_mm if grid.closed else None
        return cls(
            places * grid.ied_mm, to_channels, grid.ied_mm, circumference_mm, (rows, columns)
        )

    @property
    def has_angle(self) -> bool:
        """One line cannot see its angle to the fibres, and round a probe they follow the rings."""
        return self.circumference_mm is None and all(self.spans)

    @property
    def middle_mm(self) -> FloatArray:
        return np.asarray((self.positions_mm.min(axis=0) + self.positions_mm.max(axis=0)) / 2)

    @cached_property
    def squared_distances_mm2(self) -> FloatArray:
        offset = self.positions_mm[:, None] - self.positions_mm
        if (around := self.circumference_mm) is not None:
            offset[..., 0] = around / np.pi * np.sin(np.pi / around * offset[..., 0])  # the chord
        return np.asarray(np.square(offset).sum(axis=2))

    def wrapped(self, along_mm: FloatArray) -> FloatArray:
        """Distances along the fibres; on a ring, the shorter way round."""
        around = self.circumference_mm
        return along_mm if around is None else (along_mm + around / 2) % around - around / 2


@dataclass(frozen=True, eq=False)
class Field:
    electrodes: Electrodes
    frequency_hz: FloatArray
    spectra: ComplexArray
    """Shape (frequencies, electrodes, electrodes), without what no channel can see."""
    unseen: FloatArray
    """The projector onto that: a common mode, or a level for each column of differentials."""
    noise: FloatArray
    """The covariance that white noise on the channels would have."""

    @classmethod
    def of(cls, spectra: Spectra, grid: Grid, montage: str) -> "Field":
        electrodes = Electrodes.behind(spectra.channels, grid, montage)
        forth = electrodes.to_channels
        back = np.linalg.pinv(forth, 1e-8)
        single = back.astype(np.float32)
        return cls(
            electrodes,
            spectra.frequency_hz,
            single @ spectra.values @ single.T,
            np.eye(len(back)) - back @ forth,
            back @ back.T / np.square(forth).sum(axis=1).mean(),
        )

    @cached_property
    def smooth(self) -> FloatArray:
        """The covariance of standing signal of unit power."""
        return np.asarray(1 / (1 + self.electrodes.squared_distances_mm2 / _SMOOTH_MM**2))

    @cached_property
    def sharpened(self) -> ComplexArray:
        """The spectra after a spatial high-pass that suits any layout, gaps and edges included."""
        covariance = _SMOOTH_OVER_SHARP * self.smooth + np.eye(len(self.noise)) + 1e4 * self.unseen
        high_pass = np.linalg.inv(covariance)
        high_pass = (high_pass / np.linalg.norm(high_pass)).astype(np.float32)
        return np.asarray(high_pass @ self.spectra @ high_pass)

    @cached_property
    def power(self) -> FloatArray:
        """Of the sharpened signal at each frequency; white noise of unit power gives 1."""
        return np.asarray(np.einsum("fii->f", self.sharpened).real.clip(1e-30), float)

    def bands(self) -> tuple[FloatArray, ComplexArray, FloatArray]:
        """Each band's frequency, its spectra at unit `power`, and its weight."""
        inside = np.flatnonzero(np.clip(self.frequency_hz, *_BAND_HZ) == self.frequency_hz)
        if len(inside) < _BINS_PER_BAND:
            inside = np.arange(len(self.frequency_hz))
        bins = inside[: len(inside) // _BINS_PER_BAND * _BINS_PER_BAND].reshape(-1, _BINS_PER_BAND)
        spectra = (self.spectra[bins] / self.power[bins, None, None]).mean(axis=1)
        # Statistics would trust all bands alike, but weak ones hold most of what a model lacks.
        weight = np.sqrt(self.power[bins].mean(axis=1))
        return self.frequency_hz[bins].mean(axis=1), spectra, weight / weight.sum()


def strip_along(spectra: Spectra, grid: Grid, angle_rad: float) -> Spectra:
    """Of a large grid, only a strip along the fibres, through the middle of the signal."""
    if len(spectra.channels) <= _MOST_ELECTRODES:
        return spectra
    across = grid.positions_mm[list(spectra.channels)] @ [-np.sin(angle_rad), np.cos(angle_rad)]
    middle = np.average(across, weights=np.einsum("fii->i", spectra.values).real + 1e-30)
    aside = np.abs(across - middle)
    # However long the grid, an angle needs three lines side by side.
    reach = max(np.sort(aside)[_MOST_ELECTRODES - 1], 1.5 * grid.ied_mm)
    return spectra.of([c for c, mm in zip(spectra.channels, aside, strict=True) if mm <= reach])
