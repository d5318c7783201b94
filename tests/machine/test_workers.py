import subprocess
import sys
import threading
from contextlib import closing
from contextvars import ContextVar

import pytest
from pdec.machine import cores
from pdec.machine.workers import Workers

LATE_WORK = """
import atexit, threading
import numpy, pdec

def work():
    image = numpy.random.default_rng(0).integers(0, 255, (400, 400), numpy.uint8)
    for options in ({"lossless": True}, {"effort": 1}):
        print(pdec.decode(pdec.encode(image, threads=2, **options), threads=2).shape)
"""


@pytest.mark.parametrize(
    "start",
    [
        "atexit.register(work)",
        "threading.Thread(target=lambda: (threading.main_thread().join(), work())).start()",
    ],
)
def test_coding_works_after_the_main_thread_has_ended(start):
    done = subprocess.run([sys.executable, "-c", LATE_WORK + start], capture_output=True, text=True)
    assert (done.stdout, done.stderr) == ("(400, 400)\n" * 2, "")


def test_work_goes_on_where_no_thread_can_start(monkeypatch):
    def refuse(thread):
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    with Workers(4) as workers:
        assert workers.map(abs, [-1, -2, -3]) == [1, 2, 3]


def test_jobs_run_side_by_side_and_a_helpers_error_reaches_the_caller():
    meeting, caller = threading.Barrier(2, timeout=20), threading.get_ident()

    def work(job):
        meeting.wait()
        return 1 / (threading.get_ident() == caller)

    with Workers(2) as workers, pytest.raises(ZeroDivisionError):
        workers.map(work, range(2))


@pytest.mark.parametrize(
    ("own", "files", "expected"),
    [
        ("0::/", {"cpu.max": "150000 100000"}, 2),
        ("0::/", {"cpu.max": "max 100000"}, 64),
        ("0::/a/b", {"a/cpu.max": "300000 100000", "a/b/cpu.max": "max 100000"}, 3),
        ("3:cpu,cpuacct:/x", {"cpu,cpuacct/cpu.cfs_quota_us": "50000"}, 1),
        ("3:cpu,cpuacct:/x", {"cpu,cpuacct/cpu.cfs_quota_us": "-1"}, 64),
        ("nonsense", {}, 64),
    ],
)
def test_a_containers_quota_limits_the_threads(own, files, expected, tmp_path, monkeypatch):
    for name, text in (files | {"own": own, "cpu,cpuacct/cpu.cfs_period_us": "100000"}).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text + "\n")
    monkeypatch.setattr(cores, "OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(cores, "GROUPS", tmp_path)
    monkeypatch.setattr("os.sched_getaffinity", lambda _: range(64), raising=False)
    assert Workers().threads == expected


@pytest.mark.parametrize(("threads", "most_ahead", "ahead"), [(1, 9, 1), (3, 2, 2), (3, 9, 4)])
def test_jobs_in_order_are_drawn_only_a_little_ahead(threads, most_ahead, ahead):
    drawn, factor = [], ContextVar("factor")
    factor.set(3)

    def work(job):
        return factor.get() * sum(workers.map(abs, [job, -job]))

    with Workers(threads) as workers:
        jobs = (drawn.append(job) or job for job in range(20))
        for index, result in enumerate(workers.in_order(work, jobs, most_ahead)):
            assert (result, len(drawn)) == (6 * index, min(index + ahead, 20))
    assert index == 19


def test_an_error_in_order_stops_the_jobs_that_run_beside_it():
    running, ended = threading.Event(), threading.Event()

    def work(job):
        if job == 0:
            assert running.wait(10)
            raise KeyError
        running.set()
        try:
            for _ in range(1000):
                workers.map(ended.wait, [0.01])
            finished.append(job)
        finally:
            ended.set()

    finished = []
    with Workers(2) as workers, closing(workers.in_order(work, range(2), 2)) as results:
        with pytest.raises(KeyError):
            next(results)
        assert ended.is_set()
        assert not finished
        assert workers.map(abs, [-1, -2]) == [1, 2]
