import errno
import json
import os
import shutil
import time

import pytest

from pvbench.store.errors import StoreError
from pvbench.store.maintenance.status import status
from pvbench.store.storage import lease
from pvbench.store.writing.writer import open_writer

fcntl = pytest.importorskip("fcntl")


@pytest.fixture
def no_locks(monkeypatch):
    """As on NFS without a lock daemon."""

    def flock(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", flock)
    monkeypatch.setattr(lease, "RENEWAL_SECONDS", 0.05)


def test_a_second_writer_is_refused_and_readers_are_not(lab, store):
    lab.fill(store)
    with open_writer(store) as first:
        with pytest.raises(StoreError, match=f"another pvbench is writing .*{os.getpid()}"):
            lab.fill(store)
        assert status(store).running.process == os.getpid()
        first.declare(lab.plan(name="more"), {})
        first.commit()
    assert status(store).running is None
    assert lab.fill(store) == 0


def test_the_lock_dies_with_its_holder_though_a_fork_lives_on(lab, store):
    # The child lives until the pipe that it shares with its parent is closed.
    with lab.holder(store, then="os.fork() or (sys.stdin.read(), os._exit(0))") as holder:
        with pytest.raises(StoreError, match="another pvbench"):
            lab.fill(store)
        holder.kill()
        holder.wait()
        assert status(store).running is None
        assert lab.fill(store) == 10


def test_without_locks_the_lease_keeps_writers_apart(lab, store, no_locks):
    with open_writer(store), pytest.raises(StoreError, match="another pvbench"):
        lab.fill(store)
    assert lab.fill(store) == 10


@pytest.mark.parametrize("clock_ahead", [0, 3600])
def test_the_lease_of_a_silent_machine_expires(lab, store, monkeypatch, clock_ahead):
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 0.5)
    with open_writer(store):
        held = json.loads((store / lease.LEASE).read_text())
    (store / lease.LEASE).write_text(json.dumps(held | {"machine": "another"}))
    os.utime(store / lease.LEASE, (time.time() + clock_ahead,) * 2)
    assert lab.fill(store) == 10


def test_a_writer_that_lost_its_lease_commits_nothing(lab, store, no_locks, monkeypatch):
    monkeypatch.setattr(lease, "RENEWAL_SECONDS", 3600)
    monkeypatch.setattr(lease, "EXPIRY_SECONDS", 0.1)
    pair = lab.plan(["jade"]).pairs[0]
    with open_writer(store) as sleeper:
        sleeper.add(pair, lab.results(pair, [0]))
        lab.fill(store)
        before = lab.files(store)
        with pytest.raises(StoreError, match="no longer holds"):
            sleeper.commit()
    assert lab.files(store) == before


def test_a_deleted_store_does_not_come_back_half(lab, store):
    with open_writer(store) as writer:
        writer.declare(lab.plan(), {})
        shutil.rmtree(store)
        with pytest.raises(StoreError, match="no longer holds"):
            writer.commit()
    assert not store.exists()
