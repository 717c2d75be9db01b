"""Entry point: finds the command, runs it, and turns errors into messages and exit statuses."""

import importlib
import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

import myoarray
from myoarray._cli import commands, terminal
from myoarray._model.errors import InputError, RecordingWarning
from myoarray._output.inputs import watching_files

_BAD_INPUT = 2


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"myoarray {myoarray.__version__} ({myoarray.simd_backend()})")
        raise typer.Exit


def _program(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Conduction velocity, motor units and reports from electrode-array surface EMG."""


def build_app(only: str | None = None) -> typer.Typer:
    """The application; with a command's name, just that command, which starts faster."""
    app = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    app.callback()(_program)
    names = [module.name for module in pkgutil.iter_modules(commands.__path__)]
    for name in [only] if only in names else names:
        app.command(name)(importlib.import_module(f"{commands.__name__}.{name}").command)
    return app


def main(arguments: Sequence[str]) -> int:
    """Run one command line and return its exit status."""
    with warnings.catch_warnings(), watching_files():
        warnings.simplefilter("default", RecordingWarning)
        warnings.showwarning = lambda message, *_, **__: terminal.warn(str(message))
        try:
            build_app(arguments[0] if arguments else None)(list(arguments), prog_name="myoarray")
        except InputError as error:
            terminal.note(f"Error: {error}")
            return _BAD_INPUT
        except MemoryError:
            terminal.note("Error: out of memory. Read less: --start-s, --stop-s or --channels.")
            return _BAD_INPUT
        except SystemExit as stop:
            return int(stop.code or 0)
    return 0


def run() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # consoles in legacy code pages
    status = main(sys.argv[1:])
    try:
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
