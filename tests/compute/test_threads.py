import threading

import pytest

from liets.jit.threads import in_parallel


def test_every_part_is_done_once_and_returned_in_order():
    parts = in_parallel(lambda start, stop: list(range(start, stop)), 1000, 3, pieces=50)
    assert [item for part in parts for item in part] == list(range(1000))


def test_after_an_interruption_the_other_threads_start_nothing_new():
    started, interrupted, caller = [], threading.Event(), threading.current_thread()

    def work(start, stop):
        started.append(start)
        if threading.current_thread() is caller:
            raise KeyboardInterrupt
        interrupted.wait()

    with pytest.raises(KeyboardInterrupt):
        in_parallel(work, 100, 2, pieces=50)
    interrupted.set()
    in_parallel(lambda *_: None, 2, 2)  # waits for that thread
    assert len(started) <= 2
