import numpy as np
import pytest

import myoarray as ma

EMG = np.arange(400, dtype=np.float32).reshape(4, 100)


def test_samples_are_viewed_read_only_and_the_callers_array_stays_writable():
    rec = ma.Recording(EMG, fs_hz=100)
    assert np.shares_memory(rec.emg_uv, EMG)
    assert EMG.flags.writeable
    assert not rec.emg_uv.flags.writeable


def test_crop_keeps_the_clock_and_the_traces():
    rec = (
        ma.Recording(EMG, fs_hz=100, aux={"force": EMG[0]}, marked_bad=[2])
        .crop(0.2, 5)
        .crop(0.5, 0.7)
    )
    assert (rec.start_s, rec.samples, rec.marked_bad) == (0.5, 20, (2,))
    assert rec.aux["force"][0] == rec.emg_uv[0, 0] == 50
    with pytest.raises(ma.InputError, match=r"runs from 0\.5 to 0\.7 s"):
        rec.crop(0.1)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"emg_uv": EMG.T}, "transposed"),
        ({"emg_uv": EMG[0]}, r"\(channels, samples\)"),
        ({"emg_uv": EMG * 1j}, "real numbers"),
        ({"emg_uv": [[1, 2], [3]]}, "equal length"),
        ({"fs_hz": None}, "fs_hz"),
        ({"fs_hz": -1}, "fs_hz"),
        ({"grid": ma.Grid.linear(5, ied_mm=5)}, "5 channels, but the signal has 4"),
        ({"grid": "GR08MM1305"}, "from_code"),
        ({"montage": "bipolar"}, "single_differential"),
        ({"aux": {"force": [1, 2]}}, "force"),
        ({"marked_bad": [4]}, "marked_bad"),
    ],
)
def test_bad_recordings_name_the_cause(options, cause):
    with pytest.raises(ma.InputError, match=cause):
        ma.Recording(**{"emg_uv": EMG, "fs_hz": 100, **options})
