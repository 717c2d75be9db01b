"""UnitStream's speed and accuracy beside fixed filters in NumPy: one thread, 50 ms blocks."""

import time
from collections.abc import Iterable

import numpy as np
from threadpoolctl import threadpool_limits

import myoarray as ma
from fixed_filters import FixedFilters
from harness import data_path, duration
from manual import write_table
from myoarray import _core
from myoarray._decoding.calibration import describe
from validation.live_units import BLOCK, END, LEARNT, RIGHT, agreements, between, decoded

_UNITS = 30


def _speed(decoder: ma.UnitStream | FixedFilters, recording: ma.Recording) -> float:
    """Times real time, by the processor's clock."""
    blocks = [recording.emg_uv[:, at : at + BLOCK].copy() for at in range(LEARNT, END, BLOCK)]
    times_s = []
    for _ in range(5):
        decoder.reset()
        before_s = time.process_time()
        for block in blocks:
            decoder.push(block)
        times_s.append(time.process_time() - before_s)
    return len(blocks) * BLOCK / recording.fs_hz / min(times_s)


def rows() -> Iterable[tuple[object, ...]]:
    recording = ma.read(data_path("recordings/vastus_lateralis.mat"))
    units = ma.decompose(recording)
    first = recording.crop(0, LEARNT / recording.fs_hz)
    with threadpool_limits(1):
        before_s = time.process_time()
        stream = ma.UnitStream.calibrate(first, units, _UNITS, threads=1)
        ours_s = time.process_time() - before_s
        trains = [units[unit].discharges for unit in stream.source_units]
        peer = FixedFilters(first, between(trains, 0, LEARNT))
        theirs_s = time.process_time() - before_s - ours_s
        yield (
            "Calibrating on 16 s, with the units given",
            duration(ours_s),
            duration(theirs_s),
            f"{theirs_s / ours_s:.1f}x",
            "",
        )
        truth, later = between(trains, LEARNT, END), recording.emg_uv[:, LEARNT:END]
        right = (
            np.sum(agreements(decoded(decoder, later), truth, 0, END - LEARNT) >= RIGHT)
            for decoder in (stream, peer)
        )
        yield f"Of {stream.unit_count} units, at 90 % in the next 10 s", *right, "", ""
        theirs = _speed(peer, recording)
        for backend in _core.supported_backends():
            _core.set_backend(backend)
            ours = _speed(stream, recording)
            yield (
                f"Decoding them on 64 channels, {backend}",
                f"{ours:.0f}x real time",
                f"{theirs:.0f}x real time",
                f"{ours / theirs:.1f}x",
                f"{describe(stream.to_bytes()).memory_bytes / 1024:.0f} KiB",
            )


if __name__ == "__main__":
    write_table("live_units.speed", ["Task", "myoarray", "Peer", "Ratio", "Memory"], rows())
