"""Calling the libraries that read other formats, so that a damaged file gets one line, whatever they do with it."""

import errno
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib.util import find_spec
from typing import TypeVar

from ..errors import Failure
from ..model import Level, Report
from ..system.isolation import Crashed, Stalled, isolated

T = TypeVar("T")
_LONGEST_CAUSE = 100


def require_library(module: str, format: str) -> None:
    if not find_spec(module):
        raise Failure(
            f"is {format}, which needs {module}: `pip install {module}`, "
            "or `pip install '.[formats]'` in realdft's folder"
        )


@contextmanager
def damage_reported(noun: str) -> Iterator[None]:
    """Libraries raise dozens of kinds of error on a damaged file. One that is written in Rust may also panic."""
    try:
        yield
    except (Failure, MemoryError, KeyboardInterrupt, SystemExit, GeneratorExit):
        raise
    except BaseException as error:
        if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.ENOMEM):
            raise
        cause = " ".join(str(error).split())[:_LONGEST_CAUSE] or type(error).__name__
        raise Failure(f"the {noun} is damaged or cut short ({cause})") from error


def guarded(work: Callable[[Report], T], noun: str, report: Report) -> T:
    """For compiled code, which may crash or loop on a damaged file, or take all the memory that the file tells it to.

    `work` calls `next_step` before each step that may rightly take long.
    """

    def attempt() -> tuple[T | Failure, list[tuple[Level, str]], list[str]]:
        said: list[tuple[Level, str]] = []
        own = Report(lambda level, message: said.append((level, message)))
        try:
            with damage_reported(noun):
                return work(own), said, own.facts
        except Failure as failure:  # What was said before may explain it.
            return failure, said, own.facts

    try:
        result, said, facts = isolated(attempt)
    except Crashed as error:
        raise Failure(f"the {noun} is damaged, or needs more memory than there is: reading it crashed") from error
    except Stalled as error:
        raise Failure(f"the {noun} is damaged: reading it made no progress, and was ended") from error
    for level, message in said:
        report.say(level, message)
    report.facts.extend(facts)
    if isinstance(result, Failure):
        raise result
    return result
