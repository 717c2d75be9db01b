"""XDF, as LabRecorder writes it: the EMG streams, with the others as traces and markers."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from xml.etree.ElementTree import Element

import numpy as np

from myoarray._io import limits
from myoarray._io.channels import Channel, grouped, is_auxiliary, named_rows, series_of
from myoarray._io.contents import Group, Source, Traces, no_emg
from myoarray._io.facts import Fact, Trust, stated
from myoarray._io.formats.xdf_clock import stamped_clock
from myoarray._io.formats.xdf_live import recorded_group
from myoarray._io.formats.xdf_streams import Stream, streams_of
from myoarray._io.markup import text_of
from myoarray._io.timing import with_gaps
from myoarray._model.arrays import Float32Array, FloatArray
from myoarray._model.markers import Marker

_MOST_TRACES = 16  # of one stream; more are a recording of their own, such as EEG or motion capture
_LEAST_SIGNAL_HZ = 20.0  # numbers that come more seldom, and at no stated rate, are markers
_POWERS_OF_TEN = {"-6": "uV", "-3": "mV", "1e-6": "uV", "1e-06": "uV", "1e-3": "mV"}
_MARKERS = re.compile(r"marker|event|trigger", re.I)


@dataclass(frozen=True)
class _Timeline:
    """Ties the samples of a group to the recorder's clock."""

    places: FloatArray
    times_s: FloatArray
    fs_hz: float

    def places_at(self, times_s: FloatArray) -> FloatArray:
        inside_s = times_s.clip(self.times_s[0], self.times_s[-1])
        beyond = (times_s - inside_s) * self.fs_hz
        return np.asarray(np.interp(inside_s, self.times_s, self.places) + beyond)

    def times_at(self, places: FloatArray) -> FloatArray:
        inside = places.clip(self.places[0], self.places[-1])
        beyond_s = (places - inside) / self.fs_hz
        return np.asarray(np.interp(inside, self.places, self.times_s) + beyond_s)


def groups(source: Source) -> list[Group]:
    streams = [stream for stream in streams_of(source) if stream.samples]
    of_markers = [stream for stream in streams if _holds_markers(stream)]
    signals = [stream for stream in streams if stream not in of_markers]
    if not signals:
        raise no_emg("no stream has a signal")
    emg = [stream for stream in signals if _is_named_emg(stream)]
    emg = emg or [s for s in signals if not _is_other_kind(s.title)] or signals
    others = [stream for stream in signals if stream not in emg]
    events = [event for stream in of_markers for event in _events(stream)]
    found = [group for stream in emg for group in _groups(stream, others, events)]
    for stream in others:
        why = "its stream is not named EMG"
        found += [replace(g, spare=[why] * len(g.rows)) for g in _groups(stream, (), events)]
    return found


def _is_named_emg(stream: Stream) -> bool:
    types = (text_of(channel, "type") for channel in _described(stream))
    return any("emg" in text.lower() for text in (stream.title, *types))


def _is_other_kind(name: str) -> bool:
    """EEG is not: amplifiers that record either kind call all their electrodes so."""
    return is_auxiliary(re.sub("(?i)eeg", "", name))


def _holds_markers(stream: Stream) -> bool:
    if stream.dtype is None or stream.fs_hz:
        return stream.dtype is None
    if _MARKERS.search(text_of(stream.info, "type")):
        return True
    times_s = stream.stamps[1]
    is_rare = len(times_s) < 2 or stream.samples < _LEAST_SIGNAL_HZ * np.ptp(times_s)
    return stream.channels == 1 and bool(is_rare)


def _events(stream: Stream) -> Iterator[tuple[float, str]]:
    """With their times on the recorder's clock."""
    if stream.dtype is None:
        pairs = list(stream.texts())
    else:
        values = stream.load(range(stream.channels), slice(0, stream.samples)).T
        texts = (" ".join(f"{value:.9g}" for value in values[n]) for n in stream.stamps[0])
        pairs = list(zip(stream.stamps[1], texts, strict=True))
    times_s = stream.synchronized(np.array([time_s for time_s, _ in pairs]))
    return zip(times_s.tolist(), (text for _, text in pairs), strict=True)


def _groups(
    stream: Stream, others: Sequence[Stream], events: Sequence[tuple[float, str]]
) -> list[Group]:
    limits.check_shape(stream.channels, stream.samples)
    if ours := recorded_group(stream.info, stream.load, stream.channels, stream.samples):
        return [ours]
    whole, timeline = _clocked(stream)
    aux, left_out, markers = [], [], []
    for other in others:
        if other.channels > _MOST_TRACES:
            left_out.append(f"{other.title}: too many channels to go with the EMG as traces")
        elif timeline and len(other.stamps[0]):
            aux.append(_traces(other, timeline, whole.samples))
        else:
            left_out.append(f"{other.title}: no time stamps tie it to the EMG")
    if timeline:
        times_s = timeline.places_at(np.array([time_s for time_s, _ in events])) / timeline.fs_hz
        pairs = zip(times_s.tolist(), events, strict=True)
        markers = [Marker(time_s, text) for time_s, (_, text) in pairs if np.isfinite(time_s)]
    return grouped(replace(whole, aux=aux, left_out=left_out, markers=markers), _channels(stream))


def _clocked(stream: Stream) -> tuple[Group, _Timeline | None]:
    """The stream with its rates and its gaps, but no channels yet."""
    rate = stated(stream.fs_hz or None, "its header")
    whole = Group(stream.title, stream.load, (), stream.samples, rate=rate)
    stamped, times_s = stream.stamps
    places = stamped
    if clock := stamped_clock(stamped, times_s, stream.fs_hz):
        measured = Fact(float(f"{clock.fs_hz:.6g}"), "the pace of its time stamps", Trust.MEASURED)
        whole = replace(whole, rate=(*rate, replace(measured, tolerance=clock.tolerance)))
        if clock.breaks:
            jump = (
                f"Its time stamps jump, first after sample {clock.breaks[0]}. "
                "The samples are joined there without a gap."
            )
            whole = replace(whole, cautions=[jump])
        if clock.lost:
            skips = np.zeros(stream.samples, np.int64)
            skips[list(clock.lost)] = list(clock.lost.values())
            every = np.arange(stream.samples) + np.cumsum(skips)
            whole, places = with_gaps(whole, every, "its clock"), every[stamped]
    if not (len(stamped) and whole.fs_hz):
        return whole, None
    rising_s = np.maximum.accumulate(stream.synchronized(times_s))
    return whole, _Timeline(places.astype(np.float64), rising_s, whole.fs_hz)


def _described(stream: Stream) -> list[Element]:
    described = stream.info.findall("desc/channels/channel")
    return described if len(described) == stream.channels else [Element("")] * stream.channels


def _channels(stream: Stream) -> list[Channel]:
    described = [
        (text_of(each, "label"), text_of(each, "unit"), text_of(each, "type"))
        for each in _described(stream)
    ]
    of_emg = {series_of(label) for label, _, kind in described if kind.upper() == "EMG"}
    channels = []
    for row, (label, unit, kind) in enumerate(described):
        is_eeg = kind.upper() == "EEG" and bool(of_emg) and series_of(label) not in of_emg
        is_other = is_eeg or _is_other_kind(kind) or kind.upper() in ("REF", "CREF")
        is_emg = Fact(False, "its header") if is_other else None
        channels.append(Channel(row, label, _POWERS_OF_TEN.get(unit.lower(), unit), is_emg))
    return channels


def _traces(stream: Stream, timeline: _Timeline, samples: int) -> Traces:
    """Another stream, interpolated at the times of the EMG's samples; NaN where it did not run."""
    stamped, times_s = stream.stamps
    rising_s = np.maximum.accumulate(stream.synchronized(times_s))
    fs_hz = stream.fs_hz or np.ptp(stamped) / max(np.ptp(rising_s), 1e-9) or 1.0
    own = _Timeline(stamped.astype(np.float64), rising_s, fs_hz)

    def load(rows: Sequence[int], span: slice) -> Float32Array:
        wanted = own.places_at(timeline.times_at(np.arange(span.start, span.stop, dtype=float)))
        first, last = (int(end) for end in wanted[[0, -1]].clip(0, stream.samples - 1))
        stored = slice(min(first, last), min(last + 2, stream.samples))
        wanted[(wanted < -1) | (wanted > stream.samples)] = np.nan
        known = np.arange(stored.start, stored.stop)
        return np.array([np.interp(wanted, known, x) for x in stream.load(rows, stored)], "f4")

    labels = [text_of(channel, "label") for channel in _described(stream)]
    names = [label if is_auxiliary(label) else f"{stream.title} {label}" for label in labels]
    return Traces(load, named_rows(dict(enumerate(names))), samples)
