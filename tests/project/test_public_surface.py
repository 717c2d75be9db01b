"""What programs may rely on. `public_surface.txt` has a line for each such thing.

A line never leaves that file: a program written against one release must work with the next. After
adding to the surface on purpose, run this file as a script to append the new lines.
"""

import dataclasses
import inspect
import io
import json
import re
import tempfile
from contextlib import redirect_stdout
from pathlib import Path

import myoarray as ma
from myoarray._cli.main import all_commands, main

PINNED = Path(__file__).with_name("public_surface.txt")
ROOT = Path(__file__).parents[2]


def parameters(name, function):
    yield name
    position = 0
    for p in inspect.signature(function).parameters.values():
        place = "keyword" if p.kind is p.KEYWORD_ONLY else position
        position += p.kind is not p.KEYWORD_ONLY
        default = "" if p.default is p.empty else f"={p.default!r}"
        if p.name != "self":
            yield f"{name}({place}: {p.name}{default})"


def members(name, cls):
    yield name
    fields = [f.name for f in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    ours = (base for base in cls.__mro__ if base.__module__.startswith("myoarray"))
    for member in sorted(set(fields).union(*map(vars, ours))):
        value = getattr(cls, member, None)
        if not member.startswith("_"):
            yield from (
                parameters(f"{name}.{member}", value)
                if inspect.isroutine(value)
                else [f"{name}.{member}"]
            )


def python_names(prefix, module):
    for name in module.__all__:
        value, path = getattr(module, name), f"{prefix}.{name}"
        if inspect.ismodule(value):
            yield from python_names(path, value)
        elif inspect.isclass(value):
            yield from members(path, value)
        else:
            yield from parameters(path, value) if callable(value) else [path]


def python_surface():
    yield from python_names("ma", ma)
    # Users construct these; other classes they only receive.
    for cls in (ma.Recording, ma.VelocityStream):
        yield from parameters(f"ma.{cls.__name__}", cls)
    sim = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=1)
    track = ma.conduction_velocity(sim.recording)
    single = ma.simulate(ma.Grid.linear(8, ied_mm=5), duration_s=1, montage="single_differential")
    comparison = ma.compare_units(sim.units, sim.units, fs_hz=2048)
    received = {
        "track.quality": track.quality,
        "track.runs[i]": track.runs[0],
        "track.trends[name]": track.trends["cv_m_s"],
        "simulation.units[i]": sim.units[0],
        "stream.push()[i]": ma.VelocityStream(8, fs_hz=2048, ied_mm=5).push(sim.recording.emg_uv)[
            0
        ],
        "monopolar_recording()": ma.monopolar_recording(single.recording),
        "compare_units()": comparison,
        "compare_units().matches[i]": comparison.matches[0],
        "joint_diagonalize()": ma.linalg.joint_diagonalize([[[1.0, 0], [0, 2]]]),
    }
    for name, value in received.items():
        fields = getattr(value, "_fields", None) or [f.name for f in dataclasses.fields(value)]
        yield from (f"{name}.{field}" for field in fields if not field.startswith("_"))


def flags():
    for name, command in all_commands().items():
        for option in command.params:
            yield from (f"myoarray {name} {flag}" for flag in option.opts if flag.startswith("-"))


def keys(path, value):
    if isinstance(value, list) and value:
        yield from keys(f"{path}[]", value[0])
    for key, item in value.items() if isinstance(value, dict) else ():
        yield f"{path}.{key}"
        yield from keys(f"{path}.{key}", item) if key != "rejected" else ()


def outputs():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        trial, single = str(folder / "trial.npz"), str(folder / "single.npz")
        for command in (
            ["simulate", "-o", trial, "--grid", "10x3", "--ied-mm", "8", "--units", "4"],
            ["simulate", "-o", single, "--montage", "single_differential", "--units", "2"],
            ["info", trial],
            ["cv", trial, "-o", str(folder / "cv.csv")],
            ["distribution", trial, "--bootstrap", "20", "-o", str(folder / "distribution.csv")],
            ["decompose", trial],
            ["monopolar", single],
            ["live", "--replay", trial, "--stop-s", "0.3", "--log", str(folder / "live.csv")],
        ):
            with redirect_stdout(io.StringIO()) as printed:
                assert main([*command, "--json"]) == 0
            yield from keys(f"json {command[0]}", json.loads(printed.getvalue().splitlines()[0]))
        assert main(["batch", trial, "-o", str(folder / "batch"), "--no-units"]) == 0
        for table in (*folder.glob("*.csv"), *folder.glob("batch/*.csv")):
            columns = table.read_text(encoding="utf-8-sig").splitlines()[0].split(",")
            yield from (f"csv {table.name} {column}" for column in columns)


def c_header(path):
    code = re.sub(
        r"/\*.*?\*/|^#(?!define MYOARRAY_\w+[ (]).*?$",
        "",
        path.read_text("utf-8"),
        flags=re.S | re.M,
    )
    code = re.sub(r'extern "C" \{', "", code.replace("\\\n", " "))
    defines = re.findall(r"^#define.*", code, re.M)
    declarations = re.findall(
        r"[^;{}]*\{[^}]*\}[^;]*;|[^;{}]+;", re.sub(r"(?m)^#define.*", "", code)
    )
    return [f"c {' '.join(text.split())}" for text in defines + declarations]


def surface():
    in_c = (line for path in ROOT.glob("cpp/include/myoarray/*.h") for line in c_header(path))
    return {*python_surface(), *flags(), *outputs(), *in_c}


def test_nothing_public_is_lost_and_nothing_becomes_public_unnoticed():
    now, pinned = surface(), set(PINNED.read_text("utf-8").splitlines())
    assert sorted(pinned - now) == [], "these were public in a release"
    assert sorted(now - pinned) == [], "make these private, or pin them"


def test_every_public_name_is_in_the_reference():
    reference = (ROOT / "docs/python-api.md").read_text("utf-8")
    assert [name for name in ma.__all__ if name.strip("_") not in reference] == []


if __name__ == "__main__":
    lines = surface() | set(PINNED.read_text("utf-8").splitlines())
    PINNED.write_text("\n".join(sorted(lines)) + "\n", "utf-8")
