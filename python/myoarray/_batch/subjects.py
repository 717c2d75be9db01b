"""The same motor units in the recordings of one subject."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from myoarray._batch import folder
from myoarray._io.dialect import is_missing
from myoarray._io.units import load_units
from myoarray._matching.matching import MATCH_COLUMNS, match_row, match_units
from myoarray._model.errors import InputError

COLUMNS = (
    *("first_recording", *MATCH_COLUMNS),
    *("shift_along_mm", "shift_across_mm", "turn_deg", "velocity_ratio", "match_notes"),
)
"""Of a row of the later recording, which is the second."""

_SUBJECT = ("subject", "participant", "participant_id")
_PLACE = ("muscle", "side")


@dataclass
class Tracking:
    """Both are by the recording's name."""

    rows: dict[str, list[dict[str, Any]]] = field(default_factory=dict)
    numbers: dict[str, list[int]] = field(default_factory=dict)
    """For each unit a number from 1, which is the same wherever it is found in its subject."""


def track_subjects(
    output: Path,
    labels: Mapping[str, Mapping[str, object]],
    failures: Collection[str],
    note: Callable[[str], None],
) -> Tracking:
    """Match each recording with its subject's first and with the one before, in the given order."""
    files = {name: output / folder.place_of(name) / folder.UNITS_FILE for name in labels}
    groups: dict[tuple[str, ...], list[str]] = {}
    for name, own in labels.items():
        if name not in failures and files[name].is_file() and (key := _key(own)):
            groups.setdefault(key, []).append(name)
    tracking = Tracking()
    for key, names in groups.items():
        if len(names) > 1:
            note(f"Matching the units of {' '.join(key).strip()}")
        _track(names, files, tracking)
    return tracking


def _key(labels: Mapping[str, object]) -> tuple[str, ...]:
    """Empty without a subject."""
    cells = {heading.strip().lower(): str(value).strip() for heading, value in labels.items()}
    subject = next((cells[heading] for heading in _SUBJECT if heading in cells), "")
    return () if is_missing(subject) else (subject, *(cells.get(h, "") for h in _PLACE))


def _track(names: list[str], files: Mapping[str, Path], tracking: Tracking) -> None:
    known = 0
    for index, name in enumerate(names):
        units, rows = load_units(files[name]), list[dict[str, Any]]()
        for earlier in dict.fromkeys([names[0], names[index - 1]] if index else []):
            try:
                result = match_units(load_units(files[earlier]), units)
            except InputError as error:
                rows.append({"first_recording": earlier, "match_notes": str(error)})
                continue
            of_pair = {
                "first_recording": earlier,
                "shift_along_mm": result.shift_mm[0],
                "shift_across_mm": result.shift_mm[1],
                "turn_deg": result.turn_deg,
                "velocity_ratio": result.velocity_ratio,
                "match_notes": " ".join(result.cautions),
            }
            rows += [of_pair | match_row(match) for match in result.matches] or [of_pair]
        numbers = [0] * len(units)
        matched = (row for row in rows if "probability" in row)
        for row in sorted(matched, key=lambda row: -row["probability"]):
            number = tracking.numbers[row["first_recording"]][row["first_unit"] - 1]
            if not numbers[row["second_unit"] - 1] and number not in numbers:
                numbers[row["second_unit"] - 1] = number
        for unit in range(len(units)):
            if not numbers[unit]:
                numbers[unit] = known = known + 1
        tracking.rows[name], tracking.numbers[name] = rows, numbers
