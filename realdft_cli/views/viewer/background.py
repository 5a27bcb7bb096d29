"""Slow work on a thread, with its latest results kept, so that a key never waits for a transform."""

import threading
from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

_MOST_KEPT = 8


class Background:
    def __init__(self, on_done: Callable[[], None]) -> None:
        self._on_done = on_done
        self._results: dict[Hashable, Any] = {}
        self._wanted: dict[Hashable, Callable[[], Any]] = {}
        self._changed = threading.Condition()
        self._has_thread = True
        try:
            threading.Thread(target=self._work, daemon=True).start()
        except RuntimeError:
            self._has_thread = False

    def get(self, key: Hashable, make: Callable[[], Any], *, wait: bool = False) -> Any:
        """The result, or None until there is one. What `make` raised is raised here."""
        if key not in self._results and (wait or not self._has_thread):
            self._keep(key, _outcome(make))
        with self._changed:
            if key not in self._results:
                self._wanted.pop(key, None)
                self._wanted[key] = make  # The last is done first.
                self._changed.notify()
                return None
            result = self._results[key] = self._results.pop(key)
        if isinstance(result, Exception):
            raise result
        return result

    def foresee(self, key: Hashable, make: Callable[[], Any]) -> None:
        """Have it ready, once nothing else is wanted."""
        with self._changed:
            if key not in self._results and key not in self._wanted:
                self._wanted = {key: make, **self._wanted}
                self._changed.notify()

    def _keep(self, key: Hashable, result: Any) -> None:
        with self._changed:
            self._results[key] = result
            self._wanted.pop(key, None)
            while len(self._results) > _MOST_KEPT:
                del self._results[next(iter(self._results))]

    def _work(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._wanted)
                key, make = next(reversed(self._wanted.items()))
            self._keep(key, _outcome(make))
            self._on_done()


def _outcome(make: Callable[[], Any]) -> Any:
    try:
        with np.errstate(all="ignore"):
            return make()
    except Exception as error:
        return error
