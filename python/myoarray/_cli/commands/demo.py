"""``myoarray demo``"""

import itertools
import os
from pathlib import Path
from typing import Annotated

from myoarray._analysis import AnalysisOptions, analyse
from myoarray._cli import terminal
from myoarray._cli.declaring import Option, Output
from myoarray._cli.terminal import JsonFlag, OverwriteFlag
from myoarray._model.grid import Grid
from myoarray._output.wording import in_ascii
from myoarray._report import Origin, write_report
from myoarray._report.page import check_target
from myoarray._report.truth import beside_truth
from myoarray._runtime.progress import progress_between
from myoarray._simulation import simulate

_STEM = "myoarray-demo"


def command(
    output: Annotated[
        Path | None,
        Output("--output", "-o", help=f"The report.  [default: {_STEM}.html, numbered if taken]"),
    ] = None,
    seed: Annotated[int, Option(help="Another seed gives another muscle.")] = 0,
    json: JsonFlag = False,
    overwrite: OverwriteFlag = False,
) -> None:
    """Try it all on a simulated muscle.

    It simulates a tiring contraction, analyses it, shows the estimates beside the truth, and writes
    a report.

    Examples:
        myoarray demo
        myoarray demo --seed 1 -o another.html
    """
    output = output or (Path(f"{_STEM}.html") if overwrite else _free_name())
    check_target(output, overwrite=overwrite)
    with terminal.progress_bar() as progress:
        progress(0, "Simulating")
        simulation = simulate(
            Grid.from_code("GR08MM1305"),
            duration_s=15,
            contraction_pct=20,
            cv_m_s=4.5,
            fatigue_pct_per_s=0.8,
            fat_mm=3,
            mains_uv=20,
            bad_channels=2,
            seed=seed,
        )
        recording = simulation.recording
        analysing = progress_between(progress, 0.15, 0.8)
        analysis = analyse(recording, AnalysisOptions(seed=seed), progress=analysing)
        progress(0.8, "Drawing")
        origin = Origin("A simulated tiring contraction")
        write_report(analysis, output, origin, truth=simulation, overwrite=overwrite)
    pairs = beside_truth(analysis, simulation)
    if json:
        values = {pair.key: {"estimate": pair.estimate, "truth": pair.truth} for pair in pairs}
        terminal.print_json(values | {"report": str(output)})
    else:
        terminal.say(
            f"A simulated muscle tires over {recording.duration_s:g} s under "
            f"{recording.channels} electrodes, with noise, mains and bad channels.\n"
        )
        rows = [[in_ascii(cell) for cell in pair.cells()] for pair in pairs]
        width = max((len(label) for label, *_ in rows), default=0)
        terminal.print_table(
            ("", "Estimate", "Truth"), [(label.ljust(width), *cells) for label, *cells in rows]
        )
    terminal.note(f"\nWrote {output}: open it in a browser.")


def _free_name() -> Path:
    names = (f"{_STEM}{f'-{n}' * (n > 1)}.html" for n in itertools.count(1))
    return Path(next(name for name in names if not os.path.lexists(name)))
