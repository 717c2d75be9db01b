"""How far the placement may have biased a velocity, from the signs that the signals give.

Each sign adds an independent error, so they are joined as a root sum of squares. Their sizes come
from 700 simulated placements in four tissues and from lines of a real grid, at 95 % coverage;
benchmarks/validation/placements.py checks them on other placements.
"""

import math

from myoarray._prepare.placement.evidence import Evidence

_LEAST = 0.015  # the units' mean can be weighted in several ways, which differ by this much

# A grid measures the angle, so what is left is the standing signal of the end plates. It also
# blurs the angle, most on a turned grid.
_NEAR_ZONE_ON_GRID = 1.4  # over the root of the links
_NEAR_ZONE_TURNED = 0.08  # times the sine of the angle
_DISAGREEMENT = 1.96  # it is a standard error
_UNEVENNESS_ON_GRID = 0.5

# One line cannot measure its angle. But across fibres high frequencies arrive before low ones,
# and the velocity then reads low: in thin tissue by far more than that dispersion.
_OBLIQUE = 7.0
_DISPERSION_OF_A_MUSCLE = 0.02  # a spread of velocities gives this much on an aligned line
_MOST_OBLIQUE = 0.57  # the worst error at 45 degrees
_LOW_FREQUENCIES_AHEAD = 0.6  # a standing signal does that, and the velocity reads high
_UNEQUAL_ELECTRODES = 1.95  # they distort and scatter the links, and average out along a line
_NEAR_ZONE_ON_LINE = 0.1
_ONE_LINK = 0.08  # has nothing to be checked against


def on_grid(evidence: Evidence, sin_angle: float) -> tuple[float, float]:
    """The 95 % interval of log(truth / estimate), for a velocity measured along the fibres."""
    root_links = math.sqrt(evidence.links)
    below = math.hypot(
        _LEAST, _NEAR_ZONE_TURNED * sin_angle * evidence.near_zone, evidence.disagreement / 2
    )
    above = math.hypot(
        _LEAST,
        _NEAR_ZONE_ON_GRID * evidence.near_zone / root_links,
        _DISAGREEMENT * evidence.disagreement,
        _UNEVENNESS_ON_GRID * evidence.unevenness / root_links,
    )
    return -math.hypot(below, _ONE_LINK / evidence.links), above


def on_line(evidence: Evidence) -> tuple[float, float]:
    """The same for a velocity from delays along lines, whose angle to the fibres is not known."""
    unequal = (
        _UNEQUAL_ELECTRODES * evidence.distortion * evidence.unevenness / math.sqrt(evidence.links)
    )
    ahead = _LOW_FREQUENCIES_AHEAD * max(-evidence.dispersion, 0)
    oblique = _OBLIQUE * max(evidence.dispersion - _DISPERSION_OF_A_MUSCLE, 0)
    below = math.hypot(_LEAST, unequal, ahead, _ONE_LINK / evidence.links)
    above = math.hypot(
        _LEAST, unequal, min(oblique, _MOST_OBLIQUE), _NEAR_ZONE_ON_LINE * evidence.near_zone
    )
    return -below, above
