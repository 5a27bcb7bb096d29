"""Fuzz the readers. Not part of CI; needs `pip install atheris`.

    python tests/fuzz.py analyze|synthesize CORPUS_FOLDER -max_total_time=180 -timeout=10 -close_fd_mask=2

Any exception that would reach a user as a traceback is a finding, and so is an input that takes too long.
"""

import os
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["realdft_cli"]):
    import realdft_cli.cli.analyze
    import realdft_cli.cli.synthesize
    import realdft_cli.readers.audio.sndfile
    import realdft_cli.readers.audio.voc
    import realdft_cli.readers.meaning.timebase
    import realdft_cli.readers.spectra.saved
    import realdft_cli.readers.text.reader  # noqa: F401
    from realdft_cli.cli import group
    from realdft_cli.system import machine

OPTIONS = {
    "analyze": [
        [],
        ["--missing", "interpolate", "--uneven", "resample"],
        ["--missing", "drop", "--uneven", "spline", "--na", "-99"],
        ["--flatten"],
        ["--format", "table"],
        ["--start", "3"],
    ],
    "synthesize": [[], ["-n", "16", "-r", "100"], ["--format", "wav"], ["--format", "table"]],
}


def main():
    command = sys.argv.pop(1)
    machine.allow(cores=1, memory=32 << 20)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "input")

        def attempt(data):
            path.write_bytes(data)
            options = OPTIONS[command][len(data) % len(OPTIONS[command])]
            assert group.run([command, str(path), "-o", os.devnull, *options]) in (0, 1)

        atheris.Setup(sys.argv, attempt)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
