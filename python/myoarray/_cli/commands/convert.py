"""myoarray convert"""

from pathlib import Path
from typing import Annotated

from myoarray._cli import terminal
from myoarray._cli.declaring import Output
from myoarray._cli.reading import ReadOptions, RecordingPath, with_read_options
from myoarray._cli.terminal import OverwriteFlag
from myoarray._io.bdf import write_bdf
from myoarray._io.npz import write_npz
from myoarray._model.errors import InputError
from myoarray._output.files import check_writable


@with_read_options
def command(
    path: RecordingPath,
    reading: ReadOptions,
    output: Annotated[Path, Output("--output", "-o", help="A .bdf or .npz file.")],
    overwrite: OverwriteFlag = False,
) -> None:
    """Save a recording as BDF or .npz.

    Its geometry goes with it: a BDF gets EMG-BIDS sidecars.

    Examples:
        myoarray convert trial.otb+ -o trial_emg.bdf
    """
    suffix = output.suffix.lower()
    if suffix not in (".bdf", ".npz"):
        raise InputError(f"Cannot tell the format of {output}. End its name in .bdf or .npz.")
    check_writable(output, overwrite=overwrite)
    recording = reading.read(path)
    if suffix == ".bdf":
        written = write_bdf(output, recording, overwrite=overwrite)
    else:
        write_npz(output, recording, overwrite=overwrite)
        written = [output]
    for file in written:
        terminal.say(f"Wrote {file}")
