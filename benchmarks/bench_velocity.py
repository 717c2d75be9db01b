"""The velocity estimators beside their peers, on one thread; and the whole analysis."""

import sys
import tempfile
from collections.abc import Iterable
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import fft
from threadpoolctl import threadpool_limits

import myoarray as ma
from harness import Row, best_time, data_path, duration, peer_python, rows_table, run_process
from manual import write
from myoarray import _core
from myoarray._core import correlation
from myoarray._velocity.estimate import Method

_CHANNELS, _SAMPLES, _BATCH, _DELAY = 8, 512, 256, 2.56

_OPENHDEMG = """
import sys, timeit, numpy as np
from openhdemg.library import mle_cv_est
x = np.load(sys.argv[1]).astype(float)
print(min(timeit.repeat(lambda: mle_cv_est(x, 2.5, 5, 2048), number=1, repeat=7)))
"""


def _epochs(noise_sd: float = 0.01) -> NDArray[np.float32]:
    t = (np.arange(_SAMPLES) - 250 - _DELAY * np.arange(_CHANNELS)[:, None]) / 3
    noise = np.random.default_rng(0).normal(0, noise_sd, (_BATCH, _CHANNELS, _SAMPLES))
    return np.asarray((1 - t**2) * np.exp(-0.5 * t**2) + noise, np.float32)


def _chasles_with_scipy(x: NDArray[np.float32], max_lag: int = 56) -> NDArray[np.float32]:
    """All pair correlations by FFT, a parabola on each apex, the projection, and eq. 8."""
    first, second = np.triu_indices(_CHANNELS, 1)
    size = fft.next_fast_len(_SAMPLES + max_lag, real=True)
    spectra = fft.rfft(x, size)
    r = fft.irfft(spectra.conj()[:, first] * spectra[:, second], size)
    r = np.concatenate([r[..., -max_lag:], r[..., : max_lag + 1]], axis=-1)
    top = r[..., 1:-1].argmax(axis=-1)[..., None] + 1
    before, at, after = np.moveaxis(np.take_along_axis(r, top + np.arange(-1, 2), -1), -1, 0)
    delays = np.zeros((len(x), _CHANNELS, _CHANNELS), np.float32)
    delays[:, first, second] = (
        top[..., 0] - max_lag + 0.5 * (after - before) / (2 * at - before - after)
    )
    arrivals = (delays - delays.swapaxes(1, 2)).mean(axis=1)
    return np.asarray(10.24 * (_CHANNELS - 1) / (arrivals[:, -1] - arrivals[:, 0]))


def _openhdemg_seconds(epoch: NDArray[np.float32]) -> float:
    with tempfile.TemporaryDirectory() as folder:
        np.save(Path(folder) / "epoch.npy", epoch)
        python = peer_python("openhdemg-0.1", "openhdemg==0.1.2")
        return float(run_process(python, "-c", _OPENHDEMG, Path(folder) / "epoch.npy").json)


def _estimators() -> Iterable[Row]:
    x, noisy = _epochs(), _epochs(noise_sd=0.058)
    ours = ma.estimate_velocity(x, method="chasles", fs_hz=2048, ied_mm=5).cv_m_s
    np.testing.assert_allclose(ours, _chasles_with_scipy(x), rtol=1e-4)
    scipy_s = min(best_time(partial(_chasles_with_scipy, x[:n]), 9) / n for n in (16, 64, _BATCH))
    peers: dict[Method, tuple[str, float]] = {
        "ml": ("openhdemg 0.1.2", _openhdemg_seconds(x[0])),
        "chasles": ("scipy.fft", scipy_s),
    }
    first, second = x[:8].reshape(2, 8, -1)[..., :2048].copy()
    before = ma.simd_backend()
    _core.set_backend(_core.supported_backends()[-1])
    peak = max(_core.multiply_add_rate() for _ in range(30))
    for backend in reversed(_core.supported_backends()):
        _core.set_backend(backend)
        for method, (peer, peer_s) in peers.items():
            work = partial(ma.estimate_velocity, x, fs_hz=2048, ied_mm=5, method=method)
            seconds = best_time(work, 15) / _BATCH
            if backend == "avx2":  # what most lab machines have
                name = "scipy" if method == "chasles" else "openhdemg"
                write(f"velocity.over-{name}", f"{float(f'{peer_s / seconds:.2g}'):g}")
            yield Row(
                f"`{method}`, one 8 x 512 epoch, {backend}",
                duration(seconds),
                f"{peer}: {duration(peer_s)}",
                f"{peer_s / seconds:.{0 if peer_s > 20 * seconds else 1}f}x",
            )
        work = partial(ma.estimate_velocity, noisy, fs_hz=2048, ied_mm=5, method="chasles")
        seconds = best_time(work, 15) / _BATCH
        yield Row(
            f"`chasles` where channels correlate by only 0.7, {backend}",
            duration(seconds),
            f"scipy.fft: {duration(scipy_s)}",
            f"{scipy_s / seconds:.1f}x",
        )
        seconds = best_time(partial(correlation.cross_correlate, first, second, 59), 99)
        yield Row(
            f"Cross-correlation, 8 x 2048 samples, 119 lags, {backend}",
            duration(seconds),
            limit=f"{first.size * 119 / seconds / peak:.0%} of peak FMA",
        )
    _core.set_backend(before)


def _recording() -> Iterable[Row]:
    path = data_path("recordings/vastus_lateralis.mat")
    rec = ma.read(path)
    longer = ma.Recording(np.tile(rec.emg_uv, 10), fs_hz=rec.fs_hz, grid=rec.grid)
    seconds = best_time(partial(ma.conduction_velocity, rec))
    growth = best_time(partial(ma.conduction_velocity, longer), 2) / seconds
    write("velocity.whole", duration(seconds))
    yield Row(
        "`conduction_velocity`, 64 channels, 32 s", duration(seconds), growth=f"{growth:.1f}x"
    )


def _import() -> Row:
    timed = (
        "import numpy; from timeit import timeit; print(timeit('import myoarray; {}', number=1))"
    )
    bare, used = (
        min(run_process(sys.executable, "-c", timed.format(use)).json for _ in range(5))
        for use in ("pass", "myoarray.conduction_velocity")
    )
    return Row(
        "`import myoarray` after NumPy; with the CV code", f"{duration(bare)}; {duration(used)}"
    )


def rows() -> Iterable[Row]:
    with threadpool_limits(1):
        yield from _estimators()
        yield from _recording()
    yield _import()


if __name__ == "__main__":
    write("velocity.speed", rows_table(rows()))
