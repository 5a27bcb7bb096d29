"""The program's entry: what must happen before NumPy is imported."""

import gc
import os
import sys


def main() -> None:
    # No work here gains from BLAS threads. Idle ones spin on a core at start-up and reserve address space.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(100_000)  # Imports and parsing make many objects and hardly a cycle.
    try:
        from .cli import run

        status = run()
    except KeyboardInterrupt:
        status = 130
    gc.freeze()  # Spares the interpreter a last collection.
    sys.exit(status)


if __name__ == "__main__":
    main()
