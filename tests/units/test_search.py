"""The steps of the default method, each against a known answer."""

import numpy as np
import pytest
from scipy.signal import lfilter

from myoarray._runtime.workers import Workers
from myoarray._units.comparison import agreement
from myoarray._units.search.curation import (
    ALIKE,
    blend_sides,
    distinct,
    families,
    scavengers,
    surplus,
)
from myoarray._units.search.residual import MARGIN, TICKS, WAVEFORM, Residual
from myoarray._units.search.resolving import resolve
from myoarray._units.search.templates import TEMPLATE, Model, Templates
from myoarray._units.search.timing import timing_errors
from myoarray._units.search.whitening import Whitened

FS_HZ = 2048
SAMPLES = 30_000


def train_of(rng, interval=200, cov=0.12):
    samples = np.cumsum(np.maximum(rng.normal(interval, cov * interval, 1000), 35)).astype(int)
    return samples[(samples > 100) & (samples < SAMPLES - 100)]


def shape_of(rng):
    return lfilter(np.hanning(7), 1, rng.standard_normal((8, 30))) * np.hanning(30)


def mixture(rng, *units, noise=0.3):
    emg = noise * rng.standard_normal((8, SAMPLES))
    for samples, shape in units:
        for sample in samples:
            emg[:, sample - 15 : sample + 15] += shape
    return Residual(emg.astype(np.float32), FS_HZ, Workers())


def peeled(residual, samples):
    train = residual.new_train((samples + MARGIN) * TICKS, height=10)
    residual.fit(train)
    return train


def test_whitening_removes_correlation_in_space_and_time():
    rng = np.random.default_rng(0)
    emg = rng.standard_normal((4, 4)) @ lfilter([1], [1, -0.7], rng.standard_normal((4, SAMPLES)))
    residual = Residual(emg.astype(np.float32), FS_HZ, Workers())
    residual.loading = 1e-9
    frames = Whitened(residual, Workers()).frames[MARGIN:-MARGIN]
    extended = np.hstack([frames[lag : lag - 6] for lag in range(6)])
    np.testing.assert_allclose(np.cov(extended.T), np.eye(24), atol=0.01)


@pytest.mark.parametrize("interval", [200, 45])
def test_one_fit_gives_the_waveform_even_if_its_windows_overlap(interval):
    rng = np.random.default_rng(1)
    samples, shape = train_of(rng, interval), shape_of(rng)
    residual = mixture(rng, (samples, shape), noise=0.01)
    before = residual.frames.copy()
    train = peeled(residual, samples)
    middle = train.waveform[WAVEFORM // 2 - 15 : WAVEFORM // 2 + 15]
    expected = shape.T @ residual.basis
    np.testing.assert_allclose(middle, expected, atol=0.02 * abs(expected).max())
    assert residual.frames.var() < 1e-3 * before.var()
    residual.move(train, train.ticks[::2] + 7)
    residual.release(train)
    np.testing.assert_allclose(residual.frames, before, atol=1e-5)


def test_even_timing_moves_discharges_towards_their_true_times():
    rng = np.random.default_rng(7)
    samples = train_of(rng)
    residual = mixture(rng, (samples, lfilter(np.hanning(7), 1, shape_of(rng))))
    train = peeled(residual, samples)
    truth = train.ticks
    residual.move(train, truth + rng.choice([-20, 20], len(truth)))
    whitened = Whitened(residual, Workers())
    delays, _ = timing_errors(train, whitened.template(train.stages, TEMPLATE), residual, whitened)
    errors = train.ticks + delays * TICKS - truth
    assert errors.std() < 10


def test_a_shifted_part_of_a_train_is_a_duplicate_and_another_train_is_not():
    rng = np.random.default_rng(2)
    first, second = train_of(rng), train_of(rng)
    copy = first[::3] + 40 + rng.integers(-1, 2, len(first[::3]))
    assert distinct([first, copy, second]).tolist() == [True, False, True]
    assert distinct([copy, second], known=[second]).tolist() == [True, False]


def test_a_follower_at_a_drifting_lag_is_a_duplicate_but_fast_units_are_not():
    rng = np.random.default_rng(6)
    first = train_of(rng)
    follower = first + np.linspace(40, 56, len(first)).astype(int)
    assert distinct([first, follower]).tolist() == [True, False]
    assert distinct([train_of(rng, interval=55) for _ in range(20)]).all()


def test_a_blend_of_two_units_is_divided_between_them():
    rng = np.random.default_rng(3)
    first, second, shape = train_of(rng), train_of(rng, 170), shape_of(rng)
    second = second[abs(second[:, None] - first).min(axis=1) > 30]
    residual = mixture(rng, (first, shape), (second, shape + 0.3 * shape_of(rng)))
    both = np.union1d(first, second)
    side = blend_sides(peeled(residual, both), Whitened(residual, Workers()), least_sds=3.5)
    assert abs(np.corrcoef(side, np.isin(both, first))[0, 1]) > 0.95


def test_one_irregular_unit_whose_shape_drifts_is_not_divided():
    rng = np.random.default_rng(4)
    samples, shape = train_of(rng, 150, cov=0.5), shape_of(rng)
    early, late = np.array_split(samples, 2)
    residual = mixture(rng, (early, shape), (late, shape + 0.3 * shape_of(rng)))
    assert blend_sides(peeled(residual, samples), Whitened(residual, Workers()), 2.5) is None


def test_fragments_are_joined_but_twins_that_fire_independently_are_not():
    rng = np.random.default_rng(5)
    samples, twin, shape = train_of(rng), train_of(rng, 170), shape_of(rng)
    residual = mixture(rng, (samples, shape), (twin, shape))
    part = samples[::4]
    trains = [peeled(residual, s) for s in (np.setdiff1d(samples, part), part + 3, twin)]
    templates = Templates([train.waveform for train in trains], Whitened(residual, Workers()))
    joined, alone = families(trains, templates, ALIKE)
    assert (joined.lags, alone.lags) == ({0: 0, 1: -3}, {2: 0})
    np.testing.assert_array_equal(joined.ticks, (samples + MARGIN) * TICKS)


def test_a_random_train_beside_a_longer_look_alike_is_a_scavenger():
    rng = np.random.default_rng(8)
    shape = shape_of(rng)
    host, random, unlike = train_of(rng, 110), train_of(rng, 250, 0.9), train_of(rng, 250, 0.9)
    units = [(host, shape), (random, shape), (unlike, shape_of(rng)), (train_of(rng, 250), shape)]
    residual = mixture(rng, *units)
    trains = [peeled(residual, samples) for samples, _ in units]
    for train in trains:
        train.passes = 2
    templates = Templates([train.waveform for train in trains], Whitened(residual, Workers()))
    assert scavengers(trains, templates, FS_HZ) == [trains[1]]


def test_a_unit_keeps_its_discharges_though_two_smaller_ones_nearly_add_up_to_it():
    rng = np.random.default_rng(11)
    first, second = shape_of(rng), shape_of(rng)
    # The parts are alike, so their sum has twice the energy of both.
    shapes = [first, first + 0.4 * second, 2 * first + 0.4 * second + 0.25 * shape_of(rng)]
    truth = [train_of(rng, interval) for interval in (410, 450, 490)]
    residual = mixture(rng, *zip(truth, shapes, strict=True))
    trains = [peeled(residual, samples) for samples in truth]
    for train in 3 * trains:
        residual.fit(train)
    model = Model(trains, residual, Whitened(residual, Workers()))
    resolve(trains, model, residual, Workers(), sweeps=3)
    for train, samples in zip(trains, truth, strict=True):
        assert agreement(train.samples - MARGIN, samples, FS_HZ).rate > 0.95


@pytest.mark.parametrize("units", [2, 3])
def test_one_of_three_look_alikes_is_spare_only_if_they_hold_two_units(units):
    rng = np.random.default_rng(12)
    shape = shape_of(rng)
    every = np.unique(np.concatenate([train_of(rng, 130 + 9 * unit) for unit in range(units)]))
    owners = rng.choice(3, len(every), p=[0.4, 0.38, 0.22])
    residual = mixture(rng, (every, shape))
    trains = [peeled(residual, every[owners == index]) for index in range(3)]
    templates = Templates([train.waveform for train in trains], Whitened(residual, Workers()))
    assert templates.similarity.min() > ALIKE
    assert surplus(trains, templates, FS_HZ) == (trains[2:] if units == 2 else [])
