"""Work in a process of its own, whose crash this one survives."""

import os
import pickle
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from . import machine
from .parallel import may_fork, widen_pipe

T = TypeVar("T")


class Crashed(Exception):
    """The process ended without a result."""


def isolated(work: Callable[[], T]) -> T:
    """What `work` returns or raises, which must survive pickling. Where there is no forking, it runs here."""
    if not may_fork():
        return work()
    reading, writing = os.pipe()
    with open(reading, "rb") as pipe:
        try:
            widen_pipe(writing)
            if not (pid := os.fork()):
                _deliver(work, writing)
        except OSError:
            return work()
        finally:
            os.close(writing)
        try:
            result: T
            result, error = pickle.load(pipe)
        except (EOFError, pickle.UnpicklingError) as cut:
            raise Crashed from cut
        finally:
            with suppress(ProcessLookupError, ChildProcessError):
                os.kill(pid, signal.SIGKILL)
                os.waitpid(pid, 0)
    if error:
        raise error
    return result


def _deliver(work: Callable[[], object], descriptor: int) -> None:
    try:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # For a library's last words.
        machine.cap_at_free_memory()
        outcome: tuple[object, Exception | None]
        try:
            outcome = work(), None
        except Exception as error:
            outcome = None, error
        with open(descriptor, "wb") as pipe:
            pickle.dump(outcome, pipe, protocol=5)
    finally:
        os._exit(0)
