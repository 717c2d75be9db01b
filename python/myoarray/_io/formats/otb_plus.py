"""``.otb+``: interleaved counts, with an XML header for each ``.sig`` member."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from xml.etree.ElementTree import Element

import numpy as np

from myoarray._io import limits
from myoarray._io.archives import Member
from myoarray._io.binary import INT24, RawMatrix, scaled
from myoarray._io.channels import named_rows
from myoarray._io.contents import Group, Source, Traces, count_in, damaged, positive
from myoarray._io.facts import stated
from myoarray._io.formats.otb_signals import auxiliary_rows, check_duration, sig_matrix
from myoarray._io.formats.otb_wiring import Wire, electrodes
from myoarray._io.markup import text_of, xml_member
from myoarray._model.errors import InputError

_CONTROL = re.compile(r"AdapterControl|AdapterQuaternion", re.I)
_AUXILIARY = re.compile(r"Direct connection|Load ?Cell", re.I)
_OVERRUN_S = 0.25  # a track at the EMG's rate may end a buffer sooner or later
_24_BIT_FAMILY = re.compile(r"SESSANTAQUATTRO|MUOVI|SYNCSTATION")


def groups_of(source: Source, members: Mapping[str, Member]) -> list[Group]:
    groups = []
    signals = sorted(name for name in members if name.endswith(".sig"))
    stated_s = _duration_s(members) if len(signals) == 1 else None
    for name in signals:
        header = members.get(f"{name[:-4]}.xml")
        if header is None:
            raise damaged("the XML header of its samples is missing, as when the end is cut off")
        groups += _signal_groups(source, members, members[name], xml_member(header), stated_s)
    return groups


def _duration_s(members: Mapping[str, Member]) -> float | None:
    """The one thing that is taken from the member with the personal details."""
    with suppress(InputError, KeyError):
        return positive("duration", text_of(xml_member(members["patient.xml"]), "duration"))
    return None


def _signal_groups(
    source: Source,
    members: Mapping[str, Member],
    signal: Member,
    header: Element,
    stated_s: float | None,
) -> list[Group]:
    device = header.get("Name", "").partition(";")[0].strip().upper()
    fs_hz = positive("SampleFrequency", header.get("SampleFrequency"))
    bits = count_in("ad_bits", header.get("ad_bits"), 8, 32)
    width = count_in(
        "DeviceTotalChannels", header.get("DeviceTotalChannels"), 1, limits.MOST_CHANNELS
    )
    wires, aux_labels, seen = [], {}, set()
    steps_mv, doubtful = np.ones(width), False
    for adapter in header.iterfind("Channels/Adapter"):
        kind = f"{adapter.get('ID')} {adapter.get('Description')}"
        first = count_in("ChannelStartIndex", adapter.get("ChannelStartIndex"))
        for channel in adapter.iterfind("Channel"):
            index = count_in("a channel's Index", channel.get("Index"))
            column, code = first + index, " ".join(channel.get("ID", "").split())
            if column >= width or column in seen:
                raise damaged(f"the adapters do not fit the {width} channels of the device")
            seen.add(column)
            if _CONTROL.search(kind):
                continue
            if _AUXILIARY.search(kind):
                steps_mv[column] = _auxiliary_step_mv(device, kind, bits)
                aux_labels[column] = f"{code} load cell" if "loadcell" in kind.lower() else code
                continue
            gain = positive("Gain", adapter.get("Gain")) * positive("Gain", channel.get("Gain", 1))
            steps_mv[column], is_known = _emg_step_mv(device, kind, bits, gain)
            doubtful |= not is_known
            parts = (channel.get("Muscle", ""), channel.get("Prefix", "").strip(" -"), code)
            name = " - ".join(part for part in parts if part.lower() not in ("", "not defined"))
            wires.append(Wire(column, name, code, index, "differential" in kind.lower()))
    if doubtful:
        source.warn("The scale of this device or gain is unconfirmed: amplitudes may be off.")

    dtype = _sample_type(bits, signal.size / width, stated_s and stated_s * fs_hz)
    matrix = sig_matrix(source, signal, dtype, width)
    check_duration(source, matrix.samples / fs_hz, stated_s)
    load = scaled(matrix.load, steps_mv)
    aux = [Traces(load, auxiliary_rows(aux_labels), matrix.samples)]
    tracks, left_out = _processed_tracks(members, matrix.samples, fs_hz)
    return [
        Group(
            electrode.wires[0].connector,
            load,
            electrode.columns,
            matrix.samples,
            rate=stated(fs_hz, "its header"),
            unit=stated("mV", "the device and gain in its header"),
            grid=stated(electrode.grid, "the electrode code in its header"),
            montage=stated(
                "single_differential" if electrode.wires[0].differential else None, "its adapter"
            ),
            aux=aux + tracks,
            left_out=left_out,
            cautions=[f"A processed track is left out, {why}." for why in left_out],
        )
        for electrode in electrodes(wires)
    ]


def _step_mv(range_v: float, bits: int, gain: float) -> float:
    return float(1000 * range_v / 2**bits / gain)


def _emg_step_mv(device: str, adapter: str, bits: int, gain: float) -> tuple[float, bool]:
    """The size of a count, and whether the vendor's own scripts say so."""
    if device.startswith("EMG-USB"):
        return _step_mv(3.3, bits, gain), True
    if device in ("QUATTROCENTO", "QUATTRO"):
        return _step_mv(5, 16, 150), True
    if device == "DUE":
        return _step_mv(5, 16, 200), True
    if re.search(r"\b(DUE|QUATTRO)\+|ADAPTER(DUE|QUATTRO)\+", f"{device} {adapter.upper()}"):
        return _step_mv(3.3, 16, 202), True
    return _step_mv(4.8, 24, 1), bool(_24_BIT_FAMILY.match(device)) and gain in (1, 256)


def _auxiliary_step_mv(device: str, adapter: str, bits: int) -> float:
    if "loadcell" in adapter.lower():
        return _step_mv(5, 16, 205)
    if device.startswith("SESSANTAQUATTRO"):
        return _step_mv(4.8, bits, 0.5)
    return _step_mv(5, 16, 0.5)


def _sample_type(bits: int, channel_bytes: float, stated_samples: float | None) -> np.dtype[Any]:
    """Readers disagree on whether 24 bits take three bytes or four, so the size decides."""
    if bits <= 16:
        return np.dtype("<i2")
    near_three = stated_samples and abs(channel_bytes / stated_samples - 3) < 0.25
    only_three = channel_bytes % 4 and not channel_bytes % 3
    return INT24 if bits == 24 and (near_three or only_three) else np.dtype("<i4")


def _processed_tracks(
    members: Mapping[str, Member], samples: int, fs_hz: float
) -> tuple[list[Traces], list[str]]:
    """Such as feedback paths, and those left out: one of another length must state its rate."""
    tracks: list[Traces] = []
    left_out = []
    for name, member in sorted(members.items()):
        if not name.endswith(".sip") or (about := members.get(f"{name[:-4]}.pro")) is None:
            continue
        facts = {e.tag.lower(): (e.text or "").strip() for e in xml_member(about).iter()}
        rate, length = facts.get("fsample"), member.size // 8
        title = facts.get("title") or f"processed {len(tracks) + 1}"
        if length and (rate or abs(length - samples) <= min(_OVERRUN_S * fs_hz, samples / 10)):
            matrix = RawMatrix(member.open(), 0, np.dtype("<f8"), 1, length, interleaved=False)
            own_hz = positive("fsample", rate) if rate else None
            tracks.append(Traces(matrix.load, named_rows({0: title}), length, own_hz))
        elif length:
            left_out.append(f"{title!r}: it has {length} samples, not {samples}, and no rate")
    return tracks, left_out
