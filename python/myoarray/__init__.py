"""Conduction velocity, motor units and reports from electrode-array surface EMG."""

from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from myoarray._backend import simd_backend
from myoarray._core import __version__

if _TYPE_CHECKING:
    from myoarray import linalg, plot
    from myoarray._decoding import UnitStream
    from myoarray._distribution import (
        ImpulseResponse,
        VelocityDistribution,
        impulse_response,
        velocity_distribution,
    )
    from myoarray._firing.analysis import firing_measures
    from myoarray._firing.results import FiringMeasures
    from myoarray._io import read
    from myoarray._io.units import load_units
    from myoarray._matching.matching import UnitMatches, match_units
    from myoarray._model.errors import InputError, RecordingWarning
    from myoarray._model.grid import Grid
    from myoarray._model.markers import Marker
    from myoarray._model.recording import Recording
    from myoarray._monopolar import monopolar_from_differential, monopolar_recording
    from myoarray._prepare.placement.finding import find_placement
    from myoarray._prepare.placement.result import Placement
    from myoarray._simulation import Simulation, simulate
    from myoarray._units.comparison import compare_units
    from myoarray._units.decomposition import decompose
    from myoarray._units.results import MotorUnit, MotorUnits
    from myoarray._velocity.conduction import conduction_velocity
    from myoarray._velocity.contractions import Contraction
    from myoarray._velocity.delays import chasles_project, cross_correlate, pair_delays
    from myoarray._velocity.estimate import VelocityEstimate, estimate_velocity, velocity_density
    from myoarray._velocity.stream import VelocityStream
    from myoarray._velocity.track import VelocityTrack

# Names load on first use, so that importing the package costs next to nothing.
_HOMES = {
    "Grid": "_model.grid",
    "InputError": "_model.errors",
    "Marker": "_model.markers",
    "Recording": "_model.recording",
    "RecordingWarning": "_model.errors",
    "read": "_io",
    "load_units": "_io.units",
    "simulate": "_simulation",
    "Simulation": "_simulation",
    "monopolar_from_differential": "_monopolar",
    "monopolar_recording": "_monopolar",
    "cross_correlate": "_velocity.delays",
    "pair_delays": "_velocity.delays",
    "chasles_project": "_velocity.delays",
    "estimate_velocity": "_velocity.estimate",
    "VelocityEstimate": "_velocity.estimate",
    "velocity_density": "_velocity.estimate",
    "find_placement": "_prepare.placement.finding",
    "Placement": "_prepare.placement.result",
    "conduction_velocity": "_velocity.conduction",
    "Contraction": "_velocity.contractions",
    "VelocityTrack": "_velocity.track",
    "VelocityStream": "_velocity.stream",
    "UnitStream": "_decoding",
    "decompose": "_units.decomposition",
    "compare_units": "_units.comparison",
    "MotorUnit": "_units.results",
    "MotorUnits": "_units.results",
    "firing_measures": "_firing.analysis",
    "FiringMeasures": "_firing.results",
    "match_units": "_matching.matching",
    "UnitMatches": "_matching.matching",
    "impulse_response": "_distribution",
    "ImpulseResponse": "_distribution",
    "velocity_distribution": "_distribution",
    "VelocityDistribution": "_distribution",
}
_SUBPACKAGES = ("linalg", "plot")

__all__ = [
    "Contraction",
    "FiringMeasures",
    "Grid",
    "ImpulseResponse",
    "InputError",
    "Marker",
    "MotorUnit",
    "MotorUnits",
    "Placement",
    "Recording",
    "RecordingWarning",
    "Simulation",
    "UnitMatches",
    "UnitStream",
    "VelocityDistribution",
    "VelocityEstimate",
    "VelocityStream",
    "VelocityTrack",
    "__version__",
    "chasles_project",
    "compare_units",
    "conduction_velocity",
    "cross_correlate",
    "decompose",
    "estimate_velocity",
    "find_placement",
    "firing_measures",
    "impulse_response",
    "linalg",
    "load_units",
    "match_units",
    "monopolar_from_differential",
    "monopolar_recording",
    "pair_delays",
    "plot",
    "read",
    "simd_backend",
    "simulate",
    "velocity_density",
    "velocity_distribution",
]


def __getattr__(name: str) -> object:
    if name in _SUBPACKAGES:
        return _import_module(f"{__name__}.{name}")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    value = globals()[name] = getattr(_import_module(f"{__name__}.{_HOMES[name]}"), name)
    return value


def __dir__() -> list[str]:
    return sorted(__all__)
