"""Hosts and devices of 0.1.0 stay in use, so each has to work with today's other end."""

import numpy as np
import pytest

from myoarray._live.packets import DeviceStatus, request
from support import released_packets as released
from support.firmware import emulator, muscle, streamed
from support.received import Received

FROM_RELEASED_FIRMWARE = bytes.fromhex(
    "00030101010101010103fa440103a0400101010101010101055338fde600"
    "00040103010101022f0101010108fa44011b373dc00110fff992fff5a4fff717fffb8effffbc0302040304190404"
    "1ec00110fffb91fff72afff67ffff9b0fffe31030209020401040481c00110fffd9dfff902fff64ffff802fffd02"
    "0102e903039f040539c00113fffed3fffa89fff66efff6c6fffb1affff8e03028c040453c00113ffff59fffbefff"
    "f7c8fff5b9fff865fffd4103014b04035ac00116ffffbffffd4bfff8a7fff4e7fff6cbfffb30ffff54040162c001"
    "16ffffa3fffdecfffa1efff664fff51afff8a5fffd100103b7c00101011b5bfffea6fffbf3fff77ffff431fff64e"
    "fffb33fffeb2e0d4656e00"
    "000401023901010101010103f40101010118fa448d908040547c803ce738954134cb1443e2f4733fff0101010101"
    "01010601d40ad2a600"
)


def test_the_released_host_reads_results_and_samples_of_this_firmware(image):
    x = muscle()[:, :1000]
    scene = emulator.Scene(released.SAMPLES_ON)
    uart = emulator.run(image(), emulator.adc_frames(x), scene=scene).uart
    statuses, epochs, samples = released.read(uart)
    assert statuses == [(2000, 5, 0, 0, 0)]
    assert [fields[:4] + fields[8:] for fields in epochs] == [
        (index, 500, 2000, pytest.approx(epoch.cv_m_s, abs=0.002), 0xFF, 0, 0, 1)
        for index, epoch in enumerate(streamed(x))
    ]
    # The model sets every lead-off flag that is not watched, and that host believes them all.
    np.testing.assert_allclose(np.hstack(samples), x, atol=0.03, rtol=0)


def test_this_host_reads_what_the_released_firmware_sent():
    got = Received(FROM_RELEASED_FIRMWARE)
    assert got.statuses == [DeviceStatus(2000, 5, 0, 0, "")]
    ((epoch,), (samples,)) = got.epochs, got.samples
    assert (epoch.time_s, epoch.cv_m_s, epoch.channels) == (0.125, 4.0176454, tuple(range(8)))
    assert (samples.first, samples.emg_uv.shape) == (47, (8, 8))
    given_uv = [-73.563, -118.533, -101.971, -50.859, -3.019, 23.083, 46.876, 47.098]
    np.testing.assert_allclose(samples.emg_uv[:, 0], given_uv, atol=0.03)


def test_a_request_for_samples_is_one_that_the_released_firmware_takes():
    """It takes 14 bytes, and looks at bit 0 alone."""
    assert request(samples=True) == released.SAMPLES_ON
    for samples in (False, True):
        packet = request(samples=samples, every_adc=True)
        body = released.body(packet[1:-1])
        assert (len(packet), body[:2], body[-1] & 1) == (14, bytes([1, 128]), samples)
