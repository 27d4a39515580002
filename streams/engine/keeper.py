"""What the owner of partition 0 does for the whole deployment.

It speaks for the market: publishes its rejections, warnings and calibration, and stores its snapshots. It also
publishes what spans partitions: roll-ups, and the ranking of a what-if. All of it commits with that partition.
"""

import math

from streams.engine.gathering import Gathering
from streams.engine.logs import Entry
from streams.engine.market_replica import SNAPSHOT_KEY, MarketReplica
from streams.engine.settings import EngineSettings
from streams.engine.shard import Shard
from streams.kafka.reading import read_compacted, read_log
from streams.kafka.records import Record

KEEPER = 0

# A successor replays at most this much of the market's log.
SNAPSHOT_SECONDS = 5.0


class Keeper:
    def __init__(self, settings: EngineSettings, shard: Shard, market: MarketReplica) -> None:
        cluster, topics = settings.cluster, settings.topics
        self.shard, self._market, self._topics = shard, market, topics
        self._snapshot_offset, self._snapshot_time = -1, -math.inf
        (stored,) = read_compacted(cluster, [(topics.market_state, 0)]).values()
        if market.last_notice > shard.market_reported:
            # This worker passed them while it was not the keeper. The last snapshot is from before the first of them.
            replay = MarketReplica(settings.model, stored.get(SNAPSHOT_KEY))
            for message in read_log(cluster, topics.market_log, replay.offset, market.last_notice):
                shard.report_market(replay.apply(Entry.of(message)), replay.offset)
        self.gathering = Gathering(cluster, topics, stored)

    def store_snapshot(self, now: float) -> None:
        """If the market has moved and one is due. It commits with the notices of the events in it."""
        if self._market.offset != self._snapshot_offset and now >= self._snapshot_time + SNAPSHOT_SECONDS:
            self._snapshot_offset, self._snapshot_time = self._market.offset, now
            self.shard.store(Record(self._topics.market_state, self._market.snapshot(), SNAPSHOT_KEY.encode(), 0))

    def close(self) -> None:
        self.gathering.close()
