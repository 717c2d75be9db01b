from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from myoarray._model.arrays import Float32Array, IntArray

PHASES_PER_SAMPLE: int
CENTRE_PHASE: int

class SignalSpectra:
    def __init__(self, signal: Float32Array, taps: int) -> None: ...
    def filter(self, filters: Float32Array) -> Float32Array: ...

def sum_windows(
    signal: Float32Array, starts: IntArray, weights: Float32Array, frames: int
) -> Float32Array: ...
def add_windows(
    signal: Float32Array, starts: IntArray, weights: Float32Array, window: Float32Array
) -> None: ...
def find_peaks(sources: Float32Array, floor: float, distance: int) -> IntArray:
    """Each row's peaks in order, padded with zeros."""

def count_coincidences(
    rows: Sequence[IntArray], columns: Sequence[IntArray], max_lag: int, width: int
) -> IntArray: ...
def resolve_superposition(
    scores: Float32Array,
    phases: NDArray[np.uint8],
    overlaps: Float32Array,
    penalties: Float32Array,
    refractory: int,
    rivalry: int,
    refractories: list[int] = ...,
) -> int: ...
