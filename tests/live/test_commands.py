"""The host's commands, against a device written here from the documented format."""

import math
import random
import struct
from dataclasses import replace

import pytest

from myoarray import InputError
from myoarray._live.commands import Commander, settings_packet
from myoarray._live.packets import Acknowledgement, DeviceSettings, DeviceStatus, _checked_body
from support.packets import packet

BUILT = DeviceSettings(2000, 5, 0.25, 0, 12, 0, 8, 1)
CALIBRATION = random.Random(0).randbytes(5000)


class Device:
    def __init__(self):
        self.settings, self.held = BUILT, b""

    def status(self):
        return DeviceStatus(2000, 5, 0, 0, "", self.settings, units=self.held == CALIBRATION)

    def answers(self, data, arrives):
        assert len(data) <= 1024
        for body in map(_checked_body, filter(None, data.split(b"\0"))):
            if not arrives():
                continue
            _, kind, number = struct.unpack_from("<BBI", body)
            if kind == 129:
                self.settings = replace(self.settings, gain=body[20])
            else:
                _, offset = struct.unpack_from("<II", body, 6)
                self.held = self.held if offset else b""
                self.held += body[14:] if offset == len(self.held) else b""
            if arrives():
                yield Acknowledgement(number, "", len(self.held), self.settings)


def test_settings_have_the_documented_bytes():
    fields = struct.pack("<BfffBBBBB", 0b0111001, 4000, 0, 0, 0, 6, 0, 0, 0)
    settings = DeviceSettings(fs_hz=4000, mains_hz=0, gain=6, first_channel=0)
    assert settings_packet(settings, 9) == packet(129, 9, fields)


@pytest.mark.parametrize("bad", [{"gain": 256}, {"gain": 1.5}, {"fs_hz": math.nan}, {"ied_mm": 0}])
def test_a_value_that_no_packet_holds_is_refused(bad):
    with pytest.raises(InputError, match=next(iter(bad))):
        Commander(settings=DeviceSettings(**bad))


@pytest.mark.parametrize("seed", range(20))
def test_everything_arrives_despite_losses_and_a_restart(seed):
    chance = random.Random(seed)
    commander, device = (
        Commander(settings=DeviceSettings(gain=6), calibration=CALIBRATION),
        Device(),
    )
    restart_at = chance.randrange(1, 600)
    for tick in range(3000):
        if tick == restart_at:
            device = Device()
        if tick % 100 == 0:
            commander.take(device.status())
        for answer in device.answers(commander.due(tick / 100), lambda: chance.random() > 0.1):
            commander.take(answer)
    assert (commander.settled, device.settings.gain, device.held) == (True, 6, CALIBRATION)


def test_a_refusal_an_old_firmware_and_a_deaf_device_are_each_named():
    commander = Commander(settings=DeviceSettings(gain=3))
    assert commander.due(0) == commander.due(60) == b""  # it may not be switched on yet
    with pytest.raises(InputError, match="newer"):
        commander.take(DeviceStatus(2000, 5, 0, 0, ""))
    commander.take(Device().status())
    assert commander.due(60) == commander.due(61) != b""
    with pytest.raises(InputError, match="refused the settings: no such gain"):
        commander.take(Acknowledgement(1, "no such gain", 0, BUILT))
    with pytest.raises(InputError, match="RX pin"):
        commander.due(71)


def test_samples_are_asked_of_any_firmware_again_and_again():
    commander = Commander(samples=True)
    commander.take(DeviceStatus(2000, 5, 0, 0, ""))
    on = packet(128, 0, b"\3")
    assert [commander.due(time_s) for time_s in (0, 0.1, 0.6)] == [on, b"", on]
    assert (commander.settled, commander.farewell()) == (True, packet(128, 0, b"\0"))
