"""Instructions on an emulated Cortex-M4F: our kernels against the best of CMSIS-DSP."""

import struct
import subprocess
import sys
import tarfile
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from harness import CACHE, Row, rows_table

sys.path.append(str(Path(__file__).resolve().parents[1] / "firmware_ref"))
import emulator

VERSION = "1.10.3"
SOURCES = CACHE / "cmsis" / f"cmsisdsp-{VERSION}"
_PEER_FLAGS = ("-O2", "-O3;-ffast-math")
_INSTRUCTION_NS = 128


@dataclass(frozen=True)
class Count:
    task: str
    ours: int
    routine: str
    theirs: int


def fetch_sources() -> None:
    """The source archive of the PyPI package holds the C library."""
    if not SOURCES.exists():
        download = ["download", "-q", "--no-deps", "--no-binary=cmsisdsp", f"-d{SOURCES.parent}"]
        subprocess.run([sys.executable, "-m", "pip", *download, f"cmsisdsp=={VERSION}"], check=True)
        with tarfile.open(f"{SOURCES}.tar.gz") as archive:
            archive.extraction_filter = getattr(tarfile, "data_filter", None)
            archive.extractall(SOURCES.parent)


def _counts(folder: Path, flags: str) -> Iterator[Count]:
    source = Path(__file__).parent / "cmsis"
    settings = {"cmsis": SOURCES.resolve(), "cmsis_flags": flags, "fs_hz": 2000, "ied_mm": 5}
    image = emulator.build(folder, "versus", source=source, **settings)
    with emulator.started(image, instruction_ns=_INSTRUCTION_NS) as machine:
        machine.wait(timeout_s=120)
        records = struct.iter_unpack("<40s4If", machine.read("results.bin"))
    for name, samples, size, ours_ns, theirs_ns, difference in records:
        routine = name.rstrip(b"\0").decode()
        if not difference < 1e-3:
            raise RuntimeError(f"{routine} and our kernel differ by {difference:g}")
        task = (
            f"Biquad cascade of {size}, 6 x {samples} samples"
            if "biquad" in routine
            else f"Correlation, {size} lags of {samples} samples"
        )
        ours, theirs = (round(ns / _INSTRUCTION_NS) for ns in (ours_ns, theirs_ns))
        yield Count(task, ours, routine, theirs)


def against_the_best(folder: Path) -> list[Count]:
    """For each task, the routine and the compiler flags that suit CMSIS-DSP best."""
    fetch_sources()
    best: dict[str, Count] = {}
    for flags in _PEER_FLAGS:
        for count in _counts(folder, flags):
            best[count.task] = min(best.get(count.task, count), count, key=lambda c: c.theirs)
    return list(best.values())


def rows() -> Iterable[Row]:
    for count in against_the_best(Path(__file__).parents[1] / "build" / "cmsis"):
        yield Row(
            f"{count.task} (Cortex-M4F)",
            f"{count.ours:,} instructions",
            f"{count.theirs:,} (CMSIS-DSP `{count.routine}`)",
            f"{count.theirs / count.ours:.2f}x",
        )


if __name__ == "__main__":
    print(rows_table(rows()))
