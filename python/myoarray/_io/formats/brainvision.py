"""BrainVision: a header (``.vhdr``) that names a file of samples and one of markers (``.vmrk``)."""

import re
from collections.abc import Mapping
from itertools import islice

import numpy as np

from myoarray._io import limits
from myoarray._io.binary import RawMatrix, in_memory, scaled
from myoarray._io.channels import Channel, grouped
from myoarray._io.companions import beside, header_text, opened, samples_beside
from myoarray._io.contents import Group, Loader, Source, count_in, damaged, number_in, positive
from myoarray._io.dialect import Dialect
from myoarray._io.facts import stated
from myoarray._io.formats.text_table import lines_of
from myoarray._io.formats.vendor_text import columns_of, rate_of_interval
from myoarray._io.signatures import header_beside
from myoarray._model.errors import InputError
from myoarray._model.markers import Marker

_TYPES = {"INT_16": "i2", "UINT_16": "u2", "INT_32": "i4", "IEEE_FLOAT_32": "f4"}
_SECTIONS = ("common", "binary", "ascii", "channel", "marker")  # the others are free text
_NEW_SEGMENT = "New Segment"


def groups(source: Source) -> list[Group]:
    if header := header_beside(source.path):
        source = opened(source, header)
    if "marker file" in header_text(source)[:80].lower():
        raise InputError("It holds the markers of a BrainVision recording. Give its .vhdr file.")
    settings = _settings(source)
    if not settings.get("datatype", "TIMEDOMAIN").upper().endswith("TIMEDOMAIN"):
        raise InputError("It is a BrainVision export of spectra. Export the signals in time.")
    count = count_in("NumberOfChannels", settings.get("numberofchannels"), 1, limits.MOST_CHANNELS)
    positive("SamplingInterval", settings.get("samplinginterval"))
    fs_hz = rate_of_interval(settings["samplinginterval"], seconds_per_unit=1e-6).value or 1.0
    if absent := [n for n in range(1, count + 1) if f"ch{n}" not in settings]:
        raise damaged(f"it does not describe channel {absent[0]} of its {count}")
    described = [_cells(settings[f"ch{n}"], 4) for n in range(1, count + 1)]
    load, samples = _samples(source, settings, count)
    markers, cautions = _markers(source, settings.get("markerfile", ""), fs_hz)
    whole = Group(
        "",
        scaled(load, [number_in("a resolution", step or 1) for _, _, step, _ in described]),
        (),
        samples,
        rate=stated(fs_hz, "its header"),
        markers=markers,
        cautions=cautions,
    )
    channels = [Channel(row, cells[0], cells[3] or "uV") for row, cells in enumerate(described)]
    return grouped(whole, channels)


def _settings(source: Source) -> dict[str, str]:
    """By their keys in lower case, which differ between the sections that are read."""
    settings, is_read = {}, False
    for line in map(str.strip, header_text(source).splitlines()):
        if section := re.fullmatch(r"\[(.*)\]", line):
            is_read = section[1].lower().removesuffix(" infos") in _SECTIONS
        elif is_read and "=" in line and not line.startswith(";"):
            key, _, value = line.partition("=")
            settings[key.strip().lower()] = value.strip()
    return settings


def _cells(text: str, count: int) -> list[str]:
    cells = [cell.replace(r"\1", ",").strip() for cell in text.split(",")]
    return [*cells, *[""] * count][:count]


def _companion(source: Source, name: str) -> str:
    """People rename the three files, and leave the old names in the header."""
    name = name.replace("$b", source.path.stem)
    renamed = f"{source.path.stem}.{name.rpartition('.')[2]}"
    is_own = beside(source.path, renamed) not in (None, source.path)
    if is_own and not beside(source.path, name):
        source.warn(f"The file that it names is not there; reading {renamed} in its place.")
        return renamed
    if is_own and beside(source.path, name) != beside(source.path, renamed):
        source.warn(f"Reading the file that it names, which is not {renamed}.")
    return name


def _samples(source: Source, settings: Mapping[str, str], channels: int) -> tuple[Loader, int]:
    if not settings.get("datafile"):
        raise damaged("it names no DataFile")
    data = samples_beside(source, _companion(source, settings["datafile"]))
    orientation = settings.get("dataorientation", "MULTIPLEXED").upper()
    if orientation not in ("MULTIPLEXED", "VECTORIZED"):
        raise damaged("DataOrientation is neither MULTIPLEXED nor VECTORIZED")
    is_multiplexed = orientation == "MULTIPLEXED"
    declared = count_in("DataPoints", settings.get("datapoints") or 0)
    if settings.get("dataformat", "BINARY").upper() == "ASCII":
        load, present = _text(data, settings, channels, is_multiplexed)
        return load, source.usable_samples(declared or present, present)
    kind = _TYPES.get(settings.get("binaryformat", "INT_16").upper())
    if kind is None:
        raise damaged(f"BinaryFormat is none of {', '.join(_TYPES)}")
    is_big = settings.get("usebigendianorder", "").upper() == "YES" and kind != "f4"
    dtype = np.dtype(f"{'>' if is_big else '<'}{kind}")
    offset = count_in("DataOffset", settings.get("dataoffset") or 0)
    size = data.size - count_in("TrailerSize", settings.get("trailersize") or 0)
    present, rest = divmod(max(size - offset, 0), channels * dtype.itemsize)
    if not is_multiplexed and (rest or declared not in (0, present)):
        raise damaged(f"the size of {data.path.name} does not fit its channels")
    if declared > present:
        source.usable_samples(declared, present)
    elif rest:
        source.accept_cut(f"{data.path.name} ends within a sample (or else the header is wrong)")
    elif 0 < declared < present:
        source.warn(f"Its header counts {declared} samples, but there are {present}; all are read.")
    return RawMatrix(data.file, offset, dtype, channels, present, is_multiplexed).load, present


def _text(
    data: Source, settings: Mapping[str, str], channels: int, is_multiplexed: bool
) -> tuple[Loader, int]:
    lines = islice(lines_of(data), count_in("SkipLines", settings.get("skiplines") or 0), None)
    first = count_in("SkipColumns", settings.get("skipcolumns") or 0, 0, limits.MOST_CHANNELS)
    dialect = Dialect(None, "," if settings.get("decimalsymbol") == "," else ".")
    if is_multiplexed:
        table = columns_of(data, lines, dialect, first + channels, range(first, first + channels))
        return table.load, table.samples
    texts = (line.text.replace(",", ".").split()[first:] for line in lines if line.text.strip())
    try:
        matrix = np.array([np.array(cells, np.float32) for cells in texts], ndmin=2)
    except ValueError:
        matrix = np.empty((0, 0), np.float32)
    if len(matrix) != channels:
        raise damaged(f"{data.path.name} is not {channels} equally long lines of numbers")
    return in_memory(matrix), matrix.shape[1]


def _markers(source: Source, name: str, fs_hz: float) -> tuple[list[Marker], list[str]]:
    """With the cautions that they call for. Markers that cannot be read do not cost the samples."""
    if not name:
        return [], []
    if (path := beside(source.path, _companion(source, name))) is None:
        return [], ["Its marker file is not beside it, so it has no markers."]
    markers, cautions = [], set()
    for key, text in _settings(opened(source, path)).items():
        if not re.fullmatch(r"mk\d+", key):
            continue
        kind, description, position, size = _cells(text, 4)
        if not re.fullmatch(r"\d{1,15},\d{0,15}", f"{position},{size}"):
            cautions.add("Some of its markers cannot be read, and are left out.")
        elif kind != _NEW_SEGMENT or int(position) > 1:
            points = int(size or 1)  # a moment has the size 1
            label = "/".join(filter(None, (kind, description)))
            markers.append(
                Marker((int(position) - 1) / fs_hz, label, (points > 1) * points / fs_hz)
            )
    if joins := [marker.time_s for marker in markers if marker.label.startswith(_NEW_SEGMENT)]:
        cautions.add(
            f"It is {len(joins) + 1} segments, joined without the pauses between them, first at "
            f"{joins[0]:g} s. Choose one with --start-marker and --stop-marker '{_NEW_SEGMENT}'."
        )
    return markers, sorted(cautions)
