"""``myoarray report``"""

from pathlib import Path
from typing import Annotated

from typer import Option

from myoarray._analysis import AnalysisOptions, analyse, recorded_warnings
from myoarray._analysis.verdict import judge
from myoarray._cli import terminal
from myoarray._cli.analysis import (
    EpochOption,
    PlacementOption,
    UseOption,
    shared_placement,
    used_channels,
)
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
        Option("--output", "-o", help="The page.  [default: FILE's name with .html, here]"),
    ] = None,
    epoch_s: EpochOption = AnalysisOptions.epoch_s,
    use: UseOption = None,
    placement_from: PlacementOption = None,
    no_distribution: Annotated[
        bool, Option("--no-distribution", help="Skip the distribution of velocities.")
    ] = False,
    no_units: Annotated[
        bool, Option("--no-units", help="Skip the motor units, which take most of the time.")
    ] = False,
    seed: Annotated[int, Option(help="Of the decomposition and the bootstrap.")] = 0,
    threads: Annotated[int | None, Option(help="[default: one for each core]")] = None,
    overwrite: OverwriteFlag = False,
) -> None:
    """Analyse a recording, and write one HTML page that needs no other file."""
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
    terminal.print_facts(facts | {"Verdict": verdict.title})
    for doubt in verdict.doubts:
        if doubt not in reading_warnings:
            terminal.warn(doubt)
    terminal.note(f"Wrote {output}")
