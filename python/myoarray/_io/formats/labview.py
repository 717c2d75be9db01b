"""LabVIEW Measurement text (``.lvm``): a header for the file, then segments with their own.

The operator's name and the free text of the headers are never read.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from myoarray._io.channels import Channel, grouped
from myoarray._io.contents import Group, Source, no_emg, positive
from myoarray._io.dialect import Dialect, TextLine, is_filled, is_missing
from myoarray._io.facts import Facts, doubted, likeliest, loose_rate
from myoarray._io.formats.text_table import lines_of
from myoarray._io.formats.vendor_text import columns_of, rate_of_interval
from myoarray._io.timing import clock_of, with_gaps
from myoarray._model.arrays import FloatArray, IntArray
from myoarray._model.errors import InputError
from myoarray._model.markers import Marker

_TIME, _COMMENT = "X_Value", "Comment"
_TAG = re.compile(r"\*\*\*|(?!(?i:nan|inf)\b)[A-Za-z]")
_READ_TAGS = ("Decimal_Separator", "X_Columns", "Y_Unit_Label", "X_Dimension", "Delta_X")


@dataclass
class _Layout:
    separator: str
    tags: dict[str, list[str]] = field(default_factory=dict)
    """The cells of each tag's line, which stand above their columns."""
    headings: list[str] = field(default_factory=list)
    """Without that of the comments."""
    comments: list[tuple[int, str]] = field(default_factory=list)
    """Each with its row."""

    def cell(self, tag: str, column: int = 1) -> str:
        return "".join(self.tags.get(tag, [])[column : column + 1])

    def read_header(self, lines: Iterator[TextLine]) -> None:
        for line in lines:
            cells = [cell.strip() for cell in line.text.split(self.separator)]
            if cells[0] in _READ_TAGS:
                self.tags[cells[0]] = cells
            elif cells[0] == _TIME:
                while cells[-1] in ("", _COMMENT):
                    cells.pop()
                self.headings = cells
                return
        raise no_emg("it is a LabVIEW header without the headings of a table")

    def rows(self, lines: Iterator[TextLine]) -> Iterator[TextLine]:
        """The numbers of all segments. Their comments are put aside."""
        width, count = len(self.headings), 0
        for line in lines:
            if _TAG.match(line.text):
                self._pass_header(line, lines)
            elif is_filled(line.text):
                cells = line.text.rstrip("\n").split(self.separator, width)
                if comment := "".join(cells[width:]).strip(f" {self.separator}"):
                    self.comments.append((count, _unescaped(comment)))
                count += 1
                text = self.separator.join(cells[:width])
                if line.text.endswith("\n"):  # a channel that has ended leaves no cells
                    is_ragged = self.cell("X_Columns") == "Multi"
                    text += self.separator * (width - len(cells)) * is_ragged + "\n"
                yield TextLine(line.number, text)

    def _pass_header(self, first: TextLine, lines: Iterator[TextLine]) -> None:
        if first.text.startswith("***Start_Special"):
            next((line for line in lines if line.text.startswith("***End_Special")), None)
            return
        later, header = _Layout(self.separator, dict(self.tags)), [first]
        while not header[-1].text.startswith(_TIME):
            line = next(lines, None)
            if line is None or re.match(r"[\t,]?-?\d", line.text):
                raise InputError(f"Line {first.number} has text where numbers belong. Correct it.")
            header.append(line)
        later.read_header(iter(header))
        if (later.headings, later.tags) != (self.headings, self.tags):
            raise InputError(
                f"From line {first.number} on it has other channels, units or rates than before. "
                "Save each measurement in a file of its own."
            )


def groups(source: Source) -> list[Group]:
    lines = lines_of(source)
    layout = _Layout("," if "," in next(lines).text else "\t")
    layout.read_header(lines)
    width = len(layout.headings)
    clocks = [column for column, heading in enumerate(layout.headings) if heading == _TIME]
    if len(clocks) == width:
        raise no_emg("its table has no channels")
    if layout.cell("X_Dimension").lower() == "frequency":
        raise InputError("It is a LabVIEW file of spectra. Save the waveforms.")
    point = "," if layout.cell("Decimal_Separator") == "," else "."
    dialect = Dialect(layout.separator, point)
    has_times = layout.cell("X_Columns") != "No"
    columns = range(0 if has_times else 1, width)
    table = columns_of(source, layout.rows(lines), dialect, width, columns, clocks * has_times)
    is_shared = all(np.array_equal(times, table.exact[0], equal_nan=True) for times in table.exact)
    timings = [_timing(times) for times in table.exact[: 1 if is_shared else None]]
    whole, places = Group("", table.load, (), table.samples), None
    if has_times and is_shared and (places := timings[0].places) is not None:
        whole = with_gaps(whole, places, "its time column")
    channels = []
    for column in sorted(set(columns) - set(clocks)):
        label, unit = _unescaped(layout.headings[column]), layout.cell("Y_Unit_Label", column)
        index = 0 if is_shared else sum(clock < column for clock in clocks) - 1
        timing = timings[index] if has_times else _Timing((), table.samples)
        rate = _rate(timing.rate, layout.cell("Delta_X", column))
        if timing.places is not None and not is_shared:
            rate = doubted("its time column", "its time columns have gaps")
        samples = None if is_shared else timing.samples
        channels.append(Channel(column - columns[0], label, unit, rate=rate, samples=samples))
    return grouped(replace(whole, markers=_markers(layout, channels, places)), channels)


@dataclass(frozen=True)
class _Timing:
    rate: Facts[float]
    samples: int
    places: IntArray | None = None


def _timing(times_s: FloatArray) -> _Timing:
    samples = int(np.flatnonzero(np.isfinite(times_s)).max(initial=-1)) + 1
    if (clock := clock_of(times_s[:samples])) is None:
        return _Timing(doubted("its time column", "its time column does not rise evenly"), samples)
    return _Timing(loose_rate(clock.rate_hz(), "its time column"), samples, clock.places)


def _rate(of_times: Facts[float], interval: str) -> Facts[float]:
    """Delta_X has six decimals, and is 1 where the program gave LabVIEW bare numbers."""
    if is_missing(interval):
        return of_times
    positive("Delta_X", interval)
    nominal = rate_of_interval(interval)
    return of_times + loose_rate(nominal.value or 0, "Delta_X", tolerance=nominal.tolerance)


def _markers(layout: _Layout, channels: Sequence[Channel], places: IntArray | None) -> list[Marker]:
    fs_hz = likeliest(channels[0].rate)
    rows = [(row, text) for row, text in layout.comments if places is None or row < len(places)]
    if not fs_hz:
        return []
    return [Marker((row if places is None else places[row]) / fs_hz, text) for row, text in rows]


def _unescaped(text: str) -> str:
    """LabVIEW writes a separator, a line break or a backslash within a cell as two hex digits."""
    return re.sub(r"\\(09|0A|0D|2C|5C)", lambda found: chr(int(found[1], 16)), text)
