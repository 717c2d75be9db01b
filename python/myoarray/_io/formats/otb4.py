"""``.otb4``: a list of tracks, each a run of columns in a ``.sig`` member."""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element

import numpy as np

from myoarray._io import limits
from myoarray._io.archives import Member
from myoarray._io.binary import INT24, scaled
from myoarray._io.channels import is_auxiliary, named_rows
from myoarray._io.contents import (
    Group,
    Source,
    Traces,
    count_in,
    damaged,
    microvolts_per,
    number_in,
    positive,
)
from myoarray._io.facts import stated
from myoarray._io.formats.otb_signals import auxiliary_rows, check_duration, sig_matrix
from myoarray._io.layouts import vendor_grid
from myoarray._io.markup import text_of, xml_member
from myoarray._model.grid import Grid

_SAMPLE_TYPES = {2: np.dtype("<i2"), 3: INT24, 4: np.dtype("<i4"), 8: np.dtype("<f8")}


def is_track_list(name: str) -> bool:
    return name.startswith(("Tracks_", "TrapezoidalTracks_")) and name.endswith(".xml")


def groups_of(source: Source, members: Mapping[str, Member]) -> list[Group]:
    by_signal: dict[str, list[Element]] = {}
    for name in sorted(filter(is_track_list, members)):
        for track in xml_member(members[name]).iterfind("TrackInfo"):
            path = text_of(track, "SignalStreamPath").replace("\\", "/").rpartition("/")[2]
            if path in members:
                by_signal.setdefault(path, []).append(track)
            elif _is_emg(track):
                raise damaged("the samples of an EMG track are not in the archive")
    aux: list[Traces] = []
    return [
        group
        for path, tracks in by_signal.items()
        for group in _signal_groups(source, members[path], tracks, aux)
    ]


def _signal_groups(
    source: Source, member: Member, tracks: Sequence[Element], aux: list[Traces]
) -> list[Group]:
    """The EMG of one member. Its other tracks join ``aux``, which all groups share."""
    fs_hz = positive("SamplingFrequency", text_of(tracks[0], "SamplingFrequency"))
    dtype = _SAMPLE_TYPES.get(_count(tracks[0], "SampleSize"))
    if dtype is None:
        raise damaged("SampleSize is not 2, 3, 4 or 8")
    width, columns = _columns(tracks)
    matrix = sig_matrix(source, member, dtype, width)
    steps, emg = np.ones(width), []
    labels: dict[int, str] = {}
    for track, rows in zip(tracks, columns, strict=True):
        if text_of(track, "IsControl") == "true":
            continue
        if positive("SamplingFrequency", text_of(track, "SamplingFrequency")) != fs_hz:
            raise damaged("tracks that share their samples state different rates")
        if dtype.kind != "f":
            steps[rows] = _step(track)
        if _is_emg(track):
            emg.append((track, rows))
        else:
            name = text_of(track, "SubTitle") or text_of(track, "Title")
            sensor = text_of(track, "StringsDescriptions/OriginalSensor").strip("-")
            labels |= dict.fromkeys(rows, name if sensor in name else f"{name} {sensor}")
    load = scaled(matrix.load, steps)
    names = named_rows(labels) if dtype.kind == "f" else auxiliary_rows(labels)
    aux.append(Traces(load, names, matrix.samples, fs_hz))
    if emg and (duration := text_of(emg[0][0], "TimeDuration")):
        check_duration(source, matrix.samples / fs_hz, number_in("TimeDuration", duration))
    return [
        Group(
            f"{text_of(track, 'Title')} {text_of(track, 'SubTitle')}".strip(),
            load,
            rows,
            matrix.samples,
            rate=stated(fs_hz, "its header"),
            unit=stated(text_of(track, "UnitOfMeasurement"), "its header"),
            grid=stated(_grid(track, len(rows)), "its header"),
            montage=stated(
                "single_differential" if "differential" in _mode(track) else None, "its header"
            ),
            aux=aux,
        )
        for track, rows in emg
    ]


def _count(track: Element, tag: str, at_least: int = 0) -> int:
    return count_in(tag, text_of(track, tag) or 0, at_least, limits.MOST_CHANNELS)


def _mode(track: Element) -> str:
    return text_of(track, "StringsDescriptions/Mode").lower()


def _is_emg(track: Element) -> bool:
    unit = microvolts_per(text_of(track, "UnitOfMeasurement"))
    if not unit or text_of(track, "IsControl") == "true":
        return False
    names = f"{text_of(track, 'Title')} {text_of(track, 'SubTitle')}"
    has_mode = any(word in _mode(track) for word in ("polar", "differential"))
    return (has_mode or unit < 1e6) and not is_auxiliary(names)


def _columns(tracks: Sequence[Element]) -> tuple[int, list[range]]:
    """The width of a sample, and each track's columns: in turn, if the tracks fill the width."""
    counts = [_count(track, "NumberOfChannels", at_least=1) for track in tracks]
    width = _count(tracks[0], "ChannelsInBlock") or _count(tracks[0], "TotalChannelsInFile")
    width = width or sum(counts)
    candidates = [[_count(track, "AcquisitionChannel") for track in tracks]]
    if sum(counts) == width:
        candidates.append(np.cumsum([0, *counts[:-1]]).tolist())
    for firsts in candidates:
        columns = [range(first, first + n) for first, n in zip(firsts, counts, strict=True)]
        if sum(counts) <= width <= limits.MOST_CHANNELS:
            used = {column for run in columns for column in run}
            if len(used) == sum(counts) and max(used) < width:
                return width, columns
    raise damaged(f"the tracks do not fit the {width} channels of their samples")


def _step(track: Element) -> float:
    """The size of a count, in the track's unit."""
    bits = count_in("ADC_Nbits", text_of(track, "ADC_Nbits"), 0, 64)
    range_v, gain, factor = (
        positive(tag, text_of(track, tag))
        for tag in ("ADC_Range", "Gain", "UnitOfMeasurementFactor")
    )
    return float(range_v / 2**bits / gain * factor)


def _grid(track: Element, channels: int) -> Grid | None:
    code = text_of(track, "Description/Name") or text_of(track, "SubTitle")
    known = vendor_grid(code, range(channels))
    table = [
        [max(-1, count_in("an entry of Map", entry.text, -(2**31))) for entry in row]
        for row in track.iterfind("Description/Map/ArrayOfInt")
    ]
    if not table:
        return known
    if channels == 1 or sum(entry >= 0 for row in table for entry in row) != channels:
        return None
    if len({len(row) for row in table}) > 1:
        raise damaged("the rows of Map differ in length")
    # The vendor draws a grid on its side; turn it so that columns run along its length.
    turned = np.rot90(table).tolist() if len(table) <= len(table[0]) else table
    grid = Grid.from_map(turned, ied_mm=positive("IED", text_of(track, "Description/IED")))
    is_known = known and (known.channel_map, known.ied_mm) == (grid.channel_map, grid.ied_mm)
    return known if is_known else grid
