"""The spread of conduction velocities in the interference signal."""

from myoarray._distribution.analysis import velocity_distribution
from myoarray._distribution.impulse import ImpulseResponse, impulse_response
from myoarray._distribution.results import VelocityDistribution

__all__ = ["ImpulseResponse", "VelocityDistribution", "impulse_response", "velocity_distribution"]
