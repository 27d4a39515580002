"""A worker's copy of the market. Every worker applies the same events in the same order, and so has the same one."""

from handlers.events.inputs import Fixings, Market
from handlers.events.outputs import Caution, Rejected
from handlers.market.feed import MarketFeed
from handlers.settings.model_file import ModelSettings
from model_state.devices.device import Device
from model_state.errors import InvalidError
from streams.engine.agreement import replaces
from streams.engine.checkpoints import MarketCheckpoint, ModelClaim, dump, load
from streams.engine.logs import Entry
from streams.errors import CannotRunError
from streams.kafka.origins import SeenOrigins
from streams.kafka.records import with_source

SNAPSHOT_KEY = "market"


class MarketReplica:
    def __init__(self, settings: ModelSettings, stored: bytes | None, device: Device | None = None) -> None:
        self.feed, self.offset, self._seen = MarketFeed(settings, device), 0, SeenOrigins()
        self.first_claim: ModelClaim | None = None
        self.claim: ModelClaim | None = None
        """The one that stands."""
        self.time: float | None = None
        """Kafka's timestamp on the last event."""
        self.last_notice = 0
        """The offset after the last event that had a rejection or a warning."""
        if stored is not None:
            checkpoint = load(stored, MarketCheckpoint)
            self.offset, self._seen = checkpoint.offset, checkpoint.seen
            self.first_claim, self.claim, self.time = checkpoint.first_claim, checkpoint.claim, checkpoint.time
            try:
                self.feed = MarketFeed.restore(settings, checkpoint.snapshot, device)
            except InvalidError as error:
                raise CannotRunError(f"the stored market does not fit this model file: {error}") from error

    def apply(self, entry: Entry) -> list[Rejected | Caution]:
        event, raw, origin, self.offset = entry
        notices: list[Rejected | Caution] = []
        if isinstance(event, ModelClaim):
            self._on_claim(event)
        elif self._seen.admit(origin):
            if isinstance(event, Market | Fixings):
                notices, self.time = self.feed.apply(event, raw), origin.timestamp if origin else self.time
            elif isinstance(event, Rejected):
                notices = [event]
        self.last_notice = self.offset if notices else self.last_notice
        return [with_source(each, raw, origin) for each in notices]

    def snapshot(self) -> bytes:
        market = self.feed.snapshot()
        return dump(
            MarketCheckpoint(
                offset=self.offset,
                seen=self._seen,
                first_claim=self.first_claim,
                claim=self.claim,
                time=self.time,
                snapshot=market,
            )
        )

    def _on_claim(self, claim: ModelClaim) -> None:
        if replaces(claim, self.claim):
            if self.claim and self.claim.fingerprint != claim.fingerprint:
                self.feed.fit_afresh()
            self.first_claim, self.claim = self.first_claim or claim, claim
