"""The images under QEMU."""

import re
import struct
import time

import numpy as np
import pytest

import myoarray as ma
from myoarray import InputError
from myoarray._live.commands import calibration_packets, settings_packet
from myoarray._live.packets import DeviceSettings, encode, request
from support.firmware import emulator, muscle, streamed
from support.received import Received

BUILT = DeviceSettings(2000, 5, 0.25, 0, 12, 0, 8, 1)


def played(image, emg_uv, *settings, **scene):
    commands = b"".join(settings_packet(DeviceSettings(**given)) for given in settings)
    scene = emulator.Scene(commands, **scene)
    return Received(emulator.run(image, emulator.adc_frames(emg_uv), scene=scene).uart)


def simulated(fs_hz, grid=None, duration_s=1):
    options = {"fs_hz": fs_hz, "duration_s": duration_s, "cv_m_s": 4, "cv_sd_m_s": 0, "units": 20}
    return ma.simulate(grid or ma.Grid.linear(8, ied_mm=5), **options).recording.emg_uv


def median(epochs, name="cv_m_s"):
    return np.median([getattr(epoch, name) for epoch in epochs])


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
        got = Received(path.read_bytes() if path.exists() else b"")
        if enough(got):
            return got
        time.sleep(0.1)
    pytest.fail("the image did not send what was expected")


@pytest.mark.parametrize(("cv_m_s", "chip"), [(2.5, "ads1299"), (4.0, "ads1298"), (6.0, "ads1299")])
def test_the_target_agrees_with_the_host_and_the_truth_within_the_budget(image, cv_m_s, chip):
    run = emulator.run(image(), emulator.adc_frames(muscle(cv_m_s), chip), chip=chip)
    got = Received(run.uart)
    assert got.decoder.lost == 0
    assert_agree(got.epochs, streamed(muscle(cv_m_s)))
    assert median(got.epochs) == pytest.approx(cv_m_s, rel=0.01)
    statuses = [(s.fs_hz, s.settings, s.overruns, s.bad_frames, s.fault) for s in got.statuses]
    assert statuses == [(2000, BUILT, 0, 0, "")] * 4
    assert [(test.passed, test.chip) for test in got.self_tests] == [(True, chip.upper())] * 4
    assert 1_000_000 < run.instructions / 3 <= 3_000_000
    assert 12_000 < run.ram_bytes <= 16 * 1024
    assert run.spare_stack_bytes >= 256  # for two interrupts more than were seen
    assert run.flash_bytes <= 48 * 1024


def test_the_stm32_image_fits_the_same_ram(image):
    _, (_, data, bss, *_) = map(
        str.split, emulator.run_tool("arm-none-eabi-size", image("stm32f405")).splitlines()
    )
    assert 12_000 < int(data) + int(bss) <= 16 * 1024  # the stack counts as bss


def test_counts_repeat_exactly(image):
    frames = emulator.adc_frames(muscle()[:, :2000])
    assert emulator.run(image(), frames) == emulator.run(image(), frames)


def test_lead_off_clipping_a_lost_reference_and_a_long_gap_cost_only_their_epochs(image):
    x = muscle().copy()
    x[0, 600:900] = np.nan
    x[7, 1700] = 1e6
    frames = emulator.adc_frames(x)
    frames[3100:3112] = np.packbits(np.roll(np.unpackbits(frames[3100:3112]), 1)).reshape(12, -1)
    frames[4600, 2] |= 0x10
    got = Received(emulator.run(image(), frames).uart)
    x[7, 1700] = x[:, 4600] = np.inf
    x[:, 3100:3112] = np.nan
    assert_agree(got.epochs, streamed(x))
    assert [index for index, epoch in enumerate(got.epochs) if not epoch.valid] == [6, 9]
    assert (got.epochs[1].bad_channels, got.epochs[3].bad_channels) == ((0,), (7,))
    assert got.statuses[-1].bad_frames == 12


def test_one_bad_frame_in_500_is_bridged_and_counted(image):
    frames = emulator.adc_frames(muscle())
    frames[250::500, 0] = 0
    got = Received(emulator.run(image(), frames).uart)
    clean = [epoch.cv_m_s for epoch in streamed(muscle())]
    np.testing.assert_allclose([epoch.cv_m_s for epoch in got.epochs], clean, rtol=0.003)
    assert (got.statuses[-1].bad_frames, {epoch.bridged for epoch in got.epochs}) == (12, {1})


def test_interrupts_held_for_three_periods_show_as_overruns_and_keep_time(image):
    got = played(image(), muscle(), stall_at_us=600_200, stall_us=1500)
    assert got.statuses[-1].overruns == 2  # the third conversion is still there to be read
    host = streamed(muscle())
    assert [epoch.time_s for epoch in got.epochs] == [epoch.time_s for epoch in host]
    np.testing.assert_allclose([e.cv_m_s for e in got.epochs], [e.cv_m_s for e in host], rtol=0.003)


def test_a_slow_processor_counts_overruns_and_keeps_time(image):
    got = Received(emulator.run(image(), emulator.adc_frames(muscle()), instruction_ns=512).uart)
    assert got.statuses[-1].overruns > 0
    times = [epoch.time_s for epoch in streamed(muscle())]
    assert [epoch.time_s for epoch in got.epochs] in (times, times[:-1])
    assert all(epoch.cv_m_s == pytest.approx(4, rel=0.02) for epoch in got.epochs if epoch.valid)


@pytest.mark.parametrize("fs_hz", [1000, 2000, 4000, 8000])
def test_every_rate_can_be_set_and_runs_at_31_million_instructions_a_second(image, fs_hz):
    x = simulated(fs_hz)
    scene = emulator.Scene(settings_packet(DeviceSettings(fs_hz, ied_mm=10, epoch_s=0.5, gain=6)))
    run = emulator.run(image(), emulator.adc_frames(x), instruction_ns=32, scene=scene)
    got = Received(run.uart)
    wanted = DeviceSettings(fs_hz, 10, 0.5, 0, 6, 0, 8, 1)
    assert [(answer.refusal, answer.settings) for answer in got.answers] == [("", wanted)]
    assert [(s.fs_hz, s.overruns) for s in got.statuses] == [(fs_hz, 0)] * 2
    assert_agree(got.epochs, streamed(x, fs_hz, ied_mm=10, epoch_s=0.5))
    assert all(epoch.valid for epoch in got.epochs)
    assert run.spare_stack_bytes >= 256


def test_a_refused_command_says_why_and_changes_nothing(image):
    nan = struct.pack("<f", np.nan)
    refused = [
        ("rate", settings_packet(DeviceSettings(fs_hz=2048, ied_mm=8))),
        ("rate", encode(129, 0, b"\1" + nan + bytes(13))),
        ("gain", settings_packet(DeviceSettings(gain=3))),
        ("range", settings_packet(DeviceSettings(epoch_s=0.01))),
        ("range", encode(129, 0, b"\2" + nan * 2 + bytes(9))),
        ("range", settings_packet(DeviceSettings(first_channel=1))),
        ("range", settings_packet(DeviceSettings(lines=0))),
        ("memory", settings_packet(DeviceSettings(ied_mm=25))),
        ("decoder", calibration_packets(bytes(1000))[0]),
        ("know", encode(129, 0, b"\1")),
        ("know", encode(200, 0, b"")),
    ]
    scene = emulator.Scene(b"".join(command for _, command in refused))
    got = Received(emulator.run(image(), emulator.adc_frames(muscle()[:, :1000]), scene=scene).uart)
    for (word, _), answer in zip(refused, got.answers, strict=True):
        assert (word in answer.refusal, answer.settings) == (True, BUILT)
    assert_agree(got.epochs, streamed(muscle()[:, :1000]))


@pytest.mark.parametrize("clock_error", [0.005, -0.02])
def test_the_error_of_the_adcs_clock_moves_neither_velocity_nor_time_nor_mains(image, clock_error):
    fs_hz = 2000 * (1 + clock_error)
    x = simulated(fs_hz, duration_s=3)
    phase = 2 * np.pi * 50 * np.arange(x.shape[1]) / fs_hz
    hum = 200 * np.random.default_rng(0).uniform(0.5, 1.5, (8, 1)) * np.sin(phase)
    got = played(image(), x + hum, clock_error=clock_error)
    assert got.statuses[-1].measured_fs_hz == pytest.approx(fs_hz, rel=1e-5)
    assert got.epochs[-1].time_s == pytest.approx((len(got.epochs) - 0.5) * 500 / fs_hz, rel=1e-5)
    clean = streamed(x, fs_hz)
    assert median(got.epochs[4:]) == pytest.approx(median(clean[4:]), rel=0.003)
    assert median(got.epochs[4:], "rms_uv") == pytest.approx(median(clean[4:], "rms_uv"), rel=0.05)


def test_the_adcs_filter_takes_2_7_db_at_a_quarter_of_the_rate_and_leaves_the_velocity(image):
    tone = np.sin(np.pi / 2 * np.arange(400))[None]
    assert 20 * np.log10(emulator.through_sinc3(tone).max()) == pytest.approx(-2.74, abs=0.01)
    epochs, plain = played(image(), emulator.through_sinc3(muscle())).epochs, streamed(muscle())
    assert median(epochs) == pytest.approx(median(plain), rel=0.003)
    assert 0.95 < median(epochs, "rms_uv") / median(plain, "rms_uv") < 0.99


def test_eight_adcs_give_the_velocity_of_a_grid_or_of_any_part_of_it(image):
    grid = ma.Grid.rectangular(8, 8, ied_mm=5)
    x = simulated(2000, grid)[[channel for column in range(8) for channel in grid.column(column)]]
    x[61, 700:720] = np.nan
    wide = image(channels=64, lines=8)
    epochs = played(wide, x).epochs
    assert_agree(epochs, streamed(x, lines=8))
    assert (median(epochs), epochs[1].bad_channels) == (pytest.approx(4, rel=0.02), (61,))

    epochs = played(wide, x, {"first_channel": 36, "channels": 4, "lines": 1}).epochs
    host = streamed(x[36:40])
    np.testing.assert_allclose([e.cv_m_s for e in epochs], [e.cv_m_s for e in host], atol=0.002)
    assert {epoch.channels for epoch in epochs if epoch.valid} == {(36, 37, 38, 39)}

    scene = emulator.Scene(request(samples=True, every_adc=True))
    got = Received(emulator.run(wide, emulator.adc_frames(x[:, 600:800]), scene=scene).uart)
    np.testing.assert_allclose(np.hstack([p.emg_uv for p in got.samples]), x[:, 600:800], atol=0.03)


@pytest.mark.parametrize("fault", ["silent", "garbled"])
def test_the_watchdog_restarts_a_device_whose_adc_fails_and_that_is_reported(image, fault):
    frames = emulator.adc_frames(muscle()[:, :600])
    if fault == "garbled":
        frames = np.vstack([frames, np.zeros((3000, 27), np.uint8)])
    with emulator.started(
        image(), frames, silent_at_end=fault == "silent", reboot=True, instruction_ns=128
    ) as machine:
        got = uart_once(machine, lambda got: got.decoder.restarts >= 2)
    assert sum(epoch.valid for epoch in got.epochs) >= 2
    assert (got.self_tests[0].reset_cause, got.self_tests[-1].reset_cause) == (
        "power-on",
        "watchdog",
    )


def test_the_image_runs_behind_a_bootloader_that_tidies_nothing(image, tmp_path):
    moved = image(flash_offset=0x4000)
    source = emulator.HOME.parent / "tests/firmware/bootloader.S"
    flags = ("-mcpu=cortex-m4", "-nostdlib", "-Wl,-Ttext=0,-e0")
    emulator.run_tool("arm-none-eabi-gcc", *flags, source, "-o", tmp_path / "loader.elf")
    emulator.run_tool(
        "arm-none-eabi-objcopy", "-Obinary", tmp_path / "loader.elf", tmp_path / "all"
    )
    loader = (tmp_path / "all").read_bytes().ljust(0x4000, b"\0")
    (tmp_path / "all").write_bytes(loader + moved.with_suffix(".bin").read_bytes())
    with emulator.started(tmp_path / "all", emulator.adc_frames(muscle()[:, :1000])) as machine:
        machine.wait(timeout_s=120)
        assert_agree(Received(machine.read("uart.bin")).epochs, streamed(muscle()[:, :1000]))


def test_the_stm32_boots_and_reports_that_qemu_gives_it_no_crystal_and_no_adc(image):
    with emulator.started(image("stm32f405"), board="netduinoplus2", instruction_ns=128) as machine:
        got = uart_once(machine, lambda got: len(got.self_tests) >= 2)
    assert {status.fault for status in got.statuses} == {"no ADS1298 or ADS1299 answers"}
    assert {(test.crystal, test.full_speed, test.tested) for test in got.self_tests} == {
        (False, False, False)
    }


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
