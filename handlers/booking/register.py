"""Which version of each trade stands, and in which netting set.

Every book keeps a whole register, since an amendment can move a trade between books. They see the same events in the
same order, and nothing here depends on the market, so they all accept and refuse the same ones.
"""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

import msgspec

from handlers.events.inputs import Trade
from handlers.stored.fingerprint import fingerprint
from handlers.stored.records import BookRecord, DefinedRecord, TradeRecord
from model_state.conventions.indices import IndexTable
from model_state.errors import InvalidError
from model_state.products import Product, Swap

MOST_AWAITING_THEIR_SET = 250_000


class Register:
    def __init__(self, indices: IndexTable) -> None:
        self.indices = indices
        self.trades: dict[str, TradeRecord] = {}
        self._defined: set[str] = set()
        self._awaiting: Counter[str] = Counter()  # The live trades of each set that is not defined.
        self._all_awaiting = 0

    def restore(self, stored: Iterable[BookRecord]) -> None:
        for record in stored:
            if isinstance(record, DefinedRecord):
                self.define(record.id)
            elif isinstance(record, TradeRecord):
                self._put(record)

    def define(self, netting_set: str) -> DefinedRecord | None:
        """The record to store, if the set is new."""
        if netting_set in self._defined:
            return None
        self._defined.add(netting_set)
        self._all_awaiting -= self._awaiting.pop(netting_set, 0)
        return DefinedRecord(id=netting_set)

    def enter(self, event: Trade, *, keep_event: bool) -> TradeRecord | None:
        """The record to store, or None if the event changes nothing. Raises `InvalidError` to refuse it."""
        vetted = _vetted(event)
        last, digest, cancelled = self.trades.get(event.id), vetted.digest, event.action == "cancel"
        if last and event.version <= last.version:  # Kafka may deliver a record twice.
            if event.version == last.version and digest != last.digest:
                change = "cancel it" if cancelled else "change it"
                raise InvalidError(
                    f"version: {event.id} is already at version {last.version}, with other terms; "
                    f"send version {last.version + 1} to {change}"
                )
            return None
        if event.product and not cancelled:
            if vetted.passed_on is not self.indices:
                self.check(event.product, "product")
                vetted.passed_on = self.indices
            self._require_room(event.netting_set, last)
        # A cancellation that overtakes its trade is remembered, so that the trade never counts.
        record = TradeRecord(
            id=event.id,
            version=event.version,
            netting_set=event.netting_set,
            digest=digest,
            cancelled=cancelled,
            event=event if keep_event and not cancelled else None,
        )
        self._put(record)
        return record

    def check(self, product: Product, field: str) -> None:
        try:
            product.check(self.indices) if isinstance(product, Swap) else product.cash_flows(self.indices)
        except InvalidError as error:
            raise InvalidError(f"{field}.{error}") from None

    def _require_room(self, netting_set: str, last: TradeRecord | None) -> None:
        adds_one = netting_set not in self._defined and not (last and self._awaits(last))
        if adds_one and self._all_awaiting >= MOST_AWAITING_THEIR_SET:
            raise InvalidError(
                f"netting_set: {netting_set} has not been defined, and the limit of {MOST_AWAITING_THEIR_SET:,} trades "
                "are already pending for that reason; send the netting_set events, then this trade again"
            )

    def _put(self, record: TradeRecord) -> None:
        for each, change in (self.trades.get(record.id), -1), (record, 1):
            if each and self._awaits(each):
                self._awaiting[each.netting_set] += change
                self._all_awaiting += change
        self.trades[record.id] = record

    def _awaits(self, record: TradeRecord) -> bool:
        return not record.cancelled and record.netting_set not in self._defined


@dataclass(slots=True)
class _Vetted:
    event: Trade
    digest: str
    passed_on: IndexTable | None = None


_latest: _Vetted | None = None


def _vetted(event: Trade) -> _Vetted:
    """A process gives an event to each of its books in turn, and only the first pays for the digest and the check."""
    global _latest
    if (vetted := _latest) is None or vetted.event is not event:
        vetted = _latest = _Vetted(event, _digest(event))
    return vetted


def _digest(event: Trade) -> str:
    """Of what the event leaves on the book. A `new` and an `amend` with the same terms are the same."""
    if event.action == "cancel":
        return fingerprint(None)
    return fingerprint(event if event.action == "new" else msgspec.structs.replace(event, action="new"))
