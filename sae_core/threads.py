"""How many threads the kernels use, and sharing work among them."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import islice
from typing import TypeVar

from threadpoolctl import ThreadpoolController

from sae_core.i18n import Message
from sae_core.progress import report

T = TypeVar("T")
R = TypeVar("R")
single_threaded: ContextVar[bool] = ContextVar("single_threaded", default=False)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """On narrow matrices BLAS threads mostly wait, and their number changes the rounding."""
    with _thread_pools().limit(limits=1, user_api="blas"):
        yield


@contextmanager
def one_thread() -> Iterator[None]:
    """For a worker among others: the kernels keep to one thread too."""
    token = single_threaded.set(True)
    try:
        with one_blas_thread():
            yield
    finally:
        single_threaded.reset(token)


def thread_count() -> int:
    if single_threaded.get():
        return 1
    available = os.sched_getaffinity(0) if hasattr(os, "sched_getaffinity") else ()
    return min(len(available) or os.cpu_count() or 1, 8)


def in_threads(
    work: Callable[[T], R], tasks: Iterable[T], threads: int, label: Message, total: int
) -> Iterator[tuple[T, R]]:
    """Each of about `total` tasks with its result, in order. Only a few are taken ahead.

    Progress, and so a cancellation, stays in the calling thread.
    """
    pool, done = ThreadPoolExecutor(threads), 0
    try:
        started = ((task, pool.submit(work, task)) for task in tasks)
        pending = list(islice(started, threads + 1))
        while pending:
            report(label, min(done, total - 1), total)
            task, future = pending[0]
            if wait([future], timeout=0.25).done:
                pending, done = [*pending[1:], *islice(started, 1)], done + 1
                yield task, future.result()
        report(label, total, total)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
