"""CSV and other text: what the columns of the table mean."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from myoarray._io import limits
from myoarray._io.binary import in_blocks
from myoarray._io.channels import Channel, grouped, is_auxiliary, name_of
from myoarray._io.clocks import Stamps, could_be_clock, stamps_of, timed
from myoarray._io.contents import Group, Source, no_emg
from myoarray._io.facts import Facts, likeliest
from myoarray._io.formats.text_header import columns_of, rate_in, unit_in
from myoarray._io.formats.text_table import Table, lines_of, no_table, table_of
from myoarray._model.arrays import Float32Array, FloatArray

_HOUR_S = 3600


def groups(source: Source) -> list[Group]:
    return groups_of(source, table_of(source, lines_of(source)))


def groups_of(source: Source, table: Table, rate: Facts[float] = ()) -> list[Group]:
    """``rate`` is what a vendor's header says, in place of what the preamble might."""
    columns = columns_of(table)
    blocks, clocks = _numbers(table, columns)
    signals = [c for c in columns if c.row not in clocks or is_auxiliary(c.label)]
    if not signals:
        raise no_emg("its columns are " + ", ".join(map(name_of, columns[:6])))
    if table.empty_rows and not clocks:
        source.warn(
            f"Line {table.empty_rows[0]} is a row of empty cells, and is left out. If it stands "
            "for a missing sample, write NaN in its cells."
        )
    *firsts, rows = np.cumsum([0, *map(len, blocks)]).tolist()
    whole = Group(
        "",
        in_blocks(firsts, blocks.__getitem__),
        [c.row for c in signals if c.row not in clocks],
        rows,
        rate=rate or rate_in(table),
        left_out=list(
            dict.fromkeys(f"{name_of(columns[i])}: it counts time or rows" for i in clocks)
        )
        + [f"{name!r}: it is text" for name, _ in table.text_columns],
    )
    times = {i: stamps for i, stamps in clocks.items() if not stamps.is_counter}
    if _has_own_clocks(times, signals):
        channels = _on_own_clocks(source, whole, signals, times)
    else:
        whole = timed(whole, list(clocks.values()))
        channels = [replace(c, rate=c.rate and c.rate + whole.rate, samples=None) for c in signals]
    declared = {c.row: c.samples for c in signals}
    return [
        replace(
            group,
            unit=group.unit or unit_in(table),
            cautions=[
                *group.cautions,
                *_shortfall(group.samples, declared[group.rows[0]] or 0),
                *_text_amid(group, table),
            ],
        )
        for group in grouped(whole, channels)
    ]


def _numbers(
    table: Table, columns: Sequence[Channel]
) -> tuple[list[Float32Array], dict[int, Stamps]]:
    """The table in blocks, and in full precision the columns that count time or rows."""
    outer = (0, 1, len(columns) - 1)
    kept = [c.row for c in columns if could_be_clock(c, is_outer=c.row in outer)]
    blocks, precise, rows = [], [], 0
    for block in filter(len, table.blocks):
        rows += len(block)
        limits.check_shape(len(columns), rows)
        blocks.append(block.astype(np.float32))
        precise.append(block[:, kept])
    if not blocks:
        raise no_table()
    exact = dict(zip(kept, np.concatenate(precise).T, strict=True))
    exact |= {i: _past_midnight(exact[i]) for i in table.times_of_day if i in exact}
    return blocks, {i: stamps for i, x in exact.items() if (stamps := stamps_of(columns[i], x))}


def _past_midnight(seconds: FloatArray) -> FloatArray:
    """Times of day run on; so do minutes and seconds, as a spreadsheet shows them."""
    period = _HOUR_S if np.fmax.reduce(seconds) < _HOUR_S else 24 * _HOUR_S
    return seconds + period * np.cumsum(np.diff(seconds, prepend=0) < -0.99 * period)


def _has_own_clocks(times: Mapping[int, Stamps], signals: Sequence[Channel]) -> bool:
    """Whether signals follow time columns that differ, as in a Delsys export."""
    used = [times[i].values for i in {_clock_before(c, times) for c in signals if times}]
    first_columns = {c.row - 1 for c in signals}
    is_paired = len(used) > 1 and all(i in first_columns for i in times)
    return is_paired and not all(np.array_equal(x, used[0], equal_nan=True) for x in used)


def _clock_before(column: Channel, times: Mapping[int, Stamps]) -> int:
    return max((i for i in times if i < column.row), default=min(times))


def _on_own_clocks(
    source: Source, whole: Group, signals: Sequence[Channel], times: Mapping[int, Stamps]
) -> list[Channel]:
    """Each signal ends where its time column does."""
    clocks = {}
    for i, stamps in times.items():
        rows = int(np.flatnonzero(np.isfinite(stamps.values)).max(initial=-1)) + 1
        own = replace(stamps, values=stamps.values[:rows])
        even = timed(replace(whole, rows=(), samples=rows, rate=()), [own])
        if even.cautions:
            source.warn(
                f"The times in column {i + 1} are uneven. Its signals are joined without gaps."
            )
        clocks[i] = rows, even.rate
    channels = []
    for column in signals:
        rows, rate = clocks[_clock_before(column, times)]
        said = column.rate or (() if likeliest(rate) and is_auxiliary(column.label) else whole.rate)
        channels.append(replace(column, rate=said + rate, samples=rows))
    return channels


def _text_amid(group: Group, table: Table) -> list[str]:
    """A logger may write a word, such as ``off``, in place of a dead electrode's samples."""
    return [
        f"Text stands between two channels ({name!r}), and is left out. If it stands for an "
        "electrode, write NaN in its cells, or the two become neighbours."
        for name, before in table.text_columns
        if {before - 1, before} <= set(group.rows) and not group.spare
    ][:1]


def _shortfall(samples: int, declared: int) -> list[str]:
    return [f"It holds {samples} of the {declared} samples declared."] * (samples < declared)
