"""The potentials of one visit, as spectra that can be read anywhere between its electrodes."""

import numpy as np
from numpy.typing import NDArray

from myoarray._model.arrays import FloatArray
from myoarray._model.grid import Grid
from myoarray._units.values import UnitSet

Spectra = NDArray[np.complex128]

FREQUENCIES_HZ = np.arange(30.0, 421, 30)
"""30 Hz apart suits a window of up to 33 ms."""

_FLAT_S, _FADE_S = 0.007, 0.005  # of the window, to either side of the potential's middle
_SMOOTHNESS = 2.0  # electrode distances over which a potential changes
_ROUGHNESS = 0.01  # the share of an electrode's power that its neighbours do not predict
_SEEN, _UNSEEN = 0.7, 0.95  # electrode distances from the nearest; a full grid leaves 0.71
_RIDGE = 0.05  # keeps two trains of one unit from being pulled apart


class Potentials:
    """Between electrodes they are a Gaussian process's mean, so gaps need no special care."""

    def __init__(self, units: UnitSet, chosen: list[int], grid: Grid) -> None:
        good = [c for c in range(grid.channels) if c not in units.bad_channels]
        self.size_mm = np.ptp(grid.positions_mm, axis=0)
        self.ied_mm, self._places_mm = grid.ied_mm, grid.positions_mm[good]
        self.counts = np.array([len(units[index].discharges) for index in chosen])
        self._is_monopolar = units.montage == "monopolar" and grid.rows > 1
        waves_uv = _without_overlaps(units, chosen)[:, good]
        if self._is_monopolar:
            waves_uv -= waves_uv.mean(axis=1, keepdims=True)
        # Programs differ in which instant of the potential they call the discharge.
        energy = np.square(np.gradient(waves_uv, axis=2)).sum(axis=1) ** 2 + 1e-300
        middles_s = energy @ units.muap_time_s / energy.sum(axis=1)
        self._time_s = units.muap_time_s - middles_s[:, None]
        fade = np.clip((abs(self._time_s) - _FLAT_S) / _FADE_S, 0, 1)
        waves_uv *= np.cos(np.pi / 2 * fade)[:, None] ** 2 / units.fs_hz
        covariance = _matern(self._apart(self._places_mm)) + _ROUGHNESS * np.eye(len(good))
        self._waves = np.linalg.solve(covariance, waves_uv)
        self._stretch, self._spectra = 0.0, self._transformed(0.0)

    def read(self, places_mm: FloatArray, stretch: float) -> tuple[Spectra, FloatArray]:
        """Single differentials, (frequencies, units, rows, columns), and how far each is seen.

        ``places_mm`` is (rows, columns, 2). The potentials last exp(``stretch``) times as long.
        """
        if stretch != self._stretch:
            self._stretch, self._spectra = stretch, self._transformed(stretch)
        apart = self._apart(places_mm)
        reading = _matern(apart)
        seen = np.clip((_UNSEEN - apart.min(axis=2)) / (_UNSEEN - _SEEN), 0, 1)
        if self._is_monopolar:
            reading, seen = np.diff(reading, axis=0), np.minimum(seen[1:], seen[:-1])
        flat = reading.reshape(seen.size, -1) @ self._spectra.view(np.float64)
        spectra = flat.view(np.complex128).T.reshape(len(FREQUENCIES_HZ), -1, *seen.shape)
        return spectra, seen

    def _transformed(self, stretch: float) -> Spectra:
        """(electrodes, frequencies * units)."""
        turns = self._time_s[:, :, None] * FREQUENCIES_HZ * np.exp(stretch)
        spectra = (self._waves @ np.exp(-2j * np.pi * turns).view(np.float64)).view(np.complex128)
        return np.ascontiguousarray(spectra.transpose(1, 2, 0)).reshape(len(self._places_mm), -1)

    def _apart(self, places_mm: FloatArray) -> FloatArray:
        """From each electrode, in electrode distances."""
        along, across = (places_mm[..., i, None] - self._places_mm[:, i] for i in (0, 1))
        return np.sqrt(along**2 + across**2) / self.ied_mm


def _matern(apart: FloatArray) -> FloatArray:
    r = 5**0.5 / _SMOOTHNESS * apart
    return np.asarray((1 + r + r**2 / 3) * np.exp(-r))


def _without_overlaps(units: UnitSet, chosen: list[int]) -> FloatArray:
    """The averages, less what the other units left in them by discharging nearby.

    That is most of a small unit's noise. An average is its own potential plus each other one
    convolved with the histogram of their lags, which is solved for at each frequency.
    """
    waves_uv = np.array([units[index].muap_uv for index in chosen], np.float64)
    count, _, width = waves_uv.shape
    trains = [units[index].discharges for index in chosen]
    times = np.concatenate(trains)
    owners = np.repeat(np.arange(count), [len(train) for train in trains])[np.argsort(times)]
    times = np.sort(times)
    lags = np.zeros((count, count, 2 * width - 1))
    for step in range(1, len(times)):
        (near,) = np.nonzero(times[step:] - times[:-step] < width)
        if not len(near):
            break
        lag = times[near + step] - times[near]
        np.add.at(lags, (owners[near], owners[near + step], lag), 1)
        np.add.at(lags, (owners[near + step], owners[near], -lag), 1)
    lags -= lags.mean(axis=2, keepdims=True)  # a potential sums to nothing
    leaks = np.fft.rfft(lags / np.bincount(owners)[:, None, None]).transpose(2, 0, 1)
    averages = np.fft.rfft(waves_uv, 2 * width - 1).transpose(2, 0, 1)
    mixing = np.eye(count) + leaks
    adjoint = mixing.conj().transpose(0, 2, 1)
    leaked = np.linalg.solve(adjoint @ mixing + _RIDGE * np.eye(count), adjoint @ leaks) @ averages
    return waves_uv - np.fft.irfft(leaked.transpose(1, 2, 0), 2 * width - 1)[..., :width]
