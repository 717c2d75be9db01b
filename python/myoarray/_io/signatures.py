"""Which reader a file belongs to, by its first bytes."""

import re

BINARY_SUFFIXES = (".mat", ".npy", ".npz", ".otb+", ".otb4", ".edf", ".bdf", ".xdf", ".poly5")
"""Of the recordings that a batch finds in a folder."""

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
)
_PATTERNS = (
    (re.compile(rb"0 {7}.{160}.{16}[ \d]{8}.{44}[-\d ]{8}.{8}[ \d]{4}", re.S), "edf"),
    (re.compile(rb"[^\0]+\0.*(?<=^.{124})[0-7 ]{11}[ \0][0-7 ]{11}[ \0][0-7 ]{6}\0", re.S), "otb"),
    (re.compile(rb"\s*\{"), "openhdemg"),
)


def format_of(head: bytes) -> str:
    """The module in ``formats`` that reads the file; ``text`` if no other does."""
    for offset, signature, name in _SIGNATURES:
        if head.startswith(signature, offset):
            return name
    for pattern, name in _PATTERNS:
        if pattern.match(head):
            return name
    return "text"
