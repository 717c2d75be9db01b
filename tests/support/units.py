"""Motor units with known discharges, without a search."""

import dataclasses

import numpy as np

import myoarray as ma
from myoarray._units.building import build_units

ODD_SETS = {"several": [0, 1, 2], "one": [0], "none": [], "one silent": [0, None, 2]}


def known_units(chosen=(0, 1, 2), *, with_grid=True):
    """A recording, and some of its true units; None stands for a unit with no discharges."""
    grid = ma.Grid.from_code("GR10MM0804")
    sim = ma.simulate(grid, duration_s=2, units=3, contraction_pct=[20, 30])
    source = sim.recording
    rec = ma.Recording(
        source.emg_uv,
        fs_hz=source.fs_hz,
        grid=grid if with_grid else None,
        aux=source.aux if with_grid else None,
        channel_numbers=tuple(range(101, 133)),
    )
    trains = [np.array([], np.int64) if i is None else sim.units[i].discharges for i in chosen]
    sources = np.random.default_rng(0).normal(0, 0.05, (len(trains), rec.samples))
    for pulses, train in zip(sources, trains, strict=True):
        pulses[train] += 1
    units = build_units(
        rec,
        rec.emg_uv,
        trains,
        sources.astype(np.float32),
        method="known",
        bad_channels={5: "flat"},
        rejected={"irregular": 2},
    )
    return rec, ma.MotorUnits._of(units)


def assert_same_units(actual, expected):
    def values(units):
        shared = {f.name: getattr(units, f.name) for f in dataclasses.fields(units)}
        return shared | {"_units": [vars(unit) for unit in units]}

    np.testing.assert_equal(values(actual), values(expected))
