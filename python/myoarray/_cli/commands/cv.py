"""myoarray cv"""

import math
from collections.abc import Mapping
from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from myoarray._cli import terminal
from myoarray._cli.analysis import (
    EpochOption,
    PlacementOption,
    UseOption,
    shared_placement,
    used_channels,
)
from myoarray._cli.declaring import Output
from myoarray._cli.reading import ReadOptions, RecordingPath, with_read_options
from myoarray._cli.terminal import JsonFlag, OverwriteFlag, number
from myoarray._model.errors import InputError
from myoarray._output.files import check_csv_target, whole_file
from myoarray._output.tables import write_csv
from myoarray._prepare.description import quality_warnings
from myoarray._velocity import description
from myoarray._velocity.conduction import conduction_velocity
from myoarray._velocity.contraction_tables import (
    CONTRACTION_COLUMNS,
    CONTRACTION_HEADER,
    contraction_cells,
    contraction_rows,
    fatigue_trends,
)
from myoarray._velocity.track import EPOCH_COLUMNS, VelocityTrack
from myoarray._velocity.trend import Trend

_HEADER = ("Time s", "CV m/s", "SE m/s", "Fit", "RMS uV", "ARV uV", "MNF Hz", "MDF Hz")
_DECIMALS = (2, 3, 3, 2, 1, 1, 1, 1)


@with_read_options
def command(
    path: RecordingPath,
    reading: ReadOptions,
    epoch_s: EpochOption = 0.5,
    use: UseOption = None,
    placement_from: PlacementOption = None,
    output: Annotated[
        Path | None, Output("--output", "-o", help="Write the epochs as CSV.")
    ] = None,
    contractions: Annotated[
        Path | None, Output(help="Write one row for each contraction as CSV.")
    ] = None,
    overwrite: OverwriteFlag = False,
    json: JsonFlag = False,
) -> None:
    """Measure conduction velocity and fatigue.

    The channels are chosen automatically. An epoch that cannot be trusted gets a reason, no value.

    Examples:
        myoarray cv trial.otb+ --start-s 8 --stop-s 24 -o epochs.csv
        myoarray cv biceps.csv --fs-hz 2048 --ied-mm 5 --unit mV
        myoarray cv trial2.otb+ --placement-from trial1.otb+
    """
    if output and contractions and output.resolve() == contractions.resolve():
        raise InputError("--output and --contractions name the same file.")
    for table in filter(None, (output, contractions)):
        check_csv_target(table, overwrite=overwrite)
    recording = reading.read(path)
    channels = used_channels(use, recording)
    placement = shared_placement(placement_from, reading)
    with terminal.progress_bar() as progress:
        track = conduction_velocity(
            recording, epoch_s, channels=channels, placement=placement, progress=progress
        )
    if output is not None:
        with whole_file(output, overwrite=overwrite) as scratch:
            write_csv(scratch, EPOCH_COLUMNS, description.epoch_rows(track))
    if contractions is not None:
        rows = contraction_rows(map(asdict, track.contractions))
        with whole_file(contractions, overwrite=overwrite) as scratch:
            write_csv(scratch, CONTRACTION_COLUMNS, (list(row.values()) for row in rows))
    if json:
        terminal.print_json(description.track_data(track, recording.channel_numbers))
    else:
        _print_epochs(track)
        terminal.print_facts(description.track_facts(track, recording.channel_numbers))
    for sentence in (
        *quality_warnings(track.quality, recording.channel_numbers),
        *track.cautions,
    ):
        terminal.warn(sentence)


def _print_epochs(track: VelocityTrack) -> None:
    if not track.runs:
        return
    columns = [
        [number(value, decimals) for value in getattr(track, name)]
        for name, decimals in zip(EPOCH_COLUMNS, _DECIMALS, strict=False)
    ]
    parts = [
        f"{index or ''}{' steady' * steady}"
        for index, steady in zip(track.contraction.tolist(), track.steady.tolist(), strict=True)
    ]
    rows = zip(*columns, parts, track.reason, strict=True)
    terminal.print_table((*_HEADER, "Contraction", ""), rows, text_last=True)
    terminal.say()
    if shown := fatigue_trends(track):
        _print_trends(*shown)
    if track.contractions:
        terminal.print_table(CONTRACTION_HEADER, contraction_cells(track.contractions))
        terminal.say()


def _print_trends(title: str, trends: Mapping[str, Trend]) -> None:
    if not math.isfinite(trends["cv_m_s"].slope_per_s):
        return
    rows = []
    for key, (name, unit) in description.MEASURE_NAMES.items():
        trend = trends[key]
        decimals = 4 if key == "cv_m_s" else 2
        low, high = (number(end, decimals) for end in trend.slope_interval_per_s)
        low_pct, high_pct = map(number, trend.slope_interval_pct_per_s)
        slope = f"{number(trend.slope_per_s, decimals)} ({low} to {high})"
        percent = f"{number(trend.slope_pct_per_s)} ({low_pct} to {high_pct})"
        rows.append((f"{name}, {unit}", number(trend.initial), slope, percent))
    terminal.print_table((title, "Initial", "Slope per s (95 % interval)", "In % per s"), rows)
    terminal.say()
