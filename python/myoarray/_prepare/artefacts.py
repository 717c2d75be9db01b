"""Brief artefacts: electrode pops, movement, static discharges.

All of them are sudden, and so is a ballistic contraction. But its potentials reach several
electrodes, travel, and have the spectrum of EMG; an artefact fails in one of these.
"""

import numpy as np

from myoarray._model.arrays import BoolArray, Float32Array, FloatArray, IntArray
from myoarray._prepare.mask import WINDOW_BLOCKS, running_median, widened

# The next three are ratios of power.
_SUDDEN = 16.0  # over the seconds around; the largest potentials of a real hold reach about 8
_RAISED = 4.0  # twice the amplitude: the rise and the decay of an artefact
_ALONE = 12.0  # over the rise of the neighbours; more if they rise too, as in a burst
_STANDING = 0.99  # the share of one fixed pattern; a travelling wave needs two
_FEWEST_FOR_A_PATTERN = 6  # channels; on fewer, a long wave is one pattern too
_EMG_HZ = (40.0, 270.0)  # the RMS frequency of EMG lies between; white noise has 290
_AROUND_WINDOWS = 3  # to either side, so that an artefact of up to 1.5 s stands out
_LONGEST_DECAY_BLOCKS = 4  # a quarter of a second, by which the high-pass has removed any tail
_NEARLY_ALL = 0.75  # of the channels, above which all count as struck; one array of two is less


def local_power(
    x: Float32Array, edges: IntArray, partners: IntArray, usable: BoolArray
) -> tuple[FloatArray, FloatArray]:
    """Each (channels, blocks): the least and the mean power of a channel minus a partner.

    Differences drop what all electrodes share, such as the ECG. The least is not raised by a
    fault of one partner. NaN where the channel, or every partner, is not usable.
    """
    least, mean = np.full((2, *usable.shape), np.nan)
    for row, others in enumerate(partners):
        difference = x[others]
        difference -= x[row]
        power = np.add.reduceat(np.square(difference, out=difference), edges[:-1], axis=1)
        both = usable[others] & usable[row]
        known = both.any(axis=0)
        least[row, known] = np.where(both, power, np.inf).min(axis=0)[known]
        mean[row, known] = (power * both).sum(axis=0)[known] / both.sum(axis=0)[known]
    return least / np.diff(edges), mean / np.diff(edges)


def find_artefacts(
    x: Float32Array, edges: IntArray, power: FloatArray, partners: IntArray, fs_hz: float
) -> BoolArray:
    """Shape (channels, blocks), from the least `local_power`."""
    rise = np.nan_to_num(power / _level_around(power))
    found = np.zeros(rise.shape, bool)
    # The filter rings for two blocks around anything sudden; only the peak says what it was.
    padded = np.pad(rise, ((0, 0), (2, 2)))
    highest = np.max([padded[:, i : i + rise.shape[1]] for i in range(5)], axis=0)
    peaks = rise > np.maximum(_SUDDEN, highest / _RAISED)
    for block in np.flatnonzero(peaks.any(axis=0)):
        here = rise[:, block]
        rows = np.flatnonzero(peaks[:, block])
        part = x[:, edges[block] : edges[block + 1]].astype(np.float64)
        # It strikes one electrode alone. One partner may share it, so the second highest counts.
        beside = np.sort(highest[partners[rows], block], axis=1)[:, -2]
        found[rows, block] = here[rows] > _ALONE * np.maximum(beside, beside**2 / _RAISED)
        hz = fs_hz * _rms_frequency(
            (part[rows, None] - part[partners[rows]]).reshape(-1, part.shape[1])
        )
        # Or it is too slow or too fast for EMG, or does not travel: then all that rose is struck.
        if not _EMG_HZ[0] < hz < _EMG_HZ[1] or _stands(part[here > 0]):
            found[:, block] |= here > _RAISED
    for _ in range(_LONGEST_DECAY_BLOCKS):
        found |= widened(found) & (rise > _RAISED)
    # Among struck neighbours, a channel may have one whose artefact is just like its own.
    found |= found[partners].mean(axis=1) >= _NEARLY_ALL
    found |= found.mean(axis=0) >= _NEARLY_ALL
    return widened(found)


def _level_around(power: FloatArray) -> FloatArray:
    """The usual power in the seconds around each block."""
    filled, unknown = power.copy(), np.isnan(power)
    for row in np.flatnonzero(unknown.any(axis=1)):
        known = power[row, ~unknown[row]]
        filled[row, unknown[row]] = np.median(known) if len(known) else 0
    size = min(WINDOW_BLOCKS, power.shape[1])
    windows = power.shape[1] // size
    means = filled[:, : windows * size].reshape(len(power), windows, size).mean(axis=2)
    level = running_median(means, _AROUND_WINDOWS)
    # Where a contraction starts within a window, the louder side counts.
    padded = np.pad(level, ((0, 0), (1, 1)), mode="edge")
    level = np.maximum(level, np.maximum(padded[:, 2:], padded[:, :-2]))
    window_of = np.minimum(np.arange(power.shape[1]) // size, windows - 1)
    return np.where(level > 0, level, np.inf)[:, window_of]


def _rms_frequency(x: FloatArray) -> float:
    """In cycles a sample: a first difference multiplies a wave of frequency f by 2 sin(pi f)."""
    ratio = np.square(np.diff(x)).sum() / (np.square(x).sum() + 1e-30)
    return float(np.arcsin(min(1, np.sqrt(ratio) / 2)) / np.pi)


def _stands(x: FloatArray) -> bool:
    """Whether the channels differ only by their share of one waveform."""
    if len(x) < _FEWEST_FOR_A_PATTERN:
        return False
    x = x - x.mean(axis=0)
    powers = np.linalg.eigvalsh(x @ x.T if len(x) < x.shape[1] else x.T @ x)
    return bool(powers[-1] > _STANDING * powers.sum())
