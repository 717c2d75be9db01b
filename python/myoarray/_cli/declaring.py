"""Makes a Click command of a function whose parameters are ``Annotated[type, Option(...)]``.

Typer does the same, but takes longer to start than `myoarray cv` takes to analyse a recording, and
groups options only in pages that it draws with Rich.

The function's docstring is the help. Its first paragraph is the summary, and the lines after
``Examples:`` come last.
"""

import inspect
from collections.abc import Callable
from enum import Enum
from functools import partial
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, get_args, get_origin

import click

_SHARED_SECTIONS = ("Output", "Reading", "Help")  # after a command's own, in this order
_METAVARS = {
    "_m_s": "M/S",
    "_per_s": "RATE",
    "_s": "SECONDS",
    "_hz": "HZ",
    "_mm": "MM",
    "_uv": "UV",
}
_METAVARS_BY_TYPE = {int: "N", float: "NUMBER", Path: "FILE"}


class Argument:
    def __init__(self, *, metavar: str, help: str) -> None:
        self.metavar, self.help = metavar, help


class Option:
    """Without ``flags``, the parameter's name gives one. A bool is a flag, and a list repeats.

    A tuple takes several values.
    """

    def __init__(
        self,
        *flags: str,
        help: str,
        section: str = "Settings",
        metavar: str | None = None,
        min: int | None = None,
        max: int | None = None,
        show_default: bool | str = True,
    ) -> None:
        self.flags, self.help, self.section, self.metavar = flags, help, section, metavar
        self.range, self.show_default = (min, max), show_default


Output = partial(Option, section="Output")


class Command(click.Command):
    """Its help lists the options in sections, and ends with examples."""

    def __init__(self, name: str, function: Callable[..., None]) -> None:
        text, _, examples = (inspect.getdoc(function) or "").partition("\nExamples:\n")
        self.examples = [line.strip() for line in examples.splitlines()]
        self._declared: dict[str | None, Argument | Option] = {}
        params = []
        for parameter in inspect.signature(function).parameters.values():
            kind, self._declared[parameter.name] = get_args(parameter.annotation)
            params.append(_parameter(parameter, kind, self._declared[parameter.name]))
        super().__init__(
            name,
            context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
            callback=function,
            params=params,
            help=text,
            short_help=" ".join(text.partition("\n\n")[0].split()),
        )

    def format_help(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        self.format_usage(ctx, formatter)
        self.format_help_text(ctx, formatter)
        sections: dict[str, list[tuple[str, str]]] = {}
        for param in self.get_params(ctx):
            declared = self._declared.get(param.name)
            if isinstance(declared, Argument):
                sections.setdefault("Arguments", []).append((declared.metavar, declared.help))
            elif record := param.get_help_record(ctx):
                sections.setdefault(declared.section if declared else "Help", []).append(record)
        for title in sorted(
            sections, key=lambda t: t in _SHARED_SECTIONS and 1 + _SHARED_SECTIONS.index(t)
        ):
            with formatter.section(title):
                formatter.write_dl(sections[title])
        if self.examples:
            with formatter.section("Examples"):
                formatter.write("".join(f"  {line}\n" for line in self.examples))


def _parameter(
    parameter: inspect.Parameter, kind: Any, declared: Argument | Option
) -> click.Parameter:
    name, required = parameter.name, parameter.default is parameter.empty
    if isinstance(kind, UnionType):
        (kind,) = set(get_args(kind)) - {NoneType}
    if many := get_origin(kind) is list:
        (kind,) = get_args(kind)
    shared: dict[str, Any] = {"type": kind, "required": required}
    if many:
        shared["callback"] = lambda _context, _param, values: list(values)
    elif not required:
        shared["default"] = parameter.default
    if isinstance(declared, Argument):
        metavar = declared.metavar if required else f"[{declared.metavar}]"
        return click.Argument([name], nargs=-1 if many else 1, metavar=metavar, **shared)
    flags = [*(declared.flags or [f"--{name.replace('_', '-')}"]), name]
    if kind is bool:
        return click.Option(flags, is_flag=True, help=declared.help)
    if get_origin(kind) is tuple:
        shared["type"] = get_args(kind)
    elif issubclass(kind, Enum):
        shared["type"] = _EnumChoice(kind)
    elif declared.range != (None, None):
        shared["type"] = click.IntRange(*declared.range)
    by_unit = next((word for unit, word in _METAVARS.items() if name.endswith(unit)), None)
    return click.Option(
        flags,
        multiple=many,
        help=declared.help,
        metavar=declared.metavar or by_unit or _METAVARS_BY_TYPE.get(kind),
        show_default=declared.show_default,
        **shared,
    )


class _EnumChoice(click.Choice[Enum]):
    """By the members' values, where Click would take their names."""

    def normalize_choice(self, choice: object, ctx: click.Context | None) -> str:
        return str(getattr(choice, "value", choice))
