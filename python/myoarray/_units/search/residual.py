"""The signal less the potentials of the units found so far."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from myoarray._core import separation
from myoarray._model.arrays import BoolArray, Float32Array, FloatArray, IntArray
from myoarray._runtime.workers import Workers, pieces
from myoarray._units.search.shapes import ties, with_quiet_tails

TICKS = separation.PHASES_PER_SAMPLE
WAVEFORM = 152
"""The length of a waveform: 74 ms hold a potential and the ringing of the high-pass filter."""
MARGIN = 2 * WAVEFORM
"""Zeros on either side of the signal, so that no window leaves it."""
PIECE = 8192
"""Frames that one thread takes at a time: they fit its cache."""

_SLIDING_STAGES = 4  # with fewer, a unit resembles itself in all states
_CLOCKED = 0.15  # of the intervals, at one length to a frame; a voluntary unit has 0.03
_TAPER = 20  # frames at either end of a waveform: 10 ms, gentle enough to add nothing sharp
_ENOUGH_DISCHARGES = 60  # what a waveform from elsewhere counts for
_MOST_COMPONENTS = 128  # whitening costs their cube, and further ones hold little but noise
_LOADING = 0.1  # of the noise floor; more would blunt the whitening
_LEAST_LOADING = 1e-6  # of the power of the whole signal, which float32 still resolves
_EDGE = 6  # frames beside a gap: whitening makes its step far louder than any discharge


@dataclass(eq=False)
class Train:
    """A candidate motor unit: its discharge times and its waveform."""

    ticks: IntArray
    """For each discharge the middle of its waveform, in fractions of a sample, rising."""
    stages: Float32Array
    """(stages, WAVEFORM, components): the waveform at even steps of the muscle's state, of which
    a blend has been subtracted at each discharge. A muscle that keeps still has one stage."""
    height: float = 0.0
    """Of the source at a discharge, in SDs of its noise, less what the discharge itself adds."""
    passes: int = 0
    """How often it has competed with the other units for its discharges."""
    splits_from: int = 0
    """The passes that it must have had before it may be split."""
    is_settled: bool = False
    """Whether it kept nearly all of them the last time."""
    prior: Float32Array | None = None
    """A waveform or stages from elsewhere, which stand in for discharges while there are few."""

    @property
    def waveform(self) -> Float32Array:
        """The middle stage."""
        return np.asarray(self.stages[len(self.stages) // 2])

    @property
    def averaged(self) -> int:
        """The discharges that the waveform is worth."""
        least = 1 if self.prior is None else _ENOUGH_DISCHARGES * len(self.stages)
        return max(len(self.ticks), least)

    @property
    def samples(self) -> IntArray:
        return nearest_samples(self.ticks)


def nearest_samples(ticks: IntArray) -> IntArray:
    return (ticks + TICKS // 2) // TICKS


def interpolation(ticks: IntArray, length: int) -> tuple[IntArray, Float32Array]:
    """The starts and weights of three windows for each tick, which together are centred on it."""
    samples = nearest_samples(ticks)
    d = ticks / TICKS - samples
    weights = np.stack([d * (d - 1) / 2, 1 - d * d, d * (d + 1) / 2], axis=1, dtype=np.float32)
    return (samples[:, None] + np.arange(-1, 2) - length // 2).ravel(), weights.ravel()


def add_at(signal: Float32Array, ticks: IntArray, window: Float32Array) -> None:
    separation.add_windows(signal, *interpolation(ticks, len(window)), window)


def sums_at(
    signal: Float32Array, ticks: IntArray, shares: Float32Array, length: int
) -> Float32Array:
    """(rows of ``shares``, length, components): the windows at the ticks, summed by each row."""
    starts, weights = interpolation(ticks, length)
    rows = np.tile(starts, (len(shares), 1))
    return separation.sum_windows(signal, rows, weights * shares.repeat(3, axis=1), length)


def blend(states: FloatArray, stages: int) -> Float32Array:
    """(stages, states): the share of each stage in the waveform at states from 0 to 1."""
    apart = abs(states * (stages - 1) - np.arange(stages)[:, None])
    return np.maximum(1 - apart, 0).astype(np.float32)


class Residual:
    """Holds ``frames``, (samples + 2 * MARGIN, components), on the signal's principal axes.

    ``usable`` tells for each sample whether it may be used. With ``like``, the axes and the scale
    are those of another residual, so that its waveforms serve here.
    """

    def __init__(
        self,
        emg_uv: Float32Array,
        fs_hz: float,
        workers: Workers,
        usable: BoolArray | None = None,
        like: "Axes | None" = None,
    ) -> None:
        self.fs_hz = fs_hz
        self._workers = workers
        self.samples = emg_uv.shape[1]
        self.usable = np.pad(np.ones(self.samples, bool) if usable is None else usable, MARGIN)
        """For each frame, whether a discharge may lie there."""
        near_gap = np.convolve(~self.usable, np.ones(2 * _EDGE + 1), "same") > 0
        self.blank = np.flatnonzero(near_gap)
        """The frames that say nothing."""
        axes = like or Axes.of(emg_uv, workers)
        self.basis, self.loading, self.noise_share = axes.basis, axes.loading, axes.noise_share
        self.frames = np.zeros((len(self.usable), self.basis.shape[1]), dtype=np.float32)
        inner = self.frames[MARGIN:-MARGIN]
        spans = pieces(0, self.samples, PIECE)
        workers.map(lambda s: np.matmul(emg_uv[:, s].T, self.basis, out=inner[s]), spans)
        self.elapsed: FloatArray = np.linspace(0, 1, len(self.frames))
        """For each frame, how far through the recording it lies."""
        self.stages = 1
        self.states: FloatArray = np.zeros(len(self.frames))
        """For each frame the muscle's state, from 0 to 1."""

    def follow(self, states: FloatArray, stages: int, trains: Sequence[Train] = ()) -> None:
        """From now on waveforms change with the muscle's state; ``trains`` are all there are."""
        self.states, self.stages = states, stages
        for train in trains:
            train.stages = train.stages.repeat(stages, axis=0)
            self.fit(train)

    @property
    def is_sliding(self) -> bool:
        """Whether waveforms change beyond recognition, and back. See `territory`."""
        return self.stages >= _SLIDING_STAGES and self.states is not self.elapsed

    def shares(self, ticks: IntArray) -> Float32Array:
        """(stages, ticks): the share of each stage in the waveform there."""
        return blend(self.states[nearest_samples(ticks)], self.stages)

    def new_train(self, ticks: IntArray, height: float) -> Train:
        """A train of which nothing has been subtracted yet."""
        stages = np.zeros((self.stages, WAVEFORM, self.frames.shape[1]), dtype=np.float32)
        return Train(ticks[self.holds(ticks)], stages, height)

    def expected_train(self, prior: Float32Array, height: float = 0.0) -> Train:
        """A train with a known waveform, or known stages, and no discharges yet."""
        stages = np.broadcast_to(prior, (self.stages, *prior.shape[-2:]))
        return Train(np.empty(0, dtype=np.int64), stages, height, prior=prior)

    def holds(self, ticks: IntArray) -> BoolArray:
        return self.usable.take(nearest_samples(ticks), mode="clip")

    def move(self, train: Train, ticks: IntArray) -> None:
        """Give a train other discharges."""
        self._workers.check()
        ticks = ticks[self.holds(ticks)]
        self._add(np.setdiff1d(train.ticks, ticks, assume_unique=True), train.stages)
        self._add(np.setdiff1d(ticks, train.ticks, assume_unique=True), -train.stages)
        train.ticks = ticks

    def release(self, train: Train) -> None:
        """Put a train's potentials back."""
        self._add(train.ticks, train.stages)

    def recentre(self, train: Train, shift: int) -> None:
        """Let a train's ticks mark a point of its potential that is ``shift`` frames later."""
        ticks = train.ticks + shift * TICKS
        self.move(train, train.ticks[:0])
        padded = np.pad(train.stages, ((0, 0), (WAVEFORM, WAVEFORM), (0, 0)))
        train.stages = padded[:, WAVEFORM + shift : 2 * WAVEFORM + shift].copy()
        self.move(train, ticks)

    def support(self, train: Train) -> FloatArray:
        """(stages, stages): what is known of a train's stages, in discharges.

        Neighbouring stages are tied together, so a train that is known in some states reaches
        out to the next ones.
        """
        shares, identity = self.shares(train.ticks), np.eye(self.stages)
        tied = ties(self.stages, train.height)
        lent = (train.averaged - len(train.ticks)) / self.stages
        return np.asarray(shares @ shares.T + tied + lent * identity)

    def fit(self, train: Train) -> None:
        """Renew a train's stages by least squares, given the other trains, and subtract them."""
        self._workers.check()
        count = len(train.ticks)
        if not count:
            return
        lags = np.arange(WAVEFORM)
        overlap = _self_overlap(train.ticks)[abs(lags - lags[:, None])]
        # A ridge that grows towards the ends tapers them: a step would look like a new unit.
        taper = np.sin(np.minimum((np.minimum(lags, lags[::-1]) + 0.5) / _TAPER, 1) * np.pi / 2)
        in_time = overlap / train.averaged + np.diag(1.001 / taper**2 - count / train.averaged)
        shares = self.shares(train.ticks)
        target = sums_at(self.frames, train.ticks, shares, WAVEFORM)
        target += np.tensordot(shares @ shares.T / count, overlap @ train.stages, 1)
        if train.prior is not None:
            target += (train.averaged - count) / self.stages * train.prior
        stages = np.tensordot(np.linalg.inv(self.support(train)).astype(np.float32), target, 1)
        if self.stages > 1 and overlap[0, _TAPER:].max() > _CLOCKED * count:
            # Stages and time are solved apart, which is not quite exact. A train on a clock leaves
            # some shapes undetermined, and there the error would grow: they stay as they are.
            values, shapes = np.linalg.eigh(in_time)
            held = (shapes * np.maximum(1 - values, 0)) @ shapes.T
            in_time, stages = in_time + held, stages + held.astype(np.float32) @ train.stages
        stages = np.linalg.inv(in_time.astype(np.float32)) @ stages
        stages = with_quiet_tails(stages)
        self._add(train.ticks, train.stages - stages)
        train.stages = stages

    def _add(self, ticks: IntArray, stages: Float32Array) -> None:
        starts, weights = interpolation(ticks, WAVEFORM)
        for stage, shares in zip(stages, self.shares(ticks), strict=True):
            separation.add_windows(self.frames, starts, weights * shares.repeat(3), stage)


@dataclass(frozen=True, eq=False)
class Axes:
    basis: Float32Array
    """(channels, components), scaled so that the signal has unit power."""
    loading: float
    """The white noise that whitening assumes, lest it blow up what the band-pass removed."""
    noise_share: float = 0.0
    """Of the power, if every axis has the noise of the weakest quarter."""

    @classmethod
    def of(cls, emg_uv: Float32Array, workers: Workers) -> "Axes":
        spans = pieces(0, emg_uv.shape[1], PIECE)
        powers, axes = np.linalg.eigh(sum(workers.map(lambda s: _gram(emg_uv[:, s]), spans)))
        total = max(powers.sum(), 1e-30)
        powers = powers[powers >= min(1e-10 * total, powers[-1])] / total
        noise_floor = powers[: max(1, len(powers) // 4)].mean()
        kept = axes[:, ::-1][:, : min(len(powers), _MOST_COMPONENTS)]
        basis = (kept * np.sqrt(emg_uv.shape[1] / total)).astype(np.float32)
        return cls(basis, max(_LOADING * noise_floor, _LEAST_LOADING), noise_floor * len(powers))


def _self_overlap(ticks: IntArray) -> Float32Array:
    """The autocorrelation of a train of pulses, at each lag within a waveform."""
    ticks = ticks - (ticks[0] // TICKS - 2) * TICKS
    pulses = np.zeros((ticks[-1] // TICKS + WAVEFORM + 3, 1), dtype=np.float32)
    add_at(pulses, ticks, np.ones((1, 1), dtype=np.float32))
    ones = np.ones((1, len(ticks)), dtype=np.float32)
    return np.asarray(sums_at(pulses, ticks + WAVEFORM // 2 * TICKS, ones, WAVEFORM)[0, :, 0])


def _gram(emg_uv: Float32Array) -> FloatArray:
    values = emg_uv.astype(np.float64)
    return values @ values.T
