"""Runs a recording through the firmware under QEMU: python firmware_ref/replay.py RECORDING"""

import socket
import statistics
import sys
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated

import emulator
import typer

from myoarray._cli import epochs, terminal
from myoarray._cli.reading import ReadOptions, RecordingPath, with_read_options
from myoarray._live.packets import DeviceStatus, PacketDecoder
from myoarray._live.sources import Line, line_of
from myoarray._model.errors import InputError
from myoarray._velocity.stream import StreamEpoch, VelocityStream


@with_read_options
def command(
    path: RecordingPath,
    reading: ReadOptions,
    epoch_s: Annotated[float, typer.Option(help="Length of an epoch.")] = 0.25,
    as_json: terminal.JsonFlag = False,
    serve: Annotated[
        int | None,
        typer.Option(
            metavar="PORT",
            min=1,
            max=65535,
            help="Run in real time for `myoarray live socket://127.0.0.1:PORT`.",
        ),
    ] = None,
    build_dir: Annotated[
        Path, typer.Option(help="Where images are kept.", show_default="build/replay")
    ] = emulator.HOME.parent / "build" / "replay",
) -> None:
    """Feed up to eight channels of a recording to the emulated firmware, and print its epochs."""
    line = line_of(reading.read(path), emulator.CHANNELS)
    settings = {"fs_hz": line.fs_hz, "ied_mm": line.ied_mm, "epoch_s": epoch_s}
    VelocityStream(channels=len(line.emg_uv), mains_hz=None, **settings)  # says what it cannot do
    folder = build_dir / "{fs_hz}hz-{ied_mm}mm-{epoch_s}s".format(**settings)
    if not folder.exists():
        terminal.note(f"Building the image in {folder}")
    image = emulator.build(folder, "mps2_an386", source=emulator.HOME, **settings)
    frames = emulator.adc_frames(line.emg_uv)
    # 62.5 million instructions a second; longer epochs need more, or the queue would overrun.
    instruction_ns = 16 if line.fs_hz * epoch_s <= 512 and line.fs_hz < 2500 else 1
    if serve is None:
        _print(emulator.run(image, frames, instruction_ns=instruction_ns), line, as_json)
        return
    try:
        server = socket.create_server(("127.0.0.1", serve))
    except OSError as error:
        raise InputError(f"Cannot listen on port {serve}: {error}. Choose another.") from error
    terminal.note(f"Waiting for: myoarray live socket://127.0.0.1:{serve}")
    with (
        server,
        emulator.started(image, frames, instruction_ns=instruction_ns, uart=server) as machine,
    ):
        machine.wait(timeout_s=None)


def _print(run: emulator.Run, line: Line, as_json: bool) -> None:
    packets = list(PacketDecoder().feed(run.uart))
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
    usage = {
        "instructions_per_signal_second": round(
            run.instructions * line.fs_hz / line.emg_uv.shape[1]
        ),
        "ram_bytes": run.ram_bytes,
        "flash_bytes": run.flash_bytes,
        "overruns": max(packet.overruns for packet in packets if isinstance(packet, DeviceStatus)),
    }
    if as_json:
        rows = [epochs.numbered(epoch, line.channel_numbers) for epoch in found]
        columns = {field.name: [row[field.name] for row in rows] for field in fields(StreamEpoch)}
        terminal.print_json(columns | {"median_m_s": median_m_s} | usage)
        return
    terminal.say(epochs.HEADING)
    for epoch in found:
        terminal.say(epochs.table_line(epoch, line.channel_numbers))
    terminal.say()
    terminal.print_facts(
        {
            "valid epochs": f"{len(velocities)} of {len(found)}",
            "median m/s": terminal.number(median_m_s),
            **{name.replace("_", " "): f"{value:,}" for name, value in usage.items()},
        }
    )


if __name__ == "__main__":
    app = typer.Typer(add_completion=False, pretty_exceptions_enable=False, rich_markup_mode=None)
    app.command()(command)
    try:
        app()
    except InputError as error:
        terminal.note(f"Error: {error}")
        sys.exit(2)
