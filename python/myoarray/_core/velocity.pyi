"""An estimate is a row of five: cv_m_s, se_m_s, delay_s, fit and the verdict's number."""

from collections.abc import Sequence

from myoarray._model.arrays import Float32Array

def estimate(
    x: Float32Array,
    fs_hz: float,
    ied_mm: float,
    min_cv_m_s: float,
    max_cv_m_s: float,
    method: int,
    /,
) -> tuple[Float32Array, Float32Array]: ...
def pooled_epochs(
    x: Float32Array,
    runs: Sequence[tuple[int, int, bool]],
    weights: Float32Array,
    starts: Sequence[int],
    samples: int,
    fs_hz: float,
    ied_mm: float,
    min_cv_m_s: float,
    max_cv_m_s: float,
    typical_cv_m_s: float,
    top_hz: float,
    /,
) -> Float32Array: ...
