import errno
import os
import threading

import pytest
from pdec.machine import disk


def test_an_error_of_an_early_sync_is_not_lost(tmp_path, monkeypatch):
    tried = threading.Event()

    def fail(descriptor):
        tried.set()
        raise OSError(errno.ENOSPC, "full")

    monkeypatch.setattr(os, "fsync", fail)
    monkeypatch.setattr(disk, "SYNC_SECONDS", 0.01)
    with (
        open(tmp_path / "a", "wb") as file,
        pytest.raises(OSError, match="full"),
        disk.syncing(file),
    ):
        assert tried.wait(10)
