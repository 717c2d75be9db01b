"""The export, opened by openhdemg itself in an environment of its own."""

import json
import os

import numpy as np
import pytest

from support.tools import run_checked, skip_or_fail
from support.units import ODD_SETS, known_units

OPEN_FILES = """
import json, sys
import openhdemg.library as emg
found = []
for path in sys.argv[1:]:
    file = emg.emg_from_json(path)
    firing = [(file["IPTS"][i], train) for i, train in enumerate(file["MUPULSES"]) if len(train)]
    found.append({
        "units": file["NUMBER_OF_MUS"],
        "discharges": [train.tolist() for train in file["MUPULSES"]],
        "binary": [file["BINARY_MUS_FIRING"][i].to_numpy().nonzero()[0].tolist()
                   for i in range(file["NUMBER_OF_MUS"])],
        "emg": file["RAW_SIGNAL"].to_numpy().T.tolist(),
        "force": file["REF_SIGNAL"][0].tolist(),
        "scales": [file["FSAMP"], file["IED"]],
        "sil": [emg.compute_sil(*unit) for unit in firing],
        "pnr_db": [emg.compute_pnr(*unit, file["FSAMP"]) for unit in firing],
    })
print(json.dumps(found))
"""


def test_openhdemg_reads_the_same_units_and_computes_the_same_quality(tmp_path):
    python = os.environ.get("MYOARRAY_OPENHDEMG_PYTHON") or skip_or_fail(
        "set MYOARRAY_OPENHDEMG_PYTHON to an interpreter that has openhdemg"
    )
    cases = [known_units(chosen) for chosen in ODD_SETS.values()] + [known_units(with_grid=False)]
    paths = [tmp_path / f"unit\u00e9s {index}.json" for index in range(len(cases))]
    for path, (rec, units) in zip(paths, cases, strict=True):
        units.save(path, format="openhdemg", recording=rec)
    printed = run_checked(python, "-I", "-c", OPEN_FILES, *paths)
    for found, (rec, units) in zip(json.loads(printed.splitlines()[-1]), cases, strict=True):
        assert found["units"] == len(units)
        assert found["discharges"] == found["binary"] == [u.discharges.tolist() for u in units]
        np.testing.assert_allclose(found["emg"], rec.emg_uv, atol=1e-5)
        np.testing.assert_allclose(found["force"], rec.aux.get("force", []), atol=1e-5)
        np.testing.assert_equal(found["scales"], [2048, 10 if rec.grid else np.nan])
        firing = [unit for unit in units if len(unit.discharges)]
        assert found["sil"] == pytest.approx([unit.sil for unit in firing], abs=1e-3)
        assert found["pnr_db"] == pytest.approx([unit.pnr_db for unit in firing], abs=0.01)
