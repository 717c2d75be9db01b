"""Finding the outside tools that some tests need."""

import os
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]

# Tools from the `test` extra are found even if the environment is not activated.
SEARCH_PATH = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", "")])


def skip_or_fail(reason):
    """Something is missing: users skip the test, CI must not."""
    (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)


def require_tool(name):
    return shutil.which(name, path=SEARCH_PATH) or skip_or_fail(f"{name} is not installed")


def run_checked(*command, **options):
    """Run a command and return its output; fail with that output if the command does."""
    options.setdefault("env", {**os.environ, "PATH": SEARCH_PATH})
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, **options)
    assert done.returncode == 0, f"{command}\n{done.stdout}\n{done.stderr}"
    return done.stdout
