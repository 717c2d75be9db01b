"""The real recordings that several topics use."""

import scipy.io

import myoarray as ma
from harness import data_path

SECOND_ARRAY = [13, 12, 11, 10, 9, 8, 15, 14]
"""The channels of the Torino recordings' second array, in spatial order."""


def vastus_lateralis() -> ma.Recording:
    """13 x 5 electrodes at 8 mm, on the plateau at 26 % MVC."""
    return ma.read(data_path("recordings/vastus_lateralis.mat"), start_s=8, stop_s=24)


def biceps() -> ma.Recording:
    """8 electrodes at 5 mm, holding 6 kg, after the ramp."""
    return ma.read(
        data_path("recordings/biceps_6kg.mat"),
        fs_hz=2048,
        ied_mm=5,
        unit="mV",
        channels=SECOND_ARRAY,
        start_s=2,
    )


def forearm() -> ma.Recording:
    """64 electrodes round a forearm, at rest and in four gestures. It comes with no spacing."""
    counts = scipy.io.loadmat(data_path("recordings/forearm_60hz.mat"))["raw"][:, :64]
    return ma.Recording(3.05 * counts.T, fs_hz=1000)
