from typing import Any

import numpy as np
from numpy.typing import NDArray

def diagonalize(
    values: NDArray[np.floating[Any]],
    low_rank: bool,
    weights: NDArray[np.floating[Any]],
    subtract: NDArray[np.floating[Any]],
    tolerance: float | None,
    max_sweeps: int,
    /,
) -> tuple[NDArray[np.floating[Any]], int, float, bool]: ...
