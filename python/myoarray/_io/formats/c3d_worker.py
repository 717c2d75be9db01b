"""A script: prints a line of JSON about a C3D file, and then its analogue samples as float32.

It imports nothing of myoarray, so that it starts quickly. The subject's details are not passed on.
"""

import json
import sys
from pathlib import Path
from typing import Any

import numpy as np

_SPARE_BYTES = 2**28  # for the libraries themselves, however small the file
_BYTES_PER_STORED_BYTE = 200  # ezc3d makes an object of each point, and copies all several times


def _limit_memory(path: Path) -> None:
    if sys.platform == "linux":
        import resource

        in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
        most = in_use + _SPARE_BYTES + _BYTES_PER_STORED_BYTE * path.stat().st_size
        soft, hard = resource.getrlimit(resource.RLIMIT_AS)
        if soft == resource.RLIM_INFINITY or most < soft:
            resource.setrlimit(resource.RLIMIT_AS, (most, hard))
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))


def _texts(group: Any, name: str) -> list[str]:
    """A parameter holds 255 entries at most, and goes on in NAME2, NAME3."""
    texts, keys = [], (name, *(f"{name}{number}" for number in range(2, 34)))
    for key in (key for key in keys if key in group):
        texts += [str(text).strip() for text in group[key]["value"]]
    return [text.encode(errors="surrogateescape").decode(errors="replace") for text in texts]


def _events(c3d: Any) -> list[tuple[float, str]]:
    """They are stored as minutes and seconds since the first frame of the capture."""
    group, points = c3d["parameters"].get("EVENT", {}), c3d["header"]["points"]
    times = group["TIMES"]["value"] if "TIMES" in group else []
    if len(times) != 2:
        return []
    origin_s = points["first_frame"] / points["frame_rate"] if points["frame_rate"] else 0.0
    labels = _texts(group, "LABELS")
    contexts = _texts(group, "CONTEXTS") + [""] * len(labels)
    minutes, seconds = np.reshape(times, (2, -1))
    return [
        (float(time_s), f"{context}/{label}".strip("/"))
        for time_s, context, label in zip(
            60 * minutes + seconds - origin_s, contexts, labels, strict=False
        )
    ]


def main(path: Path) -> None:
    import ezc3d

    _limit_memory(path)
    c3d = ezc3d.c3d(str(path))
    (analogs,) = c3d["data"]["analogs"]
    about = {
        "shape": analogs.shape,
        "fs_hz": c3d["header"]["analogs"]["frame_rate"],
        "events": _events(c3d),
    }
    for name in ("LABELS", "UNITS", "DESCRIPTIONS"):
        about[name] = _texts(c3d["parameters"]["ANALOG"], name)
    sys.stdout.buffer.write(json.dumps(about).encode() + b"\n")
    sys.stdout.buffer.write(analogs.astype("<f4").tobytes())


if __name__ == "__main__":
    main(Path(sys.argv[1]))
