"""The signal less the potentials of the units found so far."""

from dataclasses import dataclass

import numpy as np

from myoarray._core import separation
from myoarray._model.arrays import Float32Array, FloatArray, IntArray
from myoarray._runtime.workers import Workers, pieces

TICKS = separation.PHASES_PER_SAMPLE
WAVEFORM = 152
"""The length of a waveform: 74 ms hold a potential and the ringing of the high-pass filter."""
MARGIN = 2 * WAVEFORM
"""Zeros on either side of the signal, so that no window leaves it."""
PIECE = 8192

_TAPER = 20
_ENOUGH_DISCHARGES = 60
_MOST_COMPONENTS = 128
_LOADING = 0.1  # of the noise floor
_LEAST_LOADING = 1e-6  # of the power of the whole signal, which float32 still resolves


@dataclass(eq=False)
class Train:
    """A supposed unit."""

    ticks: IntArray
    """For each discharge the middle of its waveform, in fractions of a sample, rising."""
    waveform: Float32Array
    """(WAVEFORM, components): what has been subtracted at each discharge."""
    height: float = 0.0
    """Of the source at a discharge, in SDs of its noise, less what the discharge itself adds."""
    passes: int = 0
    """How often it has competed with the other units for its discharges."""
    is_settled: bool = False
    """Whether it kept nearly all of them the last time."""
    prior: Float32Array | None = None
    """A waveform from elsewhere, which stands in for discharges while there are few."""

    @property
    def averaged(self) -> int:
        """The discharges that the waveform is worth."""
        return max(len(self.ticks), 1 if self.prior is None else _ENOUGH_DISCHARGES)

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


def sum_at(signal: Float32Array, ticks: IntArray, length: int) -> Float32Array:
    starts, weights = interpolation(ticks, length)
    total: Float32Array = separation.sum_windows(signal, starts[None], weights[None], length)[0]
    return total


class Residual:
    """Holds ``frames``, (samples + 2 * MARGIN, components), on the signal's principal axes."""

    def __init__(self, emg_uv: Float32Array, fs_hz: float, workers: Workers) -> None:
        self.fs_hz = fs_hz
        self._workers = workers
        self.samples = emg_uv.shape[1]
        spans = pieces(0, self.samples, PIECE)
        powers, axes = np.linalg.eigh(sum(workers.map(lambda s: _gram(emg_uv[:, s]), spans)))
        total = max(powers.sum(), np.finfo(float).tiny)
        powers = powers[powers >= min(1e-10 * total, powers[-1])] / total
        noise_floor = powers[: max(1, len(powers) // 4)].mean()
        self.loading = max(_LOADING * noise_floor, _LEAST_LOADING)
        """The white noise that whitening assumes, lest it blow up what the band-pass removed."""
        kept = axes[:, ::-1][:, : min(len(powers), _MOST_COMPONENTS)]
        self.basis = (kept * np.sqrt(self.samples / total)).astype(np.float32)
        """(channels, components), scaled so that the signal has unit power."""
        self.frames = np.zeros((self.samples + 2 * MARGIN, kept.shape[1]), dtype=np.float32)
        inner = self.frames[MARGIN:-MARGIN]
        workers.map(lambda s: np.matmul(emg_uv[:, s].T, self.basis, out=inner[s]), spans)

    def new_train(self, ticks: IntArray, height: float) -> Train:
        """A train of which nothing has been subtracted yet."""
        waveform = np.zeros((WAVEFORM, self.frames.shape[1]), dtype=np.float32)
        return Train(self._inside(ticks), waveform, height)

    def move(self, train: Train, ticks: IntArray) -> None:
        """Give a train other discharges."""
        self._workers.check()
        ticks = self._inside(ticks)
        add_at(self.frames, np.setdiff1d(train.ticks, ticks, assume_unique=True), train.waveform)
        add_at(self.frames, np.setdiff1d(ticks, train.ticks, assume_unique=True), -train.waveform)
        train.ticks = ticks

    def release(self, train: Train) -> None:
        """Put a train's potentials back."""
        add_at(self.frames, train.ticks, train.waveform)

    def fit(self, train: Train) -> None:
        """Renew a waveform by least squares, given the others, and subtract it."""
        self._workers.check()
        if not len(train.ticks):
            return
        pulses = np.zeros((len(self.frames), 1), dtype=np.float32)
        starts, weights = interpolation(train.ticks, WAVEFORM)
        separation.add_windows(pulses, starts, weights, np.ones((1, 1), dtype=np.float32))
        lags = np.arange(WAVEFORM)
        gram = sum_at(pulses, train.ticks, WAVEFORM)[abs(lags - lags[:, None]), 0]
        # A ridge that grows towards the ends tapers them: a step would look like a new unit.
        taper = np.sin(np.minimum((np.minimum(lags, lags[::-1]) + 0.5) / _TAPER, 1) * np.pi / 2)
        ridge = np.diag(train.averaged * 1.001 / taper**2 - len(train.ticks))
        target = sum_at(self.frames, train.ticks, WAVEFORM) + gram @ train.waveform
        if train.prior is not None:
            target += (train.averaged - len(train.ticks)) * train.prior
        waveform = np.linalg.solve(gram + ridge, target).astype(np.float32)
        add_at(self.frames, train.ticks, train.waveform - waveform)
        train.waveform = waveform

    def _inside(self, ticks: IntArray) -> IntArray:
        first, stop = np.searchsorted(ticks, [MARGIN * TICKS, (MARGIN + self.samples) * TICKS])
        return ticks[first:stop]


def _gram(emg_uv: Float32Array) -> FloatArray:
    values = emg_uv.astype(np.float64)
    return values @ values.T
