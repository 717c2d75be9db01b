"""Monopolar reconstruction against a product with the ready-made float32 pseudoinverse."""

from collections.abc import Iterable
from functools import partial

import numpy as np
from threadpoolctl import threadpool_limits

import myoarray as ma
from harness import Row, best_time, duration, rows_table
from manual import write


def _row(channels: int, seconds: int) -> Row:
    sd = np.random.default_rng(0).standard_normal((channels, 2048 * seconds), dtype=np.float32)
    ring = np.eye(channels) - np.roll(np.eye(channels), 1, axis=1)
    inverse = np.linalg.pinv(ring, 1e-10).astype(np.float32)
    tenth = np.ascontiguousarray(sd[:, : sd.shape[1] // 10])
    ours, small = (
        best_time(partial(ma.monopolar_from_differential, x, closed=True), 30) for x in (sd, tenth)
    )
    with threadpool_limits(1):
        peer = best_time(lambda: inverse @ sd, 30)
    return Row(
        f"Monopolar from {channels} differences, {seconds} s",
        duration(ours),
        f"NumPy pseudoinverse product, one thread: {duration(peer)}",
        f"{peer / ours:.1f}x",
        growth=f"{ours / small:.1f}x (from a tenth)",
        limit=f"{ours / best_time(sd.copy, 30):.1f}x a copy",
    )


def rows() -> Iterable[Row]:
    return (_row(*size) for size in ((16, 1), (16, 30), (64, 30), (256, 30)))


if __name__ == "__main__":
    write("monopolar.speed", rows_table(rows()))
