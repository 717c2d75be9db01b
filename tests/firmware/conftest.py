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
    """Builds one image for 2 kHz and 5 mm, with warnings as errors, where replay.py would."""
    folder = builds / "2000.0hz-5.0mm-0.25s"
    built = {}

    def build(target="mps2_an386"):
        if target not in built:
            built[target] = emulator.build(folder, target, fs_hz=2000.0, ied_mm=5.0, werror="ON")
        return built[target]

    return build
