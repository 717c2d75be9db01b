"""The options that every command which reads a recording takes."""

import functools
import inspect
import re
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

from myoarray._cli.declaring import Argument, Option
from myoarray._io.choices import Choices
from myoarray._io.reading import read_chosen
from myoarray._io.signatures import entry_of
from myoarray._model.errors import InputError
from myoarray._model.recording import Recording
from myoarray._output.inputs import note_input

_Reading = functools.partial(Option, section="Reading")
RecordingPath = Annotated[Path, Argument(metavar="FILE", help="The recording.")]


@dataclass(frozen=True)
class ReadOptions:
    """Reading options as typed: channels count from 1, and None means as the file says."""

    fs_hz: Annotated[
        float | None, _Reading(help="Sampling rate, if the file does not state it.")
    ] = None
    grid: Annotated[
        str | None,
        _Reading(help="Layout: a vendor's code, ROWSxCOLUMNS, circular:DIAMETER_MM or MAP.csv."),
    ] = None
    ied_mm: Annotated[float | None, _Reading(help="Distance between neighbouring electrodes.")] = (
        None
    )
    channels: Annotated[
        str | None,
        _Reading(help="The channels to read, from 1 and in spatial order, such as 14-9,16,15."),
    ] = None
    unit: Annotated[str | None, _Reading(help="Unit of the samples: uV, mV or V.")] = None
    montage: Annotated[str | None, _Reading(help="monopolar or single_differential.")] = None
    start_s: Annotated[float | None, _Reading(help="Read from this time on.")] = None
    stop_s: Annotated[float | None, _Reading(help="Read up to this time.")] = None
    group: Annotated[
        str | None, _Reading(help="One of several grids or rates: its name or number in info.")
    ] = None
    allow_truncated: Annotated[
        bool, _Reading("--allow-truncated", help="Read what is left of a file cut short.")
    ] = False
    gain_uv: Annotated[
        float | None, _Reading(help="Microvolts per count, for samples in raw counts.")
    ] = None
    start_marker: Annotated[
        str | None,
        _Reading(metavar="LABEL[#N]", help="Read from this marker, while it lasts."),
    ] = None
    stop_marker: Annotated[
        str | None, _Reading(metavar="LABEL[#N]", help="Read up to this marker.")
    ] = None

    def choices(self) -> Choices:
        """The same options as Python counts them. Raises InputError if one is malformed."""
        converted: dict[str, Any] = {}
        if self.grid is not None:
            note_input(self.grid)  # it may name a map
        if self.channels is not None:
            converted["channels"] = parse_channels(self.channels)
        if self.montage is not None:
            converted["montage"] = self.montage.lower().replace("-", "_")
        if self.group is not None and re.fullmatch("[0-9]{1,6}", self.group):
            converted["group"] = int(self.group) - 1
        return Choices(**vars(self) | converted)

    def read(self, path: Path) -> Recording:
        return read_chosen(path, self.choices())


def parse_channels(text: str) -> list[int]:
    """Channels from 0, out of a list of numbers and ranges from 1, such as ``14-9,16,15``."""
    channels: list[int] = []
    for part in re.split(r"\s*,\s*|\s+", re.sub(r"\s*-\s*", "-", text.strip())):
        found = re.fullmatch("([0-9]{1,5})(?:-([0-9]{1,5}))?", part)
        first, last = (int(found[1]), int(found[2] or found[1])) if found else (0, 0)
        if min(first, last) < 1:
            raise InputError(
                f"Cannot read {part!r} in the channels {text!r}. Write numbers from 1 and ranges, "
                "such as 1-8 or 14-9,16,15."
            )
        step = 1 if last >= first else -1
        channels += range(first - 1, last - 1 + step, step)
    return channels


def with_read_options(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's parameter ``reading`` by one option for each field of ReadOptions."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "reading"]
    shared = [
        inspect.Parameter(
            f.name, inspect.Parameter.KEYWORD_ONLY, default=f.default, annotation=f.type
        )
        for f in fields(ReadOptions)
    ]

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        reading = ReadOptions(**{p.name: arguments.pop(p.name) for p in shared})
        if isinstance(arguments.get("path"), Path):
            arguments["path"] = entry_of(arguments["path"])
            note_input(arguments["path"])  # now, so that no message advises --overwrite
        command(reading=reading, **arguments)

    wrapper.__signature__ = inspect.Signature(own + shared)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in own + shared}
    return wrapper
