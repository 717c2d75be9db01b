"""What ``.otb+`` and ``.otb4`` archives share: ``.sig`` members and auxiliary inputs."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from myoarray._io.archives import Member
from myoarray._io.binary import RawMatrix
from myoarray._io.channels import named_rows
from myoarray._io.contents import Source, damaged

_NOT_FORCE = re.compile(r"trigger|acc|gonio|angle|sync", re.I)


def sig_matrix(source: Source, member: Member, dtype: np.dtype[Any], channels: int) -> RawMatrix:
    samples, left_over = divmod(member.size, channels * dtype.itemsize)
    if not samples:
        raise damaged("the .sig member holds no whole sample")
    if left_over:
        source.accept_cut(
            f"its {member.size} bytes are no whole number of samples of {channels} channels "
            "(or else the header is wrong)"
        )
    return RawMatrix(member.open(), 0, dtype, channels, samples, interleaved=True)


def check_duration(source: Source, found_s: float, stated_s: float | None) -> None:
    if stated_s and abs(found_s - stated_s) > 0.5 + 0.02 * stated_s:
        source.warn(f"Its header says {stated_s:g} s, but it holds {found_s:g} s of samples.")


def auxiliary_rows(labels: Mapping[int, str]) -> dict[str, int]:
    """A lone auxiliary input is the force, unless its name says otherwise."""
    if len(labels) == 1 and not _NOT_FORCE.search("".join(labels.values())):
        return {"force": next(iter(labels))}
    return named_rows(labels)
