"""myoarray info"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby
from typing import Any

import numpy as np

from myoarray._cli import terminal
from myoarray._cli.reading import ReadOptions, RecordingPath, with_read_options
from myoarray._cli.terminal import JsonFlag
from myoarray._io.contents import Group
from myoarray._io.facts import likeliest
from myoarray._io.opening import open_file
from myoarray._io.reading import load_settled
from myoarray._io.weighing import settle
from myoarray._model.arrays import Float32Array
from myoarray._model.errors import InputError
from myoarray._model.grid import Grid
from myoarray._model.markers import listed_markers
from myoarray._model.numbering import as_ranges
from myoarray._model.recording import Recording
from myoarray._prepare.description import quality_data
from myoarray._prepare.prepared import Prepared, SignalQuality

_MOST_LISTED = 12  # lines of one list, so that the facts stay on the screen


@with_read_options
def command(path: RecordingPath, reading: ReadOptions, json: JsonFlag = False) -> None:
    """Show what a file holds.

    It says where each fact comes from, which channels are bad, and what is left out.

    Examples:
        myoarray info trial.otb+
        myoarray info biceps.csv --fs-hz 2048 --ied-mm 5 --unit mV
    """
    choices = reading.choices()
    with open_file(path, allow_truncated=choices.allow_truncated) as file:
        groups = [each for each in file.groups if not each.spare]
        if choices.group is None and choices.channels is None and groups:
            choices = replace(choices, group=0)
        group, channels = choices.select(file.groups)
        settled = settle(file.source, group, channels, choices)
        recording = load_settled(file.source, group, channels, choices, settled)
    facts = {
        "channels": recording.channels,
        "samples": recording.samples,
        "fs_hz": recording.fs_hz,
        "start_s": recording.start_s,
        "duration_s": recording.duration_s,
        "montage": recording.montage,
        "grid": _grid_facts(recording.grid, recording.channel_numbers),
        "aux": list(recording.aux),
        "markers": [vars(marker) for marker in recording.markers],
        "channel_numbers": recording.channel_numbers,
        "rms_uv": [_rms(channel) for channel in recording.emg_uv],
        **_quality_facts(recording),
        "has_units": group.units is not None,
        "group": group.name,
        "groups": [_group_facts(each) for each in groups],
        "labels": [group.labels[c] for c in channels] if any(group.labels) else None,
        "origins": settled.origins,
        "set_aside": settled.set_aside,
        "left_out": [*_spare_channels(file.groups, recording), *group.left_out],
    }
    if json:
        terminal.print_json(facts)
        return
    if len(groups) > 1:
        _print_groups(groups)
    _print_facts(recording, facts)
    _print_origins(facts)


def _rms(channel: Float32Array) -> float:
    """Of the finite samples, without their mean."""
    finite = channel[np.isfinite(channel)]
    return float(finite.std(dtype=np.float64)) if len(finite) else np.nan


def _band_rms(prepared: Prepared) -> list[float]:
    """At each channel's own gain, and without what is lost. NaN for a bad channel."""
    energy, counts = np.zeros((2, prepared.recording.channels))
    for _, piece in prepared.pieces(prepared.good) if prepared.good else ():
        energy[prepared.good] += np.einsum("ct,ct->c", piece, piece, dtype=np.float64)
        counts[prepared.good] += np.count_nonzero(piece, axis=1)
    rms = np.sqrt(energy / np.where(counts, counts, np.nan))
    return [float(value * prepared.quality.gains.get(c, 1)) for c, value in enumerate(rms)]


def _spare_channels(groups: Sequence[Group], recording: Recording) -> list[str]:
    """One entry for each run of channels that are not taken as EMG for one reason."""
    entries = []
    for group in groups:
        labels = group.labels or [group.name] * len(group.rows)
        described = zip(group.spare, group.numbers, labels, strict=False)
        unread = (each for each in described if each[1] not in recording.channel_numbers)
        for why, run in groupby(unread, key=lambda each: each[0]):
            _, numbers, names = zip(*run, strict=True)
            named = " to ".join(repr(name[:32]) for name in dict.fromkeys((names[0], names[-1])))
            entries.append(f"{named} (--channels {as_ranges(numbers)}): {why}")
    return entries


def _grid_facts(grid: Grid | None, numbers: Sequence[int]) -> dict[str, object] | None:
    if grid is None:
        return None
    names = ("code", "rows", "columns", "ied_mm", "closed")
    table = [[None if c is None else numbers[c] for c in row] for row in grid.channel_map]
    return {name: getattr(grid, name) for name in names} | {"channel_map": table}


def _quality_facts(recording: Recording) -> dict[str, object]:
    """All None if the recording is too slow or too full of gaps to be screened."""
    try:
        prepared = Prepared(recording)
    except InputError as error:
        terminal.warn(f"The channels were not screened. {error}")
        return dict.fromkeys(("band_hz", "band_rms_uv", *SignalQuality.__annotations__))
    return {
        "band_hz": prepared.band_hz,
        "band_rms_uv": _band_rms(prepared),
        **quality_data(prepared.quality, recording.channel_numbers),
    }


def _group_facts(group: Group) -> dict[str, object]:
    return {
        "name": group.name,
        "channels": len(group.rows),
        "samples": group.samples,
        "fs_hz": group.fs_hz,
        "grid": _grid_facts(likeliest(group.grid), group.numbers),
        "channel_numbers": list(group.numbers),
    }


def _grid_text(grid: Grid) -> str:
    return repr(grid).removeprefix("Grid(").removesuffix(")")


def _print_groups(groups: Sequence[Group]) -> None:
    rows = [
        [
            str(number),
            as_ranges(group.numbers),
            f"{group.fs_hz:g}" if group.fs_hz else "-",
            _grid_text(grid) if (grid := likeliest(group.grid)) else "-",
            group.name,
        ]
        for number, group in enumerate(groups, 1)
    ]
    terminal.print_table(["group", "channels", "Hz", "grid", "name"], rows, text_last=True)
    terminal.say("Pick one with --group.\n")


def _spread(rms_uv: Sequence[float]) -> str:
    known = [rms for rms in rms_uv if np.isfinite(rms)] or [np.nan]
    median, least, most = (terminal.number(x, 1) for x in np.percentile(known, [50, 0, 100]))
    return f"{median} uV (median; {least} to {most})"


def _band_line(facts: dict[str, Any]) -> dict[str, str]:
    if facts["band_hz"] is None:
        return {}
    return {"RMS, {:g}-{:g} Hz".format(*facts["band_hz"]): _spread(facts["band_rms_uv"])}


def _print_origins(facts: dict[str, Any]) -> None:
    origins = facts["origins"]
    lines = {
        "Rate from": origins["fs_hz"],
        "Unit from": origins["unit"] or "nowhere: the file names no unit, so uV is assumed",
        "Montage from": origins["montage"] or "nowhere: monopolar is assumed",
        "Grid from": origins["grid"],
    }
    terminal.say()
    terminal.print_facts({name: origin for name, origin in lines.items() if origin})
    for title, entries in (
        ("Set aside", facts["set_aside"]),
        ("Not read as EMG", facts["left_out"]),
    ):
        if entries:
            terminal.say("\n  ".join([f"\n{title}:", *entries[:_MOST_LISTED]]))
        if len(entries) > _MOST_LISTED:
            terminal.say(f"  and {len(entries) - _MOST_LISTED} more, which --json lists")


def _print_facts(recording: Recording, facts: dict[str, Any]) -> None:
    grid, end_s = recording.grid, recording.start_s + recording.duration_s
    lines = {"Group": facts["group"]} if len(facts["groups"]) > 1 else {}
    lines |= {
        "Channels": f"{recording.channels} {recording.montage.replace('_', ' ')} "
        f"({as_ranges(recording.channel_numbers)})",
        "Samples": f"{recording.samples} at {recording.fs_hz:g} Hz, "
        f"from {recording.start_s:g} to {end_s:g} s",
        "Grid": _grid_text(grid) if grid else "none: give --grid or --ied-mm",
        "RMS": _spread(facts["rms_uv"]),
        **_band_line(facts),
        "Other traces": ", ".join(recording.aux) or "none",
    }
    if (bad := facts["bad_channels"]) is not None:
        faults = {why: [n for n in bad if bad[n] == why] for why in bad.values()}
        faults["briefly clipped"] = facts["briefly_clipped"]
        listed = [f"{as_ranges(numbers)} {why}" for why, numbers in faults.items() if numbers]
        lines["Bad channels"] = "; ".join(listed) or "none"
        if losses := facts["losses"]:
            causes = Counter(loss["cause"] for loss in losses)
            lines["Passing faults"] = "; ".join(f"{n} {cause}" for cause, n in causes.items())
        if gains := facts["gains"]:
            lines["Gain off"] = "; ".join(f"channel {n}: {gain:.2f}" for n, gain in gains.items())
        lines["Mains"] = f"{facts['mains_hz']:g} Hz" if facts["mains_hz"] else "none found"
    if recording.markers:
        lines["Markers"] = listed_markers(recording.markers)
    if facts["has_units"]:
        lines["Motor units"] = "stored in the file; myoarray.load_units reads them"
    terminal.print_facts(lines)
