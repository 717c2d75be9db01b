import os
import subprocess
import sys

import pytest

import myoarray as ma
from myoarray import _core


def run(code, simd=""):
    command = [sys.executable, "-c", f"import sys, myoarray as ma; {code}"]
    environment = {**os.environ, "MYOARRAY_SIMD": simd}
    return subprocess.run(command, env=environment, capture_output=True, text=True, check=True)


@pytest.mark.parametrize("name", _core.supported_backends())
def test_the_environment_forces_a_back_end(name):
    assert run("print(ma.simd_backend())", name).stdout.strip() == name


def test_a_back_end_that_cannot_run_gives_a_warning_and_the_widest():
    done = run("print(ma.simd_backend())", "avx1024")
    assert done.stdout.strip() == _core.supported_backends()[-1]
    assert "MYOARRAY_SIMD=avx1024 cannot run here" in done.stderr


def test_velocity_loads_no_heavy_library():
    analysis = "ma.conduction_velocity(ma.Recording([range(2048)] * 4, fs_hz=2048, grid=grid))"
    loaded = run(f"grid = ma.Grid.linear(4, ied_mm=5); {analysis}; print(*sys.modules)").stdout
    assert {"scipy", "matplotlib", "h5py", "click"}.isdisjoint(loaded.split())


def test_an_unknown_name_is_an_attribute_error():
    with pytest.raises(AttributeError, match="decomposition"):
        _ = ma.decomposition
