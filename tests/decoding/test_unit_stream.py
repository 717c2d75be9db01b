"""UnitStream against the simulator's truth, and against the decomposition of a real muscle."""

import functools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import myoarray as ma

FS = 2048
GRID = ma.Grid.rectangular(8, 4, ied_mm=8)
HALF_SPACE = {"fat_mm": 0, "skin_mm": 0, "shallowest_mm": 2}
ALIKE = {"units": 6, "fibres": 200, "depth_mm": 4, "lateral_mm": [-12, -7, -2, 2, 7, 12]}
LEARNT_S = 6


class Trial:
    """Learns the true units from the start of a simulation, and keeps the rest."""

    def __init__(self, grid=GRID, learnt_s=LEARNT_S, **options):
        self.sim = sim = ma.simulate(grid, size_cov=0.1, snr_db=20, **HALF_SPACE | options)
        self.first = sim.recording.crop(0, learnt_s)
        self.stream = ma.UnitStream.calibrate(self.first, sim.units)
        self.emg_uv = sim.recording.emg_uv[:, self.first.samples :]
        self.truth = [unit.discharges - self.first.samples for unit in sim.units]

    def decoded(self, emg_uv=None):
        self.stream.reset()
        return self.stream.push(self.emg_uv if emg_uv is None else emg_uv)

    def agreements(self, emg_uv=None, start_s=0):
        fs_hz = self.stream.fs_hz
        span = start_s * fs_hz, self.emg_uv.shape[1] - 0.06 * fs_hz
        return agreements(self.decoded(emg_uv), self.truth, *span, tolerance=round(fs_hz / 2000))


def agreements(discharges, truth, start, stop, tolerance=1):
    """Of each unit with its own true train, and with no shift."""
    units, samples = np.reshape(discharges, (-1, 2)).T
    rates = []
    for unit, true in enumerate(truth):
        a, b = (t[(t >= start) & (t < stop)] for t in (samples[units == unit], true))
        common = (abs(a[:, None] - b) <= max(tolerance, 1)).any(axis=0).sum()
        rates.append(common / (len(a) + len(b) - common))
    return np.array(rates)


def assert_nearly_all(rates):
    assert rates.min() > 0.9, rates
    assert rates.mean() > 0.98, rates


@functools.cache
def usual():
    return Trial(duration_s=14, **ALIKE)


@pytest.fixture
def trial():
    return usual()


def test_every_back_end_finds_the_true_discharges_in_order(trial, backend):
    assert_nearly_all(trial.agreements())
    assert trial.stream.status == ("decoding", (), ())
    assert (np.diff([discharge.sample for discharge in trial.decoded()]) >= 0).all()


def test_overlapping_potentials_are_resolved(trial):
    found, everyone = trial.decoded(), np.concatenate(trial.truth)
    hits = [
        any((unit, sample + shift) in found for shift in (-1, 0, 1))
        for unit, train in enumerate(trial.truth)
        for sample in train[(train > 100) & (train < 7 * FS)]
        if (abs(everyone - sample) <= 0.002 * FS).sum() > 1
    ]
    assert len(hits) > 100
    assert np.mean(hits) > 0.97


@settings(max_examples=12)
@given(st.lists(st.integers(0, 3000), max_size=40))
def test_block_boundaries_change_nothing(cuts):
    emg_uv = usual().emg_uv[:, :3000].copy()
    emg_uv[:, 700:733] = emg_uv[5, 1500:] = np.nan
    whole, status = usual().decoded(emg_uv), usual().stream.status
    stream = ma.UnitStream.from_bytes(usual().stream.to_bytes())
    assert [
        d for part in np.split(emg_uv, sorted(cuts), axis=1) for d in stream.push(part)
    ] == whole
    assert stream.status == status


@pytest.mark.parametrize("fs_hz", [1000, 2000, 3000, 5120, 10240])
def test_each_rate_is_decoded_within_the_stated_latency(fs_hz):
    grid = ma.Grid.rectangular(8, 2, ied_mm=8)
    options = ALIKE | {"units": 2, "lateral_mm": [-4, 4]}
    trial = Trial(grid, 4, duration_s=6, fs_hz=fs_hz, between_samples=True, **options)
    assert trial.agreements().min() > 0.9
    stream = trial.stream
    stream.reset()
    delays = [n - d.sample for n in range(fs_hz) for d in stream.push(trial.emg_uv[:, n : n + 1])]
    assert stream.latency_s - 0.02 < max(delays) / fs_hz <= stream.latency_s <= 0.06


@pytest.mark.filterwarnings("ignore:Units .* are too faint")
def test_thirty_units_whose_sizes_vary():
    rates = Trial(None, 16, duration_s=26, units=30).agreements()
    assert (rates >= 0.9).sum() >= 22


def test_the_units_of_a_real_muscle_and_its_rest(data_dir):
    recording = ma.read(data_dir / "recordings/vastus_lateralis.mat")
    units = ma.decompose(recording.crop(0, 16), threads=1)
    stream = ma.UnitStream.calibrate(recording.crop(0, 16), units, threads=1)
    found = stream.push(recording.emg_uv[:, 16 * FS :])
    truth = [unit.discharges for unit in units.apply(recording.crop(16, 26), threads=1)]
    assert (agreements(found, truth, 0, 10 * FS) >= 0.9).sum() >= 24
    assert sum(discharge.sample > 15.2 * FS for discharge in found) <= 2  # the force is gone
    assert stream.status.state == "resting"


def test_two_minutes_of_fatigue_are_followed():
    trial = Trial(duration_s=126, fatigue_pct_per_s=0.2, **ALIKE)
    units, samples = np.array(trial.decoded()).T
    last = [samples[(units == unit) & (samples > 110 * FS)] for unit in range(6)]
    truth = [train[train > 110 * FS] for train in trial.truth]
    # A potential that stretches has no fixed place for its discharge, so a shift is allowed.
    assert ma.compare_units(last, truth, fs_hz=FS).agreement.diagonal().min() > 0.9
    assert trial.stream.status == ("decoding", (), ())
    # A stream that has not seen the change does worse.
    units, samples = np.array(trial.decoded(trial.emg_uv[:, 110 * FS : 112 * FS])).T
    fresh = [samples[units == unit] + 110 * FS for unit in range(6)]
    truth = [train[train < 112 * FS] for train in truth]
    assert ma.compare_units(fresh, truth, fs_hz=FS).agreement.diagonal().mean() < 0.8


def test_rest_gives_no_discharges_and_loses_no_unit(trial):
    rest = np.random.default_rng(0).normal(0, trial.sim.noise_uv, (32, 20 * FS))
    assert trial.decoded(rest) == []
    assert trial.stream.status == ("resting", (), ())
    after = [(unit, sample - 20 * FS) for unit, sample in trial.stream.push(trial.emg_uv)]
    assert_nearly_all(agreements(after, trial.truth, 100, 7 * FS))


@pytest.mark.parametrize("value", [np.nan, np.inf, 0, 1e30])
def test_a_gap_is_told_and_costs_only_its_own_discharges(trial, value):
    emg_uv = trial.emg_uv + np.float32(5e4) * (np.arange(8 * FS) > FS)  # a new offset after it
    emg_uv[:, FS : 2 * FS] = value
    inside = [d for d in trial.decoded(emg_uv[:, : 2 * FS]) if d.sample > FS]
    assert (inside, trial.stream.status.state) == ([], "no signal")
    assert_nearly_all(trial.agreements(emg_uv, start_s=2.05))
    assert trial.stream.status == ("decoding", (), ())


@pytest.mark.parametrize("fault", ["flat", "missing", "noisy", "pops"])
def test_channels_that_go_bad_are_named_and_bridged(trial, fault):
    emg_uv, size_uv = trial.emg_uv.copy(), trial.emg_uv.std()
    noise = np.random.default_rng(0).normal(size=(2, 7 * FS))
    added = {"noisy": 10 * size_uv * noise, "pops": 100 * size_uv * (noise > 2), "missing": np.nan}
    emg_uv[[9, 22], FS:] = 0 if fault == "flat" else emg_uv[[9, 22], FS:] + added[fault]
    assert_nearly_all(trial.agreements(emg_uv))
    assert trial.stream.status == ("decoding", (), (9, 22))


@pytest.mark.parametrize("mains_hz", [50, 60])
def test_mains_that_comes_later_is_removed_or_told_if_it_drowns_all(trial, mains_hz):
    sizes_uv = trial.emg_uv.std() * np.random.default_rng(0).normal(size=(32, 1))
    hum_uv = sizes_uv * np.sin(2 * np.pi * mains_hz * np.arange(8 * FS) / FS)
    assert_nearly_all(trial.agreements(trial.emg_uv + hum_uv, start_s=1))
    trial.decoded(trial.emg_uv + 10 * hum_uv)
    assert trial.stream.status.state == "no signal"


def test_a_unit_that_vanishes_is_lost(trial):
    emg_uv, gone = trial.emg_uv.copy(), trial.sim.units[2]
    for start in trial.truth[2][trial.truth[2] > FS]:
        span = emg_uv[:, start : start + gone.muap_uv.shape[1]]
        span -= gone.muap_uv[:, : span.shape[1]]
    assert_nearly_all(np.delete(trial.agreements(emg_uv), 2))
    assert trial.stream.status == ("decoding", (2,), ())


def test_other_units_or_other_wiring_are_a_misfit(trial):
    other = ma.simulate(GRID, duration_s=8, units=20, seed=5, **HALF_SPACE).recording.emg_uv
    shuffled = np.random.default_rng(0).permutation(trial.emg_uv)
    for emg_uv in (other * trial.emg_uv.std() / other.std(), shuffled, trial.emg_uv[::-1]):
        trial.decoded(emg_uv)
        assert trial.stream.status.state == "misfit"


def test_a_calibration_passes_over_gaps_artefacts_and_dead_channels(trial):
    emg_uv = trial.first.emg_uv.copy()
    emg_uv[:, 3000:3500], emg_uv[3], emg_uv[7] = np.nan, 0, np.nan
    emg_uv[:, 8000:8010] += 1e5
    stream = ma.UnitStream.calibrate(ma.Recording(emg_uv, fs_hz=FS), trial.sim.units)
    assert_nearly_all(agreements(stream.push(trial.emg_uv), trial.truth, 0, 7 * FS))
    assert stream.status.bad_channels == (3, 7)


def test_without_units_it_decomposes_and_max_units_keeps_the_largest():
    options = ALIKE | {"units": 3, "fibres": [300, 100, 300], "lateral_mm": [-5, 0, 5]}
    sim = ma.simulate(ma.Grid.rectangular(8, 2, ied_mm=8), duration_s=5, **HALF_SPACE | options)
    assert ma.UnitStream.calibrate(sim.recording, sim.units, max_units=2).source_units == (0, 2)
    shares = []
    stream = ma.UnitStream.calibrate(sim.recording, progress=lambda share, _: shares.append(share))
    units, samples = np.array(stream.push(sim.recording.emg_uv)).T
    found = [samples[units == unit] for unit in range(stream.unit_count)]
    assert ma.compare_units(sim.units, found, fs_hz=FS).agreement.max(axis=1).min() > 0.9
    assert (shares == sorted(shares), shares[-1]) == (True, 1)


def test_a_unit_that_cannot_be_learnt_is_named_and_stays_silent(trial):
    invented = np.arange(77, LEARNT_S * FS, 211)
    with pytest.warns(ma.RecordingWarning, match="Units 6, 7 "):
        stream = ma.UnitStream.calibrate(trial.first, [*trial.sim.units, invented, []])
    assert {discharge.unit for discharge in stream.push(trial.emg_uv)} == set(range(6))
    assert stream.status.lost_units == (6, 7)


def test_bad_input_is_explained(trial):
    calibrate, first, units = ma.UnitStream.calibrate, trial.first, trial.sim.units
    for call, words in [
        (lambda: calibrate(first.emg_uv, units), "Recording"),
        (lambda: calibrate(ma.Recording(first.emg_uv, fs_hz=500), units), "1 to 20 kHz"),
        (lambda: calibrate(first, []), "no motor units"),
        (lambda: calibrate(first, [[0.1, 0.2]]), "not seconds"),
        (lambda: calibrate(first, 3), "list of trains"),
        (lambda: calibrate(first, units, max_units=0), "max_units"),
        (lambda: calibrate(first.crop(0, 1), units), "needs 2 s"),
        (lambda: calibrate(first, [np.arange(77, LEARNT_S * FS, 211)]), "None of the units"),
        (lambda: trial.stream.push(trial.emg_uv.T), r"block_uv\.T"),
        (lambda: trial.stream.push(trial.emg_uv[:, 0]), "shape"),
        (lambda: ma.UnitStream.from_bytes("text"), "bytes"),
    ]:
        with pytest.raises(ma.InputError, match=words):
            call()
