"""Entry point: finds the command, runs it, and turns errors into messages and exit statuses."""

import gc
import importlib
import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence

import click

import myoarray
from myoarray._cli import commands, terminal
from myoarray._cli.declaring import Command
from myoarray._model.errors import InputError, RecordingWarning
from myoarray._output.inputs import watching_files

_BAD_INPUT = 2
_INTERRUPTED = 130  # as shells report Ctrl-C


class _Program(click.Group):
    """Imports only the command that is wanted, which starts faster."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return [module.name for module in pkgutil.iter_modules(commands.__path__)]

    def get_command(self, ctx: click.Context, cmd_name: str) -> Command | None:
        if cmd_name not in self.list_commands(ctx):
            return None
        return Command(cmd_name, importlib.import_module(f"{commands.__name__}.{cmd_name}").command)

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        names = self.list_commands(ctx)
        if args[0] not in names and not args[0].startswith("-"):
            ctx.fail(f"No such command {args[0]!r}. The commands are {', '.join(names)}.")
        return super().resolve_command(ctx, args)


def _show_version(context: click.Context, _option: click.Parameter, wanted: bool) -> None:
    if wanted:
        print(f"myoarray {myoarray.__version__} ({myoarray.simd_backend()})")
        context.exit()


PROGRAM = _Program(
    "myoarray",
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    params=[
        click.Option(
            ["--version"],
            is_flag=True,
            is_eager=True,
            callback=_show_version,
            help="Show the version and exit.",
        )
    ],
    help="Conduction velocity, motor units and reports from electrode-array surface EMG.",
    epilog="Begin with `myoarray demo`, or with `myoarray report FILE` on a recording of your own. "
    "`myoarray COMMAND --help` gives a command's options, with examples.",
)


def all_commands() -> dict[str, Command]:
    context = click.Context(PROGRAM)
    found = (PROGRAM.get_command(context, name) for name in PROGRAM.list_commands(context))
    return {str(command.name): command for command in found if command}


def main(arguments: Sequence[str], program: click.Command = PROGRAM) -> int:
    """Run one command line and return its exit status."""
    with warnings.catch_warnings(), watching_files():
        warnings.simplefilter("default", RecordingWarning)
        warnings.showwarning = lambda message, *_, **__: terminal.warn(str(message))
        try:
            return int(program.main(list(arguments), program.name, standalone_mode=False) or 0)
        except click.ClickException as error:
            error.show()
            return error.exit_code
        except click.Abort:
            return _INTERRUPTED
        except InputError as error:
            terminal.note(f"Error: {error}")
            return _BAD_INPUT
        except MemoryError:
            terminal.note("Error: out of memory. Read less: --start-s, --stop-s or --channels.")
            return _BAD_INPUT
        except SystemExit as stop:
            return int(stop.code or 0)


def run() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")  # consoles in legacy code pages
    status = main(sys.argv[1:])
    try:
        sys.stdout.flush()
    except BrokenPipeError:  # the reader, such as `head`, has seen enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    gc.freeze()  # or Python would search every object for cycles once more as it exits
    sys.exit(status)
