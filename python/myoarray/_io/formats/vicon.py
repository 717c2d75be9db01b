"""Vicon Nexus text exports: tables under titles, of which ``Devices`` holds the analogue signals.

The subject's name, which labels trajectories and events, is never read.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby, islice

import numpy as np

from myoarray._io.channels import Channel, grouped, is_auxiliary, is_named_emg
from myoarray._io.contents import Group, Source, damaged, microvolts_per, no_emg, positive
from myoarray._io.dialect import Dialect, TextLine, dialect_of, is_filled
from myoarray._io.facts import Fact, stated
from myoarray._io.formats.text_table import lines_of
from myoarray._io.formats.vendor_text import columns_of
from myoarray._io.timing import with_gaps
from myoarray._model.arrays import FloatArray, IntArray
from myoarray._model.markers import Marker

_COUNTERS = 2  # columns: Frame and Sub Frame
_TRIAL_LINES = 200  # from which the separator and the decimal mark are told
_TITLE = re.compile(r"\"?([A-Z][A-Za-z -]{3,30})[\s,;\"]*")


def groups(source: Source) -> list[Group]:
    devices, events, left_out = None, [], []
    for title, table in _tables(lines_of(source)):
        if title == "Devices" and devices is None:
            devices = _devices(source, table)
        elif title == "Events":
            events = list(table)
        else:
            left_out.append(f"{title}: only the first table of devices is read")
    if devices is None:
        raise no_emg("it is a Vicon export without a table of devices")
    whole, channels, names, first_frame = devices
    whole = replace(whole, markers=_markers(events, first_frame), left_out=left_out)
    return grouped_by_device(whole, channels, names)


def grouped_by_device(
    whole: Group, channels: Sequence[Channel], devices: Sequence[str]
) -> list[Group]:
    """Where one device has channels named EMG, the voltages of the others are something else.

    All voltages are numbered in the order of the file, whichever device they belong to.
    """
    pairs = list(zip(channels, devices, strict=True))
    with_emg = {device for channel, device in pairs if is_named_emg(channel.label)}
    other = Fact(False, "its device")
    typed = [replace(c, is_emg=other) if with_emg and d not in with_emg else c for c, d in pairs]
    order = sorted(channels, key=lambda c: is_auxiliary(c.label) or not microvolts_per(c.unit))
    numbers = {channel.row: number for number, channel in enumerate(order, 1)}
    return [replace(g, numbers=[numbers[row] for row in g.rows]) for g in grouped(whole, typed)]


def _tables(lines: Iterator[TextLine]) -> Iterator[tuple[str, Iterator[TextLine]]]:
    """Each title, which follows an empty line, and the filled lines below it."""
    title, follows_blank = (0, ""), True

    def table_of_line(line: TextLine) -> tuple[int, str]:
        nonlocal title, follows_blank
        if follows_blank and (found := _TITLE.fullmatch(line.text)):
            title = line.number, found[1].strip()
        follows_blank = not is_filled(line.text)
        return title

    for (number, name), table in groupby(lines, table_of_line):
        if number:
            yield name, islice(table, 1, None)


def _devices(
    source: Source, lines: Iterator[TextLine]
) -> tuple[Group, list[Channel], list[str], float]:
    """Also each channel's device, and the first frame. Four lines stand above the numbers."""
    head, trial = list(islice(lines, 4)), list(islice(lines, _TRIAL_LINES))
    names_line = re.match(r"\"?Frame\"?([,;\t])\"?Sub Frame", head[2].text) if trial else None
    if not names_line:
        raise damaged("its table of devices lacks the rate, names, units or numbers")
    filled = [line for line in trial if is_filled(line.text)]
    dialect = Dialect(names_line[1], "." if names_line[1] == "," else dialect_of(filled).point)
    rate, above, names, units = (dialect.cells(line.text) for line in head)
    width = max(column for column, name in enumerate(names) if name) + 1
    above, units = ([*cells, *[""] * width][:width] for cells in (above, units))
    table = columns_of(source, chain(trial, lines), dialect, width, range(width), range(_COUNTERS))
    for column in range(1, width):  # a device is named above its first column only
        above[column] = above[column] or above[column - 1]
    outputs = [text.rpartition(" - ") for text in above]
    channels = [
        Channel(column, _label(names, column, outputs[column][2]), units[column])
        for column in range(_COUNTERS, width)
    ]
    fs_hz = positive("the rate of its devices", rate[0] if rate else "")
    whole = Group("", table.load, (), table.samples, rate=stated(fs_hz, "its header"))
    if (places := _places(*table.exact)) is not None:
        whole = with_gaps(whole, places, "its count of frames")
    else:
        whole = replace(whole, cautions=["Its frames do not count up. The rows are read in order."])
    devices = [device or output for device, _, output in outputs[_COUNTERS:]]
    return whole, channels, devices, float(table.exact[0, 0])


def _label(names: Sequence[str], column: int, output: str) -> str:
    """A name such as ``1``, ``Fx`` or one that recurs means little without its output's."""
    name = names[column]
    return f"{output} {name}".strip() if len(name) < 3 or names.count(name) > 1 else name


def _places(frames: FloatArray, sub_frames: FloatArray) -> IntArray | None:
    """The sample of each row; None if the counters fall, or skip more rows than there are."""
    places = frames * (sub_frames.max() + 1) + sub_frames
    places -= places[0]
    steps = np.diff(places)
    is_sound = (steps >= 0).all() and (steps % 1 == 0).all() and 0 <= places[-1] < 2 * len(places)
    return places.astype(np.int64) if is_sound else None


def _markers(lines: Sequence[TextLine], first_frame: float) -> list[Marker]:
    """Below the rate of frames: subject, context, name, and seconds since frame 1."""
    separator = re.match(r"\"?Subject\"?([,;\t])", lines[1].text) if len(lines) > 2 else None
    if not separator:
        return []
    rate, _, *rows = (Dialect(separator[1]).cells(line.text) or [""] for line in lines)
    origin_s = (first_frame - 1) / positive("the rate of its events", rate[0])
    markers = []
    for _, context, name, text in (row[:4] for row in rows if len(row) > 3):
        time_s = Dialect(None).value(text.replace(",", "."))
        if time_s is not None and np.isfinite(time_s - origin_s):
            markers.append(Marker(time_s - origin_s, f"{context}/{name}".strip("/")))
    return markers
