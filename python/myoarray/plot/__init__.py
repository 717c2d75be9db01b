"""Plots of recordings and results.

Each function draws on ``ax``, or on a new pyplot figure, and returns the axes. Channels and
units are labelled from 1, as in tables; arguments count from 0.
"""

from myoarray.plot._firing import coherence, rates
from myoarray.plot._losses import losses
from myoarray.plot._map import amplitude_map
from myoarray.plot._signals import propagation
from myoarray.plot._source import source
from myoarray.plot._units import discharges, unit_velocities, waveform
from myoarray.plot._velocity import distribution, fatigue, velocity

__all__ = [
    "amplitude_map",
    "coherence",
    "discharges",
    "distribution",
    "fatigue",
    "losses",
    "propagation",
    "rates",
    "source",
    "unit_velocities",
    "velocity",
    "waveform",
]
