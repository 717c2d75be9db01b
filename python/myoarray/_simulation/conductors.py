"""Volume conductors: what each electrode sees of a current in the muscle.

Both are solved by reciprocity in the Fourier domain (as Farina and Merletti 2001 do for the
plane): a unit current enters at the electrode, and its potential is followed into the tissue.
Lengths are in mm and conductivities in S/m, which is mS/mm, so that potentials are in mV per uA.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Protocol

import numpy as np

from myoarray._model.arrays import FloatArray

# Usual values in layered models of surface EMG. The ratios shape a potential: muscle conducts five
# times better along its fibres, and skin twenty times better than fat.
MUSCLE_ACROSS_S_M = 0.1
MUSCLE_ALONG_S_M = 0.5
FAT_S_M = 0.05
SKIN_S_M = 1.0
MUCOSA_S_M = 0.2  # assumed: between the muscle's two values
_STRETCH = math.sqrt(MUSCLE_ALONG_S_M / MUSCLE_ACROSS_S_M)  # of lengths across the fibres
_DECAY = 11.0  # spatial frequencies that the tissue damps by more than exp(-_DECAY) are left out
_SHELL_MM = 0.1  # thin beside a probe's radius, so that a shell acts as a plane layer
_MOST_NODES = 256  # of one quadrature; finding nodes costs the cube of their number


@dataclass(frozen=True)
class Territory:
    """The disc that a unit's fibres fill, and where along them their end plates lie."""

    depth_mm: float
    """Of the centre, below the surface of the muscle."""
    lateral_mm: float
    radius_mm: float
    end_plate_mm: float


class Conductor(Protocol):
    def lead_field(self, territory: Territory, along_mm: FloatArray) -> FloatArray:
        """Shape (electrodes, points): the potential of a unit dipole along the fibres.

        It is in mV / (uA mm), and the mean over the territory. ``along_mm`` counts from the end
        plate.
        """


class Plane:
    """A half-space of anisotropic muscle under fat and skin, with point electrodes on top.

    ``electrodes_mm`` has shape (electrodes, 2): along the fibres, and across them.
    """

    def __init__(self, electrodes_mm: FloatArray, *, fat_mm: float, skin_mm: float) -> None:
        self._along, self._across = electrodes_mm.T
        self._layers = ((FAT_S_M, fat_mm), (SKIN_S_M, skin_mm))

    def lead_field(self, territory: Territory, along_mm: FloatArray) -> FloatArray:
        along = self._along - territory.end_plate_mm
        across = self._across - territory.lateral_mm
        cover = sum(thickness for _, thickness in self._layers)
        # The mean of exp(-decay * depth) over a disc is its value at the centre times a
        # factor of k_along alone, which undoes the decay over at most one radius.
        clearance = max(territory.depth_mm - territory.radius_mm / 2, 0.0)
        k_across, w_across = _wavenumbers(cover + territory.depth_mm, np.abs(across).max())
        k_along, w_along = _wavenumbers(
            cover + _STRETCH * clearance, np.abs(along).max() + np.abs(along_mm).max()
        )
        k = np.hypot(k_across[:, None], k_along)
        decay = np.hypot(k_across[:, None], _STRETCH * k_along)
        admittance = MUSCLE_ACROSS_S_M * decay
        transfer = np.exp(-decay * territory.depth_mm)
        for conductivity, thickness in self._layers:
            admittance, passed = _through_layer(admittance, conductivity, k, thickness)
            transfer *= passed
        weight = w_along * k_along * _disc_mean(_STRETCH * k_along * territory.radius_mm) / np.pi**2
        spectrum = (_cos(across, k_across) * w_across) @ (transfer / admittance * weight)
        return _sine_sum(spectrum, k_along, along, along_mm)


class Cylinder:
    """An insulating probe in mucosa, inside unbounded muscle whose fibres circle it.

    ``arcs_mm`` are the electrodes' places round the probe, and ``lateral_mm`` runs along its axis.
    The fibres of one unit share the angular velocity of its centre.
    """

    def __init__(
        self, arcs_mm: FloatArray, axial_mm: FloatArray, *, radius_mm: float, mucosa_mm: float
    ) -> None:
        self._angles, self._axial = arcs_mm / radius_mm, axial_mm
        self._probe_mm, self._muscle_mm = radius_mm, radius_mm + mucosa_mm

    def lead_field(self, territory: Territory, along_mm: FloatArray) -> FloatArray:
        radius = self._muscle_mm + territory.depth_mm
        axial = self._axial - territory.lateral_mm
        gap = radius - territory.radius_mm / 2 - self._probe_mm
        k, weight = _wavenumbers(gap, np.abs(axial).max() + territory.radius_mm)
        orders = np.arange(1.0, _DECAY / math.log1p(gap / self._probe_mm) + 2)
        # Gauss-Chebyshev chords of the disc: each lies at one radius, and along the axis.
        turn = np.pi * np.arange(1, 6) / 6
        radii = radius + territory.radius_mm * np.cos(turn)
        chords = np.sinc(np.outer(territory.radius_mm * np.sin(turn), k) / np.pi)
        shares = (np.sin(turn) ** 2 / 3 / radii)[:, None] * chords
        transfer = np.einsum("rk,rkn->kn", shares, self.transfer(radii, k, orders))
        spectrum = (_cos(axial, k) * weight) @ transfer * orders / np.pi**2
        angles = self._angles - territory.end_plate_mm / self._probe_mm
        return _sine_sum(spectrum, orders, angles, along_mm / radius)

    def transfer(self, radii_mm: FloatArray, k: FloatArray, orders: FloatArray) -> FloatArray:
        """Shape (radii, k, orders): the potential in the muscle for each axial and angular wave.

        In log(radius) a thin shell acts as a plane layer. Stepping through shells gives the
        Bessel-function solution without its overflow at high orders.
        """
        outer = radii_mm.max()
        inside = np.linspace(self._probe_mm, outer, math.ceil((outer - self._probe_mm) / _SHELL_MM))
        beyond = outer * np.exp(np.linspace(0, 1.2, 16) ** 2)
        edges = np.unique(np.r_[self._probe_mm, self._muscle_mm, inside, radii_mm, beyond])
        axial = k[:, None]
        admittance = MUSCLE_ACROSS_S_M * np.hypot(axial * edges[-1], _STRETCH * orders)
        potential = np.ones((len(radii_mm), *admittance.shape))
        for low, high in zip(edges[-2::-1], edges[:0:-1], strict=True):
            in_muscle = low >= self._muscle_mm
            decay = np.hypot(axial * math.sqrt(low * high), orders * (_STRETCH if in_muscle else 1))
            conductivity = MUSCLE_ACROSS_S_M if in_muscle else MUCOSA_S_M
            admittance, passed = _through_layer(
                admittance, conductivity, decay, math.log(high / low)
            )
            potential[radii_mm >= high] *= passed
        return np.asarray(potential / admittance)


def _through_layer(
    admittance: FloatArray, conductivity: float, decay: FloatArray, thickness: float
) -> tuple[FloatArray, FloatArray]:
    """From the admittance behind a layer: that before it, and the share of potential it passes."""
    own = conductivity * decay
    damping = np.exp(-decay * thickness)
    echo = damping**2 * (own - admittance) / (own + admittance)
    passed: FloatArray = 2 * damping * own / (own + admittance) / (1 + echo)
    return own * (1 - echo) / (1 + echo), passed


def _disc_mean(x: FloatArray) -> FloatArray:
    """2 I1(x) / x, by its power series."""
    terms = np.arange(1, 40)
    factors = (x[:, None] / 2) ** 2 / (terms * (terms + 1))
    return np.asarray(1 + np.cumprod(factors, axis=1).sum(axis=1))


def _wavenumbers(depth_mm: float, reach_mm: float) -> tuple[FloatArray, FloatArray]:
    """Nodes and weights that integrate exp(-k depth) cos(k x) over k > 0, for x up to the reach.

    Unlike an FFT's even nodes they make no periodic images of the source.
    """
    highest = _DECAY / depth_mm
    needed = 0.27 * highest * reach_mm
    panels = math.ceil(needed / _MOST_NODES) or 1
    nodes, weights = _gauss_legendre(16 * math.ceil(2 + needed / panels / 16))
    width = highest / panels
    starts = np.arange(panels)[:, None]
    return (width * (starts + (nodes + 1) / 2)).ravel(), np.tile(width * weights / 2, panels)


@lru_cache(maxsize=64)
def _gauss_legendre(count: int) -> tuple[FloatArray, FloatArray]:
    return np.polynomial.legendre.leggauss(count)


def _cos(x: FloatArray, k: FloatArray) -> FloatArray:
    return np.cos(np.outer(x, k).astype(np.float32)).astype(np.float64)


def _sine_sum(
    spectrum: FloatArray, k: FloatArray, electrodes: FloatArray, sources: FloatArray
) -> FloatArray:
    """[e, s] = the sum over k of spectrum[e, k] * sin(k * (electrodes[e] - sources[s]))."""
    # Sines in float32 are vectorised, and several times faster.
    at_electrode = np.outer(electrodes, k).astype(np.float32)
    at_source = np.outer(k, sources).astype(np.float32)
    even = (spectrum * np.sin(at_electrode)) @ np.cos(at_source)
    return np.asarray(even - (spectrum * np.cos(at_electrode)) @ np.sin(at_source))
