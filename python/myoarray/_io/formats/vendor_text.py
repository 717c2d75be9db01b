"""For text whose layout a vendor's header states, so that nothing has to be guessed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from decimal import Decimal

import numpy as np

from myoarray._io import limits
from myoarray._io.binary import in_blocks
from myoarray._io.contents import Loader, Source, no_emg
from myoarray._io.dialect import Dialect, TextLine
from myoarray._io.facts import Fact
from myoarray._io.formats.text_body import Body
from myoarray._model.arrays import FloatArray

# Amplifiers sample at a power of two, or five times one, or else at a round decimal number.
_BINARY_RATES_HZ = [float(times * 2**power) for times in (1, 5) for power in range(7, 18)]


@dataclass(frozen=True)
class Columns:
    load: Loader
    """Its rows count the columns that were asked for."""
    samples: int
    exact: FloatArray
    """Shape (columns, samples): those that were asked for in full precision."""


def columns_of(
    source: Source,
    lines: Iterable[TextLine],
    dialect: Dialect,
    width: int,
    columns: Sequence[int],
    exact: Sequence[int] = (),
) -> Columns:
    """Some columns of lines that have ``width`` cells. ``exact`` counts within ``columns``."""
    limits.check_shape(len(columns), 0)
    blocks, precise, firsts = [], [], [0]
    for block in filter(len, Body(source, dialect, width, list(columns), False).blocks(lines)):
        firsts.append(firsts[-1] + len(block))
        limits.check_shape(len(columns), firsts[-1])
        blocks.append(block.astype(np.float32))
        precise.append(block[:, list(exact)])
    if not blocks:
        raise no_emg("no numbers follow its header")
    return Columns(
        in_blocks(firsts[:-1], blocks.__getitem__), firsts[-1], np.concatenate(precise).T
    )


def rate_of_interval(text: str, seconds_per_unit: float = 1.0) -> Fact[float]:
    """The rate behind a positive interval, which is written with few digits: 0.000488 is 2048 Hz.

    Its tolerance is what the digits leave open.
    """
    written = Decimal(text.strip().replace(",", "."))
    fs_hz = 1 / (float(written) * seconds_per_unit)
    slack = 0.5 / int("".join(map(str, written.as_tuple().digits[:15])))
    usual = [round(fs_hz, -3), *_BINARY_RATES_HZ, round(fs_hz, -2), round(fs_hz, 0)]
    if abs(fs_hz - round(fs_hz)) > 1e-9 * fs_hz and slack < 0.05:
        fs_hz = next((hz for hz in usual if abs(hz / fs_hz - 1) <= slack), fs_hz)
    return Fact(round(fs_hz, 9), "its header", tolerance=1e-3 + min(slack, 0.05))
