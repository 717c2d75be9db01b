"""Make the core an Arduino library: python cpp/arduino_library.py myoarray.zip

Arduino compiles and searches only a library's src/, and takes no compiler flags from it. So the
sources are copied there, with their private includes pointed at the new place.
"""

import json
import re
import sys
import zipfile
from collections.abc import Iterator
from pathlib import Path

CORE = Path(__file__).resolve().parent
_PRIVATE = "myoarray/src"  # not src/ itself, where other libraries would find our headers
_PREAMBLE = """\
#if __cplusplus < 201703L
#error "myoarray needs a board package that compiles as C++17 or later"
#endif
#define MYOARRAY_ONE_BACKEND
"""


def _properties() -> str:
    manifest = json.loads((CORE.parent / "library.json").read_text("utf-8"))
    fields = {
        "name": manifest["name"],
        "version": manifest["version"],
        "author": "The myoarray developers",
        "maintainer": "The myoarray developers",
        "sentence": f"{manifest['description']}.",
        "paragraph": "For 32-bit boards whose package compiles as C++17 or later.",
        "url": "",
        "category": "Data Processing",
        "architectures": "*",
        "includes": "myoarray.h",
    }
    return "".join(f"{name}={value}\n" for name, value in fields.items())


def _texts(folder: str) -> Iterator[tuple[str, str]]:
    for path in sorted((CORE / folder).rglob("*")):
        if path.suffix in (".h", ".hpp", ".cpp", ".ino"):
            yield path.relative_to(CORE / folder).as_posix(), path.read_text("utf-8")


def files() -> Iterator[tuple[str, str]]:
    """Each path within the library, and its text."""
    yield "library.properties", _properties()
    yield "LICENSE", (CORE.parent / "LICENSE").read_text("utf-8")
    yield "src/myoarray.h", '#include "myoarray/myoarray.h"\n#include "myoarray/units.h"\n'
    for name, text in _texts("include"):
        yield f"src/{name}", text
    for name, text in _texts("src"):
        moved = re.sub(r'(?m)^#include "(?!myoarray/|\.\./)', f'#include "{_PRIVATE}/', text)
        yield f"src/{_PRIVATE}/{name}", _PREAMBLE + moved if name.endswith(".cpp") else moved
    for name, text in _texts("examples/arduino"):
        yield f"examples/{name}", text


if __name__ == "__main__":
    if len(sys.argv) != 2 or not sys.argv[1].endswith(".zip"):
        sys.exit("Usage: python cpp/arduino_library.py myoarray.zip")
    with zipfile.ZipFile(sys.argv[1], "w", zipfile.ZIP_DEFLATED) as archive:
        for name, text in files():
            archive.writestr(f"myoarray/{name}", text)
