"""From options to a source, and the analyses of its signal."""

import math

from myoarray._cli import terminal
from myoarray._cli.live.options import Options
from myoarray._cli.reading import parse_channels
from myoarray._decoding import UnitStream
from myoarray._live.amplifier import Amplifier
from myoarray._live.analyses import Analyses
from myoarray._live.board import Board
from myoarray._live.commands import Commander
from myoarray._live.interface import Signal, Source
from myoarray._live.lsl import Inlet
from myoarray._live.messages import DeviceSettings
from myoarray._live.otb import MODELS
from myoarray._live.quality import QualityMeter
from myoarray._live.sources import Replay, channels_in_line
from myoarray._live.units import Decoding, SelfCalibrating
from myoarray._live.velocity import LiveVelocity
from myoarray._model.checks import require_positive
from myoarray._model.errors import InputError
from myoarray._velocity.stream import MOST_CHANNELS

EPOCH_S = 0.25
_CALIBRATION_S = (2.0, 120.0)  # fewer discharges give no waveform; longer is no longer live


def open_source(options: Options) -> Source:
    if options.replay:
        return Replay(options.reading.read(options.replay))
    address, choices = options.address, options.reading.choices()
    if choices.stop_s is not None:
        require_positive(stop_s=choices.stop_s)
    if address.scheme in MODELS:
        return Amplifier(address, choices)
    if address.scheme == "lsl":
        return Inlet(address, choices)
    return _board(options)


def _board(options: Options) -> Board:
    choices = options.reading.choices()
    channels = list(choices.channels or ())
    if channels and channels != list(range(channels[0], channels[-1] + 1)):
        raise InputError("The device takes one rising range of --channels, such as 9-16.")
    settings = DeviceSettings(
        fs_hz=choices.fs_hz,
        ied_mm=choices.ied_mm,
        epoch_s=options.epoch_s,
        mains_hz=options.mains_hz,
        gain=options.gain,
        first_channel=channels[0] if channels else None,
        channels=len(channels) or None,
        lines=options.lines,
    )
    commander = Commander(
        settings=settings,
        calibration=UnitStream.load(options.units).to_bytes() if options.units else None,
        samples=bool(options.raw or options.record),
    )
    return Board(str(options.source), options.baud, commander, blocks=bool(options.record))


def analyses_of(source: Source, options: Options) -> Analyses:
    if (signal := source.signal) is None:
        return Analyses()
    units = _units(source, signal, options)
    quality = QualityMeter(signal, check_wiring=not isinstance(source, Replay))
    try:
        return Analyses(_velocity(source, signal, options), quality, units)
    except InputError as error:
        asked_for_it = options.log or options.use or options.epoch_s is not None
        if asked_for_it or not (units or options.record):
            raise
        terminal.warn(f"There will be no velocity. {error}")
        return Analyses(None, quality, units)


def _velocity(source: Source, signal: Signal, options: Options) -> LiveVelocity:
    line = []
    if options.use is not None:
        numbers = [channel + 1 for channel in parse_channels(options.use)]
        if absent := [number for number in numbers if number not in signal.channel_numbers]:
            raise InputError(f"Channel {absent[0]} of --use is not among the signal's channels.")
        line = [signal.channel_numbers.index(number) for number in numbers]
    elif isinstance(source, Replay):
        line = channels_in_line(source.recording, MOST_CHANNELS)
    epoch_s = EPOCH_S if options.epoch_s is None else options.epoch_s
    return LiveVelocity(signal, epoch_s, options.mains_hz, line)


def _units(source: Source, signal: Signal, options: Options) -> Decoding | SelfCalibrating | None:
    if options.units:
        return Decoding(UnitStream.load(options.units), signal)
    if options.calibrate_s is None:
        return None
    shortest_s, longest_s = _CALIBRATION_S
    if not shortest_s <= options.calibrate_s <= longest_s:
        raise InputError(f"--calibrate-s must be from {shortest_s:g} to {longest_s:g}; try 15.")
    lasts_s = options.reading.stop_s or math.inf
    if isinstance(source, Replay):
        lasts_s = source.recording.duration_s
    if lasts_s < options.calibrate_s:
        raise InputError(f"The signal lasts {lasts_s:g} s, which is less than --calibrate-s.")

    def keep(stream: UnitStream) -> None:
        if options.save_calibration:
            stream.save(options.save_calibration, overwrite=options.overwrite)

    return SelfCalibrating(signal, options.calibrate_s, keep)
