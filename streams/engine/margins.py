"""Keeping MVA up to date between other calculations, one netting set after another."""

import time
from collections import deque
from collections.abc import Callable, Sequence

from handlers.booking.margin import Margin
from streams.engine.shard import Shard
from streams.engine.sliced import Sliced

SLICE_SECONDS = 0.004

# When each step of the other work is long, a slice is this share of it, so that MVA still gets done.
BUSY_SHARE = 0.1


class MarginRound:
    def __init__(self, shards: Sequence[Shard], on_news: Callable[[], None]) -> None:
        self._shards, self._on_news = shards, on_news
        self._due: deque[tuple[Shard, str]] = deque()
        self._work: Sliced[Margin] | None = None
        self._paused_at = 0.0

    def step(self) -> bool:
        """One slice. False if every MVA is up to date."""
        if not self._due:
            self._due += ((shard, name) for shard in self._shards for name in shard.book.lagging_margins())
        if not self._due:
            return False
        shard, name = self._due[0]
        waited = time.monotonic() - self._paused_at if self._work else 0.0
        self._work = self._work or Sliced(shard.book.margin_work(name))
        margin, self._paused_at = self._work.resume(max(SLICE_SECONDS, BUSY_SHARE * waited)), time.monotonic()
        if margin:
            shard.book.take_margin(name, margin)
            self._due.popleft()
            self._work = None
            self._on_news()
        return True

    def close(self) -> None:
        if self._work:
            self._work.abandon()
