import csv
import dataclasses
import io
import json
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.io import loadmat

import myoarray as ma
from support.units import ODD_SETS, assert_same_units, known_units

odd_sets = pytest.mark.parametrize("chosen", ODD_SETS.values(), ids=ODD_SETS)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("units") / "units.npz"
    known_units()[1].save(path)
    return path


def changed(saved, path, description=None, **arrays):
    with np.load(saved) as file:
        members = dict(file)
    text = json.dumps(json.loads(members["description"].tobytes()) | (description or {}))
    np.savez(path, **members | {"description": np.frombuffer(text.encode(), np.uint8)} | arrays)
    return path


@odd_sets
@pytest.mark.parametrize("with_grid", [True, False])
def test_saved_units_come_back_the_same(tmp_path, chosen, with_grid):
    _, units = known_units(chosen, with_grid=with_grid)
    units.save(tmp_path / "any name")
    assert_same_units(ma.load_units(tmp_path / "any name"), units)


def test_units_without_a_source_come_back_so(tmp_path):
    _, units = known_units()
    units = dataclasses.replace(
        units, _units=(dataclasses.replace(units[0], source=None), units[1])
    )
    units.save(tmp_path / "units.npz")
    assert_same_units(ma.load_units(tmp_path / "units.npz"), units)


def test_a_file_is_replaced_only_on_request(tmp_path):
    _, units = known_units()
    units.save(tmp_path / "units.npz")
    with pytest.raises(ma.InputError, match="overwrite"):
        units[:1].save(tmp_path / "units.npz")
    assert len(ma.load_units(tmp_path / "units.npz")) == 3
    units[:1].save(tmp_path / "units.npz", overwrite=True)
    assert len(ma.load_units(tmp_path / "units.npz")) == 1


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"myoarray_units_version": 3}, "version 3.*Upgrade"),
        ({"sil": np.array([{}, {}, {}])}, "sil has the wrong type"),
        ({"muap_uv": np.zeros(3, np.float32)}, "muap_uv has the wrong"),
        ({"description": {"samples": 100}}, "outside the recording"),
        ({"description": {"samples": 10**15}}, "over the limit"),
        ({"description": {"fs_hz": 0}}, "fs_hz"),
        ({"description": {"bad_channels": [[32, "flat"]]}}, "damaged"),
    ],
)
def test_a_contradictory_file_is_refused(saved, tmp_path, change, message):
    with pytest.raises(ma.InputError, match=message):
        ma.load_units(changed(saved, tmp_path / "changed.npz", **change))


def test_a_size_in_a_header_is_not_believed(saved, tmp_path):
    header = io.BytesIO()
    layout = {"descr": "|u1", "fortran_order": False, "shape": (2**50,)}
    np.lib.format.write_array_header_1_0(header, layout)
    with zipfile.ZipFile(saved) as old, zipfile.ZipFile(tmp_path / "huge.npz", "w") as new:
        for name in old.namelist():
            new.writestr(name, header.getvalue() if name == "description.npy" else old.read(name))
    with pytest.raises(ma.InputError, match="wrong type or size"):
        ma.load_units(tmp_path / "huge.npz")


json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=5,
)


@given(st.data())
def test_any_description_gives_units_or_an_input_error(saved, data):
    with np.load(saved) as file:
        description = json.loads(file["description"].tobytes())
    part = data.draw(st.sampled_from([description, description["grid"], description["units"][0]]))
    part[data.draw(st.sampled_from(sorted(part)))] = data.draw(json_values)
    try:
        units = ma.load_units(changed(saved, saved.with_name("fuzzed.npz"), description))
    except ma.InputError:
        return
    assert all(unit.muap_uv.shape == (32, len(units.muap_time_s)) for unit in units)


@pytest.mark.parametrize("share", [0, 0.001, 0.5, 0.999])
def test_a_file_cut_short_is_refused(saved, tmp_path, share):
    data = saved.read_bytes()
    (tmp_path / "cut.npz").write_bytes(data[: int(share * len(data))])
    with pytest.raises(ma.InputError, match=r"cut\.npz"):
        ma.load_units(tmp_path / "cut.npz")


def test_a_recording_without_units_says_so(tmp_path):
    np.save(tmp_path / "emg.npy", np.ones((4, 100)))
    with pytest.raises(ma.InputError, match="no motor units"):
        ma.load_units(tmp_path / "emg.npy")


@odd_sets
def test_events_table_lists_every_discharge_in_order_of_time(tmp_path, chosen):
    _, units = known_units(chosen)
    units.save(tmp_path / "sub-1_events.tsv", format="bids")
    with (tmp_path / "sub-1_events.tsv").open(newline="") as file:
        reader = csv.DictReader(file, delimiter="\t")
        rows = list(reader)
    assert reader.fieldnames == [
        "onset",
        "duration",
        "sample",
        "unit_id",
        "event_type",
        "accuracy",
        "doubt",
    ]
    assert reader.fieldnames == list(json.loads((tmp_path / "sub-1_events.json").read_text()))
    assert [float(row["onset"]) * 2048 for row in rows] == sorted(int(r["sample"]) for r in rows)
    for index, unit in enumerate(units):
        listed = [int(row["sample"]) for row in rows if row["unit_id"] == str(index)]
        assert listed == unit.discharges.tolist()


def test_muedit_file_has_the_fields_and_counting_of_its_editor(tmp_path):
    rec, units = known_units(ODD_SETS["one silent"])
    units.save(tmp_path / "a.mat", format="muedit", recording=rec)
    file = loadmat(tmp_path / "a.mat")
    signal = file["signal"][0, 0]
    assert "parameters" in file
    np.testing.assert_array_equal(signal["data"], rec.emg_uv)
    assert signal["Pulsetrain"][0, 0].shape == (3, rec.samples)
    assert signal["target"].shape == (1, rec.samples)
    assert np.argwhere(signal["EMGmask"][0, 0]).tolist() == [[5, 0]]
    for cell, unit in zip(signal["Dischargetimes"][0], units, strict=True):
        assert cell.dtype == np.float64
        assert cell.ravel().tolist() == (unit.discharges + 1).tolist()


@pytest.mark.filterwarnings("ignore:.*marked bad")
@pytest.mark.parametrize(("format", "name"), [("openhdemg", "a.json"), ("muedit", "a.mat")])
@pytest.mark.parametrize("with_grid", [True, False])
@pytest.mark.parametrize("chosen", [[0], [0, None, 2]])
def test_exports_load_again_with_waveforms(tmp_path, chosen, with_grid, format, name):
    rec, units = known_units(chosen, with_grid=with_grid)
    units.save(tmp_path / name, format=format, recording=rec)
    loaded = ma.load_units(tmp_path / name, grid=rec.grid)
    # In MUedit's files an empty cell is padding, not a unit.
    expected = [unit for unit in units if len(unit.discharges) or format != "muedit"]
    for back, unit in zip(loaded, expected, strict=True):
        np.testing.assert_array_equal(back.discharges, unit.discharges)
        np.testing.assert_allclose(back.sil, unit.sil, atol=1e-4)
        np.testing.assert_allclose(back.recruitment_force, unit.recruitment_force, atol=1e-4)
        if len(unit.discharges):
            assert np.corrcoef(back.muap_uv[10], unit.muap_uv[10])[0, 1] > 0.9


def test_a_muedit_file_of_no_units_comes_with_a_warning(tmp_path):
    rec, units = known_units([])
    with pytest.warns(ma.RecordingWarning, match="MUedit cannot show"):
        units.save(tmp_path / "a.mat", format="muedit", recording=rec)
    assert loadmat(tmp_path / "a.mat")["signal"][0, 0]["Dischargetimes"].shape == (1, 0)


@pytest.mark.parametrize(
    ("name", "format", "message"),
    [
        ("a.json", "openhdemg", "recording="),
        ("a_edited.mat", "muedit", "'edited'"),
        ("a.json", "bids", "events.tsv"),
        ("a.csv", "csv", "format must be"),
    ],
)
def test_an_export_that_cannot_work_writes_nothing(tmp_path, name, format, message):
    with pytest.raises(ma.InputError, match=message):
        known_units()[1].save(tmp_path / name, format=format)
    assert not list(tmp_path.iterdir())


def test_an_export_refuses_another_recording(tmp_path):
    rec, units = known_units()
    with pytest.raises(ma.InputError, match="recording that was decomposed"):
        units.save(tmp_path / "a.mat", format="muedit", recording=rec.crop(0, 1))


def test_vendor_units_get_their_reference_velocities(data_dir):
    units = ma.load_units(data_dir / "recordings/vastus_lateralis.mat")
    assert [len(unit.discharges) for unit in units] == [137, 154, 197, 293, 292]
    np.testing.assert_allclose([u.cv_m_s for u in units[2:]], [3.85, 3.9, 3.75], atol=0.2)
