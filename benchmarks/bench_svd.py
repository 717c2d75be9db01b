"""The small SVD against numpy.linalg.svd, and the sizes at which LAPACK overtakes it."""

from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

import myoarray as ma
from harness import Row, best_time, duration, rows_table
from manual import write
from myoarray._core import svd as jacobi


def _stack(count: int, size: int, dtype: str) -> NDArray[np.floating]:
    return np.random.default_rng(0).standard_normal((count, size, size)).astype(dtype)


def _lapack_time(a: NDArray[np.floating]) -> float:
    return best_time(lambda: np.linalg.svd(a, full_matrices=False))


def _against_numpy(count: int, size: int, dtype: str) -> Row:
    a, larger = _stack(count, size, dtype), _stack(10 * count, size, dtype)
    ours, peer = best_time(lambda: ma.linalg.svd(a)), _lapack_time(a)
    return Row(
        f"SVD of {count} {dtype} matrices, {size} x {size}",
        duration(ours),
        f"numpy.linalg.svd {duration(peer)}",
        f"{peer / ours:.1f}x",
        growth=f"{best_time(lambda: ma.linalg.svd(larger), 3) / ours:.1f}x",
    )


def _crossover(count: int, dtype: str) -> Row:
    def lapack_wins(size: int) -> bool:
        a = _stack(count, size, dtype)
        return _lapack_time(a) < best_time(lambda: jacobi.decompose(a))

    size = next(filter(lapack_wins, range(4, 200, 4)), "over 200")
    return Row(f"SVD of {count} {dtype}: size from which LAPACK is faster", f"n = {size}")


def rows(count: int = 2000) -> Iterable[Row]:
    for size in (4, 8, 12, 16):
        yield _against_numpy(count, size, "float32")
    yield _against_numpy(count, 16, "float64")
    for dtype in ("float32", "float64"):
        yield _crossover(1, dtype)
        yield _crossover(16, dtype)


if __name__ == "__main__":
    write("svd.speed", rows_table(rows()))
