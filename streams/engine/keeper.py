"""What the owner of partition 0 does for the whole deployment.

It speaks for the market: publishes its rejections, warnings and calibration, and stores its snapshots. It
publishes what spans partitions: roll-ups, and the ranking of a what-if. All that commits with its partition. It also
trims the logs.
"""

import time

from streams.engine.gathering import Gathering
from streams.engine.logs import Entry
from streams.engine.market_replica import SNAPSHOT_KEY, MarketReplica
from streams.engine.settings import EngineSettings
from streams.engine.shard import Shard
from streams.engine.trimming import Trimming
from streams.kafka.reading import read_compacted, read_log
from streams.kafka.records import Record

KEEPER = 0

# A market with years of fixings takes a while to write.
SNAPSHOT_SHARE_OF_TIME = 0.02


class Keeper:
    def __init__(self, settings: EngineSettings, shard: Shard, market: MarketReplica) -> None:
        cluster, topics = settings.cluster, settings.topics
        self.shard, self._market, self._topics = shard, market, topics
        self._snapshot_offset, self._snapshot_due = -1, 0.0
        (stored,) = read_compacted(cluster, [(topics.market_state, 0)]).values()
        if market.last_notice > shard.market_reported:
            # This worker passed them while it was not the keeper. The last snapshot is from before the first of them.
            replay = MarketReplica(settings.model, stored.get(SNAPSHOT_KEY))
            for message in read_log(cluster, topics.market_log, replay.offset, market.last_notice):
                shard.report_market(replay.apply(Entry.of(message)), replay.offset)
        self.gathering = Gathering(cluster, topics, stored)
        self._trimming = Trimming(cluster, topics, settings.partitions)

    def store_snapshot(self, now: float) -> None:
        """If the market has moved. It commits with the notices of the events in it, which nobody will apply again."""
        if self._market.offset != self._snapshot_offset and now >= self._snapshot_due:
            self._snapshot_offset, started = self._market.offset, time.monotonic()
            self.shard.store(Record(self._topics.market_state, self._market.snapshot(), SNAPSHOT_KEY.encode(), 0))
            self._snapshot_due = started + (time.monotonic() - started) / SNAPSHOT_SHARE_OF_TIME

    def close(self) -> None:
        self._trimming.close()
        self.gathering.close()
