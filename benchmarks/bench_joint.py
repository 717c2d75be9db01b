"""Joint diagonalisation against pyRiemann's ``rjd``, and at Holobar and Zazula's sizes."""

import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from harness import Row, best_time, duration, peer_python, rows_table, run_process
from manual import write
from myoarray.linalg import joint_diagonalize

Array = NDArray[Any]

PEER = """
import sys, time, warnings
import numpy as np
from pyriemann.geometry.ajd import rjd
warnings.simplefilter("ignore")
folder, sweeps, repeats = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
times = []
for _ in range(repeats):
    matrices = np.load(folder + "/matrices.npy")
    start = time.perf_counter()
    vectors, _ = rjd(matrices, n_iter_max=sweeps)
    times.append(time.perf_counter() - start)
np.save(folder + "/vectors.npy", vectors)
print(min(times))
"""


def run_peer(matrices: Array, sweeps: int, repeats: int) -> tuple[float, Array]:
    python = peer_python("pyriemann", "pyriemann==0.12")
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder, "matrices.npy"), matrices)
        seconds = run_process(python, "-c", PEER, folder, sweeps, repeats).json
        return seconds, np.load(Path(folder, "vectors.npy"))


def residual(matrices: Array, vectors: Array) -> float:
    squares = np.square(vectors.T @ matrices @ vectors).sum(axis=0)
    return float(1 - np.trace(squares) / squares.sum())


def noisy_commuting(count: int, size: int) -> Array:
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(size, size)))[0]
    noise = 0.01 * rng.normal(size=(count, size, size))
    exact: Array = basis * rng.normal(size=(count, 1, size)) @ basis.T
    return exact + noise + noise.transpose(0, 2, 1)


def single_source_factors(size: int) -> Array:
    """As in the paper: for each source, 20 noisy observations of its direction."""
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(size, size)))[0]
    factors: Array = basis[:, :, None] + 0.5 * rng.normal(size=(size, size, 20)) / size**0.5
    return factors


def small_rows() -> Iterable[Row]:
    matrices, tenfold = noisy_commuting(32, 32), noisy_commuting(320, 32)
    peer_s, peer_vectors = run_peer(matrices, sweeps=100, repeats=3)
    for dtype in (np.float64, np.float32):
        work = partial(joint_diagonalize, matrices.astype(dtype))
        seconds = best_time(work, 50)
        yield Row(
            f"Joint diagonalisation, 32 matrices of 32 x 32, {dtype.__name__}",
            f"{duration(seconds)}, residual {residual(matrices, work().vectors):.6g}",
            f"pyRiemann {duration(peer_s)}, residual {residual(matrices, peer_vectors):.6g}",
            f"{peer_s / seconds:.0f}x",
            growth=f"{best_time(partial(joint_diagonalize, tenfold.astype(dtype))) / seconds:.1f}x",
        )


def paper_rows(size: int, with_peer: bool) -> Iterable[Row]:
    factors = single_source_factors(size)
    matrices = factors @ factors.transpose(0, 2, 1)
    task = f"Joint diagonalisation, {size} matrices of {size} x {size}"
    if with_peer:
        seconds = best_time(partial(joint_diagonalize, matrices, max_sweeps=1), 3)
        peer_s, _ = run_peer(matrices, sweeps=1, repeats=1)
        peer = f"pyRiemann {duration(peer_s)}"
        yield Row(
            f"{task}, float64, one sweep", duration(seconds), peer, f"{peer_s / seconds:.0f}x"
        )
    for form, values in (("in full", matrices), ("as factors of rank 20", factors)):
        work = partial(joint_diagonalize, values.astype(np.float32), low_rank=values is factors)
        yield Row(
            f"{task}, float32, {form}", f"{duration(best_time(work, 1))}, {work().sweeps} sweeps"
        )


def rows() -> Iterable[Row]:
    yield from small_rows()
    yield from paper_rows(135, with_peer=True)
    yield from paper_rows(310, with_peer=False)  # the peer needs minutes for one sweep


if __name__ == "__main__":
    write("joint.speed", rows_table(rows()))
