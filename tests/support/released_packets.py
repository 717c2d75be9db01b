"""What a host of 0.1.0 makes of a device's bytes. Such hosts stay in use: keep these rules.

Where that host would count a packet as lost or damaged, or refuse the device, this fails.
"""

import math
import struct
import zlib

import numpy as np

SAMPLES_ON = bytes.fromhex("00 03 01 80 01 01 01 06 01 84 F0 AC 52 00")
_LAYOUTS = {1: "<ffIIB", 2: "<II6fIIBb", 3: "<Iff"}


def body(stuffed):
    """A packet's header and payload, from the bytes between two zeros."""
    assert 10 < len(stuffed) <= 254
    plain, zero = bytearray(stuffed), 0
    while zero < len(stuffed):
        plain[zero] = 0
        zero += stuffed[zero]
    assert (zero, plain[-4:]) == (len(stuffed), struct.pack("<I", zlib.crc32(plain[1:-4])))
    return bytes(plain[1:-4])


def read(uart):
    """The fields of each status and of each epoch, and the microvolts of each packet of samples."""
    found = {kind: [] for kind in _LAYOUTS}
    for number, packet in enumerate(map(body, filter(None, uart.split(b"\0")))):
        version, kind, sequence = struct.unpack_from("<BBI", packet)
        assert (version, sequence) == (1, number)
        if kind in _LAYOUTS:  # it skips other kinds, and appended fields
            fields = struct.unpack_from(_LAYOUTS[kind], packet, 6)
            assert kind != 2 or (
                fields[10] in range(4) and math.isnan(fields[3]) == bool(fields[10])
            )
            found[kind].append(_microvolts(packet[18:], fields[2]) if kind == 3 else fields)
    return found.values()


def _microvolts(frames, uv_per_count):
    """That host believes the lead-off flag of every negative input, watched or not."""
    words = (np.frombuffer(frames, np.uint8).reshape(-1, 9, 3) @ [1 << 16, 1 << 8, 1]).T
    status, counts = words[0], (words[1:] ^ 0x800000) - 0x800000
    lead_off = status >> 12 + np.arange(8)[:, None] & 1 == 1
    void = (status >> 20 != 0b1100) | (status >> 4 & 0xFF != 0)
    return np.where(lead_off | void, np.nan, counts * uv_per_count)
