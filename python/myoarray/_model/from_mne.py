"""What an MNE-Python ``Raw`` holds, as the arguments of a Recording. MNE is never imported."""

from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from myoarray._model.errors import InputError
from myoarray._model.markers import NOT_RECORDED, Marker

_VOLTAGES = ("emg", "eeg", "ecog", "seeg", "dbs", "bio", "ecg", "eog", "misc")
_MICROVOLTS_PER_VOLT = 1e6


def recording_fields(raw: Any, channels: Iterable[int | str] | None) -> dict[str, Any]:
    if not all(hasattr(raw, name) for name in ("get_data", "ch_names", "first_time", "n_times")):
        raise InputError(f"Expected an mne.io.Raw, got {type(raw).__name__}.")
    names, kinds = list(raw.ch_names), list(raw.get_channel_types())
    picks = _of_best_kind(kinds) if channels is None else [_index(names, c) for c in channels]
    if not picks or len(set(picks)) < len(picks):
        raise InputError("channels must name at least one channel, and each only once.")
    if wrong := [i for i in picks if kinds[i] not in _VOLTAGES]:
        raise InputError(f"{names[wrong[0]]!r} is of the type {kinds[wrong[0]]}, so not in volts.")
    emg = raw.get_data(picks=picks) * _MICROVOLTS_PER_VOLT
    markers = [
        Marker(float(note["onset"] - raw.first_time), note["description"], float(note["duration"]))
        for note in raw.annotations
    ]
    for marker in markers:
        if marker.label.upper() == NOT_RECORDED:
            ends = np.array([marker.time_s, marker.time_s + marker.duration_s]) * raw.info["sfreq"]
            emg[:, slice(*np.rint(ends).clip(0).astype(int))] = np.nan
    others = [i for i, kind in enumerate(kinds) if kind in ("misc", "stim") and i not in picks]
    aux = {names[i]: raw.get_data(picks=[i])[0] for i in others}
    return {
        "emg_uv": emg,
        "fs_hz": raw.info["sfreq"],
        "aux": {"force" if name.lower() == "force" else name: x for name, x in aux.items()},
        "channel_numbers": tuple(i + 1 for i in picks),
        "marked_bad": [place for place, i in enumerate(picks) if names[i] in raw.info["bads"]],
        "markers": markers,
    }


def _of_best_kind(kinds: list[str]) -> list[int]:
    """MNE's readers type a channel as EEG unless they are told otherwise."""
    for wanted in ("emg", "eeg"):
        if wanted in kinds:
            return [i for i, kind in enumerate(kinds) if kind == wanted]
    raise InputError(
        f"No channel is of the type emg or eeg; there are {', '.join(sorted(set(kinds)))}. "
        "Name those that hold EMG, in volts, with channels=."
    )


def _index(names: list[str], channel: int | str) -> int:
    if isinstance(channel, str) and channel in names:
        return names.index(channel)
    if isinstance(channel, Integral) and 0 <= int(channel) < len(names):
        return int(channel)
    raise InputError(f"There is no channel {channel!r}. Give names or numbers from 0.")
