import math

import numpy as np
import pytest

import myoarray as ma
from myoarray._units.building import build_units

FS_HZ = 2000
SAMPLES = 20_000


def build(trains, sources=None, emg=None, **recording):
    emg = np.zeros((2, SAMPLES), np.float32) if emg is None else emg
    rec = ma.Recording(emg, fs_hz=FS_HZ, **recording)
    trains = [np.asarray(train, dtype=np.int64) for train in trains]
    sources = sources or [None] * len(trains)
    return build_units(rec, rec.emg_uv, trains, sources, method="test", bad_channels={})


def test_waveform_is_the_mean_of_the_whole_windows():
    emg = np.random.default_rng(0).normal(size=(3, SAMPLES)).astype(np.float32)
    train = np.arange(10, SAMPLES, 23)
    units = build([train], emg=emg)
    windows = [emg[:, n - 50 : n + 51] for n in train if 50 <= n < SAMPLES - 50]
    np.testing.assert_allclose(units[0].muap_uv, np.mean(windows, axis=0), atol=1e-6)
    np.testing.assert_allclose(units.muap_time_s[[0, 50, -1]], [-0.025, 0, 0.025])


def test_rate_and_forces_ignore_pauses_and_stray_discharges():
    train = [100, 5000, 5180, 5400, 9000, 9180, 9400, 19_000]
    (unit,) = build([train], aux={"force": np.arange(SAMPLES) / 100})
    assert unit.mean_rate_hz == pytest.approx(10)
    assert unit.interval_cov == pytest.approx(math.sqrt(4 * 400 / 3) / 200)
    assert (unit.recruitment_force, unit.derecruitment_force) == (50, 94)


def test_sil_and_pnr_have_their_closed_forms():
    train = np.arange(100, 19_900, 100)
    source = np.tile(np.float32([0.3, -0.9]), SAMPLES // 2)
    source[train] = np.tile([2.4, 3.6], len(train) // 2)
    (unit,) = build([train], [source])
    assert unit.source[train].mean() == pytest.approx(1)
    assert unit.sil == pytest.approx(1 - 0.2**2 / (0.2**2 + 0.9**2))
    assert unit.pnr_db == pytest.approx(10 * math.log10(1.04 / 0.01), abs=1e-4)


@pytest.mark.parametrize("train", [[], [0], [SAMPLES - 1]])
def test_a_unit_with_next_to_no_discharges_has_no_measures(train):
    (unit,) = build([train], [np.ones(SAMPLES, np.float32)], aux={"force": np.ones(SAMPLES)})
    measures = unit.sil, unit.pnr_db, unit.mean_rate_hz, unit.recruitment_force, unit.cv_m_s
    assert np.isnan(measures).all()
    assert unit.cv_reason
    assert not unit.muap_uv.any()


def test_units_are_a_sequence():
    units = build([[1], [2], [3]])
    assert [unit.discharges[0] for unit in units[::-2]] == [3, 1]
    units = ma.MotorUnits._of(units)
    assert isinstance(units[:0], ma.MotorUnits)
    assert repr(units) == "MotorUnits(3 in 10 s, 0 candidates rejected)"


def test_spans_of_one_recording_are_compared_on_its_clock():
    train = np.cumsum(np.random.default_rng(0).integers(150, 250, 50))
    comparison = ma.compare_units(build([train + 4000]), build([train], start_s=2))
    assert comparison.matches == ((0, 0, 1, 0),)
