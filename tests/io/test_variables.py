"""Which variables of a MAT, HDF5 or NumPy file are the EMG, and what the others say of it."""

from functools import partial

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import myoarray as ma
from support.files import cell, noise, write_mat5, write_mat73

EMG, RAMP = noise(12), np.arange(600.0)


def write_npz(path, variables):
    with path.open("wb") as file:
        np.savez_compressed(file, **variables)
    return path


@pytest.fixture(params=[write_mat5, write_mat73, write_npz])
def save(request, tmp_path):
    return partial(request.param, tmp_path / "trial")


@pytest.mark.parametrize(
    "settings",
    [
        {"fs": 1000, "fs_emg": 2000},
        {"EMGSamplingRate": 2000, "forceSamplingRate": 1000, "force": RAMP},
        {"data_fs": np.full(12, 2000), "notch_freq": 50},
        {"SampleRate": "2000 Hz"},
        {"freq": 60, "time_ms": RAMP / 2},
    ],
)
def test_the_rate_that_belongs_to_the_emg(save, settings):
    assert ma.read(save({"data": EMG} | settings)).fs_hz == 2000


@pytest.mark.parametrize("other", [{"srate": 1000}, {"t": RAMP / 1000}])
def test_rates_that_disagree(save, other):
    with pytest.raises(ma.InputError, match=r"fs says 2000 Hz and .* 1000 Hz.*--fs-hz"):
        ma.read(save({"data": EMG, "fs": 2000} | other))


def test_a_rate_that_is_named_for_nothing_is_reported(save):
    with pytest.warns(ma.RecordingWarning, match="fs_new names another rate, 1000 Hz"):
        ma.read(save({"data": EMG, "fs": 2000, "fs_new": 1000}))


def test_a_force_at_its_own_rate(save):
    variables = {"emg": EMG, "fs_emg": 2000, "force": RAMP[::2]}
    assert_allclose(ma.read(save(variables | {"fs": 1000})).aux["force"][:-1], RAMP[:-1])
    with pytest.warns(ma.RecordingWarning, match="force is left out"):
        assert not ma.read(save(variables)).aux


def test_vectors_are_channels_in_the_order_of_their_numbers(save):
    vectors = dict(sorted((f"ch{n}", x) for n, x in enumerate(EMG, 1)))
    rec = ma.read(save(vectors | {"fs": 1000, "trigger": RAMP}))
    assert_array_equal(rec.emg_uv, EMG)
    assert list(rec.aux) == ["trigger"]
    assert_array_equal(ma.read(save(vectors), fs_hz=1000, group="ch1").emg_uv, EMG[:1])


def test_vectors_beside_a_matrix_do_not_rival_it(save):
    trains = {f"mu{n}": x for n, x in enumerate(EMG[:5])}
    assert_array_equal(ma.read(save({"data": EMG} | trains), fs_hz=1000).emg_uv, EMG)


@pytest.mark.parametrize("write", [write_mat5, write_mat73])
def test_labels_and_units_of_columns(tmp_path, write):
    variables = {
        "data": np.vstack([EMG[0] / 1000, EMG[1], EMG[2]]),
        "labels": cell(["a", "b", "Force"]),
        "units": cell(["mV", "uV", "N"]),
    }
    rec = ma.read(write(tmp_path / "a.mat", variables), fs_hz=1000)
    assert_allclose(rec.emg_uv, EMG[:2], rtol=1e-6)
    assert_array_equal(rec.aux["force"], EMG[2])


def test_a_struct_for_each_channel(tmp_path):
    about = {"interval": 0.0005, "units": "mV"}
    structs = {f"a_Ch{n}": about | {"values": x[: 600 - n % 2] / 1000} for n, x in enumerate(EMG)}
    with pytest.warns(ma.RecordingWarning, match="Taking 2000 Hz"):
        rec = ma.read(write_mat5(tmp_path / "a.mat", structs))
    assert_allclose(rec.emg_uv, EMG[:, :599], rtol=1e-6)


def test_a_struct_for_each_device(tmp_path):
    slow = {"force": {"data": RAMP[::2], "fs": 1000}, "acc": {"data": EMG[:3, ::2], "fs": 1000}}
    rec = ma.read(write_mat5(tmp_path / "a.mat", {"emg": {"data": EMG, "fs": 2000}} | slow))
    assert_array_equal(rec.emg_uv, EMG)
    assert_allclose(rec.aux["force"][:-1], RAMP[:-1])
    with pytest.warns(ma.RecordingWarning, match=r"Taking 2000 Hz, from its variable setup\.fs"):
        ma.read(write_mat5(tmp_path / "a.mat", {"x": EMG, "setup": {"fs": 2000}}))


def test_attributes_of_hdf5(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.attrs["sampling_rate"] = 2000
        file["s1/emg"] = EMG.T / 1000
        file["s1/emg"].attrs["unit"] = "mV"
    rec = ma.read(tmp_path / "a.h5")
    assert_allclose(rec.emg_uv, EMG, rtol=1e-6)
    assert rec.fs_hz == 2000


@pytest.mark.parametrize("name", ["emg_rms", "EMGEnvelope", "acc"])
def test_what_is_derived_or_auxiliary_is_read_only_on_request(save, name):
    path = save({"data": EMG, name: EMG[:3, ::4], "fs": 1000})
    assert_array_equal(ma.read(path).emg_uv, EMG)
    assert_array_equal(ma.read(path, group=name).emg_uv, EMG[:3, ::4])


def test_three_dimensions_are_named(save):
    variables = {"trials": EMG.reshape(3, 4, 600), "fs": 1000}
    with pytest.raises(ma.InputError, match=r"trials is an array of 3 dimensions \(3 x 4 x 600"):
        ma.read(save(variables))
    with pytest.warns(ma.RecordingWarning, match="trials is not read"):
        ma.read(save(variables | {"first": EMG[:4]}))


@pytest.mark.parametrize("write", [write_mat5, write_npz])
def test_a_neighbour_of_zeros_does_not_condemn_the_file(tmp_path, monkeypatch, write):
    monkeypatch.setattr("myoarray._io.limits.FREE_EXPANSION_BYTES", 10**5)
    path = write(tmp_path / "a", {"data": EMG[None], "spikes": np.zeros((900, 600))})
    assert_array_equal(ma.read(path, fs_hz=1000).emg_uv, EMG)


def test_a_column_keeps_its_number_beside_a_time_column(save):
    path = save({"data": np.vstack([RAMP / 1000, EMG])})
    assert_array_equal(ma.read(path, channels=range(1, 13)).emg_uv, EMG)
