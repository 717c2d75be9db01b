"""The calibration's file comes back whole, or is refused with the reason."""

import numpy as np
import pytest

import myoarray as ma


@pytest.fixture(scope="module")
def sim():
    return ma.simulate(ma.Grid.linear(8, ied_mm=5), units=3, duration_s=4)


@pytest.fixture(scope="module")
def stream(sim):
    return ma.UnitStream.calibrate(sim.recording, sim.units, max_units=2)


@pytest.fixture
def saved(stream, tmp_path):
    stream.save(tmp_path / "units.npz")
    return tmp_path / "units.npz"


def test_a_stream_is_saved_as_it_was_learnt(sim, stream, tmp_path):
    stream.reset()
    expected = stream.push(sim.recording.emg_uv)
    assert len(expected) > 50
    stream.save(tmp_path / "after.npz")
    loaded = ma.UnitStream.load(tmp_path / "after.npz")
    assert loaded.push(sim.recording.emg_uv) == expected
    assert (loaded.source_units, repr(loaded)) == (stream.source_units, repr(stream))


def test_no_file_is_replaced_unasked_and_the_recording_never(sim, stream, saved, tmp_path):
    with pytest.raises(ma.InputError, match="overwrite"):
        stream.save(saved)
    stream.save(saved, overwrite=True)
    sim.save(trial := tmp_path / "trial.npz")
    with pytest.raises(ma.InputError, match=r"trial\.npz"):
        ma.UnitStream.calibrate(ma.read(trial), sim.units).save(trial, overwrite=True)
    with pytest.raises(ma.InputError, match="no calibration"):
        ma.UnitStream.load(trial)
    assert ma.read(trial).samples == sim.recording.samples


@pytest.mark.parametrize(
    ("name", "change", "words"),
    [
        ("myoarray_unit_stream_version", lambda old: old + 1, "version 2"),
        ("myoarray_unit_stream_version", lambda old: np.array([old, old]), "damaged"),
        ("calibration", lambda old: old + (np.arange(len(old)) == 4), "version 2"),
        ("calibration", lambda old: old ^ (np.arange(len(old)) == 900), "damaged"),
        ("calibration", lambda old: old[:-4], "cut short"),
        ("calibration", lambda old: old.astype(object), "damaged|pickle|object"),
        ("source_units", lambda old: old[:1], "do not match"),
    ],
)
def test_a_changed_file_is_refused(saved, name, change, words):
    with np.load(saved, allow_pickle=False) as file:
        arrays = dict(file)
    np.savez(saved, **arrays | {name: change(arrays[name])})
    with pytest.raises(ma.InputError, match=words):
        ma.UnitStream.load(saved)


def test_damage_anywhere_is_refused_or_harmless(stream, saved):
    whole, chance = saved.read_bytes(), np.random.default_rng(0)
    for at in [*range(0, 500, 5), *range(len(whole) - 500, len(whole), 3)]:
        changed = bytearray(whole)
        changed[at] ^= 1 << chance.integers(8)
        saved.write_bytes(changed if at % 7 else whole[:at])
        try:
            loaded = ma.UnitStream.load(saved)
        except ma.InputError:
            continue
        assert (loaded.to_bytes(), loaded.source_units) == (stream.to_bytes(), stream.source_units)
