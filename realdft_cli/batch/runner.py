"""Running a command on one input or on many."""

import os
from collections.abc import Callable, Generator, Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..errors import Failure, OutOfMemory, SomeInputsFailed, WrongUsage, about, counted, unexpected
from ..model import Block, Kind, Level, Report, Scale, Table, ignore
from ..readers.reading import Reading
from ..readers.stream import STDIN, display_name
from ..views.messages import reporting, say
from ..writers.output import STDOUT, open_output
from . import inputs
from .emit import Output, Result, emit
from .inputs import Batch, Input

Make = Callable[[str, Report], AbstractContextManager[Result]]
"""Opens an input and gives its result. It must survive pickling, for workers that are not forked."""
Join = Callable[[Iterator[Table]], list[Table]]


class Kept(NamedTuple):
    """A table that has been read to its end, so that it can leave a worker."""

    kind: Kind
    names: list[str]
    blocks: list[Block]
    record: dict[str, Any]
    summary: list[str]
    scale: Scale | None


class Outcome(NamedTuple):
    said: list[tuple[Level, str]]
    kept: Kept | None = None
    error: str | None = None
    wants_memory: bool = False


def run(
    make: Make,
    paths: tuple[str, ...],
    reading: Reading,
    output: Output,
    batch: Batch,
    *,
    join: Join | None = None,
    suffixes: tuple[str, ...] = inputs.AUDIO,
) -> None:
    """`join` makes one output of many inputs' tables; without it they need --out-dir."""
    output = output.resolved(batch.out_dir)
    if batch.skip_existing and not batch.out_dir and output.path in (None, STDOUT):
        raise WrongUsage("--skip-existing needs --out-dir or -o")
    found, is_batch = inputs.list_inputs(paths, batch.files_from, inputs.RAW if reading.raw else suffixes)
    read = [each.path for each in found] + [batch.files_from] * bool(batch.files_from)
    if batch.out_dir:
        inputs.refuse_clashes(found, batch.out_dir, output.extension)
        inputs.refuse_overwriting(filter(None, read), (each.target(batch.out_dir, output.extension) for each in found))
        _into_directory(make, found, output, batch.out_dir, batch)
        return
    if is_batch and not join:
        raise WrongUsage("several inputs, or a directory, need --out-dir DIR")
    if output.path:
        inputs.refuse_overwriting(filter(None, read), [output.path])
        if batch.skip_existing and os.path.isfile(output.path):
            if not output.quiet:
                say("note", f"{output.path}: exists, so it was skipped")
            return
    if is_batch and join:
        _into_one(make, found, output, batch.jobs, join)
        return
    name = display_name(found[0].path)
    with about(name), reporting(name, output.quiet, _scrolls(output)) as report:
        _convert(make, found[0].path, output.path or STDOUT, output, report)


def show(table: Table, output: Output) -> None:
    """For a table that comes from no input."""
    output = output.resolved(None)
    with reporting("", output.quiet, _scrolls(output)) as report, open_output(output.path or STDOUT) as sink:
        emit([table], sink, output, report)


def _scrolls(output: Output) -> bool:
    """Whether data will be running down the terminal, where a progress bar would get in its way."""
    return output.path in (None, STDOUT) and output.format != "table" and os.isatty(1)


def _convert(make: Make, path: str, target: str, output: Output, report: Report) -> None:
    with np.errstate(all="ignore"), open_output(target) as sink, make(path, report) as result:
        emit([result], sink, output, report)


def _work(make: Make, output: Output, out_dir: str | None, each: Input) -> Outcome:
    """One input of a batch: into its file, or else kept."""
    said: list[tuple[Level, str]] = []
    report = Report(lambda level, message: said.append((level, message)))
    try:
        with about(display_name(each.path)):
            if each.problem:
                raise Failure(each.problem)
            if out_dir:
                target = each.target(out_dir, output.extension)
                with about(target):
                    os.makedirs(os.path.dirname(target), exist_ok=True)
                _convert(make, each.path, target, output, report)
                return Outcome(said)
            with np.errstate(all="ignore"), make(each.path, report) as table:
                assert isinstance(table, Table)
                blocks = list(table.blocks)
                return Outcome(
                    said, Kept(table.kind, table.names, blocks, table.record(), table.summary(), table.scale)
                )
    except Failure as failure:
        can_be_read_again = os.path.isfile(each.path)
        return Outcome(said, error=str(failure), wants_memory=isinstance(failure, OutOfMemory) and can_be_read_again)
    except Exception as error:
        return Outcome(said, error=f"{each.path}: {unexpected(error)}")


class _Tally:
    """Runs a batch, passes on what each input has to say, in order, and counts."""

    def __init__(self, output: Output) -> None:
        self._output = output
        self.done = self.failed = self.skipped = 0

    def outcomes(
        self, work: Callable[[Input], Outcome], found: list[Input], jobs: int | None, report: Report
    ) -> Generator[Outcome, None, None]:
        from .workers import in_order

        def died(each: Input, cause: str) -> Outcome:
            return Outcome([], error=f"{each.path}: its worker {cause}")

        results = in_order(
            work,
            found,
            jobs,
            died=died,
            wants_memory=lambda outcome: outcome.wants_memory,
            stays=lambda each: each.path == STDIN,
        )
        with closing(results):
            for each, outcome in zip(found, results, strict=True):
                for level, message in outcome.said:
                    if level != "note" or not self._output.quiet:
                        say(level, f"{display_name(each.path)}: {message}")
                if outcome.error:
                    say("error", outcome.error)
                self.failed += bool(outcome.error)
                self.done += not outcome.error
                report.progress(
                    f"{self.done + self.failed:,} of {len(found):,} files", (self.done + self.failed) / len(found)
                )
                yield outcome

    def close(self) -> None:
        parts = [f"{self.done:,} done", *[f"{self.skipped:,} skipped"] * bool(self.skipped), f"{self.failed:,} failed"]
        if self.failed or (not self._output.quiet and (self.skipped or os.isatty(2))):
            say("note", f"{counted(self.done + self.skipped + self.failed, 'file')}: {', '.join(parts)}")
        if self.failed:
            raise SomeInputsFailed


def _into_directory(make: Make, found: list[Input], output: Output, out_dir: str, batch: Batch) -> None:
    if os.path.isfile(out_dir):
        raise Failure("is a file; --out-dir takes a directory", out_dir)
    with about(out_dir):
        os.makedirs(out_dir, exist_ok=True)
    tally = _Tally(output)
    if batch.skip_existing:
        left = [each for each in found if each.problem or not os.path.isfile(each.target(out_dir, output.extension))]
        found, tally.skipped = left, len(found) - len(left)
    with reporting("", output.quiet, False) as report:
        for _ in tally.outcomes(partial(_work, make, output, out_dir), found, batch.jobs, report):
            pass
    tally.close()


def _into_one(make: Make, found: list[Input], output: Output, jobs: int | None, join: Join) -> None:
    tally = _Tally(output)

    def tables(outcomes: Iterator[Outcome]) -> Iterator[Table]:
        for kept in filter(None, (outcome.kept for outcome in outcomes)):
            yield Table(kept.kind, kept.names, kept.blocks, kept.record.copy, kept.summary.copy, scale=kept.scale)
        if tally.failed and not tally.done:  # An older output is worth more than an empty one.
            tally.close()

    with reporting("", output.quiet, _scrolls(output)) as report, open_output(output.path or STDOUT) as sink:
        outcomes = tally.outcomes(partial(_work, make, output, None), found, jobs, report)
        with closing(outcomes), np.errstate(all="ignore"):
            if not (joined := join(tables(outcomes))):
                raise Failure("the list of inputs is empty")
            emit(joined, sink, output, replace(report, progress=ignore))
    tally.close()
