"""How soon `realdft view` opens and answers, and how often it redraws a live pipe, through a pseudo-terminal."""

import os
import pty
import select
import statistics
import subprocess
import termios
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import pairwise
from pathlib import Path

SIZE = 45, 140
KEYS = ["\x1b[C", "+", "n", "l", "-", "w", "\t", "\x1b[D", "+", "\t", "\x1b[C", "+", "\t", "\x1b[C", "+", "\t", "0"]
WAV_HEADER, BYTES_A_SECOND = 44, 2 * 44100


@contextmanager
def viewer(command: list[str], stdin: int | None = None) -> Iterator[tuple[int, subprocess.Popen]]:
    terminal, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, SIZE)
    env = os.environ | {"TERM": "xterm-256color", "LC_ALL": "C.UTF-8"}
    process = subprocess.Popen(command, stdin=theirs if stdin is None else stdin, stdout=theirs, stderr=theirs, env=env)
    try:
        yield terminal, process
    finally:
        process.kill()
        process.wait()
        os.close(terminal)
        os.close(theirs)


def read_for(terminal: int, seconds: float) -> list[float]:
    """When each piece of output came."""
    times, end = [], time.perf_counter() + seconds
    while (left := end - time.perf_counter()) > 0 and select.select([terminal], [], [], left)[0]:
        os.read(terminal, 1 << 20)
        times.append(time.perf_counter())
    return times


def wait_for(terminal: int, text: bytes) -> None:
    seen = b""
    while text not in seen:
        seen += os.read(terminal, 1 << 20)


def on_a_file(realdft: str, path: str) -> tuple[float, float, float]:
    """Seconds to the first screen, and the median and the longest from a key to the answer's first byte."""
    began = time.perf_counter()
    with viewer([realdft, "view", path]) as (terminal, _):
        wait_for(terminal, b"quit")
        opening, answers = time.perf_counter() - began, []
        read_for(terminal, 0.3)
        for key in KEYS:
            began = time.perf_counter()
            os.write(terminal, key.encode())
            answers.append(read_for(terminal, 0.4)[0] - began)
    return opening, statistics.median(answers), max(answers)


def on_a_pipe(realdft: str, path: str, keys: str) -> float:
    """Screens a second, while a WAV's samples come in real time."""
    data = Path(path).read_bytes()[WAV_HEADER:]
    with viewer([realdft, "view", "--raw", "s16le", "-r", "44100"], subprocess.PIPE) as (terminal, process):

        def speak() -> None:
            began, piece = time.perf_counter(), BYTES_A_SECOND // 100
            with suppress(OSError):
                for first in range(0, len(data), piece):
                    time.sleep(max(0, began + first / BYTES_A_SECOND - time.perf_counter()))
                    os.write(process.stdin.fileno(), data[first : first + piece])

        threading.Thread(target=speak, daemon=True).start()
        wait_for(terminal, b"quit")
        os.write(terminal, keys.encode())
        read_for(terminal, 3)
        times = read_for(terminal, 4)
    return sum(later - earlier > 0.015 for earlier, later in pairwise(times)) / 4
