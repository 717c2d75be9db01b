"""openhdemg's EMGDecomposer with its default settings, in an environment of its own."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from harness import peer_python, run_process

NAME = "openhdemg 0.2.0b2"

_SCRIPT = """
import json, os, sys, time
os.environ.update(MPLBACKEND="Agg", QT_QPA_PLATFORM="offscreen")
import numpy as np, pandas as pd
import openhdemg.library as emg

signal = pd.DataFrame(np.load(sys.argv[1]).T.astype(float))
file = {"SOURCE": "CUSTOMCSV", "FILENAME": "signal", "RAW_SIGNAL": signal, "IED": 8.0,
        "FSAMP": float(sys.argv[2]), "GOOD_CHANNELS": {str(c): True for c in signal.columns}}
start = time.perf_counter()
found = emg.EMGDecomposer().run_decomposition(file)
seconds = time.perf_counter() - start
count = found["NUMBER_OF_MUS"]
print("\\n" + json.dumps({
    "seconds": seconds,
    "discharges": [found["MUPULSES"][i].tolist() for i in range(count)],
    "sil": [float(found["ACCURACY"].iloc[i, 0]) for i in range(count)],
}))
"""


@dataclass(frozen=True)
class PeerResult:
    discharges: list[list[int]]
    sil: list[float]
    seconds: float
    """Of the decomposition alone, without imports."""
    peak_mb: float


def run_peer(emg_uv: NDArray[np.float32], fs_hz: float) -> PeerResult:
    python = peer_python("openhdemg", "openhdemg==0.2.0b2")
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "signal.npy"
        np.save(path, emg_uv)
        process = run_process(python, "-c", _SCRIPT, path, fs_hz)
    return PeerResult(**process.json, peak_mb=process.peak_mb)
