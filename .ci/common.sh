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

numerical=(tests/{decoding,distribution,firing,linalg,prepare,units,velocity})

# numerical_tests BACK_END ARGUMENTS... runs those whose results depend on rounding, on one core.
numerical_tests() {
    step "The numerical tests, on the back end $1"
    MYOARRAY_SIMD=$1 pytest -q -n 0 -p no:cacheprovider "${numerical[@]}" "${@:2}"
}

# python_tests BACK_END ARGUMENTS... runs those, then all others that depend on the Python side.
python_tests() {
    local status=0
    numerical_tests "$@" || status=1
    step "The other Python tests"
    pytest -q -n 0 -p no:cacheprovider --ignore=tests/{cpp,firmware} \
        "${numerical[@]/#/--ignore=}" "${@:2}" && return $status
}

# shellcheck source=.ci/setup.sh
. .ci/setup.sh
