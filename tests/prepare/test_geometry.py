"""The check of the map and the unit against the signals."""

from functools import cache

import numpy as np
import pytest

import myoarray as ma
from myoarray._prepare.wiring.doubts import doubts

LINE, GRID = ma.Grid.linear(8, ied_mm=5), ma.Grid.from_code("GR08MM1305")
BICEPS = {"fs_hz": 2048, "unit": "mV", "ied_mm": 5}


@cache
def simulated(grid, **options):
    return ma.simulate(grid, duration_s=2, units=15, snr_db=30, **options).recording


def rewired(recording, order=slice(None), grid=None, gain=1):
    return ma.Recording(
        recording.emg_uv[order] * gain, fs_hz=recording.fs_hz, grid=grid or recording.grid
    )


@pytest.mark.parametrize("zone_mm", [-15, 10, 16.25, 17.5, 35])
@pytest.mark.parametrize("montage", ["monopolar", "single_differential"])
def test_a_correct_line_is_not_folded_at_its_zone(zone_mm, montage):
    assert doubts(simulated(LINE, innervation_zone_mm=zone_mm, montage=montage)) == []


@pytest.mark.parametrize("grid", [LINE, GRID, ma.Grid.circular(16, diameter_mm=14)])
def test_bad_channels_and_mains_are_not_a_wrong_map(grid):
    assert doubts(simulated(grid, bad_channels=2, mains_uv=200, common_mode_uv=100)) == []


def test_rest_says_nothing_of_any_map():
    rest = ma.simulate(GRID, duration_s=2, contraction_pct=0, mains_uv=50).recording
    assert doubts(rewired(rest, np.random.default_rng(0).permutation(64))) == []


@pytest.mark.parametrize(
    "order", [[5, 4, 3, 2, 1, 0, 7, 6], [0, 1, 2, 4, 3, 5, 6, 7], [3, 6, 0, 5, 2, 7, 1, 4]]
)
def test_the_true_order_of_a_line_is_proposed(order):
    (doubt,) = doubts(rewired(simulated(LINE), order))
    true = [str(index + 1) for index in np.argsort(order)]
    assert ", ".join(true) in doubt or ", ".join(reversed(true)) in doubt


@pytest.mark.parametrize(
    "wrong",
    [
        ma.Grid.from_code("HD08MM1305"),
        ma.Grid.from_code("GR10MM0808"),
        ma.Grid.linear(64, ied_mm=8),
    ],
)
def test_the_true_map_of_a_grid_is_named(wrong):
    (doubt,) = doubts(rewired(simulated(GRID), grid=wrong))
    assert "--grid GR08MM1305" in doubt


def test_a_grid_that_no_known_map_fits():
    (doubt,) = doubts(rewired(simulated(GRID), np.random.default_rng(0).permutation(64)))
    assert "Check the grid" in doubt


@pytest.mark.parametrize(
    ("gain", "unit_uv", "advice"), [(1e-3, 1, "mV"), (1e-6, 1, "V"), (1e3, 1e3, "uV")]
)
def test_the_true_unit_is_named(gain, unit_uv, advice):
    (doubt,) = doubts(rewired(simulated(LINE), gain=gain), unit_uv)
    assert f"--unit {advice} " in doubt


def test_commands_pass_the_warning_on(cli, tmp_path):
    np.save(tmp_path / "a.npy", simulated(GRID).emg_uv)
    outcome = cli("cv", tmp_path / "a.npy", "--fs-hz", 2048, "--grid", "HD08MM1305")
    assert (outcome.status, "--grid GR08MM1305" in outcome.err) == (0, True)


def test_the_real_biceps_cabling(data_dir):
    path = data_dir / "recordings/biceps_6kg.mat"
    orders = "14, 13, 12, 11, 10, 9, 16, 15|15, 16, 9, 10, 11, 12, 13, 14"
    with pytest.warns(ma.RecordingWarning, match=orders):
        ma.read(path, channels=range(8, 16), **BICEPS)
    with pytest.warns(ma.RecordingWarning, match="two arrays"):
        ma.read(path, **BICEPS)
    assert doubts(ma.read(path, channels=[13, 12, 11, 10, 9, 8, 15, 14], **BICEPS)) == []


def test_real_recordings_that_are_in_order(data_dir):
    folder = data_dir / "recordings"
    assert doubts(ma.read(folder / "rest.mat", channels=range(8, 16), **BICEPS)) == []
    assert doubts(ma.read(folder / "triceps_clipped.mat", channels=range(8), **BICEPS)) == []
    vastus = ma.read(folder / "vastus_lateralis.mat")
    for column in range(1, 5):
        line = rewired(vastus, list(GRID.column(column)), ma.Grid.linear(13, ied_mm=8))
        assert doubts(line) == []
    (doubt,) = doubts(rewired(vastus, grid=ma.Grid.from_code("HD08MM1305")))
    assert "--grid GR08MM1305" in doubt
