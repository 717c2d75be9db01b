"""Firing measures on the command line."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from myoarray._cli import terminal
from myoarray._cli.declaring import Option, Output
from myoarray._output.files import whole_file
from myoarray._output.tables import write_csv
from myoarray._output.wording import in_ascii

if TYPE_CHECKING:
    from myoarray._firing.results import FiringMeasures

_Firing = partial(Option, section="Firing measures")

MaxForceOption = Annotated[
    float | None,
    _Firing(help="The maximal force in the trace's unit, for thresholds in per cent."),
]
PlateauOption = Annotated[
    tuple[float, float] | None,
    _Firing(metavar="START STOP", help="Take this as the plateau of its contraction."),
]
AccuracyOption = Annotated[
    float | None, _Firing(help="Leave out units below this; 0 keeps all.  [default: 0.9]")
]
FiringTableOption = Annotated[
    Path | None,
    Output("--firing", help="Write each unit's firing in each contraction to this .csv file."),
]


def print_firing(firing: "FiringMeasures") -> None:
    from myoarray._firing.description import firing_notes, firing_tables

    for title, header, rows in firing_tables(firing):
        terminal.say(f"\n{title}")
        terminal.print_table(header, ([in_ascii(cell) for cell in row] for row in rows))
    if notes := firing_notes(firing):
        terminal.say("\n" + "\n".join(notes))


def write_firing(firing: "FiringMeasures", path: Path, *, overwrite: bool) -> None:
    from myoarray._firing.tables import FIRING_COLUMNS, firing_data, firing_rows

    rows = (map(row.get, FIRING_COLUMNS) for row in firing_rows(firing_data(firing)))
    with whole_file(path, overwrite=overwrite) as scratch:
        write_csv(scratch, FIRING_COLUMNS, rows)
