"""Trade and netting_set events in; the results of the netting sets that this book owns out."""

from collections.abc import Callable, Iterable, Mapping
from hashlib import blake2b

import msgspec

from handlers import records
from handlers.events.decoding import reject
from handlers.events.inputs import NettingSet, Trade, WhatIf
from handlers.events.outputs import Booking, Output, Rejected, WhatIfResult
from handlers.ledger import Account, Ledger, advance
from handlers.market_feed import MarketFeed
from handlers.records import BookRecord, NettingSetRecord, TradeRecord
from handlers.report import Report
from handlers.what_if import price
from model_state.errors import InvalidError
from model_state.netting_set import NettingSetState, calculate, prepare_credit
from model_state.products import Product
from model_state.second_order import SecondOrder, second_orders


class Book:
    """Every book sees every trade, since an amendment can move one between books. It values only those it owns."""

    def __init__(self, feed: MarketFeed, owns: Callable[[str], bool] = lambda _: True) -> None:
        self.feed, self._owns = feed, owns
        self._trades: dict[str, TradeRecord] = {}
        self._ledgers: dict[str, Ledger] = {}
        self._booked: dict[str, None] = {}  # An ordered set, as is the next.
        self._unallocated: dict[str, None] = {}
        self._unsaved: dict[str, BookRecord] = {}

    def apply(self, event: Trade | NettingSet, raw: bytes) -> list[Rejected]:
        """Changes the book, and values nothing."""
        try:
            self._on_netting_set(event) if isinstance(event, NettingSet) else self._on_trade(event)
        except InvalidError as error:
            name = event.id if isinstance(event, NettingSet) else event.netting_set
            return [reject(str(error), raw)] if self._owns(name) else []
        return []

    def what_if(self, event: WhatIf, name: str, raw: bytes) -> WhatIfResult | Rejected:
        """For one of the event's netting sets, which this book owns. It reflects every booking applied so far."""
        try:
            if name not in self._ledgers:
                raise InvalidError(f"netting_set: {name} is not a known netting set")
            for number, proposed in enumerate(event.add):
                self._check(proposed.product, f"add.{number}.product")
            accounts = self._advance([self._ledgers[name]], margins=True)
            return price(event, name, [each.state for each in accounts], self.feed)
        except InvalidError as error:
            return reject(str(error), raw)

    def names(self) -> list[str]:
        return sorted(self._ledgers)

    def state(self, name: str) -> NettingSetState:
        return self._ledgers[name].exposure.state

    def margin_state(self, name: str) -> NettingSetState | None:
        return margin.state if (margin := self._ledgers[name].margin) else None

    def booked(self) -> list[str]:
        """The sets with bookings that no result reflects yet, longest waiting first."""
        return list(self._booked)

    def stale(self) -> list[str]:
        """The booked sets, then those that the market has overtaken."""
        if not (simulation := self.feed.simulation):
            return self.booked()
        prepare_credit((each.exposure.state for each in self._ledgers.values()), simulation)
        rest = ((name, self._ledgers[name]) for name in self.names() if name not in self._booked)
        return self.booked() + [
            name
            for name, each in rest
            if each.published is not each.exposure.explainer.last or not each.exposure.state.is_fresh(simulation)
        ]

    def unallocated(self) -> list[str]:
        """The sets whose latest calculation came without an allocation."""
        return list(self._unallocated)

    def advance(self, names: Iterable[str]) -> None:
        """Calculates and publishes nothing. It gives the explain a point between what came before and what follows."""
        self._advance([self._ledgers[name] for name in names if name in self._ledgers], margins=False)

    def calculate(self, names: Iterable[str], *, allocate: bool, max_bytes: int = 900_000) -> list[Output]:
        """With `allocate` come the allocation, the explain, the hedges, a new MVA and any second order."""
        ledgers, simulation = [self._ledgers[name] for name in names], self.feed.simulation
        accounts = self._advance(ledgers, margins=allocate)
        states, seconds = [each.state for each in accounts], dict[NettingSetState, SecondOrder]()
        if allocate and simulation:
            calculate(states, simulation, to_allocate=True)
            if simulation.settings.second_order:
                seconds = dict(zip(states, second_orders(states, simulation), strict=True))
        outputs: list[Output] = []
        for ledger in ledgers:
            record, exposure = ledger.record, ledger.exposure
            if allocate:  # Summing by trade changes the last digits.
                exposure.explainer.after_bookings("residual", exposure.standing(self.feed))
            record.seq, ledger.published = record.seq + 1, exposure.explainer.last
            self._save(record)
            self._booked.pop(record.id, None)
            report = Report(
                ledger, self.feed, [seconds[each.state] for each in ledger.accounts if each.state in seconds]
            )
            outputs += [report.xva(), report.exposure(), report.sensitivities()]
            if allocate:
                outputs += [*report.allocation(self._event, max_bytes), report.explain(), report.hedges()]
                self._unallocated.pop(record.id, None)
            else:
                self._unallocated[record.id] = None
        return outputs

    def changes(self) -> dict[str, bytes]:
        """The records to store since the last call, by key."""
        unsaved, self._unsaved = self._unsaved, {}
        for record in unsaved.values():
            if isinstance(record, NettingSetRecord):
                self._ledgers[record.id].store_explains()
        return {key: records.write(record) for key, record in unsaved.items()}

    def restore(self, stored: Mapping[str, bytes]) -> None:
        """Fills an empty book from the latest record under each key. Every set is then due a calculation."""
        found = list(map(records.read_book_record, stored.values()))
        for record in (each for each in found if isinstance(each, NettingSetRecord)):
            self._ledgers[record.id], self._booked[record.id] = Ledger(record), None
        for trade in (each for each in found if isinstance(each, TradeRecord)):
            self._trades[trade.id] = trade
            if trade.event and trade.event.product:
                for account in self._ledger(trade.netting_set).accounts:
                    account.state.portfolio.put(trade.id, trade.event.product)

    def _advance(self, ledgers: list[Ledger], *, margins: bool) -> list[Account]:
        accounts = [account for each in ledgers for account in (each.accounts if margins else [each.exposure])]
        advance(accounts, self.feed)
        for each in ledgers if margins else ():
            each.margin_at = self.feed.seq, each.record.bookings
        return accounts

    def _on_netting_set(self, event: NettingSet) -> None:
        event.terms.check(self.feed.settings)
        if self._owns(event.id) and (record := self._ledger(event.id).record).terms != event.terms:
            record.counterparty, record.csa, record.initial_margin = event.terms
            self._ledgers[event.id].open_margin()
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
            self._check(product, "product")

        # A cancellation that overtakes its trade is remembered, so that the trade never counts.
        booking, owned = Booking(event.id, event.version), product is not None and self._owns(event.netting_set)
        if last and last.event and not (owned and last.netting_set == event.netting_set):
            self._ledgers[last.netting_set].book(event.id, None)
            self._note_booking(last.netting_set, booking)
        if product and owned:
            self._ledger(event.netting_set).book(event.id, product)
            self._note_booking(event.netting_set, booking)
        self._trades[event.id] = TradeRecord(
            id=event.id,
            version=event.version,
            netting_set=event.netting_set,
            digest=digest,
            event=event if owned else None,
        )
        self._save(self._trades[event.id])

    def _check(self, product: Product, field: str) -> None:
        try:
            product.cash_flows(self.feed.settings.index_table)
        except InvalidError as error:
            raise InvalidError(f"{field}.{error}") from None

    def _ledger(self, name: str) -> Ledger:
        if name not in self._ledgers:
            self._ledgers[name] = Ledger(NettingSetRecord(id=name))
        return self._ledgers[name]

    def _note_booking(self, name: str, booking: Booking | None = None) -> None:
        record = self._ledgers[name].record
        record.bookings, record.last_booking = record.bookings + 1, booking or record.last_booking
        self._booked[name] = None
        self._save(record)

    def _save(self, record: BookRecord) -> None:
        self._unsaved[f"{record.__struct_config__.tag}/{record.id}"] = record

    def _event(self, trade_id: str) -> Trade:
        event = self._trades[trade_id].event
        assert event
        return event


def _digest(event: Trade) -> str:
    """Of what the event leaves on the book. A `new` and an `amend` with the same terms are the same."""
    terms = None if event.action == "cancel" else msgspec.structs.replace(event, action="new")
    return blake2b(
        msgspec.json.encode(msgspec.to_builtins(terms, str_keys=True), order="sorted"), digest_size=12
    ).hexdigest()
