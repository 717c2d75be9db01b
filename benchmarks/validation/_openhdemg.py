"""openhdemg's firing measures, from an interpreter of its own."""

import json
import subprocess
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any

import myoarray as ma

PLATEAU_S = (8, 24)

_MEASURE = """
import json, sys, warnings
import openhdemg.library as emg
warnings.simplefilter("ignore")
file = emg.emg_from_json(sys.argv[1])
start, stop = map(int, sys.argv[2:])
steady = dict(start_steady=start, end_steady=stop)
thresholds = emg.compute_thresholds(file, type_="rel", mvc=100)
rates = emg.compute_dr(file, **steady)
units = {
    "recruitment_force": thresholds["rel_RT"],
    "derecruitment_force": thresholds["rel_DERT"],
    "recruitment_rate_hz": rates["DR_rec"],
    "derecruitment_rate_hz": rates["DR_derec"],
    "steady_rate_hz": rates["DR_all_steady"],
    "steady_interval_cov": emg.compute_covisi(file, **steady)["COVisi_steady"] / 100,
}
smoothed = emg.compute_svr(file)["gensvr"]
pairs = emg.compute_deltaf(file, smoothed, average_method="all")
held = {"BINARY_MUS_FIRING": file["BINARY_MUS_FIRING"].iloc[start:stop, 1:], "NUMBER_OF_MUS": 4}
held = {**file, **held}
print(json.dumps({
    "units": {name: values.tolist() for name, values in units.items()},
    "force_cov": emg.compute_covsteady(file, **steady) / 100,
    "smoothed_rate_hz": [list(rate[::512]) for rate in smoothed],
    "delta_f_hz": [[*map(int, pair), value] for pair, value in zip(pairs["MU"], pairs["dF"])],
    "coherence": emg.pooled_intramuscular_coherence(held)["coherence"][10:1001:10].tolist(),
    "common_input": emg.pci_index(held)["pci_fit_df"]["PCI"][0],
}))
"""


def measured_by_openhdemg(python: str | Path, units: ma.MotorUnits, recording: ma.Recording) -> Any:
    """Of the vendor's five units. Coherence and common input are of the last four."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "units.json")
        # It needs no EMG for these, and reads the whole slowly.
        one = ma.Recording(recording.emg_uv[:1], fs_hz=recording.fs_hz, aux=recording.aux)
        bare = replace(units, channel_numbers=(1,), grid=None, bad_channels={})
        bare.save(path, format="openhdemg", recording=one)
        span = [str(round(time_s * recording.fs_hz)) for time_s in PLATEAU_S]
        command = [str(python), "-I", "-c", _MEASURE, str(path), *span]
        printed = subprocess.run(command, stdout=subprocess.PIPE, text=True, check=True).stdout
    return json.loads(printed.splitlines()[-1])
