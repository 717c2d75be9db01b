import threading

import pytest
from hypothesis import given
from hypothesis import strategies as st

from myoarray._runtime.workers import pieces, working


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_nested_maps_keep_their_order_and_their_number_of_threads(threads):
    seen = set()

    def product(i, j):
        seen.add(threading.get_ident())
        return i * j

    with working(threads) as workers:
        table = workers.map(lambda i: workers.map(lambda j: product(i, j), range(9)), range(7))
    assert table == [[i * j for j in range(9)] for i in range(7)]
    assert len(seen) <= threads


def test_work_is_shared():
    meeting = threading.Barrier(3, timeout=60)
    with working(3) as workers:
        assert sorted(workers.map(lambda _: meeting.wait(), range(3))) == [0, 1, 2]


def test_an_interrupt_abandons_the_work_that_has_not_begun():
    begun = []

    def work(item):
        if threading.current_thread() is threading.main_thread():
            raise KeyboardInterrupt
        begun.append(item)
        while True:
            workers.check()

    with pytest.raises(KeyboardInterrupt), working(2) as workers:
        workers.map(work, range(100))
    assert len(begun) <= 1
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("myoarray")]


def test_an_error_in_any_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError), working(3) as workers:
        workers.map(lambda i: workers.map(lambda j: 1 / (i - j), range(3, 9)), range(5))


@given(st.integers(0, 100), st.integers(1, 1000), st.integers(1, 50))
def test_pieces_cover_a_span_once(start, length, longest):
    cut = [range(span.start, span.stop) for span in pieces(start, start + length, longest)]
    assert [n for piece in cut for n in piece] == list(range(start, start + length))
    assert max(map(len, cut)) <= longest
    assert len(cut) == -(-length // longest)
