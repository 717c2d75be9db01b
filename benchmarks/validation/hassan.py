"""Hassan et al. 2013: regularising the impulse response between two bipolar channels."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import signal

import myoarray as ma
from manual import write_table
from validation._holds import biceps, vastus_lateralis
from validation._panels import panels

TRIAL_S = 3.45
TOLERANCES = [0.9, 0.8, 0.7, 0.6, 0.5, 0.4, 0.3, 0.2, 0.1, 1e-2, 1e-3, 1e-4, 1e-5, 1e-6]
CUTOFFS_HZ = [*range(25, 351, 25), 400, 450, 500, 600, 850, 1000]
METHODS = ("direct", "indirect")
PAPER = ["The paper", "Best", "0.70", "0.02; 0.1 to 0.2 with none", '"Substantive"']


class Subject(NamedTuple):
    """Three trials of (upstream, downstream): one to fit, two to test."""

    trials: list[NDArray[np.float64]]
    fs_hz: float
    test_delays_s: list[float]


def correlation_delay_s(pair: NDArray[np.float64], fs_hz: float) -> float:
    """The paper's standard: the peak of the cross-correlation, after upsampling to about 50 kHz."""
    factor = round(50_000 / fs_hz)
    x, y = signal.resample_poly(pair, factor, 1, axis=1)
    return float(signal.correlate(y, x).argmax() - len(x) + 1) / (factor * fs_hz)


def subjects(monopolar: NDArray[np.floating], fs_hz: float) -> Iterator[Subject]:
    """The first and third bipolar channel of four electrodes, in trials as long as the paper's."""
    pair = (monopolar[[0, 2]] - monopolar[[1, 3]]).astype(np.float64)
    length = round(TRIAL_S * fs_hz)
    for start in range(0, pair.shape[1] - 3 * length + 1, 3 * length):
        trials = np.split(pair[:, start : start + 3 * length], 3, axis=1)
        yield Subject(trials, fs_hz, [correlation_delay_s(trial, fs_hz) for trial in trials[1:]])


def simulated(seed: int) -> Iterator[Subject]:
    grid = ma.Grid.linear(4, ied_mm=5)
    sim = ma.simulate(grid, fs_hz=5000, duration_s=3 * TRIAL_S, snr_db=20, seed=seed)
    amplifier = signal.butter(1, (10, 1000), "bandpass", fs=5000, output="sos")
    emg = signal.sosfilt(amplifier, sim.recording.emg_uv)
    step = 10 * np.abs(emg).max() / 2**15  # 16 bits, with room for a maximal contraction
    return subjects(np.round(emg / step) * step, 5000)


def along(rec: ma.Recording, channels: list[int]) -> list[Subject]:
    """Every four neighbours among channels that are listed in the direction of travel."""
    fours = (channels[first : first + 4] for first in range(len(channels) - 3))
    return [subject for four in fours for subject in subjects(rec.emg_uv[four], rec.fs_hz)]


def scores(group: list[Subject], **options: Any) -> NDArray[np.float64]:
    """Means of: prediction correlation, delay error in ms, and the weight below 1 ms."""
    rows = []
    for subject in group:
        h = ma.impulse_response(*subject.trials[0], fs_hz=subject.fs_hz, **options)
        delay_s, density = h.delay_density()
        rows.append(
            [
                np.mean([h.prediction_correlation(*trial) for trial in subject.trials[1:]]),
                1e3 * np.abs(h.peak_delay_s - np.array(subject.test_delays_s)).mean(),
                density[delay_s < 1e-3].sum() / density.sum(),
            ]
        )
    return np.asarray(np.mean(rows, axis=0))


def sweep(groups: dict[str, list[Subject]], name: str, values: Sequence[float], label: str) -> None:
    with panels(f"hassan-{name.removesuffix('_hz')}", 2) as (left, right):
        for colour, (title, group) in enumerate(groups.items()):
            for method, style in zip(METHODS, ("-", "--"), strict=True):
                found = np.array(
                    [scores(group, scenario=6, method=method, **{name: v}) for v in values]
                )
                left.plot(found[:, 0], f"C{colour}{style}", label=f"{title}, {method}")
                right.plot(found[:, 1], f"C{colour}{style}")
        left.set(ylabel="Prediction correlation", ylim=(0, 1))
        right.set(ylabel="Peak delay error (ms)", yscale="log")
        for axes in (left, right):
            ticks = range(1, len(values), len(values) // 6)
            axes.set_xticks(
                ticks, [f"{values[tick]:g}" for tick in ticks], fontsize="small", rotation=30
            )
            axes.set(xlabel=label, xlim=(0, len(values) - 1))


def main() -> None:
    groups = {
        "Simulated": [subject for seed in range(12) for subject in simulated(seed)],
        "Vastus lateralis": along(vastus_lateralis(), [33, 32, 31, 30, 29, 28, 27]),
        "Biceps": along(biceps(), [2, 3, 4, 5, 6, 7]),
    }
    settings: dict[str, dict[str, float]] = {
        "None": {"tolerance": 0},
        "Tolerance 0.2": {"tolerance": 0.2},
        "Low-pass 250 Hz": {"cutoff_hz": 250},
    }
    table = []
    for title, group in groups.items():
        for name, options in settings.items():
            both = [scores(group, scenario=6, method=method, **options) for method in METHODS]
            formats = zip(np.transpose(both), (".2f", ".3f", ".0%"), strict=True)
            cells = [f"{direct:{form}} / {indirect:{form}}" for (direct, indirect), form in formats]
            table.append([f"{title} ({len(group)})", name, *cells])
    header = ["Prediction correlation", "Peak delay error (ms)", "Weight below 1 ms"]
    table.append(PAPER)
    write_table("hassan.scores", ["Signals (sets of trials)", "Regularisation", *header], table)

    by_scenario = np.array(
        [scores(groups["Simulated"], scenario=number, cutoff_hz=250) for number in range(1, 8)]
    )
    rows = [[header[i], *(f"{v:.{2 + i}f}" for v in by_scenario[:, i])] for i in range(2)]
    write_table("hassan.scenarios", ["Scenario", *"1234567"], rows)
    sweep(groups, "tolerance", TOLERANCES, "Tolerance")
    sweep(groups, "cutoff_hz", CUTOFFS_HZ, "Cut-off (Hz)")
