"""The spread of conduction velocities in the interference signal."""

from myoarray._distribution.impulse import ImpulseResponse, impulse_response

__all__ = ["ImpulseResponse", "impulse_response"]
