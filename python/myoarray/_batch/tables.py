"""The study's tidy tables. Only one recording's results are in memory at a time."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from myoarray._batch import folder, subjects
from myoarray._firing.tables import FIRING_COLUMNS, firing_rows
from myoarray._model.errors import InputError
from myoarray._output.files import whole_file
from myoarray._output.tables import write_csv
from myoarray._prepare.description import lost_s
from myoarray._prepare.quality import Loss
from myoarray._units.views import UNIT_COLUMNS, unit_rows
from myoarray._velocity.contraction_tables import (
    CONTRACTION_COLUMNS,
    TREND_COLUMNS,
    contraction_rows,
)
from myoarray._velocity.track import EPOCH_COLUMNS

_Row = Mapping[str, Any]

_SUMMARY_COLUMNS = (
    *("status", "reason", "trust", "doubts", "channels", "fs_hz", "duration_s", "bad_channels"),
    *("epochs", "valid_epochs", "median_m_s", "slope_m_s_per_s", "innervation_zone_mm"),
    *TREND_COLUMNS,
    *("cv_reason", "distribution_mean_m_s", "distribution_sd_m_s", "distribution_reason"),
    *("units", "units_reason", "report", "sha256"),
)
OWN_COLUMNS = frozenset(("recording", *_SUMMARY_COLUMNS, *EPOCH_COLUMNS, *UNIT_COLUMNS)) - {
    "accuracy",
    "contraction",
    "steady",
}
"""A manifest may not use these. The set never grows, since that would refuse old manifests: where
the user has the name of a later column, ours gets `_PREFIX`."""
_PREFIX = "myoarray_"
_LATER_SUMMARY_COLUMNS = (
    "median_low_m_s",
    "median_high_m_s",
    "fibre_angle_deg",
    "contractions",
    "lost_s",
    "distribution_doubts",
    "sure_units",
    "units_trust",
    "units_doubts",
)


def write_tables(
    output: Path,
    labels: Mapping[str, _Row],
    failures: Mapping[str, str],
    note: Callable[[str], None] = lambda _: None,
) -> None:
    """``labels`` has the user's own columns for every recording, ``failures`` why some failed."""
    label_columns = list(next(iter(labels.values())))
    tracking = subjects.track_subjects(output, labels, failures, note)

    def rows_of(name: str, extract: Callable[[_Row], Iterable[_Row]]) -> Iterable[_Row]:
        if name in failures:
            return [{"status": "failed", "reason": failures[name]}] if extract is _summary else []
        results = folder.read_results(output / folder.place_of(name))
        if results is None:
            raise InputError(f"The results of {name} have gone. Run the same command again.")
        report = f"{folder.place_of(name)}/{folder.REPORT}"
        return extract(results | {"report": report if (output / report).is_file() else None})

    def tracked(extract: Callable[[_Row], Iterable[_Row]]) -> Callable[[_Row], Iterator[_Row]]:
        def with_numbers(results: _Row) -> Iterator[_Row]:
            numbers = tracking.numbers.get(results["recording"])
            for row in extract(results):
                yield {**row, "subject_unit": numbers and numbers[row["motor_unit"] - 1]}

        return with_numbers

    def write(
        table: str, columns: Sequence[str], extract: Callable[[_Row], Iterable[_Row]]
    ) -> None:
        rows = (
            (name, *own.values(), *map(row.get, columns))
            for name, own in labels.items()
            for row in rows_of(name, extract)
        )
        names = [_PREFIX + name if name in label_columns else name for name in columns]
        with whole_file(output / table, overwrite=True) as scratch:
            write_csv(scratch, ("recording", *label_columns, *names), rows)

    write(folder.EPOCHS, EPOCH_COLUMNS, _epochs)
    write(folder.UNITS, (*UNIT_COLUMNS, "subject_unit"), tracked(_units))
    write(folder.FIRING, (*FIRING_COLUMNS, "subject_unit"), tracked(_firing))
    write(folder.MATCHES, subjects.COLUMNS, lambda own: tracking.rows.get(own["recording"], ()))
    write(folder.CONTRACTIONS, CONTRACTION_COLUMNS, _contractions)
    write(folder.SUMMARY, (*_SUMMARY_COLUMNS, *_LATER_SUMMARY_COLUMNS), _summary)


def _summary(results: _Row) -> Iterator[_Row]:
    row = {
        **results,
        "status": "ok",
        "doubts": " ".join(results["doubts"]),
        "units_doubts": " ".join(results.get("units_doubts") or ()),
        "units": results["units"] and len(results["units"]["units"]),
        "sha256": results["inputs"]["sha256"],
    }
    if track := results["cv"]:
        for name in ("median_m_s", "slope_m_s_per_s", "innervation_zone_mm"):
            row[name] = track[name]
        for name, (measure, field) in TREND_COLUMNS.items():
            row[name] = track["trends"][measure][field]
        if "contractions" in track:  # the results of 0.1.0 have none of these
            row["median_low_m_s"], row["median_high_m_s"] = track["median_interval_m_s"]
            row["fibre_angle_deg"] = track["fibre_angle_deg"]
            row["contractions"] = len(track["contractions"])
            row["lost_s"] = lost_s(Loss(**loss) for loss in track["quality"]["losses"])
        row["bad_channels"] = len(track["quality"]["bad_channels"])
        row["epochs"], row["valid_epochs"] = len(track["valid"]), sum(track["valid"])
        if not row["valid_epochs"]:
            row["cv_reason"] = "; ".join(dict.fromkeys(track["reason"]))
    if spread := results["distribution"]:
        row |= {f"distribution_{name}": spread[name] for name in ("mean_m_s", "sd_m_s")}
        row["distribution_doubts"] = " ".join(spread.get("cautions", ()))  # 0.1.0 has none
    yield row


def _epochs(results: _Row) -> Iterator[_Row]:
    if track := results["cv"]:
        columns = [column for column in EPOCH_COLUMNS if column in track]
        for values in zip(*(track[column] for column in columns), strict=True):
            yield dict(zip(columns, values, strict=True))


def _contractions(results: _Row) -> Iterator[_Row]:
    return contraction_rows((results["cv"] or {}).get("contractions", ()))


def _units(results: _Row) -> Iterator[_Row]:
    return unit_rows(results["units"]["units"] if results["units"] else [])


def _firing(results: _Row) -> Iterator[_Row]:
    return firing_rows(results.get("firing") or {"contractions": []})
