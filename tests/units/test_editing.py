"""Corrections, on true trains that are spoilt on purpose."""

import gc

import numpy as np
import pytest

import myoarray as ma
from myoarray._prepare.prepared import Prepared
from myoarray._units import reassessment
from myoarray._units.building import describe_trains
from support.units import assert_same_units


@pytest.fixture(scope="module")
def sim():
    grid = ma.Grid.rectangular(8, 3, ied_mm=8)
    return ma.simulate(grid, duration_s=6, units=3, depth_mm=3, lateral_mm=[-7, 0, 7], seed=1)


def described(sim, trains):
    return ma.MotorUnits._of(describe_trains(Prepared(sim.recording), trains, method="stored"))


@pytest.fixture(scope="module")
def units(sim):
    return described(sim, [unit.discharges + 10 for unit in sim.units])


def test_spoiling_lowers_the_accuracy_and_mending_restores_it(sim, units):
    true = units[1].discharges
    missed, false = true[5:-5:8], true[9:-5:8] + 90
    spoilt = units.edit(sim.recording, remove={1: missed}, add={1: false})
    assert spoilt[1].discharges.tolist() == sorted({*true, *false} - {*missed})
    agreement = (len(true) - len(missed)) / (len(true) + len(false))
    assert spoilt[1].accuracy == pytest.approx(agreement, abs=0.05)
    assert set(false) <= set(spoilt[1].doubtful)
    assert spoilt[1].interval_cov > 1.5 * units[1].interval_cov
    assert abs(spoilt[1].muap_uv).max() < 0.95 * abs(units[1].muap_uv).max()
    assert spoilt[0] is units[0]

    mended = spoilt.edit(sim.recording, add={1: missed}, remove={1: false})
    np.testing.assert_array_equal(mended[1].discharges, true)
    np.testing.assert_array_equal(mended[1].muap_uv, units[1].muap_uv)
    assert mended[1].cv_m_s == pytest.approx(units[1].cv_m_s, abs=1e-6)
    assert mended[1].accuracy == pytest.approx(units[1].accuracy, abs=0.01)


@pytest.mark.parametrize("overlap", [0, 5, 40])
def test_joining_aligns_two_trains_of_one_unit(sim, units, overlap):
    true, half = units[0].discharges, len(units[0].discharges) // 2
    split = described(sim, [units[1].discharges, true[: half + overlap], true[half:] + 7])
    joined = split.edit(sim.recording, join=[(1, 2)])
    assert len(joined) == 2
    np.testing.assert_array_equal(joined[1].discharges, true)
    assert joined[1].accuracy > 0.95


def test_dropping_a_duplicate_has_its_twin_judged_anew(sim, units):
    twins = described(sim, [units[0].discharges, units[0].discharges[2:], units[1].discharges])
    single = twins.edit(sim.recording, drop=[1])
    assert single[1] is twins[2]
    assert single[0] is not twins[0]
    assert single[0].accuracy == pytest.approx(units[0].accuracy, abs=0.01)


def test_the_saved_log_replays_to_the_same_discharges(sim, units, tmp_path):
    edited = units.edit(sim.recording, add={np.int64(2): np.array([5.0, 900])}, drop=[0])
    edited = edited.edit(sim.recording, remove={1: [900]}, join=[(0, 1)])
    edited.save(tmp_path / "edited.npz")
    loaded = ma.load_units(tmp_path / "edited.npz")
    assert_same_units(loaded, edited)
    assert loaded.edits[0] == {"add": {2: [5, 900]}, "remove": {}, "drop": [0], "join": []}
    replayed = units
    for entry in loaded.edits:
        replayed = replayed.edit(sim.recording, **entry)
    assert [u.discharges.tolist() for u in replayed] == [u.discharges.tolist() for u in edited]
    assert units.edits == ()


def test_a_unit_can_be_emptied_and_all_can_be_dropped(sim, units):
    emptied = units.edit(sim.recording, remove={0: units[0].discharges, 1: units[1].discharges[1:]})
    assert [len(unit.discharges) for unit in emptied][:2] == [0, 1]
    assert np.isnan([emptied[0].accuracy, emptied[1].accuracy]).all()
    assert len(emptied.edit(sim.recording, drop=range(3))) == 0


def test_what_is_kept_between_edits_follows_the_recording(sim, units):
    emg_uv = sim.recording.emg_uv.copy()
    rec = ma.Recording(emg_uv, fs_hz=2048, grid=sim.recording.grid)
    before = units.edit(rec, add={0: [3]})
    emg_uv *= 2
    after = units.edit(rec, add={0: [3]})
    np.testing.assert_allclose(after[0].muap_uv, 2 * before[0].muap_uv, atol=1e-3)
    del rec
    gc.collect()
    assert not reassessment._LAST


@pytest.mark.parametrize("format", ["openhdemg", "muedit"])
def test_units_from_another_editor_get_an_accuracy(sim, units, format, tmp_path):
    path = tmp_path / ("units.json" if format == "openhdemg" else "units.mat")
    spoilt = units.edit(sim.recording, remove={1: units[1].discharges[2::4]})
    spoilt.save(path, format=format, recording=sim.recording)
    assert [unit.accuracy for unit in ma.load_units(path)] == pytest.approx([1, 0.75, 1], abs=0.06)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        ({"add": {3: [10]}}, "some of the 3 units"),
        ({"drop": [-1]}, "some of the 3 units"),
        ({"drop": 1}, "is a list"),
        ({"add": {0: [1.25]}}, "not seconds"),
        ({"add": {0: ["x"]}}, "not seconds"),
        ({"add": [10]}, "must map units"),
        ({"add": {0: [10**7]}}, "outside the recording"),
        ({"remove": {0: [0]}}, "no discharge at sample 0. The nearest is"),
        ({"join": (0, 1)}, "groups of two or more"),
        ({"join": [(0,)]}, "groups of two or more"),
        ({"join": [(0, 1)], "drop": [1]}, "Unit 1 stands twice"),
    ],
)
def test_a_bad_edit_is_named(sim, units, edit, message):
    with pytest.raises(ma.InputError, match=message):
        units.edit(sim.recording, **edit)


def test_another_recording_is_refused(sim, units):
    with pytest.raises(ma.InputError, match="recording that was decomposed"):
        units.edit(sim.recording.crop(1), drop=[0])
    another = ma.Recording(np.roll(sim.recording.emg_uv, 3000, axis=1), fs_hz=2048)
    with pytest.raises(ma.InputError, match="does not hold these units"):
        units.edit(another, add={0: [3]})
    with pytest.raises(ma.InputError, match="does not hold these units"):
        ma.firing_measures(units, another)
