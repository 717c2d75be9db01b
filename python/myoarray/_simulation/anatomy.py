"""Lays the muscle under the grid, and the units in the muscle."""

import math
from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import FloatArray
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._simulation.conductors import Conductor, Cylinder, Plane, Territory
from myoarray._simulation.fibres import Bundle, territory_radius_mm
from myoarray._simulation.settings import require_within

_SIDE_MARGIN_MM = 10.0  # units lie beside the grid too, so that its edges see as many as its middle
_TENDON_MARGIN_MM = 30.0  # beyond the grid, so that potentials travel its whole length
_SHORTEST_DEFAULT_MM = 120.0  # of a fibre; about that of the biceps
_SHORT_GRID_MM = 60.0  # a zone under a shorter grid would leave few channels to either side
_ZONE_BEFORE_MM = 15.0  # a short grid; clear of the end plates' scatter
_RING_SHARE = 0.9  # of the circle that a sphincter's fibre spans, so that its ends do not meet
_NEAREST_MM = 0.5  # to an electrode: one cell of a fibre, and a nearer field would fall between two
_LONGEST_GRID_MM = 1000  # longer than any muscle; the work grows with the square of the length


@dataclass(frozen=True)
class Muscle:
    """The tissue under a grid. `simulate` describes the fields."""

    grid: Grid
    zone_mm: float
    fibre_length_mm: float | None
    fibre_angle_deg: float
    scatter_mm: float
    thickness_mm: float
    fat_mm: float
    skin_mm: float
    shallowest_mm: float = 0.0

    def __post_init__(self) -> None:
        if self.grid.positions_mm.max() > _LONGEST_GRID_MM:
            raise InputError(f"grid must span at most {_LONGEST_GRID_MM} mm, got {self.grid}.")
        require_within(-500, 500, innervation_zone_mm=self.zone_mm)
        require_within(-90, 90, fibre_angle_deg=self.fibre_angle_deg)
        require_within(0, 50, scatter_mm=self.scatter_mm, fat_mm=self.fat_mm, skin_mm=self.skin_mm)
        require_within(1, 100, muscle_mm=self.thickness_mm)
        require_within(0, self.thickness_mm, shallowest_mm=self.shallowest_mm)
        if self.fibre_length_mm is not None:
            require_within(5, 1000, fibre_length_mm=self.fibre_length_mm)
        if self.grid.closed and self.fibre_angle_deg:
            raise InputError("fibre_angle_deg must be 0 on a circular grid: fibres circle it.")
        if self.fibre_length_mm is not None and self.fibre_length_mm <= 4 * self.scatter_mm:
            raise InputError(
                f"fibre_length_mm is {self.fibre_length_mm:g}, so end plates could lie beyond the "
                f"tendons. It must exceed 4 times scatter_mm ({self.scatter_mm:g})."
            )

    @property
    def electrodes_mm(self) -> FloatArray:
        """Shape (electrodes, 2): along the fibres from the zone, and across from the middle."""
        middle = (self.grid.columns - 1) * self.grid.ied_mm / 2
        angle = math.radians(self.fibre_angle_deg)
        turn = np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])
        return np.asarray((self.grid.positions_mm - [self.zone_mm, middle]) @ turn)

    @property
    def probe_radius_mm(self) -> float:
        return self.grid.rows * self.grid.ied_mm / (2 * math.pi)

    def conductor(self, slides_mm: FloatArray) -> Conductor:
        """It holds all electrodes once for each slide of the muscle towards higher rows."""
        along, across = self.electrodes_mm.T
        along, across = (along - slides_mm[:, None]).ravel(), np.tile(across, len(slides_mm))
        across = across - (across.min() + across.max()) / 2
        if self.grid.closed:
            return Cylinder(along, across, radius_mm=self.probe_radius_mm, mucosa_mm=self.skin_mm)
        return Plane(np.c_[along, across], fat_mm=self.fat_mm, skin_mm=self.skin_mm)

    def bundles(
        self,
        rng: np.random.Generator,
        fibres: FloatArray,
        depth_mm: FloatArray | None,
        lateral_mm: FloatArray | None,
    ) -> list[Bundle]:
        """One for each entry of ``fibres``; places that are not given are drawn evenly."""
        radius = territory_radius_mm(fibres)
        deep, aside, plate, back, forth = rng.uniform(-0.5, 0.5, (len(fibres), 5)).T
        if depth_mm is None:
            layer_mm = self.thickness_mm - self.shallowest_mm
            middle_mm = self.shallowest_mm + layer_mm / 2
            depth_mm = middle_mm + deep * np.maximum(layer_mm - 2 * radius, 0)
        if lateral_mm is None:
            lateral_mm = aside * (np.ptp(self.electrodes_mm[:, 1]) + 2 * _SIDE_MARGIN_MM)
        depth_mm, lateral_mm, _ = np.broadcast_arrays(depth_mm, lateral_mm, fibres)
        bundles = []
        for i, count in enumerate(fibres):
            self._check_place(depth_mm[i], radius[i])
            territory = Territory(depth_mm[i], lateral_mm[i], radius[i], plate[i] * self.scatter_mm)
            half = self._length_mm(depth_mm[i]) / 2
            reach = (
                half + (back[i] + plate[i]) * self.scatter_mm,
                half + (forth[i] - plate[i]) * self.scatter_mm,
            )
            bundles.append(Bundle(territory, int(count), reach, self.scatter_mm))
        return bundles

    def _check_place(self, depth_mm: float, radius_mm: float) -> None:
        if not radius_mm <= depth_mm <= self.thickness_mm - radius_mm:
            raise InputError(
                f"A unit {2 * radius_mm:.2g} mm across at depth_mm {depth_mm:.3g} has fibres "
                f"outside the muscle, which reaches from 0 to muscle_mm ({self.thickness_mm:g}). "
                "Change depth_mm, muscle_mm or fibres."
            )
        cover = self.skin_mm + (0 if self.grid.closed else self.fat_mm)
        if cover + depth_mm - radius_mm < _NEAREST_MM:
            raise InputError(
                f"Fibres must lie {_NEAREST_MM} mm or more from the electrodes. "
                "Raise depth_mm, shallowest_mm or skin_mm."
            )

    def _length_mm(self, depth_mm: float) -> float:
        if not self.grid.closed:
            beyond_grid = 2 * (np.abs(self.electrodes_mm[:, 0]).max() + _TENDON_MARGIN_MM)
            return self.fibre_length_mm or max(beyond_grid, _SHORTEST_DEFAULT_MM)
        circle = 2 * math.pi * (self.probe_radius_mm + self.skin_mm + depth_mm)
        if self.fibre_length_mm is not None and self.fibre_length_mm > circle:
            raise InputError(
                f"fibre_length_mm is {self.fibre_length_mm:g}, but a fibre {depth_mm:.2g} mm deep "
                f"goes right round the probe in {circle:.0f} mm. Make it shorter."
            )
        return self.fibre_length_mm or _RING_SHARE * circle


def default_zone_mm(grid: Grid) -> float:
    """A quarter of the way along a grid; before a short one, so that it sees one direction."""
    length = (grid.rows - (not grid.closed)) * grid.ied_mm
    return length / 4 if grid.closed or length >= _SHORT_GRID_MM else -_ZONE_BEFORE_MM
