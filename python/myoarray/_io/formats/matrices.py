"""A table of binary numbers, as one matrix or as a vector for each channel."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from myoarray._io import limits
from myoarray._io.channels import Channel, grouped, name_of
from myoarray._io.clocks import Stamps, could_be_clock, stamps_of, timed
from myoarray._io.contents import Group, Loader
from myoarray._io.variables import Array, longer_axis
from myoarray._model.arrays import Float32Array, FloatArray

_PROBE = 256  # samples that tell a clock from a signal, before a whole column is read


@dataclass(frozen=True)
class Matrix:
    """Time runs along the longer side of each part, and their channels follow each other."""

    parts: Sequence[Array]
    """One matrix, or vectors."""

    @property
    def channels(self) -> int:
        return sum(min(part.shape) for part in self.parts)

    @property
    def length(self) -> int:
        return min(max(part.shape) for part in self.parts)

    def signals(self) -> tuple[Loader, int]:
        loads, lengths = zip(*(part.signals(longer_axis(part)) for part in self.parts), strict=True)

        def load(rows: Sequence[int], span: slice) -> Float32Array:
            out = limits.empty_signal(len(rows), span.stop - span.start)
            for target, row in zip(out, rows, strict=True):
                target[:] = loads[row]([0], span)[0]
            return out

        return loads[0] if len(loads) == 1 else load, min(lengths)

    def rises(self, row: int, samples: int) -> bool:
        """Whether a channel begins as a clock does, whatever it is called."""
        return bool(stamps_of(Channel(row), self._line(row, min(samples, _PROBE))))

    def clock(self, column: Channel, samples: int) -> Stamps | None:
        """The column in full precision, if it counts time or rows."""
        looks_so = stamps_of(column, self._line(column.row, min(samples, _PROBE)))
        return looks_so and stamps_of(column, self._line(column.row, samples))

    def _line(self, row: int, samples: int) -> FloatArray:
        part, line = (self.parts[0], row) if len(self.parts) == 1 else (self.parts[row], 0)
        return part.line(longer_axis(part), line, samples)


def checked_groups(
    whole: Group, matrix: Matrix, columns: Sequence[Channel], beside: Sequence[Stamps] = ()
) -> list[Group]:
    """The matrix after the checks that a table of text gets. Each column keeps its number."""
    outer = (0, 1, len(columns) - 1)
    tried = [c for c in columns if could_be_clock(c, is_outer=c.row in outer)]
    clocks = {c.row: stamps for c in tried if (stamps := matrix.clock(c, whole.samples))}
    if len(clocks) == len(tried) >= min(len(columns), 3):
        clocks = {}  # all that was tried rises, so these are ramps
    signals = [c for c in columns if c.row not in clocks]
    left_out = [f"{name_of(columns[row])}: it counts time or rows" for row in clocks]
    numbers = whole.numbers
    whole = replace(whole, rows=[c.row for c in signals], left_out=[*left_out, *whole.left_out])
    return [
        replace(group, numbers=[numbers[row] for row in group.rows])
        for group in grouped(timed(whole, [*clocks.values(), *beside]), signals)
    ]
