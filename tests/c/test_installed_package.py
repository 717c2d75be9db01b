from support.tools import ROOT, require_tool, run_checked


def test_a_c99_program_uses_the_installed_package(tmp_path):
    cmake = require_tool("cmake")
    core, prefix, user = tmp_path / "core", tmp_path / "prefix", tmp_path / "user"
    run_checked(cmake, "-S", ROOT, "-B", core)
    run_checked(cmake, "--build", core, "--config", "Release", "--parallel", 2)
    run_checked(cmake, "--install", core, "--config", "Release", "--prefix", prefix)
    run_checked(cmake, "-S", ROOT / "tests" / "c", "-B", user, f"-DCMAKE_PREFIX_PATH={prefix}")
    run_checked(cmake, "--build", user, "--config", "Release")
    printed = run_checked(require_tool("ctest"), "--test-dir", user, "-C", "Release", "-V")
    assert " 0 failures" in printed
