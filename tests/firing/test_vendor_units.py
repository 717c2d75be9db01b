"""The vendor's five units, against openhdemg. docs/firing.md explains each difference."""

import os

import numpy as np
import pytest

import myoarray as ma
from myoarray._firing.delta_f import by_control
from support.tools import skip_or_fail
from validation._openhdemg import PLATEAU_S, measured_by_openhdemg


@pytest.fixture(scope="module")
def vendor(data_dir):
    path = data_dir / "recordings/vastus_lateralis.mat"
    return ma.load_units(path), ma.read(path)


def test_the_poor_unit_is_singled_out_and_the_plateau_found(vendor):
    firing = ma.firing_measures(*vendor)
    poor, *sound = (unit.accuracy for unit in vendor[0])
    assert poor < 0.75 < 0.85 < min(sound)
    assert 0 in firing.left_out
    assert firing.contractions[0].steady_s == pytest.approx((7, 25.5), abs=1)


def test_the_four_sound_units_agree_with_openhdemg(vendor):
    python = os.environ.get("MYOARRAY_OPENHDEMG_PYTHON") or skip_or_fail(
        "set MYOARRAY_OPENHDEMG_PYTHON to an interpreter that has openhdemg"
    )
    theirs = measured_by_openhdemg(python, *vendor)
    (ours,) = ma.firing_measures(*vendor, plateau_s=PLATEAU_S, min_accuracy=0.75).contractions
    for name, values in theirs["units"].items():
        # The third unit's last discharge follows a silence of over 0.4 s, so it is a stray to us.
        same = [1, 3, 4] if name.startswith("derecruitment") else [1, 2, 3, 4]
        found = [getattr(ours.units[index], name) for index in same]
        assert found == pytest.approx([values[index] for index in same], rel=1e-4), name
    assert ours.units[2].derecruitment_s == vendor[0][2].discharges[-2] / 2048
    by_pair = {(a, b): value for a, b, value in theirs["delta_f_hz"]}
    spans_s = {i: (u.recruitment_s, u.derecruitment_s) for i, u in enumerate(ours.units) if i}
    arithmetic = by_control(1, spans_s, ours.time_s, ours.smoothed_rate_hz)  # it is no ramp
    assert arithmetic == pytest.approx({2: by_pair[1, 2]}, abs=0.3)
    assert ours.force_cov == pytest.approx(theirs["force_cov"], rel=1e-4)
    for own, other in zip(ours.smoothed_rate_hz[1:], theirs["smoothed_rate_hz"][1:], strict=True):
        apart_hz = np.interp(np.arange(len(other)) / 4, ours.time_s, own) - other
        assert np.sqrt(np.nanmean(apart_hz**2)) < 0.3
    assert ours.coherence[:4] == pytest.approx(theirs["coherence"][:4], abs=0.02)
    assert ours.common_input == pytest.approx(theirs["common_input"], abs=0.04)
