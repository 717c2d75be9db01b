"""Packets as the firmware would send them, written from the format in docs/firmware.md."""

import binascii
import struct


def packet(kind, sequence, payload, version=1):
    body = struct.pack("<BBI", version, kind, sequence) + payload
    stuffed, code_at = bytearray([0, 1]), 1
    for byte in body + struct.pack("<I", binascii.crc32(body)):
        if byte:
            stuffed[code_at] += 1
        else:
            code_at = len(stuffed)
        stuffed.append(byte or 1)
    return bytes(stuffed) + b"\0"


def status_packet(sequence, overruns=0, bad_frames=0, state=0):
    return packet(1, sequence, struct.pack("<ffIIB", 2000, 5, overruns, bad_frames, state))


def epoch_packet(sequence, index, cv_m_s=4.2, used=0xFF, faulty=0, status=0, direction=1):
    fields = (index, 500, 2000, cv_m_s, 0.05, 80, 120, 0.9, used, faulty, status, direction)
    return packet(2, sequence, struct.pack("<IIffffffIIBb", *fields))


def samples_packet(sequence, first, frames):
    return packet(3, sequence, struct.pack("<Iff", first, 2000, 0.5) + b"".join(frames))
