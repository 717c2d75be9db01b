"""What a correction costs on the real recording, and the accuracy of the vendor's units."""

import copy
import time

import numpy as np

import myoarray as ma
from harness import data_path
from manual import write, write_table

EDITS = 4


def times_s(units: ma.MotorUnits, recording: ma.Recording) -> list[str]:
    recording, spent = copy.copy(recording), []
    for index in range(EDITS):
        start = time.process_time()
        units = units.edit(recording, remove={index: units[index].discharges[20:22]})
        spent.append(time.process_time() - start)
    return [str(len(units)), f"{spent[0]:.1f}", f"{np.median(spent[1:]):.1f}"]


def main() -> None:
    path = data_path("recordings/vastus_lateralis.mat")
    recording, vendor = ma.read(path), ma.load_units(path)
    write("editing.vendor", ", ".join(f"{unit.accuracy:.2f}" for unit in vendor))
    rows = [times_s(units, recording) for units in (vendor, ma.decompose(recording))]
    write_table("editing.times", ["Units", "First edit (s)", "Later edits (s)"], rows)
