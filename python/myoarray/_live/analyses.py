"""What the host works out from a source's blocks."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import TypeAlias

import numpy as np

from myoarray._live.interface import Block, Item, Stop
from myoarray._live.quality import GridQuality, QualityMeter
from myoarray._live.units import Decoding, SelfCalibrating
from myoarray._live.velocity import LiveVelocity

Result: TypeAlias = Item | GridQuality


@dataclass(frozen=True)
class Analyses:
    """Each may be absent; the reference firmware needs none."""

    velocity: LiveVelocity | None = None
    quality: QualityMeter | None = None
    units: Decoding | SelfCalibrating | None = None

    def results(self, items: Iterable[Item]) -> Iterator[Result]:
        """What the blocks give, and the other items as they are. Units are the most urgent."""
        for are_blocks, run in groupby(items, key=lambda item: isinstance(item, Block)):
            if not are_blocks:
                yield from run
                continue
            emg_uv = np.concatenate([b.emg_uv for b in run if isinstance(b, Block)], axis=1)
            for analysis in (self.units, self.velocity, self.quality):
                yield from analysis.push(emg_uv) if analysis else ()

    def finish(self, stop: Stop) -> Iterator[Result | None]:
        """What was held back. A calibration is awaited, with a None now and then, until a stop."""
        if self.velocity:
            yield from self.velocity.end_stretch()
        if isinstance(self.units, SelfCalibrating) and not stop.wanted:
            for result in self.units.wait():
                yield result
                if result is None and stop.wanted:
                    break
        if self.units:
            yield from self.units.finish()

    @property
    def progress(self) -> str:
        return self.units.progress if isinstance(self.units, SelfCalibrating) else ""

    def close(self) -> None:
        if isinstance(self.units, SelfCalibrating):
            self.units.close()
