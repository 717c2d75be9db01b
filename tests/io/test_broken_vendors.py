"""Damage, size and privacy, for the formats of other acquisition programs."""

import tracemalloc
import warnings

import numpy as np
import pytest
from hypothesis import given, settings

import myoarray as ma
from support import vendors
from support.files import noise
from support.fuzz import EDITS, mutated, survive

COUNTS = noise(5, 120)
OPEN_EPHYS = "experiment1/recording1/structure.oebin"
WRITERS = {
    "a.hea": lambda path, x: vendors.write_wfdb(path, x, 212),
    "b.vhdr": lambda path, x: vendors.write_brainvision(path, x, markers=["Stimulus,S 1,9,1,0"]),
    "c.vhdr": lambda path, x: vendors.write_brainvision(path, x, "ASCII"),
    "a.lvm": lambda path, x: vendors.write_labview(path, x, segment=10),
    "b.lvm": lambda path, x: vendors.write_labview(path, x, "Multi"),
    "a.csv": vendors.write_vicon,
    "a.rhd": vendors.write_intan,
    "a.smr": vendors.write_spike2,
    OPEN_EPHYS: vendors.write_open_ephys,
    "a.c3d": vendors.write_c3d,
}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    for name, write in WRITERS.items():
        write(folder / name, COUNTS)
    return folder


def survive_damage(path, edits):
    whole = path.read_bytes()
    try:
        path.write_bytes(mutated(whole, edits))
        survive(path, allow_truncated=True)
    finally:
        path.write_bytes(whole)


@pytest.mark.parametrize("name", [*list(WRITERS)[:-1], "a.dat", "b.vmrk", "c.eeg"])
@given(edits=EDITS)
def test_fuzzed_files(samples, name, edits):
    survive_damage(samples / name, edits)


@settings(max_examples=6)  # each starts a process
@given(edits=EDITS)
def test_fuzzed_c3d(samples, edits):
    survive_damage(samples / "a.c3d", edits)


@pytest.mark.parametrize("name", ["a.hea", "a.vhdr", "a.c3d", "a.rhd", "a.smr", "structure.oebin"])
@pytest.mark.parametrize("content", [b"", bytes(range(256)) * 4, b"<html>404</html>"])
def test_empty_and_mislabelled_files(cli, tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    outcome = cli("info", tmp_path / name, "--fs-hz", 2048)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)


@pytest.mark.parametrize("name", ["a.hea", "b.vhdr", "a.rhd", OPEN_EPHYS])
def test_readers_hold_little_beside_what_is_asked_for(tmp_path, name):
    counts = np.tile(noise(64, 1200), 50)
    path = WRITERS[name](tmp_path / name, counts)
    with warnings.catch_warnings(action="ignore", category=ma.RecordingWarning):
        ma.read(path, channels=[0, 1], stop_s=1)  # imports what it needs
        tracemalloc.start()
        ma.read(path, channels=[3, 60], start_s=20, stop_s=22)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 3e6 < counts.size


def personal_fields_in_outputs(cli, path, folder):
    """All other outputs are made of the Recording, which the .npz file holds whole."""
    outcomes = [cli("info", path), cli("info", path, "--json")]
    outcomes += [cli("convert", path, "-o", folder / name) for name in ("a.npz", "a.bdf")]
    assert [outcome.status for outcome in outcomes] == [0] * 4
    output = "".join(outcome.out + outcome.err for outcome in outcomes).encode()
    output += b"".join(file.read_bytes() for file in folder.iterdir())
    return b"PRIVATE" in output.replace(b"\0", b"")


@pytest.mark.parametrize("name", ["a.hea", "b.vhdr", "a.lvm", "a.csv", "a.rhd", "a.smr", "a.c3d"])
def test_personal_fields_reach_no_output(cli, samples, tmp_path, name):
    assert b"PRIVATE" in (samples / name).read_bytes().replace(b"\0", b"")
    assert not personal_fields_in_outputs(cli, samples / name, tmp_path)


@pytest.mark.parametrize("name", ["wfdb/emg_healthy.hea", "c3d/delsys.c3d"])
def test_personal_fields_of_real_files_reach_no_output(cli, data_dir, tmp_path, name):
    assert b"PRIVATE" in (data_dir / "formats" / name).read_bytes()
    assert not personal_fields_in_outputs(cli, data_dir / "formats" / name, tmp_path)
