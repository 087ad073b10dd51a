"""Runs a study's jobs on local processes or on a Dask cluster. Either gives the same results, in order."""

import multiprocessing
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ProcessPoolExecutor, wait
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, TypeVar

import typer

from hems.cli.common import progress
from hems.errors import InputError, needing

Job = TypeVar("Job")
Result = TypeVar("Result")

WorkersOption = Annotated[
    int | None, typer.Option(min=1, max=1024, help="Local processes.", show_default="one for each core")
]
LOCAL_CLUSTER = "local"
_CONNECT_S = 10
_QUEUED_PER_WORKER = 4  # jobs carry their data, so they are not all made at once


@dataclass(frozen=True)
class Workers:
    count: int | None = None
    cluster: str | None = None  # a Dask scheduler's address, or LOCAL_CLUSTER

    def map(self, work: Callable[[Job], Result], jobs: Iterable[Job], total: int, title: str) -> list[Result]:
        """`work` must be importable, and jobs and results picklable."""
        count = max(min(self.count or len(os.sched_getaffinity(0)), total), 1)
        with progress(title, total) as advance:
            if count == 1 and self.cluster is None:
                results = []
                for job in jobs:
                    results.append(work(job))
                    advance()
                return results
            pool = _processes(count) if self.cluster is None else _cluster(self.cluster, count)
            with pool as (executor, width):
                return _in_order(executor, work, jobs, width * _QUEUED_PER_WORKER, advance)


def _in_order(
    executor: Executor,
    work: Callable[[Job], Result],
    jobs: Iterable[Job],
    most_queued: int,
    advance: Callable[[], None],
) -> list[Result]:
    futures: list[Future[Result]] = []
    queued: set[Future[Result]] = set()

    def wait_until(left: int) -> None:
        while len(queued) > left:
            for future in wait(queued, return_when=FIRST_COMPLETED).done:
                future.result()
                queued.remove(future)
                advance()

    for job in jobs:
        futures.append(executor.submit(work, job))
        queued.add(futures[-1])
        wait_until(most_queued)
    wait_until(0)
    return [future.result() for future in futures]


@contextmanager
def _processes(count: int) -> Iterator[tuple[Executor, int]]:
    # Each process has a core of its own; more threads would only fight over it.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    pool = ProcessPoolExecutor(count, multiprocessing.get_context("spawn"))
    try:
        yield pool, count
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster(address: str, count: int) -> Iterator[tuple[Executor, int]]:
    with needing("distributed", "--cluster"):
        from distributed import Client

    try:
        if address == LOCAL_CLUSTER:
            client = Client(n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
        else:
            client = Client(address, timeout=_CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--cluster: {address!r} does not answer: {error}. "
            f"Give a scheduler like tcp://127.0.0.1:8786, or '{LOCAL_CLUSTER}'."
        ) from error
    with client:
        yield client.get_executor(pure=False), max(sum(client.nthreads().values()), 1)
