"""Lab Streaming Layer, with the real library, in a network namespace that has only loopback."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import myoarray as ma
from myoarray._decoding import UnitStream
from myoarray._io.npz import write_npz
from support.firmware import muscle, streamed
from support.tools import require_tool, skip_or_fail

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="needs a network namespace")

FEW_UNITS = {"units": 2, "duration_s": 4}
ONE_MACHINE = """
[multicast]
ResolveScope = machine
MachineAddresses = {127.0.0.1}
ListenAddress = 127.0.0.1
Interfaces = {127.0.0.1}
[ports]
IPv6 = disable
[lab]
KnownPeers = {127.0.0.1}
SessionID = myoarray-test
"""


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("lsl")


@pytest.fixture(scope="module")
def scenes(folder):
    path = {"PATH": f"{os.environ['PATH']}:/usr/sbin:/sbin"}
    apart = [require_tool("unshare"), "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    if subprocess.run([*apart, "true"], env=path, capture_output=True).returncode:
        skip_or_fail("cannot make a network namespace with unshare and ip")
    (folder / "lsl_api.cfg").write_text(ONE_MACHINE)
    np.save(folder / "emg_uv.npy", muscle())
    recording = ma.Recording(muscle(**FEW_UNITS), fs_hz=2000, grid=ma.Grid.linear(8, ied_mm=5))
    write_npz(folder / "trial.npz", recording)
    UnitStream.calibrate(recording).save(folder / "units.npz")
    done = subprocess.run(
        [*apart, sys.executable, Path(__file__).with_name("lsl_scenes.py")],
        cwd=folder,
        env=os.environ | path | {"LSLAPICFG": str(folder / "lsl_api.cfg")},
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    return json.loads(done.stdout)


def test_a_stream_is_recorded_in_microvolts_with_its_gap_in_place(scenes, folder):
    outcome = scenes["received"]
    assert (outcome["status"], "5900 received, 100 lost" in outcome["err"]) == (0, True)
    expected = muscle().copy()
    expected[:, 1000:1100] = np.nan
    recording = ma.read(folder / "session.xdf")
    np.testing.assert_allclose(recording.emg_uv, expected, rtol=1e-6)
    np.testing.assert_array_equal(recording.aux["force"][1100:], np.arange(1100, 6000))
    last = json.loads(outcome["out"].splitlines()[-1])
    assert last["cv_m_s"] == pytest.approx(streamed(expected)[-1].cv_m_s, abs=1e-3)


@pytest.mark.parametrize(
    ("scene", "words"), [("irregular", "regular rate"), ("wrong grid", "signal has 8")]
)
def test_a_stream_that_does_not_fit_is_refused(scenes, scene, words):
    assert (scenes[scene]["status"], words in scenes[scene]["err"]) == (2, True)


def test_velocity_is_published_with_the_time_of_its_epoch(scenes):
    assert scenes["velocity"]["labels"][:2] == ["cv_m_s", "se_m_s"]
    stamps_s, heard_s, cv_m_s = np.array(scenes["velocity"]["samples"]).T[:3]
    assert len(cv_m_s) >= 4  # of 6; on a busy machine the outlet may close before the last are sent
    expected = [epoch.cv_m_s for epoch in streamed(muscle(**FEW_UNITS))][: len(cv_m_s)]
    np.testing.assert_allclose(cv_m_s, expected, rtol=1e-6)
    assert np.median(np.diff(stamps_s)) == pytest.approx(0.25, abs=0.005)
    assert (heard_s - stamps_s > 0.12).all()  # an epoch's centre lies half an epoch back


def test_discharges_are_published_with_their_own_times(scenes, folder):
    stamps_s, heard_s, units = np.array(scenes["discharges"]["samples"]).T
    assert len(units) >= 5
    logged = np.loadtxt(folder / "found.csv", delimiter=",", skiprows=1)[: len(units)]
    np.testing.assert_array_equal(units, logged[:, 0])
    assert np.median(np.abs(np.diff(stamps_s - logged[:, 1]))) < 0.001
    assert (heard_s > stamps_s).all()
