"""The STM32's board file and the application, against a fake of the chip's registers."""

import functools
import re
import subprocess

import numpy as np
import pytest

from myoarray._live.commands import settings_packet
from myoarray._live.packets import DeviceSettings, request
from support.firmware import emulator
from support.received import Received
from support.tools import ROOT, require_tool, run_checked

FAKE = ROOT / "tests/firmware/fake_stm32"
SAMPLES = request(samples=True, every_adc=True)


@pytest.fixture(scope="module")
def stm32(tmp_path_factory):
    """Runs the firmware for 3 s. Further arguments set the fake's FAKE_... options."""

    @functools.cache
    def program(channels):
        folder = tmp_path_factory.mktemp("stm32")
        cmake = (emulator.HOME / "CMakeLists.txt").read_text()
        values = dict(re.findall(r"set\((MYOARRAY_\w+) (\S+) CACHE", cmake))
        values |= {"MYOARRAY_FS_HZ": 2000, "MYOARRAY_IED_MM": 5, "velocity_channels": 8}
        values["MYOARRAY_CHANNELS"] = channels
        if channels > 8:
            values["MYOARRAY_BAUD"] = 5_250_000
        template = (emulator.HOME / "app/settings.hpp.in").read_text()
        (folder / "app").mkdir()
        (folder / "app/settings.hpp").write_text(
            re.sub(r"@(\w+)@", lambda name: str(values[name[1]]), template)
        )
        application = [p for p in emulator.HOME.glob("app/*.cpp") if p.name != "velocity.cpp"]
        sources = [*application, emulator.HOME / "boards/stm32f405.cpp", *FAKE.glob("*.cpp")]
        (folder / "all.cpp").write_text("".join(f'#include "{path}"\n' for path in sources))
        includes = [f"-I{path}" for path in (FAKE, folder, emulator.HOME, ROOT / "cpp/include")]
        flags = ["-std=c++17", "-O1", "-D_GLIBCXX_ASSERTIONS", *includes]
        run_checked(require_tool("c++"), *flags, folder / "all.cpp", "-o", folder / "stm32.exe")
        return folder / "stm32.exe"

    def run(host=SAMPLES, channels=8, **options):
        options = {"host_at_s": 0.5} | options
        environment = {f"FAKE_{name.upper()}": str(value) for name, value in options.items()}
        done = subprocess.run(
            program(channels), input=host, env=environment, capture_output=True, timeout=300
        )
        assert (done.returncode, done.stderr.decode()) == (0, "")
        return Received(done.stdout)

    return run


def missing_numbers(got, uv_per_count=4.5e6 / 12 / (2**23 - 1), channels=8):
    """Checks that every sample is the one that its number says, and lists the gaps."""
    numbers = np.concatenate([p.first + np.arange(p.emg_uv.shape[1]) for p in got.samples])
    counts = np.rint(np.hstack([p.emg_uv for p in got.samples]) / uv_per_count)
    assert len(numbers) > 1000
    np.testing.assert_array_equal(counts, 64 * numbers + np.arange(channels)[:, None])
    return sorted(set(range(numbers[0], numbers[-1])) - set(numbers))


@pytest.mark.parametrize("bootloader", [0, 1])
@pytest.mark.parametrize(("chip", "code"), [("ads1298", 0x92), ("ads1299", 0x3E)])
def test_every_sample_arrives_by_dma_whatever_ran_before(stm32, chip, code, bootloader):
    got = stm32(id=code, bootloader=bootloader)
    assert missing_numbers(got, emulator.CHIPS[chip][1] / 12 / (2**23 - 1)) == []
    test = got.self_tests[0]
    assert (test.passed, test.chip, test.warnings) == (True, chip.upper(), ())
    assert test.signal_error == pytest.approx(0.015, abs=0.001)  # as the model is made
    assert test.noise_uv == pytest.approx(1, abs=0.2)
    assert (got.statuses[-1].fs_hz, got.statuses[-1].samples_fit) == (2000, True)


def test_eight_adcs_in_cascade_with_three_inputs_unused(stm32):
    assert missing_numbers(stm32(channels=61), channels=61) == []
    assert missing_numbers(stm32(request(samples=True), channels=61)) == []


def test_a_rate_at_which_the_cascade_cannot_be_read_is_refused(stm32):
    rates = b"".join(settings_packet(DeviceSettings(fs_hz=rate)) for rate in (4000, 1000))
    got = stm32(rates, channels=61, seconds=3.4)
    assert ["fast" in answer.refusal for answer in got.answers] == [True, False]
    assert [(s.fs_hz, s.overruns, s.fault) for s in got.statuses] == [(1000, 0, "")] * 2


def test_samples_that_exceed_the_line_are_reported_and_cost_no_result(stm32):
    got = stm32(SAMPLES + settings_packet(DeviceSettings(fs_hz=8000)), seconds=4.1)
    assert [(s.samples_fit, s.overruns) for s in got.statuses] == [(False, 0)] * 3
    assert missing_numbers(got)


def test_settings_change_in_mid_run(stm32):
    got = stm32(settings_packet(DeviceSettings(4000, gain=24)) * 2, host_at_s=2.2, seconds=4.1)
    assert [(a.refusal, a.settings.gain) for a in got.answers] == [("", 24)] * 2
    assert [(s.measured_fs_hz, s.overruns) for s in got.statuses] == [
        (pytest.approx(rate, rel=1e-5), 0) for rate in (2000, 4000, 4000)
    ]
    assert all(test.passed for test in got.self_tests)


@pytest.mark.parametrize("phase", range(8))
def test_a_stall_leaves_a_gap_and_never_a_wrong_or_torn_sample(stm32, phase):
    got = stm32(channels=61, stall_at_s=2.6 + phase / 16000, stall_s=0.0016, seconds=3.4)
    gap = missing_numbers(got, channels=61)
    assert 2 <= len(gap) == got.statuses[-1].overruns <= 4
    assert got.statuses[-1].bad_frames == 0


@pytest.mark.parametrize("phase", range(4))
def test_a_glitch_on_data_ready_shifts_no_number(stm32, phase):
    got = stm32(glitch_at_s=2.2 + phase / 8000, seconds=3.1)
    assert got.samples[-1].first > 1500
    del got.samples[:-130]  # all well after the glitch
    assert missing_numbers(got) == []
    assert got.statuses[-1].overruns + got.statuses[-1].bad_frames <= 1


def test_the_adcs_rate_is_measured_against_the_crystal_alone(stm32):
    status = stm32(adc_clock_error=-0.025, hsi_error=0.04).statuses[-1]
    assert (status.fs_hz, status.measured_fs_hz) == pytest.approx((1950, 1950), abs=0.01)
    got = stm32(adc_clock_error=-0.025, hsi_error=0.02, crystal_hz=0)
    assert (got.statuses[-1].fs_hz, got.statuses[-1].measured_fs_hz) == (2000, None)
    assert (got.self_tests[0].crystal, got.self_tests[0].full_speed) == (False, True)
    assert missing_numbers(got) == []


def test_a_pll_that_does_not_lock_is_reported(stm32):
    test = stm32(pll_broken=1).self_tests[0]
    assert (test.passed, test.crystal, test.full_speed) == (True, False, False)


@pytest.mark.parametrize(
    ("flags", "exception", "cause"),
    [
        (0x0E, 0, "power-on"),
        (0x04, 0, "reset pin"),
        (0x06, 0, "brown-out"),
        (0x24, 0, "watchdog"),
        (0x14, 0, "software"),
        (0x14, 3, "processor fault"),
    ],
)
def test_the_cause_of_the_last_reset(stm32, flags, exception, cause):
    got = stm32(reset_flags=flags, exception=exception, adcs=0, seconds=1.5)
    assert got.self_tests[0].reset_cause == cause


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"adcs": 0}, "no ADS1298"),
        ({"adcs": 5, "channels": 61}, "cascade"),
        ({"start_cut": 1}, "DRDY and START"),
        ({"adc_clock_error": 0.1}, "wrong rate"),
        ({"adc_clock_error": -0.5}, "wrong rate"),
        ({"adc_clock_error": 1.0}, "wrong rate"),
    ],
)
def test_a_fault_of_the_wiring_is_named_again_and_again(stm32, options, words):
    got = stm32(seconds=4, **options)
    assert len(got.statuses) >= 2
    assert all(words in status.fault for status in got.statuses)
    assert not any(test.tested for test in got.self_tests)
    assert got.self_tests[0].adcs_found == options.get("adcs", 1)


def test_the_self_test_names_dead_and_noisy_channels(stm32):
    test = stm32(channels=61, dead=0b10001, noisy=0b100, seconds=3.5).self_tests[0]
    assert (test.wrong_signal, test.noisy) == ((56, 60), (58,))


def test_channels_that_stuck_after_an_early_reset_are_freed_by_another(stm32):
    assert stm32(vcap1_s=1.5).self_tests[0].passed
    assert stm32(vcap1_s=9).self_tests[0].wrong_signal == (2, 5)
