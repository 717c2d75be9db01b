import functools
import shutil

import pytest

from support.firmware import emulator
from support.tools import require_tool


@pytest.fixture(scope="session")
def builds(tmp_path_factory):
    """The folder for all images."""
    for name in ("cmake", "arm-none-eabi-g++", "qemu-system-arm"):
        require_tool(name)
    return tmp_path_factory.mktemp("firmware")


@pytest.fixture(scope="session")
def image(builds):
    """Builds an image for 2 kHz and 5 mm, with warnings as errors, on the core of replay.py."""
    usual = {"fs_hz": 2000.0, "ied_mm": 5.0, "channels": 8, "lines": 1, "flash_offset": 0}
    core = emulator.build_core(builds, "cortex-m4", werror="ON")

    @functools.cache
    def build(target="mps2_an386", /, **settings):
        assert settings.keys() <= usual.keys()
        # The usual image lies where replay.py would build it.
        folder = builds / ("other" if "channels" in settings else "2000.0hz-5.0mm-0.25s")
        built = emulator.build(folder, target, **usual | settings, core=core, werror="ON")
        kept = builds / "-".join([target, *(f"{name}{value}" for name, value in settings.items())])
        shutil.copy(built.with_suffix(".bin"), kept.with_suffix(".bin"))
        shutil.copy(built, kept.with_suffix(".elf"))
        if "flash_offset" in settings:  # CMake would keep it for replay.py
            emulator.run_tool("cmake", folder, "-DMYOARRAY_FLASH_OFFSET=0")
        return kept.with_suffix(".elf")

    return build
