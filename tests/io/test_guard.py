"""No output harms an input."""

import os
import shutil

import edfio
import numpy as np
import pytest

import myoarray as ma
from myoarray._cli.main import all_commands
from myoarray._io.npz import write_npz
from support.files import noise

READ = ("--fs-hz", 2048, "--ied-mm", 5)
# A format is known by its content, so an input can have any name that an output may have.
WRITERS = {
    "cv": ("-o", ".csv"),
    "distribution": ("-o", ".csv"),
    "report": ("-o", ".html"),
    "convert": ("-o", ".npz"),
    "monopolar": ("-o", ".npz"),
    "decompose": ("-o", ".npz"),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def save_samples(name):
    with open(name, "wb") as file:  # noqa: PTH123
        np.save(file, noise(8, 2048))


def save_edf(name):
    signals = [
        edfio.EdfSignal(x, 2048, label=f"E{i}", physical_dimension="uV")
        for i, x in enumerate(noise(4, 6144))
    ]
    edfio.Edf(signals).write(name)


def test_every_command_that_writes_from_a_file_is_tried_here():
    commands = all_commands()
    names = {n: {p.name for p in command.params} for n, command in commands.items()}
    assert {n for n, params in names.items() if {"path", "output"} <= params} == set(WRITERS)


@pytest.mark.parametrize("command", WRITERS)
@pytest.mark.parametrize("link", [None, os.link, os.symlink])
def test_no_command_writes_over_its_input(cli, folder, command, link):
    flag, suffix = WRITERS[command]
    names = [f"a{suffix}", f"b{suffix}" if link else f"../{folder.name}/a{suffix}"]
    save_samples(names[0])
    if link:
        try:
            link(*names)
        except OSError:
            pytest.skip("this file system has no links")
    before = contents(folder)
    for source, target in (names, names[::-1]):
        for more in ([], ["--overwrite"]):
            outcome = cli(command, source, *READ, flag, target, *more)
            assert (outcome.status, "is an input" in outcome.err) == (2, True)
    assert contents(folder) == before


def test_maps_manifests_and_sidecars_are_inputs(cli, folder):
    save_samples("a.npy")
    save_edf("b.edf")
    (folder / "map.csv").write_text("\n".join("12345678"))
    (folder / "summary.csv").write_text("file,fs_hz,ied_mm\na.npy,2048,5\n")
    (folder / "b_emg.json").write_text('{"Manufacturer": "Homemade"}')
    before = contents(folder)
    for line in (
        ("cv", "a.npy", *READ, "--grid", "map.csv", "-o", "map.csv"),
        ("batch", "summary.csv", "-o", "."),
        ("cv", "b.edf", *READ, "-o", "b_emg.json"),
        ("convert", "b.edf", "-o", "b.bdf"),
    ):
        outcome = cli(*line, "--overwrite")
        assert (outcome.status, "is an input" in outcome.err) == (2, True)
    assert contents(folder) == before


def test_a_recording_remembers_its_file_but_a_new_result_may_replace_an_old_one(folder):
    simulation = ma.simulate(ma.Grid.linear(4, ied_mm=5), duration_s=1)
    simulation.save("a.npz")
    part = ma.read("a.npz").crop(0, 0.5)
    with pytest.raises(ma.InputError, match="is an input"):
        write_npz(folder / "a.npz", part, overwrite=True)
    simulation.save("a.npz", overwrite=True)


def test_units_are_not_saved_over_their_recording_but_over_their_own_file(folder):
    ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=3).save("a.npz")
    before = contents(folder)
    units = ma.decompose(ma.read("a.npz"), threads=1)
    with pytest.raises(ma.InputError, match="is an input"):
        units[:1].save("a.npz", overwrite=True)
    assert contents(folder) == before
    units.save("units.npz")
    ma.load_units("units.npz").save("units.npz", overwrite=True)


def test_a_copy_beside_an_edf_file_leaves_its_reading_alone(cli):
    save_edf("trial.edf")
    before = cli("info", "trial.edf", "--json").json
    line = ("convert", "trial.edf", "-o", "trial.bdf", "--start-s", 1, "--channels", "2-4")
    assert cli(*line, "--ied-mm", 5).status == 0
    assert cli("info", "trial.edf", "--json").json == before
    assert ma.read("trial.bdf").samples == 4096
    assert cli(*line, "--overwrite").status == 0
    assert not os.path.exists("trial_electrodes.tsv")  # noqa: PTH110


@pytest.mark.parametrize(
    ("neighbour", "target"),
    [
        ("sub-1_task-a_emg.edf", "sub-1_task-a_emg.bdf"),
        ("sub-1_task-a_run-1_emg.edf", "sub-1_task-a_emg.bdf"),
        ("trial.bdf", "trial_emg.bdf"),
    ],
)
def test_sidecars_that_would_apply_to_a_neighbour_are_refused(cli, folder, neighbour, target):
    save_edf("source.edf")
    shutil.copy("source.edf", neighbour)
    before = contents(folder)
    for source in (neighbour, "source.edf"):
        outcome = cli("convert", source, "-o", target, "--overwrite")
        assert (outcome.status, neighbour in outcome.err) == (2, True)
    assert contents(folder) == before


def test_a_table_is_not_named_as_a_workbook(cli):
    save_samples("a.npy")
    assert "epochs.csv" in cli("cv", "a.npy", *READ, "-o", "epochs.XLSX").err
