"""The steady parts of the two real recordings."""

import myoarray as ma
from harness import data_path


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
        channels=[13, 12, 11, 10, 9, 8, 15, 14],
        start_s=2,
    )
