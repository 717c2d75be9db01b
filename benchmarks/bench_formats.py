"""Reading 64 channels of 60 s against each format's usual loader, which must give the same."""

import tempfile
import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import myoarray as ma
from harness import Row, duration, peer_python, rows_table, run_process
from manual import write
from myoarray._io.bdf import write_bdf

_FS_HZ = 2048
_PEERS = {  # each gives microvolts, of shape (channels, samples)
    ".hea": ("wfdb", "1e3 * wfdb.rdrecord(path[:-4]).p_signal.T"),
    ".vhdr": ("mne", "1e6 * mne.io.read_raw_brainvision(path, verbose='error').get_data()"),
    ".bdf": ("edfio", "np.array([signal.data for signal in edfio.read_bdf(path).signals])"),
    ".lvm": ("lvm_read", "1e6 * lvm_read.read(path, False, False)[0]['data'][:, 1:].T"),
}
_PEER_SCRIPT = """
import sys, time, numpy as np, {}
path, times = sys.argv[1], []
for _ in range(3):
    start = time.process_time()
    values = {}
    times.append(time.process_time() - start)
np.save(path + ".npy", values)
print(min(times))
"""


def _write(folder: Path, counts: NDArray[np.int16]) -> None:
    """A count is a microvolt. The text file holds only the first 5 s."""
    channels, samples = counts.shape
    (folder / "a.dat").write_bytes(counts.T.tobytes())
    lines = [f"a {channels} {_FS_HZ} {samples}", *["a.dat 16 1000/mV 16 0"] * channels]
    (folder / "a.hea").write_text("\n".join(lines) + "\n")
    lines = ["Brain Vision Data Exchange Header File Version 1.0", "[Common Infos]"]
    lines += ["DataFile=a.dat", "MarkerFile=", "DataFormat=BINARY", "DataOrientation=MULTIPLEXED"]
    lines += [f"NumberOfChannels={channels}", f"SamplingInterval={1e6 / _FS_HZ}"]
    lines += ["[Binary Infos]", "BinaryFormat=INT_16", "[Channel Infos]"]
    lines += [f"Ch{n}=E{n},,1,uV" for n in range(1, channels + 1)]
    (folder / "a.vhdr").write_text("\n".join(lines) + "\n")
    write_bdf(folder / "a.bdf", ma.Recording(counts, fs_hz=_FS_HZ))
    samples = 5 * _FS_HZ
    lines = ["LabVIEW Measurement\t", "Separator\tTab", "Decimal_Separator\t.", "X_Columns\tOne"]
    lines += ["***End_of_Header***\t", "\t", f"Channels\t{channels}\t"]
    tags = {"Samples": samples, "Y_Unit_Label": "Volts", "Delta_X": 1 / _FS_HZ}
    lines += [f"{tag}\t" + f"{value}\t" * channels for tag, value in tags.items()]
    names = "".join(f"E{n}\t" for n in range(channels))
    lines += ["***End_of_Header***\t", f"X_Value\t{names}Comment"]
    table = np.c_[np.arange(samples) / _FS_HZ, counts[:, :samples].T / 1e6]
    np.savetxt(folder / "a.lvm", table, "%.6f", "\t", header="\n".join(lines), comments="")


def _cpu_time_s(path: Path) -> float:
    start = time.process_time()
    ma.read(path)
    return time.process_time() - start


def rows() -> Iterable[Row]:
    python = peer_python("formats", "wfdb", "mne", "edfio", "lvm-read")
    counts = np.random.default_rng(0).normal(0, 100, (64, 60 * _FS_HZ)).astype("<i2")
    with tempfile.TemporaryDirectory() as name:
        _write(Path(name), counts)
        for suffix, (module, call) in _PEERS.items():
            path = Path(name, f"a{suffix}")
            peer_s = run_process(python, "-c", _PEER_SCRIPT.format(module, call), path).json
            recording = ma.read(path)
            np.testing.assert_allclose(recording.emg_uv, np.load(f"{path}.npy"), atol=1e-3)
            ours_s = min(_cpu_time_s(path) for _ in range(3))
            yield Row(
                f"Read {suffix}, 64 channels of {recording.duration_s:g} s (CPU time)",
                duration(ours_s),
                f"{module} {duration(peer_s)}",
                f"{peer_s / ours_s:.1f}x",
            )


if __name__ == "__main__":
    write("formats.speed", rows_table(rows()))
