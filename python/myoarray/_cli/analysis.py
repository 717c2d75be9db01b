"""The options of the conduction-velocity analysis, for every command that runs it."""

from pathlib import Path
from typing import Annotated

import typer

from myoarray._cli.reading import ReadOptions, parse_channels
from myoarray._io.placements import placement_in
from myoarray._model.recording import Recording, channels_numbered
from myoarray._prepare.placement.result import Placement

EpochOption = Annotated[float, typer.Option(help="Length of each epoch.")]
PlacementOption = Annotated[
    Path | None,
    typer.Option(
        metavar="FILE",
        help="Use the channels that this trial of the same placement gives. It is read whole, "
        "with the same options.",
    ),
]
UseOption = Annotated[
    str | None, typer.Option(help="Use this line of channels, such as 28-34, instead of choosing.")
]


def shared_placement(path: Path | None, reading: ReadOptions) -> Placement | None:
    """The placement of the recording that ``--placement-from`` names."""
    return None if path is None else placement_in(path, reading.choices())


def used_channels(use: str | None, recording: Recording) -> tuple[int, ...] | None:
    """The recording's channels, from 0, that ``--use`` names."""
    return (
        None if use is None else channels_numbered(recording, (c + 1 for c in parse_channels(use)))
    )
