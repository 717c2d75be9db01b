"""Simulated recordings, with the truth behind them."""

from myoarray._simulation.results import SimulatedUnit, Simulation
from myoarray._simulation.simulator import simulate

__all__ = ["SimulatedUnit", "Simulation", "simulate"]
