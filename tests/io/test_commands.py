"""info and convert."""

import json
from dataclasses import replace

import edfio
import numpy as np
import pytest
from numpy.testing import assert_allclose

import myoarray as ma
from myoarray._io.npz import write_npz
from support.files import noise, write_edf, write_mat5

ODD_LABELS = ["=go", "n/a", "", '"a\tb\n', "a\tb", "a b"]
GRIDS = [
    None,
    ma.Grid.from_code("GR08MM1305"),
    ma.Grid.rectangular(3, 7, ied_mm=2.54),
    ma.Grid.circular(16, diameter_mm=14),
]


def test_info_counts_from_one_and_removes_the_mean(cli, tmp_path):
    emg = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=3, mains_uv=40).recording.emg_uv + 900
    emg[5] = 0
    emg[2, 100] = np.nan
    np.save(tmp_path / "a.npy", emg / 1000)
    options = ("--fs-hz", 2048, "--unit", "mV", "--ied-mm", 5, "--channels", "8-2")
    facts = cli("info", tmp_path / "a.npy", *options, "--json").json
    assert (facts["channels"], facts["samples"], facts["fs_hz"]) == (7, 6144, 2048)
    assert_allclose(facts["rms_uv"], np.nanstd(emg[:0:-1], axis=1), rtol=1e-5)
    assert facts["grid"]["channel_map"] == [[n] for n in range(8, 1, -1)]
    assert (facts["bad_channels"]["6"], facts["mains_hz"]) == ("flat", 50)
    assert "6 flat" in cli("info", tmp_path / "a.npy", *options).out


def test_info_lists_groups_and_an_option_picks_one(cli, tmp_path):
    path = write_mat5(tmp_path / "a.mat", {"left": noise(8), "right": noise(3), "fs": 2000})
    assert [g["channels"] for g in cli("info", path, "--json").json["groups"]] == [8, 3]
    assert "9-11" in cli("info", path).out
    for choice in (("--group", 2), ("--group", "right"), ("--channels", "9-11")):
        assert cli("info", path, *choice, "--json").json["group"] == "right"
    outcome = cli("convert", path, "-o", tmp_path / "b.npz")
    assert (outcome.status, "--group" in outcome.err) == (2, True)


@pytest.mark.parametrize("name", ["b.npz", "b.bdf", "sub-1_task-a_emg.bdf"])
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize(
    ("fs_hz", "samples", "montage"),
    [(2048, 2560, "monopolar"), (1259.259, 1777, "single_differential")],
)
def test_what_convert_writes_reads_back(cli, tmp_path, name, grid, fs_hz, samples, montage):
    channels = grid.channels if grid else 3
    original = ma.Recording(
        noise(channels, samples) * 1.37,
        fs_hz=fs_hz,
        grid=grid,
        montage=montage,
        aux={"force": np.arange(samples) / 100, "=Knöchel\twinkel, a long name": np.ones(samples)},
        start_s=1.5,
        channel_numbers=tuple(range(channels + 8, 8, -1)),
        marked_bad=(1,),
        markers=[ma.Marker(1.75, "h\u00e4lt", 0.5), *(ma.Marker(2, text) for text in ODD_LABELS)],
    )
    write_npz(tmp_path / "a.npz", original)
    assert cli("convert", tmp_path / "a.npz", "-o", tmp_path / name).status == 0
    copy = ma.read(tmp_path / name)
    assert_allclose(copy.emg_uv, original.emg_uv, atol=1e-4)
    assert list(copy.aux) == list(original.aux)
    assert_allclose(copy.aux["force"], original.aux["force"], atol=1e-5)
    for field in ("fs_hz", "grid", "montage", "start_s", "channel_numbers", "marked_bad"):
        assert getattr(copy, field) == getattr(original, field)
    assert copy.markers == original.markers


@pytest.mark.parametrize("montage", ["monopolar", "single_differential"])
def test_the_bids_fields_alone_give_the_geometry(cli, tmp_path, montage):
    original = ma.Recording(noise(64, 2560), fs_hz=2048, grid=GRIDS[1], montage=montage)
    write_npz(tmp_path / "a.npz", original)
    cli("convert", tmp_path / "a.npz", "-o", tmp_path / "b.bdf")
    settings = json.loads((tmp_path / "b_emg.json").read_text())
    del settings["Myoarray"]
    (tmp_path / "b_emg.json").write_text(json.dumps(settings))
    copy = ma.read(tmp_path / "b.bdf")
    assert (copy.grid, copy.montage) == (replace(original.grid, code=None), montage)
    assert_allclose(
        edfio.read_bdf(tmp_path / "b.bdf").signals[9].data, original.emg_uv[9], atol=1e-4
    )


def test_bdf_reports_what_it_cannot_hold(cli, tmp_path):
    emg = noise()
    emg[1, 5] = np.nan
    np.save(tmp_path / "a.npy", emg)
    outcome = cli("convert", tmp_path / "a.npy", "--fs-hz", 1000, "-o", tmp_path / "b.bdf")
    assert "marked bad in EMG2" in outcome.err
    assert ma.read(tmp_path / "b.bdf").marked_bad == (1,)


def test_bdf_keeps_a_gap_of_all_channels_without_spoiling_them(cli, tmp_path):
    emg = noise()
    emg[:, 100:130] = emg[:, -1:] = np.nan
    write_npz(tmp_path / "a.npz", ma.Recording(emg, fs_hz=2048, start_s=3))
    assert cli("convert", tmp_path / "a.npz", "-o", tmp_path / "b.bdf").status == 0
    with pytest.warns(ma.RecordingWarning, match="31 samples as not recorded"):
        copy = ma.read(tmp_path / "b.bdf", start_s=3 + 110 / 2048)
    assert_allclose(copy.emg_uv, emg[:, 110:], atol=1e-4)
    assert (copy.marked_bad, copy.markers) == ((), ())


def test_convert_writes_all_files_or_none(cli, tmp_path):
    np.save(tmp_path / "a.npy", noise())
    (tmp_path / "b_channels.tsv").write_text("mine")
    command = ("convert", tmp_path / "a.npy", "--fs-hz", 1000, "-o")
    assert cli(*command, tmp_path / "b.bdf").status == cli(*command, tmp_path / "b.x").status == 2
    assert {path.name for path in tmp_path.iterdir()} == {"a.npy", "b_channels.tsv"}
    assert cli(*command, tmp_path / "b.bdf", "--overwrite").status == 0


def outputs_of_every_command(cli, recording, folder):
    folder.mkdir()
    runs = [
        ("info",),
        ("info", "--json"),
        ("cv",),
        ("cv", "--json"),
        ("cv", "-o", folder / "a.csv"),
    ]
    runs += [("convert", "-o", folder / name) for name in ("a.bdf", "a.npz")]
    runs += [("report", "-o", folder / "a.html"), ("decompose", "-o", folder / "units.npz")]
    runs += [("distribution",), ("batch", "-o", folder / "batch")]
    runs += [("monopolar", "--montage", "single_differential", "-o", folder / "m.npz")]
    reading = ("--ied-mm", 5, "--stop-s", 2)
    outcomes = [cli(name, recording, *reading, *options) for name, *options in runs]
    assert [outcome.err for outcome in outcomes if "Usage" in outcome.err] == []
    written = [path.read_bytes() for path in folder.rglob("*") if path.is_file()]
    assert len(written) > 6
    return b"".join(written + [(outcome.out + outcome.err).encode() for outcome in outcomes])


def test_personal_fields_of_an_edf_reach_no_output(cli, tmp_path):
    path = write_edf(tmp_path / "a.edf", [("e", 2048, x, "uV") for x in noise(8, 4096)])
    assert b"PRIVATE-" in path.read_bytes()
    assert b"PRIVATE" not in outputs_of_every_command(cli, path, tmp_path / "out")


def test_personal_fields_of_an_otb_reach_no_output(cli, data_dir, tmp_path):
    path = data_dir / "formats/otb/rest.otb+"
    assert b"PRIVATE-" in path.read_bytes()
    output = outputs_of_every_command(cli, path, tmp_path / "out")
    assert b"PRIVATE" not in output
    assert "PRIVATE".encode("utf-32-le") not in output
