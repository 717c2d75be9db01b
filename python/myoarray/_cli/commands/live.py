import signal
import statistics
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import Annotated

import typer

from myoarray._cli import epochs, terminal
from myoarray._cli.reading import ReadOptions, with_read_options
from myoarray._live import sources
from myoarray._live.log import CsvLog
from myoarray._live.packets import ADC_CHANNELS, DeviceStatus, Packet, Samples
from myoarray._model.errors import InputError
from myoarray._output.files import check_writable
from myoarray._velocity.stream import MOST_CHANNELS, StreamEpoch, VelocityStream

_EPOCH_COLUMNS = [field.name for field in fields(StreamEpoch)]
_SAMPLE_COLUMNS = ["time_s", *(f"ch{channel + 1}_uv" for channel in range(ADC_CHANNELS))]
_SILENCE_S = 3.0


@with_read_options
def command(
    reading: ReadOptions,
    port: Annotated[
        str | None, typer.Argument(help="Such as COM3, /dev/ttyUSB0 or socket://host:port.")
    ] = None,
    replay: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Play a recording at its own pace instead.")
    ] = None,
    baud: Annotated[int, typer.Option(min=1, help="Speed of the serial port.")] = 921600,
    epoch_s: Annotated[
        float | None, typer.Option(help="Length of an epoch in a replay.  [default: 0.25]")
    ] = None,
    log: Annotated[Path | None, typer.Option(help="Write each epoch to this CSV file.")] = None,
    raw: Annotated[
        Path | None, typer.Option(help="Ask the device for its samples, for this CSV file.")
    ] = None,
    overwrite: terminal.OverwriteFlag = False,
    as_json: Annotated[bool, typer.Option("--json", help="A line of JSON for each epoch.")] = False,
) -> None:
    """Show conduction velocity as it arrives from a device. Ctrl-C ends the session."""
    if (port is None) == (replay is None):
        raise InputError("Give either a serial port or --replay FILE.")
    if port is not None and (reading != ReadOptions() or epoch_s is not None):
        raise InputError("Reading options and --epoch-s go with --replay: a device has its own.")
    if replay is not None and raw is not None:
        raise InputError("--raw goes with a serial port: the replayed file holds its samples.")
    _check_outputs([path for path in (log, raw) if path], replay, overwrite)

    stop = sources.Stop()
    with ExitStack() as stack:
        packets: Iterable[Packet]
        if replay is not None:
            line = sources.line_of(reading.read(replay), MOST_CHANNELS)
            stream = VelocityStream(
                channels=len(line.emg_uv),
                fs_hz=line.fs_hz,
                ied_mm=line.ied_mm,
                epoch_s=0.25 if epoch_s is None else epoch_s,
            )
            packets, numbers = sources.replay(line, stream, stop), line.channel_numbers
        else:
            device = stack.enter_context(closing(sources.Device(str(port), baud)))
            packets, numbers = _watched(device, stop, samples=raw is not None), ()

        def opened(path: Path | None, header: Sequence[str]) -> CsvLog | None:
            if path is None:
                return None
            return stack.enter_context(closing(CsvLog(path, header, overwrite=overwrite)))

        logs = opened(log, _EPOCH_COLUMNS), opened(raw, _SAMPLE_COLUMNS)
        stack.enter_context(_stopping_on_signals(stop))
        _show(packets, numbers, *logs, as_json)


def _check_outputs(outputs: list[Path], source: Path | None, overwrite: bool) -> None:
    paths = [*outputs, source] if source else outputs
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("--log, --raw and --replay must name different files.")
    for path in outputs:
        check_writable(path, overwrite=overwrite)


@contextmanager
def _stopping_on_signals(stop: sources.Stop) -> Iterator[None]:
    """Ctrl-C only sets a flag, so it cannot fall between receiving a packet and logging it."""

    def handler(*_: object) -> None:
        stop.wanted = True

    before = {number: signal.signal(number, handler) for number in (signal.SIGINT, signal.SIGTERM)}
    try:
        yield
    finally:
        for number, previous in before.items():
            signal.signal(number, previous)


def _watched(device: sources.Device, stop: sources.Stop, *, samples: bool) -> Iterator[Packet]:
    """The device's packets, with a word on standard error whenever something goes wrong."""
    link = device.decoder
    status = DeviceStatus(0, 0, 0, 0, "")
    restarts = 0
    hint = "Nothing has arrived yet. Check the power, the wiring and --baud."
    silence = threading.Timer(_SILENCE_S, terminal.warn, [hint])
    silence.daemon = True
    silence.start()
    for packet in device.packets(stop, samples=samples):
        silence.cancel()
        if link.restarts > restarts:
            restarts = link.restarts
            terminal.warn("The device restarted, and so did its clock.")
        if isinstance(packet, DeviceStatus):
            _report_change(status, packet)
            status = packet
        yield packet
    silence.cancel()
    if device.disconnected:
        terminal.warn("The connection ended.")
    terminal.note(f"Packets: {link.received} received, {link.lost} lost, {link.damaged} damaged.")


def _report_change(before: DeviceStatus, now: DeviceStatus) -> None:
    if now.fs_hz != before.fs_hz:
        terminal.note(f"Device: {now.fs_hz:g} Hz, electrodes {now.ied_mm:g} mm apart.")
    if now.fault and now.fault != before.fault:
        terminal.warn(f"The device reports that {now.fault}.")
    if now.overruns > before.overruns or now.bad_frames > before.bad_frames:
        terminal.warn(f"The device has had {now.overruns} overruns, {now.bad_frames} bad frames.")


def _show(
    packets: Iterable[Packet],
    numbers: Sequence[int],
    epoch_log: CsvLog | None,
    sample_log: CsvLog | None,
    as_json: bool,
) -> None:
    count = 0
    velocities = []
    for packet in packets:
        if isinstance(packet, Samples) and sample_log:
            rows = zip(packet.time_s, packet.emg_uv.T, strict=True)
            sample_log.append((time_s, *sample_uv) for time_s, sample_uv in rows)
        elif isinstance(packet, StreamEpoch):
            values = epochs.numbered(packet, numbers)
            if epoch_log:
                epoch_log.append([epochs.cells(values).values()])
            if as_json:
                terminal.print_json(values)
            else:
                if count == 0:
                    terminal.say(epochs.HEADING)
                terminal.say(epochs.table_line(packet, numbers))
            sys.stdout.flush()
            count += 1
            velocities += [packet.cv_m_s] * packet.valid
    median = f", median {statistics.median(velocities):.2f} m/s" if velocities else ""
    terminal.note(f"Epochs: {len(velocities)} of {count} valid{median}.")
