"""The state of the muscle under the electrodes: one slow course, which all its units share.

When a muscle slides, shortens or tires, every potential changes, and with them the covariance of
the channels. Moments in one state have like covariances, so the state is a leading eigenvector of
their likeness. That takes no unit and no grid. The first units then tell whether their waveforms
do change with it, as they need not when, say, only the force does.
"""

import math
from dataclasses import dataclass

import numpy as np

from myoarray._core import separation
from myoarray._model.arrays import BoolArray, Float32Array, FloatArray
from myoarray._runtime.workers import Workers
from myoarray._units.search.residual import Residual, Train
from myoarray._units.search.templates import TEMPLATE
from myoarray._units.search.whitening import Whitened

_BLOCK = 128  # frames: about one discharge of each unit
_SMOOTHING = 1.5  # blocks, as the SD of a Gaussian: passes cycles of a second and longer
_COMPONENTS = 64  # a covariance costs their square
_MOST_COURSES = 3  # the force, a movement and a drift
_CLEAR_OF_CHANCE = 1.5  # times the largest negative eigenvalue, which is chance alone
_WITNESSES = 12  # the clearest trains
_LEAST_MISFIT = 0.035  # of the energy, if one waveform served for all; real units vary as much
_CHANGE_PER_STAGE = 0.4  # the first trains are partial, and understate a large change the more
_MOST_STAGES = 9  # beyond it each has too few discharges
_BEND = 0.9  # the share of a half cosine that an eigenvector is taken to be


@dataclass(frozen=True, eq=False)
class Course:
    """Time itself: a steady drift, as with fatigue, which the covariance hardly shows."""

    states: FloatArray
    """For each frame of the signal that it was found in."""

    def read(self, residual: Residual, workers: Workers) -> FloatArray:
        """The state at each frame of a residual on the same axes, before any subtraction."""
        return residual.elapsed


@dataclass(frozen=True, eq=False)
class _CovarianceCourse(Course):
    filters: Float32Array
    """Of the whitening."""
    weights: Float32Array
    """Of a block's covariances."""
    offset: float

    def read(self, residual: Residual, workers: Workers) -> FloatArray:
        covariances = _covariances(Whitened(residual, workers, self.filters))
        values = _smoother(covariances[:, 0] > 0) @ (covariances @ self.weights + self.offset)
        return _by_frame(values, len(residual.frames))


def courses(residual: Residual, whitened: Whitened) -> list[Course]:
    """Slow courses of the whole signal that chance does not explain, largest first; then time."""
    covariances = _covariances(whitened)
    is_heard = covariances[:, 0] > 0
    if is_heard.sum() < 16:
        return []
    mean = covariances[is_heard].mean(axis=0)
    covariances[is_heard] -= mean
    likeness = (covariances @ covariances.T).astype(np.float64)
    # A block is like itself, and like its neighbours, by the discharges that they share.
    likeness = np.triu(likeness, 2) + np.tril(likeness, -2)
    smoother = _smoother(is_heard)
    heard = smoother[is_heard]
    values, vectors = np.linalg.eigh(heard @ likeness @ heard.T)
    found: list[Course] = []
    for index in range(-1, -1 - _MOST_COURSES, -1):
        if values[index] > _CLEAR_OF_CHANCE * abs(values[0]):
            by_block = vectors[:, index] @ heard
            course = smoother @ (likeness @ by_block)
            low, high = np.quantile(course[is_heard], [0.01, 0.99])
            weights = (by_block / (high - low)).astype(np.float32) @ covariances
            states = _by_frame((course - low) / (high - low), len(whitened.frames))
            offset = float(-low / (high - low) - mean @ weights)
            found.append(_CovarianceCourse(states, whitened.filters, weights, offset))
    return [*found, Course(residual.elapsed)]


def followed_course(
    candidates: list[Course], trains: list[Train], whitened: Whitened
) -> tuple[Course, int] | None:
    """The course with which the trains' waveforms change, if any, and the stages that it needs."""
    heard = [train for train in trains if len(train.ticks)]
    witnesses = sorted(heard, key=lambda train: -train.height)[:_WITNESSES]
    for course in candidates if witnesses else ():
        change = float(np.median([_change(t, course.states, whitened) for t in witnesses]))
        visited = np.concatenate([course.states[train.samples] for train in witnesses])
        if change * visited.var() > _LEAST_MISFIT:
            return course, min(1 + math.ceil(change / _CHANGE_PER_STAGE), _MOST_STAGES)
    return None


def _change(train: Train, states: FloatArray, whitened: Whitened) -> float:
    """The energy of a waveform's slope over the whole course, as a share of its own."""
    starts = train.samples - TEMPLATE // 2
    centred = states[train.samples] - states[train.samples].mean()
    weights = (centred / max(centred @ centred, 0.01 * len(starts))).astype(np.float32)
    slope = separation.sum_windows(whitened.frames, starts[None], weights[None], TEMPLATE)
    noise = np.square(weights) @ whitened.energy(starts, TEMPLATE)
    energy = np.square(whitened.template(train.waveform, TEMPLATE)).sum()
    return float((np.square(slope).sum() - noise) / max(energy, 1e-20))


def _covariances(whitened: Whitened) -> Float32Array:
    """(blocks, components squared), scaled alike whatever the force. Zero in a gap."""
    frames = whitened.frames[: len(whitened.frames) // _BLOCK * _BLOCK, :_COMPONENTS]
    blocks = frames.reshape(-1, _BLOCK, frames.shape[1])
    covariances = (blocks.transpose(0, 2, 1) @ blocks).reshape(len(blocks), -1)
    covariances[~blocks[:, :, 0].all(axis=1)] = 0
    return np.asarray(covariances / (np.linalg.norm(covariances, axis=1, keepdims=True) + 1e-30))


def _smoother(is_heard: BoolArray) -> FloatArray:
    """(blocks, blocks): means over the nearest blocks that are heard."""
    apart = np.arange(len(is_heard)) - np.arange(len(is_heard))[:, None]
    weights = (np.exp(-0.5 * (apart / _SMOOTHING) ** 2) + 1e-9 / (1 + apart**2)) * is_heard
    return np.asarray(weights / np.maximum(weights.sum(axis=1, keepdims=True), 1e-300))


def _by_frame(by_block: FloatArray, frames: int) -> FloatArray:
    """The state at each frame. An eigenvector flattens towards both ends, which is undone."""
    cosine = _BEND * (2 * np.clip(by_block, 0, 1) - 1)
    states = 0.5 + np.arcsin(cosine) / (2 * np.arcsin(_BEND))
    middles = (np.arange(len(by_block)) + 0.5) * _BLOCK
    return np.asarray(np.interp(np.arange(frames), middles, states).clip(0, 1))
