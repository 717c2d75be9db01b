"""What was wrong with a recording, as results report it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from myoarray._model.recording import Recording
from myoarray._prepare.mask import WINDOW_BLOCKS, Cause, Mask, stretches

_LEAST_RELATIVE_TIME = 1 / 3  # of what the better channels keep; less would spoil most epochs
_LEAST_UNCLIPPED_TIME = 0.15  # what is left of a recording that clips is only its rest


@dataclass(frozen=True)
class Loss:
    """A stretch in which some channels were not used.

    Attributes
    ----------
    start_s, stop_s : float
        On the recording's clock.
    channels : tuple of int
        From 0. Each was lost for all or part of the stretch.
    cause : str
        ``"missing"``, ``"clipped"``, ``"flat"``, ``"artefact"`` or ``"noisy"``.
    """

    start_s: float
    stop_s: float
    channels: tuple[int, ...]
    cause: str


@dataclass(frozen=True)
class SignalQuality:
    """What was wrong with a recording. Channels count from 0.

    Attributes
    ----------
    bad_channels : mapping of int to str
        Left out altogether, each with its reason: flat, noisy, clipped, non-finite or marked bad.
    briefly_clipped : tuple of int
        Kept, but left out of the epochs in which they clip.
    mains_hz : float or None
        50 or 60, if interference was found and removed.
    losses : tuple of Loss
        When the channels that were kept could not be used, in order of time.
    bridged_samples : mapping of int to int
        For each channel that had any, the samples that were interpolated: missing ones, and
        those under a train of spikes that the muscle did not answer.
    gains : mapping of int to float
        Channels whose gain was off, each with that gain. Unless bad, they were corrected.

    Examples
    --------
    >>> rec = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=3).recording
    >>> emg = rec.emg_uv.copy()
    >>> emg[:, 2048:2304] = np.nan
    >>> gap = ma.Recording(emg, fs_hz=2048, grid=rec.grid)
    >>> [(x.start_s, x.stop_s, x.cause) for x in ma.conduction_velocity(gap).quality.losses]
    [(1.0, 1.125, 'missing')]
    """

    bad_channels: Mapping[int, str]
    briefly_clipped: tuple[int, ...]
    mains_hz: float | None
    losses: tuple[Loss, ...] = ()
    bridged_samples: Mapping[int, int] = field(default_factory=dict)
    gains: Mapping[int, float] = field(default_factory=dict)


def mostly_lost(mask: Mask, channels: Sequence[int]) -> dict[int, str]:
    """The channels that keep too little time to be worth choosing, each with its main fault."""
    if not len(channels):
        return {}
    length = min(mask.length, WINDOW_BLOCKS * mask.block)
    kept = mask.usable(np.arange(mask.length // length) * length, length).mean(axis=0)
    better = np.quantile(kept[list(channels)], 0.9)
    bad = {}
    for channel in channels:
        counts = np.bincount(mask.causes[channel], minlength=len(Cause) + 1)
        cause = Cause(1 + int(counts[1:].argmax()))
        clips = cause == Cause.CLIPPED and kept[channel] < _LEAST_UNCLIPPED_TIME
        if clips or counts[0] == 0 or kept[channel] < _LEAST_RELATIVE_TIME * better:
            bad[channel] = {Cause.MISSING: "non-finite", Cause.ARTEFACT: "noisy"}.get(
                cause, cause.word
            )
    return bad


def list_losses(mask: Mask, channels: Sequence[int], recording: Recording) -> tuple[Loss, ...]:
    """Stretches of one cause that overlap are one loss, unless their lengths differ much."""
    time_s = (recording.start_s + mask.edges / recording.fs_hz).tolist()
    losses = []
    struck = [channel for channel in channels if mask.causes[channel].any()]
    for cause in Cause:
        spans = sorted(
            (start, stop, channel)
            for channel in struck
            for start, stop in stretches(mask.causes[channel] == cause).tolist()
        )
        groups: list[tuple[int, int, set[int]]] = []
        current: dict[bool, int] = {}
        for start, stop, channel in spans:
            # A channel that is lost for minutes must not swallow the brief faults of others.
            lasting = stop - start > 2 * WINDOW_BLOCKS
            index = current.get(lasting)
            if index is not None and start <= groups[index][1]:
                first, last, members = groups[index]
                groups[index] = (first, max(last, stop), members | {channel})
            else:
                current[lasting] = len(groups)
                groups.append((start, stop, {channel}))
        losses += [Loss(time_s[a], time_s[b], tuple(sorted(c)), cause.word) for a, b, c in groups]
    return tuple(sorted(losses, key=lambda loss: loss.start_s))
