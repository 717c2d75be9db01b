"""Instructions on emulated Cortex-M cores: our kernels beside CMSIS-DSP's, and the stream."""

import struct
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Iterator
from dataclasses import astuple, dataclass
from pathlib import Path

from harness import CACHE
from manual import write_table

ROOT = Path(__file__).resolve().parents[1]
BUILD = ROOT / "build" / "ci" / "embedded"
VERSION = "1.10.3"
SOURCES = CACHE / "cmsis" / f"cmsisdsp-{VERSION}"
_PEER_FLAGS = ("-O2", "-O3;-ffast-math")
BOARDS = {"cortex-m4": "mps2-an386", "cortex-m7": "mps2-an500", "cortex-m55": "mps3-an547"}
"""QEMU's board for each core. All have memory where the images of `mps2_an386` expect it."""


@dataclass(frozen=True)
class Count:
    task: str
    ours: int
    routine: str
    theirs: int


@dataclass(frozen=True)
class StreamUsage:
    instructions_per_s: int
    longest_push: int
    """Instructions, for 32 samples."""
    memory_bytes: int
    cv_m_s: float
    """Of the last epoch; the truth is 5."""


@dataclass(frozen=True)
class Core:
    counts: list[Count]
    """For each task, with the routine and the compiler flags that suit CMSIS-DSP best."""
    short_epochs: StreamUsage
    long_epochs: StreamUsage


def fetch_sources() -> None:
    """The source archive of the PyPI package holds the C library."""
    if not SOURCES.exists():
        download = ["download", "-q", "--no-deps", "--no-binary=cmsisdsp", f"-d{SOURCES.parent}"]
        subprocess.run([sys.executable, "-m", "pip", *download, f"cmsisdsp=={VERSION}"], check=True)
        with tarfile.open(f"{SOURCES}.tar.gz") as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(SOURCES.parent)


def _run(*command: object, folder: Path = ROOT) -> None:
    words = list(map(str, command))
    done = subprocess.run(words, cwd=folder, capture_output=True, text=True, timeout=900)
    if done.returncode != 0:
        raise RuntimeError(f"{words[0]} failed:\n{done.stdout}{done.stderr}")


def run_image(cpu: str, target: str, peer_flags: str = _PEER_FLAGS[0]) -> dict[str, bytes]:
    """Build an image and run it; the files that it leaves. It needs no Python module of ours."""
    fetch_sources()
    settings = {"CPU": cpu, "CMSIS": SOURCES.resolve(), "CMSIS_FLAGS": peer_flags, "WERROR": "ON"}
    options = [f"-DMYOARRAY_{name}={value}" for name, value in settings.items()]
    _run("cmake", "-S", ROOT / "benchmarks/cmsis", "-B", BUILD / cpu, *options)
    _run("cmake", "--build", BUILD / cpu, "--target", target)
    (image,) = (BUILD / cpu).rglob(f"{target}.elf")
    with tempfile.TemporaryDirectory() as name:
        _run(
            *("qemu-system-arm", "-M", BOARDS[cpu], "-kernel", image),
            *("-display", "none", "-monitor", "none", "-serial", "none", "-nic", "none"),
            *("-icount", "shift=7,sleep=off"),  # several ticks of any clock for each instruction
            *("-semihosting", "-no-reboot"),
            folder=Path(name),
        )
        return {path.name: path.read_bytes() for path in Path(name).iterdir()}


def _counts(results: bytes) -> Iterator[Count]:
    for name, samples, size, ours, theirs, difference in struct.iter_unpack("<40s4If", results):
        routine = name.rstrip(b"\0").decode()
        if not difference < 1e-3:
            raise RuntimeError(f"{routine} and our kernel differ by {difference:g}")
        task = (
            f"Biquad cascade of {size}, 6 x {samples} samples"
            if "biquad" in routine
            else f"Correlation, {size} lags of {samples} samples"
        )
        yield Count(task, ours, routine, theirs)


def measure(cpu: str) -> Core:
    best: dict[str, Count] = {}
    for flags in _PEER_FLAGS:
        files = run_image(cpu, "versus", flags)
        for count in _counts(files["results.bin"]):
            best[count.task] = min(best.get(count.task, count), count, key=lambda c: c.theirs)
    streams = (
        StreamUsage(*struct.unpack("<3If", files[f"{length}_epochs.bin"]))
        for length in ("short", "long")
    )
    return Core(list(best.values()), *streams)


def main() -> None:
    cores = {cpu.removeprefix("cortex-").upper(): measure(cpu) for cpu in BOARDS}

    def cells(count: Count) -> list[str]:
        routine = count.routine.removeprefix("arm_").removeprefix("biquad_cascade_")
        return [f"{count.ours:,}", f"{count.theirs:,} (`{routine.removesuffix('_f32')}`)"]

    write_table(
        "cmsis.kernels",
        ["Work", *(name for core in cores for name in (core, "CMSIS-DSP"))],
        (
            [counts[0].task, *(cell for count in counts for cell in cells(count))]
            for counts in zip(*(core.counts for core in cores.values()), strict=True)
        ),
    )
    write_table(
        "cmsis.stream",
        ["Core", "Epoch", "Instructions a second", "Longest push", "Memory, bytes"],
        (
            [name, epoch, *(f"{value:,}" for value in astuple(usage)[:3])]
            for name, core in cores.items()
            for epoch, usage in (("0.25 s", core.short_epochs), ("2 s", core.long_epochs))
        ),
    )


if __name__ == "__main__":
    main()
