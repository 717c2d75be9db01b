"""The annotations of EDF+ and BDF+: lists of an onset, perhaps a duration, and texts."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from myoarray._io.contents import Group, Loader
from myoarray._model.arrays import Float32Array
from myoarray._model.markers import NOT_RECORDED, Marker

_SECONDS = rb"\d{1,12}(?:\.\d*)?"
_LIST = re.compile(rb"([+-]%b)(?:\x15(%b)?)?\x14(.*)" % (_SECONDS, _SECONDS), re.S)


def annotations(records: Iterable[Sequence[bytes]]) -> tuple[list[float | None], list[Marker]]:
    """When each record begins, if it says so, and the markers; both from the first record's start.

    A record is given as the bytes of each of its annotation signals.
    """
    onsets_s: list[float | None] = []
    found: list[tuple[float, str, float]] = []
    for record in records:
        lists = [_LIST.match(part) for part in b"\0".join(record).split(b"\0") if part]
        onsets_s.append(float(lists[0][1]) if lists and lists[0] else None)
        for onset, duration, texts in (each.groups() for each in lists if each):
            labels = (_decoded(text) for text in texts.split(b"\x14") if text.strip())
            found += [(float(onset), label, float(duration or 0)) for label in labels]
    origin_s = (onsets_s[0] if onsets_s else None) or 0.0
    return (
        [None if onset_s is None else onset_s - origin_s for onset_s in onsets_s],
        [Marker(round(time_s - origin_s, 9), label, length_s) for time_s, label, length_s in found],
    )


def without_filling(group: Group) -> Group:
    """EDF cannot hold NaN. A stretch that a marker calls not recorded becomes NaN again."""
    pauses = [marker for marker in group.markers if marker.label.upper() == NOT_RECORDED]
    if not (pauses and group.fs_hz):
        return group
    ends_s = np.array([(m.time_s, m.time_s + m.duration_s) for m in pauses]) - group.start_s
    ends = np.rint(ends_s * group.fs_hz).clip(0, group.samples).astype(np.int64)

    def masked(load: Loader) -> Loader:
        def load_masked(rows: Sequence[int], span: slice) -> Float32Array:
            out = load(rows, span)
            for first, stop in (ends - span.start).clip(0).tolist():
                out[:, first:stop] = np.nan
            return out

        return load_masked

    lost = int(np.diff(ends).sum())
    caution = f"It marks {lost} samples as not recorded. They are missing, and are read as NaN."
    return replace(
        group,
        load=masked(group.load),
        aux=[
            replace(t, load=masked(t.load)) if t.fs_hz in (None, group.fs_hz) else t
            for t in group.aux
        ],
        markers=[marker for marker in group.markers if marker.label.upper() != NOT_RECORDED],
        cautions=[*group.cautions, *[caution] * bool(lost)],
    )


def _decoded(text: bytes) -> str:
    try:
        return text.decode().strip()
    except UnicodeDecodeError:  # against the specification, but common
        return text.decode("latin-1").strip()
