"""Recordings as they come: faults, stimuli, several efforts, and real background."""

import numpy as np
import pytest

import myoarray as ma
from myoarray._prepare.prepared import Prepared
from myoarray._units import preparation
from myoarray._units.building import describe_trains
from validation._known import phase_randomised, with_known_units
from validation._muscles import score

GRID = ma.Grid.rectangular(6, 4, ied_mm=8)
CLEAR = {"units": 3, "fibres": 200, "depth_mm": 3, "lateral_mm": [-9, 0, 9]}


def right(units, sim):
    return len(ma.compare_units(units, sim.units, min_agreement=0.95).matches)


def test_clipped_time_is_left_out_and_lowers_the_accuracy():
    sim = ma.simulate(GRID, duration_s=8, **CLEAR)
    emg_uv = sim.recording.emg_uv.copy()
    rail_uv = 1.2 * abs(emg_uv).max()
    emg_uv[:, 8192:10240] = np.clip(300 * emg_uv[:, 8192:10240], -rail_uv, rail_uv)
    units = ma.decompose(ma.Recording(emg_uv, fs_hz=2048), rounds=3)
    assert (len(units), units.bad_channels) == (3, {})
    assert "clipped" in units.cautions[0]
    for unit, scored in zip(units, score(units, [u.discharges for u in sim.units]), strict=True):
        assert not np.any((unit.discharges > 8220) & (unit.discharges < 10210))
        assert unit.accuracy == pytest.approx(scored.agreement, abs=0.04)
        assert 0.75 < unit.accuracy < 0.92


def test_an_artefact_costs_no_channel(data_dir):
    rec = ma.read(data_dir / "recordings/two_arrays/artefact.otb+", channels=range(8))
    assert not ma.decompose(rec, rounds=2).bad_channels


def test_a_stimulator_is_no_unit():
    sim = ma.simulate(GRID, duration_s=6, units=4, stimulation_hz=12, rest_s=0.5)
    units = ma.decompose(sim.recording, rounds=2)
    assert len(units) == 0
    assert "stimulator" in units.cautions[0]


def test_trains_on_a_clock_can_still_be_described():
    sim = ma.simulate(ma.Grid.rectangular(6, 3, ied_mm=8), units=6, stimulation_hz=20, rest_s=0.5)
    trains = [unit.discharges for unit in sim.units]
    units = describe_trains(Prepared(sim.recording), trains, method="given")
    assert [unit.mean_rate_hz for unit in units] == pytest.approx([20] * 6, abs=0.1)
    assert all(np.isfinite(unit.source).all() for unit in units)


@pytest.mark.parametrize("learning_s", [48, 8], ids=["at once", "learnt on excerpts"])
def test_contractions_share_their_units(monkeypatch, learning_s):
    monkeypatch.setattr(preparation, "_LEARNING_S", learning_s)
    monkeypatch.setattr(preparation, "_PART_S", 7)
    sim = ma.simulate(GRID, duration_s=33, efforts=3, rest_s=6, **CLEAR)
    units = ma.decompose(sim.recording, rounds=3)
    assert right(units, sim) == len(units) == 3
    assert min(unit.accuracy for unit in units) > 0.93


@pytest.mark.parametrize(
    ("grid", "settings", "reason"),
    [
        (ma.Grid.linear(3, ied_mm=8), {"contraction_pct": 60}, "too few channels"),
        (GRID, {"contraction_pct": 80, "fat_mm": 15, "snr_db": 30}, "too strong"),
        (GRID, {"contraction_pct": 60, "snr_db": 3}, "too much noise"),
    ],
)
def test_finding_nothing_comes_with_its_reason(grid, settings, reason):
    units = ma.decompose(ma.simulate(grid, duration_s=9, **settings).recording, rounds=2)
    assert len(units) == 0
    assert reason in units.cautions[0]


@pytest.fixture(scope="module")
def plateau(data_dir):
    return ma.read(data_dir / "recordings/vastus_lateralis.mat", start_s=8, stop_s=20)


def test_known_units_in_real_background_state_their_accuracy(data_dir, plateau):
    vendor = ma.load_units(data_dir / "recordings/vastus_lateralis.mat")
    mixed, trains = with_known_units(plateau, vendor, sizes=(1, 0.6, 0.4, 0.25, 0.05))
    units = ma.decompose(mixed, rounds=5)
    matches = ma.compare_units(units, trains).matches
    assert {0, 1} <= {match.second for match in matches if match.agreement > 0.95}
    assert 4 not in {match.second for match in matches}
    assert np.mean([abs(units[m.first].accuracy - m.agreement) for m in matches]) < 0.05


def test_a_real_recording_with_random_phases_gives_no_unit(plateau):
    assert len(ma.decompose(phase_randomised(plateau))) == 0
