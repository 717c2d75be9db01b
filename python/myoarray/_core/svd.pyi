from typing import Any

from numpy.typing import NDArray

def decompose(
    a: NDArray[Any], max_sweeps: int = ...
) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any], bool, int]:
    """u, s, vt, whether every matrix was finite and converged, and the most sweeps taken."""
