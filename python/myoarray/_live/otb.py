"""The commands and frames of OT Bioelettronica's amplifiers. docs/live.md lists the settings.

Only settings on which the vendor's documents and scripts agree are used: monopolar, 16 bits, the
default gain.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

from myoarray._live.address import Address
from myoarray._model.errors import InputError

_QUATTROCENTO_UV = 5e6 / 2**16 / 150  # range, counts, gain
_QUATTROCENTO_AUX_V = 5 / 2**16 / 0.5
_PROBE_UV = 4.8e6 / 2**16 / 256
_SESSANTAQUATTRO_AUX_V = 146.48e-6
_QUATTROCENTO_WIDTHS = (120, 216, 312, 408)  # by channel set
_TO_500_HZ, _TO_130_HZ = 0x14, 0x10  # an input's settings: monopolar, and passing from 10 Hz
_THIS_COMPUTER = "the address of this computer on the device's network"


@dataclass(frozen=True)
class Trace:
    """A word of the frame that is not EMG."""

    word: int
    """Counted from the frame's end if negative."""
    unit: str = ""
    scale: float = 1.0
    flag_bits: int = 0
    """If not 0, the trace is 1 while any of these bits is set."""


@dataclass(frozen=True)
class Model:
    """How to talk to one amplifier at one setting."""

    name: str
    port: int
    which_host: str
    fs_hz: float
    start: bytes
    stop: bytes
    emg_words: Mapping[int, Sequence[int]]
    """For each width that a frame may have, the word of each EMG channel."""
    uv_per_count: float
    traces: Mapping[str, Trace]
    connects_to_us: bool = False
    byte_order: str = ">"
    after_counter: int = 0
    greeting: bytes = b""
    relatives: Mapping[int, str] = field(default_factory=dict)
    """The scheme to use instead, by the width that shows it."""


def crc8(data: bytes) -> int:
    """CRC-8/MAXIM."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
    return crc


def model_at(address: Address, fs_hz: float | None) -> Model:
    """Raises InputError for a rate or an option that the amplifier does not offer."""
    model = MODELS[address.scheme](address, fs_hz)
    if (number := address.options.get("force")) is None:
        return model
    if f"AUX {number}" not in model.traces:
        raise InputError(f"force={number} is not the number of an AUX input of the {model.name}.")
    traces = {"force" if n == f"AUX {number}" else n: t for n, t in model.traces.items()}
    return replace(model, traces=traces)


def _rate_code(name: str, fs_hz: float, offered: Sequence[int]) -> int:
    if fs_hz not in offered:
        rates = ", ".join(map(str, offered))
        raise InputError(f"The {name} samples EMG at {rates} Hz, not at {fs_hz:g} (--fs-hz).")
    return offered.index(int(fs_hz))


def _input_words(address: Address) -> dict[int, list[int]]:
    """The words of the Quattrocento's inputs that the user names, in each frame that has all."""
    inputs = []
    for name in address.options.get("input", "multiple1").lower().split(","):
        if not re.fullmatch("in[1-8]|multiple[1-4]", name):
            raise InputError(f"Unknown input {name!r}. Name in1 to in8, or multiple1 to multiple4.")
        inputs.append((name.startswith("m"), int(name[-1]) - 1))
    if len(set(inputs)) < len(inputs):
        raise InputError("An input is named twice. Name each once.")
    smallest_set = max(index if multiple else index // 2 for multiple, index in inputs)
    return {
        width: [
            (32 * (channel_set + 1) + 64 * index if multiple else 16 * index) + channel
            for multiple, index in inputs
            for channel in range(64 if multiple else 16)
        ]
        for channel_set, width in enumerate(_QUATTROCENTO_WIDTHS)
        if channel_set >= smallest_set
    }


def _quattrocento_command(first_byte: int, settings: int = _TO_500_HZ) -> bytes:
    command = bytes([first_byte, 0, 0]) + 12 * bytes([0, 0, settings])  # no muscle or sensor named
    return command + bytes([crc8(command)])


def _quattrocento(address: Address, fs_hz: float | None) -> Model:
    address.require_options_among(("input", "force"))
    fs_hz = fs_hz or 2048.0
    rate = _rate_code("Quattrocento", fs_hz, (512, 2048, 5120, 10240))
    width, words = min(_input_words(address).items())
    first_byte = 0x80 | rate << 3 | _QUATTROCENTO_WIDTHS.index(width) << 1 | 1
    settings = _TO_500_HZ if fs_hz > 1000 else _TO_130_HZ  # below half the rate, or it aliases
    aux = {f"AUX {n + 1}": Trace(n - 24, "V", _QUATTROCENTO_AUX_V) for n in range(16)}
    return Model(
        name="Quattrocento",
        port=23456,
        which_host="the amplifier's address (169.254.1.10 as delivered)",
        fs_hz=fs_hz,
        start=_quattrocento_command(first_byte, settings),
        stop=_quattrocento_command(0x80),
        emg_words={width: words},
        uv_per_count=_QUATTROCENTO_UV,
        traces=aux | {"trigger": Trace(-7, flag_bits=0xFFFF)},
        byte_order="<",
        after_counter=7,
    )


def _otbiolab(address: Address, fs_hz: float | None) -> Model:
    """It passes on a Quattrocento's frames, at the settings of its own window."""
    if fs_hz is None:
        raise InputError("OTBioLab Light does not state its sampling rate. Give it with --fs-hz.")
    return replace(
        _quattrocento(address, fs_hz),
        name="OTBioLab Light",
        port=31000,
        which_host="the address of the computer that runs it (127.0.0.1 for this one)",
        start=b"startTX",
        stop=b"stopTX",
        emg_words=_input_words(address),
        greeting=b"OTBioLab",
    )


def _probe_traces(has_quaternions: bool) -> dict[str, Trace]:
    quaternions = {f"quaternion {axis}": Trace(n - 6) for n, axis in enumerate("WXYZ")}
    return (quaternions if has_quaternions else {}) | {"trigger": Trace(-2, flag_bits=0x8000)}


def _muovi(address: Address, fs_hz: float | None) -> Model:
    address.require_options_among(())
    name, channels = ("Muovi+", 64) if address.scheme.endswith("+") else ("Muovi", 32)
    _rate_code(name, fs_hz or 2000, (2000,))
    return Model(
        name=name,
        port=54321,
        which_host=_THIS_COMPUTER,
        fs_hz=2000.0,
        start=b"\x09",
        stop=b"\x08",
        emg_words={channels + 6: range(channels)},
        uv_per_count=_PROBE_UV,
        traces=_probe_traces(has_quaternions=True),
        connects_to_us=True,
        relatives={38: "muovi", 70: "muovi+"},
    )


def _sessantaquattro(address: Address, fs_hz: float | None) -> Model:
    address.require_options_among(("force",))
    is_plus = address.scheme.endswith("+")
    name = "Sessantaquattro" + "+" * is_plus
    fs_hz = fs_hz or 2000.0
    first_byte = _rate_code(name, fs_hz, (500, 1000, 2000)) << 5 | 0x18  # 64 channels, monopolar
    aux = {f"AUX {n + 1}": Trace(64 + n, "V", _SESSANTAQUATTRO_AUX_V) for n in range(2)}
    return Model(
        name=name,
        port=45454,
        which_host=_THIS_COMPUTER,
        fs_hz=fs_hz,
        start=bytes([first_byte, 0x41]),  # 16 bits, high-pass, go
        stop=bytes([first_byte, 0x40]),
        # The vendor's scripts, manual and protocol give three widths for the plus. Its
        # quaternions are left out, since only the widest has room for them.
        emg_words=dict.fromkeys((72, 70, 68) if is_plus else (68,), range(64)),
        uv_per_count=_PROBE_UV,
        traces=aux | _probe_traces(has_quaternions=False),
        connects_to_us=True,
        relatives={72: "sessantaquattro+"},
    )


MODELS: dict[str, Callable[[Address, float | None], Model]] = {
    "quattrocento": _quattrocento,
    "otbiolab": _otbiolab,
    "muovi": _muovi,
    "muovi+": _muovi,
    "sessantaquattro": _sessantaquattro,
    "sessantaquattro+": _sessantaquattro,
}
