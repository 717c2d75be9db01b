"""The trains that a search has learnt, through all of the recording."""

from collections.abc import Mapping

import numpy as np

from myoarray._model.arrays import Progress
from myoarray._runtime.memory import return_freed_memory
from myoarray._runtime.workers import Workers
from myoarray._units.assessment import Assessment, Ledger
from myoarray._units.preparation import Stretch, WorkingSignal
from myoarray._units.search.pursuit import Pursuit
from myoarray._units.search.residual import Axes, Train
from myoarray._units.search.resolving import resolve
from myoarray._units.search.templates import Model
from myoarray._units.search.whitening import Whitened


def follow(
    signal: WorkingSignal,
    learning: Stretch,
    pursuit: Pursuit,
    wanted: Mapping[Train, int],
    workers: Workers,
    progress: Progress,
) -> Assessment:
    """Assess the ``wanted`` trains, each with its lag (see `Ledger.add`), in that order.

    If the search saw only excerpts, every part of the recording is resolved with the waveforms
    that it learnt, which adapt to the part. The search's residual is used up.
    """
    if not wanted:
        return Assessment([])
    learnt, residual = pursuit.trains, pursuit.residual
    lags = [wanted.get(train, 0) for train in learnt]
    ledger = Ledger(signal, [learnt.index(train) for train in wanted], workers)
    if not signal.is_long:
        ledger.add(learning, learnt, residual, lags)
        return ledger.close()
    filters = Whitened(residual, workers).filters
    axes, stages = Axes(residual.basis, residual.loading), residual.stages
    residual.frames = np.empty((0, 0), dtype=np.float32)

    def add(part: Stretch) -> None:
        residual = part.residual(workers, axes)
        if pursuit.course:
            residual.follow(pursuit.course.read(residual, workers), stages)
        trains = [residual.expected_train(train.stages, train.height) for train in learnt]
        # Whitening by the raw signal keeps look-alikes apart; the learnt one uncovers faint units.
        for known in (None, filters, None):
            model = Model(trains, residual, Whitened(residual, workers, known))
            resolve(trains, model, residual, workers, sweeps=3)
            del model  # it holds a whitened copy of the part
            for train in trains if known is not None else ():
                residual.fit(train)
        ledger.add(part, trains, residual, lags)

    parts = signal.parts()
    return_freed_memory()
    for done, part in enumerate(parts):
        progress(done / len(parts), "Following the units")
        add(part)
        return_freed_memory()
    return ledger.close()
