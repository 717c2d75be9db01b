"""Frames from bytes, and gaps from time stamps, against what was sent."""

from itertools import pairwise

import numpy as np
import pytest

from myoarray._live.frames import Framer, WrongWidthError
from myoarray._live.stamps import GapFinder
from support.amplifiers import MUOVI, QUATTROCENTO, frames, wire


def framed(kind, data, seed=0, widths=None):
    """The frames, and the number of each as the counter tells it."""
    framer = Framer(widths or [kind.width], kind.width - 1 - kind.counter, kind.word[0])
    cuts = [0, *np.sort(np.random.default_rng(seed).integers(len(data), size=200)), len(data)]
    runs = [run for a, b in pairwise(cuts) for run in framer.feed(data[a:b])]
    runs += framer.feed(b"", final=True)
    steps = [step for run in runs for step in [1 + run.skipped] + [1] * (len(run.words) - 1)]
    return np.concatenate([run.words for run in runs]), np.cumsum(steps) - 1


@pytest.mark.parametrize("kind", [MUOVI, QUATTROCENTO])
@pytest.mark.parametrize("seed", range(10))
def test_each_frame_that_was_sent_keeps_its_place(kind, seed):
    sent = frames(kind, 2000)
    kept = np.random.default_rng(seed).random(2000) > 0.03
    kept[500:900], kept[0] = False, True
    words, numbers = framed(kind, wire(kind, sent[kept]), seed)
    np.testing.assert_array_equal(numbers, np.flatnonzero(kept))
    np.testing.assert_array_equal(words, sent[kept].astype(np.int16))


@pytest.mark.parametrize("kind", [MUOVI, QUATTROCENTO])
@pytest.mark.parametrize("seed", range(20))
def test_bytes_that_go_missing_or_come_extra_never_become_samples(kind, seed):
    chance = np.random.default_rng(seed)
    sent = frames(kind, 2000)
    data = wire(kind, sent)
    for frame in (1300, 600):
        at, size = (
            frame * 2 * kind.width + chance.integers(2 * kind.counter),
            chance.integers(1, 60),
        )
        data = data[:at] + (chance.bytes(size) + data[at:] if seed % 2 else data[at + size :])
    words, numbers = framed(kind, data, seed)
    np.testing.assert_array_equal(words, sent[numbers].astype(np.int16))
    assert len(numbers) >= 1994


@pytest.mark.parametrize("stale", [1, 2, 77, 239])
def test_what_a_missed_stop_left_behind_is_skipped(stale):
    sent = frames(QUATTROCENTO, 1000)
    words, _ = framed(QUATTROCENTO, bytes(stale) + wire(QUATTROCENTO, sent))
    assert len(words) >= 998
    np.testing.assert_array_equal(words, sent[-len(words) :].astype(np.int16))


def test_a_burst_of_rubbish_costs_little_more_than_itself():
    sent = frames(MUOVI, 3000)
    rubbish = np.random.default_rng(1).bytes(30001)
    words, numbers = framed(MUOVI, wire(MUOVI, sent[:1000]) + rubbish + wire(MUOVI, sent[1400:]))
    np.testing.assert_array_equal(words, sent[numbers].astype(np.int16))
    assert len(numbers) >= 2590


@pytest.mark.parametrize("expected", [19, 37, 39, 70, 76])
def test_a_wrong_width_gives_no_frame_and_names_the_right_one(expected):
    framer = Framer([expected], 0, ">")
    with pytest.raises(WrongWidthError) as error:
        next(framer.feed(wire(MUOVI, frames(MUOVI, 1000))))
    assert error.value.width == 38


def test_the_other_byte_order_is_not_taken_for_a_slip():
    with pytest.raises(WrongWidthError):
        next(Framer([38], 0, "<").feed(wire(MUOVI, frames(MUOVI, 1000))))


def placed(numbers, stamps_s, chunk):
    """Where the finder puts each sample, whose value is its true number."""
    finder, place, places = GapFinder(2000, 1), 0, []
    for at in range(0, len(numbers) + 1, chunk):
        part = slice(at, at + chunk)
        values = numbers[part, None].astype(np.float32)
        for lost, stretch in finder.feed(values, stamps_s[part], final=part.stop > len(numbers)):
            places += range(place + lost, place + lost + len(stretch))
            place = places[-1] + 1
    return np.array(places)


@pytest.mark.parametrize("true_hz", [2000, 1999, 2001])
def test_exact_stamps_show_a_single_lost_sample(true_hz):
    numbers = np.delete(np.arange(20000), [3000, 3010, 3011, *range(9000, 9500), 19990])
    np.testing.assert_array_equal(placed(numbers, 1e5 + numbers / true_hz, 37), numbers)


@pytest.mark.parametrize("chunk", [20, 200])
@pytest.mark.parametrize("seed", range(10))
def test_stamps_that_jitter_are_no_loss_and_hide_no_long_one(seed, chunk):
    numbers = np.delete(np.arange(20000), range(12000, 12400))
    late_s = np.random.default_rng(seed).exponential(0.003, len(numbers) // chunk).repeat(chunk)
    error = placed(numbers, numbers / 2000 + late_s, chunk) - numbers
    assert not error[:12000].any()
    assert np.ptp(error[12000:]) == 0
    assert abs(error[-1]) <= 8


def test_a_sender_that_stalls_and_catches_up_has_lost_nothing():
    numbers = np.arange(20000)
    sent_s = (numbers // 50 + 1) * 50 / 2000
    sent_s[(sent_s > 2) & (sent_s < 5)] = 5  # a chunk is stamped backwards from its sending
    np.testing.assert_array_equal(placed(numbers, sent_s - (49 - numbers % 50) / 2000, 50), numbers)
