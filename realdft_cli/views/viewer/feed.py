"""The samples that the viewer shows: all of a file's, or the latest of a pipe's."""

import itertools
import math
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import NamedTuple

import numpy as np

from ...dsp.dft.lengths import next_power_of_two
from ...errors import Failure
from ...measure.common import limits
from ...measure.common.source import Source
from ...model import Floats
from ...options.values import Size
from ...table import Channel

_WORKING_COPIES = 12  # Of one channel: its spectra under a few windows, and what `peaks` needs.
_FRAMES_KEPT = 32
_FRAMES_A_SECOND, _SHORTEST_FRAME, _LONGEST_FRAME = 10, 256, 4096
_FILE_SPEED, _SHORTEST_WAIT, _LONGEST_WAIT = 20, 0.3, 2.0  # Times real time, and seconds. See `Feed.of_a_pipe`.
_POLL, _PATIENCE = 0.02, 2.0  # Seconds.

Opener = Callable[[], AbstractContextManager[Source]]


class About(NamedTuple):
    name: str
    rate: float | None
    channels: list[Channel]
    start: int


class Feed:
    def __init__(self) -> None:
        self.about = About("", None, [], 0)
        self.live_frame = 0
        """The length of a frame. 0 where the samples are all there."""
        self.count = 0
        self.has_ended = self.is_text = False
        self.failure: BaseException | None = None
        self._blocks: deque[Floats] = deque()
        self._held, self._most_held = 0, math.inf
        self._lock = threading.Lock()

    @classmethod
    def of_a_file(cls, opener: Opener) -> "Feed":
        feed = cls()
        with opener() as source:
            copies = _WORKING_COPIES + len(source.channels)
            feed._begin(source)
            feed._add(source.whole(lambda n: limits.require_room_for_transform(n, n, channels=1, copies=copies)))
        return feed

    @classmethod
    def of_a_pipe(cls, opener: Opener, frame: Size | None, on_waiting: Callable[[], None]) -> "Feed":
        """A thread keeps reading it. One that soon ends, as from `cat`, is shown as a file is."""
        feed = cls()
        try:
            threading.Thread(target=feed._drain, args=(opener,), daemon=True).start()
        except RuntimeError as error:
            raise Failure("following a pipe needs a thread, and none can be started; save it as a file") from error
        for polls in itertools.count():
            if feed.count or feed.has_ended:
                break
            if polls == round(_PATIENCE / _POLL):
                on_waiting()
            time.sleep(_POLL)
        began, rate = time.monotonic(), feed.about.rate
        while not feed.has_ended and (waited := time.monotonic() - began) < _LONGEST_WAIT:
            if waited > _SHORTEST_WAIT and feed.count < _FILE_SPEED * waited * (rate or math.inf):
                break
            time.sleep(_POLL)
        if feed.failure:
            raise feed.failure
        if not feed.has_ended:
            usual = min(
                max(next_power_of_two(int((rate or 0) / _FRAMES_A_SECOND) + 1), _SHORTEST_FRAME), _LONGEST_FRAME
            )
            feed.live_frame = frame.samples(rate, "frame") if frame else usual
            feed._most_held = _FRAMES_KEPT * feed.live_frame
        return feed

    def latest(self) -> tuple[Floats, int]:
        """(channels, samples), and how many have come in all."""
        with self._lock:
            x = self._blocks[0] if len(self._blocks) == 1 else np.concatenate(self._blocks, axis=1)
            if self.live_frame:
                x = x[:, -int(self._most_held) :]
            self._blocks, self._held = deque([x]), x.shape[1]
            return x, self.count

    def _begin(self, source: Source) -> None:
        self.about = About(source.name, source.rate, source.channels, source.start)
        self.is_text = source.full_scale is None

    def _add(self, block: Floats) -> None:
        with self._lock:
            self._blocks.append(block)
            self._held, self.count = self._held + block.shape[1], self.count + block.shape[1]
            while self._held - self._blocks[0].shape[1] >= self._most_held:
                self._held -= self._blocks.popleft().shape[1]

    def _drain(self, opener: Opener) -> None:
        try:
            with np.errstate(all="ignore"), opener() as source:
                self._begin(source)
                for block in source.blocks(live=True):
                    self._add(block)
        except Exception as error:
            self.failure = error
        self.has_ended = True
