import json
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from myoarray import _core
from myoarray._cli.main import main
from support.tools import skip_or_fail

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # for the workers, which each have one core


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Tests that share fixtures stay in one worker: those of a file, and all of the firmware's."""
    for item in items:
        folder = item.path.parent.name
        group = folder if folder == "firmware" else f"{folder}.{item.path.stem}"
        item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture(scope="session")
def data_dir():
    """The folder of real recordings and vendor files, which is not part of the project."""
    folder = os.environ.get("MYOARRAY_TEST_DATA")
    if not folder:
        skip_or_fail("set MYOARRAY_TEST_DATA to the folder of real recordings")
    assert Path(folder).is_dir(), f"MYOARRAY_TEST_DATA is not a folder: {folder}"
    return Path(folder).resolve()


@pytest.fixture(params=_core.supported_backends())
def backend(request):
    """Runs the test once on each back end of this machine."""
    before = _core.active_backend()
    assert _core.set_backend(request.param)
    yield request.param
    _core.set_backend(before)


@dataclass
class Outcome:
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda word: pytest.fail(f"{word} in JSON"))


@pytest.fixture
def cli(capsys):
    """Runs a command line in this process: ``cli("cv", path, "--json").json``."""

    def run(*arguments):
        capsys.readouterr()
        status = main([str(argument) for argument in arguments])
        return Outcome(status, *capsys.readouterr())

    return run
