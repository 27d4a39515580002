"""Trade and netting_set events in; the results of the netting sets that this book owns out."""

from collections.abc import Callable, Iterable, Mapping
from hashlib import blake2b

import msgspec

from handlers import records
from handlers.events.decoding import reject
from handlers.events.inputs import NettingSet, Trade
from handlers.events.outputs import Booking, Output, Rejected
from handlers.market_feed import MarketFeed
from handlers.records import BookRecord, NettingSetRecord, TradeRecord
from handlers.report import Report
from model_state.errors import InvalidError
from model_state.netting_set import NettingSetState, calculate, prepare_credit


class Book:
    """Every book sees every trade, since an amendment can move one between books. It values only those it owns."""

    def __init__(self, feed: MarketFeed, owns: Callable[[str], bool] = lambda _: True) -> None:
        self.feed, self._owns = feed, owns
        self._trades: dict[str, TradeRecord] = {}
        self._sets: dict[str, NettingSetRecord] = {}
        self._states: dict[str, NettingSetState] = {}
        self._booked: dict[str, None] = {}  # An ordered set, as is the next.
        self._unallocated: dict[str, None] = {}
        self._unsaved: dict[str, BookRecord] = {}

    def apply(self, event: Trade | NettingSet, raw: bytes) -> list[Rejected]:
        """Changes the book, and values nothing."""
        if isinstance(event, NettingSet):
            self._on_netting_set(event)
            return []
        try:
            self._on_trade(event)
        except InvalidError as error:
            return [reject(str(error), raw)] if self._owns(event.netting_set) else []
        return []

    def names(self) -> list[str]:
        return sorted(self._sets)

    def state(self, name: str) -> NettingSetState:
        return self._states[name]

    def booked(self) -> list[str]:
        """The sets with bookings that no result reflects yet, longest waiting first."""
        return list(self._booked)

    def stale(self) -> list[str]:
        """The booked sets, then those that the market has overtaken."""
        if simulation := self.feed.simulation:
            prepare_credit(self._states.values(), simulation)
        rest = [name for name in self.names() if name not in self._booked]
        return self.booked() + [name for name in rest if simulation and not self._states[name].is_fresh(simulation)]

    def unallocated(self) -> list[str]:
        """The sets whose latest calculation came without an allocation."""
        return list(self._unallocated)

    def calculate(self, names: Iterable[str], *, allocate: bool, max_bytes: int = 900_000) -> list[Output]:
        names = list(names)
        if simulation := self.feed.simulation:
            calculate([self._states[name] for name in names], simulation, to_allocate=allocate)
        outputs: list[Output] = []
        for name in names:
            self._sets[name].seq += 1
            self._save(self._sets[name])
            self._booked.pop(name, None)
            report = Report(self._sets[name], self._states[name], self.feed)
            outputs += [report.xva(), report.exposure(), report.sensitivities()]
            if allocate:
                outputs += report.allocation(self._desk, max_bytes)
                self._unallocated.pop(name, None)
            else:
                self._unallocated[name] = None
        return outputs

    def changes(self) -> dict[str, bytes]:
        """The records to store since the last call, by key."""
        unsaved, self._unsaved = self._unsaved, {}
        return {key: records.write(record) for key, record in unsaved.items()}

    def restore(self, stored: Mapping[str, bytes]) -> None:
        """Fills an empty book from the latest record under each key. Every set is then due a calculation."""
        for record in map(records.read_book_record, stored.values()):
            if isinstance(record, NettingSetRecord):
                self._state(record.id).counterparty = record.counterparty
                self._sets[record.id], self._booked[record.id] = record, None
            else:
                self._trades[record.id] = record
                if record.event and record.event.product:
                    self._state(record.netting_set).portfolio.put(record.id, record.event.product)

    def _on_netting_set(self, event: NettingSet) -> None:
        if self._owns(event.id) and self._state(event.id).counterparty != event.counterparty:
            self._states[event.id].counterparty = self._sets[event.id].counterparty = event.counterparty
            self._note_booking(event.id)

    def _on_trade(self, event: Trade) -> None:
        last, digest, cancelled = self._trades.get(event.id), _digest(event), event.action == "cancel"
        if last and event.version <= last.version:  # Kafka may deliver a record twice.
            if event.version == last.version and digest != last.digest:
                change = "cancel it" if cancelled else "change it"
                raise InvalidError(
                    f"version: {event.id} is already at version {last.version}, with other terms; "
                    f"send version {last.version + 1} to {change}"
                )
            return
        product = None if cancelled else event.product
        if product:
            try:
                product.cash_flows(self.feed.settings.index_table)
            except InvalidError as error:
                raise InvalidError(f"product.{error}") from None

        # A cancellation that overtakes its trade is remembered, so that the trade never counts.
        booking, owned = Booking(event.id, event.version), product is not None and self._owns(event.netting_set)
        if last and last.event and not (owned and last.netting_set == event.netting_set):
            self._states[last.netting_set].portfolio.remove(event.id)
            self._note_booking(last.netting_set, booking)
        if product and owned:
            self._state(event.netting_set).portfolio.put(event.id, product)
            self._note_booking(event.netting_set, booking)
        self._trades[event.id] = TradeRecord(
            id=event.id,
            version=event.version,
            netting_set=event.netting_set,
            digest=digest,
            event=event if owned else None,
        )
        self._save(self._trades[event.id])

    def _state(self, name: str) -> NettingSetState:
        if name not in self._states:
            self._states[name], self._sets[name] = NettingSetState(), NettingSetRecord(id=name)
        return self._states[name]

    def _note_booking(self, name: str, booking: Booking | None = None) -> None:
        record = self._sets[name]
        record.bookings, record.last_booking = record.bookings + 1, booking or record.last_booking
        self._booked[name] = None
        self._save(record)

    def _save(self, record: BookRecord) -> None:
        self._unsaved[f"{record.__struct_config__.tag}/{record.id}"] = record

    def _desk(self, trade_id: str) -> str | None:
        event = self._trades[trade_id].event
        return event.desk if event else None


def _digest(event: Trade) -> str:
    """Of what the event leaves on the book. A `new` and an `amend` with the same terms are the same."""
    terms = None if event.action == "cancel" else msgspec.structs.replace(event, action="new")
    return blake2b(
        msgspec.json.encode(msgspec.to_builtins(terms, str_keys=True), order="sorted"), digest_size=12
    ).hexdigest()
