"""Visits of one simulated muscle, with the grid put back elsewhere and some units changed."""

from typing import Any, NamedTuple

import numpy as np

import myoarray as ma
from myoarray._prepare.prepared import Prepared
from myoarray._units.building import build_units

_FS_HZ = 2048
_ZONE_MM = 30.0
_OTHER_POOL = 1000  # added to the seed


class Visit(NamedTuple):
    recording: ma.Recording
    trains: list[np.ndarray]
    """At the middle of each unit's potential, the strongest unit first."""
    names: list[int]
    """The same in all visits for the same unit."""

    def strongest(self, count: int) -> tuple[ma.MotorUnits, list[int]]:
        """What a decomposition without errors would give, and the units' names."""
        prepared = Prepared(self.recording)
        units = build_units(
            self.recording,
            prepared.whole(),
            self.trains[:count],
            [None] * count,
            method="true",
            bad_channels=prepared.quality.bad_channels,
        )
        return ma.MotorUnits._of(units), self.names[:count]

    def decomposed(self) -> tuple[ma.MotorUnits, list[int]]:
        """The units that are found, and their names. One that is no true unit has -1."""
        units = ma.decompose(self.recording, threads=1)
        true = {m.first: self.names[m.second] for m in ma.compare_units(units, self.trains).matches}
        return units, [true.get(index, -1) for index in range(len(units))]


def visit(
    muscle: int,
    day: int,
    *,
    shift_mm: tuple[float, float] = (0, 0),
    changed: float = 0.0,
    faster: float = 0.0,
    gain_cov: float = 0.03,
    duration_s: float = 15.0,
    units: int = 60,
    **options: Any,
) -> Visit:
    """The simulator ties a muscle's discharges to its anatomy, so the EMG is summed here anew."""
    rng = np.random.default_rng([muscle, day])
    seeds = [muscle, muscle + _OTHER_POOL][: 1 + (changed > 0)]
    pools = [_pool(seed, units, shift_mm, faster, options) for seed in seeds]
    is_new = (rng.permutation(units) < changed * units).tolist()
    grid, samples = pools[0].recording.grid, round(_FS_HZ * duration_s)
    frames = np.zeros((samples, pools[0].recording.channels), np.float32)
    trains, power = [], []
    for index, new in enumerate(is_new):
        muap_uv = np.ascontiguousarray(pools[new].units[index].muap_uv.T)
        interval = _FS_HZ / (16 - 8 * index / units)
        times = np.cumsum(interval * rng.normal(1, 0.15, int(2 * samples / interval)).clip(0.4))
        train = (times - rng.uniform() * times[0]).astype(int)
        train = train[train < samples - len(muap_uv)]
        for start in train:
            frames[start : start + len(muap_uv)] += muap_uv
        energy = np.square(np.diff(muap_uv, axis=0)).sum(axis=1)
        trains.append(train + round(np.average(np.arange(len(energy)), weights=energy)))
        power.append(energy.sum())
    emg_uv = frames.T * rng.lognormal(0, gain_cov, (frames.shape[1], 1)).astype(np.float32)
    emg_uv += 0.1 * emg_uv.std() * rng.standard_normal(emg_uv.shape, np.float32)  # 20 dB
    order = np.argsort(power)[::-1].tolist()
    return Visit(
        ma.Recording(emg_uv, fs_hz=_FS_HZ, grid=grid),
        [trains[index] for index in order],
        [seeds[is_new[index]] * units + index for index in order],
    )


def _pool(
    seed: int, units: int, shift_mm: tuple[float, float], faster: float, options: dict[str, Any]
) -> ma.Simulation:
    rng = np.random.default_rng(seed)
    return ma.simulate(
        duration_s=0.05,
        lateral_mm=rng.uniform(-26, 26, units) - shift_mm[1],
        cv_m_s=rng.normal(4, 0.3, units) * (1 + faster),
        innervation_zone_mm=_ZONE_MM - shift_mm[0],
        fibre_length_mm=160,
        seed=seed,
        **options,
    )


def true_and_false(
    result: ma.UnitMatches, first: list[int], second: list[int]
) -> tuple[int, int, int]:
    """True matches, false ones, and the units that are shared, by the names of either visit."""
    true = sum(first[match.first] == second[match.second] >= 0 for match in result.matches)
    return true, len(result.matches) - true, len({*first} & {*second} - {-1})
