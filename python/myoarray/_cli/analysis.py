"""The options of the conduction-velocity analysis, for every command that runs it."""

from typing import Annotated

import typer

from myoarray._cli.reading import parse_channels
from myoarray._model.recording import Recording, channels_numbered

EpochOption = Annotated[float, typer.Option(help="Length of each epoch.")]
UseOption = Annotated[
    str | None, typer.Option(help="Use this line of channels, such as 28-34, instead of choosing.")
]


def used_channels(use: str | None, recording: Recording) -> tuple[int, ...] | None:
    """The recording's channels, from 0, that ``--use`` names."""
    return (
        None if use is None else channels_numbered(recording, (c + 1 for c in parse_channels(use)))
    )
