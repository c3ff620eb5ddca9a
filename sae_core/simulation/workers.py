"""Replicates in worker processes on this computer.

Each is a fresh interpreter that runs this module. `multiprocessing` would run the parent's main
script again in every worker, and under Streamlit that script is the app.
"""

import json
import os
import subprocess
import sys
from collections import Counter, deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from typing import IO

from sae_core import progress
from sae_core.i18n import Message
from sae_core.inputs.source import Files, Source
from sae_core.problems import InputError
from sae_core.simulation.store import decoded, encoded
from sae_core.simulation.world import World
from sae_core.study.file import parse_study, study_text
from sae_core.study.loading import Cache
from sae_core.study.model import Study
from sae_core.threads import one_thread
from sae_core.trials import Replicate

_ATTEMPTS = 2
_THREAD_VARIABLES = ("OMP", "OPENBLAS", "MKL", "NUMBA")
_LENGTH_BYTES = 8


def packed(study: Study) -> list[bytes]:
    """The study and the content of its files, for a process that may not see this disk."""
    names = study.file_names()
    head = json.dumps([study_text(study), names]).encode()
    return [head, *(study.files.source(name).read() for name in names)]


def replicator(parts: Sequence[bytes]) -> Callable[[int], Replicate]:
    """`World.replicate` of a packed study."""
    text, names = json.loads(parts[0])
    files = Files(None, tuple(map(Source.of_bytes, names, parts[1:])))
    return World(
        parse_study(Source.of_bytes("study.toml", text.encode()), files), Cache()
    ).replicate


def in_processes(study: Study, numbers: Sequence[int], count: int) -> Generator[Replicate]:
    """As they finish. A worker that dies is replaced, and its replicate is done again."""
    parts, waiting = packed(study), deque(numbers)
    answers: SimpleQueue[tuple[_Worker, bytes | None]] = SimpleQueue()
    workers: list[_Worker] = []
    deaths: Counter[int] = Counter()

    def start(number: int) -> None:
        workers.append(_Worker(parts, answers))
        workers[-1].give(number)

    try:
        for _position in range(min(count, len(numbers))):
            start(waiting.popleft())
        done = 0
        while done < len(numbers):
            progress.report(Message("Running replicates"), done, len(numbers))
            try:
                worker, answer = answers.get(timeout=0.1)
            except Empty:
                continue
            if answer is None:
                deaths[worker.number] += 1
                if deaths[worker.number] == _ATTEMPTS:
                    raise InputError(
                        "worker-died",
                        "A worker process ended twice during replicate {number}, perhaps for lack "
                        "of memory. Run again with fewer workers.",
                        number=worker.number + 1,
                    )
                start(worker.number)
                continue
            if waiting:
                worker.give(waiting.popleft())
            done += 1
            yield decoded(answer)
    finally:
        for worker in workers:
            worker.end()


class _Worker:
    """A process, and the thread that talks to it. An answer of None says that it died."""

    def __init__(
        self, parts: Sequence[bytes], answers: "SimpleQueue[tuple[_Worker, bytes | None]]"
    ) -> None:
        self.number = -1
        self._numbers: SimpleQueue[int | None] = SimpleQueue()
        environment = os.environ | {f"{name}_NUM_THREADS": "1" for name in _THREAD_VARIABLES}
        self._process = subprocess.Popen(
            [sys.executable, "-m", "sae_core.simulation.workers"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=Path(__file__).parents[2],
            env=environment,
            # Ctrl-C is for the parent alone, which then ends its workers.
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._thread = Thread(target=self._talk, args=(parts, answers), daemon=True)
        self._thread.start()

    def give(self, number: int) -> None:
        self.number = number
        self._numbers.put(number)

    def end(self) -> None:
        self._numbers.put(None)
        self._process.kill()
        self._process.wait()
        self._thread.join()

    def _talk(
        self, parts: Sequence[bytes], answers: "SimpleQueue[tuple[_Worker, bytes | None]]"
    ) -> None:
        questions, replies = self._process.stdin, self._process.stdout
        assert questions and replies
        try:
            with questions, replies:
                for part in (b"%d" % len(parts), *parts):
                    _send(questions, part)
                while (number := self._numbers.get()) is not None:
                    _send(questions, b"%d" % number)
                    answers.put((self, _received(replies)))
        except (OSError, EOFError):
            answers.put((self, None))


def _send(pipe: IO[bytes], content: bytes) -> None:
    pipe.write(len(content).to_bytes(_LENGTH_BYTES))
    pipe.write(content)
    pipe.flush()


def _received(pipe: IO[bytes]) -> bytes:
    size = int.from_bytes(head := pipe.read(_LENGTH_BYTES))
    content = pipe.read(size)
    if len(head) + len(content) < _LENGTH_BYTES + size:
        raise EOFError
    return content


def _serve() -> None:
    """Until the pipes close, as they do if the parent crashes."""
    questions = sys.stdin.buffer
    with suppress(EOFError, BrokenPipeError), os.fdopen(os.dup(1), "wb") as replies, one_thread():
        os.dup2(2, 1)  # whatever a library prints must stay out of the replies
        replicate = replicator([_received(questions) for _ in range(int(_received(questions)))])
        while True:
            _send(replies, encoded(replicate(int(_received(questions)))))


if __name__ == "__main__":
    _serve()
