"""The program's entry: what must happen before NumPy is imported."""

import atexit
import gc
import os
import signal
import sys

from .errors import unexpected


def main() -> None:
    # This runs after all else that is to be done at exit, and spares the interpreter taking each module apart.
    ended: list[int] = []
    atexit.register(lambda: ended and os._exit(ended[0]))
    # No work here gains from BLAS threads. Idle ones spin on a core at start-up and reserve address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # Imports and parsing make many objects and hardly a cycle.
    # Once glibc has freed a block this large, it keeps smaller ones for reuse rather than return their pages each time.
    bytes(8 << 20)
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))  # So that drafts of files are removed.
    if sys.stderr is None:  # Or a file would get its number, and with it what libraries print.
        os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    try:
        from .cli.group import run

        status = run(sys.argv[1:])
    except KeyboardInterrupt:
        status = 130
    except Exception as error:
        print(f"realdft: error: {unexpected(error)}", file=sys.stderr)
        status = 1
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    # Data is never buffered. Help text that a closed pipe refused is, and Python would complain of it on the way out.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    ended.append(status)
    sys.exit(status)


if __name__ == "__main__":
    main()
