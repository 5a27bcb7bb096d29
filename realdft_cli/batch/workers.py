"""Worker processes for a batch.

The standard pools do not serve: one dead worker breaks the whole of `ProcessPoolExecutor` and hangs `Pool`, and
neither can hold work back for want of memory.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, Generic, TypeVar

from ..system import machine

T = TypeVar("T")
R = TypeVar("R")
_AHEAD = 16  # Results that may wait, for each worker, behind a slow one.
_QUEUED = 2  # Tasks that a worker holds, so that it never waits for the next.


class _Worker(Generic[T]):
    def __init__(self, work: Callable[[T], object], siblings: list["_Worker[T]"]) -> None:
        forks = sys.platform == "linux" and hasattr(os, "fork")
        context: Any = multiprocessing.get_context("fork" if forks else "spawn")
        self.pipe, theirs = context.Pipe()
        self.tasks: deque[int] = deque()
        inherited = [self.pipe, *(sibling.pipe for sibling in siblings)] if forks else []
        self.process = context.Process(target=_serve, args=(work, theirs, inherited), daemon=True)
        self.process.start()
        theirs.close()

    def give(self, index: int, item: T, allowance: tuple[int, int]) -> None:
        self.tasks.append(index)
        with suppress(OSError):  # A dead worker is noticed when its answer is awaited.
            self.pipe.send((item, allowance))

    def stop(self) -> int | None:
        """End the process, and return its exit code."""
        self.pipe.close()
        if self.tasks:
            self.process.terminate()
        self.process.join(1)
        self.process.kill()
        self.process.join()
        code: int | None = self.process.exitcode
        return code


def _serve(work: Callable[[T], object], pipe: Connection, inherited: list[Connection]) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is the parent's to handle.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    for other in inherited:
        other.close()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        while True:
            item, allowance = pipe.recv()
            machine.allow(*allowance)
            pipe.send(work(item))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os.kill(os.getpid(), signal.SIGTERM)


def in_order(
    work: Callable[[T], R],
    items: Sequence[T],
    jobs: int | None,
    *,
    died: Callable[[T, str], R],
    wants_memory: Callable[[R], bool],
    stays: Callable[[T], bool],
) -> Generator[R, None, None]:
    """Yield `work` of each item, in order.

    Each worker may use an equal share of the memory. An item whose result `wants_memory` is done again alone, with
    all of it. One whose worker dies gets the result of `died`, and one that `stays` is done in this process.
    """
    count = min(jobs or machine.cores(), len(items))
    alone = machine.cores(), machine.free_memory()
    shared = max(1, alone[0] // max(1, count)), alone[1] // max(1, count)
    workers: list[_Worker[T]] = []
    results: dict[int, R] = {}
    again: deque[int] = deque()
    greedy: deque[int] = deque()
    solo = None
    given = 0

    def hand_out(limit: int) -> None:
        nonlocal given, solo
        while True:
            busy = any(worker.tasks for worker in workers)
            if (busy and (greedy or solo is not None)) or not (greedy or again or given < limit):
                return
            if len(workers) < count and all(worker.tasks for worker in workers):
                workers.append(_Worker(work, workers))
            worker = min(workers, key=lambda worker: len(worker.tasks))
            if len(worker.tasks) >= (_QUEUED if len(items) - given > _QUEUED * count else 1):
                return
            solo = greedy.popleft() if greedy else None
            if solo is not None:
                worker.give(solo, items[solo], alone)
                continue
            index, given = (again.popleft(), given) if again else (given, given + 1)
            if stays(items[index]):
                results[index] = work(items[index])
            else:
                worker.give(index, items[index], shared)

    def collect(worker: _Worker[T]) -> None:
        index = worker.tasks[0]
        try:
            result = worker.pipe.recv()
        except (EOFError, OSError):
            code = worker.stop() or 0
            workers.remove(worker)
            results[index] = died(
                items[index], f"was killed by signal {-code}" if code < 0 else f"died with status {code}"
            )
            again.extend(list(worker.tasks)[1:])
            return
        worker.tasks.popleft()
        if wants_memory(result) and count > 1 and index != solo:
            greedy.append(index)
        else:
            results[index] = result

    try:
        for index in range(len(items)):
            while index not in results:
                hand_out(min(len(items), index + _AHEAD * count))
                if index not in results:
                    ready = wait([worker.pipe for worker in workers if worker.tasks])
                    for worker in [worker for worker in workers if worker.pipe in ready]:
                        collect(worker)
            yield results.pop(index)
    finally:
        for worker in workers:
            worker.pipe.close()
        for worker in workers:
            worker.stop()
