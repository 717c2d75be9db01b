"""Intan, Open Ephys and Spike2, through Neo's raw readers, which map the files into memory.

Notes and comments in the headers are never read, and nor is the text of Neo's errors shown.
"""

import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from myoarray._io import limits
from myoarray._io.channels import Channel, grouped
from myoarray._io.contents import Group, Source, damaged, positive
from myoarray._io.facts import Fact, stated
from myoarray._io.formats.neo_vendors import Vendor, vendor_of
from myoarray._io.timing import with_gaps
from myoarray._model.arrays import Float32Array, IntArray
from myoarray._model.errors import InputError
from myoarray._model.markers import Marker

_NO_AMPLIFIER = re.compile(r"auxiliary|supply|USB board|DC Amplifier|Stim|AUX|ADC|SYNC")
_LEAST_SKEW_S = 5e-6  # between neighbours 5 mm apart, at 4 m/s, this is 0.4 % of the delay


@dataclass(frozen=True)
class _Segment:
    """One stretch of recording. A row is a channel of Neo's header."""

    vendor: Vendor
    where: dict[str, int]
    streams: Sequence[int]
    """Of each row."""

    def load(self, rows: Sequence[int], span: slice) -> Float32Array:
        out = limits.empty_signal(len(rows), span.stop - span.start)
        reader, streams = self.vendor.reader, np.array(self.streams)
        for stream in {self.streams[row] for row in rows}:
            targets = [index for index, row in enumerate(rows) if self.streams[row] == stream]
            chosen, members = [rows[index] for index in targets], np.flatnonzero(streams == stream)
            which = {"stream_index": stream, "channel_indexes": np.searchsorted(members, chosen)}
            scales = reader.header["signal_channels"][chosen]
            step = max(1, limits.BUFFER_BYTES // 8 // len(members))
            for first in range(span.start, span.stop, step):
                stop = min(first + step, span.stop)
                with _explained(self.vendor.kind):
                    counts = reader.get_analogsignal_chunk(
                        i_start=first, i_stop=stop, **self.where, **which
                    )
                    values = counts * scales["gain"] + scales["offset"]
                    if self.vendor.gap_count is not None:
                        values[counts == self.vendor.gap_count] = np.nan
                    out[targets, first - span.start : stop - span.start] = values.T
        return out


def groups(source: Source) -> list[Group]:
    vendor = vendor_of(source)
    with _explained(vendor.kind):
        vendor.reader.parse_header()
        header = vendor.reader.header
        limits.check_shape(len(header["signal_channels"]), 0)
        ids = list(header["signal_streams"]["id"])
        streams = [ids.index(stream) for stream in header["signal_channels"]["stream_id"]]
        segments = [
            _Segment(vendor, {"block_index": block, "seg_index": segment}, streams)
            for block in range(header["nb_block"])
            for segment in range(header["nb_segment"][block])
        ]
        limits.check_entries(len(segments) * len(streams))
        return [
            group
            for number, segment in enumerate(segments, 1)
            for group in _groups(segment, f"segment {number}" * (len(segments) > 1))
        ]


@contextmanager
def _explained(kind: str) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (InputError, MemoryError, PermissionError):
        raise
    except Exception:  # Neo checks little, and fails in whatever way a wrong number leads to
        raise damaged(
            f"it is {kind}, but cut short or garbled so that Neo cannot read it"
        ) from None


def _groups(segment: _Segment, name: str) -> Iterator[Group]:
    vendor, where = segment.vendor, segment.where
    reader, header = vendor.reader, vendor.reader.header
    stream_names = [str(name) for name in header["signal_streams"]["name"]]
    channels, starts_s = [], []
    for row, (about, stream) in enumerate(
        zip(header["signal_channels"], segment.streams, strict=True)
    ):
        is_other = vendor.has_typed_streams and _NO_AMPLIFIER.search(stream_names[stream])
        channels.append(
            Channel(
                row,
                str(about["name"]),
                str(about["units"]).strip(),
                is_emg=Fact(False, "its header") if is_other else None,
                array=vendor.array(str(about["id"]), stream_names[stream]),
                rate=stated(round(positive("a rate", about["sampling_rate"]), 6), "its header"),
                samples=int(reader.get_signal_size(**where, stream_index=stream)),
            )
        )
        starts_s.append(float(reader.get_signal_t_start(**where, stream_index=stream)))
    for group in grouped(Group("", segment.load, (), 0), _of_equal_length(channels)):
        stream, own_s = segment.streams[group.rows[0]], [starts_s[row] for row in group.rows]
        cautions = list(group.cautions)
        if np.ptp(own_s) > _LEAST_SKEW_S * max(len(own_s) - 1, 1):
            cautions.append(
                f"Its channels were not sampled at once, but up to {1e3 * np.ptp(own_s):.3g} ms "
                "apart. That is not corrected, and adds to the delays that give the velocity."
            )
        origin_s = vendor.events_origin_s(stream_names[stream], min(own_s))
        group = replace(
            group,
            name=f"{name} {group.name}".strip(),
            markers=list(_markers(reader, where, origin_s)),
            cautions=cautions,
        )
        yield _on_an_even_clock(group, vendor.sample_numbers(stream_names[stream]))


def _of_equal_length(channels: Sequence[Channel]) -> list[Channel]:
    """Channels that are sampled in turn may end one sample apart."""
    lengths = {(channel.rate, channel.samples) for channel in channels}
    return [
        replace(c, samples=c.samples - 1) if c.samples and (c.rate, c.samples - 1) in lengths else c
        for c in channels
    ]


def _on_an_even_clock(group: Group, numbers: IntArray | None) -> Group:
    if numbers is None or len(numbers) != group.samples or not len(numbers):
        return group
    span = int(numbers[-1]) - int(numbers[0]) + 1
    if span == group.samples:
        return group
    if not (span <= 2 * group.samples and (np.diff(numbers) >= 0).all()):
        jump = "Its time stamps jump. The samples are joined without the gaps."
        return replace(group, cautions=[*group.cautions, jump])
    in_step = [traces for traces in group.aux if traces.samples == group.samples]
    lost = [name for traces in group.aux if traces not in in_step for name in traces.rows]
    left_out = [f"{name}: its time stamps have gaps" for name in lost]
    group = replace(group, aux=in_step, left_out=[*group.left_out, *left_out])
    return with_gaps(group, numbers.astype(np.int64) - int(numbers[0]), "its clock")


def _markers(reader: Any, where: dict[str, int], origin_s: float) -> Iterator[Marker]:
    for index, name in enumerate(reader.header["event_channels"]["name"]):
        which = {"event_channel_index": index}
        stamps, lengths, labels = reader.get_event_timestamps(**where, **which)
        times_s = reader.rescale_event_timestamp(stamps, "float64", **which) - origin_s
        durations_s = np.zeros(len(times_s))
        if lengths is not None:
            durations_s = reader.rescale_epoch_duration(lengths, "float64", **which)
        for time_s, duration_s, label in zip(times_s, durations_s, labels, strict=False):
            yield Marker(time_s, f"{name}/{label}".strip("/"), max(duration_s, 0.0))
