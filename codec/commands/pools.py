"""Runs the files of a folder: in this process, in several, or on a Dask cluster."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Generator, Sequence
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, ProcessPoolExecutor, wait
from functools import partial
from typing import Any, NamedTuple

from ..errors import PdecError
from ..machine.cores import available_cores
from ..machine.progress import no_progress
from .outputs import Output, make_folder
from .process import prepare_process
from .task import Report, Task, perform
from .terminal import explain

MOST_DEFAULT_JOBS = 8
CLUSTER_QUEUE = 2000
CONNECT_SECONDS = 10
NO_CERTIFICATES = "TLS needs certificates; name them under distributed.comm.tls in Dask's settings"


class FileJob(NamedTuple):
    source: str
    output: Output


Outcome = Report | str
"""A report, or the reason for a failure."""

Outcomes = Generator[tuple[FileJob, Outcome], None, None]


def run_jobs(
    task: Task, jobs: Sequence[FileJob], count: int | None, scheduler: str | None
) -> Outcomes:
    """Yields each job as it ends. Closing the generator stops the rest."""
    if scheduler:
        return _on_cluster(task.sharing(1), jobs, count or CLUSTER_QUEUE, scheduler)
    cores = available_cores()
    count = min(count or min(cores, MOST_DEFAULT_JOBS), len(jobs))
    if count <= 1:
        return ((job, attempt(task, job)) for job in jobs)
    return _in_processes(task.sharing(max(cores // count, 1)), jobs, count)


def attempt(task: Task, job: FileJob) -> Outcome:
    try:
        make_folder(os.path.dirname(job.output.path), os.path.dirname(job.source))
        return perform(task, job.source, job.output, no_progress)
    except Exception as error:  # even a bug that one file meets must not cost the others
        return explain(error).removeprefix(f"{job.source}: ")


def _in_processes(task: Task, jobs: Sequence[FileJob], count: int) -> Outcomes:
    """A pool for each process: one that dies, say for lack of memory, takes only its own file."""
    waiting = list(reversed(jobs))
    idle = [_start_worker() for _ in range(count)]
    running: dict[Future[Outcome], tuple[FileJob, ProcessPoolExecutor]] = {}
    try:
        while waiting or running:
            while waiting and idle:
                job, worker = waiting.pop(), idle.pop()
                running[worker.submit(_attempt_in_worker, task, job)] = job, worker
            for future in wait(running, return_when=FIRST_COMPLETED).done:
                job, worker = running.pop(future)
                if isinstance(future.exception(), BrokenExecutor):
                    worker.shutdown()
                    idle.append(_start_worker())
                    yield job, "the process that worked on it died; is memory short?"
                else:
                    idle.append(worker)
                    yield job, future.result()
    finally:
        if running:
            for process in multiprocessing.active_children():
                process.terminate()
        for worker in [*idle, *(worker for _, worker in running.values())]:
            worker.shutdown()


def _start_worker() -> ProcessPoolExecutor:
    return ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _prepare_worker)


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl-C, and ends this process
    prepare_process()
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    """A parent that was killed cannot end this process, which would hold its pipes open."""
    parent = multiprocessing.parent_process()
    assert parent
    parent.join()
    os.kill(os.getpid(), signal.SIGTERM)


def _attempt_in_worker(task: Task, job: FileJob) -> Outcome:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        return attempt(task, job)
    except KeyboardInterrupt:  # by now the unfinished file is gone
        os._exit(1)
    finally:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)


def _on_cluster(task: Task, jobs: Sequence[FileJob], queue: int, scheduler: str) -> Outcomes:
    try:
        from distributed import Client, as_completed
    except ImportError:
        raise PdecError("--scheduler needs Dask: install pdec with its extra [dask]") from None
    try:
        client = Client(scheduler, timeout=CONNECT_SECONDS, set_as_default=False)
    except Exception as error:  # its type depends on the protocol, and on what answers
        cause = NO_CERTIFICATES if "ssl_context" in str(error) else explain(error)
        raise PdecError(f"cannot reach a Dask scheduler at {scheduler}: {cause}") from None

    waiting = list(reversed(jobs))
    running: dict[Any, FileJob] = {}
    with client:
        finished = as_completed(loop=client.loop)
        while waiting or running:
            while waiting and len(running) < queue:
                job = waiting.pop()
                # The workers have working directories of their own.
                output = job.output._replace(path=os.path.abspath(job.output.path))
                work = partial(attempt, task, FileJob(os.path.abspath(job.source), output))
                try:
                    future = client.submit(work, key=f"pdec-{os.urandom(12).hex()}")
                except Exception:
                    raise PdecError(f"the Dask scheduler at {scheduler} has gone away") from None
                running[future] = job
                finished.add(future)
            future = next(finished)
            try:
                outcome = future.result()
            except Exception as error:  # a worker died, or cannot import pdec
                outcome = explain(error)
            yield running.pop(future), outcome
