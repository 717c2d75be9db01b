"""Puts what convert and the events export write through the BIDS validator and MNE-BIDS."""

import json
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import myoarray as ma
from harness import peer_python, run_process
from myoarray._io.bdf import write_bdf
from myoarray._model.recording import Montage

_LAYOUTS: list[tuple[ma.Grid | None, Montage]] = [
    (ma.Grid.from_code("GR08MM1305"), "monopolar"),
    (ma.Grid.linear(7, ied_mm=5), "single_differential"),
    (ma.Grid.circular(8, diameter_mm=14), "monopolar"),
    (None, "monopolar"),
    (None, "single_differential"),
]
_READ_BACK = """
import json, sys, mne_bids
paths = map(mne_bids.get_bids_path_from_fname, sys.argv[1:])
raws = [mne_bids.read_raw_bids(path, verbose="error") for path in paths]
found = [[1e6 * r.get_data("emg")[0, 7], r.info["bads"], list(r.annotations.onset)] for r in raws]
print(json.dumps(found))
"""
# Pinned, so that a new rule of theirs cannot fail an unchanged tree.
_PEERS = ("bids-validator-deno==3.0.2", "mne-bids==0.20.0", "edfio")


def _write_subject(root: Path, number: int, grid: ma.Grid | None, montage: Montage) -> Path:
    """The first has discharges as its events, and the others a marker, at the same time."""
    folder = root / f"sub-{number}/emg"
    folder.mkdir(parents=True)
    recording = ma.Recording(
        np.random.default_rng(0).normal(0, 50, (grid.channels if grid else 3, 5001)),
        fs_hz=2048,
        grid=grid,
        montage=montage,
        aux={"force": np.ones(5001)},
        marked_bad=[1],
        markers=[ma.Marker(1.0, "hold", 0.5)] * (number > 1),
    )
    path = write_bdf(folder / f"sub-{number}_task-a_emg.bdf", recording)[0]
    if number == 1:
        (table := root.parent / "discharges.tsv").write_text("onset\tunit_id\n1.0\t0\n")
        ma.load_units(table, fs_hz=2048).save(folder / "sub-1_task-a_events.tsv", format="bids")
    return path


def main() -> int:
    python = peer_python("bids", *_PEERS)
    with tempfile.TemporaryDirectory() as name:
        root = Path(name, "study")
        paths = [_write_subject(root, n, *layout) for n, layout in enumerate(_LAYOUTS, 1)]
        found = run_process(python, "-c", _READ_BACK, *paths).json
        for path, (value_uv, bad, onsets_s) in zip(paths, found, strict=True):
            assert abs(value_uv - ma.read(path).emg_uv[0, 7]) < 1e-3
            assert (bad, onsets_s) == (["EMG2"], [1.0])
        print("MNE-BIDS reads the samples, bad channels and events.")
        (root / "dataset_description.json").write_text('{"Name": "a", "BIDSVersion": "1.11.0"}')
        command = [python.with_name("bids-validator-deno"), root]
        done = subprocess.run([*map(str, command), "--format", "json"], stdout=subprocess.PIPE)
    issues = json.loads(done.stdout)["issues"]["issues"]
    for (severity, code), count in Counter((i["severity"], i["code"]) for i in issues).items():
        print(f"{severity}: {code} ({count})")
    return done.returncode


if __name__ == "__main__":
    sys.exit(main())
