"""The tables of docs/firmware.md: the images' budgets under QEMU, and the ADC's filter."""

import json
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

import myoarray as ma
from harness import data_path
from manual import write_table
from myoarray._model.arrays import Float32Array

sys.path.append(str(Path(__file__).resolve().parents[1] / "firmware_ref"))
import emulator


def _line(fs_hz: float) -> Float32Array:
    return ma.simulate(ma.Grid.linear(8, ied_mm=5), fs_hz=fs_hz, duration_s=10).recording.emg_uv


def _replayed(*arguments: object) -> dict[str, Any]:
    command = [sys.executable, emulator.HOME / "replay.py", *arguments, "--json"]
    found: dict[str, Any] = json.loads(subprocess.check_output(list(map(str, command))))
    return found


def _usage(found: dict[str, Any]) -> list[str]:
    return [
        f"{found['instructions_per_signal_second'] / 1e6:.2f} million",
        *(f"{found[key]:,}" for key in ("ram_bytes", "flash_bytes", "overruns")),
    ]


def _velocity(folder: Path, name: str, emg_uv: Float32Array, fs_hz: float) -> list[str]:
    np.save(folder / "line.npy", emg_uv)
    found = _replayed(folder / "line.npy", "--fs-hz", fs_hz, "--ied-mm", 5, "--unit", "uV")
    host = ma.VelocityStream(8, fs_hz=fs_hz, ied_mm=5).push(emg_uv)
    assert found["valid"] == [epoch.valid for epoch in host]
    errors = np.array(found["cv_m_s"], float) - [epoch.cv_m_s for epoch in host]
    return [name, *_usage(found), f"{np.nanmax(np.abs(errors)):.4f} m/s"]


def _units(
    folder: Path, name: str, stream: ma.UnitStream, emg_uv: Float32Array, cpu: str
) -> list[str]:
    stream.save(folder / "units.npz", overwrite=True)
    np.save(folder / "grid.npy", emg_uv)
    options = ("--cpu", f"cortex-{cpu.lower()}", "--fs-hz", stream.fs_hz, "--unit", "uV")
    found = _replayed(folder / "grid.npy", "--units", folder / "units.npz", *options)
    target = set(zip(found["unit"], found["sample"], strict=True))
    host = {(discharge.unit, discharge.sample) for discharge in stream.push(emg_uv)}
    shares = found["equal_to_host"], len(target & host) / len(target | host)
    name = f"{stream.unit_count} units, {stream.channels} channels, {name}, {cpu}"
    return [name, *_usage(found), *(f"{100 * share:.1f} %" for share in shares)]


def _simulated_units(folder: Path, columns: int, units: int, cpu: str) -> list[str]:
    grid = ma.Grid.rectangular(8, columns, ied_mm=8)
    sim = ma.simulate(grid, fs_hz=2000, duration_s=10, units=units, snr_db=20)
    stream = ma.UnitStream.calibrate(sim.recording, [unit.discharges for unit in sim.units])
    return _units(folder, "simulated", stream, sim.recording.emg_uv, cpu)


def velocity_budgets(folder: Path) -> Iterator[list[str]]:
    yield _velocity(folder, "Simulated, 2000 Hz, 10 s", _line(2000), 2000)
    biceps = ma.read(
        data_path("recordings/biceps_6kg.mat"),
        fs_hz=2048,
        unit="mV",
        channels=[13, 12, 11, 10, 9, 8, 15, 14],
        grid=ma.Grid.linear(8, ied_mm=5),
    )
    yield _velocity(folder, "Real biceps, 2048 Hz, 30 s", biceps.emg_uv, 2048)


def unit_budgets(folder: Path) -> Iterator[list[str]]:
    yield _simulated_units(folder, 8, 16, "M7")
    vastus = ma.read(data_path("recordings/vastus_lateralis.mat"))
    stream = ma.UnitStream.calibrate(vastus.crop(0, 16), max_units=16)
    yield _units(folder, "real vastus lateralis", stream, vastus.crop(16, 26).emg_uv, "M7")
    yield _simulated_units(folder, 4, 8, "M4")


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
        usage = ["Instructions", "RAM, bytes", "Flash, bytes", "Overruns"]
        header = ["Signal", *usage, "Largest difference from the host"]
        write_table("firmware.velocity", header, velocity_budgets(Path(temporary)))
        header = ["Calibration and processor", *usage, "Equal to the host's", "Without the ADC"]
        write_table("firmware.units", header, unit_budgets(Path(temporary)))
