"""A file that no reader takes is named for what it is."""

import bz2
import io
import pickle
import sqlite3
import wave
import zipfile

import numpy as np
import pytest
from scipy.io import savemat

import myoarray as ma
from support.files import noise

EMG = noise()


def sound(path):
    with wave.open(str(path), "wb") as file:
        file.setparams((8, 2, 2048, 0, "NONE", ""))
        file.writeframes(EMG.T.astype("<i2").tobytes())


def database(path):
    connection = sqlite3.connect(path)
    connection.execute("create table emg (x)")
    connection.close()


def workbook(path):
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("xl/workbook.xml", "<workbook/>")


def structured(path):
    stream = io.BytesIO()
    np.save(stream, np.zeros(9, [("t", "f8"), ("x", "f4")]))
    path.write_bytes(stream.getvalue())


def holding(content):
    return lambda path: path.write_bytes(content)


KINDS = {
    "Git LFS": holding(b"version https://git-lfs.github.com/spec/v1\noid sha256:0a\nsize 12\n"),
    "git-annex": holding(b"../../.git/annex/objects/Xx/MD5E-s12--0a.edf"),
    "web page": holding(b"\n<!DOCTYPE html>\n<title>404</title>"),
    "pickle": holding(pickle.dumps({"emg": EMG})),
    "bzip2": holding(bz2.compress(EMG.tobytes())),
    "all zeros": holding(bytes(5000)),
    "version 4": lambda path: savemat(path, {"emg": EMG}, format="4", appendmat=False),
    "LabChart": lambda path: savemat(
        path, {"data": EMG.ravel(), "datastart": [1], "dataend": [9]}, appendmat=False
    ),
    "emg is complex": lambda path: savemat(path, {"emg": 1j * EMG}, appendmat=False),
    "WAV": sound,
    "SQLite": database,
    "Excel workbook": workbook,
    "structured array": structured,
    "unknown format": holding(bytes(range(256))),
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("name", ["trial.edf", "trial.csv"])
def test_named_whatever_its_suffix(tmp_path, kind, name):
    KINDS[kind](tmp_path / name)
    with pytest.raises(ma.InputError) as refusal:
        ma.read(tmp_path / name, fs_hz=2048)
    message = str(refusal.value).removeprefix(str(tmp_path))
    assert kind in message
    assert "damaged" not in message
    assert "no EMG" not in message
