"""The caller frees the jobs' memory when `map` ends, so no job may outlast it."""

import signal
import threading
import time

import pytest
from pdec.machine.workers import Workers


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="needs POSIX signals")
@pytest.mark.parametrize("caller_waits", [False, True])
def test_ctrl_c_waits_for_the_job_of_a_helper(caller_waits):
    begun, ended, caller = threading.Event(), threading.Event(), threading.get_ident()

    def work(_):
        if threading.get_ident() == caller:
            begun.wait()
            if caller_waits:
                return
            raise KeyboardInterrupt
        begun.set()
        time.sleep(0.2)
        if caller_waits:
            signal.pthread_kill(caller, signal.SIGUSR1)
        time.sleep(0.2)
        ended.set()

    before = signal.signal(signal.SIGUSR1, signal.default_int_handler)
    try:
        with Workers(2) as workers:
            with pytest.raises(KeyboardInterrupt):
                workers.map(work, range(2))
            assert ended.is_set()
    finally:
        signal.signal(signal.SIGUSR1, before)
