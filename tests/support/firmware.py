"""What the tests of the stream, the firmware and `live` share."""

import functools
import sys

import myoarray as ma
from support.tools import ROOT

sys.path.append(str(ROOT / "firmware_ref"))
import emulator

__all__ = ["BICEPS_OPTIONS", "emulator", "muscle", "read_line", "streamed"]

BICEPS_OPTIONS = ("--fs-hz", 2048, "--ied-mm", 5, "--unit", "mV", "--channels", "14-9,16,15")


@functools.cache
def muscle(cv_m_s=4.0, duration_s=3.0, ied_mm=5, **options):
    """Eight simulated electrodes at 2 kHz over units of one velocity. Copy before changing it."""
    return ma.simulate(
        ma.Grid.linear(8, ied_mm=ied_mm),
        fs_hz=2000,
        duration_s=duration_s,
        cv_m_s=cv_m_s,
        cv_sd_m_s=0,
        **{"units": 20} | options,
    ).recording.emg_uv


def read_line(path, channels=(13, 12, 11, 10, 9, 8, 15, 14)):
    """Eight channels of one of the arm recordings; by default those over the biceps."""
    grid = ma.Grid.linear(8, ied_mm=5)
    return ma.read(path, fs_hz=2048, unit="mV", channels=list(channels), grid=grid).emg_uv


def streamed(emg_uv, fs_hz=2000, ied_mm=5, **options):
    return ma.VelocityStream(len(emg_uv), fs_hz=fs_hz, ied_mm=ied_mm, **options).push(emg_uv)
