"""An engine's state, as Prometheus metrics."""

import math
import time

from streams.engine.freshness import Freshness
from streams.engine.holdings import Holdings
from streams.kafka.topics import Topics
from streams.monitoring import metrics


class Gauges:
    def __init__(self, topics: Topics, held: Holdings, freshness: Freshness) -> None:
        self._topics, self._held, self._freshness = topics, held, freshness
        self._refits = held.market.feed.refits.total()
        # Read when they are scraped, so that they grow while the engine is stuck.
        metrics.MARKET_AGE.set_function(self._market_age)
        metrics.DELAY.set_function(self._delay)

    def update(self) -> None:
        held, (bookings_end, market_end) = self._held, self._freshness.log_ends
        offset, refits = held.bookings_offset, held.market.feed.refits.total()
        lags = {
            **self._freshness.input_lags,
            self._topics.bookings: 0 if offset is None else bookings_end - offset,
            self._topics.market_log: market_end - held.market.offset,
        }
        for topic, lag in lags.items():
            metrics.LAG.labels(topic).set(max(0, lag))
        metrics.REFITS.inc(refits - self._refits)
        self._refits = refits
        metrics.PARTITIONS.set(len(held.partitions))
        metrics.PENDING.set(sum(sum(shard.pending.values()) for shard in held.shards))
        metrics.FAULTY.set(sum(len(shard.faulty) for shard in held.shards))

    def _market_age(self) -> float:
        return math.inf if (last := self._held.market.time) is None else max(0.0, time.time() - last)

    def _delay(self) -> float:
        now, partitions = time.time(), list(self._held.partitions.values())
        return max((now - (each.current_to or each.taken_up) for each in partitions), default=0.0)
