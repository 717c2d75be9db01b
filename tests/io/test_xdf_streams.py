"""XDF: time stamps against the nominal rate, and the streams beside the EMG."""

import struct

import numpy as np
import pytest
import pyxdf
from hypothesis import given
from numpy.testing import assert_allclose, assert_array_equal

import myoarray as ma
from myoarray._io.formats.xdf_clock import stamped_clock
from support.files import noise, xdf_chunk
from support.fuzz import EDITS, mutated, survive

EMG, TIMES_S = noise(4, 2000), np.arange(2000) / 1000


def stream(key, kind, fs_hz, values, times_s, channels=(), offset_s=0.0):
    """``channels`` are (label, type, unit). Its clock is ``offset_s`` behind the recorder's."""
    is_text, key = isinstance(values[0], str), struct.pack("<I", key)
    described = "".join(
        "<channel><label>{}</label><type>{}</type><unit>{}</unit></channel>".format(*each)
        for each in channels
    )
    header = (
        f"<info><name>s</name><type>{kind}</type><nominal_srate>{fs_hz}</nominal_srate>"
        f"<channel_count>{1 if is_text else len(values)}</channel_count><channel_format>"
        f"{'string' if is_text else 'float32'}</channel_format>"
        f"<desc><channels>{described}</channels></desc></info>"
    )
    cells = (
        [bytes([1, len(text)]) + text.encode() for text in values]
        if is_text
        else [frame.astype("<f4").tobytes() for frame in np.transpose(values)]
    )
    samples = [
        struct.pack("<Bd", 8, 500 + t - offset_s) + c for t, c in zip(times_s, cells, strict=True)
    ]
    parts = (samples[first : first + 300] for first in range(0, len(samples), 300))
    chunks = [xdf_chunk(3, key + struct.pack("<BI", 4, len(p)) + b"".join(p)) for p in parts]
    clock = xdf_chunk(4, key + struct.pack("<2d", 501 - offset_s, offset_s))
    return xdf_chunk(2, key + header.encode()) + clock + b"".join(chunks)


def write(path, *parts):
    path.write_bytes(b"XDF:" + b"".join(parts))
    return path


def arrivals_s(rng, fs_hz, packet, jitter_s, stalls):
    """When each packet of 20 s reaches the computer; a stall of 0.3 s holds back those after it."""
    samples = np.arange(0, 20 * fs_hz, packet)
    times_s = samples / fs_hz + rng.exponential(jitter_s, len(samples))
    times_s[rng.integers(len(samples) * 0.9, size=stalls)] += 0.3
    return samples, np.maximum.accumulate(times_s)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("packet", "jitter_s", "stalls"), [(1, 1e-4, 0), (32, 3e-3, 0), (64, 0.01, 3)]
)
def test_jitter_is_no_loss_and_a_loss_is_no_other_rate(seed, packet, jitter_s, stalls):
    samples, times_s = arrivals_s(np.random.default_rng(seed), 2000, packet, jitter_s, stalls)
    clock = stamped_clock(samples, times_s, 2000)
    assert (clock.lost, clock.breaks) == ({}, [])
    assert abs(clock.fs_hz / 2000 - 1) < clock.tolerance < 0.03
    is_kept = (samples < 12_800) | (samples >= 14_080)
    clock = stamped_clock(samples[: is_kept.sum()], times_s[is_kept], 2000)
    assert list(clock.lost) == [12_800]
    assert abs(clock.lost[12_800] - 1280) < 3 + 2000 * jitter_s * (1 + 2 * stalls)
    assert abs(clock.fs_hz / 2000 - 1) < clock.tolerance


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(("fs_hz", "every"), [(2048, 16), (2048, 5), (1905, 40), (1905, 10**6)])
def test_frequent_losses_under_jitter_do_not_pass_for_a_lower_rate(seed, fs_hz, every):
    """As liblsl stamps a packet: its first sample on arrival, the others at the nominal rate."""
    packets, places = np.divmod(np.arange(10 * fs_hz), 64)
    jitter_s = np.random.default_rng(seed).normal(0, 2e-3, packets[-1] + 1)
    times_s = 64 * packets / fs_hz + jitter_s[packets] + places / 2048
    is_kept = (packets % every != 3) | (packets > packets[-1] - 10)
    clock = stamped_clock(np.arange(is_kept.sum()), times_s[is_kept], 2048)
    assert clock.fs_hz == pytest.approx(fs_hz, rel=0.01)
    assert sum(clock.lost.values()) == pytest.approx((~is_kept).sum(), rel=0.05)


@pytest.mark.parametrize("jitter_s", [0, 1e-4])
@pytest.mark.parametrize("pause_s", [0.0313, 1.2345, 15.4321, 900.0007])
def test_one_pause_of_any_length_is_told(jitter_s, pause_s):
    times_s = (
        TIMES_S + pause_s * (TIMES_S >= 1.2) + np.random.default_rng(0).normal(0, jitter_s, 2000)
    )
    clock = stamped_clock(np.arange(2000), times_s, 1000)
    assert clock.fs_hz == pytest.approx(1000, rel=1e-3)
    lost = {1200: pytest.approx(1000 * pause_s, abs=2)}
    assert (clock.lost, clock.breaks) == ((lost, []) if pause_s < 20 else ({}, [1200]))


@pytest.mark.parametrize(("nominal_hz", "is_doubted"), [(1000.5, False), (1024, True), (0, False)])
def test_time_stamps_overrule_the_nominal_rate(tmp_path, recwarn, nominal_hz, is_doubted):
    rec = ma.read(write(tmp_path / "a.xdf", stream(1, "EMG", nominal_hz, EMG, TIMES_S)))
    assert rec.fs_hz == (1000.5 if nominal_hz == 1000.5 else 1000)
    assert ["1024 Hz" in str(warning.message) for warning in recwarn] == [True] * is_doubted


@pytest.mark.parametrize("is_kept", [np.arange(2000) % 50 != 7, np.arange(2000) // 32 % 10 != 3])
def test_lost_samples_are_missing_and_markers_keep_their_place(tmp_path, is_kept):
    parts = (
        stream(1, "EMG", 1000, EMG[:, is_kept], TIMES_S[is_kept]),
        stream(2, "Markers", 0, ["go"], [1.5]),
    )
    with pytest.warns(ma.RecordingWarning, match=f"skips {(~is_kept).sum()} samples"):
        rec = ma.read(write(tmp_path / "a.xdf", *parts))
    assert_array_equal(rec.emg_uv, np.where(is_kept, EMG, np.nan))
    assert rec.markers[0].time_s == pytest.approx(1.5)


@pytest.fixture(scope="module")
def session(tmp_path_factory):
    """Each stream comes from a computer with a clock of its own."""
    force_s = np.arange(0.5, 3, 0.01)
    return write(
        tmp_path_factory.mktemp("xdf") / "a.xdf",
        stream(3, "Markers", 0, ["go", "end"], [0.25, 1.25], offset_s=-40),
        stream(4, "Codes", 0, [[7.0]], [1.0]),
        stream(2, "Force", 100, [10 * force_s], force_s, [("ch", "", "N")], offset_s=3),
        stream(1, "EMG", 1000, EMG, TIMES_S, [("e", "EMG", "-6")] * 3 + [("e", "EEG", "-6")], 90),
        stream(5, "EEG", 10, noise(20, 30), TIMES_S[:30] * 100),
    )


def test_other_streams_become_traces_and_markers_on_the_clock_of_the_emg(session):
    rec = ma.read(session, start_marker="go", stop_marker="end")
    assert_array_equal(rec.emg_uv, EMG[:, 250:1250])
    assert [marker.label for marker in rec.markers] == ["go", "7", "end"]
    assert np.isnan(rec.aux["force"][:230]).all()
    assert_allclose(rec.aux["force"][250:], 10 * TIMES_S[500:1250], 1e-5)
    assert ma.read(session, group="EEG").channels == 20


@given(edits=EDITS)
def test_fuzzed_streams(session, edits):
    session.with_stem("b").write_bytes(mutated(session.read_bytes(), edits))
    survive(session.with_stem("b"), allow_truncated=True)


def test_a_textile_grid_that_is_typed_as_eeg(tmp_path):
    channels = [
        ("CREF", "CREF", "uV"),
        *((n, "EEG", "uV") for n in ("R2C1", "R1C2", "R1C1", "R2C2")),
    ]
    path = write(tmp_path / "a.xdf", stream(1, "EEG", 1000, [0 * EMG[0], *EMG], TIMES_S, channels))
    rec = ma.read(path, ied_mm=4)
    assert_array_equal(rec.emg_uv, EMG)
    assert rec.grid.channel_map == ((2, 1), (0, 3))


@pytest.mark.parametrize(("lost_bytes", "samples"), [(0, 2000), (60, 1997)])
def test_zeros_after_a_crash(tmp_path, lost_bytes, samples):
    data = stream(1, "EMG", 1000, EMG, TIMES_S)
    path = write(tmp_path / "a.xdf", data[: len(data) - lost_bytes], bytes(4096))
    with pytest.raises(ma.InputError, match="--allow-truncated"):
        ma.read(path)
    with pytest.warns(ma.RecordingWarning, match="zeros follow"):
        assert_array_equal(ma.read(path, allow_truncated=True).emg_uv, EMG[:, :samples])


@pytest.mark.filterwarnings("ignore::myoarray.RecordingWarning")
def test_real_markers_against_pyxdf(data_dir):
    path = data_dir / "formats/xdf/clock_resets.xdf"
    # Both streams have one clock, so raw stamps compare; pyxdf 1.16 cannot synchronise this file.
    markers, signal = pyxdf.load_xdf(path, synchronize_clocks=False, dejitter_timestamps=False)[0]
    rec = ma.read(path)
    assert [[marker.label] for marker in rec.markers] == markers["time_series"][: len(rec.markers)]
    stored = np.cumsum(np.isfinite(rec.emg_uv[0]))
    ours = stored[[int(marker.time_s * rec.fs_hz) for marker in rec.markers]]
    assert len(ours) > 170
    stamps_s = (each["time_stamps"] for each in (signal, markers))
    rising_s = [t + 1e6 * np.cumsum(np.diff(t, prepend=t[0]) < -1) for t in stamps_s]
    assert_allclose(ours, np.searchsorted(*rising_s)[: len(ours)], atol=1)
