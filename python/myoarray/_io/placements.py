"""The placement of a trial that is on disk, for other trials to share."""

from dataclasses import replace
from pathlib import Path

from myoarray._io.choices import Choices
from myoarray._io.reading import read_chosen
from myoarray._model.errors import InputError
from myoarray._prepare.placement.finding import find_placement
from myoarray._prepare.placement.result import Placement


def placement_in(path: Path, choices: Choices) -> Placement:
    """The file is read whole: a span belongs to the trial that is measured."""
    whole = replace(choices, start_s=None, stop_s=None, start_marker=None, stop_marker=None)
    placement = find_placement(read_chosen(path, whole))
    if placement.reason:
        raise InputError(f"{path.name} gives no placement: {placement.reason}.")
    return placement
