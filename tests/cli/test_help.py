"""The help of every command, and what the parser makes of a command line."""

import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import pytest

from myoarray._cli.declaring import Argument, Command, Option
from myoarray._cli.main import all_commands, main

COMMANDS = all_commands()


@pytest.mark.parametrize("columns", [50, 80, 200])
def test_no_summary_is_cut(cli, monkeypatch, columns):
    monkeypatch.setenv("COLUMNS", str(columns))
    shown = " ".join(cli("--help").out.split())
    for name, command in COMMANDS.items():
        assert f" {name} {command.help.splitlines()[0]}" in shown


@pytest.mark.parametrize("name", COMMANDS)
def test_help_has_every_option_in_a_section_and_examples_that_parse(cli, name):
    command, done = COMMANDS[name], cli(name, "-h")
    options, _, examples = done.out.partition("\nExamples:\n")
    assert done.status == 0
    assert "\nOutput:\n" in options
    assert ("--allow-truncated" in options.partition("\nReading:\n")[2]) == (
        name not in ("demo", "simulate")
    )
    flags = {flag for param in command.params for flag in param.opts if flag.startswith("-")}
    assert flags <= set(options.replace(",", " ").split())
    assert examples
    for line in examples.splitlines():
        program, word, *arguments = shlex.split(line)
        assert (program, word) == ("myoarray", name)
        command.make_context(name, arguments)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "Commands:"),
        ("velocity x", "The commands are batch, convert, cv"),
        ("cv", "Missing argument"),
        ("cv x --epoch", "--epoch-s"),
        ("cv x --epoch-s soon", "'soon'"),
        ("convert x", "--output"),
        ("batch -o out", "Missing argument"),
        ("decompose x --export excel", "openhdemg"),
    ],
)
def test_bad_usage_names_the_cause(cli, line, message):
    done = cli(*line.split())
    assert (done.status, done.out) == (2, "")
    assert message in done.err


def test_values_arrive_with_their_declared_types():
    class Cpu(StrEnum):
        M4 = "cortex-m4"

    calls = []

    def function(
        files: Annotated[list[Path], Argument(metavar="FILE", help="")],
        start_s: Annotated[float, Option(help="")] = 1.5,
        cpu: Annotated[Cpu | None, Option(help="")] = None,
        cpus: Annotated[list[Cpu] | None, Option("--also", help="")] = None,
        as_json: Annotated[bool, Option("--json", help="")] = False,
    ):
        calls.append((files, start_s, cpu, cpus, as_json))

    for line in ("a", "a --start-s -1e3 b --cpu cortex-m4 --also=cortex-m4 --json -- -c"):
        assert main(line.split(), Command("try", function)) == 0
    assert calls == [
        ([Path("a")], 1.5, None, [], False),
        ([Path("a"), Path("b"), Path("-c")], -1000, Cpu.M4, [Cpu.M4], True),
    ]
    assert calls[1][2] is Cpu.M4
