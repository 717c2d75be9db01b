"""What EMG-BIDS sidecars say about an EDF or BDF file: types, geometry, bad channels, events."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from myoarray._io.contents import Group, Source, count_in, number_in, positive
from myoarray._io.dialect import Dialect
from myoarray._io.facts import Fact, stated
from myoarray._io.formats.bids_files import (
    OWN_KEY,
    OWN_VERSION,
    Row,
    applicable,
    read_json,
    read_table,
    sidecar_files,
)
from myoarray._io.formats.bids_geometry import with_geometry
from myoarray._io.layouts import grid_from_fields
from myoarray._model.errors import InputError
from myoarray._model.markers import Marker
from myoarray._output.inputs import note_input

_LABEL_COLUMNS = ("trial_type", "event_type", "description", "value")
_SAME_TIME_S = 1e-3  # an event that is also an annotation may be rounded differently


@dataclass(frozen=True)
class Sidecars:
    source: Source
    settings: Mapping[str, Any] = field(default_factory=dict)
    channels: Mapping[int, Row] = field(default_factory=dict)
    """By the signal's place in the file."""

    @property
    def own(self) -> Mapping[str, Any]:
        """What ``convert`` stored; empty for another program's file."""
        own = self.settings.get(OWN_KEY)
        return own if isinstance(own, dict) and own.get("Version") == OWN_VERSION else {}

    def _cell(self, signal: int, column: str) -> str:
        return self.channels.get(signal, {}).get(column, "")

    def _in_full(self, key: str, name: str, otherwise: str = "") -> str:
        names = self.own.get(key)
        return str(names.get(name, otherwise)) if isinstance(names, dict) else otherwise

    def name(self, signal: int) -> str:
        """An auxiliary trace's full name, in a file of ours."""
        return self._in_full("AuxNames", self._cell(signal, "name"))

    def unit(self, signal: int) -> str:
        return self._cell(signal, "units")

    def group(self, signal: int) -> str:
        return self._cell(signal, "group")

    def is_emg(self, signal: int) -> Fact[bool] | None:
        is_emg = self._cell(signal, "type").upper() == "EMG"
        return Fact(is_emg, "its channels.tsv") if self.channels else None

    def completed(self, group: Group, *, only_rate: bool) -> Group:
        """The group, with what the sidecars say about it."""
        return self._with_events(group if group.spare else self._described(group, only_rate))

    def _described(self, group: Group, only_rate: bool) -> Group:
        stated_hz = self.settings.get("SamplingFrequency")
        if only_rate and isinstance(stated_hz, int | float):
            rate = stated(positive("SamplingFrequency", stated_hz), "its sidecar")
            group = replace(group, rate=group.rate + rate)
        rows = [self.channels.get(signal, {}) for signal in group.rows]
        bad = {i for i, row in enumerate(rows) if row.get("status", "").lower() == "bad"}
        group = replace(group, bad_channels=sorted(bad.union(group.bad_channels)))
        numbers = self.own.get("ChannelNumbers")
        if isinstance(numbers, list) and len(numbers) == len(rows) and group.fs_hz:
            return self._as_written(group, numbers)
        return with_geometry(group, self.source, self.settings, rows)

    def _as_written(self, group: Group, numbers: Sequence[Any]) -> Group:
        own, origin = self.own, "its sidecar"
        fs_hz = positive("SamplingFrequency", self.settings.get("SamplingFrequency"))
        samples = count_in("Samples", own.get("Samples"), 1)
        if group.samples - samples > math.ceil(fs_hz):  # more than the padding of one record
            raise InputError(
                f"It holds {group.samples} samples, but its sidecars were written for a file of "
                f"{samples}. Move them away."
            )
        grid = grid_from_fields(own["Grid"]) if isinstance(own.get("Grid"), dict) else None
        return replace(
            group,
            rate=stated(fs_hz, origin),
            samples=min(group.samples, samples),
            start_s=number_in("StartTime", own.get("StartTime")),
            numbers=[count_in("a channel number", number, -(2**31)) for number in numbers],
            montage=stated(
                "single_differential" if own.get("Differential") else "monopolar", origin
            ),
            grid=stated(grid, origin),
            aux=[replace(traces, fs_hz=None) for traces in group.aux],
        )

    def _with_events(self, group: Group) -> Group:
        def key(marker: Marker) -> tuple[str, int]:
            return marker.label, round(marker.time_s / _SAME_TIME_S)

        listed = set(map(key, self._events))
        markers = [*self._events, *(m for m in group.markers if key(m) not in listed)]
        return replace(
            group, markers=[replace(m, time_s=group.start_s + m.time_s) for m in markers]
        )

    @cached_property
    def _events(self) -> list[Marker]:
        """From the first sample. Events that cannot be read do not cost the samples."""
        files = applicable(self.source.path, "events.tsv")
        try:
            rows = read_table(files[-1]) if files else []
        except InputError as error:
            self.source.warn(f"Its events are left out. {error}")
            return []
        markers = []
        for row in rows:
            onset_s, duration_s = (_seconds(row.get(name, "")) for name in ("onset", "duration"))
            label = next((row[name] for name in _LABEL_COLUMNS if name in row), "event")
            if onset_s is not None:
                label = self._in_full("EventNames", label, label)
                markers.append(Marker(onset_s, label, max(duration_s or 0.0, 0.0)))
        if len(markers) < len(rows):
            self.source.warn(f"{len(rows) - len(markers)} events have no onset, and are left out.")
        return markers


def _seconds(cell: str) -> float | None:
    value = Dialect(None).value(cell.replace(",", "."))
    return value if value is not None and abs(value) < 1e12 else None


def sidecars(source: Source, labels: Mapping[int, str]) -> Sidecars:
    for file in sidecar_files(source.path):
        note_input(file)
    settings: dict[str, Any] = {}
    for file in applicable(source.path, "emg.json"):
        settings |= read_json(file)
    files = applicable(source.path, "channels.tsv")
    if not files:
        return Sidecars(source, settings)
    rows = read_table(files[-1])
    by_name = {row.get("name"): row for row in rows}
    if len(by_name) == len(rows) and all(label in by_name for label in labels.values()):
        rows = [by_name[label] for label in labels.values()]
    if len(rows) != len(labels) or not all("type" in row for row in rows):
        raise InputError(
            f"{files[-1].name} does not give a name and type for each of its {len(labels)} "
            "signals. Correct the sidecar, or move it away."
        )
    return Sidecars(source, settings, dict(zip(labels, rows, strict=True)))
