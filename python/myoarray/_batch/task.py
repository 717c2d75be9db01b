"""The work on one recording. It runs in a worker, on this machine or another."""

import threading
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any, Literal

from myoarray._analysis import Analysis, AnalysisOptions, analyse, recorded_warnings
from myoarray._analysis.unit_verdict import judge_units, sure_units
from myoarray._analysis.verdict import judge
from myoarray._batch import folder
from myoarray._core import __version__
from myoarray._distribution.description import distribution_data
from myoarray._firing.tables import firing_data
from myoarray._io.choices import Choices
from myoarray._io.formats.bids_files import sidecar_files
from myoarray._io.layouts import is_map
from myoarray._io.placements import placement_in
from myoarray._io.reading import read_chosen
from myoarray._model.errors import InputError
from myoarray._model.recording import channels_numbered
from myoarray._output.tables import plain
from myoarray._report import Origin, file_sha256, write_report
from myoarray._units.summary import summarize
from myoarray._velocity.description import track_data

# Warning filters and Matplotlib's settings belong to the process, and Dask workers have threads.
_ONE_AT_A_TIME = threading.Lock()


@dataclass(frozen=True)
class Task:
    name: str
    path: Path
    output: Path
    """The study's output folder. Both paths are absolute."""
    choices: Choices
    reading: Mapping[str, object]
    """``choices`` as the user typed them."""
    options: AnalysisOptions
    use: tuple[int, ...] | None = None
    """The line of channels for velocity, by their numbers from 1; None to choose."""
    placement_from: Path | None = None
    """The trial whose choice of channels this one shares; absolute."""
    redo: bool = False
    report: bool = True
    version: str = __version__

    @property
    def sources(self) -> list[Path]:
        return [self.path, *filter(None, [self.placement_from])]

    @property
    def folder(self) -> Path:
        return self.output / folder.place_of(self.name)


@dataclass(frozen=True)
class Outcome:
    """All that a worker sends back: the results themselves stay on disk."""

    state: Literal["analysed", "up to date", "failed"]
    reason: str = ""


def carry_out(task: Task, threads: int = 1) -> Outcome:
    """Bring the task's folder up to date. Whatever goes wrong becomes the outcome."""
    try:
        with _ONE_AT_A_TIME:
            return _bring_up_to_date(task, threads)
    except InputError as error:
        return Outcome("failed", str(error).removeprefix(f"{task.path}: "))
    except MemoryError:
        return Outcome("failed", "Out of memory. Use fewer --jobs, or read a shorter span.")
    except Exception as error:  # one recording must not stop a study
        return Outcome("failed", f"{type(error).__name__}: {error}")


def _bring_up_to_date(task: Task, threads: int) -> Outcome:
    if task.version != __version__:
        raise InputError(f"The worker has myoarray {__version__}. Install {task.version} there.")
    if not (task.output / folder.MARKER).exists():
        raise InputError(f"The worker cannot see {task.output}. Use a shared file system.")
    if not task.path.is_file():
        raise InputError("There is no such file.")
    if task.placement_from and not task.placement_from.is_file():
        raise InputError(f"There is no file {task.placement_from.name} to take the placement from.")
    inputs = _inputs(task)
    if not task.redo and _is_up_to_date(task, inputs):
        return Outcome("up to date")

    import scipy.linalg  # noqa: F401  (loads SciPy's own BLAS, so that the limit covers it)
    from threadpoolctl import threadpool_limits

    with threadpool_limits(1):
        with recorded_warnings() as said:
            recording = read_chosen(task.path, task.choices)
        with recorded_warnings():  # those of the other trial belong to its own results
            other = task.placement_from
            shared = placement_in(other, task.choices) if other else None
        inputs |= _companions(task, _names_of_others(task, recording._inputs))
        line = None if task.use is None else channels_numbered(recording, task.use)
        analysis = analyse(
            recording, replace(task.options, channels=line), placement=shared, threads=threads
        )
        warnings = tuple(text.removeprefix(f"{task.path}: ") for text in said)
        _store(task, analysis, Origin(task.name, inputs["sha256"], task.reading, warnings), inputs)
    return Outcome("analysed")


def _inputs(task: Task) -> dict[str, Any]:
    """All that the results depend on, as it reads back from JSON."""
    grid = task.choices.grid
    has_map = isinstance(grid, str) and is_map(grid) and Path(grid).is_file()
    others = {"map": has_map and Path(str(grid)), "placement_from": task.placement_from}
    return {name: file_sha256(path) for name, path in others.items() if path} | {
        "myoarray": __version__,
        "sha256": file_sha256(task.path),
        "sidecars": {file.name: file_sha256(file) for file in sidecar_files(task.path)},
        "reading": plain(task.reading),
        "analysis": plain(asdict(task.options) | {"channels": task.use}),
    }


def _names_of_others(task: Task, read: Iterable[Path]) -> list[str]:
    """What else the reader took from the recording's folder, such as the samples of a header."""
    known = {task.path, Path(str(task.choices.grid)).absolute(), *sidecar_files(task.path)}
    home = task.path.parent
    return [
        f.relative_to(home).as_posix() for f in read if f not in known and f.is_relative_to(home)
    ]


def _companions(task: Task, names: Iterable[str]) -> dict[str, Any]:
    files = {name: task.path.parent / name for name in names}
    digests = {name: file_sha256(file) for name, file in files.items() if file.is_file()}
    return {"companions": digests} if digests else {}


def _is_up_to_date(task: Task, inputs: dict[str, Any]) -> bool:
    place = task.folder
    results = folder.read_results(place) or {}
    stored = results.get("inputs")
    if not isinstance(stored, dict) or stored != inputs | _companions(
        task, stored.get("companions", ())
    ):
        return False
    wanted = {folder.REPORT: task.report, folder.UNITS_FILE: results.get("units")}
    return all((place / name).is_file() for name in wanted if wanted[name])


def _store(task: Task, analysis: Analysis, origin: Origin, inputs: Mapping[str, object]) -> None:
    """The results file goes first and comes back last, so it vouches for the other files."""
    place = task.folder
    place.mkdir(parents=True, exist_ok=True)
    folder.remove_scratch(place)
    for name in (folder.RESULTS, folder.REPORT, folder.UNITS_FILE):
        (place / name).unlink(missing_ok=True)
    if task.report:
        write_report(analysis, place / folder.REPORT, origin, overwrite=True)
    if analysis.units is not None:
        analysis.units.save(place / folder.UNITS_FILE, overwrite=True)

    recording, track, spread = analysis.recording, analysis.track, analysis.distribution
    numbers = recording.channel_numbers
    verdict = judge(analysis, origin.warnings)
    of_units = None if analysis.units is None else judge_units(analysis.units)
    results = {
        "recording": task.name,
        "inputs": inputs,
        "channels": len(numbers),
        "fs_hz": recording.fs_hz,
        "duration_s": recording.duration_s,
        "trust": verdict.level,
        "doubts": verdict.doubts,
        "cv": None if track is None else track_data(track, numbers),
        "cv_reason": analysis.track_reason,
        "distribution": None if spread is None else distribution_data(spread, numbers),
        "distribution_reason": analysis.distribution_reason,
        "units": None if analysis.units is None else summarize(analysis.units),
        "units_reason": analysis.units_reason,
        "firing": analysis.firing and firing_data(analysis.firing),
        "sure_units": None if analysis.units is None else len(sure_units(analysis.units)),
        "units_trust": of_units and of_units.level,
        "units_doubts": of_units and of_units.doubts,
    }
    folder.write_results(place, results)
