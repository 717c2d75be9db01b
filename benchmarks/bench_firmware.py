"""The tables of docs/firmware.md: the images' budgets under QEMU, and the ADC's filter."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np

import myoarray as ma
from harness import data_path
from manual import write_table

sys.path.append(str(Path(__file__).resolve().parents[1] / "firmware_ref"))
import emulator

_SIMULATED = ("--fs-hz", 2000, "--ied-mm", 5, "--unit", "uV")


def _line(fs_hz: float) -> np.ndarray:
    return ma.simulate(ma.Grid.linear(8, ied_mm=5), fs_hz=fs_hz, duration_s=10).recording.emg_uv


def _replayed(name: str, *arguments: object) -> list[str]:
    command = [sys.executable, emulator.HOME / "replay.py", *arguments, "--json"]
    found = json.loads(subprocess.check_output(list(map(str, command))))
    return [
        name,
        f"{found['instructions_per_signal_second'] / 1e6:.2f} million",
        *(f"{found[key]:,}" for key in ("ram_bytes", "flash_bytes", "overruns")),
        f"{100 * found['equal_to_host']:.1f} %" if "equal_to_host" in found else "",
    ]


def _simulated_units(folder: Path, columns: int, units: int, cpu: str) -> list[str]:
    grid = ma.Grid.rectangular(8, columns, ied_mm=8)
    sim = ma.simulate(grid, fs_hz=2000, duration_s=10, units=units, snr_db=20)
    stream = ma.UnitStream.calibrate(sim.recording, [unit.discharges for unit in sim.units])
    stream.save(folder / "units.npz", overwrite=True)
    np.save(folder / "grid.npy", sim.recording.emg_uv)
    name = f"{stream.unit_count} units on {grid.channels} channels, simulated, {cpu}"
    options = ("--units", folder / "units.npz", "--cpu", cpu, "--fs-hz", 2000, "--unit", "uV")
    return _replayed(name, folder / "grid.npy", *options)


def budgets(folder: Path) -> Iterator[list[str]]:
    np.save(folder / "line.npy", _line(2000))
    yield _replayed("Velocity, simulated", folder / "line.npy", *_SIMULATED)
    biceps = ("--fs-hz", 2048, "--ied-mm", 5, "--unit", "mV", "--channels", "14-9,16,15")
    yield _replayed("Velocity, real biceps", data_path("recordings/biceps_6kg.mat"), *biceps)
    yield _simulated_units(folder, 8, 16, "cortex-m7")
    vastus = data_path("recordings/vastus_lateralis.mat")
    stream = ma.UnitStream.calibrate(ma.read(vastus).crop(0, 16), max_units=16)
    stream.save(folder / "units.npz", overwrite=True)
    options = ("--units", folder / "units.npz", "--start-s", 16, "--stop-s", 26)
    yield _replayed(f"{stream.unit_count} units, real vastus lateralis", vastus, *options)
    yield _simulated_units(folder, 4, 10, "cortex-m4")


def filter_effects() -> Iterator[list[str]]:
    for fs_hz in (1000, 2000, 4000):
        emg_uv = _line(fs_hz)
        plain, filtered = (
            ma.VelocityStream(8, fs_hz=fs_hz, ied_mm=5).push(x)
            for x in (emg_uv, emulator.through_sinc3(emg_uv))
        )
        pairs = list(zip(plain, filtered, strict=True))
        ratios = (
            np.nanmedian([getattr(after, name) / getattr(before, name) for before, after in pairs])
            for name in ("rms_uv", "mean_frequency_hz", "cv_m_s")
        )
        yield [f"{fs_hz} Hz", *(f"{100 * (ratio - 1):+.1f} %" for ratio in ratios)]


if __name__ == "__main__":
    write_table("firmware.filter", ["Rate", "RMS", "Mean frequency", "Velocity"], filter_effects())
    with tempfile.TemporaryDirectory() as temporary:
        header = ["Image", "Instructions", "RAM", "Flash", "Overruns", "Equal to the host's"]
        write_table("firmware.budget", header, budgets(Path(temporary)))
