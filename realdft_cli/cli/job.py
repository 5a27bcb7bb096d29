"""The options that every command which reads signals has, as one value that runs the command."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial

from ..batch import folders, runner
from ..batch.destination import Output
from ..batch.inputs import Batch
from ..batch.joining import Join
from ..measure.options import Selection
from ..measure.source import Source, open_source
from ..model import Report
from ..readers.reading import Reading
from ..table import Table

Measure = Callable[[Source], Table]


@dataclass(frozen=True)
class Job:
    selection: Selection
    reading: Reading
    output: Output
    batch: Batch

    def run(
        self, measure: Measure, paths: tuple[str, ...], join: Join | None = None, also_read: tuple[str, ...] = ()
    ) -> None:
        make = partial(_measured, measure, self.reading, self.selection)
        suffixes = folders.RAW if self.reading.raw else folders.AUDIO
        runner.run(make, paths, suffixes, self.output, self.batch, join, also_read)


@contextmanager
def _measured(measure: Measure, reading: Reading, selection: Selection, path: str, report: Report) -> Iterator[Table]:
    with open_source(path, reading, selection, report) as source:
        yield measure(source)
