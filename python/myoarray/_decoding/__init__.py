"""Motor units live: a calibration that is learnt here, and the core's stream that runs it."""

from myoarray._decoding.stream import Discharge, UnitStream, UnitStreamStatus

__all__ = ["Discharge", "UnitStream", "UnitStreamStatus"]
