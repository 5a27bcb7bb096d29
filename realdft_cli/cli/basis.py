"""`realdft basis`: the cosine and sine waves under the transform."""

from functools import partial

import click

from ..batch import runner
from ..batch.inputs import Batch
from ..errors import WrongUsage
from ..measure.basis import basis, taken_apart
from ..measure.options import Selection
from ..readers.reading import Reading
from . import options, params
from .job import Job


@click.command("basis", cls=options.Command, short_help="The cosine and sine waves under the transform.")
@click.argument("n", type=click.IntRange(1), required=False)
@click.option("-k", "chosen", type=params.BINS, help="Which waves, such as 0,2,10-12. Default: 0 to N//2.")
@click.option("--of", "signals", type=options.PATH, multiple=True, metavar="SIGNAL", help="Take one channel apart.")
@options.job(log=False)
def command(n: int | None, chosen: tuple[range, ...] | None, signals: tuple[str, ...], job: Job) -> None:
    """Show the basis functions c_k and s_k of N points, or a signal taken apart into them.

    With --of, each wave is multiplied by its weight; `sum` adds up the waves shown, and `x` is the signal.

    \b
    Examples:
      realdft basis 32
      realdft basis 32 -k 0,2,10-12 -o basis.png
      realdft basis --of sample_signals/sixteen_points.csv
    """
    has_signal = bool(signals) or job.batch.files_from is not None
    if has_signal == (n is not None):
        raise WrongUsage("give either N, as in `realdft basis 32`, or --of SIGNAL")
    if n is None:
        job.run(partial(taken_apart, chosen=chosen), signals)
    elif (job.selection, job.reading, job.batch) != (Selection(), Reading(), Batch()):
        raise WrongUsage("options that read or choose samples need --of SIGNAL, not N")
    else:
        runner.show(basis(n, chosen), job.output)
