"""Which reader a file belongs to, by its first bytes or by the header beside it."""

import os
import re
from pathlib import Path

from myoarray._io import limits
from myoarray._model.errors import InputError

BINARY_SUFFIXES = (
    ".mat",
    ".npy",
    ".npz",
    ".otb+",
    ".otb4",
    ".edf",
    ".bdf",
    ".xdf",
    ".poly5",
    ".hea",
    ".vhdr",
    ".lvm",
    ".c3d",
    ".rhd",
    ".rhs",
    ".smr",
    ".oebin",
)
"""Of the recordings that a batch finds in a folder. None of them is a plain table."""
INTAN_SUFFIXES = {b"\x02\x27\x91\xc6": ".rhd", b"\xac\x27\x91\xd6": ".rhs"}
OPEN_EPHYS_HEADER = "structure.oebin"

_HEADERS = {
    ".hea": "wfdb",
    ".vhdr": "brainvision",
    ".oebin": "neo_files",
    ".rhd": "neo_files",
    ".rhs": "neo_files",
}

_SIGNATURES = (
    (0, b"\x93NUMPY", "npy"),
    (0, b"PK\x03\x04", "npz"),
    (0, b"PK\x05\x06", "npz"),
    (124, b"\x00\x01IM", "matlab"),
    (124, b"\x01\x00MI", "matlab"),
    (124, b"\x00\x02IM", "matlab"),
    (512, b"\x89HDF\r\n", "matlab"),
    (0, b"\x89HDF\r\n", "matlab"),
    (257, b"ustar", "otb"),
    (0, b"\xffBIOSEMI", "edf"),
    (0, b"XDF:", "xdf"),
    (0, b"POLY SAMPLE FILE", "poly5"),
    (0, b"\x1f\x8b", "openhdemg"),
    *((0, magic, "neo_files") for magic in INTAN_SUFFIXES),
    (0, b"header.format = 'Open Ephys", "neo_files"),
    (2, b"(C) CED 87", "neo_files"),
)
_PATTERNS = (
    (re.compile(rb"0[ \0]{7}.{160}.{16}[ \0\d]{8}.{44}.{16}[ \0\d]{4}", re.S), "edf"),
    (re.compile(rb"[^\0]+\0.*(?<=^.{124})[0-7 ]{11}[ \0][0-7 ]{11}[ \0][0-7 ]{6}\0", re.S), "otb"),
    (re.compile(rb"\s*\{(?!.*\}\s*\n\s*[^\s,\]}])"), "openhdemg"),  # not a line above a table
    (re.compile(rb"[\x01-\x08]P.{0,22}\0", re.S), "c3d"),
)
_TEXT_PATTERNS = (
    (re.compile(r"Brain ?Vision .{0,40}(Header|Marker) File", re.I), "brainvision"),
    (
        re.compile(
            r"(.*\n)*?(?=.*\b(onset|spike[_ ]time)\b).*\b(unit|source)[_ ]id *[\"\t,;\n]", re.I
        ),
        "discharges",
    ),
    (re.compile(r"LabVIEW Measurement[\t,\s]"), "labview"),
    (
        re.compile(
            r'"?(Devices|Events|Trajectories|Joints|Model Outputs)[\t,;"]*\n'
            r'"?\d[^\n]*\n([\t,;]{2}|"?Subject)'
        ),
        "vicon",
    ),
    (re.compile(r"(#.*\n)*[\w-]+ +\d+\b.*\n(#.*\n)*\S+\.dat +\d"), "wfdb"),
)


def format_of(path: Path, head: bytes) -> str:
    """The module in ``formats`` that reads the file; ``text`` if no other does."""
    if header := header_beside(path):  # bare samples may begin with any bytes
        return _HEADERS[header.suffix.lower()]
    if path.name == OPEN_EPHYS_HEADER:
        return "neo_files"
    for offset, signature, name in _SIGNATURES:
        if head.startswith(signature, offset):
            return name
    for pattern, name in _PATTERNS:
        if pattern.match(head):
            return name
    is_wide = head.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = re.sub("\r\n?", "\n", head.decode("utf-16" if is_wide else "utf-8-sig", "replace"))
    for text_pattern, name in _TEXT_PATTERNS:
        if text_pattern.match(text):
            return name
    is_wfdb = path.suffix.lower() == ".hea" and re.match(r"\s*(#|[\w/-]+ +\d)", text)
    return "wfdb" if is_wfdb else "text"


def header_beside(path: Path) -> Path | None:
    """The header, if this file holds the bare samples or the markers of a recording."""
    suffix, parents = path.suffix.lower(), path.absolute().parents
    if suffix not in (".dat", ".eeg", ".vmrk"):
        return None
    for ending in (".vhdr", ".VHDR", ".hea", ".HEA"):
        if (header := path.with_suffix(ending)).is_file():
            with header.open("rb") as file:
                text = file.read(limits.BUFFER_BYTES).decode(errors="replace").lower()
            # BrainVision files are often renamed without their header being changed.
            if (suffix if ending.lower() == ".vhdr" else path.name.lower()) in text:
                return header
    others = []
    if path.name == "continuous.dat" and len(parents) > 2:
        others = [parents[2] / OPEN_EPHYS_HEADER]
    elif re.fullmatch(r"amplifier\.dat|amp-.*\.dat", path.name):
        others = [path.with_name(f"info{ending}") for ending in INTAN_SUFFIXES.values()]
    return next(filter(Path.is_file, others), None)


def entry_of(path: Path) -> Path:
    """The file that stands for a folder in which Open Ephys or Intan saved one recording."""
    if not os.path.isdir(path):  # noqa: PTH112  (Path.is_dir raises on an overlong name)
        return path
    # The folder may be that of the recording, the experiment, the node or the session.
    levels = ("", "recording*/", "experiment*/recording*/", "Record Node*/experiment*/recording*/")
    found = sorted(file for level in levels for file in path.glob(level + OPEN_EPHYS_HEADER))
    found = found or sorted(path.glob("info.rh[ds]")) or sorted(path.glob("*.continuous"))[:1]
    if len(found) > 1:
        raise InputError(
            f"{path} holds {len(found)} recordings. Give one of them, such as {found[0].parent}."
        )
    return found[0] if found else path
