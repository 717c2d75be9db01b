"""Builds the firmware's images, and runs them under QEMU."""

import math
import os
import shutil
import socket
import struct
import subprocess
import sysconfig
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from myoarray import InputError

HOME = Path(__file__).resolve().parent
CHANNELS = 8
"""Of one ADC."""
GAIN = 12
CHIPS = {"ads1298": (0x92, 2.4e6), "ads1299": (0x3E, 4.5e6)}
"""Each chip's ID byte, and its reference in microvolts."""

_HIGHEST_COUNT = 2**23 - 1
_FRAME_BYTES = 27
_SEARCH_PATH = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])
_PACKAGES = {"arm": "gcc-arm-none-eabi", "qemu": "qemu-system-arm", "cmake": "cmake"}


def tool(name: str) -> str:
    found = shutil.which(name, path=_SEARCH_PATH)
    if found is None:
        raise InputError(f"{name} is missing. Install the package {_PACKAGES[name.split('-')[0]]}.")
    return found


def run_tool(name: str, *arguments: object) -> str:
    done = subprocess.run(
        [tool(name), *map(str, arguments)],
        capture_output=True,
        text=True,
        errors="replace",
        env={**os.environ, "PATH": _SEARCH_PATH},
    )
    if done.returncode != 0:
        raise InputError(f"{name} failed:\n{done.stdout[-3000:]}{done.stderr[-3000:]}")
    return done.stdout


def build(folder: Path, target: str, *, source: Path = HOME, **settings: object) -> Path:
    """Bring one image up to date. ``fs_hz=2000`` sets CMake's MYOARRAY_FS_HZ, and so on."""
    tool("arm-none-eabi-g++")
    options = [f"-DMYOARRAY_{name.upper()}={value}" for name, value in settings.items()]
    # Debug information changes no instruction, and would take a third of the compiler's time.
    options += [
        "-DCMAKE_BUILD_TYPE=Emulated",
        *(f"-DCMAKE_{x}_FLAGS_EMULATED=-g0" for x in ("C", "CXX")),
    ]
    if shutil.which("ninja", path=_SEARCH_PATH) and not (folder / "CMakeCache.txt").exists():
        options += ["-G", "Ninja"]
    run_tool("cmake", "-S", source, "-B", folder, *options)
    run_tool("cmake", "--build", folder, "--target", target, "--parallel", os.cpu_count() or 1)
    return folder / f"{target}.elf"


def build_core(build_dir: Path, cpu: str, **settings: object) -> Path:
    """The core's library, for `build`'s ``core``. No setting of an image but the CPU changes it."""
    folder = build_dir / f"core-{cpu}"
    build(folder, "myoarray", source=HOME, cpu=cpu, fs_hz=2000, ied_mm=5, **settings)
    return (folder / "core/cpp/libmyoarray.a").resolve()


def through_sinc3(emg_uv: NDArray[np.floating]) -> NDArray[np.float64]:
    """A signal as the ADC's decimation filter leaves it, apart from the filter's delay."""
    samples = emg_uv.shape[1]
    gain = np.sinc(np.fft.rfftfreq(samples)) ** 3
    return np.fft.irfft(np.fft.rfft(emg_uv) * gain, samples)


def digitised(emg_uv: NDArray[np.floating], chip: str = "ads1299") -> NDArray[np.float32]:
    """The microvolts that the firmware makes of `adc_frames`: rounded, and NaN where clipped."""
    counts = _counts(emg_uv, chip)
    counts[(counts >= _HIGHEST_COUNT) | (counts < -_HIGHEST_COUNT)] = np.nan
    return counts.astype(np.float32) * (np.float32(CHIPS[chip][1]) / GAIN / _HIGHEST_COUNT)


def _counts(emg_uv: NDArray[np.floating], chip: str) -> NDArray[np.float64]:
    return np.rint(emg_uv.astype(np.float64) * (GAIN * _HIGHEST_COUNT / CHIPS[chip][1]))


def adc_frames(emg_uv: NDArray[np.floating], chip: str = "ads1299") -> NDArray[np.uint8]:
    """What the ADCs would put out at `GAIN`, shape (samples, 27 for each eight channels).

    NaN and absent channels are leads off. The signal is taken as already filtered by an ADC.
    """
    samples = emg_uv.shape[1]
    inputs_uv = np.full((samples, math.ceil(len(emg_uv) / CHANNELS) * CHANNELS), np.nan)
    inputs_uv[:, : len(emg_uv)] = emg_uv.T
    inputs_uv = inputs_uv.reshape(-1, CHANNELS)
    counts = np.nan_to_num(_counts(inputs_uv, chip))
    lead_off = np.isnan(inputs_uv) @ (1 << np.arange(CHANNELS))
    words = np.column_stack(
        [0xC00000 | lead_off << 12, counts.clip(-_HIGHEST_COUNT - 1, _HIGHEST_COUNT)]
    )
    big_endian = words.astype(">i4", order="C").view(np.uint8).reshape(samples, -1, 4)
    return big_endian[:, :, 1:].reshape(samples, -1)


@dataclass(frozen=True)
class Scene:
    """What befalls the emulated device, besides its signal."""

    commands: bytes = b""
    """From the host, before the first conversion."""
    clock_error: float = 0.0
    """Relative, of the ADCs' oscillator."""
    stall_at_us: int = 0
    stall_us: int = 0
    """Interrupts are held back for so long."""


@dataclass(frozen=True)
class Machine:
    """A running QEMU, and the folder in which the image finds and leaves its files."""

    process: "subprocess.Popen[bytes]"
    folder: Path

    def wait(self, timeout_s: float | None) -> None:
        try:
            status = self.process.wait(timeout_s)
        except subprocess.TimeoutExpired:
            raise InputError(f"The image did not finish within {timeout_s:g} s.") from None
        if status != 0:
            raise InputError(f"QEMU failed: {self.read('qemu.log').decode(errors='replace')}")

    def read(self, name: str) -> bytes:
        if not (self.folder / name).exists():
            raise InputError(f"The image restarted before it wrote {name}: a fault, or no frames.")
        return (self.folder / name).read_bytes()


@contextmanager
def started(
    image: Path,
    frames: NDArray[np.uint8] | None = None,
    *,
    chip: str = "ads1299",
    silent_at_end: bool = False,
    board: str = "mps2-an386",
    instruction_ns: int = 16,
    uart: socket.socket | None = None,
    reboot: bool = False,
    scene: Scene | None = None,
) -> Iterator[Machine]:
    """Run an image on a processor that takes ``instruction_ns``, a power of two, for anything.

    The UART writes the file ``uart.bin``. Given a listening socket instead, the machine waits for
    a client and then runs in real time.
    """
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        if frames is not None:
            scene = scene or Scene()
            adcs = frames.shape[1] // _FRAME_BYTES
            header = bytes([CHIPS[chip][0], GAIN, silent_at_end, adcs]) + struct.pack(
                "<fII", scene.clock_error, scene.stall_at_us, scene.stall_us
            )
            (folder / "commands.bin").write_bytes(scene.commands)
            (folder / "frames.bin").write_bytes(header + frames.tobytes())
        clock = f"shift={instruction_ns.bit_length() - 1},sleep={'on' if uart else 'off'}"
        line = f"socket,fd={uart.fileno()},server=on" if uart else "file,path=uart.bin"
        command = [
            *(tool("qemu-system-arm"), "-M", board, "-display", "none", "-monitor", "none"),
            *(
                "-semihosting",
                "-icount",
                clock,
                "-chardev",
                f"{line},id=uart",
                "-serial",
                "chardev:uart",
            ),
            *("-action", f"reboot={'reset' if reboot else 'shutdown'}"),
            *("-nic", "none", "-kernel", str(image.resolve())),
        ]
        with (folder / "qemu.log").open("wb") as log:
            process = subprocess.Popen(
                command,
                cwd=folder,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                pass_fds=[uart.fileno()] if uart else [],
            )
        try:
            yield Machine(process, folder)
        finally:
            process.kill()
            process.wait()


@dataclass(frozen=True)
class Run:
    uart: bytes
    instructions: int
    """Executed while awake, interrupts included, from the first conversion on."""
    ram_bytes: int
    """Static data and all the room that is kept for the stack."""
    flash_bytes: int
    spare_stack_bytes: int
    """Of that room, what was never used."""


def run(
    image: Path,
    frames: NDArray[np.uint8],
    *,
    chip: str = "ads1299",
    instruction_ns: int = 16,
    board: str = "mps2-an386",
    scene: Scene | None = None,
) -> Run:
    """Feed frames to an MPS2 image as fast as QEMU goes."""
    with started(
        image, frames, chip=chip, instruction_ns=instruction_ns, board=board, scene=scene
    ) as machine:
        machine.wait(timeout_s=120 + frames.size / 5000)
        awake_ns, stack_bytes = struct.unpack("<QQ", machine.read("usage.bin"))
        uart = machine.read("uart.bin")
    table = [line.split() for line in run_tool("arm-none-eabi-size", "-A", image).splitlines()]
    size = {row[0]: int(row[1]) for row in table if row and row[0].startswith(".")}
    return Run(
        uart,
        instructions=awake_ns // instruction_ns,
        ram_bytes=size[".data"] + size[".bss"] + size[".stack"],
        flash_bytes=size[".text"] + size[".data"],
        spare_stack_bytes=size[".stack"] - stack_bytes,
    )
