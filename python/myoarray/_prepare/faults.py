"""What the unfiltered samples show: gaps, stuck channels and clipping.

A filter would smear each of these, so they are sought first, in this order:

1. Samples that all channels lack, as from a lost packet; and stimulus artefacts.
2. Gaps of each channel. A short one is bridged by a straight line; a long one costs its block.
3. Clipping. EMG reaches its extremes seldom and briefly, so samples that pile up there are a rail.
4. Blocks in which a channel does not move at all, though every amplifier has noise.
"""

from dataclasses import dataclass

import numpy as np

from myoarray._model.arrays import BoolArray, Float32Array, IntArray
from myoarray._prepare.mask import LARGEST_UV, Cause, Mask, stretches, widened
from myoarray._prepare.stimuli import Stimuli, find_stimuli

_LONGEST_BRIDGE_S = 0.004  # a straight line can stand for under half a period of EMG
_LONGEST_PACKET_S = 0.01  # a line on all channels at once harms their differences far less
_MOST_BRIDGED_SHARE = 0.25  # of a block; many short bridges lower its amplitude as a gap does
_SATURATED_SHARE = 0.25  # of a block at a rail: the amplifier then needs time to recover
_FADED = 0.01  # of a quiet block's range: a signal that comes this near to zero has died away
# Distances from a channel's highest or lowest sample, as shares of its range. Near the top of a
# smooth wave, the time spent within a distance grows as its square root: a tenth of the distance
# holds a third of the samples. At a rail it holds most of them.
_NEAR_RAIL = 0.025
_AT_RAIL = _NEAR_RAIL / 10
_LEAST_RAIL_DISTANCE = 0.2  # of the range, from the mean; a nearer level is the baseline of pulses
_FEWEST_RAIL_PAIRS = 4  # of successive samples; a few rounded peaks may give fewer by chance


@dataclass(frozen=True, eq=False)
class RawFaults:
    mask: Mask
    blanked: IntArray
    """The samples that no channel can use: those of lost packets, and of stimulus artefacts."""
    stimuli: Stimuli
    finite: BoolArray
    """For each channel, whether all its samples are."""
    bridged: IntArray
    """For each channel, the missing samples that cost no block, and those under spikes."""
    ranges: Float32Array
    """For each block, the median over the channels of highest minus lowest sample."""


def find_raw_faults(emg: Float32Array, fs_hz: float) -> RawFaults:
    channels, samples = emg.shape
    mask = Mask.clear(channels, samples, fs_hz)
    starts = mask.edges[:-1]
    low, high = np.minimum.reduceat(emg, starts, axis=1), np.maximum.reduceat(emg, starts, axis=1)
    # Shape (channels, blocks), as are low and high. A NaN fails both comparisons.
    whole = (low > -LARGEST_UV) & (high < LARGEST_UV)
    ranges = np.subtract(high, low, out=np.zeros_like(low), where=whole)
    longest = max(1, round(_LONGEST_BRIDGE_S * fs_hz))
    dropped, silent = _filled_in(emg, ranges, longest)
    # Where a noise-free signal pauses, its channels are not stuck.
    pausing = np.logical_or.reduceat(silent, starts)
    in_all = _gaps(dropped, mask, round(_LONGEST_PACKET_S * fs_hz))
    stimuli = find_stimuli(emg, np.flatnonzero(ranges.any(axis=1)), dropped, fs_hz)
    blanked = np.union1d(np.flatnonzero(dropped), stimuli.blanked)

    finite = np.all(whole, axis=1)
    bridged = np.zeros(channels, np.int64)
    for channel, x in enumerate(emg):
        missing, gaps = dropped, in_all
        if not finite[channel]:
            missing = dropped | ~(np.abs(x) < LARGEST_UV)
            gaps = in_all | _gaps(missing & ~dropped, mask, longest)
        bridged[channel] = np.count_nonzero(~gaps[mask.block_of(np.flatnonzero(missing))])
        mask.add(channel, gaps, Cause.MISSING)
        sound = whole[channel] & ~gaps
        if ranges[channel, sound].any():
            if len(blanked) or not finite[channel]:
                # A stimulus artefact may saturate the amplifier at no cost: it is bridged.
                known = np.flatnonzero(~missing)
                known = known[np.isin(known, stimuli.blanked, invert=True, kind="table")]
                clipped = known[_at_rails(x[known], x[known].min(), x[known].max())]
            else:
                clipped = _at_rails(x, low[channel].min(), high[channel].max())
            counts = np.bincount(mask.block_of(clipped), minlength=mask.blocks)
            saturated = widened(counts > _SATURATED_SHARE * mask.block)
            mask.add(channel, (counts > 0) | saturated, Cause.CLIPPED)
            constant = sound & (ranges[channel] == 0) & ~pausing
        else:
            constant = sound
        mask.add(channel, widened(constant), Cause.FLAT)
    bridged += stimuli.unanswered
    return RawFaults(mask, blanked, stimuli, finite, bridged, np.median(ranges, axis=0))


def _filled_in(
    emg: Float32Array, ranges: Float32Array, longest: int
) -> tuple[BoolArray, BoolArray]:
    """The samples that stand for lost ones on all channels, and those of true silence.

    Recorders fill a lost packet with NaN or zeros, or repeat the last sample. Only a simulation has
    zeros of its own, and it fades into them.
    """
    dropped, silent = np.zeros((2, emg.shape[1]), bool)
    live = np.flatnonzero(ranges.any(axis=1))
    if len(live) < 2:
        return dropped, silent
    # The first channel names the suspects, and each further one can only clear them.
    first = emg[live[0]]
    zeros, repeats = np.flatnonzero(first == 0), np.flatnonzero(first[1:] == first[:-1]) + 1
    unknown = np.flatnonzero(np.isnan(first))
    for channel in live[1:]:
        unknown = unknown[np.isnan(emg[channel, unknown])]
        zeros = zeros[emg[channel, zeros] == 0]
        repeats = repeats[emg[channel, repeats] == emg[channel, repeats - 1]]
    repeated = np.zeros_like(dropped)
    dropped[zeros], repeated[repeats] = True, True
    repeated &= ~dropped
    if len(zeros):  # compare the samples on either side of each run of zeros with a quiet block
        widest = ranges.max(axis=0)
        quiet = np.quantile(widest[widest > 0], 0.25)
        runs = stretches(dropped)
        beside = np.clip(runs - np.array([1, 0]), 0, len(dropped) - 1)
        edge = np.max([np.abs(emg[channel, beside]).max(axis=1) for channel in live], axis=0)
        for start, stop in runs[edge < _FADED * quiet]:
            dropped[start:stop], silent[start:stop] = False, True
    runs = stretches(repeated)
    for start, stop in runs[runs[:, 1] - runs[:, 0] > longest]:  # a shorter one may be chance
        extreme = first[start] in (np.fmin.reduce(first), np.fmax.reduce(first))
        dropped[start:stop] = not extreme  # which is clipping
    dropped[unknown] = True
    return dropped, silent


def _gaps(missing: BoolArray, mask: Mask, longest: int) -> BoolArray:
    """The blocks that lack too much to bridge."""
    counts = np.bincount(mask.block_of(np.flatnonzero(missing)), minlength=mask.blocks)
    gaps = counts > _MOST_BRIDGED_SHARE * mask.block
    runs = stretches(missing)
    # A long run costs the blocks of its two ends, however little of them it covers.
    gaps[mask.block_of(runs[runs[:, 1] - runs[:, 0] > longest] - np.array([0, 1])).ravel()] = True
    return gaps


def _at_rails(x: Float32Array, low: float, high: float) -> IntArray:
    """The samples that pile up at either extreme. A rail may be a little noisy."""
    span = high - low
    found = [np.empty(0, np.int64)]
    for rail, near in ((high, x > high - _NEAR_RAIL * span), (low, x < low + _NEAR_RAIL * span)):
        nearby = np.flatnonzero(near)
        at_rail = nearby[np.abs(x[nearby] - rail) <= _AT_RAIL * span]
        # A single peak has no neighbour at the rail.
        pairs = at_rail[:-1][np.diff(at_rail) == 1]
        # Two samples may straddle the top of a potential that repeats exactly; three cannot.
        level = (np.diff(pairs) == 1).any() or 2 * np.sum(x[pairs] == x[pairs + 1]) > len(pairs)
        piles_up = 2 * len(at_rail) > len(nearby) and len(pairs) >= _FEWEST_RAIL_PAIRS and level
        if piles_up and abs(x.mean() - rail) > _LEAST_RAIL_DISTANCE * span:
            found.append(at_rail)
    return np.concatenate(found)
