"""Random damage to a file, and what a reader must do with it."""

import warnings

from hypothesis import strategies as st

import myoarray as ma
from myoarray._io.choices import Choices
from myoarray._io.opening import UNFORESEEN_ERRORS
from myoarray._io.reading import read_decomposed

NASTY = [b"\0", b"\xff\xff\xff\x7f", b"\xff" * 8, b"-1", b"0", b"9" * 12, b"1e999", b"nan", b" "]
NASTY += [b"\n", b'"', b",", b";", b"[]", b"{}", b"null", b"<", b"\x0e", b"\x01", b"\x80"]
EDITS = st.lists(
    st.tuples(
        st.integers(0, 400) | st.integers(0, 1500) | st.integers(-1500, 30_000),
        st.sampled_from(NASTY) | st.binary(max_size=3),
        st.sampled_from(["replace", "replace", "replace", "insert", "delete", "cut"]),
    ),
    min_size=1,
    max_size=3,
)


def mutated(data, edits):
    for position, text, kind in edits:
        at = position % max(len(data), 1)
        skipped = {"replace": len(text), "insert": 0, "delete": len(text) + 1, "cut": len(data)}
        data = data[:at] + (b"" if kind == "delete" else text) + data[at + skipped[kind] :]
    return data


def survive(path, allow_truncated):
    for read in (ma.read, lambda path, **options: read_decomposed(path, Choices(**options))):
        try:
            with warnings.catch_warnings(action="ignore", category=ma.RecordingWarning):
                read(path, group=0, fs_hz=2048, allow_truncated=allow_truncated)
        except ma.InputError as error:
            if isinstance(error.__cause__, UNFORESEEN_ERRORS) and path.suffix != ".npz":
                raise error.__cause__ from None
            return
