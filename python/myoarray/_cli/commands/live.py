from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import Annotated

from myoarray._cli import terminal
from myoarray._cli.analysis import UseOption
from myoarray._cli.declaring import Argument, Option, Output
from myoarray._cli.live.options import Options
from myoarray._cli.reading import ReadOptions, with_read_options

_Units = partial(Option, section="Motor units")
_Board = partial(Option, section="A board with the reference firmware")


@with_read_options
def command(
    reading: ReadOptions,
    source: Annotated[
        str | None, Argument(metavar="SOURCE", help="An amplifier, an LSL stream or a serial port.")
    ] = None,
    replay: Annotated[
        Path | None, Option(metavar="FILE", help="Play a recording at its own pace instead.")
    ] = None,
    record: Annotated[
        Path | None, Output(metavar="FILE.xdf", help="Record the samples to this file.")
    ] = None,
    units: Annotated[
        Path | None, _Units(metavar="FILE.npz", help="Decode this calibration's motor units.")
    ] = None,
    calibrate_s: Annotated[
        float | None, _Units(help="Learn motor units from so much contraction, such as 15.")
    ] = None,
    save_calibration: Annotated[
        Path | None, _Units(metavar="FILE.npz", help="Keep what was learnt, for --units.")
    ] = None,
    log: Annotated[Path | None, Output(help="Write each epoch to this CSV file.")] = None,
    discharges: Annotated[
        Path | None, Output(help="Write each discharge to this CSV file.")
    ] = None,
    publish: Annotated[
        str | None,
        Output(metavar="NAME", help="Offer NAME-velocity and NAME-discharges over LSL."),
    ] = None,
    use: UseOption = None,
    epoch_s: Annotated[
        float | None, Option(help="Length of an epoch.  [default: 0.25, or the board's]")
    ] = None,
    mains_hz: Annotated[
        int | None, Option(help="50 or 60: the only mains that velocity is freed of.")
    ] = None,
    baud: Annotated[int, _Board(min=1, help="Speed of the serial port.")] = 921600,
    gain: Annotated[int | None, _Board(min=1, help="Gain of the board's ADC.")] = None,
    lines: Annotated[
        int | None, _Board(min=1, help="The board's --channels lie in so many lines.")
    ] = None,
    raw: Annotated[
        Path | None, _Board(help="Ask the board for its samples, for this CSV file.")
    ] = None,
    overwrite: terminal.OverwriteFlag = False,
    as_table: Annotated[
        bool, Output("--table", help="A line for each epoch, in place of the grid's view.")
    ] = False,
    as_json: Annotated[bool, Output("--json", help="A line of JSON for each epoch.")] = False,
) -> None:
    """Show signal quality, velocity and motor units live.

    Ctrl-C or --stop-s ends the session. The source is one of:

    \b
    quattrocento://HOST        MULTIPLE IN 1; or add ?input=in1,in2
    otbiolab://HOST            OTBioLab Light; give its rate with --fs-hz
    muovi://ADDRESS            or muovi+, at this computer's own address
    sessantaquattro://ADDRESS  or sessantaquattro+, likewise
    lsl://NAME                 a stream of Lab Streaming Layer
    COM3, /dev/ttyUSB0         a board with the reference firmware

    Examples:
        myoarray live --replay trial.otb+
        myoarray live quattrocento://HOST --grid GR08MM1305 --record session.xdf
    """
    given = locals()
    options = Options(**{field.name: given[field.name] for field in fields(Options)})
    options.check()
    from myoarray._cli.live import session  # the analyses are slow to import

    session.run(options, as_json=as_json, as_table=as_table)
