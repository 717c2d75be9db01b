"""Progress over the stages of a long analysis."""

from myoarray._model.arrays import Progress


def progress_between(progress: Progress | None, start: float, stop: float) -> Progress:
    """A callback for one stage of the work."""

    def report(share: float, step: str) -> None:
        if progress is not None:
            progress(start + share * (stop - start), step)

    return report
