"""UnitStream beside fixed filters: on a real muscle and simulated ones, disturbed, and at rest."""

import warnings
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.signal import butter, sosfilt

import myoarray as ma
from fixed_filters import FixedFilters, Signals
from harness import data_path
from manual import write_table

Trains = Sequence[NDArray[np.int64]]

FS_HZ = 2048
LEARNT, END = 16 * FS_HZ, 26 * FS_HZ  # samples
BLOCK = 102  # 50 ms
RIGHT, WRONG = 0.9, 0.7  # rates of agreement
SIMULATED: dict[str, Any] = {"units": 30, "snr_db": 20, "size_cov": 0.1, "between_samples": True}
HALF_SPACE: dict[str, Any] = {"fat_mm": 0, "skin_mm": 0, "shallowest_mm": 2}
_REAL = "recordings/vastus_lateralis.mat"


def decoded(decoder: ma.UnitStream | FixedFilters, emg_uv: Signals) -> Trains:
    decoder.reset()
    blocks = (emg_uv[:, at : at + BLOCK] for at in range(0, emg_uv.shape[1], BLOCK))
    found = np.array([d for block in blocks for d in decoder.push(block)], np.int64).reshape(-1, 2)
    return [found[found[:, 0] == unit, 1] for unit in range(decoder.unit_count)]


def between(trains: Trains, start: int, stop: int) -> Trains:
    return [train[(train >= start) & (train < stop)] - start for train in trains]


def agreements(found: Trains, truth: Trains, start: int, stop: int) -> NDArray[np.float64]:
    """Of each unit that was found with its match. The last block is still within the latency."""
    pair = (between(trains, start, stop - BLOCK) for trains in (found, truth))
    rates = np.zeros(len(found))
    for match in ma.compare_units(*pair, fs_hz=FS_HZ).matches:
        rates[match.first] = match.agreement
    return rates


@dataclass(frozen=True)
class Trial:
    """Both decoders learn the same units from the start of a recording, and get the rest."""

    stream: ma.UnitStream
    peer: FixedFilters
    emg_uv: Signals
    truth: Trains

    @classmethod
    def of(cls, recording: ma.Recording, truth: Trains, stop: int = END) -> "Trial":
        first = recording.crop(0, LEARNT / FS_HZ)
        units = ma.decompose(first)
        return cls(
            ma.UnitStream.calibrate(first, units),
            FixedFilters(first, [unit.discharges for unit in units]),
            recording.emg_uv[:, LEARNT:stop],
            between(truth, LEARNT, stop),
        )

    def scores(self, emg_uv: Signals | None = None, start: int = 0) -> list[object]:
        emg_uv = self.emg_uv if emg_uv is None else emg_uv
        ours, theirs = (
            agreements(decoded(decoder, emg_uv), self.truth, start, emg_uv.shape[1])
            for decoder in (self.stream, self.peer)
        )
        state, lost, _ = self.stream.status
        untold = set(np.flatnonzero(ours < WRONG)) - set(lost) if state == "decoding" else set()
        return [sum(ours >= RIGHT), sum(theirs >= RIGHT), state, len(lost), len(untold)]


def real_trial() -> Trial:
    """The reference is the decomposition of the whole recording."""
    recording = ma.read(data_path(_REAL))
    return Trial.of(recording, [unit.discharges for unit in ma.decompose(recording)])


def simulated_trial(seed: int, duration_s: int = 26, **settings: Any) -> Trial:
    sim = ma.simulate(duration_s=duration_s, seed=seed, **SIMULATED | settings)
    return Trial.of(sim.recording, [unit.discharges for unit in sim.units], duration_s * FS_HZ)


def disturbances(emg_uv: Signals) -> Iterator[tuple[str, Signals]]:
    """Each begins after a second."""
    chance = np.random.default_rng(0)
    time_s = np.arange(emg_uv.shape[1]) / FS_HZ
    band = butter(4, (20, 500), "bandpass", fs=FS_HZ, output="sos")
    noise = sosfilt(band, chance.normal(size=emg_uv.shape))
    noise /= noise.std()
    some = np.isin(np.arange(64), [9, 20, 31, 44])[:, None]
    mains_uv = chance.normal(100, 30, (64, 1)) * np.sin(2 * np.pi * 50 * time_s)
    changed = {
        "5 ms are lost each second": np.where(time_s % 1 < 0.005, np.nan, emg_uv),
        "4 channels go flat": np.where(some, 0, emg_uv),
        "4 channels get 300 uV of noise": emg_uv + some * 300 * noise,
        "All get 100 uV of mains, unevenly": emg_uv + mains_uv,
        "All get 3 uV of noise": emg_uv + 3 * noise,
        "All get 10 uV of noise": emg_uv + 10 * noise,
        "The amplitude falls by 30 %": emg_uv * np.interp(time_s, [1, time_s[-1]], [1, 0.7]),
        "The grid moves by one electrode": np.roll(emg_uv, 1, axis=0),
        "The plug is turned round": emg_uv[::-1],
    }
    for name, signal in changed.items():
        yield name, np.where(time_s < 1, emg_uv, signal).astype(np.float32)


def at_rest(real: Trial) -> Iterator[list[object]]:
    def row(name: str, stream: ma.UnitStream, *stretches: Signals) -> list[object]:
        count = sum(len(train) for emg_uv in stretches for train in decoded(stream, emg_uv))
        duration_s = sum(emg_uv.shape[1] for emg_uv in stretches) / FS_HZ
        return [name, stream.unit_count, f"{duration_s:.3g}", count, stream.status.state]

    recording = ma.read(data_path(_REAL))
    ends = recording.crop(0, 1).emg_uv, recording.crop(31.25).emg_uv
    yield row("Vastus lateralis, before and after the contraction", real.stream, *ends)
    sim = ma.simulate(duration_s=16, **SIMULATED | HALF_SPACE)
    stream = ma.UnitStream.calibrate(sim.recording, sim.units)
    noise = np.random.default_rng(0).standard_normal((stream.channels, 60 * FS_HZ), np.float32)
    for name, factor in (("its own noise", 1), ("twice its noise", 2)):
        yield row(f"Half-space, in {name}", stream, np.float32(factor * sim.noise_uv) * noise)


def main() -> None:
    warnings.simplefilter("ignore", ma.RecordingWarning)  # of faint units, which count as lost
    columns = ["At 90 %", "Fixed filters at 90 %", "Final state", "Lost", "Under 70 %, untold"]
    real = real_trial()
    rows = [["Vastus lateralis", real.stream.unit_count, *real.scores()]]
    muscles = [(f"Half-space, seed {seed}", seed, HALF_SPACE) for seed in range(3)]
    for name, seed, muscle in [*muscles, ("Under 6 mm of fat and skin", 0, {})]:
        trial = simulated_trial(seed, **muscle)
        rows.append([name, trial.stream.unit_count, *trial.scores()])
    for fall_pct in (10, 25):
        trial = simulated_trial(0, 136, fatigue_pct_per_s=fall_pct / 136, **HALF_SPACE)
        last = trial.scores(start=110 * FS_HZ)
        rows.append([f"After two minutes, CV {fall_pct} % lower", trial.stream.unit_count, *last])
    write_table("live_units.accuracy", ["Signal", "Units learnt", *columns], rows)
    rows = [[name, *real.scores(emg_uv)] for name, emg_uv in disturbances(real.emg_uv)]
    write_table("live_units.disturbed", ["After the first second", *columns], rows)
    header = ["Rest", "Units", "Seconds", "Discharges", "Final state"]
    write_table("live_units.rest", header, at_rest(real))
