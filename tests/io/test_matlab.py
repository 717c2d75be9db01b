"""MAT files of both containers, and other files that hold discharges."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import loadmat

import myoarray as ma
from myoarray._io.choices import Choices
from myoarray._io.reading import read_decomposed
from support.files import cell, noise, otb_export, write_mat5, write_mat73, write_openhdemg

EMG, SOURCES, FORCE = noise(), noise(3, seed=1), np.arange(600.0)
EMPTY = np.zeros((0, 0))


@pytest.fixture(params=[write_mat5, partial(write_mat5, compressed=False), write_mat73])
def save(request, tmp_path):
    return partial(request.param, tmp_path / "trial.mat")


def discharges(decomposed):
    return [times.tolist() for times in decomposed.discharges]


@pytest.mark.parametrize("transposed", [False, True])
def test_a_plain_matrix_with_its_settings(save, transposed):
    matrix = EMG.T if transposed else EMG
    path = save({"trial": {"data": matrix.astype(np.int16), "Fs": 1000.0}, "force": FORCE})
    rec = ma.read(path, channels=[7, 0, 3], start_s=0.2, stop_s=0.5)
    assert_array_equal(rec.emg_uv, EMG[[7, 0, 3], 200:500])
    assert_array_equal(rec.aux["force"], FORCE[200:500])


def test_a_time_vector_gives_the_rate(save):
    assert ma.read(save({"x": EMG, "t": 3 + FORCE / 2048})).fs_hz == 2048


def test_several_matrices_are_groups(save):
    path = save({"left": EMG, "right": SOURCES, "fs": 1000.0, "name": "text"})
    with pytest.raises(ma.InputError, match=r"left \(channels 1-8.*right \(channels 9-11"):
        ma.read(path)
    assert_array_equal(ma.read(path, group="right").emg_uv, SOURCES)
    with pytest.raises(ma.InputError, match="cannot be mixed"):
        ma.read(path, channels=[7, 8])


@pytest.mark.parametrize("transposed", [False, True])
def test_a_matrix_larger_than_the_buffers(save, transposed):
    emg = np.tile(noise(5, 997), 300)
    path = save({"emg": emg.T if transposed else emg})
    rec = ma.read(path, fs_hz=1000, channels=[4, 1], start_s=1.001)
    assert_array_equal(rec.emg_uv, emg[[4, 1], 1001:])


def test_an_export_with_two_grids(save):
    emg = noise(72)
    labels = [f"Biceps - IN 1 - GR10MM0808 ({n})[uV]" for n in range(1, 65)]
    labels += [f"Triceps - IN 2 - SA8_5 ({n})[mV]" for n in range(1, 9)]
    labels += ["Biceps - AUX 1 - AUX Force[mV]", "Decomposition of Triceps - IN 2 - SA8_5 (1)[a.u]"]
    path = save(otb_export([*emg[:64], *emg[64:] / 1000, FORCE, FORCE % 250 == 0], labels))
    assert ma.read(path, group=0).grid == ma.Grid.from_code("GR10MM0808")
    second = read_decomposed(path, Choices())
    assert_allclose(second.recording.emg_uv, emg[64:], rtol=1e-6)
    assert second.recording.channel_numbers == tuple(range(65, 73))
    assert second.recording.grid == ma.Grid.linear(8, ied_mm=5)
    assert list(second.recording.aux) == ["force"]
    assert discharges(second) == [[0, 250, 500]]


def test_an_export_whose_labels_do_not_fit(save):
    with pytest.raises(ma.InputError, match="3 labels"):
        ma.read(save(otb_export(EMG, ["a (1)[uV]"] * 3)))


def test_demuse(save):
    variables = {
        "SIG": cell([EMPTY, *EMG[:5]], (3, 2)),
        "fsamp": 2048.0,
        "IED": 8.0,
        "MUPulses": cell([[1.0, 600.0], [7.0], [30.0, 40.0]]),
        "IPTs": SOURCES,
        "ref_signal": FORCE,
        "discardChannelsVec": np.array([[1.0, 0], [0, 1], [0, 0]]),
    }
    found = read_decomposed(save(variables), Choices())
    assert_array_equal(found.recording.emg_uv, EMG[:5])
    assert_array_equal(found.sources, SOURCES)
    assert found.recording.grid == ma.Grid.from_map([[None, 2], [0, 3], [1, 4]], ied_mm=8)
    assert found.recording.marked_bad == (3,)
    assert discharges(found) == [[0, 599], [6], [29, 39]]
    with pytest.raises(ma.InputError, match="a discharge is not at one of the 600 samples"):
        read_decomposed(save(variables | {"MUPulses": cell([[601.0]])}), Choices())


def test_muedit_prefers_edited_discharges(save):
    emg = noise(36)
    signal = {
        "data": emg,
        "fsamp": 2048.0,
        "gridname": cell(["HD10MM0804", "custom"]),
        "EMGmask": cell([np.zeros((32, 1)), np.array([[0.0], [0], [1], [0]])]),
        "coordinates": cell([EMPTY, np.array([[1.0, 1], [2, 1], [2, 2], [1, 2]])]),
        "IED": [10.0, 4.0],
        "Pulsetrain": cell([SOURCES[:2], SOURCES[2:]]),
        "Dischargetimes": cell([[1.0, 2.0], [5.0, 6.0], [3.0, 4.0], EMPTY], (2, 2)),
        "path": FORCE,
    }
    path = save({"signal": signal})
    first, second = (read_decomposed(path, Choices(group=group)) for group in (0, 1))
    assert (discharges(first), discharges(second)) == ([[0, 1], [2, 3]], [[4, 5]])
    assert first.recording.grid.code == "HD10MM0804"
    assert second.recording.grid == ma.Grid.from_map([[0, 3], [1, 2]], ied_mm=4)
    assert second.recording.marked_bad == (2,)
    assert_array_equal(second.recording.emg_uv, emg[32:])
    assert_array_equal(second.recording.aux["force"], FORCE)

    edition = signal | {"Dischargetimes": cell([EMPTY, EMPTY, [9.0, 99.0], EMPTY], (2, 2))}
    edited = read_decomposed(save({"signal": signal, "edition": edition}), Choices())
    assert discharges(edited) == [[8, 98]]
    assert_array_equal(edited.sources, SOURCES[1:2])


@pytest.mark.parametrize("packed", [False, True])
def test_openhdemg_in_a_span(tmp_path, packed):
    path = write_openhdemg(tmp_path / "a.json", EMG, FORCE, SOURCES, [[0, 300], [], [599]], packed)
    found = read_decomposed(path, Choices(start_s=0.125))
    assert_array_equal(found.recording.emg_uv, EMG[:, 256:])
    assert_array_equal(found.recording.aux["force"], FORCE[256:])
    assert_array_equal(found.sources, SOURCES[:, 256:])
    assert discharges(found) == [[44], [], [343]]


def test_a_file_without_units(save):
    with pytest.raises(ma.InputError, match="no motor units"):
        read_decomposed(save({"x": EMG}), Choices(fs_hz=1000))


def test_the_real_export(data_dir):
    path = data_dir / "recordings/vastus_lateralis.mat"
    found, stored = read_decomposed(path, Choices()), loadmat(path)["Data"][0, 0].T
    rec = found.recording
    assert_array_equal(rec.emg_uv, stored[:64])
    assert_array_equal(rec.aux["force"], stored[74])
    assert (rec.fs_hz, rec.grid, list(rec.aux)) == (
        2048,
        ma.Grid.from_code("GR08MM1305"),
        ["force"],
    )
    for times, firings in zip(found.discharges, stored[64:69], strict=True):
        assert_array_equal(times, np.flatnonzero(firings) - 8)  # the vendor's extension factor


def test_a_real_plain_matrix(data_dir):
    path = data_dir / "recordings/biceps_6kg.mat"
    rec = ma.read(path, fs_hz=2048, unit="mV")
    assert_allclose(rec.emg_uv, 1000 * loadmat(path)["data"], rtol=2e-7)


def test_a_real_export_without_emg(data_dir):
    with pytest.raises(ma.InputError, match=r"no EMG.*acquired data"):
        ma.read(data_dir / "formats/mat/force_only_export.mat")


def test_two_traces_of_force_are_both_kept(save):
    signal = {"data": EMG, "fsamp": 2048.0, "path": FORCE}
    signal |= {"auxiliary": -FORCE[None], "auxiliaryname": cell(["Force"])}
    aux = ma.read(save({"signal": signal})).aux
    assert_array_equal([aux["force"], aux["force (2)"]], [FORCE, -FORCE])
