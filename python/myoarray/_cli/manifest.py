"""The settings of each recording of a batch: the command line's, then its row of a manifest."""

import difflib
import math
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import Any, get_args

from myoarray._analysis import AnalysisOptions
from myoarray._batch.inputs import Entry
from myoarray._batch.tables import OWN_COLUMNS
from myoarray._batch.task import Task
from myoarray._cli.reading import ReadOptions, parse_channels
from myoarray._io.layouts import is_map
from myoarray._io.sheets import number_of
from myoarray._model.errors import InputError

_READING = {option.name: get_args(option.type)[0] for option in fields(ReadOptions)}
_ANALYSIS = {"epoch_s": float, "seed": int, "units": bool, "distribution": bool}
_ANALYSIS |= {"min_sil": float, "max_interval_cov": float, "min_intervals": int}
_KINDS = _READING | _ANALYSIS | {"use": str, "placement_from": str}
_EMPTY = ("", "-", "na", "n/a", "nan")  # but a formula's error, such as #REF!, is reported
_NEAR_BUT_LABELS = ("gain", "placement")  # an amplifier's gain; where the array lay
_DATE = re.compile(r"\d+[-. ]+[^\W\d]{3,}.*|[^\W\d]{3,}[-. ]+\d+|\d+([-./])\d+\1\d+.*")
_TRUTHS = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
_TRUTHS |= {"y": True, "wahr": True, "vrai": True, "n": False, "falsch": False, "faux": False}


@dataclass(frozen=True)
class Settings:
    reading: ReadOptions = field(default_factory=ReadOptions)
    analysis: AnalysisOptions = field(default_factory=AnalysisOptions)
    use: str | None = None
    placement_from: Path | None = None

    def task(self, entry: Entry, output: Path, *, redo: bool, report: bool) -> Task:
        use = None if self.use is None else tuple(c + 1 for c in parse_channels(self.use))
        choices = self.reading.choices()
        if self.reading.grid and is_map(self.reading.grid):  # workers have other working folders
            choices = replace(choices, grid=os.path.abspath(self.reading.grid))  # noqa: PTH100
        return Task(
            name=entry.name,
            path=entry.path,
            output=output.absolute(),
            choices=choices,
            reading=vars(self.reading),
            options=self.analysis,
            use=use,
            placement_from=self.placement_from,
            redo=redo,
            report=report,
        )


def apply_cells(cells: Mapping[str, str], common: Settings) -> tuple[Settings, dict[str, object]]:
    """The settings with those of a row laid over them, and the row's other cells as labels."""
    chosen: dict[str, Any] = {}
    labels: dict[str, object] = {}
    for column, text in cells.items():
        name = column.lower().lstrip("-").replace("-", "_").replace(" ", "_")
        if (bare := re.sub(r"[\W_]+", "_", name).strip("_")) in _KINDS and "_" in bare:
            name = bare  # "IED (mm)"
        if name not in _KINDS:
            _check_label(column, name)
            labels[column] = _label(text)
            # It was free to be a label once, so it stays one, and counts where it is a number.
            if name == "max_force" and (force := number_of(text) or 0) > 0:
                chosen[name] = force
        elif text.lower() not in _EMPTY:
            chosen[name] = _value(name, text)
    reading = replace(common.reading, **{name: chosen[name] for name in chosen.keys() & _READING})
    analysis = replace(
        common.analysis,
        **{name: chosen[name] for name in chosen.keys() & {*_ANALYSIS, "max_force"}},
    )
    named = chosen.get("placement_from")
    trial = Path(named).absolute() if named else common.placement_from
    return Settings(reading, analysis, chosen.get("use", common.use), trial), labels


def _check_label(column: str, name: str) -> None:
    """A misspelt option must not pass for a label: the file would be read wrongly."""
    without_unit = [option for option in _KINDS if option.rpartition("_")[0] == name]
    meant = without_unit or difflib.get_close_matches(name, _KINDS, n=1, cutoff=0.85)
    if meant and name not in _NEAR_BUT_LABELS:
        raise InputError(f"The column {column!r} is no option. Call it {meant[0]}, or rename it.")
    if column in OWN_COLUMNS:
        raise InputError(f"The results have a column {column!r} of their own. Rename yours.")


def _label(text: str) -> object:
    """A negative number stays a number, where other text with a sign would get an apostrophe."""
    try:
        number = float(text)
    except ValueError:
        return text
    return number if text.startswith("-") and math.isfinite(number) else text


def _value(name: str, text: str) -> object:
    amount = re.sub(rf"(?i)(?<=\d)\s*{name.rpartition('_')[2]}$", "", text)  # "5 mm" for ied_mm
    if name == "fs_hz" and re.fullmatch(r"\d\d?[.,]\d{3}", amount):
        amount = re.sub("[.,]", "", amount)  # no EMG is sampled at two hertz
    kind, number = _KINDS[name], number_of(amount)
    whole = int(number) if number is not None and number.is_integer() else None
    if kind is bool:
        value: object = _TRUTHS.get(text.lower() if whole is None else str(whole))
    elif kind is int:
        value = int(text) if text.isdecimal() else whole  # a float would round a long seed
    elif kind in (float, float | None):
        value = None if number is None or math.isnan(number) else number
    elif name in ("channels", "use") and _DATE.fullmatch(text):
        raise InputError(
            f"{name} is {text!r}: a spreadsheet has made a date of it. Format the column as text."
        )
    else:
        value = str(whole) if name == "group" and whole is not None else text
    if value is None:
        wanted = {bool: "true or false", int: "a whole number"}.get(kind, "a number such as 2.5")
        raise InputError(f"{name} must be {wanted}, got {text!r}.")
    return value
