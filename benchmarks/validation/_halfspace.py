"""A second simulator, which shares nothing with ours: line sources in a bare half-space.

With no fat or skin its potentials are narrow, which is the hard case for a turned grid.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

import myoarray as ma

FS_HZ = 2048
_ANISOTROPY = 5.0  # of the conductivity, along the fibres over across them


class Muscle(NamedTuple):
    recording: ma.Recording
    cv_m_s: float
    """The units' mean, weighted by the power of their double differentials."""
    unit_cv_m_s: NDArray[np.float64]
    discharges: list[NDArray[np.int64]]


def half_space(
    grid: ma.Grid,
    *,
    angle_deg: float = 0.0,
    zone_mm: float = -15.0,
    cv_m_s: float = 4.0,
    cv_sd_m_s: float = 0.25,
    half_length_mm: float | None = None,
    scatter_mm: float = 6.0,
    units: int = 30,
    seconds: float = 4.0,
    snr_db: float = 20.0,
    pulse_mm: float = 1.3,
    gain_sd: float = 0.0,
    seed: int = 0,
) -> Muscle:
    """``zone_mm`` is where the zone crosses the middle column, from row 0."""
    rng = np.random.default_rng([3, seed])
    turn = np.exp(-1j * np.radians(angle_deg))
    places = (grid.positions_mm - [zone_mm, (grid.columns - 1) * grid.ied_mm / 2]) @ [1, 1j] * turn
    along, across = places.real, places.imag
    reach_mm = half_length_mm or np.abs(along).max() + 30
    samples = round(seconds * FS_HZ)
    hz = np.fft.rfftfreq(256, 1 / FS_HZ)
    emg = np.zeros((grid.channels, samples + 256))
    speeds = cv_m_s + cv_sd_m_s * np.clip(rng.standard_normal(units), -2.5, 2.5)
    powers, trains = [], []
    for speed in speeds:
        plate, back, forth = rng.uniform(-0.5, 0.5, 3) * scatter_mm
        fibre = np.arange(-round(reach_mm + back), round(reach_mm + forth)) + 0.5
        aside = rng.uniform(across.min() - 6, across.max() + 6)
        radial = _ANISOTROPY * ((across - aside) ** 2 + rng.uniform(3.5, 9) ** 2)
        offset = along[:, None] - plate - fibre
        # The axial current is the slope of the membrane potential; each piece of it is a dipole.
        field = offset * (offset**2 + radial[:, None]) ** -1.5 * np.sign(fibre)
        per_mm = 2j * np.pi * hz / (1e3 * speed)
        slope = per_mm / (1 + per_mm * pulse_mm) ** 4 * np.exp(-((hz / 700) ** 4))
        current = slope * np.exp(-per_mm * np.abs(fibre)[:, None] - 2j * np.pi * hz * 0.004)
        muap = np.fft.irfft(field @ current) * rng.uniform(0.5, 1.5) / speed
        interval = FS_HZ / rng.uniform(8, 16)
        train = np.cumsum(interval * (1 + 0.15 * rng.standard_normal(round(20 * seconds) + 2)))
        train = np.round(train - rng.uniform(0, interval)).astype(int)
        train = train[(train >= 0) & (train < samples - 20)]
        for start in train:
            emg[:, start : start + 256] += muap
        table = np.array([[np.nan * muap[0] if c is None else muap[c] for c in row]
                          for row in grid.channel_map])  # fmt: skip
        powers.append(len(train) * np.nansum(np.diff(table, 2, axis=0) ** 2))
        trains.append(train.astype(np.int64) + 16)
    emg = emg[:, :samples] / emg.std() * (1 + gain_sd * rng.standard_normal((grid.channels, 1)))
    emg = 100 * (emg + 10 ** (-snr_db / 20) * rng.standard_normal(emg.shape))
    recording = ma.Recording(emg, fs_hz=FS_HZ, grid=grid)
    return Muscle(recording, float(np.average(speeds, weights=powers)), speeds, trains)
