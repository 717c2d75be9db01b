"""Whatever a live signal does, the analyses go on: an error in one would end the recording."""

import functools

import numpy as np
import pytest

import myoarray as ma
from myoarray._live.interface import Notice, Signal
from myoarray._live.quality import QualityMeter
from myoarray._live.velocity import LiveVelocity

GRID = ma.Grid.from_code("GR10MM0804")
SIGNAL = Signal("", 2000, tuple(range(1, 33)), GRID)


@functools.cache
def muscle():
    return ma.simulate(GRID, fs_hz=2000, duration_s=6, units=20, cv_sd_m_s=0).recording.emg_uv


@pytest.mark.parametrize("seed", range(6))
def test_every_epoch_comes_once_through_gaps_rails_and_silence(seed):
    chance = np.random.default_rng(seed)
    emg_uv = muscle()[:, : chance.integers(4500, 9000)].copy()
    for _ in range(3):
        channels = slice(None) if chance.random() < 0.6 else slice(chance.integers(32))
        start = max(0, chance.integers(-3000, 6000))
        value = chance.choice([np.nan, np.nan, 0, 9375, np.inf, 1e30])
        emg_uv[channels, start : start + chance.integers(5000)] = value
    velocity, quality = LiveVelocity(SIGNAL, 0.25), QualityMeter(SIGNAL, check_wiring=True)
    epochs = []
    for block in np.split(emg_uv, np.sort(chance.integers(emg_uv.shape[1], size=40)), axis=1):
        epochs += velocity.push(block)
        list(quality.push(block))
    epochs += velocity.end_stretch()
    assert [e.time_s for e in epochs] == [0.125 + n / 4 for n in range(emg_uv.shape[1] // 500)]
    assert all(abs(e.cv_m_s - 4) < 0.6 for e in epochs if e.valid)


@pytest.mark.parametrize("is_shuffled", [False, True])
def test_a_wrong_map_is_told_once(is_shuffled):
    emg_uv = np.random.default_rng(0).permutation(muscle()) if is_shuffled else muscle()
    quality = QualityMeter(SIGNAL, check_wiring=True)
    found = [result for block in 2 * np.split(emg_uv, 6, axis=1) for result in quality.push(block)]
    assert (
        sum("map" in result.text for result in found if isinstance(result, Notice)) == is_shuffled
    )
