"""myoarray batch"""

from collections import Counter
from collections.abc import Generator
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Annotated

from myoarray._analysis import AnalysisOptions
from myoarray._batch import folder
from myoarray._batch.cluster import run_on_cluster
from myoarray._batch.inputs import find_study
from myoarray._batch.local import run_locally
from myoarray._batch.tables import write_tables
from myoarray._batch.task import Outcome, Task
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
    UseOption,
)
from myoarray._cli.declaring import Argument, Option, Output
from myoarray._cli.firing import MaxForceOption
from myoarray._cli.manifest import Settings, apply_cells
from myoarray._cli.reading import ReadOptions, with_read_options
from myoarray._cli.terminal import JsonFlag
from myoarray._model.errors import InputError
from myoarray._output.inputs import note_input, note_output
from myoarray._runtime.workers import usable_cores

_SOME_FAILED = 1
_MOST_JOBS_UNASKED = 4  # each holds a whole recording
_Running = partial(Option, section="Running")


@with_read_options
def command(
    inputs: Annotated[
        list[str],
        Argument(metavar="INPUT...", help="Folders, files, patterns, or one CSV manifest."),
    ],
    reading: ReadOptions,
    output: Annotated[
        Path, Output("--output", "-o", metavar="FOLDER", help="The folder for the results.")
    ],
    epoch_s: EpochOption = AnalysisOptions.epoch_s,
    use: UseOption = None,
    placement_from: PlacementOption = None,
    min_sil: SilOption = AnalysisOptions.min_sil,
    max_interval_cov: IntervalCovOption = AnalysisOptions.max_interval_cov,
    min_intervals: IntervalsOption = AnalysisOptions.min_intervals,
    max_force: MaxForceOption = None,
    seed: SeedOption = 0,
    no_units: NoUnitsFlag = False,
    no_distribution: NoDistributionFlag = False,
    no_reports: Annotated[
        bool, Output(help="Write only tables and results, and draw nothing.")
    ] = False,
    jobs: Annotated[
        int | None,
        _Running("--jobs", "-j", min=1, help="Processes; by default one a core, up to 4."),
    ] = None,
    scheduler: Annotated[
        str | None, _Running(metavar="ADDRESS", help="Run on this Dask cluster instead.")
    ] = None,
    overwrite: Annotated[bool, Output("--overwrite", help="Redo also what is up to date.")] = False,
    json: JsonFlag = False,
) -> None:
    """Analyse a whole study, into reports and tidy tables.

    Each recording gets a report, and rows in the tables. Run the same command again to resume, or
    after adding or changing recordings.

    Examples:
        myoarray batch study/ -o results/ --jobs 2
        myoarray batch manifest.csv -o results/ --no-units --no-reports
    """
    if scheduler is not None and (jobs is not None or not scheduler.strip()):
        raise InputError("Give either --jobs, or --scheduler with an address.")
    options = AnalysisOptions(
        epoch_s,
        distribution=not no_distribution,
        units=not no_units,
        seed=seed,
        min_sil=min_sil,
        max_interval_cov=max_interval_cov,
        min_intervals=min_intervals,
        max_force=max_force,
    )
    study = find_study(inputs)
    common = Settings(reading, options, use, placement_from and placement_from.absolute())
    tasks, labels = [], {}
    for entry in study.entries:
        try:
            settings, labels[entry.name] = apply_cells(entry.cells, common)
            tasks.append(settings.task(entry, output, redo=overwrite, report=not no_reports))
        except InputError as error:
            raise InputError(f"{entry.name}: {error}" if entry.cells else str(error)) from None
    for source in [*map(Path, inputs), *(path for task in tasks for path in task.sources)]:
        note_input(source)  # the workers read the recordings, out of the guard's sight
    for table in folder.TABLES:
        note_output(output / table)
    folder.claim(output, overwrite=overwrite)
    if study.passed_over:
        terminal.note(
            f"Passed over {study.passed_over} text files. "
            'If they are recordings, give a pattern such as "study/**/*.csv".'
        )

    if scheduler is None:
        jobs = min(jobs or min(usable_cores(), _MOST_JOBS_UNASKED), len(tasks))
        running = run_locally(tasks, jobs, threads=max(1, usable_cores() // jobs))
    else:
        running = run_on_cluster(tasks, scheduler, terminal.note)
    outcomes = _follow(running, len(tasks))
    failures = {name: outcomes[name].reason for name in labels if outcomes[name].state == "failed"}
    write_tables(output, labels, failures, terminal.note)

    counts = Counter(outcome.state for outcome in outcomes.values())
    if json:
        terminal.print_json(
            {"analysed": counts["analysed"], "up_to_date": counts["up to date"], "failed": failures}
        )
    else:
        facts = {state.capitalize(): str(count) for state, count in sorted(counts.items())}
        terminal.print_facts(facts | {"Summary": str(output / folder.SUMMARY)})
    if failures:
        raise SystemExit(_SOME_FAILED)


def _follow(running: Generator[tuple[Task, Outcome], None, None], total: int) -> dict[str, Outcome]:
    """Collect the outcomes, with a line for each, which also serves a cluster job's log."""
    outcomes: dict[str, Outcome] = {}
    with closing(running), terminal.progress_bar() as progress:
        for task, outcome in running:
            outcomes[task.name] = outcome
            count = f"{len(outcomes)}/{total}"
            terminal.note(f"[{count}] {task.name}: {outcome.state}. {outcome.reason}".rstrip())
            progress(len(outcomes) / total, count)
    return outcomes
