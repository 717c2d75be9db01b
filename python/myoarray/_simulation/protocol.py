"""What the subject is asked to do, or is made to do: efforts, rests and stimuli."""

from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import Float32Array, FloatArray, IntArray
from myoarray._model.checks import require_integer
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._simulation.settings import require_within

LATENCY_S = 0.004
"""From a stimulus to the end plates: a few centimetres of nerve, and the synapse."""
_SHORTEST_EFFORT_S = 0.1  # the slowest unit then discharges about once
_FIRST_STIMULUS_S = 0.01  # into an effort, so that the first artefact is whole
_PULSE_S = 0.0003  # SD of a pulse of a few tenths of a millisecond, after an amplifier's filter
_TAIL_SHARE, _TAIL_S = 0.15, 0.002  # the discharge of the electrodes after the pulse
_STIMULATOR_MM = 40.0  # before the grid; the artefact falls with the distance from it
_PICK_UP_SPREAD = 0.1  # between electrodes, whose impedances differ


@dataclass(frozen=True)
class Protocol:
    """`simulate` describes the fields."""

    duration_s: float
    efforts: int
    rest_s: float
    stimulation_hz: float
    stimulus_uv: float

    def __post_init__(self) -> None:
        require_integer(efforts=self.efforts, at_least=1)
        require_within(0, self.duration_s, rest_s=self.rest_s)
        require_within(0, 100, stimulation_hz=self.stimulation_hz)
        require_within(0, 1e6, stimulus_uv=self.stimulus_uv)
        if (self.efforts > 1 or self.rest_s) and self._effort_s < _SHORTEST_EFFORT_S:
            raise InputError(
                f"{self.duration_s:g} s leave no time for {self.efforts} efforts with "
                f"{self.rest_s:g} s of rest around each. Raise duration_s."
            )

    @property
    def _effort_s(self) -> float:
        return (self.duration_s - (self.efforts + 1) * self.rest_s) / self.efforts

    @property
    def spans_s(self) -> FloatArray:
        """Shape (efforts, 2): the start and the stop of each."""
        starts_s = self.rest_s + np.arange(self.efforts) * (self._effort_s + self.rest_s)
        return np.stack([starts_s, starts_s + self._effort_s], axis=1)

    def effort_at(self, time_s: FloatArray) -> IntArray:
        """The effort that is under way, or else the nearest."""
        return np.searchsorted(self.spans_s[:-1, 1] + self.rest_s / 2, time_s, side="right")

    def target_pct(self, levels_pct: FloatArray, time_s: FloatArray) -> FloatArray:
        """Each effort runs through the levels, with ramps between them."""
        since_s = time_s - self.spans_s[self.effort_at(time_s), 0]
        knots_s = np.linspace(0, self._effort_s, len(levels_pct))
        resting = (since_s < 0) | (since_s > self._effort_s + 1e-9)
        return np.where(resting, 0, np.interp(since_s, knots_s, levels_pct))

    def stimuli_s(self, levels_pct: FloatArray) -> FloatArray:
        """A train for each effort, silent where the level is 0."""
        if not self.stimulation_hz:
            return np.empty(0)
        train_s = np.arange(_FIRST_STIMULUS_S, self._effort_s, 1 / self.stimulation_hz)
        times_s = (self.spans_s[:, :1] + train_s).ravel()
        return np.asarray(times_s[self.target_pct(levels_pct, times_s) > 0])

    def artefacts(self, stimuli_s: FloatArray, samples: int, fs_hz: float) -> Float32Array:
        """The artefact over time, on the nearest electrodes."""
        wave = np.zeros(samples, np.float32)
        for time_s in stimuli_s:
            first, last = (round((time_s + lag_s) * fs_hz) for lag_s in (-0.003, 10 * _TAIL_S))
            at = np.arange(max(first, 0), min(last, samples))
            since_s = at / fs_hz - time_s
            pulse = np.exp(-0.5 * (since_s / max(_PULSE_S, 0.6 / fs_hz)) ** 2)
            tail = _TAIL_SHARE * np.exp(-since_s / _TAIL_S) * (since_s > 0) * (1 - pulse)
            wave[at] += self.stimulus_uv * (pulse - tail)
        return wave


def stimulus_pick_up(rng: np.random.Generator, grid: Grid) -> Float32Array:
    """Each electrode's share of the artefact."""
    axis = np.ptp(grid.positions_mm, axis=0).argmax()
    places_mm = grid.positions_mm[:, axis] - grid.positions_mm[:, axis].min()
    share = _STIMULATOR_MM / (_STIMULATOR_MM + places_mm)
    return np.asarray(share * rng.lognormal(0, _PICK_UP_SPREAD, grid.channels), np.float32)
