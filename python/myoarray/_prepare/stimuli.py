"""Trains of electrical stimuli, found by their artefacts.

An artefact is sharper than any potential that has come through tissue, strikes all electrodes at
once, and comes by a clock. Sharpness is measured by the fourth difference, which multiplies a wave
of f Hz by (2 sin(pi f step))^4: about 0.05 at 150 Hz, and 16 at 1000 Hz.
"""

from dataclasses import dataclass, field

import numpy as np

from myoarray._model.arrays import BoolArray, Float32Array, FloatArray, IntArray
from myoarray._prepare.mains import TOLERANCE
from myoarray._prepare.mask import LARGEST_UV, stretches, widened

_WITNESSES = 7  # channels, spread over the array, of which most must show an artefact
_STEP_S = 0.0005  # between the samples of a difference, whatever the rate
_CLEAR = 8.0  # times the usual fourth difference; noise on most channels at once never gets there
_SHARP = 1.0  # fourth difference over size: 6 for a spike, under 0.7 for a wave of 150 Hz
_SHORTEST_INTERVAL_S = 0.008  # 125 Hz, above the rates that are used to fuse a contraction
_FEWEST_PULSES = 4  # three equal intervals are no chance
_JITTER_STEPS = 4  # the width of the fourth difference
_FAINTER = 0.3  # of an artefact: its least size between samples, and more than its response
_MOST_AVERAGED = 32  # pulses, for the shape of artefact and response; more only cost time
_CORE_S = (-0.003, 0.005)  # around its peak, an artefact lies within these
_LATEST_ONSET_S = 0.008  # blanking longer would leave little between stimuli at 50 Hz
_RESPONSE_S = 0.025  # an M wave is over by then
_ONSET = 0.05  # of its largest size, where an artefact or a response is taken to begin
_LEAST_LIKENESS = 0.5  # of successive responses; voluntary EMG has 0
_MAINS_RATES_HZ = (50, 60, 100, 120)  # a spike in each period of the mains, or in each half
_PIECE_SAMPLES = 2**18  # bounds the working memory


@dataclass(frozen=True, eq=False)
class Stimuli:
    trains: tuple[IntArray, ...] = ()
    """For each train that the muscle answers, the sample at which each artefact peaks."""
    blanked: IntArray = field(default_factory=lambda: np.empty(0, np.int64))
    """The samples of all artefacts, answered or not, in order."""
    unanswered: int = 0
    """How many of those belong to pulses that are mere interference."""

    @property
    def samples(self) -> IntArray:
        return np.concatenate([np.empty(0, np.int64), *self.trains])


def find_stimuli(emg: Float32Array, live: IntArray, dropped: BoolArray, fs_hz: float) -> Stimuli:
    """``live`` are the channels that vary, and ``dropped`` the samples that all of them lack."""
    step = max(1, round(_STEP_S * fs_hz))
    if len(live) < 3 or emg.shape[1] < _FEWEST_PULSES * _RESPONSE_S * fs_hz:
        return Stimuli()
    witnesses = np.unique(live[np.linspace(0, len(live) - 1, _WITNESSES).round().astype(int)])
    edge = _edges(emg, witnesses, step)
    for shift in range(-2 * step, 2 * step + 1):
        edge[np.clip(np.flatnonzero(dropped) + shift, 0, len(edge) - 1)] = 0
    trains, blanked, unanswered = [], [np.empty(0, np.int64)], 0
    for train in _trains(_pulses(emg, witnesses, edge, step, fs_hz), edge, step):
        first, last, onset = _extent(emg, live, edge, train, step, fs_hz)
        if onset is not None and not _is_mains(train, len(edge), fs_hz):
            trains.append(train)
            last = onset
        else:
            unanswered += len(train) * (last - first)
        blanked.append((train[:, None] + np.arange(first, last)).ravel())
    samples = np.unique(np.clip(np.concatenate(blanked), 0, len(edge) - 1))
    return Stimuli(tuple(trains), samples, unanswered)


def _is_mains(train: IntArray, samples: int, fs_hz: float) -> bool:
    """Dimmers and rectifiers make spikes too: at the rate of the mains, and without end."""
    period = np.diff(train).mean()
    endless = train[0] < 2 * period and train[-1] > samples - 2 * period
    return bool(endless and np.isclose(fs_hz / period, _MAINS_RATES_HZ, rtol=TOLERANCE).any())


def _known(x: Float32Array) -> Float32Array:
    """NaN in place of what is beyond any amplifier, so that sums stay quiet."""
    return np.where(np.abs(x) < LARGEST_UV, x, np.float32(np.nan))


def _edges(emg: Float32Array, witnesses: IntArray, step: int) -> Float32Array:
    """The size of the fourth difference at each sample, on the middle one of the channels."""
    edge = np.zeros(emg.shape[1], np.float32)
    for start in range(0, emg.shape[1] - 4 * step, _PIECE_SAMPLES):
        x = _known(emg[witnesses, start : start + _PIECE_SAMPLES + 4 * step])
        for _ in range(4):
            x = x[:, step:] - x[:, :-step]
        middle = np.sort(np.nan_to_num(np.abs(x.T)), axis=1)[:, (len(witnesses) - 1) // 2]
        edge[start + 2 * step :][: len(middle)] = middle
    return edge


def _pulses(
    emg: Float32Array, witnesses: IntArray, edge: Float32Array, step: int, fs_hz: float
) -> IntArray:
    """The peaks of ``edge`` that are clear, sharp, and not the response to a larger one."""
    at = np.flatnonzero(edge > _CLEAR * np.median(edge[::5]))
    # Keep each that is the largest within most of the shortest interval.
    reach = round(0.75 * _SHORTEST_INTERVAL_S * fs_hz)
    for shift in range(1, reach + 1):
        at = at[edge[at] > edge[np.maximum(at - shift, 0)]]
        at = at[edge[at] >= edge[np.minimum(at + shift, len(edge) - 1)]]
    around = at[:, None] + step * np.arange(-2, 3)
    size = np.nan_to_num(np.ptp(_known(emg[witnesses[:, None, None], around]), axis=2))
    at = at[edge[at] > _SHARP * np.median(size, axis=0)]
    follows = (np.diff(at) < _RESPONSE_S * fs_hz) & (edge[at[1:]] < _FAINTER * edge[at[:-1]])
    return np.delete(at, 1 + np.flatnonzero(follows))


def _trains(pulses: IntArray, edge: Float32Array, step: int) -> list[IntArray]:
    """Runs of pulses at equal intervals, each followed on for as long as its clock finds one."""
    # The peak of a biphasic or a saturated pulse may lie on either side of it.
    even = np.abs(np.diff(pulses, 2)) <= _JITTER_STEPS * step
    trains: list[IntArray] = []
    for first, last in stretches(even):
        free_from = trains[-1][-1] + 2 * _JITTER_STEPS * step if trains else 0
        seed = pulses[first : last + 2]
        seed = seed[seed >= free_from]
        if len(seed) < _FEWEST_PULSES:
            continue
        period = float(np.diff(seed).mean())
        if np.abs(seed - np.linspace(seed[0], seed[-1], len(seed))).max() > period / 4:
            continue  # its rate glides, as no stimulator's does
        faintest, reach = _FAINTER * np.median(edge[seed]), _JITTER_STEPS * step
        train = seed.tolist()
        for direction in (-1, 1):
            train.reverse()
            while free_from <= (due := round(train[-1] + direction * period)) < len(edge):
                start = max(0, due - reach)
                peak = start + int(edge[start : due + reach + 1].argmax())
                if edge[peak] < faintest:
                    break
                train.append(peak)
        trains.append(np.array(train))
    return trains


def _extent(
    emg: Float32Array, live: IntArray, edge: Float32Array, train: IntArray, step: int, fs_hz: float
) -> tuple[int, int, int | None]:
    """In samples from a pulse: where it starts and stops, and where any response takes over.

    That is once it has begun and outweighs the artefact's tail, which is told from it by the
    artefact's pattern over the channels.
    """
    early, late = (round(time_s * fs_hz) for time_s in _CORE_S)
    end = round(min(_RESPONSE_S * fs_hz, np.diff(train).min() + early))
    end = max(end, late + 2)
    pulses = train[np.linspace(0, len(train) - 1, min(len(train), _MOST_AVERAGED)).astype(int)]
    around = np.clip(pulses[:, None] + np.arange(early, end), 0, emg.shape[1] - 1)
    # The artefact lasts for as long as the typical pulse stays sharp.
    profile = np.median(edge[around], axis=0)[: late - early]
    peak = profile[-early]
    # The fourth difference has zeros between its lobes.
    sharp = widened(profile >= min(peak, max(3 * profile.min(), _ONSET * peak)), step)
    first, last = next(run for run in (early + stretches(sharp)).tolist() if run[1] > 0)

    sweeps = _known(emg[live[:, None, None], around]).astype(np.float64)
    sweeps = np.nan_to_num(sweeps - sweeps[:, :, :1])
    sweeps -= sweeps.mean(axis=0)
    # The first singular vector of the artefacts is their pattern; the rest is the response.
    core = sweeps[:, :, : last - early].reshape(len(live), -1)
    pattern = np.linalg.svd(core, full_matrices=False)[0][:, 0]
    tails = np.tensordot(pattern, sweeps[:, :, last - early :], 1)
    responses = sweeps[:, :, last - early :] - np.multiply.outer(pattern, tails)
    size = np.linalg.norm(responses.mean(axis=1), axis=0)
    begun = (size > _ONSET * size.max()) & (size > np.abs(tails.mean(axis=0)))
    onset = last + int(np.append(begun, True).argmax())
    onset = max(last, min(onset, round(_LATEST_ONSET_S * fs_hz)))
    return first, last, onset if _repeats(responses) else None


def _repeats(responses: FloatArray) -> bool:
    """Whether each of (channels, pulses, samples) is like the one before."""
    responses = responses - responses.mean(axis=2, keepdims=True)
    shared = np.sum(responses[:, 1:] * responses[:, :-1])
    return bool(shared > _LEAST_LIKENESS * np.sum(responses[:, 1:] ** 2))
