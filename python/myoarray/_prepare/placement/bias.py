"""How far the placement may have biased a velocity, from the signs that the signals give.

Each sign adds an independent error, so they are joined as a root sum of squares. Their sizes come
from over 1000 simulated placements in four tissues and from parts of a real grid, at 95 % coverage;
benchmarks/validation/placements.py checks them on other placements.
"""

import math

from myoarray._prepare.placement.evidence import Evidence

_LEAST = 0.012  # the units' mean can be weighted in several ways, which differ by this much

# A grid measures the angle, so what is left is the standing signal of the end plates, which sets
# low and high frequencies apart, and the errors of that angle.
MOST_ALIASING = 0.025  # the gap between their velocities that a coarse grid gives by itself
_GAP = (2.5, 1.3)  # below, for the gap beyond that; and above
_UNEVENNESS_ON_GRID = (1.3, 0.5)  # below and above, over the root of the links
_SHORT_STRETCH = 0.05  # over the links within one
_ANGLE_ERRORS = 1.3  # standard errors, each of which costs the sine of the angle
_NEAR_ZONE_TURNED = 0.4  # times that sine: the zone blurs the angle
_DISAGREEMENT = 0.5  # most of it is the lines' angle to the fibres, which is allowed for

# One line cannot measure its angle. But across fibres high frequencies arrive before low ones,
# and the velocity then reads low: the more so, the narrower the potentials are.
_ALIGNED_DISPERSION = 0.005  # a spread of velocities gives at least this
_STEEP_DISPERSION = 0.09  # what about 20 degrees add to it
_WIDE_RADIANS_PER_MM = 0.13  # potentials as wide as this, under thick fat, lose nothing
_OBLIQUE_MM = 3.4  # the loss at a steep angle, for each radian per mm beyond that
_NARROW_RADIANS_PER_MM = (0.2, 0.3)  # these show an angle by their distortion first
_LEAST_OBLIQUE = 0.1  # the loss that cannot be ruled out there, whatever else is known
_FASTEST_MUSCLE_M_S = 6.0  # published means of healthy muscles lie between 3 and 6

# A standing signal disperses the delay either way, by about as much as it raises the velocity.
_MOST_STANDING = 0.1  # where high frequencies lead; more dispersion than this is the angle's
_UNEQUAL_ELECTRODES = (1.95, 0.6)  # they distort and scatter the links, and mostly shorten them
_NEAR_ZONE_ON_LINE = (0.15, 0.1)  # below and above, right at the end plates
_ONE_LINK = 0.08  # has nothing to be checked against


def on_grid(
    evidence: Evidence, gap: float, sin_angle: float, angle_se_rad: float
) -> tuple[float, float]:
    """The 95 % interval of log(truth / estimate), for a velocity measured along the fibres.

    ``gap`` is the log of the velocity of low frequencies over that of high ones.
    """
    uneven = evidence.unevenness / math.sqrt(evidence.links)
    below = math.hypot(
        _LEAST,
        _GAP[0] * max(gap - MOST_ALIASING, 0),
        _UNEVENNESS_ON_GRID[0] * uneven,
        _SHORT_STRETCH / evidence.span,
        _ANGLE_ERRORS * angle_se_rad * sin_angle,
    )
    above = math.hypot(
        _LEAST,
        _GAP[1] * gap,
        _UNEVENNESS_ON_GRID[1] * uneven,
        _NEAR_ZONE_TURNED * evidence.near_zone * sin_angle,
        _DISAGREEMENT * evidence.disagreement,
    )
    return -below, above


def on_line(evidence: Evidence, velocity_m_s: float) -> tuple[float, float]:
    """The same for a velocity from delays along lines, whose angle to the fibres is not known."""
    unequal = evidence.distortion * evidence.unevenness / math.sqrt(evidence.links)
    below, above = (
        math.hypot(
            _LEAST, _UNEQUAL_ELECTRODES[k] * unequal, _NEAR_ZONE_ON_LINE[k] * evidence.near_zone
        )
        for k in range(2)
    )
    standing = min(evidence.dispersion, _MOST_STANDING)
    below = math.hypot(below, standing, _ONE_LINK / evidence.links)
    return -below, math.hypot(above, _oblique(evidence, velocity_m_s))


def _oblique(evidence: Evidence, velocity_m_s: float) -> float:
    """How much too low a line may read, by an angle to the fibres."""
    least, most = _NARROW_RADIANS_PER_MM
    narrowness = min(max(evidence.radians_per_mm, least), most) - least
    sign = max(evidence.dispersion - _ALIGNED_DISPERSION, 0) + narrowness * evidence.distortion
    loss = max(_OBLIQUE_MM * (evidence.radians_per_mm - _WIDE_RADIANS_PER_MM), _LEAST_OBLIQUE)
    room = max(math.log(_FASTEST_MUSCLE_M_S / velocity_m_s), _LEAST_OBLIQUE)
    return min(min(sign / _STEEP_DISPERSION, 1) * loss, room)
