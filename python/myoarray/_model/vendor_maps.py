"""Wiring of OT Bioelettronica grids.

A code reads: family, spacing in mm, rows, columns. GR and HD grids of one size are wired
differently. Each map lists columns, top to bottom, in amplifier channel numbers (from 1).
"""

from typing import TypeAlias

_Column: TypeAlias = list[int | None]


def _run(first: int, last: int) -> _Column:
    step = 1 if last >= first else -1
    return list(range(first, last + step, step))


_GR_13X5 = [[None, *_run(1, 12)], _run(25, 13), _run(26, 38), _run(51, 39), _run(52, 64)]
_HD_13X5 = [_run(52, 64), _run(39, 51), _run(26, 38), _run(13, 25), [None, *_run(1, 12)]]
_HD_8X4 = [_run(first, first + 7) for first in range(1, 32, 8)]
_HD_16X6 = [_run(first, first + 15) for first in range(81, 0, -16)]

VENDOR_COLUMNS: dict[str, list[_Column]] = {
    "GR04MM1305": _GR_13X5,
    "GR08MM1305": _GR_13X5,
    "HD04MM1305": _HD_13X5,
    "HD08MM1305": _HD_13X5,
    "GR10MM0808": [_run(top, top - 7) for top in range(8, 65, 8)],
    "HD10MM0808": [_run(top, top - 7) for top in range(64, 0, -8)],
    "GR10MM0804": [_run(top, top - 7) for top in range(32, 0, -8)],
    "HD05MM0804": _HD_8X4,
    "HD10MM0804": _HD_8X4,
    "HD04MM1606": _HD_16X6,
    "HD08MM1606": _HD_16X6,
}
