"""The images under QEMU."""

import re
import time

import numpy as np
import pytest

from myoarray import InputError
from myoarray._live.packets import DeviceStatus, PacketDecoder
from myoarray._velocity.stream import StreamEpoch
from support.firmware import emulator, muscle, streamed


def received(uart):
    decoder = PacketDecoder()
    packets = list(decoder.feed(uart))
    assert (decoder.lost, decoder.damaged) == (0, 0)
    return [[p for p in packets if isinstance(p, kind)] for kind in (StreamEpoch, DeviceStatus)]


def assert_agree(target, host):
    for name in ("time_s", "reason", "channels", "bad_channels", "direction"):
        assert [getattr(epoch, name) for epoch in target] == [getattr(e, name) for e in host]
    for name in ("cv_m_s", "se_m_s"):
        values = ([getattr(epoch, name) for epoch in epochs] for epochs in (target, host))
        np.testing.assert_allclose(*values, atol=0.002, rtol=0)
    np.testing.assert_allclose([e.rms_uv for e in target], [e.rms_uv for e in host], rtol=1e-3)


def uart_once(machine, enough):
    """Waits for a machine that never stops."""
    deadline = time.monotonic() + 300
    while time.monotonic() < deadline and machine.process.poll() is None:
        path = machine.folder / "uart.bin"
        decoder = PacketDecoder()
        packets = list(decoder.feed(path.read_bytes() if path.exists() else b""))
        if enough(decoder):
            return packets
        time.sleep(0.1)
    pytest.fail("the image did not send what was expected")


@pytest.mark.parametrize(("cv_m_s", "chip"), [(2.5, "ads1299"), (4.0, "ads1298"), (6.0, "ads1299")])
def test_the_target_agrees_with_the_host_and_the_truth_within_the_budget(image, cv_m_s, chip):
    run = emulator.run(image(), emulator.adc_frames(muscle(cv_m_s), chip), chip=chip)
    epochs, statuses = received(run.uart)
    assert_agree(epochs, streamed(muscle(cv_m_s)))
    assert np.median([epoch.cv_m_s for epoch in epochs]) == pytest.approx(cv_m_s, rel=0.01)
    assert statuses == [DeviceStatus(2000, 5, overruns=0, bad_frames=0, fault="")] * 4
    assert 1_000_000 < run.instructions / 3 <= 5_000_000
    assert 12_000 < run.ram_bytes <= 32 * 1024
    assert run.flash_bytes <= 48 * 1024


def test_counts_repeat_exactly(image):
    frames = emulator.adc_frames(muscle()[:, :2000])
    assert emulator.run(image(), frames) == emulator.run(image(), frames)


def test_lead_off_clipping_and_a_shifted_frame_cost_only_their_epochs(image):
    x = muscle().copy()
    x[0, 600:900] = np.nan
    x[7, 1700] = 1e6
    frames = emulator.adc_frames(x)
    frames[3100] = np.packbits(np.roll(np.unpackbits(frames[3100]), 1))
    epochs, statuses = received(emulator.run(image(), frames).uart)
    x[7, 1700] = x[:, 3100] = np.nan
    assert_agree(epochs, streamed(x))
    assert [epoch.valid for epoch in epochs] == [True] * 6 + [False] + [True] * 5
    assert (epochs[1].bad_channels, epochs[3].bad_channels) == ((0,), (7,))
    assert statuses[-1].bad_frames == 1


def test_a_slow_processor_counts_overruns_and_keeps_time(image):
    run = emulator.run(image(), emulator.adc_frames(muscle()), instruction_ns=64)
    epochs, statuses = received(run.uart)
    assert statuses[-1].overruns > 0
    assert [epoch.time_s for epoch in epochs] == [e.time_s for e in streamed(muscle())]
    assert {epoch.valid for epoch in epochs} == {True, False}
    np.testing.assert_allclose([e.cv_m_s for e in epochs if e.valid], 4, rtol=0.015)


@pytest.mark.parametrize("fault", ["silent", "garbled"])
def test_the_watchdog_restarts_a_device_whose_adc_fails(image, fault):
    frames = emulator.adc_frames(muscle()[:, :600])
    if fault == "garbled":
        frames = np.vstack([frames, np.zeros((3000, 27), np.uint8)])
    with emulator.started(
        image(), frames, silent_at_end=fault == "silent", reboot=True, instruction_ns=128
    ) as machine:
        packets = uart_once(machine, lambda decoder: decoder.restarts >= 2)
    assert sum(isinstance(packet, StreamEpoch) and packet.valid for packet in packets) >= 2


def test_the_stm32_boots_and_reports_that_qemu_gives_it_no_adc(image):
    with emulator.started(image("stm32f405"), board="netduinoplus2", instruction_ns=128) as machine:
        packets = uart_once(machine, lambda decoder: decoder.received >= 2)
    assert set(packets) == {DeviceStatus(2000, 5, 0, 0, "no ADS1298 or ADS1299 answers")}


def test_the_self_test_passes_on_the_target(image):
    with emulator.started(image("selftest")) as machine:
        machine.wait(timeout_s=120)
        lines = machine.read("selftest.txt").decode().splitlines()
    names = ["cross-correlation", "Chasles projection", "joint diagonalisation", "SVD"]
    assert lines == [f"{name}: ok" for name in [*names, "monopolar reconstruction"]]


@pytest.mark.parametrize("target", ["mps2_an386", "stm32f405", "selftest"])
def test_no_heap_and_no_double_precision(image, target):
    symbols = emulator.run_tool("arm-none-eabi-nm", "--format=just-symbols", image(target)).split()
    assert "on_reset" in symbols
    heap = r"_*(malloc|calloc|realloc|free|sbrk)(_r)?|_Z(nw|na|dl|da).*|__cxa_.*"
    doubles = r"__aeabi_(c?d.*|.*2d)|__[a-z]+df[a-z0-9]*"
    assert [name for name in symbols if re.fullmatch(f"{heap}|{doubles}", name)] == []


def test_the_build_has_no_default_rate_or_spacing(builds, tmp_path):
    with pytest.raises(InputError, match="MYOARRAY_IED_MM"):
        emulator.build(tmp_path, "mps2_an386", fs_hz=2000)
