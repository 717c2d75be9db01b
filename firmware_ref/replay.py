"""Runs a recording through the firmware under QEMU: python firmware_ref/replay.py RECORDING"""

import math
import socket
import statistics
import sys
from dataclasses import dataclass, fields, replace
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import emulator

from myoarray._cli import epochs, terminal
from myoarray._cli.declaring import Command, Option
from myoarray._cli.main import main
from myoarray._cli.reading import ReadOptions, RecordingPath, with_read_options
from myoarray._decoding.calibration import describe
from myoarray._decoding.stream import UnitStream
from myoarray._live.commands import calibration_packets
from myoarray._live.packets import Acknowledgement, DeviceStatus, Discharges, Packet, PacketDecoder
from myoarray._live.sources import ElectrodeLine, line_of
from myoarray._model.arrays import Float32Array
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording
from myoarray._velocity.stream import StreamEpoch, VelocityStream

_MOST_CHANNELS = 64  # of eight ADCs
_MEMORY_STEP_KIB = 8  # for the decoder; calibrations of about one size share an image


class Cpu(StrEnum):
    M4 = "cortex-m4"
    M7 = "cortex-m7"


_BOARDS = {Cpu.M4: "mps2-an386", Cpu.M7: "mps2-an500"}


@dataclass(frozen=True)
class _Job:
    emg_uv: Float32Array
    settings: dict[str, Any]
    """For the build."""
    instruction_ns: int
    commands: bytes = b""


@with_read_options
def command(
    path: RecordingPath,
    reading: ReadOptions,
    epoch_s: Annotated[float, Option(help="Length of an epoch.")] = 0.25,
    units: Annotated[
        Path | None,
        Option(metavar="FILE", help="Decode motor units with this calibration instead."),
    ] = None,
    cpu: Annotated[Cpu | None, Option(help="[default: cortex-m4; with --units cortex-m7]")] = None,
    as_json: terminal.JsonFlag = False,
    serve: Annotated[
        int | None,
        Option(
            metavar="PORT",
            min=1,
            max=65535,
            help="Run in real time for `myoarray live socket://127.0.0.1:PORT`.",
        ),
    ] = None,
    build_dir: Annotated[
        Path, Option(metavar="FOLDER", help="Where images are kept.", show_default="build/replay")
    ] = emulator.HOME.parent / "build" / "replay",
) -> None:
    """Feed a recording to the emulated firmware, and print its epochs or its discharges.

    The velocity comes from a line of up to eight channels. Motor units take up to 64.
    """
    recording = reading.read(path)
    stream = None if units is None else UnitStream.load(units)
    if stream is None:
        line = line_of(recording, emulator.CHANNELS)
        job = _velocity_job(line, epoch_s)
    else:
        job = _units_job(recording, stream, epoch_s)
    cpu = cpu or (Cpu.M4 if stream is None else Cpu.M7)
    image = _image(job, cpu, build_dir)
    frames = emulator.adc_frames(job.emg_uv)
    machine: dict[str, Any] = {
        "board": _BOARDS[cpu],
        "instruction_ns": job.instruction_ns,
        "scene": emulator.Scene(commands=job.commands),
    }
    if serve is not None:
        with (
            _listening(serve) as uart,
            emulator.started(image, frames, uart=uart, **machine) as qemu,
        ):
            qemu.wait(timeout_s=None)
        return
    run = emulator.run(image, frames, **machine)
    packets = list(PacketDecoder().feed(run.uart))
    for packet in packets:
        if isinstance(packet, Acknowledgement) and packet.refusal:
            raise InputError(f"The firmware refused the calibration: {packet.refusal}.")
    usage = {
        "instructions_per_signal_second": round(run.instructions * recording.fs_hz / len(frames)),
        "ram_bytes": run.ram_bytes,
        "flash_bytes": run.flash_bytes,
        "overruns": max(packet.overruns for packet in packets if isinstance(packet, DeviceStatus)),
    }
    if stream is None:
        _print_epochs(packets, line, usage, as_json)
    else:
        _print_discharges(packets, recording, stream, usage, as_json)


def _velocity_job(line: ElectrodeLine, epoch_s: float) -> _Job:
    settings: dict[str, Any] = {"fs_hz": line.fs_hz, "ied_mm": line.ied_mm, "epoch_s": epoch_s}
    VelocityStream(channels=len(line.emg_uv), mains_hz=None, **settings)  # says what it cannot do
    # 62.5 million instructions a second, unless the rate is beyond any of the ADC's.
    return _Job(line.emg_uv, settings, instruction_ns=16 if line.fs_hz < 9000 else 1)


def _units_job(recording: Recording, stream: UnitStream, epoch_s: float) -> _Job:
    if recording.channels != stream.channels or not math.isclose(
        recording.fs_hz, stream.fs_hz, rel_tol=1e-3
    ):
        raise InputError(
            f"The calibration is for {stream.channels} channels at {stream.fs_hz:g} Hz, and the "
            f"recording has {recording.channels} at {recording.fs_hz:g} Hz."
        )
    if not 4 <= stream.channels <= _MOST_CHANNELS:
        raise InputError(
            f"The firmware takes 4 to {_MOST_CHANNELS} channels, not {stream.channels}. Choose "
            "some with --channels, and calibrate on those."
        )
    # The image also reports a velocity, which is not shown here. It needs some spacing for that.
    ied_mm = min(max(recording.grid.ied_mm, 1), 10) if recording.grid else 10
    settings: dict[str, Any] = {"fs_hz": recording.fs_hz, "ied_mm": ied_mm, "epoch_s": epoch_s}
    VelocityStream(channels=4, mains_hz=None, **settings)
    steps = math.ceil(describe(stream.to_bytes()).memory_bytes / 1024 / _MEMORY_STEP_KIB)
    settings |= {"channels": stream.channels, "units_kib": steps * _MEMORY_STEP_KIB}
    commands = b"".join(calibration_packets(stream.to_bytes()))
    usual = stream.unit_count <= 16 and recording.fs_hz < 2500
    # 250 million instructions a second, or 1000 million for more than the image is meant for.
    return _Job(recording.emg_uv, settings, 4 if usual else 1, commands)


def _image(job: _Job, cpu: Cpu, build_dir: Path) -> Path:
    name = "{fs_hz}hz-{ied_mm}mm-{epoch_s}s".format(**job.settings)
    name += "-{channels}ch-{units_kib}kib".format(**job.settings) if job.commands else ""
    folder = build_dir / (name if cpu == Cpu.M4 else f"{name}-{cpu}")
    if not folder.exists():
        terminal.note(f"Building the image in {folder}")
    target, core = _BOARDS[cpu].replace("-", "_"), emulator.build_core(build_dir, cpu)
    return emulator.build(folder, target, source=emulator.HOME, cpu=cpu, core=core, **job.settings)


def _listening(port: int) -> socket.socket:
    try:
        server = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise InputError(f"Cannot listen on port {port}: {error}. Choose another.") from error
    terminal.note(f"Waiting for: myoarray live socket://127.0.0.1:{port}")
    return server


def _print_usage(facts: dict[str, str], usage: dict[str, int]) -> None:
    terminal.say()
    terminal.print_facts(
        facts | {name.replace("_", " "): f"{value:,}" for name, value in usage.items()}
    )


def _print_epochs(
    packets: list[Packet], line: ElectrodeLine, usage: dict[str, int], as_json: bool
) -> None:
    wired = len(line.emg_uv)
    found = [
        replace(
            epoch,
            time_s=line.start_s + epoch.time_s,
            bad_channels=tuple(channel for channel in epoch.bad_channels if channel < wired),
        )
        for epoch in packets
        if isinstance(epoch, StreamEpoch)
    ]
    velocities = [epoch.cv_m_s for epoch in found if epoch.valid]
    median_m_s = statistics.median(velocities) if velocities else None
    if as_json:
        rows = [epochs.numbered(epoch, line.channel_numbers) for epoch in found]
        columns = {field.name: [row[field.name] for row in rows] for field in fields(StreamEpoch)}
        terminal.print_json(columns | {"median_m_s": median_m_s} | usage)
        return
    terminal.say(epochs.HEADING)
    for epoch in found:
        terminal.say(epochs.table_line(epoch, line.channel_numbers))
    facts = {"valid epochs": f"{len(velocities)} of {len(found)}"}
    _print_usage(facts | {"median m/s": terminal.number(median_m_s)}, usage)


def _print_discharges(
    packets: list[Packet],
    recording: Recording,
    stream: UnitStream,
    usage: dict[str, int],
    as_json: bool,
) -> None:
    found = [
        pair
        for packet in packets
        if isinstance(packet, Discharges)
        for pair in zip(packet.unit.tolist(), packet.sample.tolist(), strict=True)
    ]
    target, host = set(found), set(stream.push(emulator.digitised(recording.emg_uv)))
    equal = len(target & host) / len(target | host) if target | host else 1.0
    if as_json:
        columns = {
            "unit": [unit for unit, _ in found],
            "sample": [sample for _, sample in found],
            "time_s": [recording.start_s + sample / recording.fs_hz for _, sample in found],
        }
        terminal.print_json(columns | {"units": stream.unit_count, "equal_to_host": equal} | usage)
        return
    terminal.say("unit  discharges  on the host")
    for unit in range(stream.unit_count):
        on_target, on_host = (sum(pair[0] == unit for pair in pairs) for pairs in (target, host))
        terminal.say(f"{unit + 1:4}  {on_target:10}  {on_host:11}")
    _print_usage({"equal to the host's": f"{100 * equal:.1f} %"}, usage)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:], Command("replay.py", command)))
