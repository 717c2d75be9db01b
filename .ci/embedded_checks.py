"""The checks of the stage `embedded`. They need no Python module of ours, and no vendor's SDK."""

import configparser
import functools
import json
import re
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import kconfiglib
import pytest
import yaml
import ziglang
from platformio.fs import match_src_files
from platformio.package.manifest.parser import ManifestParserFactory
from platformio.package.manifest.schema import ManifestSchema

import bench_cmsis

ROOT = Path(__file__).resolve().parents[1]
BUILD = bench_cmsis.BUILD
EXAMPLES = ROOT / "cpp/examples"
STAND_INS = ROOT / ".ci/stand-ins"
ARDUINO_CORE = STAND_INS / "arduino/ci/host/cores/arduino"
SELF_TEST_CHECKS = 8

measured = functools.cache(bench_cmsis.measure)


def run(*command: object) -> str:
    """What it prints. Its errors go to the log."""
    done = subprocess.run(list(map(str, command)), stdout=subprocess.PIPE, text=True)
    assert done.returncode == 0, done.stdout
    return done.stdout


def assert_self_test_passed(report: str, back_end: str) -> None:
    first, *checks = report.splitlines()
    assert first == f"back end: {back_end}"
    assert [line.rpartition(": ")[2] for line in checks] == ["ok"] * SELF_TEST_CHECKS, report


def assert_example_found_5_m_s(output: str) -> None:
    found = [int(line.removesuffix(" mm/s")) for line in output.splitlines()]
    assert found == pytest.approx([5000] * 8, rel=0.01)


@pytest.mark.parametrize("cpu", bench_cmsis.BOARDS)
def test_the_self_test_on_cortex_m(cpu: str) -> None:
    report = bench_cmsis.run_image(cpu, "selftest")["selftest.txt"].decode()
    assert_self_test_passed(report, "helium" if cpu == "cortex-m55" else "scalar")


@pytest.mark.parametrize("cpu", bench_cmsis.BOARDS)
def test_our_kernels_take_no_more_instructions_than_cmsis_dsp(cpu: str) -> None:
    counts = measured(cpu).counts
    assert len(counts) == 8
    assert [count for count in counts if not 0 < count.ours <= count.theirs] == []


@pytest.mark.parametrize("cpu", bench_cmsis.BOARDS)
def test_the_stream_costs_the_same_whatever_the_epoch(cpu: str) -> None:
    short, long = measured(cpu).short_epochs, measured(cpu).long_epochs
    assert [short.cv_m_s, long.cv_m_s] == pytest.approx([5, 5], rel=0.01)
    assert 0 < long.instructions_per_s <= short.instructions_per_s <= 2_500_000
    assert long.memory_bytes == short.memory_bytes <= 8192
    assert max(short.longest_push, long.longest_push) <= 100_000


def test_platformio_accepts_the_manifest() -> None:
    manifest = ManifestParserFactory.new_from_file(str(ROOT / "library.json")).as_dict()
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    assert manifest["version"] == project["version"]
    assert manifest.pop("license") == project["license"]  # the schema would look it up on the web
    ManifestSchema().load_manifest(manifest)
    named = [f"{each['base']}/{name}" for each in manifest["examples"] for name in each["files"]]
    assert [x for x in named + manifest["export"]["include"] if not (ROOT / x).exists()] == []
    settings = configparser.ConfigParser()
    settings.read(EXAMPLES / "platformio/platformio.ini")
    library = settings[settings.sections()[0]]["lib_deps"].removeprefix("symlink://")
    assert (EXAMPLES / "platformio" / library).resolve() == ROOT


def test_risc_v_as_the_platformio_manifest_says(monkeypatch: pytest.MonkeyPatch) -> None:
    """RV32IMAC has no FPU. Nothing of a C++ library is linked, and little of a C library."""
    build = json.loads((ROOT / "library.json").read_text("utf-8"))["build"]
    folder, source = BUILD / "risc-v", ROOT / build["srcDir"]
    folder.mkdir(parents=True, exist_ok=True)
    for name in ("ZIG_GLOBAL_CACHE_DIR", "ZIG_LOCAL_CACHE_DIR"):
        monkeypatch.setenv(name, str(folder / "zig"))
    zig, cpu = Path(ziglang.__path__[0]) / "zig", ["-mcpu=generic_rv32+m+a+c", "-g0"]
    flags = ["-target", "riscv32-linux-musl", *cpu, *build["flags"]]
    flags += ["-fno-exceptions", "-fno-rtti", "-Wall", "-Wextra", "-Werror"]
    flags += ["-Wno-unneeded-internal-declaration", "-Wno-nullability-completeness"]
    flags += [f"-I{x}" for x in (ROOT / build["includeDir"], source, ROOT / "firmware_ref")]

    def compiled(path: Path) -> Path:
        made = folder / f"{path.parent.name}-{path.stem}.o"
        run(zig, "c++", *flags, f"-I{ARDUINO_CORE}", "-c", path, "-o", made)
        return made

    names = match_src_files(str(source), build.get("srcFilter", "+<*>"), ["cpp"])
    core = [compiled(source / name) for name in names]

    def output_of(*paths: Path) -> str:
        parts = [STAND_INS / "risc-v.c", *map(compiled, paths), *core]
        link = ["cc", "-target", "riscv32-freestanding", *cpu, "-O2", "-s", "-Wl,--gc-sections"]
        run(zig, *link, *parts, "-o", folder / "program")
        return run("qemu-riscv32", folder / "program")

    self_test = ROOT / "firmware_ref/selftest"
    assert_self_test_passed(output_of(self_test / "hosted.cpp", self_test / "checks.cpp"), "scalar")
    example = EXAMPLES / "platformio/src/main.cpp"
    assert_example_found_5_m_s(output_of(example, ARDUINO_CORE / "main.cpp"))


def test_the_zephyr_module_and_its_example(monkeypatch: pytest.MonkeyPatch) -> None:
    module = yaml.safe_load((ROOT / "zephyr/module.yml").read_text("utf-8"))["build"]
    monkeypatch.setenv("MODULE_KCONFIG", str(ROOT / module["kconfig"]))
    monkeypatch.setenv("KCONFIG_WARN_UNDEF", "y")
    monkeypatch.setenv("KCONFIG_WARN_UNDEF_ASSIGN", "y")
    kconfig = kconfiglib.Kconfig(str(STAND_INS / "zephyr/Kconfig"))
    kconfig.load_config(str(EXAMPLES / "zephyr/prj.conf"))
    chosen = [symbol.name for symbol in kconfig.unique_defined_syms if symbol.str_value == "y"]
    assert {"MYOARRAY", "REQUIRES_FULL_LIBCPP"} <= set(chosen)
    assert kconfig.warnings == []

    folder = BUILD / "zephyr"
    options = [f"-DCONFIG_{name}=y" for name in chosen]
    options += [f"-DZephyr_DIR={STAND_INS / 'zephyr'}", f"-DMODULE_CMAKE_FOLDER={module['cmake']}"]
    run("cmake", "-S", EXAMPLES / "zephyr", "-B", folder, *options)
    run("cmake", "--build", folder)
    assert_example_found_5_m_s(run(folder / "app"))


def test_arduino_builds_the_generated_library_and_its_example(tmp_path: Path) -> None:
    run(sys.executable, ROOT / "cpp/arduino_library.py", tmp_path / "myoarray.zip")
    shutil.unpack_archive(tmp_path / "myoarray.zip", tmp_path / "libraries")
    (tmp_path / "build").mkdir()
    output = run(
        *("arduino-builder", "-compile", "-fqbn", "ci:host:host"),
        *("-hardware", "/usr/share/arduino-builder", "-hardware", STAND_INS / "arduino"),
        *("-tools", STAND_INS / "arduino", "-libraries", tmp_path / "libraries"),
        *("-build-path", tmp_path / "build"),
        tmp_path / "libraries/myoarray/examples/Velocity/Velocity.ino",
    )
    assert not re.search("warning", output, re.I), output
    assert_example_found_5_m_s(run(tmp_path / "build/program"))
