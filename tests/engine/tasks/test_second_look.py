"""A disk can be unmounted, or swapped, while a batch is read or written."""

import pytest

from auditd.engine.tasks import Check, CheckCopies, ProveCopies, Write, WriteCopies
from auditd.stores.base import MARKER, Unreachable


def tasks(world):
    identity = world.engine.identity(world.engine.store("b"))
    digest = world.record(b"f").sha256
    return {
        "check": CheckCopies("b", identity, (Check(b"f", digest),), skim=False),
        "prove": ProveCopies("b", identity, (Check(b"f", digest),)),
        "write": WriteCopies("b", identity, "batch", (Write(b"g", 5, digest, "a", b"f", None),)),
    }


@pytest.mark.parametrize("kind", ["check", "prove", "write"])
def test_a_batch_is_not_believed_when_the_disk_went_away_in_it(world, monkeypatch, kind):
    world.protect({b"f": b"bytes"})
    store, task = world.stores["b"], tasks(world)[kind]
    real = store.open

    def unmounting(name, *rest):
        if name != MARKER:
            store.wipe()
        return real(name, *rest)

    monkeypatch.setattr(store, "open", unmounting)
    with pytest.raises(Unreachable, match="may not be mounted"):
        world.executor.run(task)
