"""The options that every command which reads a recording takes."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from myoarray._model.recording import Recording

RecordingPath = Annotated[Path, typer.Argument(metavar="FILE", help="The recording.")]


@dataclass(frozen=True)
class ReadOptions:
    """Reading options as typed: channels count from 1, and None means as the file says."""

    fs_hz: Annotated[float | None, typer.Option(help="Sampling rate.")] = None
    grid: Annotated[str | None, typer.Option(help="A vendor code, or ROWSxCOLUMNS.")] = None
    ied_mm: Annotated[float | None, typer.Option(help="Distance between electrodes.")] = None
    channels: Annotated[str | None, typer.Option(help="From 1, such as 14-9,16,15.")] = None
    unit: Annotated[str | None, typer.Option(help="Unit of the samples: uV, mV or V.")] = None
    montage: Annotated[str | None, typer.Option(help="monopolar or single_differential.")] = None
    start_s: Annotated[float | None, typer.Option(help="Read from this time on.")] = None
    stop_s: Annotated[float | None, typer.Option(help="Read up to this time.")] = None

    def read(self, path: Path) -> Recording:
        raise NotImplementedError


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
        command(reading=reading, **arguments)

    wrapper.__signature__ = inspect.Signature(own + shared)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in own + shared}
    return wrapper
