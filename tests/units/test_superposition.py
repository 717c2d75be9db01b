"""The core's resolver, against the squared error written out in float64."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from myoarray._core import separation

LENGTH = 12
SAMPLES = 400
REFRACTORY = 8


def synthesis(waveforms, phases):
    signal = np.zeros((SAMPLES + LENGTH, waveforms.shape[2]))
    for sample, unit in np.argwhere(phases):
        d = (int(phases[sample, unit]) - separation.CENTRE_PHASE) / separation.PHASES_PER_SAMPLE
        for lag, weight in ((-1, d * (d - 1) / 2), (0, 1 - d * d), (1, d * (d + 1) / 2)):
            signal[sample + lag : sample + lag + LENGTH] += weight * waveforms[unit]
    return signal


def matches(signal, waveforms):
    windows = np.lib.stride_tricks.sliding_window_view(signal, LENGTH, axis=0)
    return np.einsum("tcl,ulc->tu", windows, waveforms).astype(np.float32, order="C")


def resolve(signal, waveforms, phases, penalty=9.0, sweeps=1):
    padded = np.pad(waveforms, ((0, 0), (LENGTH - 1, LENGTH - 1), (0, 0)))
    overlaps = np.stack([matches(waveform, waveforms) for waveform in padded])
    scores = matches(signal - synthesis(waveforms, phases), waveforms)[:SAMPLES]
    penalties = np.full(len(waveforms), penalty, np.float32)
    for _ in range(sweeps):
        separation.resolve_superposition(scores, phases, overlaps, penalties, REFRACTORY, 4)
    return scores


def placed(*discharges, units):
    phases = np.zeros((SAMPLES, units), np.uint8)
    for sample, unit in discharges:
        phases[sample, unit] = separation.CENTRE_PHASE
    return phases


@given(seed=st.integers(0, 1000), units=st.sampled_from([1, 2, 5, 17, 70]))
def test_a_sweep_lowers_the_cost_and_keeps_scores_true(seed, units):
    rng = np.random.default_rng(seed)
    waveforms = rng.standard_normal((units, LENGTH, 4))
    truth, phases = (
        placed(*((t, rng.integers(units)) for t in range(first, 370, 17)), units=units)
        for first in (20, 24)
    )
    signal = synthesis(waveforms, truth) + rng.standard_normal((SAMPLES + LENGTH, 4))

    def cost():
        return np.square(signal - synthesis(waveforms, phases)).sum() + 9 * np.count_nonzero(phases)

    before = cost()
    scores = resolve(signal, waveforms, phases)
    assert cost() < before
    expected = matches(signal - synthesis(waveforms, phases), waveforms)[:SAMPLES]
    np.testing.assert_allclose(scores, expected, atol=2e-3)
    assert all((np.diff(np.flatnonzero(column)) > REFRACTORY).all() for column in phases.T)


def test_overlapping_potentials_of_look_alikes_go_to_the_right_units(backend):
    rng = np.random.default_rng(0)
    waveforms = 3 * rng.standard_normal((LENGTH, 8)) + rng.standard_normal((3, LENGTH, 8))
    truth = placed((50, 0), (52, 1), (120, 2), (200, 1), (203, 2), (206, 0), (300, 0), units=3)
    phases = placed((120, 0), (300, 1), (350, 0), units=3)
    resolve(synthesis(waveforms, truth), waveforms, phases, sweeps=3)
    np.testing.assert_array_equal(phases > 0, truth > 0)


def test_two_units_trade_discharges_within_their_refractory_period():
    rng = np.random.default_rng(1)
    waveforms = 3 * rng.standard_normal((LENGTH, 8)) + rng.standard_normal((2, LENGTH, 8))
    truth, phases = placed((50, 0), (57, 1), units=2), placed((50, 1), (57, 0), units=2)
    resolve(synthesis(waveforms, truth), waveforms, phases)
    np.testing.assert_array_equal(phases > 0, truth > 0)


def test_a_discharge_between_samples_is_placed_between_them(backend):
    waveforms = 20 * np.hanning(LENGTH)[None, :, None]
    truth = placed(units=1)
    truth[100] = separation.CENTRE_PHASE + separation.PHASES_PER_SAMPLE // 4
    phases = placed(units=1)
    resolve(synthesis(waveforms, truth), waveforms, phases)
    np.testing.assert_allclose(phases, truth.astype(int), atol=1)


def test_mismatched_shapes_are_refused():
    scores, overlaps = np.zeros((50, 2), np.float32), np.zeros((2, 9, 2), np.float32)
    with pytest.raises(ValueError, match="refused"):
        separation.resolve_superposition(
            scores, np.zeros((49, 2), np.uint8), overlaps, np.zeros(2, np.float32), 3, 2
        )
