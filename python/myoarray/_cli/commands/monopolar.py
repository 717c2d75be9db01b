"""``myoarray monopolar``"""

import math
from pathlib import Path
from typing import Annotated

from myoarray._cli import terminal
from myoarray._cli.declaring import Output
from myoarray._cli.reading import ReadOptions, RecordingPath, with_read_options
from myoarray._cli.terminal import JsonFlag, OverwriteFlag
from myoarray._io.npz import write_npz
from myoarray._model.errors import InputError
from myoarray._monopolar import monopolar_recording
from myoarray._output.files import check_writable


@with_read_options
def command(
    path: RecordingPath,
    reading: ReadOptions,
    output: Annotated[Path | None, Output("--output", "-o", help="The .npz file to write.")] = None,
    json: JsonFlag = False,
    overwrite: OverwriteFlag = False,
) -> None:
    """Reconstruct monopolar signals from single differentials.

    The result has zero mean along each column. So has the true potential round a ring (--grid
    circular:DIAMETER_MM), or along an array that reaches well past both tendons. On a shorter
    array, whatever its electrodes have in common is lost.

    Examples:
        myoarray monopolar probe.edf --montage single_differential --grid circular:14 -o mono.npz
    """
    if output is not None:
        if output.suffix.lower() != ".npz":
            raise InputError(f"The output must end in .npz, got {output}.")
        check_writable(output, overwrite=overwrite)
    source = reading.read(path)
    result = monopolar_recording(source)
    recording = result.recording
    if output is not None:
        write_npz(output, recording, overwrite=overwrite)

    if json:
        sizes = {"channels": recording.channels, "samples": recording.samples}
        terminal.print_json(sizes | {k: v for k, v in vars(result).items() if k != "recording"})
    else:
        gain = result.noise_gain
        facts = {
            "Channels": f"{recording.channels} from {source.channels} differences",
            "Noise gain": f"{gain:.2f} in power ({10 * math.log10(gain):+.1f} dB)",
        }
        if math.isfinite(result.closure_error):
            facts["Closure error"] = (
                f"{result.closure_error_uv:.1f} uV ({result.closure_error:.1%})"
            )
        terminal.print_facts(facts)
    grid = source.grid
    assert grid is not None
    if grid.closed and any(grid.column(c).count(None) > 1 for c in range(grid.columns)):
        terminal.warn(
            "A ring lacks two differences or more, so its zero mean cannot be used. "
            "Each part that is left lacks its own mean."
        )
    elif not grid.closed:
        terminal.warn(
            "The array is open. These are the true monopolar signals only if it covers the whole "
            "potential, past both tendons; otherwise each lacks the mean of its column."
        )
    terminal.note(f"Wrote {output}" if output else "Nothing was written: name a file with -o.")
