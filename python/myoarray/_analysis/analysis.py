"""All analyses of one recording. One that cannot be done leaves its reason, and the rest go on."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, TypeVar

from myoarray._distribution import VelocityDistribution
from myoarray._distribution.analysis import check_size, distribution_of
from myoarray._firing.analysis import check_firing_options, measure_firing
from myoarray._firing.results import FiringMeasures
from myoarray._model.arrays import Progress
from myoarray._model.checks import require_integer, require_positive
from myoarray._model.errors import InputError, RecordingWarning
from myoarray._model.recording import Recording, require_recording
from myoarray._output.wording import sentence
from myoarray._prepare.placement.finding import place
from myoarray._prepare.placement.result import Placement
from myoarray._prepare.prepared import BAND_HZ, Prepared, SignalQuality
from myoarray._runtime.progress import progress_between
from myoarray._units.criteria import Criteria
from myoarray._units.decomposition import find_units
from myoarray._units.results import MotorUnits
from myoarray._velocity.conduction import epoch_samples, track_velocity
from myoarray._velocity.track import VelocityTrack

_Result = TypeVar("_Result")


@dataclass(frozen=True)
class AnalysisOptions:
    """All that changes the results, beside the recording."""

    epoch_s: float = 0.5
    distribution: bool = True
    units: bool = True
    seed: int = 0
    channels: tuple[int, ...] | None = None
    """One line, from 0, for velocity and its distribution; None to choose automatically."""
    min_sil: float = Criteria.min_sil
    max_interval_cov: float = Criteria.max_interval_cov
    min_intervals: int = Criteria.min_intervals
    max_force: float | None = None

    def __post_init__(self) -> None:
        require_positive(epoch_s=self.epoch_s)
        require_integer(seed=self.seed, at_least=0)
        check_firing_options(max_force=self.max_force)
        _ = self.criteria  # refuses impossible thresholds before any work

    @property
    def criteria(self) -> Criteria:
        return Criteria(self.min_sil, self.max_interval_cov, self.min_intervals)


@dataclass(frozen=True, eq=False, kw_only=True)
class Analysis:
    """Each part is None if it was skipped or refused its input; its reason then says why."""

    recording: Recording
    options: AnalysisOptions
    band_hz: tuple[float, float]
    prepared: Prepared | None
    """What every analysis and plot of this recording starts from."""
    quality: SignalQuality | None
    quality_reason: str
    track: VelocityTrack | None
    """May have no valid epoch."""
    track_reason: str
    distribution: VelocityDistribution | None
    """Valid, if it is there."""
    distribution_reason: str
    units: MotorUnits | None
    """May be empty."""
    units_reason: str
    firing: FiringMeasures | None
    """None without any unit."""
    warnings: tuple[str, ...]
    """The RecordingWarnings of the analyses."""

    @property
    def valid_track(self) -> VelocityTrack | None:
        """The track, if it has a valid epoch."""
        return self.track if self.track is not None and self.track.valid.any() else None


def analyse(
    recording: Recording,
    options: AnalysisOptions | None = None,
    *,
    placement: Placement | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Analysis:
    require_recording(recording)
    chosen = options or AnalysisOptions()
    if threads is not None:
        require_integer(threads=threads, at_least=1)
    quick = 0.1 if chosen.units else 1.0

    @cache
    def placed(prepared: Prepared) -> Placement:
        return place(prepared, chosen.channels, placement)

    def spread(prepared: Prepared) -> VelocityDistribution:
        progress_between(progress, 0, quick)(0.5, "Fitting the distribution")
        check_size(recording, chosen.channels, "mixture")
        result = distribution_of(prepared, placed(prepared), seed=chosen.seed)
        if not result.valid:
            raise InputError(sentence(result.reason))
        return result

    def search(prepared: Prepared) -> MotorUnits:
        if not prepared.good:
            raise InputError("No channel can be used.")
        searching = progress_between(progress, quick, 1)
        return find_units(
            prepared, chosen.criteria, seed=chosen.seed, threads=threads, progress=searching
        )

    def measure(prepared: Prepared) -> VelocityTrack:
        measuring = progress_between(progress, 0, quick / 2)
        epoch_samples(recording, chosen.epoch_s)
        return track_velocity(prepared, placed(prepared), chosen.epoch_s, measuring)

    def attempt(work: Callable[[Prepared], _Result]) -> tuple[_Result | None, str]:
        return _attempt(partial(work, prepared)) if prepared else (None, quality_reason)

    with recorded_warnings() as messages:
        progress_between(progress, 0, quick)(0, "screening channels")
        prepared, quality_reason = _attempt(lambda: Prepared(recording))
        track, track_reason = attempt(measure)
        distribution, distribution_reason = (
            attempt(spread) if chosen.distribution else (None, "Skipped (--no-distribution).")
        )
        units, units_reason = attempt(search) if chosen.units else (None, "Skipped (--no-units).")
    return Analysis(
        recording=recording,
        options=chosen,
        band_hz=prepared.band_hz if prepared else BAND_HZ,
        prepared=prepared,
        quality=prepared.quality if prepared else None,
        quality_reason=quality_reason,
        track=track,
        track_reason=track_reason,
        distribution=distribution,
        distribution_reason=distribution_reason,
        units=units,
        units_reason=units_reason,
        firing=measure_firing(units, prepared, max_force=chosen.max_force) if units else None,
        warnings=tuple(messages),
    )


@contextmanager
def recorded_warnings() -> Iterator[list[str]]:
    """Collect the block's RecordingWarnings, each once, instead of showing them."""
    messages: list[str] = []
    with warnings.catch_warnings():
        warnings.simplefilter("always", RecordingWarning)
        show_other = warnings.showwarning

        def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
            if not issubclass(category, RecordingWarning):
                show_other(message, category, *where, **more)
            elif str(message) not in messages:
                messages.append(str(message))

        warnings.showwarning = show
        yield messages


def _attempt(work: Callable[[], _Result]) -> tuple[_Result | None, str]:
    try:
        return work(), ""
    except InputError as error:
        return None, str(error)
    except MemoryError:
        return None, "It does not fit in memory. Read a shorter span (--start-s, --stop-s)."
