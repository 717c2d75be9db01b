"""``myoarray report``"""

from pathlib import Path
from typing import Annotated

from myoarray._analysis import AnalysisOptions, analyse, recorded_warnings
from myoarray._analysis.unit_verdict import judge_units
from myoarray._analysis.verdict import judge
from myoarray._cli import terminal
from myoarray._cli.analysis import (
    EpochOption,
    IntervalCovOption,
    IntervalsOption,
    NoDistributionFlag,
    NoUnitsFlag,
    PlacementOption,
    SeedOption,
    SilOption,
    ThreadsOption,
    UseOption,
    shared_placement,
    used_channels,
)
from myoarray._cli.declaring import Output
from myoarray._cli.firing import MaxForceOption
from myoarray._cli.reading import ReadOptions, RecordingPath, with_read_options
from myoarray._cli.terminal import OverwriteFlag
from myoarray._report import Origin, file_sha256, write_report
from myoarray._report.headlines import headlines
from myoarray._report.page import check_target


@with_read_options
def command(
    path: RecordingPath,
    reading: ReadOptions,
    output: Annotated[
        Path | None,
        Output("--output", "-o", help="The page.  [default: FILE's name with .html, here]"),
    ] = None,
    epoch_s: EpochOption = AnalysisOptions.epoch_s,
    use: UseOption = None,
    placement_from: PlacementOption = None,
    no_distribution: NoDistributionFlag = False,
    no_units: NoUnitsFlag = False,
    min_sil: SilOption = AnalysisOptions.min_sil,
    max_interval_cov: IntervalCovOption = AnalysisOptions.max_interval_cov,
    min_intervals: IntervalsOption = AnalysisOptions.min_intervals,
    max_force: MaxForceOption = None,
    seed: SeedOption = 0,
    threads: ThreadsOption = None,
    overwrite: OverwriteFlag = False,
) -> None:
    """Analyse a recording, and write one HTML page.

    It needs no other file, and shows signal quality, conduction velocity, fatigue, the distribution
    of velocities and motor units, with a verdict on how far to trust them.

    Examples:
        myoarray report trial.otb+ -o trial.html
        myoarray report biceps.csv --fs-hz 2048 --ied-mm 5 --unit mV --no-units
    """
    output = output or Path(f"{path.stem or 'report'}.html")
    check_target(output, overwrite=overwrite)
    with recorded_warnings() as reading_warnings:
        recording = reading.read(path)
    for message in reading_warnings:
        terminal.warn(message)
    origin = Origin(path.name, file_sha256(path), vars(reading), tuple(reading_warnings))
    options = AnalysisOptions(
        epoch_s=epoch_s,
        distribution=not no_distribution,
        units=not no_units,
        seed=seed,
        min_sil=min_sil,
        max_interval_cov=max_interval_cov,
        min_intervals=min_intervals,
        max_force=max_force,
        channels=used_channels(use, recording),
    )
    placement = shared_placement(placement_from, reading)
    with terminal.progress_bar() as progress:
        analysis = analyse(
            recording, options, placement=placement, threads=threads, progress=progress
        )
        progress(1, "Drawing")
        write_report(analysis, output, origin, overwrite=overwrite)
    verdict = judge(analysis, reading_warnings)
    facts = {line.label: line.as_text() for line in headlines(analysis)}
    facts["Verdict"], doubts = verdict.title, verdict.doubts
    if analysis.units is not None:
        of_units = judge_units(analysis.units)
        facts["Verdict on units"], doubts = of_units.title, doubts + of_units.doubts
    terminal.print_facts(facts)
    for doubt in doubts:
        if doubt not in reading_warnings:
            terminal.warn(doubt)
    terminal.note(f"Wrote {output}")
