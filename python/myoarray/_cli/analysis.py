"""The options of the analyses that several commands run."""

from pathlib import Path
from typing import Annotated

from myoarray._cli.declaring import Option
from myoarray._cli.reading import ReadOptions, parse_channels
from myoarray._io.placements import placement_in
from myoarray._model.recording import Recording, channels_numbered
from myoarray._prepare.placement.result import Placement

EpochOption = Annotated[
    float, Option(help="Length of the epochs, each of which gives one velocity.")
]
SilOption = Annotated[float, Option(help="Lowest silhouette of a motor unit.")]
IntervalCovOption = Annotated[
    float, Option(help="Highest SD over mean of a unit's intervals. Raise it for a tremor.")
]
IntervalsOption = Annotated[int, Option(help="Fewest intervals under 250 ms of a unit.")]
PlacementOption = Annotated[
    Path | None,
    Option(
        metavar="FILE",
        help="Use the channels that this trial of the same placement gives. It is read whole, "
        "with the same options.",
    ),
]
SeedOption = Annotated[
    int,
    Option(
        help="Random seed of the search and the bootstrap; the same seed gives the same results."
    ),
]
ThreadsOption = Annotated[
    int | None, Option(help="Threads that search for motor units.  [default: one for each core]")
]
NoUnitsFlag = Annotated[bool, Option(help="Skip the motor units, which take most of the time.")]
NoDistributionFlag = Annotated[bool, Option(help="Skip the distribution of velocities.")]
UseOption = Annotated[
    str | None, Option(help="Use this line of channels, such as 28-34, instead of choosing.")
]


def shared_placement(path: Path | None, reading: ReadOptions) -> Placement | None:
    """The placement of the recording that ``--placement-from`` names."""
    return None if path is None else placement_in(path, reading.choices())


def used_channels(use: str | None, recording: Recording) -> tuple[int, ...] | None:
    """The recording's channels, from 0, that ``--use`` names."""
    return (
        None if use is None else channels_numbered(recording, (c + 1 for c in parse_channels(use)))
    )
