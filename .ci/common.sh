# Sourced by every stage: moves to the top of the project and makes sure that the tools are there.
# shellcheck shell=bash
set -euo pipefail
cd "$(dirname "${BASH_SOURCE[0]}")/.."

top=$PWD
work=$top/build/ci
base_python=${PYTHON:-python3}
mkdir -p "$work"

unset PYTHONPATH PYTHONDONTWRITEBYTECODE
export CI=true PIP_QUIET=2 OPENBLAS_NUM_THREADS=1
export CMAKE_GENERATOR=Ninja CMAKE_CXX_COMPILER_LAUNCHER=ccache CCACHE_BASEDIR=$top
export CMAKE_BUILD_PARALLEL_LEVEL=${CMAKE_BUILD_PARALLEL_LEVEL:-$(nproc)}
export MYOARRAY_TEST_DATA=${MYOARRAY_TEST_DATA:-$top/../shared/data}

step() { printf '\n== %s\n' "$*"; }

fail() {
    echo "$*" >&2
    exit 1
}

# new_environment NAME makes an empty virtual environment, $work/NAME.
new_environment() { "$base_python" -m venv --clear "$work/$1"; }

# install_into NAME ARGUMENTS... runs pip install in that environment.
install_into() { "$work/$1/bin/python" -m pip install "${@:2}"; }

# requirements GROUPS... lists what pyproject.toml asks for, one requirement on each line.
requirements() { "$base_python" .ci/requirements.py "$@"; }

# python_tests ARGUMENTS... runs those that depend on the Python side, on one core.
python_tests() {
    pytest -q -n 0 -p no:cacheprovider --ignore tests/cpp --ignore tests/firmware "$@"
}

# shellcheck source=.ci/setup.sh
. .ci/setup.sh
