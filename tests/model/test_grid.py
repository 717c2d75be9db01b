import math

import numpy as np
import pytest

import myoarray as ma
from myoarray._model.vendor_maps import VENDOR_COLUMNS


@pytest.mark.parametrize("code", VENDOR_COLUMNS)
def test_vendor_maps_are_permutations_of_the_size_in_their_code(code):
    grid = ma.Grid.from_code(code.lower())
    wired = [channel for row in grid.channel_map for channel in row if channel is not None]
    assert sorted(wired) == list(range(64 if "1305" in code else grid.rows * grid.columns))
    assert (grid.ied_mm, grid.rows, grid.columns) == (int(code[2:4]), int(code[6:8]), int(code[8:]))


def test_the_13_by_5_grid_snakes_from_a_missing_corner():
    grid = ma.Grid.from_code("GR08MM1305")
    assert grid.channel_map[0] == (None, 24, 25, 50, 51)
    assert grid.column(2)[2:9] == tuple(range(27, 34))
    assert grid.positions_mm[34].tolist() == [72, 16]


def test_constructors():
    assert ma.Grid.rectangular(2, 3, ied_mm=8).channel_map == ((0, 1, 2), (3, 4, 5))
    assert ma.Grid.rectangular(2, 3, ied_mm=8).transposed().channel_map == ((0, 3), (1, 4), (2, 5))
    assert ma.Grid.linear(2, ied_mm=5) == ma.Grid.from_map(np.array([[0], [1]]), ied_mm=5)
    ring = ma.Grid.circular(16, diameter_mm=14)
    assert ring.closed
    assert ring.ied_mm == pytest.approx(math.pi * 14 / 16)


@pytest.mark.parametrize("gap", [None, -1, math.nan])
def test_gaps(gap):
    grid = ma.Grid.from_map([[gap, 1], [0, 2]], ied_mm=4)
    assert (grid.channels, grid.column(0)) == (3, (None, 0))


@pytest.mark.parametrize(
    ("build", "cause"),
    [
        (lambda: ma.Grid.from_map([[0, 0]], ied_mm=5), "1 is missing"),
        (lambda: ma.Grid.from_map([[1, 2]], ied_mm=5), "counting from 0"),
        (lambda: ma.Grid.from_map([[0, 1], [2]], ied_mm=5), "equal length"),
        (lambda: ma.Grid.from_map([0, 1], ied_mm=5), "table"),
        (lambda: ma.Grid.from_map([[0.5]], ied_mm=5), "whole numbers"),
        (lambda: ma.Grid.from_code("XX"), "GR08MM1305"),
        (lambda: ma.Grid.linear(8, ied_mm=0), "ied_mm"),
        (lambda: ma.Grid.linear(8, ied_mm=math.nan), "ied_mm"),
        (lambda: ma.Grid.linear(0, ied_mm=5), "electrodes"),
        (lambda: ma.Grid.rectangular(10**6, 10**6, ied_mm=5), "over 65536"),
    ],
)
def test_bad_grids_name_the_cause(build, cause):
    with pytest.raises(ma.InputError, match=cause):
        build()
