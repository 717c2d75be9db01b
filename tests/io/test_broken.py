"""Whatever a file holds, reading it gives a recording or an InputError, in bounded memory."""

import gzip
import io
import json
import struct
import subprocess
import sys
import tracemalloc
import zipfile
import zlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_array_equal

import myoarray as ma
from myoarray._io.bdf import write_bdf
from myoarray._io.npz import write_npz
from support import files
from support.files import cell, interleaved, noise
from support.fuzz import EDITS, mutated, survive

EMG, FORCE = noise(4, 200), np.arange(200.0)
LABELS = [f"m - SA4_5 ({n})[uV]" for n in range(1, 5)] + ["Decomposition of m[a.u]"]
SIGNALS = [(f"E{n}", 50, x, "uV") for n, x in enumerate(EMG)]
RECORDING = ma.Recording(EMG, fs_hz=2048, grid=ma.Grid.linear(4, ied_mm=5), aux={"force": FORCE})
MUEDIT = {"data": EMG, "fsamp": 2048.0, "EMGmask": cell([np.zeros(4)]), "IED": 5.0}
MUEDIT |= {"Dischargetimes": cell([[3.0, 9.0]]), "Pulsetrain": cell([FORCE]), "path": FORCE}
DEMUSE = {"SIG": cell(EMG, (2, 2)), "fsamp": 2048.0, "IED": 5.0, "MUPulses": cell([[3.0, 9.0]])}
MAP = "<Map><ArrayOfInt><i>0</i><i>1</i><i>2</i><i>3</i></ArrayOfInt></Map><IED>5</IED>"

WRITERS = {
    "plain.npy": lambda p: np.save(p, EMG.T.copy()),
    "ours.npz": lambda p: write_npz(p, RECORDING),
    "plain.mat": lambda p: files.write_mat5(p, {"fs": 2048, "x": EMG}, compressed=False),
    "packed.mat": lambda p: files.write_mat5(p, {"x": EMG}),
    "export.mat": lambda p: files.write_mat5(p, files.otb_export([*EMG, FORCE], LABELS), False),
    "muedit.mat": lambda p: files.write_mat5(p, {"signal": MUEDIT}, compressed=False),
    "demuse.mat": lambda p: files.write_mat5(p, DEMUSE, compressed=False),
    "a.otb+": lambda p: files.write_tar(
        p, {"a.xml": files.otb_plus_header([("AD", 150, "SA4_5", 4)]), "a.sig": interleaved(EMG)}
    ),
    "a.otb4": lambda p: files.write_tar(
        p, {"Tracks_0.xml": files.otb4_header([{"Description": MAP}]), "a.sig": interleaved(EMG, 4)}
    ),
    "a.edf": lambda p: files.write_edf(p, SIGNALS, annotations=[]),
    "a.bdf": lambda p: files.write_edf(p, SIGNALS),
    "a.xdf": lambda p: files.write_xdf(p, [("EMG", 2048, EMG, ["uV"] * 4)]),
    "a.poly5": lambda p: files.write_poly5(p, EMG, "abcd", ["uV"] * 4),
    "a.json": lambda p: files.write_openhdemg(p, EMG, FORCE, [FORCE], [[3, 9]], packed=False),
    "a.csv": lambda p: files.write_text(p, np.vstack([FORCE / 2048, EMG]), "Fs 2048\nt,a,b,c,d\n"),
}


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    for name, write in WRITERS.items():
        write(folder / name)
    return folder


@pytest.mark.parametrize("name", WRITERS)
@settings(max_examples=120)
@given(edits=EDITS, allow_truncated=st.booleans())
def test_fuzzed_files(samples, name, edits, allow_truncated):
    path = samples / f"fuzzed-{name}"
    path.write_bytes(mutated((samples / name).read_bytes(), edits))
    survive(path, allow_truncated)


@pytest.mark.parametrize("end", ["emg.json", "channels.tsv", "electrodes.tsv", "coordsystem.json"])
@given(edits=EDITS, is_ours=st.booleans())
def test_fuzzed_sidecars(samples, end, edits, is_ours):
    write_bdf(samples / "side.bdf", RECORDING, overwrite=True)
    if not is_ours:
        (samples / "side_emg.json").write_text('{"SamplingFrequency": 2048}')
    sidecar = samples / f"side_{end}"
    sidecar.write_bytes(mutated(sidecar.read_bytes(), edits))
    survive(samples / "side.bdf", allow_truncated=False)


@settings(max_examples=300)
@given(st.text('0123456789,,;;..\t \n\n\n"#-etn\0\u00b5', max_size=120))
def test_fuzzed_text(samples, text):
    (samples / "text.txt").write_bytes(text.encode())
    survive(samples / "text.txt", allow_truncated=True)


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("content", [b"", bytes(600), bytes(range(256)) * 4, b"<html>404</html>"])
def test_empty_and_mislabelled_files(cli, tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    outcome = cli("info", tmp_path / name, "--fs-hz", 2048)
    assert (outcome.status, outcome.out, outcome.err.count("\n")) == (2, "", 1)
    assert name in outcome.err


@pytest.mark.parametrize(
    ("name", "missing_bytes", "samples_left"),
    [
        ("plain.npy", 33, 198),
        ("plain.mat", 33, 198),
        ("a.edf", 1, 150),
        ("a.bdf", 601, 100),
        ("a.xdf", 18, 198),
        ("a.poly5", 16 * 8 + 86 + 1, 191),
        ("a.otb+", 10240 - 3 * 512 - 803, 100),
        ("a.csv", 8, 199),
    ],
)
def test_a_cut_file_is_read_on_request(samples, tmp_path, name, missing_bytes, samples_left):
    (tmp_path / name).write_bytes((samples / name).read_bytes()[:-missing_bytes])
    options = {"fs_hz": 2048} if name == "plain.npy" else {}
    with pytest.raises(ma.InputError, match=r"cut short.*--allow-truncated"):
        ma.read(tmp_path / name, **options)
    with pytest.warns(ma.RecordingWarning, match="cut short"):
        rec = ma.read(tmp_path / name, allow_truncated=True, **options)
    assert_array_equal(rec.emg_uv, ma.read(samples / name, **options).emg_uv[:, :samples_left])


def test_a_cut_compressed_mat_is_read_on_request(samples, tmp_path):
    (tmp_path / "a.mat").write_bytes((samples / "packed.mat").read_bytes()[:-300])
    with pytest.warns(ma.RecordingWarning, match="cut short"):
        rec = ma.read(tmp_path / "a.mat", fs_hz=2048, allow_truncated=True)
    assert 100 < rec.samples < 200
    assert_array_equal(rec.emg_uv, EMG[:, : rec.samples])


@pytest.mark.parametrize(("name", "position"), [("packed.mat", -1), ("ours.npz", 2000)])
def test_checksums_are_verified(samples, tmp_path, name, position):
    data = bytearray((samples / name).read_bytes())
    data[position] ^= 1
    (tmp_path / name).write_bytes(data)
    with pytest.raises(ma.InputError, match="damaged"):
        ma.read(tmp_path / name, fs_hz=2048)


def test_the_checksum_of_a_rate_is_verified(tmp_path):
    data = bytearray(files.write_mat5(tmp_path / "a.mat", {"x": EMG, "fs": 2048.0}).read_bytes())
    data[-1] ^= 1
    (tmp_path / "a.mat").write_bytes(data)
    with pytest.raises(ma.InputError, match="damaged"):
        ma.read(tmp_path / "a.mat")


def test_a_folder_and_a_missing_file(tmp_path):
    with pytest.raises(ma.InputError, match="not a file"):
        ma.read(tmp_path)
    with pytest.raises(ma.InputError, match="no such file"):
        ma.read(tmp_path / "absent.mat")


def test_nothing_is_unpickled(tmp_path):
    np.save(tmp_path / "a.npy", np.array([{"emg": EMG}]))
    with pytest.raises(ma.InputError, match="never loaded"):
        ma.read(tmp_path / "a.npy")


def test_hdf5_does_not_reach_into_other_files(tmp_path):
    import h5py

    (tmp_path / "other").write_bytes(bytes(800))
    with h5py.File(tmp_path / "a.mat", "w") as file:
        file.create_dataset("x", (100, 4), "i2", external=[(str(tmp_path / "other"), 0, 800)])
    with pytest.raises(ma.InputError, match="other files"):
        ma.read(tmp_path / "a.mat", fs_hz=2048)


def npy_header(shape):
    stream = io.BytesIO()
    fields = {"descr": "<f4", "fortran_order": True, "shape": shape}
    np.lib.format.write_array_header_1_0(stream, fields)
    return stream.getvalue()


def write_oversized(folder, samples):
    """Small files that ask for much, and a word that the refusal of each must contain."""
    import h5py

    zeros = bytes(80_000_000)
    (folder / "claims.npy").write_bytes(npy_header((64, 10**9)) + bytes(4096))
    with zipfile.ZipFile(folder / "bomb.npz", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("x.npy", npy_header((4, len(zeros) // 16)) + zeros)
    (folder / "bomb.json").write_bytes(gzip.compress(b"{" + zeros))
    packed = zlib.compress(struct.pack("<II", 14, 4 * 10**9) + bytes(4096))
    head = (samples / "packed.mat").read_bytes()[:128]
    (folder / "bomb.mat").write_bytes(head + struct.pack("<II", 15, len(packed)) + packed)
    with h5py.File(folder / "hollow.mat", "w") as file:
        file.create_dataset("x", (10**8, 64), "f8", chunks=(1024, 64))
    edf, poly5 = (bytearray((samples / name).read_bytes()) for name in ("a.edf", "a.poly5"))
    edf[236:244] = b"99999999"
    poly5[121:125] = poly5[143:147] = struct.pack("<i", 2**31 - 1)
    (folder / "claims.edf").write_bytes(edf)
    (folder / "claims.poly5").write_bytes(poly5)
    chunk = files.xdf_chunk(3, struct.pack("<IBQ", 1, 8, 2**40))
    (folder / "claims.xdf").write_bytes((samples / "a.xdf").read_bytes() + chunk)
    with (folder / "real.npy").open("wb") as file:  # 1.5 GB that take no room on disk
        file.truncate(file.write(npy_header((256, 1_500_000))) + 1_536_000_000)
    expected = dict.fromkeys(("bomb.npz", "bomb.json", "bomb.mat", "hollow.mat"), "limit")
    expected |= dict.fromkeys(("claims.npy", "claims.edf", "claims.poly5"), "cut short")
    return expected | {"claims.xdf": "cannot hold", "real.npy": "does not fit in memory"}


UNDER_A_CAP = """
import json, pathlib, resource, sys
import h5py, myoarray as ma
read, folder = ma.read, pathlib.Path(sys.argv[1])
in_use = int(pathlib.Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (in_use + 200_000_000,) * 2)
messages = {}
for path in folder.iterdir():
    try:
        read(path, fs_hz=2048)
    except ma.InputError as error:
        messages[path.name] = str(error)
messages["span"] = read(folder / "real.npy", fs_hz=2048, start_s=700, stop_s=701).samples
print(json.dumps(messages))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
def test_oversized_files_are_refused_under_a_memory_cap(samples, tmp_path):
    expected = write_oversized(tmp_path, samples)
    messages = json.loads(subprocess.check_output([sys.executable, "-c", UNDER_A_CAP, tmp_path]))
    assert messages.pop("span") == 2048
    assert {name: word for name, word in expected.items() if word in messages[name]} == expected


@pytest.mark.parametrize(
    "name", ["a.npy", "a.npz", "5.mat", "73.mat", "a.otb+", "a.bdf", "a.poly5"]
)
def test_binary_readers_hold_little_beside_what_is_asked_for(tmp_path, name):
    emg, path = np.tile(noise(64, 2048), 48), tmp_path / name
    header = files.otb_plus_header([("AD", 150, "x", 64)])
    {
        "a.npy": lambda: np.save(path, emg),
        "a.npz": lambda: write_npz(path, ma.Recording(emg, fs_hz=2048)),
        "5.mat": lambda: files.write_mat5(path, {"x": emg}, compressed=False),
        "73.mat": lambda: files.write_mat73(path, {"x": emg}),
        "a.otb+": lambda: files.write_tar(path, {"a.sig": interleaved(emg), "a.xml": header}),
        "a.bdf": lambda: files.write_edf(path, [("e", 2048, x, "uV") for x in emg]),
        "a.poly5": lambda: files.write_poly5(path, emg, "e" * 64, ["uV"] * 64),
    }[name]()
    for options in ({}, {"channels": [3, 60], "start_s": 30, "stop_s": 32}):
        tracemalloc.start()
        rec = ma.read(path, fs_hz=2048, **options)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < rec.emg_uv.nbytes + 20e6 < rec.emg_uv.nbytes + 4 * emg.size
