"""The instant that a discharge stands for."""

import numpy as np

from myoarray._model.arrays import Float32Array, FloatArray
from myoarray._units.search.residual import TICKS, WAVEFORM, Residual, Train
from myoarray._units.search.templates import TEMPLATE
from myoarray._units.search.whitening import ORDER, Whitened

_SMOOTHING = 5  # frames: a phase of a potential, so that its zeros do not count as quiet
_QUIET_SHARE = 0.3  # of a template's mean power: frames far below it hold only noise
_ONSET_SHARE = 0.02  # of the highest whitened power; an end plate beyond the grid is that faint
_CLEAR_SHARE = 0.1  # of the same: no ripple before the potential is as high
_ONSET_OVER_NOISE = 1.0  # of the noise's power; a frame of noise alone stays under it
_NOISY = 30  # frames to either side of the middle; beyond them a waveform is cleared of noise
_ONSET_FRAMES = 5  # 2.5 ms, in which a wave has hardly left the end plate
_TOLERATED_DRIFT = 2  # frames: the tolerance of agreement, to either side
_AT_ONCE = 256  # windows; bounds the working memory


def peak_fraction(waveform: Float32Array) -> int:
    """The ticks by which a waveform's power peaks after the nearest sample.

    Putting that peak on a sample makes the rounding of discharges the same whatever the start was.
    """
    power = np.square(waveform, dtype=np.float64).sum(axis=1)
    before, top, after = power[power[1:-1].argmax() + np.arange(3)]
    return round(float(TICKS / 2 * (after - before) / max(2 * top - before - after, 1e-30)))


def peak_lag(waveform: Float32Array) -> int:
    """From the middle of a waveform to the middle of its power."""
    power = np.square(waveform, dtype=np.float64).sum(axis=1)
    return round(float(np.average(np.arange(WAVEFORM), weights=power))) - WAVEFORM // 2


def _onset(train: Train, whitened: Whitened) -> tuple[Float32Array, int]:
    """All of the stages, whitened, and the frame of theirs just before the potential begins."""
    stages = whitened.template(train.stages, WAVEFORM - 2 * ORDER)
    return stages, max(_start(np.square(stages).sum(axis=2).mean(axis=0))[0] - 2, 1)


def _start(power: Float32Array) -> tuple[int, bool]:
    """The foot of a potential's first clear rise, and whether noise leaves that foot visible."""
    middle = len(power) // 2
    noise = float(np.quantile(power[middle - _NOISY : middle + _NOISY], 0.15))
    rise = power - noise
    foot, floor = _ONSET_SHARE * float(rise.max()), _ONSET_OVER_NOISE * noise
    clear = int(np.argmax(rise > max(_CLEAR_SHARE * rise.max(), floor)))
    return int(np.flatnonzero(rise[:clear] <= max(foot, floor)).max(initial=-1)) + 1, foot > floor


def shift_to_onset(train: Train, whitened: Whitened) -> int:
    """The frames by which a train must move for its template to hold the potential's start."""
    stages, onset = _onset(train, whitened)
    lead = onset - (stages.shape[1] - TEMPLATE) // 2
    return lead - _ONSET_FRAMES if lead < 0 else 0


def onset_lags(train: Train, whitened: Whitened) -> FloatArray:
    """For each stage, the frames by which its potential begins later than in the mean stage.

    When the muscle slides or slows, the travelling part of a potential moves in time, and the best
    match moves with it. The start at the end plate alone keeps its time after the discharge.
    """
    stages, onset = _onset(train, whitened)
    early = slice(onset, onset + _ONSET_FRAMES)
    slopes = np.gradient((stages[1:] + stages[:-1]) / 2, axis=1)[:, early]
    changes = np.diff(stages, axis=0)[:, early]
    steps = -(changes * slopes).sum(axis=(1, 2)) / (np.square(slopes).sum(axis=(1, 2)) + 1e-30)
    lags = np.append(0, np.cumsum(steps, dtype=np.float64))
    return np.asarray(lags - lags.mean())


def anchored_share(train: Train, whitened: Whitened) -> float:
    """The share of a sliding train's discharges that keep their time after the true ones.

    If the potential begins at different frames in different stages, its start is out of sight in
    some of them, and the discharges drift with the travelling part by at least that much.
    """
    stages, _ = _onset(train, whitened)
    starts = [start for start, is_seen in map(_start, np.square(stages).sum(axis=2)) if is_seen]
    drift = abs(starts[-1] - starts[0]) if starts else 0
    return min(_TOLERATED_DRIFT / max(drift, 1), 1.0)


def timing_errors(
    train: Train, templates: Float32Array, residual: Residual, whitened: Whitened
) -> tuple[FloatArray, FloatArray]:
    """For each discharge, in frames: its delay, and half that of its late part on its early part.

    The best match follows the sharpest part, which may be either end. A potential lengthens and
    shortens with the firing rate, and timed by one end it smears at the other. In this delay all
    parts count alike. ``templates`` are the train's stages, whitened.
    """
    slopes = np.gradient(templates, axis=1)
    power = np.convolve(np.square(slopes).sum(axis=(0, 2)), np.ones(_SMOOTHING), "same") + 1e-30
    weights = 1 / (power / power.mean() + _QUIET_SHARE)
    running = np.cumsum(weights * power)
    is_late = running > running[-1] / 2
    halves = np.stack([weights * ~is_late, weights * is_late]).astype(np.float32)
    weighted = (halves[:, None, :, None] * slopes).reshape(2 * len(slopes), -1)
    frames = train.samples[:, None] + np.arange(TEMPLATE) - TEMPLATE // 2
    parts = np.array_split(frames, 1 + len(frames) // _AT_ONCE)
    windows = (whitened.frames[part].reshape(len(part), weighted.shape[1]) for part in parts)
    matches = np.hstack([weighted @ part.T for part in windows]).reshape(2, len(slopes), -1)
    scales = np.square(slopes).sum(axis=2) @ halves.T
    shares = residual.shares(train.ticks)
    early, late = -(matches * shares).sum(axis=1) / (scales.T @ shares + 1e-30).astype(np.float64)
    return np.clip((early + late) / 2, -0.5, 0.5), (late - early) / 2
