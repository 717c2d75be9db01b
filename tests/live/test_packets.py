"""The host's decoder, against an encoder written here from the documented format."""

import math
import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from myoarray import InputError
from myoarray._live.packets import DeviceStatus, PacketDecoder, request
from support.packets import epoch_packet, packet, samples_packet, status_packet

PACKETS = [epoch_packet(index, index) for index in range(12)]


def decode(*pieces):
    decoder = PacketDecoder()
    return decoder, [found for piece in pieces for found in decoder.feed(piece)]


def indices(epochs):
    return [round(epoch.time_s / 0.25 - 0.5) for epoch in epochs]


def test_an_epoch_carries_every_field():
    _, (epoch,) = decode(epoch_packet(0, 3, used=0b11111000, faulty=0b10, direction=-1))
    assert (epoch.time_s, epoch.cv_m_s, epoch.se_m_s, epoch.valid) == (0.875, 4.2, 0.05, True)
    assert (epoch.rms_uv, epoch.mean_frequency_hz, epoch.fit) == (80, 120, 0.9)
    assert (epoch.channels, epoch.bad_channels, epoch.direction) == ((3, 4, 5, 6, 7), (1,), -1)


def test_an_invalid_epoch_has_a_reason_even_if_its_status_is_new():
    _, epochs = decode(*(epoch_packet(s, s, cv_m_s=math.nan, status=s) for s in (2, 77)))
    assert [(e.valid, e.reason) for e in epochs] == [
        (False, "no propagation"),
        (False, "status 77"),
    ]


def test_status():
    _, found = decode(status_packet(0, overruns=7, bad_frames=2), status_packet(1, state=1))
    assert found[0] == DeviceStatus(2000, 5, 7, 2, "")
    assert "ADS1299" in found[1].fault


def test_samples_are_signed_scaled_and_nan_where_unusable():
    counts = bytes.fromhex("000001 ffffff 7ffffe 800001 000000 123456 008000 ff0000")
    statuses = ["c00000", "c81000", "c00010", "600000"]
    _, (samples,) = decode(samples_packet(0, 10, [bytes.fromhex(s) + counts for s in statuses]))
    expected = 0.5 * np.array([1, -1, 2**23 - 2, 1 - 2**23, 0, 0x123456, 32768, -65536])
    np.testing.assert_array_equal(samples.emg_uv[:, 0], expected)
    assert np.isnan(samples.emg_uv[:, 1]).nonzero()[0].tolist() == [0, 7]
    assert np.isnan(samples.emg_uv[:, 2:]).all()
    np.testing.assert_allclose(samples.time_s, np.arange(10, 14) / 2000)


def test_the_two_end_codes_are_clipping_as_on_the_device():
    frame = bytes.fromhex("c00000 7fffff 800000" + " 000002" * 6)
    _, (samples,) = decode(samples_packet(0, 0, [frame]))
    np.testing.assert_array_equal(samples.emg_uv[:, 0], [np.nan] * 2 + [1] * 6)


def test_flags_of_negative_inputs_that_are_not_watched_change_nothing():
    _, (samples,) = decode(samples_packet(0, 0, [bytes.fromhex("c00fe0" + " 000002" * 8)]))
    assert (samples.emg_uv == 1).all()


def test_a_cascade_has_one_reference_and_one_fate_for_a_garbled_frame():
    statuses = ["c00000 c01010", "c00010 c00000", "c00000 600000"]
    counts = [b"".join((8 * adc + c).to_bytes(3, "big") for c in range(8)) for adc in (0, 1)]
    frames = b"".join(
        bytes.fromhex(word) + counts[adc] for s in statuses for adc, word in enumerate(s.split())
    )
    _, (samples,) = decode(packet(6, 0, struct.pack("<IffB", 7, 2000, 1, 13) + frames))
    np.testing.assert_array_equal(samples.emg_uv[:, 0], [*range(8), np.nan, *range(9, 13)])
    assert np.isnan(samples.emg_uv[:, 1:]).all()


def test_an_epoch_of_a_cascade_names_channels_past_the_32nd():
    fields = struct.pack("<II6fIIBb", 0, 500, 2000, 4, 0.1, 80, 120, 0.9, 0, 0, 0, 1)
    fields += struct.pack("<QQfI", 0b11110 << 40, 1 << 40, 50.1, 3)
    _, (epoch,) = decode(packet(2, 0, fields))
    assert (epoch.channels, epoch.bad_channels) == ((41, 42, 43, 44), (40,))
    assert (epoch.mains_hz, epoch.bridged) == (50.1, 3)


def test_a_failed_self_test_is_put_into_words():
    fields = struct.pack("<5BQQff", 4, 0b110, 2, 8, 8, 1 << 63, 0b101, 1.0, 31.0)
    _, (test,) = decode(packet(4, 0, fields))
    assert test.summary.startswith("Self-test failed: 8 x ADS1299")
    words = ["signal: channels 64.", "inputs: channels 1, 3.", "crystal", "by a watchdog"]
    assert all(word in text for word, text in zip(words, test.warnings, strict=True))


def test_discharges():
    _, (found,) = decode(packet(7, 0, struct.pack("<fIBIB", 2000, 2**32 - 1, 15, 1000, 0)))
    assert (found.unit.tolist(), found.sample.tolist()) == ([15, 0], [2**32 - 1, 1000])
    assert found.time_s[1] == 0.5


def test_the_request_has_the_documented_bytes():
    assert request(samples=True) == bytes.fromhex("00 03 01 80 01 01 01 06 01 84 f0 ac 52 00")
    assert request(samples=False) == packet(128, 0, b"\0")


def test_later_kinds_and_fields_are_skipped_and_later_versions_refused():
    longer = packet(1, 1, struct.pack("<ffIIB", 2000, 5, 0, 0, 0) + b"more")
    decoder, found = decode(packet(9, 0, b"new"), request(samples=True), longer)
    assert found == [DeviceStatus(2000, 5, 0, 0, "")]
    assert (decoder.received, decoder.lost, decoder.damaged, decoder.restarts) == (2, 0, 0, 0)
    with pytest.raises(InputError, match="version 2"):
        decode(packet(2, 0, b"", version=2))


@pytest.mark.parametrize(
    ("sequences", "lost", "restarts"),
    [([50, 51, 55], 3, 0), ([2**32 - 1, 0, 2], 1, 0), ([8, 9, 0, 1], 0, 1), ([8, 9, 2], 2, 1)],
)
def test_sequence_numbers_tell_losses_from_restarts(sequences, lost, restarts):
    decoder, _ = decode(*map(status_packet, sequences))
    assert (decoder.lost, decoder.restarts) == (lost, restarts)


def test_every_single_bit_error_is_caught():
    for bit in range(8, 8 * len(PACKETS[1]) - 8):
        damaged = bytearray(PACKETS[1])
        damaged[bit // 8] ^= 1 << bit % 8
        decoder, epochs = decode(PACKETS[0], bytes(damaged), PACKETS[2])
        assert (indices(epochs), decoder.lost) == ([0, 2], 1)
        assert decoder.damaged >= 1


def test_a_line_without_zeros_fills_no_memory():
    decoder, epochs = decode(*[b"U" * 100_000] * 20)
    assert len(decoder._unfinished) < 300
    assert indices(decoder.feed(PACKETS[0])) == [0]
    assert (epochs, decoder.damaged) == ([], 1)


@given(st.lists(st.integers(0, len(b"".join(PACKETS)))))
def test_where_the_bytes_are_cut_changes_nothing(cuts):
    data = b"".join(PACKETS)
    ends = [*sorted(cuts), len(data)]
    decoder, epochs = decode(*(data[a:b] for a, b in zip([0, *ends], ends, strict=False)))
    assert (indices(epochs), decoder.lost, decoder.damaged) == (list(range(12)), 0, 0)


@given(
    st.dictionaries(
        st.integers(1, 10), st.tuples(st.integers(1, 40), st.integers(1, 60), st.binary(max_size=9))
    )
)
@settings(max_examples=200)
def test_damage_costs_only_the_packets_that_it_touches(damage):
    sent = list(PACKETS)
    for index, (start, length, noise) in damage.items():
        sent[index] = sent[index][:start] + noise + sent[index][start + length :]
    decoder, epochs = decode(b"".join(sent))
    assert indices(epochs) == [i for i in range(12) if PACKETS[i][:-1] + b"\0" in sent[i] + b"\0"]
    assert decoder.lost == 12 - len(epochs)


@given(st.binary(max_size=600))
def test_noise_gives_no_packet(noise):
    assert decode(noise)[1] == []


@given(
    version=st.sampled_from([1, 1, 1, 0, 2]),
    kind=st.sampled_from([0, 1, 2, 3, 4, 5, 6, 7, 8, 128, 130]),
    sequence=st.integers(0, 2**32 - 1),
    words=st.lists(
        st.floats(width=32).map(struct.Struct("<f").pack)
        | st.binary(min_size=4, max_size=4)
        | st.just(struct.pack("<f", 2000)),
        min_size=13,
        max_size=13,
    ),
    length=st.sampled_from([12, 17, 39, 40, 42, 49]) | st.integers(0, 52),
)
@settings(max_examples=600)
def test_any_content_under_a_good_crc_gives_a_result_or_input_error(
    version, kind, sequence, words, length
):
    data = packet(kind, sequence, b"".join(words)[:length], version=version)
    if version != 1:
        with pytest.raises(InputError):
            decode(data)
        return
    decoder, found = decode(data, PACKETS[0])
    assert indices(found[-1:]) == [0]
    assert len(found) + decoder.damaged == 1 + (1 <= kind <= 7)
    assert all(np.isfinite(getattr(item, "time_s", 0)).all() for item in found)
