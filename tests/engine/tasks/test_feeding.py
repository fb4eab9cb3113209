import threading
import time

import pytest

from auditd.engine.tasks.check import LONG_BYTES, feeding


@pytest.mark.parametrize(("size", "aside"), [(LONG_BYTES - 1, False), (LONG_BYTES, True)])
def test_a_slow_hash_gets_every_chunk_in_order_and_few_wait(size, aside):
    chunks, got, threads = [bytes([n]) for n in range(20)], [], set()

    def update(chunk):
        time.sleep(0.001)
        got.append(chunk)
        threads.add(threading.current_thread())

    with feeding(update, size) as feed:
        for fed, chunk in enumerate(chunks, 1):
            feed(chunk)
            assert fed - len(got) <= 2
    assert got == chunks
    assert (threading.current_thread() not in threads) == aside


@pytest.mark.parametrize("bad", [0, 9])
def test_a_hash_that_fails_is_never_taken_for_complete(bad):
    def update(chunk):
        if chunk == bytes([bad]):
            raise MemoryError

    def hash_all():
        with feeding(update, LONG_BYTES) as feed:
            for number in range(10):
                feed(bytes([number]))

    with pytest.raises(MemoryError):
        hash_all()


def test_a_read_that_fails_leaves_no_thread():
    def hash_some():
        with feeding(len, LONG_BYTES) as feed:
            feed(b"x")
            raise OSError("bad sector")

    before = set(threading.enumerate())
    with pytest.raises(OSError, match="bad sector"):
        hash_some()
    assert set(threading.enumerate()) <= before
