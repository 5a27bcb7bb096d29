"""Two ordered maps that spread one input's work over the cores. Each gives what `map` would."""

import os
import pickle
import signal
import sys
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from typing import IO, TYPE_CHECKING, TypeVar

from . import machine

if TYPE_CHECKING:
    from concurrent.futures import ThreadPoolExecutor

T = TypeVar("T")
R = TypeVar("R")

_MOST_WORKERS = 4  # Past this, reading and writing set the pace, and more workers only take memory.
_WORTH_A_FORK = 8  # Blocks of text. Fewer are done before a helper has started.
_may_fork = ContextVar("may_fork", default=False)


@contextmanager
def forks_allowed() -> Iterator[None]:
    """The command may fork. A library may not: the process is its caller's, threads and all."""
    token = _may_fork.set(True)
    try:
        yield
    finally:
        _may_fork.reset(token)


def may_fork() -> bool:
    return _may_fork.get() and can_fork()


def can_fork() -> bool:
    """Elsewhere it is absent, or unsafe."""
    return sys.platform == "linux" and hasattr(os, "fork")


def workers() -> int:
    # A thread reserves some 70 MiB of address space, which `ulimit -v` counts although it is never used.
    return 1 if machine.address_space_is_capped() else min(machine.cores(), _MOST_WORKERS)


def threaded_map(function: Callable[[T], R], items: Iterable[T]) -> Iterator[R]:
    """For NumPy's work, which releases the GIL. Only a few items are under way at a time."""
    count = workers()
    if count == 1:
        yield from map(function, items)
        return
    from concurrent.futures import Future, ThreadPoolExecutor

    with ThreadPoolExecutor(count) as pool:
        if not _started(pool, count):
            yield from map(function, items)
            return
        pending: deque[Future[R]] = deque()
        for item in items:
            pending.append(pool.submit(function, item))
            if len(pending) > 2 * count:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()


def _started(pool: "ThreadPoolExecutor", count: int) -> bool:
    """Start all of a pool's threads now, where a limit on processes may refuse them, and not amid the work."""
    import threading

    go = threading.Event()
    try:
        for _ in range(count):
            pool.submit(go.wait)
    except RuntimeError:
        return False
    finally:
        go.set()
    return True


def forked_map(function: Callable[[int], R], count: int) -> Iterator[R]:
    """`function` of 0 .. count - 1, for work on text, which holds the GIL.

    Forked helpers take turns with this process. Whatever a helper does not deliver, because it failed, died or
    could not be forked, is computed here, so errors are raised here and in order.
    """
    turns = workers() if may_fork() and count >= _WORTH_A_FORK else 1
    helpers: dict[int, tuple[int, IO[bytes]]] = {}
    try:
        with suppress(OSError):
            for turn in range(1, turns):
                helpers[turn] = _fork(function, range(turn, count, turns), [pipe for _, pipe in helpers.values()])
        for index in range(count):
            try:
                result = pickle.load(helpers[index % turns][1])
            except (KeyError, EOFError, pickle.UnpicklingError):
                result = function(index)
            yield result
    finally:
        for pid, pipe in helpers.values():
            pipe.close()
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)


def _fork(function: Callable[[int], R], indexes: range, inherited: list[IO[bytes]]) -> tuple[int, IO[bytes]]:
    reading, writing = os.pipe()
    widen_pipe(writing)
    if pid := os.fork():
        os.close(writing)
        return pid, open(reading, "rb")
    try:
        for descriptor in (reading, *(pipe.fileno() for pipe in inherited)):
            os.close(descriptor)
        with open(writing, "wb") as pipe:
            for index in indexes:
                pickle.dump(function(index), pipe, protocol=5)
                pipe.flush()
    finally:
        os._exit(0)


def widen_pipe(descriptor: int) -> None:
    """Let a pipe hold a whole block, so that its two ends need not wait for each other."""
    if sys.platform == "linux":
        import fcntl

        with suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_SETPIPE_SZ, 1 << 20)
