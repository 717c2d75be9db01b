"""``myoarray decompose``."""

from enum import StrEnum
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import myoarray as ma
from myoarray._cli import terminal
from myoarray._cli.analysis import ThreadsOption
from myoarray._cli.declaring import Option, Output
from myoarray._cli.firing import (
    AccuracyOption,
    FiringTableOption,
    MaxForceOption,
    PlateauOption,
    print_firing,
    write_firing,
)
from myoarray._cli.reading import ReadOptions, RecordingPath, with_read_options
from myoarray._model.errors import InputError
from myoarray._output.files import check_csv_target, check_writable

if TYPE_CHECKING:
    from myoarray._firing.results import FiringMeasures
    from myoarray._units.results import MotorUnits
    from myoarray._units.values import UnitsFormat


class Export(StrEnum):
    openhdemg = "openhdemg"
    muedit = "muedit"
    bids = "bids"


_ENDINGS: "dict[UnitsFormat, str]" = {
    "openhdemg": "_openhdemg.json",
    "muedit": "_muedit.mat",
    "bids": "_events.tsv",
}
_COLUMNS = {
    "Accuracy": ("accuracy", 2),
    "Rate (Hz)": ("mean_rate_hz", 1),
    "CoV": ("interval_cov", 2),
    "SIL": ("sil", 3),
    "PNR (dB)": ("pnr_db", 1),
    "Force on": ("recruitment_force", 2),
    "Force off": ("derecruitment_force", 2),
    "CV (m/s)": ("cv_m_s", 2),
    "SE": ("cv_se_m_s", 2),
}
_Accepting = partial(Option, section="Accepting a unit")


@with_read_options
def command(
    path: RecordingPath,
    reading: ReadOptions,
    output: Annotated[
        Path | None, Output("--output", "-o", help="Save the units, as .npz.")
    ] = None,
    export: Annotated[
        list[Export] | None,
        Output(help="Also write for another program, beside the output. May be repeated."),
    ] = None,
    method: Annotated[
        str | None, Option(help="peel (the default), or tf: Holobar and Zazula's alone.")
    ] = None,
    stored: Annotated[
        bool, Option("--stored", help="Take the discharges that the file already holds.")
    ] = False,
    discharges: Annotated[
        Path | None,
        Option(metavar="FILE", help="Take the discharges from this events table or MAT file."),
    ] = None,
    min_sil: Annotated[float | None, _Accepting(help="Lowest silhouette to accept.")] = None,
    max_interval_cov: Annotated[
        float | None, _Accepting(help="Highest SD over mean of the intervals to accept.")
    ] = None,
    min_intervals: Annotated[
        int | None, _Accepting(help="Fewest intervals under 250 ms to accept.")
    ] = None,
    rounds: Annotated[
        int | None, Option(help="Most rounds of finding units and peeling them off.")
    ] = None,
    seed: Annotated[
        int | None, Option(help="Random seed of the search; the same seed gives the same units.")
    ] = None,
    threads: ThreadsOption = None,
    max_force: MaxForceOption = None,
    plateau_s: PlateauOption = None,
    min_accuracy: AccuracyOption = None,
    firing_table: FiringTableOption = None,
    as_json: terminal.JsonFlag = False,
    overwrite: terminal.OverwriteFlag = False,
) -> None:
    """Find motor units, each with its accuracy, conduction velocity and firing.

    Several grids in one file are decomposed apart, and their outputs end in _1, _2 and so on.

    Examples:
        myoarray decompose trial.otb+ -o units.npz --export openhdemg
        myoarray decompose export.mat --stored --max-force 100 --firing firing.csv
    """
    from myoarray._cli import grids
    from myoarray._firing.analysis import check_firing_options
    from myoarray._firing.tables import firing_data
    from myoarray._io.units import describe_stored
    from myoarray._io.units_apart import stored_units
    from myoarray._units.summary import summarize

    options: dict[str, Any] = {
        "method": method,
        "min_sil": min_sil,
        "max_interval_cov": max_interval_cov,
        "min_intervals": min_intervals,
        "rounds": rounds,
        "seed": seed,
        "threads": threads,
    }
    given = {name: value for name, value in options.items() if value is not None}
    if (stored or discharges) and given:
        flag = next(iter(given)).replace("_", "-")
        taker = "stored" if stored else "discharges"
        raise InputError(f"--{taker} takes the units as they are. Leave out --{flag}.")
    asked: dict[str, Any] = {"plateau_s": plateau_s, "max_force": max_force}
    asked |= {} if min_accuracy is None else {"min_accuracy": min_accuracy}
    check_firing_options(**asked)
    several = {} if stored or discharges else grids.each_grid(path, reading)
    readings = list(several.values()) or [reading]
    suffixes = [f"_{number}" for number in range(1, len(several) + 1)] or [""]
    targets = [_checked_targets(path, output, export or [], s, overwrite) for s in suffixes]
    tables = [firing_table and _with_suffix(firing_table, suffix) for suffix in suffixes]
    for wanted in filter(None, tables):
        check_csv_target(wanted, overwrite=overwrite)
    results, firings, with_force = [], [], False
    for chosen, files, table in zip(readings, targets, tables, strict=True):
        with terminal.progress_bar() as progress:
            progress(0, "Reading")
            if stored or discharges:
                found = stored_units(discharges or path, discharges and path, chosen.choices())
                recording, units = found.recording, describe_stored(found)
            else:
                recording = chosen.read(path)
                units = ma.decompose(recording, progress=progress, **given)
            for format, target in files.items():
                progress(1, f"Writing {target.name}")
                units.save(target, format=format, recording=recording, overwrite=overwrite)
        results.append(units)
        firings.append(ma.firing_measures(units, recording, **asked))
        if table:
            write_firing(firings[-1], table, overwrite=overwrite)
        with_force |= "force" in recording.aux
    if as_json:
        pairs = zip(results, firings, strict=True)
        each = [summarize(units) | {"firing": firing_data(firing)} for units, firing in pairs]
        terminal.print_json(grids.summary(several, each, results) if several else each[0])
    elif several:
        for title, units, firing in zip(several, results, firings, strict=True):
            terminal.say(f"Grid {title}\n")
            _print_units(units, firing, with_force=with_force)
            terminal.say()
        grids.print_shared(results)
    else:
        _print_units(results[0], firings[0], with_force=with_force)
    for written in filter(None, [*(t for files in targets for t in files.values()), *tables]):
        terminal.note(f"Wrote {written}")


def _with_suffix(path: Path, suffix: str) -> Path:
    return path.with_stem(path.stem + suffix) if suffix and path.name else path


def _checked_targets(
    path: Path, output: Path | None, exports: list[Export], suffix: str, overwrite: bool
) -> "dict[UnitsFormat, Path]":
    """Exports are named after the output; without one, after the input, in the current folder."""
    from myoarray._io.units_saving import files_written

    base = _with_suffix(output or Path(path.name), suffix)
    targets: dict[UnitsFormat, Path] = {"myoarray": base} if output else {}
    for format, ending in _ENDINGS.items():
        if format in exports:
            targets[format] = base.parent / (base.stem + ending)
    for format, target in targets.items():
        for file in files_written(target, format):
            check_writable(file, overwrite=overwrite)
    return targets


def _print_units(units: "MotorUnits", firing: "FiringMeasures", *, with_force: bool) -> None:
    from myoarray._analysis.unit_verdict import judge_units

    columns = {title: c for title, c in _COLUMNS.items() if with_force or "Force" not in title}
    if units:
        rows = (
            [
                str(number),
                str(len(unit.discharges)),
                *(
                    terminal.number(getattr(unit, name), places)
                    for name, places in columns.values()
                ),
                unit.cv_reason,
            ]
            for number, unit in enumerate(units, 1)
        )
        terminal.print_table(["Unit", "Discharges", *columns, ""], rows, text_last=True)
        terminal.say()
    rejected = [f"{count} {reason}" for reason, count in units.rejected.items()]
    bad = [f"{units.channel_numbers[c]} ({reason})" for c, reason in units.bad_channels.items()]
    terminal.print_facts(
        {
            "Motor units": f"{len(units)} in {units.samples / units.fs_hz:.4g} s",
            "Rejected": ", ".join(rejected) or "none",
            "Bad channels": ", ".join(bad) or "none",
        }
    )
    if units:
        terminal.say()
    for check in judge_units(units).checks:
        terminal.say(check.text)
    if units:
        print_firing(firing)
