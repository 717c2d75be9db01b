from support.tools import ROOT, require_tool, run_checked


def test_driver_ring_and_link(tmp_path):
    """Builds and runs the C++ tests of this folder."""
    program = tmp_path / "tests.exe"
    sources = [
        *ROOT.glob("tests/firmware/test_*.cpp"),
        *(ROOT / "firmware_ref/app" / name for name in ("ads129x.cpp", "link.cpp")),
        *(ROOT / "tests/cpp/main.cpp", ROOT / "cpp/src/backend.cpp"),
    ]
    (tmp_path / "all.cpp").write_text("".join(f'#include "{path}"\n' for path in sources))
    includes = [f"-I{ROOT / name}" for name in ("firmware_ref", "cpp/include", "tests/cpp")]
    checks = ["-D_GLIBCXX_ASSERTIONS", "-fsanitize=undefined", "-fsanitize-undefined-trap-on-error"]
    run_checked(
        require_tool("c++"), "-std=c++17", *checks, *includes, tmp_path / "all.cpp", "-o", program
    )
    assert " 0 failed" in run_checked(program)
