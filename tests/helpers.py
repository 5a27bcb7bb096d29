"""What the tests share: running the program, and reading what it wrote with other people's readers."""

import io
import os
import re
import shutil
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest
import soundfile

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_signals"
PROGRAM = [sys.executable, "-m", "realdft_cli"]
# Without cached bytecode, each of hundreds of processes would compile the package again.
_NOT_PASSED_ON = "COLUMNS", "LINES", "NO_COLOR", "COLORTERM", "PYTHONDONTWRITEBYTECODE"
ENV = {name: value for name, value in os.environ.items() if name not in _NOT_PASSED_ON}
ENV |= {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}", "LC_ALL": "C.UTF-8"}

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")


def needs(*programs):
    return pytest.mark.skipif(not all(map(shutil.which, programs)), reason=f"needs {' and '.join(programs)}")


class Done(NamedTuple):
    status: int
    out: bytes
    err: str

    @property
    def table(self):
        assert self.status == 0, self.err
        return read_table(self.out)

    @property
    def text(self):
        assert self.status == 0, self.err
        return self.out.decode()

    def refused(self, *words, status=1):
        """Assert a short error that holds all of `words`, and no output."""
        assert (self.status, self.out) == (status, b""), self.err
        assert 1 <= len(self.err.splitlines()) <= 2, self.err
        for word in words:
            assert word in self.err


def read_table(data, delimiter=","):
    """By Python's own float(): some versions of pandas miss the last digit."""
    table = pd.read_csv(io.BytesIO(data), sep=delimiter)
    for name, cells in pd.read_csv(io.BytesIO(data), sep=delimiter, dtype=object).items():
        if table[name].dtype.kind == "f":
            table[name] = [float(cell) for cell in cells]
    return table


def shell(line, stdin=b"", **env):
    """A whole process, or several, through real pipes."""
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", line], input=stdin, capture_output=True, env=ENV | env, timeout=120
    )
    assert not re.search(b"Traceback|internal error", done.stderr), done.stderr.decode()
    return Done(done.returncode, done.stdout, done.stderr.decode())


def start(*arguments, **settings):
    pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
    return subprocess.Popen([*PROGRAM, *map(str, arguments)], env=ENV, **(pipes | settings))


def until(condition):
    """Wait for something that must happen. The limit only turns a hang into a failure."""
    deadline = time.monotonic() + 60
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.01)
    return result


def peak_mebibytes(line):
    """The most memory that any process of a shell line took."""
    measure = "import os, sys; _, status, usage = os.wait4(os.posix_spawnp('bash', ['bash', '-c', sys.argv[1]], "
    measure += "os.environ), 0); print(status, usage.ru_maxrss)"
    status, peak = subprocess.check_output([sys.executable, "-S", "-c", measure, line], env=ENV).split()
    assert status == b"0"
    return int(peak) / 1024


def noise(*shape, seed=0):
    return np.random.default_rng(seed).uniform(-0.9, 0.9, shape)


def cosine(n, cycles, amplitude=1.0, phase=0.0):
    return amplitude * np.cos(2 * np.pi * cycles * np.arange(n) / n + phase)


def write_wav(path, x, rate=8000, subtype="DOUBLE", **settings):
    soundfile.write(path, x, rate, subtype, **settings)
    return path


def write_pcm(path, n, channels=1, bits=16, rate=8000, seed=0):
    """Random integers over the whole range, both ends included. Returns them as (n, channels) floats."""
    top = 2 ** (bits - 1)
    integers = np.random.default_rng(seed).integers(-top, top, (n, channels))
    integers.flat[0], integers.flat[-1] = top - 1, -top
    soundfile.write(path, (integers << (32 - bits)).astype(np.int32), rate, "PCM_U8" if bits == 8 else f"PCM_{bits}")
    return integers / top


def read_wav(path):
    return soundfile.read(path, always_2d=True)[0]


def write_text(path, text, encoding="utf-8"):
    Path(path).write_bytes(text.encode(encoding))
    return path


def read_signal(path, **reading):
    """(samples by channel, the Signal, warnings), straight from the reader."""
    from realdft_cli.model import Report
    from realdft_cli.readers.paths import open_signal
    from realdft_cli.readers.reading import Reading
    from realdft_cli.views.messages import in_flags

    said = []
    with open_signal(
        str(path), Reading(**reading), Report(lambda _, message: said.append(in_flags(message)))
    ) as signal:
        return np.concatenate(list(signal.read(0)), axis=1), signal, said
