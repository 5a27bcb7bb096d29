"""Work in a process of its own, whose crash or endless loop this one survives."""

import os
import pickle
import signal
from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from . import machine
from .parallel import may_fork, widen_pipe

T = TypeVar("T")
_PATIENCE = 5.0
"""Seconds of CPU time for a step of no size, such as an import. A slow disk or a busy machine uses none of them."""
_SECONDS_A_BYTE = 2e-6
"""The slowest sound work, Python's on many small records, takes about a tenth of this."""
_LONGEST_WAIT = 1e7  # Seconds. Some systems' timers take no more.
_is_isolated = False


class Crashed(Exception):
    """The process ended without a result."""


class Stalled(Exception):
    """The process was ended, since a step of its work took far longer than any of that size does."""


def next_step(size: int = 0) -> None:
    """Isolated work says so that it is getting on, and how many bytes it will go through before it says so again."""
    if _is_isolated:
        signal.setitimer(signal.ITIMER_PROF, min(_PATIENCE + _SECONDS_A_BYTE * size, _LONGEST_WAIT))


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
            error = cut
            has_delivered = False
        else:
            has_delivered = True
        finally:
            ended_by = _end(pid)
    if not has_delivered:
        raise (Stalled if ended_by == signal.SIGPROF else Crashed) from error
    if error:
        raise error
    return result


def _end(pid: int) -> int | None:
    """Returns the signal that the process died of, where that is known."""
    with suppress(ProcessLookupError, ChildProcessError):
        os.kill(pid, signal.SIGKILL)
        return -os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1])
    return None


def _deliver(work: Callable[[], object], descriptor: int) -> None:
    global _is_isolated
    try:
        _is_isolated = True
        signal.signal(signal.SIGPROF, signal.SIG_DFL)  # A handler in Python would never run in a compiled loop.
        next_step()
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)  # For a library's last words.
        machine.cap_at_free_memory()
        outcome: tuple[object, Exception | None]
        try:
            outcome = work(), None
        except Exception as error:
            outcome = None, error
        signal.setitimer(signal.ITIMER_PROF, 0)
        with open(descriptor, "wb") as pipe:
            pickle.dump(outcome, pipe, protocol=5)
    finally:
        os._exit(0)
