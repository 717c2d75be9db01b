"""every_kernel.py BACK_END runs each part of the core once, and checks which back end did."""

import sys

import numpy as np

import myoarray as ma

assert ma.simd_backend() == sys.argv[1], ma.simd_backend()

grid = ma.Grid.linear(10, ied_mm=5)
recording = ma.simulate(grid, duration_s=4, units=3, cv_m_s=4, cv_sd_m_s=0, snr_db=30).recording
velocity = ma.conduction_velocity(recording).median_m_s
assert abs(velocity - 4) < 0.2, velocity
assert len(ma.decompose(recording, rounds=1, min_intervals=10)) > 0
assert ma.VelocityStream(channels=10, fs_hz=recording.fs_hz, ied_mm=5).push(recording.emg_uv)

x = recording.emg_uv[:4, :1024]
assert np.isfinite(ma.chasles_project(ma.pair_delays(x, 8))).all()
assert np.allclose(-np.diff(ma.monopolar_from_differential(x), axis=0), x, atol=1e-2)
square = np.cov(x)
assert np.allclose(ma.linalg.svd(square)[1], np.linalg.svd(square)[1])
assert ma.linalg.joint_diagonalize(np.stack([square, square @ square])).converged
print(f"{ma.simd_backend()}: {velocity:.2f} m/s")
