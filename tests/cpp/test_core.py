"""Builds the core with plain CMake and no Python, runs its tests, and uses it as a library."""

import os
import re

import pytest

from myoarray import _core
from support.tools import ROOT, require_tool, run_checked

CONSUMER_PROJECT = """
cmake_minimum_required(VERSION 3.20)
project(consumer CXX)
find_package(myoarray CONFIG REQUIRED)
add_executable(consumer main.cpp)
target_link_libraries(consumer PRIVATE myoarray::myoarray)
enable_testing()
add_test(NAME consumer COMMAND consumer)
"""
CONSUMER_SOURCE = """
#include <myoarray/correlation.hpp>

int main() {
    const float x[] = {1, 2, 0}, y[] = {0, 1, 2};
    float r[3] = {};
    const auto status = myoarray::cross_correlate({x, 3}, {y, 3}, 1, {r, 3});
    return status == myoarray::Status::ok && r[0] == 0 && r[1] == 2 && r[2] == 5 ? 0 : 1;
}
"""


def build(source, folder, *options):
    cmake = require_tool("cmake")
    if os.name != "nt":  # on Windows CMake's default generator finds the compiler
        require_tool(os.environ.get("CXX", "c++").split()[0])
        options = (*options, "-GNinja", f"-DCMAKE_MAKE_PROGRAM={require_tool('ninja')}")
    run_checked(cmake, "-S", source, "-B", folder, *options)
    run_checked(cmake, "--build", folder, "--config", "Release")


def run_tests(folder):
    ctest = require_tool("ctest")
    return run_checked(ctest, "--test-dir", folder, "-C", "Release", "-V", "--no-tests=error")


@pytest.fixture(scope="module")
def core_build(tmp_path_factory):
    folder = tmp_path_factory.mktemp("core")
    build(ROOT, folder, "-DMYOARRAY_TESTS=ON")
    return folder


def test_cpp_tests_pass_on_every_back_end(core_build):
    output = run_tests(core_build)
    assert set(re.findall(r"back end (\w+)", output)) == set(_core.supported_backends())


@pytest.fixture(scope="module")
def installed(core_build):
    """The CMake option that leads another project to the installed library."""
    cmake, prefix = require_tool("cmake"), core_build / "prefix"
    run_checked(cmake, "--install", core_build, "--config", "Release", "--prefix", prefix)
    return f"-DCMAKE_PREFIX_PATH={prefix}"


def test_a_cpp_program_uses_the_installed_package(installed, tmp_path):
    (tmp_path / "CMakeLists.txt").write_text(CONSUMER_PROJECT)
    (tmp_path / "main.cpp").write_text(CONSUMER_SOURCE)
    build(tmp_path, tmp_path / "build", installed)
    assert "100% tests passed" in run_tests(tmp_path / "build")


def test_a_c99_program_uses_the_installed_package(installed, tmp_path):
    build(ROOT / "tests" / "c", tmp_path, installed)
    assert " 0 failures" in run_tests(tmp_path)
