"""The lock, on file systems that have no flock."""

import errno
import os
import re
from pathlib import Path

import pytest

from sweeps.store.lock import locked

SWEEP = "sweep f=0.2 trials=2 ray=off out=out"


@pytest.fixture(autouse=True, params=[errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP], ids=errno.errorcode.get)
def without_flock(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr("fcntl.flock", refuse)


def test_a_second_sweep_is_kept_out_until_the_first_ends(tipping):
    tipping(SWEEP)
    with locked(Path("out")):
        assert "it is busy" in tipping(SWEEP, code=2).err
        assert "A sweep is running" in tipping("status out").out
    assert "A sweep is running" not in tipping("status out").out
    tipping(SWEEP)


def test_the_cure_for_a_lock_left_on_another_host_is_named_and_works(tipping):
    Path("out").mkdir()
    Path("out/.tipping.busy").write_text("4242\nanother-host\n")
    Path(re.search(r"delete (\S+)", tipping(SWEEP, code=2).err)[1]).unlink()
    assert "2 computed now" in tipping(SWEEP).out
