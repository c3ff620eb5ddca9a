"""On narrow matrices BLAS threads mostly wait, and their number changes the rounding."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from threadpoolctl import ThreadpoolController

single_threaded: ContextVar[bool] = ContextVar("single_threaded", default=False)


@contextmanager
def one_blas_thread() -> Iterator[None]:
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


@cache
def _thread_pools() -> ThreadpoolController:
    return ThreadpoolController()
