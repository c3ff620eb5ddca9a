"""Numbered replicates on a Dask cluster. Nothing connects unless the user gives an address."""

import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from importlib.metadata import version
from itertools import islice
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

from sae_core import progress
from sae_core.i18n import Message
from sae_core.problems import InputError, Problem
from sae_core.threads import one_thread

T = TypeVar("T")
CONNECT_SECONDS = 5
WORKERLESS_SECONDS = 60
_MOST_PENDING = 1000
current: ContextVar["Cluster | None"] = ContextVar("cluster", default=None)
"""Where methods send their bootstrap replicates."""


class Cluster:
    def __init__(self, client: Any, address: str) -> None:
        self._client, self._address = client, address

    def results(
        self,
        build: Callable[[], Callable[[int], T]],
        numbers: Sequence[int],
        task: Message | None = None,
        in_order: bool = False,
    ) -> Generator[T]:
        """`build` is sent once; each worker calls it once, and calls its result on numbers."""
        import cloudpickle

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            # As a task, not scattered, so that the scheduler can restore it when a worker is lost.
            parcel = self._client.submit(
                _Parcel, cloudpickle.dumps(build), version("sae-workbench"), pure=False
            )
        waiting, done, staffed = iter(numbers), 0, time.monotonic()
        pending: list[Any] = []
        try:
            while done < len(numbers):
                progress.report(task or Message("Running replicates"), done, len(numbers))
                with self._explaining():
                    for number in islice(waiting, _MOST_PENDING - len(pending)):
                        pending.append(self._client.submit(_replicate, parcel, number, pure=False))
                    candidates = pending[:1] if in_order else pending
                    ready = next((future for future in candidates if future.done()), None)
                    if ready is None:
                        time.sleep(0.1)
                        staffed = self._last_staffed(staffed)
                        continue
                    result = ready.result()
                if isinstance(result, Problem):
                    message = result.message
                    raise InputError(result.code, message.template, **dict(message.values))
                pending.remove(ready)
                done, staffed = done + 1, time.monotonic()
                yield result
        finally:
            for future in (*pending, parcel):
                future.release()

    def _last_staffed(self, before: float) -> float:
        if self._client.nthreads():
            return time.monotonic()
        if time.monotonic() - before > WORKERLESS_SECONDS:
            raise InputError(
                "cluster-empty",
                "The cluster at {address} has no worker. Start some with “dask worker”, and run "
                "again.",
                address=self._address,
            )
        return before

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            raise InputError(
                "cluster-failed",
                "The cluster at {address} failed ({reason}). Check that it is running, with enough "
                "memory and this version of SAE Workbench on each machine, and run again.",
                address=self._address,
                reason=str(error) or type(error).__name__,
            ) from error


@contextmanager
def connected(address: str) -> Iterator[Cluster]:
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError(
            "cluster-extra",
            '--scheduler needs Dask. Install it with: pip install "sae-workbench[cluster]"',
        ) from error
    try:
        if not address.strip():
            raise ValueError(address)
        client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(
            "cluster-unreachable",
            "No Dask scheduler answers at “{address}”. Check that it is running, and give its "
            "address as tcp://HOST:PORT.",
            address=address,
        ) from error
    try:
        yield Cluster(client, address)
    finally:
        client.close()


@contextmanager
def bootstrapping_on(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    with connected(address) as cluster:
        token = current.set(cluster)
        try:
            yield
        finally:
            current.reset(token)


class _Parcel:
    """Travels between workers unopened. What is built from it goes when it is released."""

    def __init__(self, content: bytes, release: str) -> None:
        self.content, self.release, self._own = content, release, threading.local()

    def __reduce__(self) -> tuple[type, tuple[bytes, str]]:
        return _Parcel, (self.content, self.release)

    def opened(self) -> Callable[[int], object]:
        if not hasattr(self._own, "work"):
            import cloudpickle

            if version("sae-workbench") != self.release:
                raise InputError(
                    "cluster-version",
                    "A worker has SAE Workbench {found}. Install {wanted} on every worker.",
                    found=version("sae-workbench"),
                    wanted=self.release,
                )
            build = cloudpickle.loads(self.content)
            # For good: a worker's threads would otherwise lift each other's limits.
            threadpool_limits(1, "blas")
            self._own.work = build()
        return self._own.work


def _replicate(parcel: _Parcel, number: int) -> object:
    try:
        work = parcel.opened()
        with one_thread():
            return work(number)
    except InputError as error:
        return error.problem
